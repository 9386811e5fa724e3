//! PWL sources, from the deck or from a file.

use std::path::Path;

use crate::circuit::waveform::Waveform;
use crate::elaborate::Scope;
use crate::netlist::{Diagnostic, Result, Word, parse_number, read_text};

const MAX_POINTS: usize = 10_000_000;
const OPTIONS: [&str; 6] = ["r", "td", "file", "column", "time_scale_factor", "value_scale_factor"];
const NO_TIME: &str = "this row has no time";

type Points = Vec<(f64, f64)>;

/// The words of a PWL source, sorted.
#[derive(Default)]
struct Parts<'a> {
    numbers: Vec<Word<'a>>,
    options: Vec<(&'a str, Word<'a>)>,
    /// LTspice's `repeat`: how many numbers come before it, and its count unless it is `forever`.
    repeat: Option<(usize, Option<Word<'a>>)>,
}

impl<'a> Parts<'a> {
    fn sort(words: &[Word<'a>]) -> Result<Self> {
        let mut parts = Self::default();
        let mut words = words.iter().copied().peekable();
        let mut has_ended = false;
        while let Some(word) = words.next() {
            let is_option = words.next_if(|next| next.text == "=").is_some() || word.text == "file";
            let mut value =
                || words.next().ok_or_else(|| word.error(format!("`{word}` is given no value"), "add it"));
            match word.text {
                _ if is_option && parts.option(word.text).is_none() => {
                    parts.options.push((word.choice(&OPTIONS.map(|name| (name, name)))?, value()?));
                }
                "repeat" if parts.repeat.is_none() => {
                    let is_counted = value()?.choice(&[("for", true), ("forever", false)])?;
                    parts.repeat = Some((parts.numbers.len(), is_counted.then(value).transpose()?));
                }
                "endrepeat" if parts.repeat.is_some() => has_ended = true,
                _ if is_option || has_ended || word.text == "repeat" => {
                    return Err(word.error(
                        format!("`{word}` is not expected here"),
                        "give each option once, and end the source with its one `repeat`",
                    ));
                }
                _ => parts.numbers.push(word),
            }
        }
        Ok(parts)
    }

    fn option(&self, name: &str) -> Option<Word<'a>> {
        self.options.iter().find(|(own, _)| *own == name).map(|&(_, value)| value)
    }
}

impl<'a> Scope<'a> {
    pub(super) fn piecewise(&self, keyword: Word<'a>, words: &[Word<'a>], factor: f64) -> Result<Waveform> {
        let parts = Parts::sort(words)?;
        let mut points =
            match (parts.option("file"), parts.numbers.first().copied().or(parts.option("column"))) {
                (Some(file), _) if parts.numbers.is_empty() => self.points_in_file(file, &parts)?,
                (None, _) if parts.option("column").is_none() => self.points_in_deck(keyword, &parts)?,
                (_, stray) => {
                    return Err(stray
                        .unwrap_or(keyword)
                        .error("the points come from the deck or from a file, not both", "remove one"));
                }
            };
        let mut repeat_from =
            parts.option("r").map(|word| self.repeat_time(word, &points)).transpose()?.flatten();
        if let Some((before, count)) = parts.repeat {
            let start = before.checked_sub(2).map_or(0.0, |last| points[last / 2].0);
            match count {
                Some(count) => self.unroll(&mut points, before / 2, start, count)?,
                None => repeat_from = Some(start),
            }
        }
        if repeat_from.is_some_and(|from| from >= points[points.len() - 1].0) {
            return Err(
                keyword.error("the part that repeats takes no time", "repeat from before the last point")
            );
        }
        let option = |name, read: fn(&Self, Word<'a>) -> Result<f64>, default| {
            parts.option(name).map_or(Ok(default), |word| read(self, word))
        };
        let (delay, stretch) =
            (option("td", Self::number, 0.0)?, option("time_scale_factor", Self::positive, 1.0)?);
        let factor = factor * option("value_scale_factor", Self::number, 1.0)?;
        points.iter_mut().for_each(|point| *point = (point.0 * stretch + delay, point.1 * factor));
        Ok(Waveform::Piecewise { points, repeat_from: repeat_from.map(|from| from * stretch + delay) })
    }

    /// ngspice's `r=`, in which -1 means no repeat.
    fn repeat_time(&self, word: Word<'a>, points: &Points) -> Result<Option<f64>> {
        let is_valid = |time: f64| time == -1.0 || time >= points[0].0.min(0.0);
        Ok(Some(self.number_that(word, is_valid, "a time within the waveform")?).filter(|&time| time != -1.0))
    }

    fn unroll(&self, points: &mut Points, first: usize, start: f64, count: Word<'a>) -> Result<()> {
        let (cycle, period) = (points[first..].to_vec(), points[points.len() - 1].0 - start);
        let most = (MAX_POINTS / cycle.len().max(1)) as f64;
        let is_valid = |count: f64| (1.0..=most).contains(&count) && count.fract() == 0.0;
        for repeat in 1..self.number_that(
            count,
            is_valid,
            &format!("a whole number within the limit of {MAX_POINTS} points"),
        )? as usize
        {
            for &(time, value) in &cycle {
                let earliest = points[points.len() - 1].0;
                points.push(((time + repeat as f64 * period).max(earliest), value));
            }
        }
        Ok(())
    }

    fn points_in_deck(&self, keyword: Word, parts: &Parts<'a>) -> Result<Points> {
        let repeat_start = parts.repeat.map(|(before, _)| before);
        if parts.numbers.is_empty()
            || !parts.numbers.len().is_multiple_of(2)
            || repeat_start.is_some_and(|before| before % 2 == 1)
        {
            let cause =
                format!("`pwl` takes pairs of a time and a value, but has {} numbers", parts.numbers.len());
            return Err(keyword
                .error(cause, "a number has no space before its unit, and a decimal comma must be a point"));
        }
        let mut points = Points::new();
        let mut origin = 0.0;
        for (index, pair) in parts.numbers.chunks_exact(2).enumerate() {
            let last = points.last().map(|point| point.0);
            // Times inside `repeat` count from its start, and LTspice's `+1n` from the point before.
            origin = if repeat_start == Some(2 * index) { last.unwrap_or(0.0) } else { origin };
            let time = self.number(pair[0])?
                + if pair[0].text.starts_with('+') { last.unwrap_or(0.0) } else { origin };
            if last.is_some_and(|last| time < last) {
                return Err(pair[0].error(
                    "this time is before the one ahead of it",
                    "list the points in the order of time",
                ));
            }
            points.push((time, self.number(pair[1])?));
        }
        Ok(points)
    }

    fn points_in_file(&self, name: Word<'a>, parts: &Parts<'a>) -> Result<Points> {
        let path = self.path(name)?;
        let text = read_text(&path)
            .map_err(|error| name.error(error.to_string(), "name a text file of times and values"))?;
        let is_column = |column: f64| column >= 2.0 && column.fract() == 0.0;
        let column = parts
            .option("column")
            .map(|word| self.number_that(word, is_column, "a whole number from 2: time is column 1"))
            .transpose()?;
        let file = File { name, path: &path, column: column.map(|column| column as usize) };
        let is_scaled = parts.option("time_scale_factor").or(parts.option("value_scale_factor")).is_some();
        let mut points = Points::new();
        let mut headings = Vec::new();
        let last_row = text.lines().rfind(|line| starts_like_number(line.trim()));
        let columns = last_row.map_or(0, |line| cells(line).len());
        for (index, line) in text.lines().enumerate() {
            let mut cells = cells(line);
            // A leading tab is only an indent, unless the row is short of a cell.
            if line.starts_with('\t') && cells.len() < columns && starts_like_number(line.trim()) {
                cells.insert(0, String::new());
            }
            match cells.first() {
                Some(first) if first.starts_with(['*', '#', '!', '%']) && !is_missing_value(first) => {}
                Some(first) if points.is_empty() && !starts_like_number(first) => {
                    file.check_heading(index, line, is_scaled)?;
                    headings.push((index, cells));
                }
                Some(_) => {
                    if points.is_empty() {
                        file.check_no_row_is_lost(&headings, cells.len())?;
                    }
                    points.push(file.point(index, &cells, points.last())?);
                }
                None => {}
            }
        }
        headings.last().map_or(Ok(()), |(index, cells)| file.check_order(*index, cells))?;
        if points.is_empty() {
            return Err(name.error(
                format!("{} holds no points", path.display()),
                "give a time and a value on each line",
            ));
        }
        Ok(points)
    }
}

struct File<'a> {
    name: Word<'a>,
    path: &'a Path,
    column: Option<usize>,
}

impl File<'_> {
    fn fault(&self, index: usize, cause: &str, hint: &str) -> Diagnostic {
        self.name.error(format!("{}:{}: {cause}", self.path.display(), index + 1), hint)
    }

    /// A heading such as `Time (ms)` means that the numbers are not in SI units.
    fn check_heading(&self, index: usize, line: &str, is_scaled: bool) -> Result<()> {
        let units = ["ms", "us", "\u{b5}s", "\u{3bc}s", "ns", "ps", "mv", "ma", "ua", "\u{b5}a"];
        let line = line.to_lowercase();
        match line.split(|c: char| !c.is_alphanumeric()).find(|word| !is_scaled && units.contains(word)) {
            Some(unit) => Err(self.fault(
                index,
                &format!("the heading gives the unit `{unit}`"),
                "numbers are read as seconds, volts and amperes: add `time_scale_factor=` or `value_scale_factor=`, even if it is 1",
            )),
            None => Ok(()),
        }
    }

    /// Lines just above the first point that are like it, but for their time, are damaged rows and no headings.
    fn check_no_row_is_lost(&self, headings: &[(usize, Vec<String>)], columns: usize) -> Result<()> {
        let is_row = |(_, cells): &&(usize, Vec<String>)| {
            let has_value = cells[1..].iter().any(|cell| parse_number(cell).is_some());
            let is_as_wide = cells[0].is_empty() || cells.len() == columns;
            is_missing_value(&cells[0]) || (has_value && is_as_wide && !names_time(&cells[0]))
        };
        let Some((index, cells)) = headings.iter().rev().take_while(is_row).last() else { return Ok(()) };
        let cause = match cells[0].as_str() {
            "" => NO_TIME.to_owned(),
            time => format!("the time `{time}` is not a number"),
        };
        Err(self.fault(*index, &cause, "correct the row; if it is a heading, start it with `#`"))
    }

    fn check_order(&self, index: usize, headings: &[String]) -> Result<()> {
        match headings.iter().position(|heading| heading.to_lowercase().starts_with("time")) {
            Some(1..) => Err(self.fault(index, "time is not the first column", "move it there")),
            _ => Ok(()),
        }
    }

    fn point(&self, index: usize, cells: &[String], last: Option<&(f64, f64)>) -> Result<(f64, f64)> {
        let column = self.column.unwrap_or(2);
        if cells.len() < column || (self.column.is_none() && cells.len() > 2) {
            let hint = "give a time and a value on each line, or choose the value with `column=`; a decimal comma needs `;` between columns";
            return Err(self.fault(index, &format!("the line has {} columns", cells.len()), hint));
        }
        let number = |cell: &str| {
            parse_number(cell).ok_or_else(|| {
                self.fault(index, &format!("`{cell}` is not a number"), "correct or remove the line")
            })
        };
        if cells[0].is_empty() {
            return Err(self.fault(index, NO_TIME, "correct or remove the line"));
        }
        let point = (number(&cells[0])?, number(&cells[column - 1])?);
        if last.is_some_and(|last| point.0 < last.0) {
            return Err(self.fault(
                index,
                "this time is before the one ahead of it",
                "list the points in the order of time",
            ));
        }
        Ok(point)
    }
}

/// The heading of a time column, over channels that may be named by numbers.
fn names_time(cell: &str) -> bool {
    let word = cell.split(|c: char| !c.is_alphanumeric()).next().unwrap_or_default().to_lowercase();
    word.starts_with("time") || ["t", "x", "s", "sec", "second", "seconds"].contains(&word.as_str())
}

/// What spreadsheets and scripts write in place of a number that they do not have.
fn is_missing_value(cell: &str) -> bool {
    let words = ["nan", "inf", "-inf", "#n/a", "#value!", "#ref!", "#div/0!", "#num!", "#name?", "#null!"];
    words.iter().any(|word| cell.eq_ignore_ascii_case(word))
}

fn starts_like_number(cell: &str) -> bool {
    cell.trim_start_matches(['+', '-', '\u{2212}', '.']).starts_with(|first: char| first.is_ascii_digit())
}

/// Where semicolons or tabs part the columns, a comma is a decimal one.
fn cells(line: &str) -> Vec<String> {
    let line = line.trim().trim_end_matches([',', ';']);
    let cells: Vec<&str> = match [';', '\t', ','].into_iter().find(|&separator| line.contains(separator)) {
        Some('\t') => line.split('\t').filter(|cell| !cell.is_empty()).collect(),
        Some(separator) => line.split(separator).collect(),
        None => line.split_whitespace().collect(),
    };
    cells
        .into_iter()
        .map(|cell| cell.trim_matches(|c: char| c.is_whitespace() || c == '"' || c == ',').replace(',', "."))
        .collect()
}

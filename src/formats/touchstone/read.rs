//! Sorts a file's lines into its header and a record for each frequency.

use super::convert::{self, Record};
use super::header::{self, Header, Mode, Options, Waves};
use super::{Line, Result};
use crate::circuit::block::Network;

/// A frequency, the noise figure, the best source's magnitude and angle, and a resistance.
const NOISE_NUMBERS: usize = 5;

/// Reads the text of the file called `name`. Noise data are passed over, as nothing here uses them.
pub fn read(text: &str, name: &str) -> Result<Network> {
    let mut reader = Reader { header: Header::for_file(name), ..Reader::default() };
    let mut line = Line(1);
    for (index, whole) in text.trim_end_matches(['\0', '\x1a']).lines().enumerate() {
        line = Line(index + 1);
        let (content, comment) = whole.split_once('!').unwrap_or((whole, ""));
        match content.trim() {
            "" => reader.comment(&comment.trim().to_lowercase()),
            content => reader.content(content, line)?,
        }
    }
    reader.finish(line)
}

/// What a line without a keyword belongs to.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum Section {
    #[default]
    Network,
    Reference,
    Modes,
    Information,
    Noise,
    End,
}

#[derive(Default)]
struct Reader {
    header: Header,
    section: Section,
    records: Vec<Record>,
    /// Whether the last line was part of a `! Port Impedance` comment.
    in_port_impedances: bool,
}

impl Reader {
    /// Field solvers put each frequency's reference impedances in a comment after it.
    fn comment(&mut self, text: &str) {
        let numbers = text.strip_prefix("port impedance").or(self.in_port_impedances.then_some(text));
        let numbers = numbers.and_then(|text| {
            text.split_whitespace().map(|word| word.parse().ok()).collect::<Option<Vec<f64>>>()
        });
        self.in_port_impedances = numbers.is_some() && !text.is_empty();
        if let (Some(numbers), Some(record)) = (numbers, self.records.last_mut()) {
            record.port_impedances.extend(numbers);
        }
        match text.strip_prefix("s-parameter uses the ") {
            Some("power definition") => self.header.waves = Some(Waves::Power),
            Some("pseudo definition") => self.header.waves = Some(Waves::Pseudo),
            _ => {}
        }
    }

    fn content(&mut self, text: &str, line: Line) -> Result<()> {
        self.in_port_impedances = false;
        if let Some((name, argument)) = text.strip_prefix('[').and_then(|rest| rest.split_once(']')) {
            let name = name.to_lowercase().replace('_', " ").split_whitespace().collect::<Vec<_>>().join(" ");
            return self.keyword(&name, &argument.trim().to_lowercase(), line);
        }
        match (self.section, text.strip_prefix('#')) {
            (Section::Information, _) => Ok(()),
            (Section::End, _) => Err(line.error("there is more after [End]", "keep one network to a file")),
            (_, Some(options)) => {
                // The specification lets only the first option line count.
                if self.header.options.is_none() {
                    self.header.options = Some(Options::parse(&options.to_lowercase(), line)?);
                }
                Ok(())
            }
            (Section::Reference | Section::Modes, _) => self.list(&text.to_lowercase(), line),
            (Section::Network | Section::Noise, _) => self.numbers(text, line),
        }
    }

    fn keyword(&mut self, name: &str, argument: &str, line: Line) -> Result<()> {
        if self.section == Section::Information && name != "end information" {
            return Ok(());
        }
        if matches!(self.section, Section::Reference | Section::Modes) {
            return Err(line.error("the list before this is too short", "it needs one entry for each port"));
        }
        self.section = match name {
            "begin information" => Section::Information,
            "noise data" => Section::Noise,
            "end" => Section::End,
            "end information" => Section::Network,
            _ if !self.records.is_empty() => {
                return Err(line.error_about(name, "comes after the data", "move it above [Network Data]"));
            }
            "network data" => Section::Network,
            "reference" => Section::Reference,
            "mixed-mode order" => Section::Modes,
            _ => return self.header.keyword(name, argument, line),
        };
        match self.section {
            _ if argument.is_empty() => Ok(()),
            Section::Information => Ok(()),
            _ => self.content(argument, line),
        }
    }

    /// More of a list that has an entry for each port, and may run over many lines.
    fn list(&mut self, text: &str, line: Line) -> Result<()> {
        let ports = self.header.ports(line)?;
        let words = text.split_whitespace();
        let length = if self.section == Section::Reference {
            let references = self.header.references.get_or_insert_default();
            references.extend(words.map(|word| header::reference(word, line)).collect::<Result<Vec<_>>>()?);
            references.len()
        } else {
            let modes = self.header.modes.get_or_insert_default();
            modes.extend(words.map(|word| Mode::parse(word, ports, line)).collect::<Result<Vec<_>>>()?);
            modes.len()
        };
        if length > ports {
            return Err(line.error("this list is too long", "it needs one entry for each port"));
        }
        if length == ports {
            self.section = Section::Network;
        }
        Ok(())
    }

    fn numbers(&mut self, text: &str, line: Line) -> Result<()> {
        let numbers = text.split_whitespace().map(|word| line.number(word)).collect::<Result<Vec<_>>>()?;
        self.header.options(line)?;
        let wanted = self.header.numbers_per_record(line)?;
        match self.records.last_mut() {
            _ if self.section == Section::Noise => check_noise(&numbers, line),
            Some(open) if open.numbers.len() < wanted => {
                if open.numbers.len() + numbers.len() > wanted {
                    return Err(open.miscounted(wanted));
                }
                open.numbers.extend(numbers);
                Ok(())
            }
            _ => self.start_record(Record { line, numbers, port_impedances: Vec::new() }, wanted),
        }
    }

    fn start_record(&mut self, record: Record, wanted: usize) -> Result<()> {
        let frequency = record.numbers[0];
        let previous = self.records.last().map(|last| last.numbers[0]);
        // In version 1, only a step back in frequency marks the start of a two-port's noise data.
        let may_be_noise = self.header.ports == Some(2) && record.numbers.len() == NOISE_NUMBERS;
        if may_be_noise && !self.header.is_version_2 && previous.is_some_and(|previous| frequency <= previous)
        {
            self.section = Section::Noise;
            return Ok(());
        }
        if record.numbers.len() > wanted {
            return Err(record.miscounted(wanted));
        }
        if !(previous.unwrap_or(0.0)..1e30).contains(&frequency) {
            let hint = "frequencies rise from zero or above; check the count of ports too";
            return Err(record.line.error(format!("the frequency {frequency:e} is out of order"), hint));
        }
        self.records.push(record);
        Ok(())
    }

    fn finish(self, end: Line) -> Result<Network> {
        let Some(last) = self.records.last() else {
            return Err(
                end.error("the file has no network data", "export it again with at least one frequency")
            );
        };
        let wanted = self.header.numbers_per_record(end)?;
        if last.numbers.len() < wanted {
            return Err(last.miscounted(wanted));
        }
        match self.header.frequencies {
            Some((stated, line)) if stated != self.records.len() => Err(line.error(
                format!("this states {stated} frequencies, but the file has {}", self.records.len()),
                "the file may have been cut short; if not, mend the count",
            )),
            _ => convert::network(&self.header, &self.records),
        }
    }
}

fn check_noise(numbers: &[f64], line: Line) -> Result<()> {
    if numbers.len() == NOISE_NUMBERS {
        return Ok(());
    }
    Err(line
        .error("this line stands among noise data, but has not five numbers", "put the network data first"))
}

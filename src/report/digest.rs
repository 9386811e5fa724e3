//! The results in a few lines, for the terminal and the page.

use crate::results::{Column, Results, Run, Table, TableKind, Unit, Verdict, counted};

/// How many signals of a table, or values of a stepped measure, a line names.
const MAX_NAMED: usize = 6;
const MEASURE_DIGITS: usize = 6;

/// What a line is about, and what it says.
pub type Line = (String, String);

/// The grids and values chosen, and how each analysis was solved, in the first run.
pub fn method(results: &Results) -> Vec<Line> {
    let Some(run) = results.runs.first() else { return Vec::new() };
    let count = (!run.label().is_empty())
        .then(|| ("runs".to_owned(), format!("{}; the first has {}", results.runs.len(), run.label())));
    let facts = run.facts.iter().map(|facts| (facts.subject(), facts.to_string()));
    let tables = run.analyses().flat_map(|table| {
        let rows = match table.kind {
            TableKind::Op => String::new(),
            _ => {
                format!("{}{}; ", counted(table.rows(), "row"), if table.partial { " (partial)" } else { "" })
            }
        };
        let reason = table.work.reason.clone().map(|reason| (format!("{} method", table.name), reason));
        [(table.name.clone(), format!("{rows}{}", table.work))].into_iter().chain(reason)
    });
    count.into_iter().chain(facts).chain(tables).collect()
}

/// The first few signals of each table at a glance, when there is one run.
pub fn highlights(results: &Results) -> Vec<Line> {
    let [run] = &results.runs[..] else { return Vec::new() };
    let lines = |table: &Table| {
        let named = |(signal, text): Line| (format!("{} {signal}", table.name), text);
        glance(run, table).into_iter().take(MAX_NAMED).map(named).collect::<Vec<_>>()
    };
    run.tables.iter().flat_map(lines).collect()
}

fn glance(run: &Run, table: &Table) -> Vec<Line> {
    if let Some(network) = &table.network {
        let peak = |(index, port): (usize, &String)| {
            let swept = network.hertz.iter().copied().zip(network.between(index, index));
            let points = swept.chain(run.judged_points(table, port)).map(|(hertz, z)| (hertz, z.norm()));
            let (hertz, ohms) = points.max_by(|a, b| a.1.total_cmp(&b.1))?;
            let text = format!("at most {}, at {}", Unit::Ohm.format(ohms), Unit::Hertz.format(hertz));
            Some((format!("z({port},{port})"), text))
        };
        return network.ports.iter().enumerate().filter_map(peak).collect();
    }
    let range = |(index, column): (usize, &Column)| {
        let between_rows = table.extremes.get(index).map_or(&[][..], |extremes| &extremes.range);
        let values = column.values.real()?.iter().chain(between_rows).copied();
        Some((column.name.clone(), spread(values, column.unit, 4)?))
    };
    table.signals.iter().enumerate().filter_map(range).take(MAX_NAMED).collect()
}

/// `1 V to 2 V`, or the one value.
fn spread(values: impl Iterator<Item = f64> + Clone, unit: Unit, digits: usize) -> Option<String> {
    let [least, most] =
        [values.clone().reduce(f64::min)?, values.reduce(f64::max)?].map(|end| unit.format_to(end, digits));
    Some(if least == most { least } else { format!("{least} to {most}") })
}

/// Each measure's value; over a few runs each value, and over many their range.
pub fn measures(results: &Results) -> Vec<Line> {
    let line = |name: &str, unit: Unit| {
        let values = results.runs.iter().map(|run| run.measure(name));
        if values.len() <= MAX_NAMED {
            let text = |value: Option<f64>| {
                value.map_or("failed".to_owned(), |value| unit.format_to(value, MEASURE_DIGITS))
            };
            return values.map(text).collect::<Vec<_>>().join(", ");
        }
        let good: Vec<f64> = values.flatten().collect();
        let Some(range) = spread(good.iter().copied(), unit, MEASURE_DIGITS) else {
            return "failed".to_owned();
        };
        let mean = unit.format_to(good.iter().sum::<f64>() / good.len() as f64, MEASURE_DIGITS);
        match results.runs.len() - good.len() {
            0 => format!("{range}, mean {mean}"),
            failed => format!("{range}, mean {mean}; failed in {}", counted(failed, "run")),
        }
    };
    let first = results.runs.iter().take(1).flat_map(|run| &run.measures);
    first.map(|measure| (measure.name.clone(), line(&measure.name, measure.unit))).collect()
}

/// Modes, and the best spots of placement maps.
pub fn surfaces(results: &Results) -> Vec<Line> {
    let lines = |(_, run): (String, &Run)| {
        let step = if run.parameters.is_empty() { String::new() } else { format!(" ({})", run.step_label()) };
        run.surfaces.lines().into_iter().map(move |line| {
            let (name, text) = line.split_once(": ").unwrap_or(("", &line));
            (name.to_owned(), format!("{text}{step}"))
        })
    };
    results.steps().take(MAX_NAMED).flat_map(lines).collect()
}

/// Each target's verdict in its worst run, and the yield.
pub fn verdicts(results: &Results) -> Vec<Line> {
    let targets = results.runs.first().map_or(0, |run| run.verdicts.len());
    let line = |index: usize| {
        let all = results.runs.iter().filter_map(|run| Some((run, run.verdicts.get(index)?)));
        let met = all.clone().filter(|(_, verdict)| verdict.is_met()).count();
        let rank = |(_, verdict): &(&Run, &Verdict)| (verdict.is_met(), verdict.margin_db);
        let (run, worst) =
            all.min_by(|a, b| rank(a).partial_cmp(&rank(b)).unwrap_or(std::cmp::Ordering::Equal))?;
        let text = match results.runs.len() {
            1 => worst.to_string(),
            runs => format!("{worst} at worst ({}); met in {met} of {runs} runs", run.label()),
        };
        Some(("target".to_owned(), text))
    };
    let share =
        results.yield_fraction().map(|fraction| ("yield".to_owned(), format!("{:.1} %", 100.0 * fraction)));
    (0..targets).filter_map(line).chain(share).collect()
}

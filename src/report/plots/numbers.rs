//! Charts of what is one number in each run: a measure, or a value at the operating point.

use super::{quantity_name, title};
use crate::report::chart::{Axis, Chart, PALETTE, Panel, Scale, Series, Stroke};
use crate::report::file_stem;
use crate::results::{Results, Run, TableKind, Unit};

const MAX_CHARTS: usize = 8;
/// A curve with no more points than this shows each of them.
const MAX_DOTS: usize = 30;

/// Each such number of a run, with the start of its chart's name, its own name and its unit.
fn numbers(run: &Run) -> impl Iterator<Item = (&str, &str, Unit, f64)> {
    let measures = run
        .measures
        .iter()
        .map(|measure| ("measure", &*measure.name, measure.unit, measure.value.unwrap_or(f64::NAN)));
    let points = run.tables.iter().filter(|table| table.kind == TableKind::Op).flat_map(|table| {
        table.signals.iter().map(|column| (&*table.name, &*column.name, column.unit, column.values.at(0).re))
    });
    measures.chain(points)
}

/// Against the first stepped parameter, or over Monte Carlo trials as a distribution.
pub fn charts(results: &Results) -> Vec<Chart> {
    let [first, _, ..] = &results.runs[..] else { return Vec::new() };
    let chart = |(place, (group, name, unit, _))| {
        let value = |run: &Run| numbers(run).nth(place).map_or(f64::NAN, |(.., value)| value);
        let axis = Axis::new(quantity_name(unit), unit, Scale::Linear);
        let (x, panel) = if first.trial.is_some() {
            distribution(results, axis, value)
        } else {
            trend(results, axis, value)
        };
        let is_plain = file_stem(name) == name;
        let stem = if is_plain {
            format!("{group}-{name}")
        } else {
            format!("{group}-{}-{}", place + 1, file_stem(name).trim_matches('_'))
        };
        Chart { name: stem, title: title(name, results), x, panels: vec![panel] }
    };
    numbers(first).enumerate().take(MAX_CHARTS).map(chart).collect()
}

/// The share of trials at or below each value, for each step.
fn distribution(results: &Results, axis: Axis, value: impl Fn(&Run) -> f64) -> (Axis, Panel) {
    let curve = |(colour, runs): (usize, &[Run])| {
        let mut values: Vec<f64> = runs.iter().map(&value).filter(|value| value.is_finite()).collect();
        values.sort_unstable_by(f64::total_cmp);
        let percent = |count: usize| 100.0 * count as f64 / values.len() as f64;
        let stairs = values
            .iter()
            .enumerate()
            .flat_map(|(below, &value)| [(value, percent(below)), (value, percent(below + 1))]);
        Series::new(runs[0].step_label(), colour, Stroke::Solid, stairs)
    };
    let series =
        results.runs.chunk_by(|a, b| a.step == b.step).take(PALETTE.len()).enumerate().map(curve).collect();
    (axis, Panel { y: Axis::new("Trials at or below, %", Unit::None, Scale::Linear), series })
}

/// The value against the parameter that changes fastest, for each setting of the others.
fn trend(results: &Results, axis: Axis, value: impl Fn(&Run) -> f64) -> (Axis, Panel) {
    let place = |run: &Run| run.parameters.first().map_or(0.0, |&(_, value)| value);
    let mut series = Vec::new();
    let curves = results.runs.chunk_by(|a, b| a.parameters.get(1..) == b.parameters.get(1..));
    for (colour, runs) in curves.take(PALETTE.len()).enumerate() {
        let mut points: Vec<_> = runs.iter().map(|run| (place(run), value(run))).collect();
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        let label =
            runs[0].step_label().split_once(", ").map(|(_, others)| others.to_owned()).unwrap_or_default();
        series.push(Series::new(label, colour, Stroke::Solid, points.iter().copied()));
        series.extend((points.len() <= MAX_DOTS).then(|| Series::new("", colour, Stroke::Dots, points)));
    }
    let places = || results.runs.iter().map(place);
    let (least, most) = (places().fold(f64::INFINITY, f64::min), places().fold(0.0, f64::max));
    let scale = if least > 0.0 && most >= 50.0 * least { Scale::Logarithmic } else { Scale::Linear };
    let name = results.runs[0].parameters.first().map_or("", |(name, _)| name);
    (Axis::new(name, Unit::None, scale), Panel { y: axis, series })
}

//! Charts of a table's signals and of its ports' impedances.

use std::borrow::Cow;

use num_complex::Complex64;

use super::family::{Curve, Family};
use super::{frequency_axis, quantity_name, target, title};
use crate::report::chart::{Axis, Chart, PALETTE, Panel, Scale, Series, Stroke};
use crate::results::{Extremes, Results, Run, Table, TableKind, Unit, Values};

/// Of one kind for one table. The CSV file holds the signals that find no place.
const MAX_CHARTS: usize = Extremes::MAX_SIGNALS / PALETTE.len();
/// Over all curves of those charts, so that the page stays light. Longer curves keep their extremes.
const MAX_POINTS: usize = 2_100_000;

/// Where a curve's values are in a table.
#[derive(Clone, Copy)]
enum Source {
    /// A signal over some rows: all, or those of one value of an outer source.
    Signal {
        index: usize,
        start: usize,
        rows: Option<usize>,
    },
    Impedance(usize, usize),
}

/// A signal to draw.
struct Trace {
    name: String,
    unit: Unit,
    is_complex: bool,
    source: Source,
}

pub fn charts(results: &Results, table: &Table) -> Vec<Chart> {
    let Some(axis) = table.axes.first() else { return Vec::new() };
    let x = match table.kind {
        TableKind::Ac | TableKind::Spectrum => frequency_axis(table.abscissa()),
        TableKind::Dc => Axis::new(&axis.name, axis.unit, Scale::Linear),
        _ => Axis::new(quantity_name(axis.unit), axis.unit, Scale::Linear),
    };
    let plotter = Plotter { results, table, family: Family::new(results), x };
    let ports = table.network.as_ref().map_or(&[][..], |network| &network.ports);
    let impedance = |(a, b): (usize, usize)| Trace {
        name: format!("z({},{})", ports[a], ports[b]),
        unit: Unit::Ohm,
        is_complex: true,
        source: Source::Impedance(a, b),
    };
    let own: Vec<_> = (0..ports.len()).map(|port| (port, port)).map(impedance).collect();
    let between: Vec<_> =
        (0..ports.len()).flat_map(|a| (a + 1..ports.len()).map(move |b| (b, a))).map(impedance).collect();
    let heading = if table.partial {
        format!("{} (partial)", table.kind.title())
    } else {
        table.kind.title().to_owned()
    };
    let share = results.yield_fraction().map(|fraction| format!(", yield {:.1} %", 100.0 * fraction));
    [
        plotter.charts(
            &format!("impedance{}", table.ordinal()),
            &format!("Self impedance{}", share.unwrap_or_default()),
            &own,
        ),
        plotter.charts(&format!("transfer{}", table.ordinal()), "Transfer impedance", &between),
        plotter.charts(&table.name, &heading, &traces(table)),
    ]
    .into_iter()
    .flatten()
    .collect()
}

/// The table's signals, but for impedances, which have their own charts, and phasors that nothing drives.
fn traces(table: &Table) -> Vec<Trace> {
    let outer = table.axes.get(1).and_then(|axis| Some((axis, axis.values.real()?)));
    let mut curves = vec![(String::new(), 0, None)];
    if let Some((axis, values)) = outer {
        let rows = values.iter().take_while(|&&value| value == values[0]).count().max(1);
        let curve = |start: usize| {
            (format!(", {}={}", axis.name, axis.unit.format(values[start])), start, Some(rows))
        };
        curves = (0..values.len()).step_by(rows).map(curve).collect();
    }
    let mut traces = Vec::new();
    for (index, column) in table.signals.iter().enumerate() {
        let phasors = column.values.complex();
        if phasors.is_some_and(|phasors| {
            column.unit == Unit::Ohm || phasors.iter().all(|&phasor| phasor == Complex64::ZERO)
        }) {
            continue;
        }
        traces.extend(curves.iter().map(|&(ref suffix, start, rows)| Trace {
            name: format!("{}{suffix}", column.name),
            unit: column.unit,
            is_complex: phasors.is_some(),
            source: Source::Signal { index, start, rows },
        }));
    }
    traces
}

struct Plotter<'a> {
    results: &'a Results,
    /// That of the first run.
    table: &'a Table,
    family: Family<'a>,
    x: Axis,
}

impl<'a> Plotter<'a> {
    fn charts(&self, name: &str, heading: &str, traces: &[Trace]) -> Vec<Chart> {
        let per_chart = PALETTE.len() / self.family.colours();
        let shown = &traces[..traces.len().min(MAX_CHARTS * per_chart)];
        let max_points = MAX_POINTS / (shown.len() * self.family.colours()).max(1);
        let chart = |(index, group): (usize, &[Trace])| {
            let first = index * per_chart + 1;
            let heading = match group.len() {
                count if count == traces.len() => heading.to_owned(),
                1 => format!("{heading}, {first} of {}", traces.len()),
                count => format!("{heading}, {first} to {} of {}", first + count - 1, traces.len()),
            };
            Chart {
                name: if index == 0 { name.to_owned() } else { format!("{name}-{}", index + 1) },
                title: title(&heading, self.results),
                x: self.x.clone(),
                panels: self.panels(group, max_points),
            }
        };
        shown.chunks(per_chart).enumerate().map(chart).collect()
    }

    /// One for each unit, then one for the phases.
    fn panels(&self, traces: &[Trace], max_points: usize) -> Vec<Panel> {
        let mut panels: Vec<Panel> = Vec::new();
        let mut phases = Vec::new();
        for (place, trace) in traces.iter().enumerate() {
            let scale = if trace.is_complex { Scale::Logarithmic } else { Scale::Linear };
            let series = |name, part| {
                self.family.series(name, place, max_points, |run| self.curve(run, trace.source, part))
            };
            let mut curves = series(&trace.name, Complex64::norm);
            let is_spectrum = self.table.kind == TableKind::Spectrum;
            for curve in curves.iter_mut().filter(|curve| is_spectrum && curve.stroke == Stroke::Solid) {
                curve.stroke = Stroke::Dots;
            }
            curves.extend(self.targets(trace.source));
            match panels.iter_mut().find(|panel| (panel.y.unit, panel.y.scale) == (trace.unit, scale)) {
                Some(panel) => panel.series.extend(curves),
                None => panels.push(Panel {
                    y: Axis::new(quantity_name(trace.unit), trace.unit, scale),
                    series: curves,
                }),
            }
            if trace.is_complex && !is_spectrum {
                phases.extend(series("", |phasor| phasor.arg().to_degrees()));
            }
        }
        panels.extend(
            (!phases.is_empty())
                .then(|| Panel { y: Axis::new("Phase", Unit::Degree, Scale::Linear), series: phases }),
        );
        panels
    }

    /// A real signal as it is, or `part` of a complex one.
    fn curve(&self, run: &'a Run, source: Source, part: fn(Complex64) -> f64) -> Option<Curve<'a>> {
        let table = run.table(&self.table.name)?;
        let x = table.abscissa();
        Some(match source {
            Source::Impedance(a, b) => {
                let network = table.network.as_ref()?;
                let judged = if a == b { run.judged_points(table, &network.ports[a]) } else { Vec::new() };
                let between = judged.into_iter().map(|(hertz, impedance)| (hertz, part(impedance))).collect();
                Curve { x, y: network.between(a, b).map(part).collect(), between }
            }
            Source::Signal { index, start, rows } => {
                let rows = start..rows.map_or(x.len(), |rows| start + rows);
                let y = match &table.signals.get(index)?.values {
                    Values::Real(values) => Cow::Borrowed(values.get(rows.clone())?),
                    Values::Complex(values) => values.iter().copied().map(part).collect(),
                };
                let extremes = table.extremes.get(index).into_iter();
                let between =
                    extremes.flat_map(|peaks| peaks.times.iter().copied().zip(peaks.values.iter().copied()));
                Curve { x: &x[rows], y, between: between.collect() }
            }
        })
    }

    /// The limits on a port's own impedance that this sweep meets, each once, and a mark at the worst point.
    fn targets(&self, source: Source) -> Vec<Series> {
        let (Source::Impedance(a, b), Some(network)) = (source, &self.table.network) else {
            return Vec::new();
        };
        let band = self.table.shown_band();
        let all = self.results.runs.iter().flat_map(|run| &run.verdicts);
        let verdicts = all.filter(|verdict| a == b && verdict.port == network.ports[a]);
        let mut series: Vec<Series> = Vec::new();
        for verdict in verdicts.clone() {
            let limit = target(&verdict.port, &verdict.mask);
            let is_new = series.iter().all(|known| (&known.x, &known.y) != (&limit.x, &limit.y));
            if is_new && series.len() < PALETTE.len() && limit.x.iter().any(|hertz| band.contains(hertz)) {
                series.push(if series.is_empty() { limit } else { Series { label: String::new(), ..limit } });
            }
        }
        let worst = verdicts
            .filter(|verdict| band.contains(&verdict.hertz))
            .min_by(|a, b| a.margin_db.total_cmp(&b.margin_db));
        series.extend(worst.map(|worst| {
            let label =
                format!("margin {:.2} dB at {}", worst.margin_db, Unit::Hertz.format_to(worst.hertz, 3));
            Series::new(label, 0, Stroke::Limit, [(worst.hertz, worst.ohms)])
        }));
        series
    }
}

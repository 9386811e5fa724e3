//! Tables, measures and maps, as plain data.

pub mod exact;
mod facts;
pub mod surface;
mod table;
mod unit;
mod verdict;
mod work;

use num_complex::Complex64;
use serde::{Deserialize, Serialize};

pub use facts::{Fact, Facts, Topic};
pub use table::{Column, Extremes, Network, Table, TableKind, Values};
pub use unit::{Unit, counted};
pub use verdict::{PortCurve, Verdict};
pub use work::{MethodUsed, SolverStats};

/// Everything that a deck gave.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Results {
    /// The deck's first line.
    pub title: String,
    /// One for each step of each trial, in order; a plain deck has one.
    pub runs: Vec<Run>,
}

/// What one set of parameter values gave.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Run {
    /// The stepped parameters, the one that changes fastest first.
    pub parameters: Vec<(String, f64)>,
    /// Which of their combinations this is, from 1.
    pub step: usize,
    /// Which Monte Carlo trial this is, from 1.
    pub trial: Option<usize>,
    /// One for each analysis, in the deck's order; a periodic steady state is followed by its spectrum.
    pub tables: Vec<Table>,
    /// One for each `.meas`, in the deck's order.
    pub measures: Vec<Measure>,
    /// One for each `.target`, in the deck's order.
    pub verdicts: Vec<Verdict>,
    /// What each verdict was read from. Shards of release 0.1.0 have none.
    #[serde(default)]
    pub curves: Vec<PortCurve>,
    /// The grids and values that were chosen on the user's behalf.
    pub facts: Vec<Facts>,
    /// Maps, modes and the boards' outlines.
    pub surfaces: surface::Surfaces,
    /// Doubts about the deck or its results.
    pub warnings: Vec<String>,
}

/// A number read off a table.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Measure {
    /// In lower case.
    pub name: String,
    /// Finite, or `None` if the measure failed.
    pub value: Option<f64>,
    /// The unit of the value.
    pub unit: Unit,
}

impl Results {
    /// Whether every run met every target.
    pub fn meets_targets(&self) -> bool {
        self.runs.iter().all(Run::meets_targets)
    }

    /// Whether an analysis stopped before its end.
    pub fn is_partial(&self) -> bool {
        self.runs.iter().flat_map(|run| &run.tables).any(|table| table.partial)
    }

    /// The warnings of all runs, each once. One that only some runs gave says which.
    pub fn warnings(&self) -> Vec<String> {
        let mut places = foldhash::HashMap::default();
        let mut found: Vec<(&String, Vec<usize>)> = Vec::new();
        for (index, run) in self.runs.iter().enumerate() {
            for warning in &run.warnings {
                let place = *places.entry(warning).or_insert(found.len());
                if place == found.len() {
                    found.push((warning, Vec::new()));
                }
                let runs = &mut found[place].1;
                runs.extend((runs.last() != Some(&index)).then_some(index));
            }
        }
        let describe = |(warning, runs): (&String, Vec<usize>)| match (self.runs[runs[0]].label(), runs.len())
        {
            (_, count) if count == self.runs.len() => warning.clone(),
            (first, 1) => format!("{warning} (at {first})"),
            (first, count) => format!("{warning} (in {count} runs, first at {first})"),
        };
        let same =
            "every Monte Carlo trial gave the same result; give a part `tol=`, or a parameter `{gauss(...)}`";
        found.into_iter().map(describe).chain(self.has_idle_trials().then(|| same.to_owned())).collect()
    }

    /// Whether there are trials, and nothing differs between them.
    fn has_idle_trials(&self) -> bool {
        let mut pairs = self.runs.windows(2).filter(|pair| pair[0].step == pair[1].step).peekable();
        let is_same = |(a, b): (&Table, &Table)| a.signals == b.signals && a.network == b.network;
        pairs.peek().is_some()
            && pairs.all(|pair| {
                pair[0].measures == pair[1].measures
                    && pair[0].tables.iter().zip(&pair[1].tables).all(is_same)
            })
    }

    /// Each step's first run, with what its own files' names start with: nothing, or `step2-`.
    pub(crate) fn steps(&self) -> impl Iterator<Item = (String, &Run)> {
        let firsts = self.runs.iter().filter(|run| run.is_first_trial());
        firsts.map(|run| {
            (if run.parameters.is_empty() { String::new() } else { format!("step{}-", run.step) }, run)
        })
    }

    /// The share of Monte Carlo runs that met every target.
    pub fn yield_fraction(&self) -> Option<f64> {
        let first = self.runs.first()?;
        let passed = self.runs.iter().filter(|run| run.meets_targets()).count();
        (first.trial.is_some() && !first.verdicts.is_empty()).then(|| passed as f64 / self.runs.len() as f64)
    }
}

impl Run {
    /// The table whose file has this stem: `ac`, `tran2`.
    pub fn table(&self, name: &str) -> Option<&Table> {
        self.tables.iter().find(|table| table.name == name)
    }

    /// The table of each analysis; a spectrum only comes with one.
    pub(crate) fn analyses(&self) -> impl Iterator<Item = &Table> {
        self.tables.iter().filter(|table| table.kind != TableKind::Spectrum)
    }

    /// The value of the measure with this name, if it has one.
    pub fn measure(&self, name: &str) -> Option<f64> {
        self.measures.iter().find(|measure| measure.name.eq_ignore_ascii_case(name))?.value
    }

    /// Whether this run met every target.
    pub fn meets_targets(&self) -> bool {
        self.verdicts.iter().all(Verdict::is_met)
    }

    /// What judging the targets found of a port's impedance, within [`Table::shown_band`].
    pub(crate) fn judged_points(&self, table: &Table, port: &str) -> Vec<(f64, Complex64)> {
        let band = table.shown_band();
        let points = self.curves.iter().filter(|curve| curve.port == port).flat_map(PortCurve::points);
        points.filter(|point| band.contains(&point.0)).collect()
    }

    /// Trials differ too little, and are too many, for each to have maps and files of its own.
    pub(crate) fn is_first_trial(&self) -> bool {
        self.trial.is_none_or(|trial| trial == 1)
    }

    /// What sets this run apart, as the leading columns of a table: the steps, then the trial.
    pub fn coordinates(&self) -> impl Iterator<Item = (&str, f64)> {
        let steps = self.parameters.iter().map(|(name, value)| (name.as_str(), *value));
        steps.chain(self.trial.map(|trial| ("trial", trial as f64)))
    }

    /// The coordinates in words: `r=1k, trial=3`.
    pub fn label(&self) -> String {
        let steps = Some(self.step_label()).filter(|label| !label.is_empty());
        steps
            .into_iter()
            .chain(self.trial.map(|trial| format!("trial={trial}")))
            .collect::<Vec<_>>()
            .join(", ")
    }

    /// The same without the trial.
    pub(crate) fn step_label(&self) -> String {
        let steps =
            self.parameters.iter().map(|(name, value)| format!("{name}={}", Unit::None.format_to(*value, 6)));
        steps.collect::<Vec<_>>().join(", ")
    }
}

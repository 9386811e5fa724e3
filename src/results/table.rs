//! Signals against time, frequency or a swept source.

use std::ops::RangeInclusive;

use num_complex::Complex64;
use serde::{Deserialize, Serialize};

use super::{SolverStats, Unit, exact};

/// The analysis that a table came from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum TableKind {
    /// The operating point.
    Op,
    /// A sweep of sources.
    Dc,
    /// A sweep of frequency.
    Ac,
    /// A transient.
    Tran,
    /// One period of the steady state under repeating sources.
    Periodic,
    /// The harmonics of that steady state.
    Spectrum,
}

impl TableKind {
    /// Those that have a card of their own.
    pub(crate) const ANALYSES: [Self; 5] = [Self::Op, Self::Dc, Self::Ac, Self::Tran, Self::Periodic];

    /// The stem of its first table's file.
    pub fn name(self) -> &'static str {
        match self {
            Self::Op => "op",
            Self::Dc => "dc",
            Self::Ac => "ac",
            Self::Tran => "tran",
            Self::Periodic => "periodic",
            Self::Spectrum => "spectrum",
        }
    }

    /// The analysis in words.
    pub(crate) fn title(self) -> &'static str {
        match self {
            Self::Op => "Operating point",
            Self::Dc => "DC sweep",
            Self::Ac => "Frequency sweep",
            Self::Tran => "Transient",
            Self::Periodic => "Periodic steady state",
            Self::Spectrum => "Harmonics",
        }
    }
}

/// What one analysis gave.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Table {
    /// The stem of its file: `ac`, then `ac2`.
    pub name: String,
    /// The analysis.
    pub kind: TableKind,
    /// Time, frequency or the swept sources, the fastest first. An operating point has none.
    pub axes: Vec<Column>,
    /// The signals asked for, each as long as the axes.
    pub signals: Vec<Column>,
    /// In a transient, what each of the first signals does between the rows.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub extremes: Vec<Extremes>,
    /// The impedances between the ports, in a frequency sweep that has any.
    pub network: Option<Network>,
    /// Whether the analysis stopped before its end.
    pub partial: bool,
    /// How it was solved.
    pub work: SolverStats,
}

impl Table {
    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.axes.first().map_or(1, |axis| axis.values.len())
    }

    /// Nothing for the first table of its kind, then `2`, `3` and so on.
    pub(crate) fn ordinal(&self) -> &str {
        self.name.trim_start_matches(char::is_alphabetic)
    }

    /// The values of the fastest axis; empty for an operating point.
    pub fn abscissa(&self) -> &[f64] {
        self.axes.first().and_then(|axis| axis.values.real()).unwrap_or_default()
    }

    /// The frequencies that a sweep's plots and summary cover. The first sweep takes in every target's band.
    pub(crate) fn shown_band(&self) -> RangeInclusive<f64> {
        match (self.abscissa().first(), self.abscissa().last()) {
            (Some(&first), Some(&last)) if !self.ordinal().is_empty() => first..=last,
            _ => 0.0..=f64::INFINITY,
        }
    }

    /// The axes, then the signals.
    pub fn columns(&self) -> impl Iterator<Item = &Column> {
        self.axes.iter().chain(&self.signals)
    }

    /// The axis or signal with this name: `time`, `v(out)`, `z(cpu,cpu)`.
    pub fn column(&self, name: &str) -> Option<&Values> {
        self.columns().find(|column| column.name.eq_ignore_ascii_case(name)).map(|column| &column.values)
    }
}

/// What the rows of a transient do not show of a signal.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Extremes {
    /// Its least and greatest value over all time steps; empty if it never had one.
    #[serde(with = "exact")]
    pub range: Vec<f64>,
    /// Rising: the times of its peaks and dips, where it leaves the straight line from row to row.
    #[serde(with = "exact")]
    pub times: Vec<f64>,
    /// Its value at each of those.
    #[serde(with = "exact")]
    pub values: Vec<f64>,
}

impl Extremes {
    /// They are kept for as many signals as a summary or the plots can show.
    pub const MAX_SIGNALS: usize = 40;
}

/// One named quantity.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Column {
    /// In lower case.
    pub name: String,
    /// The unit of the values.
    pub unit: Unit,
    /// One for each row.
    pub values: Values,
}

impl Column {
    pub(crate) fn real(name: impl Into<String>, unit: Unit, values: Vec<f64>) -> Self {
        Self { name: name.into(), unit, values: Values::Real(values) }
    }
}

/// The numbers of a column.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Values {
    /// Plain numbers.
    Real(#[serde(with = "exact")] Vec<f64>),
    /// Phasors.
    Complex(#[serde(with = "exact::complex")] Vec<Complex64>),
}

impl Values {
    pub(crate) fn len(&self) -> usize {
        match self {
            Self::Real(values) => values.len(),
            Self::Complex(values) => values.len(),
        }
    }

    /// The numbers, if they are real.
    pub fn real(&self) -> Option<&[f64]> {
        match self {
            Self::Real(values) => Some(values),
            Self::Complex(_) => None,
        }
    }

    /// The numbers, if they are complex.
    pub fn complex(&self) -> Option<&[Complex64]> {
        match self {
            Self::Real(_) => None,
            Self::Complex(values) => Some(values),
        }
    }

    /// The number in this row, of either kind.
    pub fn at(&self, row: usize) -> Complex64 {
        match self {
            Self::Real(values) => values[row].into(),
            Self::Complex(values) => values[row],
        }
    }
}

/// The impedance between every two ports, over frequency.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Network {
    /// The ports' names, in the deck's order.
    pub ports: Vec<String>,
    /// Rising.
    #[serde(with = "exact")]
    pub hertz: Vec<f64>,
    /// One row-major matrix after another, one for each frequency.
    #[serde(with = "exact::complex")]
    pub impedances: Vec<Complex64>,
}

impl Network {
    /// The row-major matrix at each frequency.
    pub fn matrices(&self) -> impl ExactSizeIterator<Item = &[Complex64]> {
        self.impedances.chunks_exact(self.ports.len().pow(2))
    }

    /// `z(a,b)` at each frequency, by the ports' places in [`Self::ports`].
    pub fn between(&self, a: usize, b: usize) -> impl ExactSizeIterator<Item = Complex64> {
        self.matrices().map(move |matrix| matrix[a * self.ports.len() + b])
    }
}

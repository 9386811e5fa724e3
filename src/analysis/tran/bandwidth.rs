//! Measures the bandwidth of a signal as a run goes, to check the band that its method assumed.
//!
//! A deck's sources tell only so much: devices and formulas make edges of their own. Noise goes as the
//! slope of a current, so the measure is the share of the slope's energy that passes a first-order
//! high-pass filter. For a ramp of length `T` and a cutoff `ω` that is `1 / (ω T)`.

use super::timing::band_of_edge;
use crate::circuit::mna::{Difference, Weights};
use crate::solver::null_space::Sum;

/// The share above a band at which it is too narrow, and that which a new band leaves. The band of a
/// known ramp leaves 4 %.
const TOO_NARROW: f64 = 0.12;
const WIDE_ENOUGH: f64 = 0.06;
/// The filters' cutoffs rise by this ratio.
const RATIO: f64 = 3.0;
const FILTERS: usize = 10;
/// A signal that swings less, in volts or amperes, is only the solver's noise.
const MIN_SWING: f64 = 1e-7;

/// Some readings as one, with weights that no symmetry of the circuit can cancel.
pub fn mixed(readings: impl IntoIterator<Item = Difference>) -> Sum {
    let mut random = fastrand::Rng::with_seed(1);
    let weighted = readings.into_iter().flat_map(|reading| {
        let weight = (0.5 + random.f64()) * if random.bool() { 1.0 } else { -1.0 };
        reading.terms().map(move |(unknown, sign)| (unknown, sign * weight))
    });
    weighted.collect()
}

#[derive(Clone, Copy, Default)]
struct HighPass {
    cutoff: f64,
    output: f64,
    energy: f64,
    /// Over the last length of step.
    decay: f64,
}

pub struct BandMonitor {
    signal: Sum,
    /// The fastest edge that the method follows.
    edge: f64,
    filters: [HighPass; FILTERS],
    /// At the start of the run, and of the step.
    first: f64,
    last: f64,
    slope: f64,
    step: f64,
    energy: f64,
    swing: f64,
}

impl BandMonitor {
    /// For a method that follows edges of this length or longer.
    pub fn new(signal: Sum, edge: f64) -> Self {
        let cutoff = |index: usize| band_of_edge(edge) * RATIO.powi(index as i32);
        let filters = std::array::from_fn(|index| HighPass { cutoff: cutoff(index), ..HighPass::default() });
        Self { signal, edge, filters, first: 0.0, last: 0.0, slope: 0.0, step: 0.0, energy: 0.0, swing: 0.0 }
    }

    pub fn begin(&mut self, x: &[f64]) {
        self.first = self.read(x);
        self.last = self.first;
    }

    /// Takes in a step of this length that ends at `x`.
    pub fn accept(&mut self, step: f64, x: &[f64]) {
        if (step - self.step).abs() > 1e-6 * step {
            self.step = step;
            self.filters.iter_mut().for_each(|filter| filter.decay = (-filter.cutoff * step).exp());
        }
        let value = self.read(x);
        let slope = (value - self.last) / step;
        for filter in &mut self.filters {
            filter.output += slope - self.slope;
            filter.energy += filter.output.powi(2) * (1.0 - filter.decay.powi(2)) / (2.0 * filter.cutoff);
            // A tail that has died must not linger as a slow subnormal number.
            filter.output = if filter.output.abs() > 1e-100 { filter.output * filter.decay } else { 0.0 };
        }
        self.energy += slope * slope * step;
        (self.last, self.slope, self.swing) = (value, slope, self.swing.max((value - self.first).abs()));
    }

    /// The edge that the method should have followed, if the signal had faster ones than it did.
    pub fn faster_edge(&self) -> Option<f64> {
        let share = |filter: &HighPass| filter.energy / self.energy;
        let wider = self.filters.iter().position(|filter| share(filter) <= WIDE_ENOUGH).unwrap_or(FILTERS);
        (self.swing > MIN_SWING && share(&self.filters[0]) > TOO_NARROW)
            .then(|| self.edge / RATIO.powi(wider as i32))
    }

    fn read(&self, x: &[f64]) -> f64 {
        self.signal.iter().map(|&(unknown, weight)| weight * x[unknown]).sum()
    }
}

//! The fewest real poles that follow a loss function over a band.
//!
//! ```text
//! f(s) ≈ slope s + Σ strength s / (s + rate)
//! ```
//!
//! This is zero at DC whatever its numbers. Levenberg and Marquardt's method moves their
//! logarithms, so they stay positive and the fit stays passive.

use num_complex::Complex64;

use super::Band;
use crate::solver::dense::Matrix;

/// The largest error, as a share of each sample's scale.
const TOLERANCE: f64 = 0.04;
const MAX_POLES: usize = 24;
/// The poles could follow no wider band, and an edge of next to no length asks for an infinite one.
const MAX_RATIO: f64 = 1e24;
const SAMPLES_A_DECADE: f64 = 6.0;
const ROUNDS: usize = 80;
/// No logarithm moves farther in one round.
const LONGEST_MOVE: f64 = 2.0;

#[derive(Clone, Copy)]
pub struct Sample {
    pub value: Complex64,
    /// What its error is measured against.
    pub scale: f64,
}

/// Whether a fit may have a slope.
#[derive(Clone, Copy, PartialEq)]
pub enum Tail {
    Flat,
    Rising,
}

pub struct Pole {
    pub rate: f64,
    pub strength: f64,
}

pub struct Sections {
    pub slope: f64,
    pub poles: Vec<Pole>,
}

pub fn fit(band: Band, tail: Tail, function: impl Fn(Complex64) -> Sample) -> Sections {
    let highest = band.highest.min(MAX_RATIO * band.lowest).max(2.0 * band.lowest);
    let ratio = highest / band.lowest;
    let at = |share: f64| Complex64::new(0.0, band.lowest * ratio.powf(share));
    let steps = (SAMPLES_A_DECADE * ratio.log10()).ceil().max(SAMPLES_A_DECADE);
    let points = (0..=steps as usize).map(|step| at(step as f64 / steps));
    let problem = Problem { samples: points.map(|s| (s, function(s))).collect() };

    let mut logs = Vec::new();
    for count in usize::from(tail == Tail::Flat)..=MAX_POLES {
        let rates = (0..count).map(|pole| at(pole as f64 / (count as f64 - 1.0).max(1.0)));
        // The real part at a pole is what all slower poles have added up to.
        let starts = rates
            .flat_map(|s| [s.im, if s == at(0.0) { function(s).value.re } else { function(s).value.im }]);
        let slope = (tail == Tail::Rising).then(|| function(at(1.0)).value.im / highest / 2.0);
        logs = problem.descend(starts.chain(slope).map(|start| start.max(f64::MIN_POSITIVE).ln()).collect());
        if problem.errors(&logs).iter().all(|error| error.norm() <= TOLERANCE) {
            break;
        }
    }
    sections(&logs)
}

/// The logarithms are each pole's rate and strength in turn, and then any slope.
fn sections(logs: &[f64]) -> Sections {
    let (poles, slope) = logs.as_chunks();
    Sections {
        slope: slope.iter().map(|log| log.exp()).sum(),
        poles: poles
            .iter()
            .map(|[rate, strength]| Pole { rate: rate.exp(), strength: strength.exp() })
            .collect(),
    }
}

struct Problem {
    samples: Vec<(Complex64, Sample)>,
}

impl Problem {
    fn errors(&self, logs: &[f64]) -> Vec<Complex64> {
        let Sections { slope, poles } = sections(logs);
        let fitted = |s: Complex64| {
            s * slope + poles.iter().map(|pole| pole.strength * s / (s + pole.rate)).sum::<Complex64>()
        };
        self.samples.iter().map(|&(s, sample)| (fitted(s) - sample.value) / sample.scale).collect()
    }

    /// Fourth powers, which bear down on the worst error harder than squares do.
    fn cost(&self, logs: &[f64]) -> f64 {
        self.errors(logs).iter().map(|error| error.norm_sqr().powi(2)).sum()
    }

    /// The normal equations of the errors, each weighted by its own size.
    fn linearised(&self, logs: &[f64]) -> (Matrix<f64>, Matrix<f64>) {
        let Sections { slope, poles } = sections(logs);
        let (mut slopes, mut residuals) = (Vec::new(), Vec::new());
        for (&(s, sample), error) in self.samples.iter().zip(self.errors(logs)) {
            let by_pole = poles.iter().flat_map(|pole| {
                let section = pole.strength * s / (s + pole.rate);
                [-section * pole.rate / (s + pole.rate), section]
            });
            let row: Vec<_> = by_pole
                .chain([s * slope])
                .take(logs.len())
                .map(|d| d * error.norm() / sample.scale)
                .collect();
            slopes.extend(row.iter().map(|d| d.re).chain(row.iter().map(|d| d.im)));
            residuals.extend([error.re, error.im].map(|part| part * error.norm() / 2.0));
        }
        let slopes = Matrix::new(residuals.len(), logs.len(), slopes);
        (
            slopes.transposed_times(&slopes),
            slopes.transposed_times(&Matrix::new(residuals.len(), 1, residuals)),
        )
    }

    fn descend(&self, mut logs: Vec<f64>) -> Vec<f64> {
        let (mut cost, mut damping) = (self.cost(&logs), 1e-2);
        for _ in 0..ROUNDS {
            let (mut normal, gradient) = self.linearised(&logs);
            (0..logs.len()).for_each(|k| normal[(k, k)] += damping * (normal[(k, k)] + cost));
            let Some(moves) = normal.solve(&gradient) else { break };
            let moved =
                logs.iter().zip(moves.values()).map(|(log, by)| log - by.clamp(-LONGEST_MOVE, LONGEST_MOVE));
            let trial: Vec<f64> = moved.collect();
            let gain = 1.0 - self.cost(&trial) / cost;
            if gain > 0.0 {
                (cost, logs, damping) = (cost * (1.0 - gain), trial, damping / 4.0);
            } else {
                damping *= 8.0;
            }
            if gain.abs() < 1e-3 {
                break;
            }
        }
        logs
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_band_with_no_top_is_fitted() {
        let band = Band { lowest: 1e6, highest: f64::INFINITY };
        let sections = fit(band, Tail::Flat, |s| Sample { value: s / (s + 2e6), scale: 1.0 });
        assert!((sections.poles[0].rate / 2e6 - 1.0).abs() < 0.1);
    }
}

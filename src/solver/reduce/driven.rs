//! A model for only those currents that one circuit drives into a network's ports.
//!
//! A real board has a port at each via, but the circuit on them has few sources. So the basis is made
//! of exact solutions of the two together, each at the frequency where the model then fares worst.
//! With no second factor to square it, the error goes as the residual, which is held that much lower.

use std::f64::consts::TAU;

use num_complex::Complex64;
use rayon::prelude::*;

use super::basis::WITNESSES;
use super::growth::{Account, WITNESS_MARGIN, spread};
use super::model::Model;
use super::network::Network;
use crate::solver::dense::{Matrix, orthonormal_rows};

/// The stray current allowed for each ampere that the circuit drives.
const TOLERANCE: f64 = 0.003;
/// An input that drives less than this many amperes into the ports does not reach them.
const NO_CURRENT: f64 = 1e-7;
/// An input's currents repeat the others' if less than this share of them is new.
const REPEATED: f64 = 1e-6;
/// The frequencies that compete for each exact solution.
const CANDIDATES: usize = 6;

/// The unknowns of the border at `s`, in a column for each of the circuit's inputs, given the
/// network's complement there. `None` if they have no solution.
pub type Drive<'a> = dyn Fn(Complex64, Matrix<Complex64>) -> Option<Matrix<Complex64>> + Sync + 'a;

/// A model's answer at one frequency.
struct Trial {
    index: usize,
    /// On the basis, with a column for each mix of currents.
    weights: Matrix<Complex64>,
    /// The largest stray current that the witnesses see.
    stray: f64,
}

impl Trial {
    fn passes(&self) -> bool {
        WITNESS_MARGIN * self.stray <= TOLERANCE
    }
}

struct Search<'a, 'd> {
    network: &'a Network,
    hertz: &'d [f64],
    drive: &'d Drive<'d>,
    model: Model<'a>,
}

impl Network {
    /// `None` if it would need more than `most_patterns`. `advance` may stop the work by failing.
    pub fn driven_model<E>(
        &self,
        hertz: &[f64],
        drive: &Drive,
        most_patterns: usize,
        advance: impl Fn(&Model) -> Result<(), E>,
    ) -> Result<Option<(Model<'_>, Account)>, E> {
        let mut search = Search { network: self, hertz, drive, model: Model::new(self, most_patterns) };
        let (all, mut account) = ((0..hertz.len()).collect::<Vec<_>>(), Account::default());
        let mut suspects = all.clone();
        while search.model.basis.patterns() <= most_patterns.min(self.patterns_in_memory()) {
            advance(&search.model)?;
            let mut worst = search.sift(&mut suspects, CANDIDATES);
            // New patterns can spoil a frequency that has passed, so the last word is on all at once.
            if suspects.is_empty() {
                suspects.clone_from(&all);
                worst = search.sift(&mut suspects, all.len());
            }
            let Some(worst) = worst else { break };
            if suspects.is_empty() {
                account.residual = search.true_stray(&worst);
                if account.residual <= TOLERANCE {
                    account.order = search.model.basis.patterns();
                    return Ok(Some((search.model, account)));
                }
            }
            account.factorisations += 1;
            if search.learn(worst.index).is_none_or(|added| added == 0) {
                break;
            }
        }
        Ok(None)
    }
}

impl Search<'_, '_> {
    /// Tries `suspects`, `count` at a time, and drops those that pass until one does not. Returns the
    /// worst of the last that it tried.
    fn sift(&self, suspects: &mut Vec<usize>, count: usize) -> Option<Trial> {
        loop {
            let trial = |index| {
                let failed = || Trial { index, weights: Matrix::default(), stray: f64::INFINITY };
                self.try_one(index).unwrap_or_else(failed)
            };
            let trials: Vec<_> = spread(suspects, count.max(2)).into_par_iter().map(trial).collect();
            suspects.retain(|&index| !trials.iter().any(|trial| trial.index == index && trial.passes()));
            let worst = trials.into_iter().max_by(|a, b| a.stray.total_cmp(&b.stray))?;
            if !worst.passes() || suspects.is_empty() {
                return Some(worst);
            }
        }
    }

    fn try_one(&self, index: usize) -> Option<Trial> {
        let solution = self.model.projection.solve(&self.network.laws(self.point(index)))?;
        let border = self.border(index, &solution.complement)?;
        let strays = self.network.strays(&solution.witnessed.times(&border), WITNESSES);
        Some(Trial { index, weights: solution.weights.times(&border), stray: largest(strays) })
    }

    fn true_stray(&self, trial: &Trial) -> f64 {
        let laws = self.network.laws(self.point(trial.index));
        let residual = self.network.residual(&laws, &self.model.basis.expand(&trial.weights));
        largest(self.network.strays(&residual, 1))
    }

    /// Makes the model exact at one frequency, and returns how many patterns that took. `None` if
    /// the circuit drives so many mixes of currents that a model for all would do as well.
    fn learn(&mut self, index: usize) -> Option<usize> {
        let factors = self.network.factor_soundly(self.point(index))?;
        let border = self.border(index, &factors.complement())?;
        let is_few = (1..=self.network.unknowns.ports / 2).contains(&border.columns());
        is_few.then(|| self.model.extend(self.network.spread(&factors, &border)))
    }

    /// For orthonormal currents that span all that the inputs drive, so that no mix of inputs is missed.
    fn border(&self, index: usize, complement: &Matrix<Complex64>) -> Option<Matrix<Complex64>> {
        let unknowns = self.network.unknowns;
        let driven = (self.drive)(self.point(index), complement.clone())?;
        let currents = driven.block(0..unknowns.ports, 0..driven.columns());
        let lengths: Vec<_> = currents.column_powers().into_iter().map(f64::sqrt).collect();
        if !lengths.iter().all(|length| length.is_finite()) {
            return None;
        }
        let scaled = Matrix::from_fn(lengths.len(), unknowns.ports, |input, port| {
            currents[(port, input)] / lengths[input].max(NO_CURRENT / REPEATED)
        });
        Some(unknowns.port_drives(complement)?.times_transposed(&orthonormal_rows(scaled, REPEATED)))
    }

    fn point(&self, index: usize) -> Complex64 {
        Complex64::new(0.0, TAU * self.hertz[index])
    }
}

/// What is not a number counts as the largest.
fn largest(strays: Vec<f64>) -> f64 {
    strays.into_iter().map(f64::abs).max_by(f64::total_cmp).unwrap_or(0.0)
}

//! Grows a model until its residual is small at every frequency of a zone.
//!
//! One factorisation at a point `s₀` beside the zone serves all of it. Each step takes the residual
//! `r` at the worst frequency, and adds `A(s₀)⁻¹ r` to the basis. If `A` is linear in one function
//! of `s` these are the moments at `s₀`; otherwise they are better, since they answer the true fault.
//!
//! A residual is stated as `√n ‖r‖₂`, which bounds the stray current `‖r‖₁` on any mesh of `n` nodes.

use std::f64::consts::PI;

use num_complex::Complex64;
use rayon::prelude::*;

use super::basis::WITNESSES;
use super::model::{Model, Solution};
use super::network::Network;
use crate::solver::dense::{Matrix, Scalar, symmetric_eigen};
use crate::solver::symmetric::Factors;

/// The stray current allowed for each ampere of drive. The error goes as its square.
const TOLERANCE: f64 = 1e-2;
/// A port's tolerance shrinks with its weakest coupling to another, down to this coupling.
const WEAKEST_COUPLING: f64 = 1e-3;
/// How far the residual on the whole network may pass the tolerance that the witnesses met.
const WITNESS_SLACK: f64 = 2.0;
/// A mix of ports is left for a later step if its residual is below this share of the worst.
const LEFT_FOR_LATER: f64 = 0.05;
/// The steps that one factorisation serves.
const MOST_STEPS: usize = 16;
/// The frequencies that steer a zone until they all pass.
const SAMPLES: usize = 5;
/// The solutions held at once.
const BATCH: usize = 128;

/// Takes solutions that have passed, with the index of each one's frequency. It is also called at
/// every step with none, and may stop the work by failing.
pub type Accept<'a, E> = dyn Fn(&Model, Vec<(usize, Solution)>) -> Result<(), E> + Sync + 'a;

/// What growing models took, and what came of it.
#[derive(Clone, Copy, Debug, Default)]
pub struct Account {
    pub factorisations: usize,
    /// The most patterns in one model.
    pub order: usize,
    /// The worst stray current for each ampere of drive, on the whole network.
    pub residual: f64,
    pub(super) operations: f64,
}

impl Account {
    pub(super) fn join(self, other: Self) -> Self {
        Self {
            factorisations: self.factorisations + other.factorisations,
            order: self.order.max(other.order),
            residual: self.residual.max(other.residual),
            operations: self.operations + other.operations,
        }
    }
}

/// A model's answer at one frequency, and how good it is.
struct Trial {
    index: usize,
    solution: Solution,
    /// The border for one ampere into each port.
    drives: Matrix<Complex64>,
    /// For each port, the residual that it may have.
    tolerances: Vec<f64>,
    /// The largest ratio of a witnessed residual to its tolerance.
    excess: f64,
}

pub(super) struct Grower<'a> {
    pub network: &'a Network,
    pub hertz: &'a [f64],
    pub model: Model<'a>,
    pub most_patterns: usize,
    pub account: Account,
}

impl Grower<'_> {
    pub fn is_full(&self) -> bool {
        self.model.basis.patterns() >= self.most_patterns
    }

    /// Works on `pending` from one factorisation at `point`, and leaves in it those that never passed.
    pub fn attempt<E>(
        &mut self,
        pending: &mut Vec<usize>,
        point: Complex64,
        accept: &Accept<E>,
    ) -> Result<(), E> {
        let network = self.network;
        let mut factors = None;
        for _ in 0..MOST_STEPS {
            accept(&self.model, Vec::new())?;
            let mut worst = self.worst_sample(pending);
            if worst.as_ref().is_none_or(|trial| trial.excess <= 1.0) {
                worst = self.harvest(pending, accept)?;
            }
            let Some(worst) = worst else { return Ok(()) };
            if self.is_full() {
                break;
            }
            if factors.is_none() {
                self.account.factorisations += 1;
                self.account.operations += network.direct_cost();
                factors = network.factor(&network.laws(point));
            }
            if factors.as_ref().is_none_or(|factors| self.correct(&worst, factors) == 0) {
                break;
            }
        }
        drop(factors);
        self.harvest(pending, accept).map(drop)
    }

    fn worst_sample(&mut self, pending: &[usize]) -> Option<Trial> {
        let mut samples: Vec<_> =
            (0..SAMPLES).map(|place| pending[place * (pending.len() - 1) / (SAMPLES - 1)]).collect();
        samples.dedup();
        worst_of(self.try_all(&samples))
    }

    /// Hands on the frequencies that pass, and returns the worst of the rest.
    fn harvest<E>(&mut self, pending: &mut Vec<usize>, accept: &Accept<E>) -> Result<Option<Trial>, E> {
        let mut worst = None;
        for batch in std::mem::take(pending).chunks(BATCH) {
            let (mut passed, mut failed): (Vec<_>, Vec<_>) =
                self.try_all(batch).into_iter().partition(|trial| trial.excess <= 1.0);
            if !self.confirm(&passed) {
                failed.append(&mut passed);
            }
            pending.extend(batch.iter().filter(|&&index| passed.iter().all(|trial| trial.index != index)));
            worst = worst_of(failed.into_iter().chain(worst));
            accept(&self.model, passed.into_iter().map(|trial| (trial.index, trial.solution)).collect())?;
        }
        Ok(worst)
    }

    /// Whether the whole network bears out the witnesses, where they see most.
    fn confirm(&mut self, passed: &[Trial]) -> bool {
        let Some(worst) = passed.iter().max_by(|a, b| a.excess.total_cmp(&b.excess)) else { return true };
        let strays = self.strays(&self.residual(worst), 1);
        let is_borne_out =
            strays.iter().zip(&worst.tolerances).all(|(stray, allowed)| *stray <= WITNESS_SLACK * allowed);
        if is_borne_out {
            self.account.residual = strays.into_iter().fold(self.account.residual, f64::max);
        }
        is_borne_out
    }

    fn try_all(&mut self, indices: &[usize]) -> Vec<Trial> {
        self.account.operations +=
            indices.len() as f64 * self.network.trial_cost(self.model.basis.patterns());
        indices.par_iter().filter_map(|&index| self.try_one(index)).collect()
    }

    fn try_one(&self, index: usize) -> Option<Trial> {
        let solution = self.model.solve(&self.network.laws(self.s(index)))?;
        let drives = self.network.unknowns.port_drives(&solution.complement)?;
        let tolerances = tolerances(&solution.complement.times(&drives));
        let strays = self.strays(&solution.witnessed.times(&drives), WITNESSES);
        let excesses = strays.iter().zip(&tolerances).map(|(stray, allowed)| (stray / allowed).abs());
        let excess = excesses.max_by(f64::total_cmp).filter(|excess| excess.is_finite())?;
        Some(Trial { index, solution, drives, tolerances, excess })
    }

    /// `√n` times the length of each column, whose square is counted `repeats` times over.
    fn strays(&self, residuals: &Matrix<Complex64>, repeats: usize) -> Vec<f64> {
        let mut powers = vec![0.0; residuals.columns()];
        for row in residuals.values().chunks_exact(residuals.columns()) {
            powers.iter_mut().zip(row).for_each(|(power, value)| *power += value.power());
        }
        powers
            .iter()
            .map(|power| (power * self.network.unknowns.plain as f64 / repeats as f64).sqrt())
            .collect()
    }

    /// On the whole network, with a column for each port.
    fn residual(&self, trial: &Trial) -> Matrix<Complex64> {
        let voltages = self.model.basis.expand(&trial.solution.weights.times(&trial.drives));
        let mut currents = self.network.currents(&self.network.laws(self.s(trial.index)), &voltages);
        currents.values_mut()[self.network.unknowns.plain * voltages.columns()..].fill(Complex64::ZERO);
        currents
    }

    /// Takes one step, and returns how many patterns it added.
    fn correct(&mut self, trial: &Trial, factors: &Factors<Complex64>) -> usize {
        let residual = self.residual(trial);
        let mut corrections =
            residual.times(&worst_mixes(&residual, &trial.tolerances, self.network.unknowns.plain));
        drop(residual);
        factors.solve(&mut corrections);
        self.account.operations += self.network.step_cost(self.model.basis.patterns(), corrections.columns());
        let added = self.model.extend(corrections);
        self.account.order = self.account.order.max(self.model.basis.patterns());
        added
    }

    fn s(&self, index: usize) -> Complex64 {
        Complex64::new(0.0, 2.0 * PI * self.hertz[index])
    }
}

fn worst_of(trials: impl IntoIterator<Item = Trial>) -> Option<Trial> {
    trials.into_iter().max_by(|a, b| a.excess.total_cmp(&b.excess))
}

/// For each port, from the ports' impedances in the first rows of `impedances`.
fn tolerances(impedances: &Matrix<Complex64>) -> Vec<f64> {
    let ports = 0..impedances.columns();
    let own: Vec<_> = ports.clone().map(|port| impedances[(port, port)].norm()).collect();
    let coupling = |a: usize, b: usize| (impedances[(a, b)].power() / (own[a] * own[b])).sqrt();
    let weakest = |a| ports.clone().map(|b| coupling(a, b)).fold(1.0, f64::min);
    ports.clone().map(|port| TOLERANCE * weakest(port).max(WEAKEST_COUPLING).sqrt()).collect()
}

/// The mixes of ports, as columns, that hold most of what is past the tolerances.
fn worst_mixes(residual: &Matrix<Complex64>, tolerances: &[f64], nodes: usize) -> Matrix<Complex64> {
    let ports = tolerances.len();
    let gram = residual.map(|value| value.conj()).transposed_times(residual);
    let excesses = Matrix::from_fn(ports, ports, |a, b| {
        nodes as f64 * gram[(a, b)].re / (tolerances[a] * tolerances[b])
    });
    let (powers, mixes) = symmetric_eigen(&excesses).unwrap_or_default();
    let worst = powers.last().copied().unwrap_or_default();
    let floor = (LEFT_FOR_LATER * LEFT_FOR_LATER * worst).max(worst.min(1.0) / 2.0);
    let first = powers.partition_point(|&power| power < floor);
    Matrix::from_fn(ports, powers.len() - first, |port, mix| {
        (mixes[(port, first + mix)] / tolerances[port]).into()
    })
}

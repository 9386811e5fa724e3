//! Greedy rational Krylov enrichment: grows a basis until the residual is small at every frequency of a sub-band.
//!
//! One factorisation at a shift `s₀` beside the sub-band serves all of it. Each step takes the residual
//! `r` at the worst frequency, and adds `A(s₀)⁻¹ r` to the basis. If `A` is linear in one function
//! of `s` these vectors match the moments at `s₀`; otherwise they do better, since they correct the true error.
//!
//! A residual is stated in the energy norm, as the random probes of [`super::seed`] estimate it.

use std::f64::consts::TAU;
use std::sync::OnceLock;

use num_complex::Complex64;
use rayon::prelude::*;

use super::basis::RESIDUAL_PROBES;
use super::excitation::{Drives, Excitation};
use super::local::LocalModel;
use super::model::ReducedModel;
use super::projection::Solution;
use super::seed::Seed;
use super::system::{AffineSystem, Coefficients};
use crate::solver::dense::{Matrix, orthonormal_rows};
use crate::solver::multifrontal::Factors;

/// The residual probes may see too little, so they must meet the tolerance with this much to spare.
const PROBE_MARGIN: f64 = 1.5;
/// A mix of ports is left for a later step if its residual is below this share of the worst.
const LEFT_FOR_LATER: f64 = 0.05;
/// The steps that one factorisation serves.
const MAX_STEPS: usize = 16;
/// A basis knows too little of a sub-band to be worth its cost there if it misses by this factor,
/// unless it has only a few basis vectors.
const UNFAMILIAR: f64 = 100.0;
const SMALL_ORDER: usize = 64;
/// The frequencies that steer a sub-band until they all pass.
const SAMPLES: usize = 5;
/// The solutions held at once.
const BATCH: usize = 160;
/// The frequencies of a batch that the whole model solves, for a local model to solve the rest.
const SNAPSHOTS: usize = 12;

/// Takes solutions that have passed, with the index of each one's frequency. It is also called at
/// every step with none, and may stop the work by failing.
pub type Accept<'a, E> = dyn Fn(&ReducedModel, Vec<(usize, Solution)>) -> Result<(), E> + Sync + 'a;

/// What growing models took, and what came of it.
#[derive(Clone, Copy, Debug, Default)]
pub struct ReductionStats {
    pub factorisations: usize,
    /// The most basis vectors in one model.
    pub order: usize,
    /// The worst residual for each ampere of drive.
    pub residual: f64,
    pub(super) operations: f64,
}

impl ReductionStats {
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
    coefficients: Coefficients<Complex64>,
    solution: Solution,
    /// The border, in a column for each drive.
    drives: Matrix<Complex64>,
    /// For each drive, the residual that it may have.
    tolerances: Vec<f64>,
    /// The largest ratio of a probed residual to its tolerance.
    excess: f64,
    /// The largest of those residuals.
    residual: f64,
}

impl Trial {
    /// On the basis, with a column for each of the mixes of drives that hold most of what is past the tolerances.
    fn worst_weights(&self) -> Matrix<Complex64> {
        let scaled = |row: usize, drive: usize| self.drives[(row, drive)] / self.tolerances[drive];
        let drives = Matrix::from_fn(self.drives.rows(), self.drives.columns(), scaled);
        let limit = (RESIDUAL_PROBES as f64).sqrt() / PROBE_MARGIN;
        let excesses = self.solution.probed_residual.times(&drives).map(|value| value / limit);
        let longest = excesses.transposed().column_powers().into_iter().fold(0.0, f64::max).sqrt();
        let span = orthonormal_rows(excesses, (LEFT_FOR_LATER * longest).max(0.5 * longest.min(0.5)));
        self.solution.weights.times(&drives.times_transposed(&span.map(|value| value.conj())))
    }
}

/// Frequencies that one factorisation serves.
pub(super) struct SubBand<'a> {
    /// Those that have not passed yet.
    pub pending: Vec<usize>,
    point: Complex64,
    /// Made when the first step needs them.
    factors: OnceLock<Option<Factors<'a, Complex64>>>,
    stats: ReductionStats,
}

impl SubBand<'_> {
    pub fn new(pending: Vec<usize>, point: Complex64) -> Self {
        Self { pending, point, factors: OnceLock::new(), stats: ReductionStats::default() }
    }
}

pub(super) struct GreedyBasisBuilder<'a, 'b> {
    pub network: &'a AffineSystem,
    pub hertz: &'b [f64],
    pub excitation: Excitation<'b>,
    pub seed: &'b Seed,
    pub model: ReducedModel<'a>,
    pub max_order: usize,
    /// Whether the model may be dropped once its frequencies have been handed on.
    pub may_restart: bool,
    pub stats: ReductionStats,
}

impl<'a> GreedyBasisBuilder<'a, '_> {
    pub fn is_full(&self) -> bool {
        self.model.basis.basis_vectors() >= self.max_order
    }

    /// Works on some sub-bands together, since one wide step of the basis costs less than many narrow
    /// ones. What never passed is left in them.
    pub fn attempt<E: Send>(&mut self, sub_bands: &mut [SubBand<'a>], accept: &Accept<E>) -> Result<(), E> {
        for step in 0..MAX_STEPS {
            accept(&self.model, Vec::new())?;
            let worst: Vec<_> = sub_bands
                .par_iter_mut()
                .map(|sub_band| self.examine(sub_band, accept))
                .collect::<Result<_, E>>()?;
            let faults: Vec<_> = sub_bands
                .iter_mut()
                .zip(worst)
                .filter_map(|(sub_band, worst)| Some((sub_band, worst?)))
                .collect();
            let is_unfamiliar = faults.iter().all(|fault| fault.1.excess > UNFAMILIAR);
            let is_large = self.model.basis.basis_vectors() > SMALL_ORDER + self.seed.basis_vectors.columns();
            let is_worth_restarting = self.is_full() || (is_unfamiliar && is_large);
            if step == 0 && self.may_restart && !faults.is_empty() && is_worth_restarting {
                self.model = ReducedModel::new(self.network, self.max_order, self.seed);
                continue;
            }
            if faults.is_empty() || self.is_full() || self.correct(faults) == 0 {
                break;
            }
        }
        for sub_band in sub_bands {
            sub_band.factors.take();
            self.harvest(sub_band, accept)?;
            self.stats = self.stats.join(sub_band.stats);
        }
        Ok(())
    }

    /// The worst of a sub-band's samples; once they pass, the worst of all that do not.
    fn examine<E>(&self, sub_band: &mut SubBand, accept: &Accept<E>) -> Result<Option<Trial>, E> {
        match worst_of(self.try_all(&spread(&sub_band.pending, SAMPLES), &mut sub_band.stats)) {
            Some(worst) if worst.excess > 1.0 => Ok(Some(worst)),
            _ => self.harvest(sub_band, accept),
        }
    }

    /// Hands on the frequencies that pass, and returns the worst of the rest.
    fn harvest<E>(&self, sub_band: &mut SubBand, accept: &Accept<E>) -> Result<Option<Trial>, E> {
        let mut worst = None;
        let pending = std::mem::take(&mut sub_band.pending);
        for batch in pending.chunks(pending.len().div_ceil(pending.len().div_ceil(BATCH).max(1)).max(1)) {
            let trials = self.try_batch(batch, &mut sub_band.stats).into_iter();
            let (passed, failed): (Vec<_>, Vec<_>) = trials.partition(|trial| trial.excess <= 1.0);
            sub_band.stats.residual =
                passed.iter().map(|trial| trial.residual).fold(sub_band.stats.residual, f64::max);
            sub_band
                .pending
                .extend(batch.iter().filter(|&&index| passed.iter().all(|trial| trial.index != index)));
            worst = worst_of(failed.into_iter().chain(worst));
            accept(&self.model, passed.into_iter().map(|trial| (trial.index, trial.solution)).collect())?;
        }
        Ok(worst)
    }

    fn try_all(&self, indices: &[usize], stats: &mut ReductionStats) -> Vec<Trial> {
        stats.operations += indices.len() as f64 * self.network.trial_cost(self.model.basis.basis_vectors());
        indices
            .par_iter()
            .filter_map(|&index| {
                self.try_one(index, |coefficients| self.model.projection.solve(coefficients))
            })
            .collect()
    }

    /// As [`Self::try_all`], through a local model wherever that passes.
    fn try_batch(&self, batch: &[usize], stats: &mut ReductionStats) -> Vec<Trial> {
        if batch.len() < 3 * SNAPSHOTS {
            return self.try_all(batch, stats);
        }
        let snapshot_places = spread(batch, SNAPSHOTS);
        let mut trials = self.try_all(&snapshot_places, stats);
        let mut rest: Vec<_> =
            batch.iter().copied().filter(|index| !snapshot_places.contains(index)).collect();
        if let Some(local) =
            LocalModel::new(&self.model.projection, trials.iter().map(|trial| &trial.solution))
        {
            let tried = rest
                .par_iter()
                .filter_map(|&index| self.try_one(index, |coefficients| local.solve(coefficients)));
            trials.par_extend(tried.filter(|trial| trial.excess <= 1.0));
            rest.retain(|&index| trials.iter().all(|trial| trial.index != index));
        }

        trials.extend(self.try_all(&rest, stats));
        trials
    }

    fn try_one(
        &self,
        index: usize,
        solve: impl Fn(&Coefficients<Complex64>) -> Option<Solution>,
    ) -> Option<Trial> {
        let s = Complex64::new(0.0, TAU * self.hertz[index]);
        let coefficients = self.network.coefficients(s);
        let solution = solve(&coefficients)?;
        let Drives { border: drives, tolerances } =
            self.excitation.at(s, self.network.unknowns, &solution.schur_complement)?;
        let probed = solution.probed_residual.times(&drives);
        let residuals: Vec<_> =
            probed.column_powers().iter().map(|power| (power / RESIDUAL_PROBES as f64).sqrt()).collect();
        let excesses = residuals
            .iter()
            .zip(&tolerances)
            .map(|(residual, allowed)| (PROBE_MARGIN * residual / allowed).abs());
        let excess = excesses.max_by(f64::total_cmp).filter(|excess| excess.is_finite())?;
        let residual = residuals.into_iter().fold(0.0, f64::max);
        Some(Trial { index, coefficients, solution, drives, tolerances, excess, residual })
    }

    /// Takes one step for the worst trial of each sub-band, and returns how many basis vectors it added.
    fn correct(&mut self, faults: Vec<(&mut SubBand<'a>, Trial)>) -> usize {
        let (network, basis) = (self.network, &self.model.basis);
        let weights: Vec<_> = faults.iter().map(|fault| fault.1.worst_weights()).collect();
        let widths: Vec<_> = weights.iter().map(Matrix::columns).collect();
        let voltages = basis.expand(&Matrix::side_by_side(weights)).cut(&widths);
        let correct = |((sub_band, trial), voltages): ((&mut SubBand<'a>, Trial), Matrix<Complex64>)| {
            let mut corrections = network.residual(&trial.coefficients, &voltages);
            drop(voltages);
            let factors = sub_band.factors.get_or_init(|| {
                sub_band.stats.factorisations += 1;
                sub_band.stats.operations += network.direct_cost();
                network.factor(&network.coefficients(sub_band.point))
            });
            factors.as_ref()?.solve(&mut corrections);
            sub_band.stats.operations +=
                network.step_cost(self.model.basis.basis_vectors(), corrections.columns());
            Some(corrections)
        };
        let corrections: Vec<_> = faults.into_par_iter().zip(voltages).filter_map(correct).collect();
        let added =
            if corrections.is_empty() { 0 } else { self.model.extend(Matrix::side_by_side(corrections)) };
        self.stats.order = self.stats.order.max(self.model.basis.basis_vectors());
        added
    }
}

/// At most `count` of them, from the first to the last.
fn spread(indices: &[usize], count: usize) -> Vec<usize> {
    let places = (0..count).map(|sample| sample * indices.len().saturating_sub(1) / (count - 1));
    let mut samples: Vec<_> = places.filter_map(|place| indices.get(place).copied()).collect();
    samples.dedup();
    samples
}

fn worst_of(trials: impl IntoIterator<Item = Trial>) -> Option<Trial> {
    trials.into_iter().max_by(|a, b| a.excess.total_cmp(&b.excess))
}

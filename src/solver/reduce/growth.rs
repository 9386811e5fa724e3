//! Grows a model until its residual is small at every frequency of a zone.
//!
//! One factorisation at a point `s₀` beside the zone serves all of it. Each step takes the residual
//! `r` at the worst frequency, and adds `A(s₀)⁻¹ r` to the basis. If `A` is linear in one function
//! of `s` these are the moments at `s₀`; otherwise they are better, since they answer the true fault.
//!
//! A residual is stated in the energy norm, as the random probes of [`super::seed`] read it.

use std::f64::consts::TAU;
use std::sync::OnceLock;

use num_complex::Complex64;
use rayon::prelude::*;

use super::basis::WITNESSES;
use super::excerpt::Excerpt;
use super::excitation::{Drives, Excitation};
use super::model::Model;
use super::network::{Laws, Network};
use super::projection::Solution;
use super::seed::Seed;
use crate::solver::dense::{Matrix, orthonormal_rows};
use crate::solver::symmetric::Factors;

/// The witnesses may see too little, so they must meet the tolerance with this much to spare.
const WITNESS_MARGIN: f64 = 1.5;
/// A mix of ports is left for a later step if its residual is below this share of the worst.
const LEFT_FOR_LATER: f64 = 0.05;
/// The steps that one factorisation serves.
const MOST_STEPS: usize = 16;
/// A basis knows too little of a zone to be worth its cost there if it misses by this factor,
/// unless it has only a few patterns.
const UNFAMILIAR: f64 = 100.0;
const FEW_PATTERNS: usize = 64;
/// The frequencies that steer a zone until they all pass.
const SAMPLES: usize = 5;
/// The solutions held at once.
const BATCH: usize = 160;
/// The frequencies of a batch that the whole model solves, for an excerpt to solve the rest.
const ANCHORS: usize = 12;

/// Takes solutions that have passed, with the index of each one's frequency. It is also called at
/// every step with none, and may stop the work by failing.
pub type Accept<'a, E> = dyn Fn(&Model, Vec<(usize, Solution)>) -> Result<(), E> + Sync + 'a;

/// What growing models took, and what came of it.
#[derive(Clone, Copy, Debug, Default)]
pub struct Account {
    pub factorisations: usize,
    /// The most patterns in one model.
    pub order: usize,
    /// The worst residual for each ampere of drive.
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
    laws: Laws<Complex64>,
    solution: Solution,
    /// The border, in a column for each drive.
    drives: Matrix<Complex64>,
    /// For each drive, the residual that it may have.
    tolerances: Vec<f64>,
    /// The largest ratio of a witnessed residual to its tolerance.
    excess: f64,
    /// The largest of those residuals.
    residual: f64,
}

impl Trial {
    /// On the basis, with a column for each of the mixes of drives that hold most of what is past the tolerances.
    fn worst_weights(&self) -> Matrix<Complex64> {
        let scaled = |row: usize, drive: usize| self.drives[(row, drive)] / self.tolerances[drive];
        let drives = Matrix::from_fn(self.drives.rows(), self.drives.columns(), scaled);
        let limit = (WITNESSES as f64).sqrt() / WITNESS_MARGIN;
        let excesses = self.solution.witnessed.times(&drives).map(|value| value / limit);
        let longest = excesses.transposed().column_powers().into_iter().fold(0.0, f64::max).sqrt();
        let span = orthonormal_rows(excesses, (LEFT_FOR_LATER * longest).max(0.5 * longest.min(0.5)));
        self.solution.weights.times(&drives.times_transposed(&span.map(|value| value.conj())))
    }
}

/// Frequencies that one factorisation serves.
pub(super) struct Zone<'a> {
    /// Those that have not passed yet.
    pub pending: Vec<usize>,
    point: Complex64,
    /// Made when the first step needs them.
    factors: OnceLock<Option<Factors<'a, Complex64>>>,
    account: Account,
}

impl Zone<'_> {
    pub fn new(pending: Vec<usize>, point: Complex64) -> Self {
        Self { pending, point, factors: OnceLock::new(), account: Account::default() }
    }
}

pub(super) struct Grower<'a, 'b> {
    pub network: &'a Network,
    pub hertz: &'b [f64],
    pub excitation: Excitation<'b>,
    pub seed: &'b Seed,
    pub model: Model<'a>,
    pub most_patterns: usize,
    /// Whether the model may be dropped once its frequencies have been handed on.
    pub may_restart: bool,
    pub account: Account,
}

impl<'a> Grower<'a, '_> {
    pub fn is_full(&self) -> bool {
        self.model.basis.patterns() >= self.most_patterns
    }

    /// Works on some zones together, since one wide step of the basis costs less than many narrow
    /// ones. What never passed is left in them.
    pub fn attempt<E: Send>(&mut self, zones: &mut [Zone<'a>], accept: &Accept<E>) -> Result<(), E> {
        for step in 0..MOST_STEPS {
            accept(&self.model, Vec::new())?;
            let worst: Vec<_> =
                zones.par_iter_mut().map(|zone| self.examine(zone, accept)).collect::<Result<_, E>>()?;
            let faults: Vec<_> =
                zones.iter_mut().zip(worst).filter_map(|(zone, worst)| Some((zone, worst?))).collect();
            let is_unfamiliar = faults.iter().all(|fault| fault.1.excess > UNFAMILIAR);
            let is_large = self.model.basis.patterns() > FEW_PATTERNS + self.seed.patterns.columns();
            let is_worth_restarting = self.is_full() || (is_unfamiliar && is_large);
            if step == 0 && self.may_restart && !faults.is_empty() && is_worth_restarting {
                self.model = Model::new(self.network, self.most_patterns, self.seed);
                continue;
            }
            if faults.is_empty() || self.is_full() || self.correct(faults) == 0 {
                break;
            }
        }
        for zone in zones {
            zone.factors.take();
            self.harvest(zone, accept)?;
            self.account = self.account.join(zone.account);
        }
        Ok(())
    }

    /// The worst of a zone's samples; once they pass, the worst of all that do not.
    fn examine<E>(&self, zone: &mut Zone, accept: &Accept<E>) -> Result<Option<Trial>, E> {
        match worst_of(self.try_all(&spread(&zone.pending, SAMPLES), &mut zone.account)) {
            Some(worst) if worst.excess > 1.0 => Ok(Some(worst)),
            _ => self.harvest(zone, accept),
        }
    }

    /// Hands on the frequencies that pass, and returns the worst of the rest.
    fn harvest<E>(&self, zone: &mut Zone, accept: &Accept<E>) -> Result<Option<Trial>, E> {
        let mut worst = None;
        let pending = std::mem::take(&mut zone.pending);
        for batch in pending.chunks(pending.len().div_ceil(pending.len().div_ceil(BATCH).max(1)).max(1)) {
            let trials = self.try_batch(batch, &mut zone.account).into_iter();
            let (passed, failed): (Vec<_>, Vec<_>) = trials.partition(|trial| trial.excess <= 1.0);
            zone.account.residual =
                passed.iter().map(|trial| trial.residual).fold(zone.account.residual, f64::max);
            zone.pending
                .extend(batch.iter().filter(|&&index| passed.iter().all(|trial| trial.index != index)));
            worst = worst_of(failed.into_iter().chain(worst));
            accept(&self.model, passed.into_iter().map(|trial| (trial.index, trial.solution)).collect())?;
        }
        Ok(worst)
    }

    fn try_all(&self, indices: &[usize], account: &mut Account) -> Vec<Trial> {
        account.operations += indices.len() as f64 * self.network.trial_cost(self.model.basis.patterns());
        indices
            .par_iter()
            .filter_map(|&index| self.try_one(index, |laws| self.model.projection.solve(laws)))
            .collect()
    }

    /// As [`Self::try_all`], through an excerpt wherever that passes.
    fn try_batch(&self, batch: &[usize], account: &mut Account) -> Vec<Trial> {
        if batch.len() < 3 * ANCHORS {
            return self.try_all(batch, account);
        }
        let anchors = spread(batch, ANCHORS);
        let mut trials = self.try_all(&anchors, account);
        let mut rest: Vec<_> = batch.iter().copied().filter(|index| !anchors.contains(index)).collect();
        if let Some(excerpt) =
            Excerpt::new(&self.model.projection, trials.iter().map(|trial| &trial.solution))
        {
            let tried = rest.par_iter().filter_map(|&index| self.try_one(index, |laws| excerpt.solve(laws)));
            trials.par_extend(tried.filter(|trial| trial.excess <= 1.0));
            rest.retain(|&index| trials.iter().all(|trial| trial.index != index));
        }

        trials.extend(self.try_all(&rest, account));
        trials
    }

    fn try_one(&self, index: usize, solve: impl Fn(&Laws<Complex64>) -> Option<Solution>) -> Option<Trial> {
        let s = Complex64::new(0.0, TAU * self.hertz[index]);
        let laws = self.network.laws(s);
        let solution = solve(&laws)?;
        let Drives { border: drives, tolerances } =
            self.excitation.at(s, self.network.unknowns, &solution.complement)?;
        let probed = solution.witnessed.times(&drives);
        let residuals: Vec<_> =
            probed.column_powers().iter().map(|power| (power / WITNESSES as f64).sqrt()).collect();
        let excesses = residuals
            .iter()
            .zip(&tolerances)
            .map(|(residual, allowed)| (WITNESS_MARGIN * residual / allowed).abs());
        let excess = excesses.max_by(f64::total_cmp).filter(|excess| excess.is_finite())?;
        let residual = residuals.into_iter().fold(0.0, f64::max);
        Some(Trial { index, laws, solution, drives, tolerances, excess, residual })
    }

    /// Takes one step for the worst trial of each zone, and returns how many patterns it added.
    fn correct(&mut self, faults: Vec<(&mut Zone<'a>, Trial)>) -> usize {
        let (network, basis) = (self.network, &self.model.basis);
        let weights: Vec<_> = faults.iter().map(|fault| fault.1.worst_weights()).collect();
        let widths: Vec<_> = weights.iter().map(Matrix::columns).collect();
        let voltages = basis.expand(&Matrix::side_by_side(weights)).cut(&widths);
        let correct = |((zone, trial), voltages): ((&mut Zone<'a>, Trial), Matrix<Complex64>)| {
            let mut corrections = network.residual(&trial.laws, &voltages);
            drop(voltages);
            let factors = zone.factors.get_or_init(|| {
                zone.account.factorisations += 1;
                zone.account.operations += network.direct_cost();
                network.factor(&network.laws(zone.point))
            });
            factors.as_ref()?.solve(&mut corrections);
            zone.account.operations += network.step_cost(self.model.basis.patterns(), corrections.columns());
            Some(corrections)
        };
        let corrections: Vec<_> = faults.into_par_iter().zip(voltages).filter_map(correct).collect();
        let added =
            if corrections.is_empty() { 0 } else { self.model.extend(Matrix::side_by_side(corrections)) };
        self.account.order = self.account.order.max(self.model.basis.patterns());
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

//! Grows a model until its residual is small at every frequency of a zone.
//!
//! One factorisation at a point `s₀` beside the zone serves all of it. Each step takes the residual
//! `r` at the worst frequency, and adds `A(s₀)⁻¹ r` to the basis. If `A` is linear in one function
//! of `s` these are the moments at `s₀`; otherwise they are better, since they answer the true fault.
//!
//! A residual is stated as `√n ‖r‖₂`, which bounds the stray current `‖r‖₁` on any mesh of `n` nodes.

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
use crate::solver::dense::{Matrix, product, symmetric_eigen};
use crate::solver::symmetric::Factors;

/// The witnesses may see too little, so they must meet the tolerance with this much to spare.
pub(super) const WITNESS_MARGIN: f64 = 1.5;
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
    laws: Laws<Complex64>,
    solution: Solution,
    /// The border, in a column for each drive.
    drives: Matrix<Complex64>,
    /// For each drive, the residual that it may have.
    tolerances: Vec<f64>,
    /// The largest ratio of a witnessed residual to its tolerance.
    excess: f64,
}

impl Trial {
    /// On the basis, with a column for each drive.
    fn weights(&self) -> Matrix<Complex64> {
        self.solution.weights.times(&self.drives)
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
    /// What every model starts from.
    pub constraint_modes: &'b Matrix<f64>,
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
            let is_large = self.model.basis.patterns() > FEW_PATTERNS + self.constraint_modes.columns();
            let is_worth_restarting = self.is_full() || (is_unfamiliar && is_large);
            if step == 0 && self.may_restart && !faults.is_empty() && is_worth_restarting {
                self.model = Model::new(self.network, self.most_patterns, self.constraint_modes);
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
            let (mut passed, mut failed): (Vec<_>, Vec<_>) = trials.partition(|trial| trial.excess <= 1.0);
            match self.confirm(&passed) {
                Some(stray) => zone.account.residual = zone.account.residual.max(stray),
                None => failed.append(&mut passed),
            }
            zone.pending
                .extend(batch.iter().filter(|&&index| passed.iter().all(|trial| trial.index != index)));
            worst = worst_of(failed.into_iter().chain(worst));
            accept(&self.model, passed.into_iter().map(|trial| (trial.index, trial.solution)).collect())?;
        }
        Ok(worst)
    }

    /// The stray current on the whole network where the witnesses see most, if it bears them out.
    fn confirm(&self, passed: &[Trial]) -> Option<f64> {
        let worst = passed.iter().max_by(|a, b| a.excess.total_cmp(&b.excess))?;
        let residual = self.network.residual(&worst.laws, &self.model.basis.expand(&worst.weights()));
        let strays = self.network.strays(&residual, 1);
        let is_borne_out = strays.iter().zip(&worst.tolerances).all(|(stray, allowed)| stray <= allowed);
        is_borne_out.then(|| strays.into_iter().fold(0.0, f64::max))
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
        let strays = self.network.strays(&solution.witnessed.times(&drives), WITNESSES);
        let excesses =
            strays.iter().zip(&tolerances).map(|(stray, allowed)| (WITNESS_MARGIN * stray / allowed).abs());
        let excess = excesses.max_by(f64::total_cmp).filter(|excess| excess.is_finite())?;
        Some(Trial { index, laws, solution, drives, tolerances, excess })
    }

    /// Takes one step for the worst trial of each zone, and returns how many patterns it added.
    fn correct(&mut self, faults: Vec<(&mut Zone<'a>, Trial)>) -> usize {
        let (network, drives) = (self.network, self.excitation.count(self.network.unknowns));
        let voltages = self
            .model
            .basis
            .expand(&Matrix::side_by_side(faults.iter().map(|fault| fault.1.weights()).collect()));
        let voltages = voltages.cut_every(drives);
        let correct = |((zone, trial), voltages): ((&mut Zone<'a>, Trial), Matrix<Complex64>)| {
            let residual = network.residual(&trial.laws, &voltages);
            drop(voltages);
            let mut corrections =
                residual.times(&worst_mixes(&residual, &trial.tolerances, network.unknowns.plain));
            drop(residual);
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
pub(super) fn spread(indices: &[usize], count: usize) -> Vec<usize> {
    let places = (0..count).map(|sample| sample * indices.len().saturating_sub(1) / (count - 1));
    let mut samples: Vec<_> = places.filter_map(|place| indices.get(place).copied()).collect();
    samples.dedup();
    samples
}

fn worst_of(trials: impl IntoIterator<Item = Trial>) -> Option<Trial> {
    trials.into_iter().max_by(|a, b| a.excess.total_cmp(&b.excess))
}

/// The mixes of drives, as columns, that hold most of what is past the tolerances.
fn worst_mixes(residual: &Matrix<Complex64>, tolerances: &[f64], nodes: usize) -> Matrix<Complex64> {
    let ports = tolerances.len();
    let gram = product(residual.parts().transpose(), residual.parts());
    let excesses = Matrix::from_fn(ports, ports, |a, b| {
        nodes as f64 * (gram[(2 * a, 2 * b)] + gram[(2 * a + 1, 2 * b + 1)]) / (tolerances[a] * tolerances[b])
    });
    let (powers, mixes) = symmetric_eigen(&excesses).unwrap_or_default();
    let worst = powers.last().copied().unwrap_or_default();
    let floor = (LEFT_FOR_LATER.powi(2) * worst).max(worst.min(1.0) / 4.0);
    let first = powers.partition_point(|&power| power < floor);
    Matrix::from_fn(ports, powers.len() - first, |port, mix| {
        (mixes[(port, first + mix)] / tolerances[port]).into()
    })
}

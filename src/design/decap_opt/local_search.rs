//! Local search with penalty weights, for a selection that passes every check within a budget.
//!
//! Each step takes the best of many moves against the weighted excess
//!
//! ```text
//! E = Σ checks  weight · max(0, |Z| / limit - level)
//! ```
//!
//! Where no move helps, the checks that fail gain weight until one does.

use fastrand::Rng;

use super::problem::{Change, Move, Placement, Problem, Selection};
use crate::analysis::{Context, SimulationError};

/// Moves tried at each step, for each way to fill one slot.
const MOVES_PER_CANDIDATE: usize = 4;
const MAX_MOVES: usize = 4000;
/// Dead ends after which some parts are torn out and chosen afresh.
const DEAD_ENDS_PER_PERTURBATION: usize = 40;
const PARTS_PER_PERTURBATION: usize = 3;
/// What a failing check's weight is multiplied by at a dead end.
const PENALTY_GROWTH: f64 = 1.5;
/// Sums that differ by less than this share are equal.
pub const ROUNDING: f64 = 1e-9;
const STAGE: &str = "choosing capacitors";

#[derive(Clone, Copy)]
pub struct Goal {
    pub budget: f64,
    /// The impedance over its limit that no check may pass.
    pub level: f64,
}

/// How far ratios of impedance to limit lie above a level, in all.
pub fn excess(ratios: &[f64], level: f64) -> f64 {
    ratios.iter().map(|&ratio| over(ratio, level)).sum()
}

/// What is not a number is as bad as can be.
fn over(ratio: f64, level: f64) -> f64 {
    if ratio <= level { 0.0 } else { (ratio - level).min(f64::MAX) }
}

pub struct LocalSearch<'a> {
    placement: Placement<'a>,
    goal: Goal,
    weights: Vec<f64>,
    /// The checks, worst first, so that a bad move is given up early.
    order: Vec<usize>,
    random: Rng,
    context: &'a Context<'a>,
}

impl<'a> LocalSearch<'a> {
    pub fn new(
        problem: &'a Problem,
        start: &Selection,
        goal: Goal,
        random: Rng,
        context: &'a Context<'a>,
    ) -> Self {
        let (weights, order) = (vec![1.0; problem.checks.len()], (0..problem.checks.len()).collect());
        Self { placement: Placement::new(problem, start), goal, weights, order, random, context }
    }

    /// The selection that came nearest to the goal in so many steps, and its excess.
    pub fn run(mut self, steps: usize) -> Result<(Selection, f64), SimulationError> {
        while self.placement.cost() > self.goal.budget && self.take_best_for_money(Trade::Save) {}
        self.grow(0.0)?;
        let mut nearest = (self.placement.selection.clone(), f64::INFINITY);
        let mut dead_ends = 0;
        for step in 0..steps {
            let done = step as f64 / steps as f64;
            self.context.advance(STAGE, done)?;
            let excess = excess(&self.placement.ratios(), self.goal.level);
            if excess < nearest.1 && self.placement.cost() <= self.goal.budget {
                nearest = (self.placement.selection.clone(), excess);
            }
            if nearest.1 == 0.0 {
                break;
            }
            if !self.take_best_move() {
                dead_ends += 1;
                if dead_ends % DEAD_ENDS_PER_PERTURBATION == 0 {
                    self.perturb(done)?
                } else {
                    self.raise_penalties()
                }
            }
        }
        Ok(nearest)
    }

    fn grow(&mut self, done: f64) -> Result<(), SimulationError> {
        while self.take_best_for_money(Trade::Spend) {
            self.context.advance(STAGE, done)?;
        }
        Ok(())
    }

    /// Building the matrix anew also clears the rounding that updates gather.
    fn perturb(&mut self, done: f64) -> Result<(), SimulationError> {
        let mut selection = self.placement.selection.clone();
        for slot in self.random.choose_multiple(self.filled(), PARTS_PER_PERTURBATION) {
            selection[slot] = None;
        }
        self.placement = Placement::new(self.placement.problem, &selection);
        self.weights.iter_mut().for_each(|weight| *weight = weight.sqrt());
        self.grow(done)
    }

    fn raise_penalties(&mut self) {
        for (check, weight) in self.placement.problem.checks.iter().zip(&mut self.weights) {
            if self.placement.ohms(check) > self.goal.level * check.ohms {
                *weight *= PENALTY_GROWTH;
            }
        }
    }

    fn filled(&self) -> Vec<usize> {
        let selection = &self.placement.selection;
        (0..selection.len()).filter(|&slot| selection[slot].is_some()).collect()
    }

    /// The weighted excess as things stand. Also brings the order of the checks up to date.
    fn survey(&mut self) -> f64 {
        let ratios = self.placement.ratios();
        self.order.sort_by(|&a, &b| ratios[b].total_cmp(&ratios[a]));
        ratios.iter().zip(&self.weights).map(|(&ratio, weight)| weight * over(ratio, self.goal.level)).sum()
    }

    /// The weighted excess after a move, if that is under `bound`.
    fn excess_after(&self, step: Move, bound: f64) -> Option<f64> {
        let ohms_after = self.placement.ohms_after(step);
        self.order.iter().try_fold(0.0, |sum, &index| {
            let check = &self.placement.problem.checks[index];
            let ratio = ohms_after(check) / check.ohms;
            Some(sum + self.weights[index] * over(ratio, self.goal.level)).filter(|&sum| sum < bound)
        })
    }

    /// Makes the one change that gains most for what it costs, or loses least for what it saves.
    fn take_best_for_money(&mut self, trade: Trade) -> bool {
        let (present, room) = (self.survey(), self.goal.budget - self.placement.cost());
        let slots = self.placement.problem.slots.iter().enumerate();
        let changes = slots.flat_map(|(slot, candidates)| {
            (0..candidates.len()).map(Some).chain([None]).map(move |to| Move(Change { slot, to }, None))
        });
        let (mut best, mut min_rate) =
            (None, if trade == Trade::Save { f64::INFINITY } else { -ROUNDING * present });
        for step in changes {
            let added = self.placement.added_cost(step);
            let is_wanted = if trade == Trade::Save { added < 0.0 } else { added > 0.0 && added <= room };
            if is_wanted && let Some(excess) = self.excess_after(step, present + min_rate * added.abs()) {
                (best, min_rate) = (Some(step), (excess - present) / added.abs());
            }
        }
        best.inspect(|&step| self.placement.apply(step)).is_some()
    }

    /// Makes the best of some random moves within the budget, if it lowers the excess.
    fn take_best_move(&mut self) -> bool {
        let (filled, room) = (self.filled(), self.goal.budget - self.placement.cost());
        let (mut best, mut least) = (None, self.survey() * (1.0 - ROUNDING));
        for _ in 0..MAX_MOVES.min(MOVES_PER_CANDIDATE * self.placement.problem.candidates()) {
            let step = self.random_move(&filled);
            if self.placement.added_cost(step) <= room
                && let Some(excess) = self.excess_after(step, least)
            {
                (best, least) = (Some(step), excess);
            }
        }
        best.inspect(|&step| self.placement.apply(step)).is_some()
    }

    /// A part goes and one comes elsewhere; or one part or two become others.
    fn random_move(&mut self, filled: &[usize]) -> Move {
        let anywhere = self.random.usize(..self.placement.selection.len());
        let [first, second] = [(); 2].map(|()| self.random.choice(filled).copied().unwrap_or(anywhere));
        let step = match self.random.u8(..8) {
            0 => Move(self.refill(first), None),
            1 => Move(Change { slot: first, to: None }, None),
            2 | 3 => Move(self.refill(first), Some(self.refill(second))),
            _ => Move(self.refill(anywhere), Some(Change { slot: first, to: None })),
        };
        Move(step.0, step.1.filter(|other| other.slot != step.0.slot))
    }

    fn refill(&mut self, slot: usize) -> Change {
        Change { slot, to: self.random.choice(0..self.placement.problem.slots[slot].len()) }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Trade {
    Save,
    Spend,
}

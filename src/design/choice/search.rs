//! Looks for the cheapest selection that passes every check.
//!
//! Within a budget, a walk takes the best of many moves against the weighted excess
//!
//! ```text
//! E = Σ checks  weight · max(0, |Z| / limit - level)
//! ```
//!
//! Where no move helps, the checks that fail gain weight until one does. Each success lowers the
//! budget; what is left at the end goes to lowering the level, which is the margin.

use fastrand::Rng;
use rayon::prelude::*;

use super::problem::{Change, Move, Population, Problem, Selection};
use crate::analysis::{Context, SimulationError};

/// Independent walks. Their count is fixed, so that the result does not depend on the threads.
const WALKS: u64 = 2;
/// Moves tried for each step, and steps without success, for each way to fill one slot.
const MOVES_PER_CANDIDATE: usize = 4;
const STEPS_PER_CANDIDATE: usize = 2;
/// Bounds the entries updated on the way to one goal, for large boards.
const MOST_UPDATES: usize = 1_000_000_000;
const MOST_MOVES: usize = 4000;
const LEAST_STEPS: usize = 40;
/// Dead ends after which some parts are torn out and chosen afresh.
const DEAD_ENDS_PER_SHAKE: usize = 40;
const PARTS_PER_SHAKE: usize = 3;
/// Each gain of margin must be this ratio at least, which is 0.1 dB.
const MARGIN_STEP: f64 = 0.9885;
/// Where a limit cannot be met, this ratio over the best impedance is accepted to save parts.
const CONCESSION: f64 = 1.03;
/// Sums of costs that differ by less than this share are equal.
const ROUNDING: f64 = 1e-9;

/// The cheapest selection found that passes; if none does, the cheapest that comes about as near as any.
pub fn search(
    problem: &Problem,
    start: &Selection,
    seed: u64,
    context: &Context,
) -> Result<Selection, SimulationError> {
    let (found, excess) = best_walk(problem, start, seed, context)?;
    if excess == 0.0 {
        return Ok(found);
    }
    let nearest = Population::new(problem, &found);
    let mut eased = problem.clone();
    for check in eased.checks.iter_mut().filter(|check| nearest.ohms(check) > check.ohms) {
        check.ohms = CONCESSION * nearest.ohms(check);
    }
    Ok(best_walk(&eased, &found, seed, context)?.0)
}

/// A selection and its plain excess.
fn best_walk(
    problem: &Problem,
    start: &Selection,
    seed: u64,
    context: &Context,
) -> Result<(Selection, f64), SimulationError> {
    let mut seeds = Rng::with_seed(seed);
    let randoms: Vec<_> = (0..WALKS).map(|_| seeds.fork()).collect();
    let walk = |random| {
        let selection = Walk::new(problem, start, random, context).run()?;
        let population = Population::new(problem, &selection);
        let cost = (population.cost() as f32).into();
        Ok(([plain_excess(&population, 1.0), cost, population.worst()], selection))
    };
    let results = randoms.into_par_iter().map(walk).collect::<Result<Vec<_>, SimulationError>>()?;
    let best = results.into_iter().reduce(|best, other| if other.0 < best.0 { other } else { best });
    Ok(best.map(|([excess, ..], selection)| (selection, excess)).unwrap_or_default())
}

fn plain_excess(population: &Population, level: f64) -> f64 {
    population.problem.checks.iter().map(|check| over(population.ohms(check) / check.ohms, level)).sum()
}

/// What is not a number is as bad as can be.
fn over(ratio: f64, level: f64) -> f64 {
    if ratio <= level { 0.0 } else { (ratio - level).min(f64::MAX) }
}

#[derive(Clone, Copy)]
struct Goal {
    budget: f64,
    /// The impedance over its limit that no check may pass.
    level: f64,
}

struct Walk<'a> {
    population: Population<'a>,
    goal: Goal,
    weights: Vec<f64>,
    /// The checks, worst first, so that a bad move is given up early.
    order: Vec<usize>,
    /// The least plain excess seen on the way to the goal.
    nearest: (f64, Selection),
    moves_per_step: usize,
    patience: usize,
    random: Rng,
    context: &'a Context<'a>,
}

impl<'a> Walk<'a> {
    fn new(problem: &'a Problem, start: &Selection, random: Rng, context: &'a Context<'a>) -> Self {
        let candidates: usize = problem.slots.iter().map(Vec::len).sum();
        Self {
            population: Population::new(problem, start),
            goal: Goal { budget: f64::INFINITY, level: 1.0 },
            weights: vec![1.0; problem.checks.len()],
            order: (0..problem.checks.len()).collect(),
            nearest: (f64::INFINITY, start.clone()),
            moves_per_step: (MOVES_PER_CANDIDATE * candidates).min(MOST_MOVES),
            patience: (STEPS_PER_CANDIDATE * candidates)
                .min(MOST_UPDATES / problem.bare.size())
                .max(LEAST_STEPS),
            random,
            context,
        }
    }

    fn run(mut self) -> Result<Selection, SimulationError> {
        if !self.seek(self.goal, self.patience)? {
            return Ok(self.nearest.1);
        }
        let problem = self.population.problem;
        let mut best = self.population.selection.clone();
        while problem.cost(&best) > 0.0
            && self
                .seek(Goal { budget: problem.cost(&best) * (1.0 - ROUNDING), level: 1.0 }, self.patience)?
        {
            best.clone_from(&self.population.selection);
        }
        self.population = Population::new(problem, &best);
        let budget = problem.cost(&best) * (1.0 + ROUNDING);
        while self.population.worst() > 0.0
            && self.seek(Goal { budget, level: MARGIN_STEP * self.population.worst() }, self.patience / 4)?
        {
            best.clone_from(&self.population.selection);
        }
        Ok(best)
    }

    /// Walks until the goal is reached, or for `patience` steps.
    fn seek(&mut self, goal: Goal, patience: usize) -> Result<bool, SimulationError> {
        (self.goal, self.nearest.0) = (goal, f64::INFINITY);
        self.weights.fill(1.0);
        while self.population.cost() > goal.budget && self.take_best_for_money(Trade::Save) {}
        self.grow()?;
        let mut dead_ends = 0;
        for step in 0..patience {
            self.context.advance("choosing capacitors", step as f64 / patience as f64)?;
            let excess = plain_excess(&self.population, goal.level);
            if excess < self.nearest.0 {
                self.nearest = (excess, self.population.selection.clone());
            }
            if excess == 0.0 {
                return Ok(true);
            }
            if !self.take_best_move() {
                dead_ends += 1;
                if dead_ends % DEAD_ENDS_PER_SHAKE == 0 { self.shake()? } else { self.stress_failures() }
            }
        }
        Ok(false)
    }

    fn grow(&mut self) -> Result<(), SimulationError> {
        while self.take_best_for_money(Trade::Spend) {
            self.context.advance("choosing capacitors", 0.0)?;
        }
        Ok(())
    }

    /// Building the matrix anew also clears the rounding that updates gather.
    fn shake(&mut self) -> Result<(), SimulationError> {
        let mut selection = self.population.selection.clone();
        for slot in self.random.choose_multiple(self.filled(), PARTS_PER_SHAKE) {
            selection[slot] = None;
        }
        self.population = Population::new(self.population.problem, &selection);
        self.weights.iter_mut().for_each(|weight| *weight = weight.sqrt());
        self.grow()
    }

    fn stress_failures(&mut self) {
        for (check, weight) in self.population.problem.checks.iter().zip(&mut self.weights) {
            if self.population.ohms(check) > self.goal.level * check.ohms {
                *weight *= 1.5;
            }
        }
    }

    fn filled(&self) -> Vec<usize> {
        let selection = &self.population.selection;
        (0..selection.len()).filter(|&slot| selection[slot].is_some()).collect()
    }

    /// The weighted excess as things stand. Also brings the order of the checks up to date.
    fn survey(&mut self) -> f64 {
        let checks = &self.population.problem.checks;
        let ratios: Vec<f64> = checks.iter().map(|check| self.population.ohms(check) / check.ohms).collect();
        self.order.sort_by(|&a, &b| ratios[b].total_cmp(&ratios[a]));
        ratios.iter().zip(&self.weights).map(|(&ratio, weight)| weight * over(ratio, self.goal.level)).sum()
    }

    /// The weighted excess after a move, if that is under `bound`.
    fn excess_after(&self, step: Move, bound: f64) -> Option<f64> {
        self.order.iter().try_fold(0.0, |sum, &index| {
            let check = &self.population.problem.checks[index];
            let ratio = self.population.ohms_after(step, check) / check.ohms;
            Some(sum + self.weights[index] * over(ratio, self.goal.level)).filter(|&sum| sum < bound)
        })
    }

    /// Makes the one change that gains most for what it costs, or loses least for what it saves.
    fn take_best_for_money(&mut self, trade: Trade) -> bool {
        let (present, room) = (self.survey(), self.goal.budget - self.population.cost());
        let slots = self.population.problem.slots.iter().enumerate();
        let changes = slots.flat_map(|(slot, candidates)| {
            (0..candidates.len()).map(Some).chain([None]).map(move |to| Move(Change { slot, to }, None))
        });
        let (mut best, mut least_rate) =
            (None, if trade == Trade::Save { f64::INFINITY } else { -ROUNDING * present });
        for step in changes {
            let added = self.population.added_cost(step);
            let is_wanted = if trade == Trade::Save { added < 0.0 } else { added > 0.0 && added <= room };
            if is_wanted && let Some(excess) = self.excess_after(step, present + least_rate * added.abs()) {
                (best, least_rate) = (Some(step), (excess - present) / added.abs());
            }
        }
        best.inspect(|&step| self.population.apply(step)).is_some()
    }

    /// Makes the best of some random moves within the budget, if it lowers the excess.
    fn take_best_move(&mut self) -> bool {
        let (filled, room) = (self.filled(), self.goal.budget - self.population.cost());
        let (mut best, mut least) = (None, self.survey() * (1.0 - ROUNDING));
        for _ in 0..self.moves_per_step {
            let step = self.random_move(&filled);
            if self.population.added_cost(step) <= room
                && let Some(excess) = self.excess_after(step, least)
            {
                (best, least) = (Some(step), excess);
            }
        }
        best.inspect(|&step| self.population.apply(step)).is_some()
    }

    /// A part goes and one comes elsewhere; or one part or two become others.
    fn random_move(&mut self, filled: &[usize]) -> Move {
        let anywhere = self.random.usize(..self.population.selection.len());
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
        Change { slot, to: self.random.choice(0..self.population.problem.slots[slot].len()) }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Trade {
    Save,
    Spend,
}

#[cfg(test)]
mod tests {
    use num_complex::Complex64;

    use super::super::loading::Impedances;
    use super::super::problem::{Candidate, Check};
    use super::*;
    use crate::board::mesh::SeriesRlc;

    /// A regulator, with five sites ever farther along a strip, and three parts.
    fn strip(limit: f64) -> Problem {
        let points: Vec<_> = (0..16).map(|step| Complex64::new(0.0, 1e5 * 1.6f64.powi(step))).collect();
        let matrix = |s: &Complex64| {
            (0..36).map(|entry| 5e-3 + s * (2e-8 + 1e-10 * f64::from((entry / 6).min(entry % 6)))).collect()
        };
        let parts = [(1e-4, 1e-2, 3e-9, 2.5), (1e-5, 1e-2, 1e-9, 1.2), (1e-6, 2e-2, 5e-10, 1.0)];
        let candidate = |(part, &(farads, ohms, henries, cost)): (usize, &(f64, f64, f64, f64))| {
            let branch = SeriesRlc { ohms, henries, farads: Some(farads) };
            Candidate { part, cost, siemens: points.iter().map(|&s| branch.admittance(s)).collect() }
        };
        Problem {
            bare: Impedances::new(&points.iter().map(matrix).collect::<Vec<_>>()),
            own_ports: 1,
            slots: vec![parts.iter().enumerate().map(candidate).collect(); 5],
            checks: (0..points.len()).map(|point| Check { target: 0, port: 0, point, ohms: limit }).collect(),
        }
    }

    #[test]
    fn the_search_finds_what_trying_everything_finds() {
        let mut problem = strip(1.0);
        let selection = |code: usize| (0..5).map(|slot| ((code >> (2 * slot)) & 3).checked_sub(1)).collect();
        let all: Vec<_> = (0..1024)
            .map(|code| Population::new(&problem, &selection(code)))
            .map(|population| (population.cost(), population.worst()))
            .collect();
        for (seed, limit) in [(1, 0.12), (2, 0.07), (3, 0.05)] {
            problem.checks.iter_mut().for_each(|check| check.ohms = limit);
            let passing = all.iter().filter(|(_, ohms)| *ohms <= limit);
            let cheapest = passing.map(|(cost, _)| *cost).reduce(f64::min).unwrap();
            let found = search(&problem, &vec![None; 5], seed, &Context::default()).unwrap();
            assert!(Population::new(&problem, &found).worst() <= 1.0);
            assert!((problem.cost(&found) - cheapest).abs() < 1e-9, "{found:?} against {cheapest}");
        }
    }
}

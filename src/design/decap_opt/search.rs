//! Looks for the cheapest selection that passes every check.
//!
//! Each success lowers the budget, and the last one is then improved in margin. Most frequencies never
//! decide anything, so the local searches watch only a few, joined by each peak that turns out to matter.

use fastrand::Rng;
use rayon::prelude::*;

use super::local_search::{Goal, LocalSearch, ROUNDING, excess};
use super::problem::{Change, Move, Placement, Problem, Purpose, Selection};
use crate::analysis::{Context, SimulationError};

type Result<T> = std::result::Result<T, SimulationError>;

/// Independent searches. Their count is fixed, so that the result does not depend on the threads.
const SEARCHES: u64 = 2;
/// A goal is given up after one step for each way to fill a slot, within these bounds.
const MIN_STEPS: usize = 40;
const MAX_UPDATED_ENTRIES: usize = 1_000_000_000;
/// One point in so many is watched from the start.
const STRIDE: usize = 8;
/// The level sought where it can be had, which leaves room for a peak between two frequencies.
const RESERVE: f64 = 0.99;
/// Each gain of margin must be this ratio at least, which is 0.1 dB.
const MARGIN_STEP: f64 = 0.9885;
/// Where a limit cannot be met, this ratio over the best impedance is accepted to save parts.
const CONCESSION: f64 = 1.03;

/// The cheapest selection found that passes; if none does, the cheapest that comes about as near as any.
pub fn search(problem: &Problem, start: &Selection, seed: u64, context: &Context) -> Result<Selection> {
    let found = best_of_several(problem, start, seed, context)?;
    let ratios = problem.ratios(&found);
    if excess(&ratios, 1.0) == 0.0 {
        return Ok(found);
    }
    let mut eased = problem.clone();
    for (check, ratio) in eased.checks.iter_mut().zip(ratios).filter(|&(_, ratio)| ratio > 1.0) {
        check.ohms *= CONCESSION * ratio;
    }
    best_of_several(&eased, &found, seed, context)
}

/// As [`search`], but where nothing passes, a part goes only if that lessens a miss and worsens none.
pub fn prune(problem: &Problem, start: &Selection, seed: u64, context: &Context) -> Result<Selection> {
    let found = best_of_several(problem, start, seed, context)?;
    if excess(&problem.ratios(&found), 1.0) == 0.0 {
        return Ok(found);
    }
    let mut placement = Placement::new(problem, &vec![Some(0); start.len()]);
    while let Some(step) = most_helpful_removal(&placement) {
        placement.apply(step);
    }
    Ok(placement.selection)
}

fn most_helpful_removal(placement: &Placement) -> Option<Move> {
    // The worst ratio for each purpose, or 1 if it is met.
    let misses = |step: Option<Move>| {
        let mut misses: Vec<(Purpose, f64)> = Vec::new();
        for check in &placement.problem.checks {
            let ohms = step.map_or_else(|| placement.ohms(check), |step| placement.ohms_after(step)(check));
            match misses.iter_mut().find(|miss| miss.0 == check.purpose) {
                Some(miss) => miss.1 = miss.1.max(ohms / check.ohms),
                None => misses.push((check.purpose, (ohms / check.ohms).max(1.0))),
            }
        }
        misses
    };
    let present = misses(None);
    let rated = |slot: usize| {
        placement.selection[slot]?;
        let step = Move(Change { slot, to: None }, None);
        let changes: Vec<f64> =
            misses(Some(step)).iter().zip(&present).map(|(new, old)| new.1 / old.1).collect();
        changes.iter().all(|&change| change <= 1.0).then(|| (step, changes.iter().product::<f64>()))
    };
    let best = (0..placement.selection.len()).filter_map(rated).min_by(|a, b| a.1.total_cmp(&b.1));
    best.filter(|best| best.1 <= MARGIN_STEP).map(|best| best.0)
}

fn best_of_several(problem: &Problem, start: &Selection, seed: u64, context: &Context) -> Result<Selection> {
    let mut seeds = Rng::with_seed(seed);
    let searches: Vec<_> = (0..SEARCHES).map(|_| Search::new(problem, seeds.fork(), context)).collect();
    let found = searches.into_par_iter().map(|search| search.run(start)).collect::<Result<Vec<_>>>()?;
    // In single precision, sums of the same prices are equal.
    let merit = |selection: &Selection| {
        (excess(&problem.ratios(selection), 1.0), problem.cost(selection) as f32, problem.worst(selection))
    };
    let better = |best, other| if merit(&other) < merit(&best) { other } else { best };
    Ok(found.into_iter().reduce(better).unwrap_or_default())
}

struct Search<'a> {
    problem: &'a Problem,
    /// Rising.
    watched: Vec<usize>,
    steps: usize,
    random: Rng,
    context: &'a Context<'a>,
}

impl<'a> Search<'a> {
    fn new(problem: &'a Problem, random: Rng, context: &'a Context<'a>) -> Self {
        let steps = problem.candidates().min(MAX_UPDATED_ENTRIES / problem.bare.size()).max(MIN_STEPS);
        Self {
            problem,
            watched: (0..problem.bare.points()).step_by(STRIDE).collect(),
            steps,
            random,
            context,
        }
    }

    fn run(mut self, start: &Selection) -> Result<Selection> {
        let problem = self.problem;
        let mut best = start.clone();
        for level in [RESERVE, 1.0] {
            let goal = Goal { budget: f64::INFINITY, level };
            let excess;
            (best, excess) = LocalSearch::new(problem, &best, goal, self.random.fork(), self.context)
                .run(self.steps / 4)?;
            if excess == 0.0 {
                return self.improve(best, level);
            }
            if problem.worst(&best) > CONCESSION {
                break;
            }
        }
        Ok(best)
    }

    fn improve(&mut self, mut best: Selection, level: f64) -> Result<Selection> {
        let problem = self.problem;
        while let cost @ f64::MIN_POSITIVE.. = problem.cost(&best)
            && let Some(cheaper) =
                self.reach(&best, Goal { budget: cost * (1.0 - ROUNDING), level }, self.steps)?
        {
            best = cheaper;
        }
        let budget = problem.cost(&best) * (1.0 + ROUNDING);
        while let worst @ f64::MIN_POSITIVE.. = problem.worst(&best)
            && let Some(safer) =
                self.reach(&best, Goal { budget, level: MARGIN_STEP * worst }, self.steps / 4)?
        {
            best = safer;
        }
        Ok(best)
    }

    /// A selection that meets the goal at every point, if the local searches find one.
    fn reach(&mut self, start: &Selection, goal: Goal, steps: usize) -> Result<Option<Selection>> {
        let mut selection = start.clone();
        loop {
            let sample = self.problem.at_points(&self.watched);
            let (found, missed_by) =
                LocalSearch::new(&sample, &selection, goal, self.random.fork(), self.context).run(steps)?;
            let ratios = self.problem.ratios(&found);
            if missed_by > 0.0 || excess(&ratios, goal.level) == 0.0 {
                return Ok((missed_by == 0.0).then_some(found));
            }
            if !self.watch_peaks(&ratios, goal.level) {
                return Ok(None);
            }
            selection = found;
        }
    }

    /// Adds the worst point of each run of failing checks, and tells whether any is new.
    fn watch_peaks(&mut self, ratios: &[f64], level: f64) -> bool {
        let rated: Vec<_> = self.problem.checks.iter().zip(ratios).collect();
        let runs = rated.split(|&(_, &ratio)| ratio <= level);
        let known = self.watched.len();
        self.watched
            .extend(runs.filter_map(|run| Some(run.iter().max_by(|a, b| a.1.total_cmp(b.1))?.0.point)));
        self.watched.sort_unstable();
        self.watched.dedup();
        self.watched.len() > known
    }
}

#[cfg(test)]
mod tests {
    use num_complex::Complex64;

    use super::super::problem::{Candidate, Check};
    use super::super::rank_one::Impedances;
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
            checks: (0..points.len())
                .map(|point| Check { purpose: Purpose::Target(0), port: 0, point, ohms: limit })
                .collect(),
        }
    }

    #[test]
    fn the_search_finds_what_trying_everything_finds() {
        let mut problem = strip(1.0);
        let selection = |code: usize| (0..5).map(|slot| ((code >> (2 * slot)) & 3).checked_sub(1)).collect();
        let all: Vec<_> = (0..1024)
            .map(selection)
            .map(|selection| (problem.cost(&selection), problem.worst(&selection)))
            .collect();
        for (seed, limit) in [(1, 0.12), (2, 0.07), (3, 0.05)] {
            problem.checks.iter_mut().for_each(|check| check.ohms = limit);
            let passing = all.iter().filter(|(_, ohms)| *ohms <= RESERVE * limit);
            let cheapest = passing.map(|(cost, _)| *cost).reduce(f64::min).unwrap();
            let found = search(&problem, &vec![None; 5], seed, &Context::default()).unwrap();
            assert!(problem.worst(&found) <= 1.0);
            assert!((problem.cost(&found) - cheapest).abs() < 1e-9, "{found:?} against {cheapest}");
        }
    }
}

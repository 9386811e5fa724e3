//! Decoupling optimisation: the choice of capacitors that meets the targets.
//!
//! One sweep of the board, with a port on every site, gives a [`problem::Problem`]. The search works
//! on that alone. Each choice is then judged at its true peaks, whose frequencies join the problem for
//! the next search. The answer is written out as a deck, and the run of that deck confirms it.

mod limits;
mod local_search;
mod outcome;
mod port_impedance;
mod problem;
mod rail;
mod rank_one;
mod rewrite;
mod search;

pub use outcome::{BillLine, Choice, Comparison, Contribution};

use super::target::{self, Judgement};
use crate::analysis::{Cache, Context, Progress, SimulationError};
use crate::elaborate::{Settings, elaborate};
use crate::netlist::{Deck, Diagnostic};
use crate::results::{Results, Verdict};
use port_impedance::PortImpedanceModel;
use problem::{Purpose, Selection};

/// Searches allowed while choices turn out to have a peak between the frequencies searched.
const MAX_SEARCHES: usize = 8;
/// A sharp peak moves with every choice, so after this many searches its target is tightened too.
const MAX_UNTIGHTENED_SEARCHES: usize = 3;
/// A choice that misses anyway is searched again only for a peak that adds this many dB to the miss.
const MAX_UNSEEN_DB: f64 = 0.5;
/// Choices allowed when the full solve finds a miss that the port matrix did not foresee.
const MAX_PROPOSALS: usize = 4;

/// What `optimize` may do.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Task {
    /// Fill, empty or change any `.site`. A deck that has none is pruned.
    #[default]
    Choose,
    /// Take off any `.decap`, and add nothing.
    Prune,
    /// Change nothing.
    Rank,
}

/// What [`Deck::optimize`](crate::Deck::optimize) may do.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Optimization {
    /// Choose, prune or only rank.
    pub task: Task,
    /// The same seed gives the same choice.
    pub seed: u64,
    /// How far pruning may raise the impedance of a port that has no target. It may be infinite.
    pub max_rise_db: f64,
}

impl Optimization {
    /// With the command line's defaults.
    pub const fn new(task: Task) -> Self {
        Self { task, seed: 1, max_rise_db: 1.0 }
    }
}

#[derive(Debug, thiserror::Error)]
pub enum ChoiceError {
    #[error("the deck cannot be optimised")]
    Deck(Vec<Diagnostic>),
    #[error("the run was interrupted")]
    Cancelled,
}

impl From<Vec<Diagnostic>> for ChoiceError {
    fn from(diagnostics: Vec<Diagnostic>) -> Self {
        Self::Deck(diagnostics)
    }
}

impl From<Diagnostic> for ChoiceError {
    fn from(diagnostic: Diagnostic) -> Self {
        Self::Deck(vec![diagnostic])
    }
}

impl From<SimulationError> for ChoiceError {
    fn from(error: SimulationError) -> Self {
        match error {
            SimulationError::Failed { cause, hint, .. } => Diagnostic::error(None, cause, hint).into(),
            SimulationError::Cancelled => Self::Cancelled,
        }
    }
}

/// Proposes choices, until the run of one bears it out.
pub struct Optimizer<'a> {
    deck: &'a Deck,
    settings: &'a Settings,
    request: Optimization,
    progress: &'a dyn Progress,
    survey: PortImpedanceModel,
    before: Vec<Judgement>,
    /// The last one proposed.
    selection: Selection,
    /// For each target, the dB by which full solves were worse than the port matrix.
    errors: Vec<f64>,
    proposals: usize,
}

/// Whether a choice stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Review {
    Final,
    SearchAgain,
}

/// A selection, judged at its true peaks.
struct Rated {
    selection: Selection,
    judged: Vec<Judgement>,
    miss_db: f64,
    cost: f64,
}

impl Rated {
    /// Cost counts only where both pass, so a failing board is never changed just to save parts.
    fn is_better_than(&self, other: &Self) -> bool {
        if self.miss_db == 0.0 && other.miss_db == 0.0 {
            return self.cost <= other.cost * (1.0 + local_search::ROUNDING);
        }
        self.miss_db < other.miss_db
    }
}

impl<'a> Optimizer<'a> {
    pub fn new(
        deck: &'a Deck,
        settings: &'a Settings,
        request: Optimization,
        progress: &'a dyn Progress,
    ) -> Result<Self, ChoiceError> {
        let mut survey = PortImpedanceModel::new(deck, settings, request, progress)?;
        let selection = survey.fitted.clone();
        let before = survey.judge(&selection, progress)?;
        let errors = vec![0.0; before.len()];
        Ok(Self { deck, settings, request, progress, survey, before, selection, errors, proposals: 0 })
    }

    pub fn propose(&mut self) -> Result<Choice, ChoiceError> {
        let mut best = self.rate(self.survey.fitted.clone(), self.before.clone());
        let mut tightening = self.errors.clone();
        let max_searches = if self.survey.free.is_empty() { 0 } else { MAX_SEARCHES };
        for searches in 1..=max_searches {
            self.search(&tightening)?;
            let seen = self.miss_db(&self.selection);
            let judged = self.survey.judge(&self.selection, self.progress)?;
            let found = self.rate(self.selection.clone(), judged);
            let is_as_seen = found.miss_db <= if seen == 0.0 { 0.0 } else { seen + MAX_UNSEEN_DB };
            if searches >= MAX_UNTIGHTENED_SEARCHES {
                for ((db, judgement), error) in tightening.iter_mut().zip(&found.judged).zip(&self.errors) {
                    *db += (error - judgement.verdict.margin_db).max(0.0);
                }
            }
            if found.is_better_than(&best) {
                best = found;
            }
            if is_as_seen {
                break;
            }
        }
        self.selection = best.selection;
        self.proposals += 1;
        let text = rewrite::deck_with(&self.selection, &self.survey, self.deck);
        Ok(Choice::new(text, &self.survey, &self.selection, [&self.before, &best.judged], self.request))
    }

    /// Takes in the `results` of running `chosen`, the deck of the last proposal.
    pub fn review(
        &mut self,
        choice: &mut Choice,
        chosen: &Deck,
        results: &Results,
    ) -> Result<Review, ChoiceError> {
        let steps = if results.runs.iter().any(|run| run.trial.is_some()) {
            self.nominal_verdicts(chosen)?
        } else {
            results.runs.iter().map(|run| run.verdicts.clone()).collect()
        };
        let least = |target: usize| {
            steps
                .iter()
                .filter_map(|step| step.get(target))
                .map(|verdict| verdict.margin_db)
                .fold(f64::INFINITY, f64::min)
        };
        let solved: Vec<f64> = (0..self.errors.len()).map(least).collect();
        let foreseen = choice.foreseen_db();
        let is_surprise = foreseen.iter().zip(&self.errors).all(|(margin, error)| margin >= error)
            && solved.iter().any(|&margin| margin < 0.0);
        for ((error, foreseen), solved) in self.errors.iter_mut().zip(foreseen).zip(&solved) {
            *error = error.max(foreseen - solved);
        }
        choice.confirm(&solved);
        let may_search = !self.survey.free.is_empty() && self.proposals < MAX_PROPOSALS;
        Ok(if is_surprise && may_search { Review::SearchAgain } else { Review::Final })
    }

    /// Moves the selection on, with each target's limit lowered by so many dB.
    fn search(&mut self, tightening: &[f64]) -> Result<(), SimulationError> {
        let PortImpedanceModel { problem, free, fitted, task, .. } = &self.survey;
        let mut problem = problem.within(free, fitted);
        for check in &mut problem.checks {
            if let Purpose::Target(target) = check.purpose {
                check.ohms *= 10f64.powf(-tightening[target] / 20.0);
            }
        }
        let start: Selection = free.iter().map(|&slot| self.selection[slot]).collect();
        let search = if *task == Task::Prune { search::prune } else { search::search };
        let found = search(
            &problem,
            &start,
            self.request.seed,
            &Context { progress: self.progress, ..Context::default() },
        )?;
        free.iter().zip(found).for_each(|(&slot, on)| self.selection[slot] = on);
        Ok(())
    }

    fn rate(&self, selection: Selection, judged: Vec<Judgement>) -> Rated {
        Rated {
            miss_db: self.miss_db(&selection),
            cost: self.survey.problem.cost(&selection),
            selection,
            judged,
        }
    }

    /// How far a selection is over its limits at the problem's points, summed over the targets and the worst guard.
    fn miss_db(&self, selection: &Selection) -> f64 {
        let problem = &self.survey.problem;
        let mut misses = vec![0.0_f64; self.errors.len() + 1];
        for (check, ratio) in problem.checks.iter().zip(problem.ratios(selection)) {
            let (miss, error) = match check.purpose {
                Purpose::Target(target) => (&mut misses[target + 1], self.errors[target]),
                Purpose::Guard => (&mut misses[0], 0.0),
            };
            *miss = miss.max(if ratio.is_nan() { f64::INFINITY } else { 20.0 * ratio.log10() + error });
        }
        misses.iter().sum()
    }

    /// For each step of a Monte Carlo study, whose own runs all have drawn values.
    fn nominal_verdicts(&self, chosen: &Deck) -> Result<Vec<Vec<Verdict>>, ChoiceError> {
        let verdicts = |step| {
            let job = elaborate(chosen, &Settings { step, ..self.settings.clone() })?;
            let cache = Cache::new(self.settings.store.clone(), &[], 1).expecting(job.later_sweeps());
            let context =
                Context { options: job.options, progress: self.progress, memory: None, cache: Some(&cache) };
            let judged = target::judge_job(&job, &[], &context, &mut Vec::new())?;
            Ok(judged.into_iter().map(|judgement| judgement.verdict).collect())
        };
        (0..self.survey.job().steps.count()).map(verdicts).collect()
    }
}

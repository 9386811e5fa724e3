//! Targets, and the choice of capacitors that meets them.
//!
//! One sweep of the board, with a port on every site, gives a [`problem::Problem`]. The search works
//! on that alone. Its answer is written out as a deck, and that deck is solved in full.

mod limits;
mod loading;
mod outcome;
mod problem;
mod rewrite;
mod search;
mod survey;
mod verdict;
mod walk;

pub use outcome::{BillLine, Choice, Comparison, Contribution};
pub use verdict::verdicts;

use crate::analysis::{Context, Progress, SimulationError};
use crate::elaborate::Settings;
use crate::netlist::{Deck, Diagnostic};
use problem::{Population, Selection};
use survey::{Solved, Survey};

/// Searches allowed when the full solve finds a miss that the port matrix did not foresee.
const MOST_SEARCHES: usize = 4;

/// What `optimize` may do.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Task {
    /// Fill, empty or change any `.site`. A deck that has none is pruned.
    #[default]
    Choose,
    /// Take off any `.decap`, and add nothing.
    Prune,
    /// Change nothing.
    Rank,
}

#[derive(Clone, Copy, Debug)]
pub struct Request {
    pub seed: u64,
    pub task: Task,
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

pub fn optimize(
    deck: &Deck,
    settings: &Settings,
    request: Request,
    progress: &dyn Progress,
) -> Result<Choice, ChoiceError> {
    let survey = Survey::new(deck, settings, request.task, progress)?;
    let before = Solved::new(deck, settings, progress)?;
    let context = Context { progress, ..Context::default() };
    let mut problem = survey.problem.within(&survey.free, &survey.fitted);
    let mut selection = survey.fitted.clone();
    let mut searches = 0;
    loop {
        let mut found: Selection = survey.free.iter().map(|&slot| selection[slot]).collect();
        if !found.is_empty() {
            found = search::search(&problem, &found, request.seed, &context)?;
        }
        survey.free.iter().zip(&found).for_each(|(&slot, &on)| selection[slot] = on);
        searches += 1;

        let text = rewrite::deck_with(&selection, &survey, deck);
        let after = confirm(&text, settings, progress)?;
        let population = Population::new(&survey.problem, &selection);
        let foreseen = survey.margins(&population);
        let is_surprise =
            foreseen.iter().all(|&margin| margin >= 0.0) && after.margins().any(|margin| margin < 0.0);
        if !is_surprise || found.is_empty() || searches == MOST_SEARCHES {
            return Ok(Choice::new(text, &survey, &population, before, after));
        }
        let errors: Vec<f64> =
            after.margins().zip(&foreseen).map(|(solved, foreseen)| solved - foreseen).collect();
        for (check, stated) in problem.checks.iter_mut().zip(&survey.problem.checks) {
            check.ohms = check.ohms.min(stated.ohms * 10f64.powf(errors[check.target] / 20.0));
        }
    }
}

/// Solves the text of a finished deck.
fn confirm(text: &str, settings: &Settings, progress: &dyn Progress) -> Result<Solved, ChoiceError> {
    Solved::new(&Deck::parse("optimized.cir", text), settings, progress).map_err(|error| match error {
        // Their spans lie in a text that the user has not seen.
        ChoiceError::Deck(faults) => {
            let placeless = |fault: Diagnostic| {
                Diagnostic::error(None, format!("with the chosen parts, {fault}"), fault.hint)
            };
            faults.into_iter().filter(Diagnostic::is_error).map(placeless).collect::<Vec<_>>().into()
        }
        ChoiceError::Cancelled => error,
    })
}

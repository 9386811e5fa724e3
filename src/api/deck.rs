//! Running a deck from a program.

use std::path::Path;

use super::{Error, Run};
use crate::analysis::Context;
use crate::design::study::{Stop, Study, StudyPlan};
use crate::netlist::{self, Colour, Diagnostic};

/// A deck, read and ready to run as often as wanted. Running it writes no file.
///
/// ```
/// let mut deck = quietplane::Deck::parse("divider\n.param r=1k\nV1 a 0 1\nR1 a b {r}\nR2 b 0 1k\n.op\n");
/// let runs = deck.set("r", 3e3).run()?;
/// let volts = runs[0].table("op").unwrap().values("v(b)").unwrap()[0];
/// assert!((volts - 0.25).abs() < 1e-12);
/// # Ok::<(), quietplane::Error>(())
/// ```
pub struct Deck {
    deck: netlist::Deck,
    overrides: Vec<(String, f64)>,
}

impl Deck {
    /// Reads a file, and those that it includes.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        let deck = netlist::Deck::read(path.as_ref()).map_err(|error| Error(error.to_string()))?;
        Ok(Self { deck, overrides: Vec::new() })
    }

    /// Takes a deck's text, whose first line is its title. It includes files from the current folder.
    pub fn parse(text: &str) -> Self {
        Self { deck: netlist::Deck::parse("deck", text), overrides: Vec::new() }
    }

    /// Overrides a `.param`, as `--set` does.
    pub fn set(&mut self, parameter: &str, value: f64) -> &mut Self {
        self.overrides.retain(|(name, _)| !name.eq_ignore_ascii_case(parameter));
        self.overrides.push((parameter.to_owned(), value));
        self
    }

    /// Runs every analysis, once for each step and trial; a plain deck gives one run.
    pub fn run(&self) -> Result<Vec<Run>, Error> {
        let render = |errors: Vec<Diagnostic>| Error(self.deck.sources().render(&errors, Colour::Plain));
        let mut plan = StudyPlan::default();
        for (name, value) in &self.overrides {
            plan.settings.set.push(format!("{name}={value:e}").parse().map_err(|error| render(vec![error]))?);
        }
        match Study::prepare(&self.deck, plan).map_err(render)?.run(Context::default().progress) {
            Ok(results) => Ok(results.runs.into_iter().map(Run::new).collect()),
            Err(Stop::Failed { errors, .. }) => Err(render(errors)),
            Err(Stop::Cancelled) => unreachable!("nothing cancels a run that nobody watches"),
        }
    }
}

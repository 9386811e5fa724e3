//! A deck, and the values that it is to be run with. What can be done with one is in `commands`.

use std::path::Path;

use super::session::Session;
use super::{Assignment, Engine, Error, Result, machine};
use crate::design::study::{Study, StudyPlan};
use crate::elaborate::Settings;
use crate::netlist;

/// A deck, read and ready to run as often as wanted. A job too large for the free memory is refused.
///
/// ```
/// let mut deck = quietplane::Deck::parse("divider\n.param r=1k\nV1 a 0 1\nR1 a b {r}\nR2 b 0 1k\n.op\n");
/// let runs = deck.set("r", 3e3).run()?;
/// let volts = runs[0].table("op").unwrap().values("v(b)").unwrap()[0];
/// assert!((volts - 0.25).abs() < 1e-12);
/// # Ok::<(), quietplane::Error>(())
/// ```
pub struct Deck {
    pub(super) deck: netlist::Deck,
    /// By name, in the order given. A value that was refused is reported when the deck is used.
    overrides: Vec<(String, Result<Assignment>)>,
    engine: Option<Engine>,
}

impl Deck {
    /// Reads a file, and those that it includes.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let hint = "name a SPICE deck: a text file whose first line is its title";
        netlist::Deck::read(path.as_ref()).map(Self::new).map_err(|error| Error::new(error, hint))
    }

    /// Takes a deck's text, whose first line is its title. It includes files from the current folder.
    pub fn parse(text: &str) -> Self {
        Self::new(netlist::Deck::parse("deck", text))
    }

    /// Overrides a `.param`, as `--set` does.
    pub fn set(&mut self, parameter: &str, value: f64) -> &mut Self {
        self.replace(parameter, format!("{parameter}={value:e}").parse())
    }

    /// The same, for a value that was parsed from text.
    pub fn assign(&mut self, assignment: &Assignment) -> &mut Self {
        self.replace(assignment.0.name(), Ok(assignment.clone()))
    }

    /// Overrides the deck's choice of solvers, as `--engine` does.
    pub fn engine(&mut self, engine: Engine) -> &mut Self {
        self.engine = Some(engine);
        self
    }

    /// The plainest way to run it on this machine.
    pub(super) fn plan(&self) -> Result<StudyPlan> {
        let set = self.overrides.iter().map(|(_, value)| Ok(value.clone()?.0)).collect::<Result<_>>()?;
        let settings = Settings { set, engine: self.engine, ..Settings::within(machine::memory()) };
        Ok(StudyPlan { settings, ..StudyPlan::default() })
    }

    /// Finds its errors, and passes on its warnings.
    pub(super) fn prepare(&self, plan: StudyPlan, session: &Session) -> Result<Study<'_>> {
        let sources = self.deck.sources();
        let study = Study::prepare(&self.deck, plan).map_err(|errors| Error::located(sources, &errors))?;
        session.diagnose(sources, &study.job().warnings);
        Ok(study)
    }

    fn new(deck: netlist::Deck) -> Self {
        Self { deck, overrides: Vec::new(), engine: None }
    }

    fn replace(&mut self, parameter: &str, value: Result<Assignment>) -> &mut Self {
        self.overrides.retain(|(name, _)| !name.eq_ignore_ascii_case(parameter));
        self.overrides.push((parameter.to_owned(), value));
        self
    }
}

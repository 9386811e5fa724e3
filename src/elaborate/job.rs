//! One elaboration from start to end.

use std::path::PathBuf;

use super::boards::{self, Boards};
use super::outputs::{self, Outputs};
use super::parts::{self, Decaps, Fits, Parts};
use super::surfaces::{self, Surfaces};
use super::{Assignment, Draw, Instance, Request, Scope, Steps};
use crate::analysis::{Engine, Options, Store};
use crate::circuit::{Circuit, Node};
use crate::netlist::{Deck, Diagnostic, Span};

/// The cards that wait for the whole circuit, by the module that reads them.
pub(super) const HOOK_KEYWORDS: &[&[&str]] =
    &[boards::KEYWORDS, parts::KEYWORDS, surfaces::KEYWORDS, outputs::KEYWORDS];

/// What varies between elaborations of one deck.
#[derive(Clone, Debug, Default)]
pub struct Settings {
    pub set: Vec<Assignment>,
    /// Which of the deck's [`Steps`] to take.
    pub step: usize,
    /// Without one, every value is nominal.
    pub draw: Option<Draw>,
    /// The bytes that the run may use, if that is known.
    pub memory: Option<u64>,
    /// In place of the deck's own choice.
    pub engine: Option<Engine>,
    pub decaps: Decaps,
    pub fits: Fits,
    /// Holds the boards that have been gridded, and what analyses keep of them.
    pub store: Store,
}

impl Settings {
    /// For a command that may use `memory` bytes, if that is known.
    pub fn within(memory: Option<u64>) -> Self {
        Self { memory, store: Store::new(memory), ..Self::default() }
    }
}

/// All that a deck asks for, in numbers.
pub struct Job {
    pub title: String,
    pub circuit: Circuit,
    pub analyses: Vec<Request>,
    pub options: Options,
    /// The nodes that the deck names, in the order that it first does.
    pub named_nodes: Vec<Node>,
    /// The card behind each element.
    pub element_spans: Vec<Span>,
    pub steps: Steps,
    pub boards: Boards,
    pub surfaces: Surfaces,
    pub outputs: Outputs,
    pub parts: Parts,
    /// The data files that cards name: waveforms and Touchstone files.
    pub files: Vec<PathBuf>,
    /// Edits after which the deck's text means the same from any folder, and without `--set`.
    pub pins: Vec<(Span, String)>,
    /// The names from `--set` that no such edit can hold, as they are not parameters.
    pub unpinned: Vec<String>,
    pub warnings: Vec<Diagnostic>,
}

impl Job {
    /// About how many sweeps follow the deck's own: the search for a target's worst point takes a few.
    pub fn later_sweeps(&self) -> usize {
        if self.parts.targets.is_empty() { 0 } else { 3 }
    }
}

/// Fails with every error found, and the warnings after them.
pub fn elaborate(deck: &Deck, settings: &Settings) -> Result<Job, Vec<Diagnostic>> {
    let mut scope = Scope::new(deck, settings);
    // With a file or a bracket of the deck's structure missing, any further error may be a symptom.
    if scope.has_errors() {
        return Err(scope.take_diagnostics());
    }
    scope.flatten();
    let mut drafts = boards::read(&mut scope);
    let parts = parts::read(&mut scope, &mut drafts);
    let surfaces = surfaces::read(&mut scope, &mut drafts);
    let boards = drafts.build(&surfaces, &mut scope);
    let outputs = outputs::read(&mut scope);

    scope.read_cards(&[".ic", ".nodeset"], |card, scope| scope.read_voltages(card));
    (1..scope.frames.len()).for_each(|index| scope.check_arguments(Instance(index)));
    scope.check_references();
    scope.check_overrides();
    if scope.has_errors() {
        return Err(scope.take_diagnostics());
    }
    Ok(Job {
        warnings: scope.take_diagnostics(),
        options: scope.options(),
        pins: scope.pins(),
        unpinned: scope.unpinned(),
        title: scope.title,
        circuit: scope.flat.circuit,
        analyses: scope.analyses,
        named_nodes: scope.flat.named_nodes,
        element_spans: scope.flat.element_spans,
        steps: scope.steps,
        boards,
        surfaces,
        outputs,
        parts,
        files: scope.files.into_inner().into_iter().map(|(_, path)| path).collect(),
    })
}

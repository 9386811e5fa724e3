//! The state of one elaboration, seen from one subcircuit instance.

use std::cell::{Cell, RefCell};
use std::path::PathBuf;

use foldhash::{HashMap, HashSet};

use super::expression::Effort;
use super::models::ModelCard;
use super::names::Flat;
use super::options::Conditions;
use super::parameters::{Function, Parameter, Quantity};
use super::{Request, Settings, Steps};
use crate::analysis::Options;
use crate::circuit::Node;
use crate::netlist::{Card, Deck, Definition, Diagnostic, Result, Span};

/// After this many errors, or warnings, more would tell the user nothing.
const MAX_REPORTED: usize = 100;

/// One use of a subcircuit, or the top level.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Instance(pub(super) usize);

impl Instance {
    pub const TOP: Self = Self(0);
}

/// What the names of one instance mean.
pub(super) struct Frame<'a> {
    pub definition: Definition<'a>,
    /// The instance that holds this one, and the card that made it.
    pub caller: Option<(Instance, Span)>,
    /// Such as `x1.x2.`.
    pub prefix: String,
    pub pins: HashMap<&'a str, Node>,
    pub parameters: HashMap<&'a str, Parameter<'a>>,
    pub functions: HashMap<&'a str, Function<'a>>,
    pub models: HashMap<&'a str, ModelCard<'a>>,
    /// How many copies stand in parallel.
    pub copies: f64,
    /// Whether its nodes are ones that the deck names, and not the inside of a part.
    pub is_named: bool,
}

impl<'a> Frame<'a> {
    pub fn new(definition: Definition<'a>) -> Self {
        Self {
            definition,
            caller: None,
            prefix: String::new(),
            pins: HashMap::default(),
            parameters: HashMap::default(),
            functions: HashMap::default(),
            models: HashMap::default(),
            copies: 1.0,
            is_named: true,
        }
    }
}

/// Everything known so far, standing in one [`Instance`].
pub struct Scope<'a> {
    pub(super) deck: &'a Deck,
    pub(super) settings: &'a Settings,
    pub(super) frames: Vec<Frame<'a>>,
    current: Cell<Instance>,
    pub(super) flat: Flat<'a>,
    pub(super) globals: HashSet<&'a str>,
    /// From `--set` and `.step`, each with whether anything has read it.
    pub(super) overrides: HashMap<String, (Quantity, Cell<bool>)>,
    pub(super) conditions: Conditions,
    pub(super) title: String,
    pub(super) steps: Steps,
    pub(super) analyses: Vec<Request>,
    /// From the lowest to the highest frequency of any `.target`, once those are read.
    pub(super) target_band: Option<(f64, f64)>,
    /// Cards that wait for the whole circuit.
    pub(super) kept: Vec<(Instance, Card<'a>)>,
    /// The most cards that each subcircuit can expand to, and a card that uses it.
    pub(super) sizes: HashMap<usize, (f64, Span)>,
    pub(super) effort: Effort,
    pub(super) files: RefCell<Vec<(Span, PathBuf)>>,
    diagnostics: RefCell<Vec<Diagnostic>>,
    errors: Cell<usize>,
}

impl<'a> Scope<'a> {
    pub(super) fn new(deck: &'a Deck, settings: &'a Settings) -> Self {
        let scope = Self {
            deck,
            settings,
            frames: vec![Frame::new(deck.top_level())],
            current: Cell::new(Instance::TOP),
            flat: Flat::with_room_for(deck.top_level().items().len()),
            globals: HashSet::default(),
            overrides: HashMap::default(),
            conditions: Conditions::default(),
            title: deck.title().to_owned(),
            steps: Steps::default(),
            analyses: Vec::new(),
            target_band: None,
            kept: Vec::new(),
            sizes: HashMap::default(),
            effort: Effort::default(),
            files: RefCell::default(),
            diagnostics: RefCell::default(),
            errors: Cell::new(0),
        };
        deck.diagnostics().iter().for_each(|diagnostic| scope.report(diagnostic.clone()));
        scope
    }

    pub fn settings(&self) -> &'a Settings {
        self.settings
    }

    /// The bytes that the run may use, if that is known.
    pub fn memory(&self) -> Option<u64> {
        self.settings.memory
    }

    pub fn analyses(&self) -> &[Request] {
        &self.analyses
    }

    pub fn options(&self) -> Options {
        let options = self.conditions.options;
        Options { engine: self.settings.engine.unwrap_or(options.engine), ..options }
    }

    pub fn here(&self) -> Instance {
        self.current.get()
    }

    /// Does `work` standing in `instance`.
    pub fn within<T>(&mut self, instance: Instance, work: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.current.replace(instance);
        let result = work(self);
        self.current.set(outer);
        result
    }

    /// As [`Self::within`], for work that only looks.
    pub(super) fn seen_from<T>(&self, instance: Instance, work: impl FnOnce() -> T) -> T {
        let outer = self.current.replace(instance);
        let result = work();
        self.current.set(outer);
        result
    }

    pub(super) fn frame(&self) -> &Frame<'a> {
        &self.frames[self.here().0]
    }

    pub(super) fn frame_mut(&mut self) -> &mut Frame<'a> {
        &mut self.frames[self.current.get().0]
    }

    /// This instance and those around it, from the inside out.
    pub(super) fn outwards(&self) -> impl Iterator<Item = (Instance, &Frame<'a>)> {
        let callers = std::iter::successors(Some(self.here()), |inner| Some(self.frames[inner.0].caller?.0));
        callers.map(|instance| (instance, &self.frames[instance.0]))
    }

    /// Hands `read` each card with one of `keywords`, in the deck's order and standing in the card's instance.
    /// An error is reported, and the next card follows.
    pub fn read_cards(&mut self, keywords: &[&str], mut read: impl FnMut(Card<'a>, &mut Self) -> Result<()>) {
        let mut next = 0;
        while let Some(&(instance, card)) = self.kept.get(next) {
            next += 1;
            if keywords.contains(&card.keyword.text) {
                self.within(instance, |scope| scope.attempt(card, &mut read));
            }
        }
    }

    /// Reads one card, and reports what is wrong with it.
    pub(super) fn attempt(&mut self, card: Card<'a>, read: impl FnOnce(Card<'a>, &mut Self) -> Result<()>) {
        if self.errors.get() < MAX_REPORTED
            && let Err(fault) = read(card, self)
        {
            // An open bracket swallows the rest of its card, and whatever is then missed is a symptom.
            let unclosed = card.words().rest().unclosed_bracket();
            self.report(
                unclosed
                    .map_or(fault, |open| open.error(format!("this `{open}` is never closed"), "close it")),
            );
        }
    }

    /// Keeps an error or a warning, unless the same one is already kept.
    pub fn report(&self, mut diagnostic: Diagnostic) {
        let mut kept = self.diagnostics.borrow_mut();
        let alike = if diagnostic.is_error() { self.errors.get() } else { kept.len() - self.errors.get() };
        let is_same = |old: &Diagnostic| old.span == diagnostic.span && old.cause == diagnostic.cause;
        if alike >= MAX_REPORTED || kept.iter().any(is_same) {
            return;
        }
        if let Some((_, call)) = self.frame().caller {
            diagnostic = diagnostic.related(call, "in this instance");
        }
        self.errors.set(self.errors.get() + usize::from(diagnostic.is_error()));
        kept.push(diagnostic);
    }

    pub(super) fn warn(&self, span: Span, cause: impl Into<String>, hint: impl Into<String>) {
        self.report(Diagnostic::warning(span, cause, hint));
    }

    pub fn has_errors(&self) -> bool {
        self.errors.get() > 0
    }

    /// Errors first, and each kind in the order of the text.
    pub(super) fn take_diagnostics(&self) -> Vec<Diagnostic> {
        let mut diagnostics = self.diagnostics.take();
        diagnostics.sort_by_key(|diagnostic| (diagnostic.severity, diagnostic.span));
        diagnostics
    }
}

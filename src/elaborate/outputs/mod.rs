//! The cards that ask for signals, measures and Monte Carlo trials.

mod columns;
mod measures;
mod signals;

pub use columns::{Breadth, Columns, port_name};

use foldhash::HashSet;

use super::{Job, Scope};
use crate::analysis::Analysis;
use crate::analysis::measure::{Measurement, Output, Quantity};
use crate::circuit::device::{Device, Drive};
use crate::circuit::{Circuit, ElementId, Probe};
use crate::netlist::{Card, Diagnostic, Result, Span, Words};
use crate::results::{TableKind, Unit};

pub const KEYWORDS: &[&str] = &[".print", ".plot", ".probe", ".save", ".meas", ".measure", ".montecarlo"];

const MAX_TRIALS: usize = 1_000_000;
/// Analyses of other simulators, which an output card may name.
const FOREIGN_ANALYSES: [&str; 6] = ["noise", "disto", "sens", "pz", "tf", "sp"];

/// What a deck asks to be told.
#[derive(Clone, Debug, Default)]
pub struct Outputs {
    pub columns: Columns,
    pub measures: Vec<Measurement>,
    pub monte_carlo: Option<MonteCarlo>,
}

/// Runs of the deck with values drawn within their tolerances.
#[derive(Clone, Copy, Debug)]
pub struct MonteCarlo {
    pub trials: usize,
    pub seed: u64,
    pub span: Span,
}

impl Job {
    /// The signals of its tables of this kind.
    pub fn select(&self, kind: TableKind, breadth: Breadth) -> Vec<Output> {
        self.outputs.columns.select(kind, breadth, &self.circuit, &self.named_nodes)
    }

    /// The voltages and currents that those signals are made from, each once.
    pub fn probes(&self, kind: TableKind) -> Vec<Probe> {
        let outputs = self.select(kind, Breadth::Asked);
        let mut seen = HashSet::default();
        let probes = outputs.iter().flat_map(|output| output.signal.quantities()).filter_map(Quantity::probe);
        probes.filter(|&probe| seen.insert(probe)).collect()
    }
}

pub fn read(scope: &mut Scope) -> Outputs {
    let mut outputs = Outputs::default();
    scope.read_cards(KEYWORDS, |card, scope| match card.keyword.text {
        ".meas" | ".measure" => measures::read(card, scope, &mut outputs.measures),
        ".montecarlo" => match outputs.monte_carlo.replace(monte_carlo(card, scope)?) {
            Some(first) => {
                Err(card.error("a deck has one `.montecarlo`", "remove one").related(first.span, "the first"))
            }
            None => Ok(()),
        },
        _ => outputs.columns.read(card, scope),
    });
    outputs
}

/// `.montecarlo TRIALS [seed=N]`.
fn monte_carlo<'a>(card: Card<'a>, scope: &Scope<'a>) -> Result<MonteCarlo> {
    let mut fields = card.fields(&["seed"])?;
    let word = fields.word("the number of trials")?;
    let trials = scope.count(word)?;
    if !(1..=MAX_TRIALS).contains(&trials) {
        return Err(word
            .error(format!("{trials} trials are outside the limit"), format!("ask for 1 to {MAX_TRIALS}")));
    }
    let seed = fields.optional("seed", |word| scope.count(word))?.unwrap_or(1) as u64;
    fields.finish()?;
    Ok(MonteCarlo { trials, seed, span: card.span })
}

/// The table that an analysis fills.
pub fn kind_of(analysis: &Analysis) -> TableKind {
    match analysis {
        Analysis::Op => TableKind::Op,
        Analysis::Dc(_) => TableKind::Dc,
        Analysis::Ac(_) => TableKind::Ac,
        Analysis::Tran(_) => TableKind::Tran,
        Analysis::Periodic(_) => TableKind::Periodic,
    }
}

/// The unit of a swept source.
pub fn source_unit(circuit: &Circuit, source: ElementId) -> Unit {
    match circuit.element(source).device {
        Device::Source { drives: Drive::Current, .. } => Unit::Ampere,
        _ => Unit::Volt,
    }
}

/// Takes the name of an analysis, if one is next.
fn analysis_word(words: &mut Words) -> Result<Option<TableKind>> {
    let mut ahead = words.clone();
    if let (Some(word), Some(_)) = (ahead.next(), ahead.next())
        && FOREIGN_ANALYSES.contains(&word.text)
    {
        return Err(
            word.error(format!("there is no `.{word}` analysis"), "name op, dc, ac, tran or periodic")
        );
    }
    Ok(TableKind::ANALYSES.into_iter().find(|kind| words.eat(kind.name())))
}

fn warn_if_absent(card: Card, kind: Option<TableKind>, scope: &Scope) {
    let is_absent =
        |&kind: &TableKind| scope.analyses().iter().all(|request| kind_of(&request.analysis) != kind);
    // An analysis whose own card is wrong is missing too, and has its error already.
    if let Some(kind) = kind.filter(is_absent).filter(|_| !scope.has_errors()) {
        let cause = format!("the deck has no `.{}` for this card to read", kind.name());
        scope.report(Diagnostic::warning(card.span, cause, "add the analysis, or remove the card"));
    }
}

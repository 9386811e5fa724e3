//! Boards that still take connections.

use std::ops::Range;
use std::sync::Arc;

use super::Place;
use super::stackups::{Foil, Sketch, Spans};
use super::symbols::SymbolTable;
use crate::analysis::Analysis;
use crate::board::mesh::{SeriesRlc, TapId};
use crate::board::{BoardError, Builder, Fault, LayerId, Layout, Part, Tap, Termination, Via};
use crate::circuit::{BoardId, ElementId, Node};
use crate::elaborate::Scope;
use crate::netlist::{Diagnostic, Result, Span, Word};
use crate::results::Facts;

/// The deck's boards, numbered as they will be in the circuit.
pub struct Drafts {
    pub(super) boards: SymbolTable<Draft>,
    /// The highest frequency that the deck needs.
    pub(super) highest_hertz: Option<f64>,
    /// Whether a transient's devices may need more than that.
    pub(super) has_device_edges: bool,
    pub(super) traces: Vec<Facts>,
}

pub(super) struct Draft {
    pub builder: Builder,
    pub spans: Spans,
    pub outside: Outside,
    foils: Vec<Foil>,
}

/// What a board's `.tap`, `.port` and `.trace` cards add to the circuit.
#[derive(Clone, Debug, Default)]
pub struct Outside {
    pub nodes: Vec<Node>,
    pub fittings: Vec<ElementId>,
}

impl Drafts {
    pub(super) fn new(sketches: SymbolTable<Sketch>, scope: &Scope) -> Self {
        let blank = |layout: Layout| {
            let build = || Builder::new(layout.clone()).map(|builder| (builder.clone(), builder.bytes()));
            scope.settings().store.get_or_build(layout.clone(), build).map(Arc::unwrap_or_clone)
        };
        let boards = sketches.map(|Sketch { layout, spans, foils }| match blank(layout) {
            Ok(builder) => Ok(Draft { builder, spans, outside: Outside::default(), foils }),
            Err(errors) => Err(report_all(errors, &spans, scope).swap_remove(0)),
        });
        let needs =
            scope.analyses().iter().filter_map(|request| request.analysis.highest_hertz(scope.circuit()));
        let has_transient =
            scope.analyses().iter().any(|request| matches!(request.analysis, Analysis::Tran(_)));
        let has_device_edges = has_transient && scope.circuit().makes_edges();
        Self { boards, highest_hertz: needs.reduce(f64::max), has_device_edges, traces: Vec::new() }
    }

    pub fn board<'a>(&self, name: Word<'a>, scope: &Scope<'a>) -> Result<BoardId> {
        self.boards.find(name, scope).map(BoardId)
    }

    pub fn layout(&self, board: BoardId) -> &Layout {
        self.builder(board).layout()
    }

    pub(super) fn builder(&self, board: BoardId) -> &Builder {
        &self.boards[board.0].builder
    }

    pub(super) fn foil(&self, board: BoardId, layer: LayerId) -> Foil {
        self.boards[board.0].foils[layer.0]
    }

    /// Notes the nodes of a connection, and the elements that its card made.
    pub(super) fn expose(&mut self, board: BoardId, nodes: [Node; 2], elements: Range<usize>) {
        let outside = &mut self.boards[board.0].outside;
        outside.nodes.extend(nodes);
        outside.fittings.extend(elements.map(ElementId));
    }

    /// Asks for cells that are fine enough for this frequency too.
    pub fn resolve(&mut self, hertz: f64) {
        self.highest_hertz = Some(self.highest_hertz.map_or(hertz, |highest| highest.max(hertz)));
    }

    /// A tap, for a `Device::Tap` to connect to.
    pub fn bare_tap(&mut self, place: Place, name: String) -> Result<TapId> {
        let Draft { builder, spans, .. } = &mut self.boards[place.board.0];
        let tap = builder.add_tap(Tap { name, place: place.spot }).map_err(refusal(place.span))?;
        spans.taps.push(place.span);
        Ok(tap)
    }

    pub fn shunt(&mut self, place: Place, branch: SeriesRlc, name: String) -> Result<()> {
        let Draft { builder, spans, .. } = &mut self.boards[place.board.0];
        builder.add_part(Part { name, place: place.spot, branch }).map_err(refusal(place.span))?;
        spans.parts.push(place.span);
        Ok(())
    }

    pub(super) fn via(&mut self, board: BoardId, via: Via, span: Span) -> Result<()> {
        let Draft { builder, spans, .. } = &mut self.boards[board.0];
        builder.add_via(via).map_err(refusal(span))?;
        spans.vias.push(span);
        Ok(())
    }

    pub(super) fn terminate(&mut self, board: BoardId, termination: Termination, span: Span) -> Result<()> {
        let Draft { builder, spans, .. } = &mut self.boards[board.0];
        builder.add_termination(termination).map_err(refusal(span))?;
        spans.terminations.push(span);
        Ok(())
    }
}

/// Turns a board's fault into an error at `span`.
pub fn refusal(span: Span) -> impl Fn(Fault) -> Diagnostic {
    move |fault| Diagnostic::error(span, fault.to_string(), fault.hint())
}

pub fn report_all(errors: Vec<BoardError>, spans: &Spans, scope: &Scope) -> Vec<Diagnostic> {
    let errors: Vec<_> = errors.into_iter().map(|error| refusal(spans.of(error.item))(error.fault)).collect();
    errors.iter().for_each(|error| scope.report(error.clone()));
    errors
}

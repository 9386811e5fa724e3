//! The last step: each board gets its cell, is weighed against the memory, and is gridded.

use std::sync::Arc;

use indicatif::DecimalBytes;

use super::Drafts;
use super::drafts::{Draft, Outside, refusal, report_all};
use super::stackups::MODELS;
use crate::analysis::Analysis;
use crate::board::{Board, Item, Plan, TerminationDesign};
use crate::elaborate::Scope;
use crate::netlist::{Diagnostic, Result};
use crate::results::{Facts, Topic, Unit};

/// What is known of a deck's boards besides the boards themselves, which are in the circuit.
#[derive(Clone, Debug, Default)]
pub struct Boards {
    /// Grids, edge terminations and traces.
    pub facts: Vec<Facts>,
    /// About the most memory that gridding and solving them takes.
    pub bytes: u64,
    /// One for each board.
    pub(super) outsides: Vec<Outside>,
}

impl Drafts {
    /// Grids each board and adds it to the circuit. In a deck with errors, only its size is checked.
    pub fn build(self, scope: &mut Scope) -> Boards {
        let highest = self.highest_hertz;
        let mut boards = Boards::default();
        for draft in self.boards.into_sound() {
            match boards.admit(&draft, highest, scope) {
                Ok(()) if scope.has_errors() => {}
                Ok(()) => boards.grid(draft, highest, scope),
                Err(error) => scope.report(error),
            }
        }
        boards.facts.extend(self.traces);
        boards
    }
}

impl Boards {
    fn admit(&mut self, draft: &Draft, highest: Option<f64>, scope: &Scope) -> Result<()> {
        let span = draft.spans.of(Item::Board);
        let plan = draft.builder.plan(highest).map_err(refusal(span))?;
        let solving = scope.analyses().iter().map(|request| solving_bytes(&request.analysis, &plan));
        let bytes = plan.bytes as u64 + solving.max().unwrap_or(0);
        let left = scope.memory().map_or(u64::MAX, |memory| memory.saturating_sub(self.bytes));
        if bytes > left {
            let (needs, has) = (DecimalBytes(bytes), DecimalBytes(left));
            let cause = format!("this grid needs about {needs} of memory, and {has} is free");
            let millimetres = 1.1e3 * plan.grid.cell() * (bytes as f64 / left.max(1) as f64).sqrt();
            return Err(Diagnostic::error(span, cause, format!("`cell={millimetres:.3}mm` would fit")));
        }
        self.bytes += bytes;
        Ok(())
    }

    fn grid(
        &mut self,
        Draft { builder, spans, outside, .. }: Draft,
        highest: Option<f64>,
        scope: &mut Scope,
    ) {
        let board = match builder.build(highest) {
            Ok(board) => board,
            Err(errors) => return drop(report_all(errors, &spans, scope)),
        };
        for caution in &board.cautions {
            scope.report(Diagnostic::warning(spans.of(Item::Board), caution.to_string(), caution.hint()));
        }
        self.facts.push(grid_facts(&board));
        self.facts.extend(board.terminations.iter().map(termination_facts));
        self.outsides.push(outside);
        scope.circuit_mut().add_board(Arc::new(board));
    }
}

/// Sparse factors of a grid hold about `3 log₂ n` entries for each unknown and cavity.
fn solving_bytes(analysis: &Analysis, plan: &Plan) -> u64 {
    let unknowns = plan.unknowns as f64;
    let entries = 3.0 * unknowns.log2() * unknowns / plan.grid.nodes() as f64;
    let each = match analysis {
        Analysis::Tran(_) => 300.0,
        Analysis::Op | Analysis::Dc(_) => 200.0 + 8.0 * entries,
        // The basis of a reduced sweep comes on top of complex factors.
        _ => 1000.0 + 16.0 * entries,
    };
    (unknowns * each) as u64
}

fn grid_facts(board: &Board) -> Facts {
    let grid = board.atlas.grid;
    let model = MODELS.iter().find(|model| model.1 == board.layout.model).map_or("", |model| model.0);
    Facts::new(Topic::Grids, &board.name)
        .text("model", model)
        .quantity("cell", grid.cell(), Unit::Metre)
        .count("cells_x", grid.columns - 1)
        .count("cells_y", grid.rows - 1)
        .count("unknowns", board.mesh.unknowns)
}

fn termination_facts(design: &TerminationDesign) -> Facts {
    let facts = Facts::new(Topic::Terminations, &design.name)
        .count("parts", design.count)
        .quantity("every", design.spacing, Unit::Metre)
        .quantity("r", design.branch.ohms, Unit::Ohm)
        .quantity("l", design.branch.henries, Unit::Henry);
    design.branch.farads.into_iter().fold(facts, |facts, farads| facts.quantity("c", farads, Unit::Farad))
}

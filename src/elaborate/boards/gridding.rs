//! The last step: each board gets its cell, is weighed against the memory, and is gridded.

use super::Drafts;
use super::drafts::{Draft, Outside, refusal, report_all};
use super::stackups::MODELS;
use crate::analysis::MemoryEstimate;
use crate::board::{Board, GridPlan, Item, TerminationDesign};
use crate::elaborate::Scope;
use crate::elaborate::surfaces::Surfaces;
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
    pub outsides: Vec<Outside>,
}

impl Drafts {
    /// Grids each board and adds it to the circuit. In a deck with errors, only its size is checked.
    pub fn build(self, surfaces: &Surfaces, scope: &mut Scope) -> Boards {
        let highest = self.highest_hertz;
        let mut boards = Boards::default();
        for draft in self.boards.into_sound() {
            match boards.admit(&draft, highest, surfaces, scope) {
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
    fn admit(
        &mut self,
        draft: &Draft,
        highest: Option<f64>,
        surfaces: &Surfaces,
        scope: &Scope,
    ) -> Result<()> {
        let span = draft.spans.of(Item::Board);
        let plan = draft.builder.plan(highest).map_err(refusal(span))?;
        let bytes = memory(&plan, surfaces, scope);
        let left = scope.memory().map_or(u64::MAX, |memory| memory.saturating_sub(self.bytes));
        if bytes > left {
            let [needs, has] = [bytes, left].map(|bytes| Unit::Byte.format_to(bytes as f64, 2));
            let cause = format!("this grid needs about {needs} of memory, and {has} is free");
            // In whole micrometres, with a tenth of the memory to spare: what is free changes.
            let cells = (1..300).map(|step| (1e6 * plan.grid.cell() * 1.05f64.powi(step)).ceil());
            let fits = |micrometres: &f64| {
                let plan = draft.builder.plan_with(Some(micrometres / 1e6), highest);
                plan.is_ok_and(|plan| memory(&plan, surfaces, scope) <= left / 10 * 9)
            };
            let hint = cells.into_iter().find(fits).map(|cell| format!("`cell={}mm` would fit", cell / 1e3));
            return Err(Diagnostic::error(
                span,
                cause,
                hint.unwrap_or_else(|| "free some memory".to_owned()),
            ));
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
        let build = || {
            let board = builder.clone().build(highest)?;
            let bytes = board.plan.bytes + builder.bytes();
            Ok((board, bytes))
        };
        let board = match scope.settings().store.get_or_build((builder.geometry(), highest), build) {
            Ok(board) => builder.revalue(board),
            Err(errors) => return drop(report_all(errors, &spans, scope)),
        };
        for caution in &board.cautions {
            scope.report(Diagnostic::warning(spans.of(Item::Board), caution.to_string(), caution.hint()));
        }
        self.facts.push(grid_facts(&board));
        self.facts.extend(board.terminations.iter().map(termination_facts));
        self.outsides.push(outside);
        scope.circuit_mut().add_board(board);
    }
}

/// For gridding a board, and for the hungriest of the deck's analyses and maps.
fn memory(plan: &GridPlan, surfaces: &Surfaces, scope: &Scope) -> u64 {
    let (memory_estimate, engine) = (MemoryEstimate::new(plan), scope.options().engine);
    let analyses =
        scope.analyses().iter().map(|request| memory_estimate.of(&request.analysis, scope.circuit(), engine));
    let maps = surfaces.requests().map(|request| request.subject.bytes(memory_estimate, engine));
    plan.bytes as u64 + analyses.chain(maps).fold(0.0, f64::max) as u64
}

fn grid_facts(board: &Board) -> Facts {
    let grid = board.dof_map.grid;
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

//! Attaches the boards to a transient's equations, by the method that the planner chose.

use super::bandwidth::{BandMonitor, mixed};
use super::fdtd::{CflStep, FdtdBoard};
use super::mesh_stamper::MeshStamper;
use super::modal::ModalCompanion;
use super::recorder::Surface;
use super::timing::{Timing, edge_of_band};
use super::{System, reduce::Reduced};
use crate::analysis::embedding::{Embedding, tapped_boards};
use crate::analysis::plan::transient::{TransientMethod, TransientPlan};
use crate::analysis::{Context, MethodUsed, SimulationError, SolverStats};
use crate::board::Board;
use crate::circuit::mna::Weights;
use crate::circuit::{BoardId, Circuit};

/// An explicit run of more cell updates would take a day.
const MAX_UPDATES: f64 = 1e14;
/// A grid of lines is kept once for each sample in a line's delay, up to this many cells in all.
const MAX_SAMPLED_CELLS: f64 = 2e8;
/// However small a grid is, it costs as much as this many cells.
const MIN_CELLS: f64 = 500.0;

/// What stands for the boards beside the equations.
#[derive(Default)]
pub struct Boards {
    pub grids: Vec<FdtdBoard>,
    pub companion: Option<ModalCompanion>,
    pub surfaces: Vec<Surface>,
    pub monitor: Option<BandMonitor>,
    pub work: SolverStats,
}

impl System {
    /// `None`, with nothing changed, if the plan is for a macromodel and none was found.
    pub fn attach_boards(
        &mut self,
        circuit: &Circuit,
        plan: &TransientPlan,
        timing: &Timing,
        context: &Context,
    ) -> Result<Option<Boards>, SimulationError> {
        let may_be_too_fast = plan.is_narrow || self.makes_edges();
        let boards = match (plan.choice.method, &plan.partition) {
            (TransientMethod::Macromodel, Some(partition)) => {
                let band =
                    plan.boards.iter().map(|request| request.band.highest).fold(f64::INFINITY, f64::min);
                // A device's edges are not known beforehand, so the model is made for any that its band passes.
                let edge =
                    if self.devices.is_empty() { timing.edge } else { timing.edge.min(edge_of_band(band)) };
                let reduced =
                    self.reduce(circuit, partition, &plan.boards, &Timing { edge, ..*timing }, context)?;
                reduced.map(|Reduced { companion, surfaces, tap_currents, work }| Boards {
                    monitor: Some(BandMonitor::new(tap_currents.terms().collect(), edge_of_band(band))),
                    companion: Some(companion),
                    grids: Vec::new(),
                    surfaces,
                    work,
                })
            }
            (TransientMethod::Fdtd, _) => Some(self.attach_grids(circuit, timing)?),
            _ => Some(self.stamp_meshes(circuit, timing)),
        };
        Ok(boards.map(|boards| Boards { monitor: boards.monitor.filter(|_| may_be_too_fast), ..boards }))
    }

    fn attach_grids(&mut self, circuit: &Circuit, timing: &Timing) -> Result<Boards, SimulationError> {
        let tapped = tapped_boards(&self.equations);
        let mut samplings: Vec<_> =
            tapped.iter().map(|(id, _)| CflStep::new(&circuit.boards[id.0].mesh, timing)).collect();
        CflStep::share(&mut samplings);
        let mut boards = Boards::default();
        for ((id, taps), sampling) in tapped.iter().zip(&samplings) {
            let board = &circuit.boards[id.0];
            check_size(board, sampling, timing)?;
            boards.grids.push(FdtdBoard::of_board(
                &board.mesh,
                taps,
                sampling,
                self.branches(*id, board, timing),
            ));
        }
        let coarsest = samplings.iter().filter_map(CflStep::refinable_edge).reduce(f64::max);
        let currents = mixed(self.equations.taps.iter().map(|tap| tap.current.alone()));
        Ok(Boards { monitor: coarsest.map(|edge| BandMonitor::new(currents, edge)), ..boards })
    }

    fn stamp_meshes(&mut self, circuit: &Circuit, timing: &Timing) -> Boards {
        let mut boards = Boards::default();
        for (id, taps) in tapped_boards(&self.equations) {
            let board = &circuit.boards[id.0];
            let mut branches = self.branches(id, board, timing);
            branches.whole(&board.mesh, &taps);
            let (cells, placed) = (board.mesh.cells.len(), branches.embedding.placed);
            boards.surfaces.push(Surface::Stamped { board: id, cells, placed });
            boards.work.paths.push(MethodUsed::General);
        }
        boards
    }

    fn branches(&mut self, id: BoardId, board: &Board, timing: &Timing) -> MeshStamper<'_> {
        MeshStamper {
            equations: &mut self.equations,
            embedding: Embedding::new(id),
            band: timing.loss_band(&board.mesh),
        }
    }
}

fn check_size(board: &Board, sampling: &CflStep, timing: &Timing) -> Result<(), SimulationError> {
    let cells = (board.mesh.cells.len() as f64).max(MIN_CELLS);
    if sampling.interleave as f64 * cells > MAX_SAMPLED_CELLS {
        let cause = format!(
            "the step is too short for board {}: it would keep {} samples of every line",
            board.name, sampling.interleave
        );
        return Err(SimulationError::new(cause, "lengthen the longest step of .tran, or use model=lc"));
    }
    let updates = timing.stop / sampling.step * cells;
    if updates > MAX_UPDATES {
        return Err(SimulationError::new(
            format!(
                "board {} needs {updates:.1e} cell updates for this transient, and the limit is {MAX_UPDATES:e}",
                board.name
            ),
            "shorten the run, use a larger cell, or slow the fastest edge so that a macromodel can follow it",
        ));
    }
    Ok(())
}

//! A board far quicker than its signals, which is solved within the circuit's equations in long steps.

use std::f64::consts::TAU;

use super::Transient;
use super::branches::Branches;
use super::timing::{Timing, coarsest_resolution};
use crate::analysis::boards::{self, Reduced};
use crate::analysis::{Context, Footprint, Path, SimulationError, Work};
use crate::board::Board;
use crate::board::material::Band;
use crate::board::mesh::{Links, Mesh, Propagation};
use crate::circuit::equations::PlacedTap;
use crate::circuit::{BoardId, Circuit};
use crate::results::Unit;

/// An explicit run of fewer cell updates takes a second or two, and is not worth avoiding.
const QUICK_UPDATES: f64 = 5e8;

/// What a step costs beside its grid, in cell updates.
pub const STEP_OVERHEAD: f64 = 500.0;

/// Signals are slow when they take this many of the grid's steps to change.
const SLOW_SIGNALS: f64 = 30.0;

/// A reduced model is made good to this many times the signals' band, so that it rings about as the board does.
const REDUCED_MARGIN: f64 = 4.0;
const MOST_REDUCED_UNKNOWNS: usize = 250;

/// An implicit step of a whole mesh costs about this many explicit ones, and a run takes about this
/// many to follow the ringing after its corners. The largest mesh is what fits in a few gigabytes.
const IMPLICIT_STEP_COST: f64 = 100.0;
const RINGING_STEPS: f64 = 5000.0;
const MOST_IMPLICIT_CELLS: usize = 200_000;

/// In a step, a link's current and its states cost about as much as this many terms of its row.
const TERMS_IN_A_CURRENT: usize = 100;

/// In series with each tap where a large system must be factored without pivoting, and where a model
/// would short the taps for the currents that it does not answer.
const TAP_OHMS: f64 = 1e-7;

pub struct Slow {
    /// `None` for the whole mesh, when no small model will do.
    reduced: Option<Reduced>,
    tap_ohms: f64,
    /// Loss is kept up to the grid's own limit, or its fast modes would ring for ever.
    loss_band: Band,
}

impl Slow {
    /// `None` if an explicit run at `step` would be quicker. `inputs` are those of the circuit around the board.
    pub fn choose(
        circuit: &Circuit,
        id: BoardId,
        step: f64,
        timing: &Timing,
        context: &Context,
    ) -> Result<Option<Self>, SimulationError> {
        let (board, mesh) = (&circuit.boards[id.0], &circuit.boards[id.0].mesh);
        if !is_slow(updates(timing.stop, mesh.cells.len() as f64, step), timing.resolution, step) {
            return Ok(None);
        }
        let (band, loss_band) = (timing.band(timing.resolution / REDUCED_MARGIN), timing.band(step));
        // Costs are in steps of the whole mesh.
        let steps = timing.stop / timing.resolution + RINGING_STEPS;
        let explicit = timing.stop / step / IMPLICIT_STEP_COST;
        let implicit = if mesh.cells.len() <= MOST_IMPLICIT_CELLS { steps } else { f64::INFINITY };
        let pays = |cost: f64| steps * cost / terms(mesh.links()) <= explicit.min(implicit);
        if pays(fewest_terms(mesh, band)) {
            let (reduced, tap_ohms) = (boards::reduce(board, band, MOST_REDUCED_UNKNOWNS, context)?, 0.0);
            if reduced.as_ref().is_some_and(|reduced| pays(terms(&reduced.links))) {
                return Ok(Some(Self { reduced, tap_ohms, loss_band }));
            }
        }
        if explicit <= implicit {
            return Ok(None);
        }
        check_memory(board, context)?;
        Ok(Some(Self { reduced: None, tap_ohms: TAP_OHMS, loss_band }))
    }

    /// For a reduced board, returns what each of its unknowns does to the cells.
    pub fn stamp(
        self,
        branches: &mut Branches,
        mesh: &Mesh,
        taps: &[PlacedTap],
        work: &mut Work,
    ) -> Option<Vec<Vec<f64>>> {
        (branches.band, branches.is_slow) = (self.loss_band, true);
        let first = branches.equations.size();
        match &self.reduced {
            Some(reduced) => branches.reduced(reduced, taps),
            None => branches.whole(mesh, Propagation::Ladder, taps),
        }
        let equations = &mut *branches.equations;
        equations.interior.extend(first..equations.meanings.len());
        taps.iter().for_each(|tap| equations.g.add(tap.current, tap.current, -self.tap_ohms));
        let (patterns, done) = self.reduced.map(|reduced| (reduced.patterns, reduced.work)).unzip();
        work.absorb(done.unwrap_or(Work { paths: vec![Path::General], ..Work::default() }));
        patterns
    }
}

/// What a step of these links costs.
fn terms<'a>(links: impl IntoIterator<Item = &'a Links>) -> f64 {
    links.into_iter().map(|links| TERMS_IN_A_CURRENT * links.rows.rows() + links.rows.nnz()).sum::<usize>()
        as f64
}

/// The least that it could cost in a reduced model, which has two patterns or more for each resonance.
fn fewest_terms(mesh: &Mesh, band: Band) -> f64 {
    let patterns = (2.0 * boards::resonances(mesh, band.highest / TAU)) as usize;
    let currents = |links: &Links| links.sheet.cavities() * links.squares.len().min(patterns);
    mesh.links().map(currents).sum::<usize>() as f64 * (TERMS_IN_A_CURRENT + patterns / 2) as f64
}

/// Whether a grid of this many cells and about this step may be spared its explicit run.
pub fn may_be_slow(circuit: &Circuit, transient: &Transient, cells: f64, step: f64) -> bool {
    is_slow(updates(transient.stop, cells, step), coarsest_resolution(circuit, transient), step)
}

/// What an explicit run costs, in cell updates.
pub fn updates(stop: f64, cells: f64, step: f64) -> f64 {
    stop / step * (cells + STEP_OVERHEAD)
}

fn is_slow(updates: f64, resolution: f64, step: f64) -> bool {
    updates > QUICK_UPDATES && resolution > SLOW_SIGNALS * step
}

/// That a board must be solved whole is only known once its reduced model has been tried.
fn check_memory(board: &Board, context: &Context) -> Result<(), SimulationError> {
    let footprint = Footprint::new(&board.plan);
    let Some(free) = context.memory.map(|free| free as f64).filter(|&free| free < footprint.implicit())
    else {
        return Ok(());
    };
    let hint = footprint.implicit_cell(free).map_or_else(
        || "free some memory, or use fewer threads on a study".to_owned(),
        |cell| format!("`cell={:.3}mm` would fit", 1e3 * cell),
    );
    let [needed, free] = [footprint.implicit(), free].map(|bytes| Unit::Byte.format_to(bytes, 2));
    let cause =
        format!("this transient needs about {needed} of memory for board {}, and {free} is free", board.name);
    Err(SimulationError::new(cause, hint))
}

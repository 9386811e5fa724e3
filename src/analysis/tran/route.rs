//! Chooses how each board is solved in time, and attaches it to the equations.

use super::Transient;
use super::branches::Branches;
use super::field::{Coupled, Sampling};
use super::timing::{Timing, coarsest_resolution};
use crate::analysis::boards::{self, Reduced};
use crate::analysis::embedding::{Embedding, tapped_boards};
use crate::analysis::{Context, Engine, Footprint, Path, SimulationError, Work};
use crate::board::Board;
use crate::board::material::Band;
use crate::board::mesh::{Mesh, Propagation};
use crate::circuit::equations::{Equations, PlacedTap, Unknown};
use crate::circuit::{BoardId, Circuit};
use crate::results::Unit;

/// An explicit run of fewer cell updates takes a second or two, and is not worth avoiding.
const QUICK_UPDATES: f64 = 5e8;

/// One of more would take a day.
const MOST_UPDATES: f64 = 1e14;

/// A grid of lines is kept once for each sample in a line's delay, up to this many cells in all.
const MOST_SAMPLED_CELLS: usize = 200_000_000;

/// What a step costs beside its grid, in cell updates.
const STEP_OVERHEAD: f64 = 500.0;

/// A reduced model is tried when signals are this many times slower than the grid's step.
const SLOW_SIGNALS: f64 = 30.0;

/// It is made good to this many times the signals' band, so that it rings about as the board does.
const REDUCED_MARGIN: f64 = 4.0;
const MOST_REDUCED_UNKNOWNS: usize = 250;

/// Its links' currents make a dense matrix, which beyond this size is slower than the whole mesh.
const MOST_REDUCED_CURRENTS: usize = 1000;

/// An implicit step of a whole mesh costs about this many explicit ones, and a run takes about this
/// many to follow the ringing after its corners. The largest mesh is what fits in a few gigabytes.
const IMPLICIT_STEP_COST: f64 = 100.0;
const RINGING_STEPS: f64 = 5000.0;
const MOST_IMPLICIT_CELLS: usize = 200_000;

/// In series with each tap of such a mesh, so that the large system can be factored without pivoting.
const TAP_OHMS: f64 = 1e-7;

/// Where the cells of a board that lies within the equations are read.
pub struct Surface {
    pub board: BoardId,
    cells: usize,
    placed: Vec<(usize, Unknown)>,
    /// For a reduced board, what each of its unknowns does to the cells.
    patterns: Option<Vec<Vec<f64>>>,
}

impl Surface {
    pub fn read(&self, x: &[f64], cells: &mut Vec<f64>) {
        cells.clear();
        cells.resize(self.cells, 0.0);
        for &(index, unknown) in &self.placed {
            let value = x[unknown.index()];
            match &self.patterns {
                Some(patterns) => {
                    cells.iter_mut().zip(&patterns[index]).for_each(|(cell, weight)| *cell += weight * value)
                }
                None => cells.get_mut(index).into_iter().for_each(|cell| *cell = value),
            }
        }
    }
}

enum Route {
    Explicit(Sampling),
    Reduced(Box<Reduced>, Band),
    /// The whole mesh within the equations, for a long run that no small model will do for.
    Implicit(Band),
    General,
}

/// Returns the boards that are stepped beside the equations, and those that lie within them.
pub fn attach_boards(
    circuit: &Circuit,
    equations: &mut Equations,
    timing: &Timing,
    context: &Context,
    work: &mut Work,
) -> Result<(Vec<Coupled>, Vec<Surface>), SimulationError> {
    let tapped = tapped_boards(equations);
    let mut routes = tapped
        .iter()
        .map(|(id, _)| choose(&circuit.boards[id.0], timing, context))
        .collect::<Result<Vec<_>, _>>()?;
    Sampling::share(
        routes
            .iter_mut()
            .filter_map(|route| if let Route::Explicit(sampling) = route { Some(sampling) } else { None })
            .collect(),
    );
    let (mut fields, mut surfaces) = (Vec::new(), Vec::new());
    for ((board, taps), route) in tapped.into_iter().zip(routes) {
        let mesh = &circuit.boards[board.0].mesh;
        let mut branches = Branches {
            equations,
            embedding: Embedding::new(board),
            band: timing.band(timing.resolution),
            is_slow: false,
        };
        let patterns = match route {
            Route::Explicit(sampling) => {
                fields.push(Coupled::of_board(mesh, &taps, &sampling, branches));
                continue;
            }
            Route::Reduced(reduced, band) => {
                (branches.band, branches.is_slow) = (band, true);
                stamp_reduced(&mut branches, mesh, &reduced, &taps);
                work.absorb(Work { paths: vec![Path::ReducedModel], ..reduced.work });
                Some(reduced.patterns)
            }
            Route::Implicit(band) => {
                (branches.band, branches.is_slow) = (band, true);
                stamp_whole(&mut branches, mesh, Propagation::Ladder, &taps);
                taps.iter().for_each(|tap| branches.equations.g.add(tap.current, tap.current, -TAP_OHMS));
                work.paths.push(Path::General);
                None
            }
            Route::General => {
                stamp_whole(&mut branches, mesh, mesh.propagation, &taps);
                work.paths.push(Path::General);
                None
            }
        };
        surfaces.push(Surface {
            board,
            cells: mesh.cells.len(),
            placed: branches.embedding.placed,
            patterns,
        });
    }
    Ok((fields, surfaces))
}

fn choose(board: &Board, timing: &Timing, context: &Context) -> Result<Route, SimulationError> {
    if context.options.engine == Engine::General {
        return Ok(Route::General);
    }
    let sampling = Sampling::new(&board.mesh, timing);
    let updates = updates(timing.stop, board.mesh.cells.len() as f64, sampling.step);
    if context.options.engine == Engine::Auto && is_slow(updates, timing.resolution, sampling.step) {
        // Loss is kept up to the grid's own limit, or its fast modes would ring for ever.
        let (band, loss_band) = (timing.band(timing.resolution / REDUCED_MARGIN), timing.band(sampling.step));
        let implicit_steps = timing.stop / timing.resolution + RINGING_STEPS;
        let implicit_pays = timing.stop / sampling.step > IMPLICIT_STEP_COST * implicit_steps
            && board.mesh.cells.len() <= MOST_IMPLICIT_CELLS;
        let currents = |reduced: &Reduced| reduced.links.iter().map(|links| links.rows.rows()).sum::<usize>();
        match boards::reduce(board, band, MOST_REDUCED_UNKNOWNS, context)? {
            Some(reduced) if !implicit_pays || currents(&reduced) <= MOST_REDUCED_CURRENTS => {
                return Ok(Route::Reduced(Box::new(reduced), loss_band));
            }
            _ if implicit_pays => return check_memory(board, context).map(|()| Route::Implicit(loss_band)),
            _ => {}
        }
    }
    if sampling.turns.saturating_mul(board.mesh.cells.len().max(STEP_OVERHEAD as usize)) > MOST_SAMPLED_CELLS
    {
        let cause = format!(
            "the step is too short for board {}: it would keep {} samples of every line",
            board.name, sampling.turns
        );
        return Err(SimulationError::new(cause, "lengthen the steps of .tran, or use model=lc"));
    }
    if updates > MOST_UPDATES {
        return Err(SimulationError::new(
            format!(
                "board {} needs {updates:.1e} cell updates for this transient, and the limit is {MOST_UPDATES:e}",
                board.name
            ),
            "shorten the run, use a larger cell, or slow the fastest source edge so that a reduced model can follow it",
        ));
    }
    Ok(Route::Explicit(sampling))
}

/// Whether a grid of this many cells and about this step may be spared its explicit run.
pub fn may_be_slow(circuit: &Circuit, transient: &Transient, cells: f64, step: f64) -> bool {
    is_slow(updates(transient.stop, cells, step), coarsest_resolution(circuit, transient), step)
}

fn updates(stop: f64, cells: f64, step: f64) -> f64 {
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

/// The plain path: every branch of the board is a branch of the circuit.
fn stamp_whole(branches: &mut Branches, mesh: &Mesh, propagation: Propagation, taps: &[PlacedTap]) {
    match propagation {
        Propagation::Lines { delay } => branches.embedding.lines(branches.equations, mesh, delay),
        Propagation::Ladder => {
            let fits: Vec<_> = mesh.fillings.iter().map(|filling| filling.fit(branches.band)).collect();
            for (index, cell) in mesh.cells.iter().enumerate() {
                branches.cell(&fits[cell.filling as usize], index, cell.area);
            }
            mesh.edges.iter().for_each(|links| branches.links(links));
        }
    }
    mesh.spokes.iter().for_each(|links| branches.links(links));
    mesh.shunts.iter().for_each(|shunt| branches.shunt(shunt));
    branches.embedding.connect(branches.equations, taps, &mesh.taps);
}

fn stamp_reduced(branches: &mut Branches, mesh: &Mesh, reduced: &Reduced, taps: &[PlacedTap]) {
    for (filling, areas) in mesh.fillings.iter().zip(&reduced.areas) {
        let fit = filling.fit(branches.band);
        for (index, areas) in areas.chunks(reduced.unknowns).enumerate() {
            branches.pattern(&fit, index, areas);
        }
    }
    reduced.links.iter().for_each(|links| branches.links(links));
    reduced.shunts.iter().for_each(|shunt| branches.shunt(shunt));
    branches.embedding.connect(branches.equations, taps, &reduced.taps);
}

//! Chooses how each board is solved in time, and attaches it to the equations.

use super::branches::Branches;
use super::field::{Coupled, Sampling};
use super::slow::{STEP_OVERHEAD, Slow, updates};
use super::timing::Timing;
use crate::analysis::embedding::{Embedding, tapped_boards};
use crate::analysis::{Context, Engine, Path, SimulationError, Work};
use crate::circuit::equations::{Equations, Unknown};
use crate::circuit::{BoardId, Circuit};

/// An explicit run of more cell updates would take a day.
const MOST_UPDATES: f64 = 1e14;

/// A grid of lines is kept once for each sample in a line's delay, up to this many cells in all.
const MOST_SAMPLED_CELLS: usize = 200_000_000;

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
    Slow(Box<Slow>),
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
    let mut routes =
        tapped.iter().map(|(id, _)| choose(circuit, *id, timing, context)).collect::<Result<Vec<_>, _>>()?;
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
            Route::Slow(slow) => slow.stamp(&mut branches, mesh, &taps, work),
            Route::General => {
                branches.whole(mesh, mesh.propagation, &taps);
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

fn choose(
    circuit: &Circuit,
    id: BoardId,
    timing: &Timing,
    context: &Context,
) -> Result<Route, SimulationError> {
    if context.options.engine == Engine::General {
        return Ok(Route::General);
    }
    let board = &circuit.boards[id.0];
    let sampling = Sampling::new(&board.mesh, timing);
    if context.options.engine == Engine::Auto
        && let Some(slow) = Slow::choose(circuit, id, sampling.step, timing, context)?
    {
        return Ok(Route::Slow(Box::new(slow)));
    }
    if sampling.turns.saturating_mul(board.mesh.cells.len().max(STEP_OVERHEAD as usize)) > MOST_SAMPLED_CELLS
    {
        let cause = format!(
            "the step is too short for board {}: it would keep {} samples of every line",
            board.name, sampling.turns
        );
        return Err(SimulationError::new(cause, "lengthen the steps of .tran, or use model=lc"));
    }
    let updates = updates(timing.stop, board.mesh.cells.len() as f64, sampling.step);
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

//! Transient analysis.
//!
//! The planner chooses how the boards are stepped, for the fastest edge that the sources have. The run
//! measures the edges that really reach them, and is made again if those were too fast for its method.
//!
//! | to find | see |
//! |---|---|
//! | integration and companion models | [`tr_bdf2`], and [`modal`] for a macromodel |
//! | time-step and LTE control | [`step_control`], [`lte`] |
//! | FDTD and its CFL step | [`fdtd`] |
//! | model order reduction | [`super::macromodel`] |
//! | the choice of method | [`super::plan::transient`] |

mod attach;
mod bandwidth;
mod drive;
pub mod fdtd;
mod lines;
mod lte;
mod mesh_stamper;
mod modal;
mod modal_lte;
mod recorder;
mod reduce;
mod sources;
mod start;
mod step_control;
mod system;
pub(super) mod timing;
mod tlm_mesh;
mod tr_bdf2;

use std::f64::consts::TAU;

use super::plan::Forecast;
use super::plan::transient::{Evidence, TransientJob, TransientPlan};
use super::{Context, SimulationError, SolverStats};
use crate::board::Board;
use crate::circuit::{BoardId, Circuit, Probe};
use crate::results::Unit;
use attach::Boards;
use recorder::Readings;
use start::InitialState;
use system::System;
use timing::{Timing, band_of_edge};

/// A run whose edges are still too fast after this many attempts ends with a warning.
const MAX_ATTEMPTS: usize = 4;

/// Where a transient starts from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Start {
    #[default]
    OperatingPoint,
    /// SPICE's `uic`.
    InitialConditions,
}

/// Rows are at the multiples of `step` from `first_row` to `stop`.
#[derive(Clone, Copy, Debug)]
pub struct Transient {
    pub step: f64,
    pub stop: f64,
    pub first_row: f64,
    pub longest_step: Option<f64>,
    pub start: Start,
}

/// Values against time.
#[derive(Clone, Debug, Default)]
pub struct Waveforms {
    pub times: Vec<f64>,
    /// One for each probe.
    pub columns: Vec<Vec<f64>>,
}

/// Sees the whole surface of a board as a transient runs.
pub trait SurfaceWatcher: Send {
    fn board(&self) -> BoardId;

    /// Whether it has a use for the surface at this time, which costs a pass over the board to read.
    fn wants(&self, time: f64) -> bool;

    /// How far each of the mesh's cells is from its starting voltage. Called at every step, or every
    /// sample of an explicit grid, that it wants.
    fn observe(&mut self, time: f64, cells: &[f64]);

    /// Forgets what it has seen, as the run is about to be made again.
    fn restart(&mut self);
}

/// Hears the values of some probes as a transient runs.
pub trait Listener: Send {
    fn hear(&mut self, time: f64, values: &[f64]);

    /// Forgets what it has heard, as the run is about to be made again.
    fn restart(&mut self);
}

/// What to keep of a transient.
#[derive(Default)]
pub struct Recording<'a> {
    /// Kept at the rows.
    pub probes: &'a [Probe],
    /// Told to `listener` at every step and row from time zero, so that a measure misses nothing.
    pub measured: &'a [Probe],
    pub listener: Option<&'a mut dyn Listener>,
    pub watchers: Vec<&'a mut dyn SurfaceWatcher>,
}

#[derive(Clone, Debug)]
pub struct TranResult {
    pub rows: Waveforms,
    /// Why the run stopped early, if it did; the rows hold what came before.
    pub failure: Option<SimulationError>,
    pub work: SolverStats,
}

pub fn run(
    circuit: &Circuit,
    transient: &Transient,
    mut recording: Recording,
    context: &Context,
) -> Result<TranResult, SimulationError> {
    let (mut timing, mut evidence, mut attempts) = (Timing::new(circuit, transient)?, Evidence::None, 0);
    let mapped: Vec<_> = recording.watchers.iter().map(|watcher| watcher.board()).collect();
    loop {
        let probes = recording.probes.iter().chain(recording.measured).copied();
        let (equations, mut devices) = super::checked_equations(circuit, probes)?;
        let initial = InitialState::find(circuit, &equations, &mut devices, transient.start, context)?;
        let (start, signals) = (transient.start, recording.probes.len());
        let job = TransientJob {
            circuit,
            equations: &equations,
            devices: &devices,
            timing: &timing,
            start,
            signals,
            mapped: &mapped,
            evidence,
        };
        let plan = TransientPlan::new(&job, context);
        if evidence != Evidence::None {
            plan.iter().for_each(|plan| {
                Forecast::of_transient(plan)
                    .announce("the transient needs another attempt, which", context.progress)
            });
        }
        let mut system =
            System { readings: Readings::new(&equations, &recording), equations, devices, initial };
        let boards = plan.as_ref().map_or(Ok(Some(Boards::default())), |plan| {
            system.attach_boards(circuit, plan, &timing, context)
        })?;
        let Some(boards) = boards else {
            evidence = Evidence::NoMacromodel;
            continue;
        };
        let (mut result, faster_edge) = system.step(circuit, boards, timing, &mut recording, context)?;
        attempts += 1;
        let is_widest = plan.as_ref().is_some_and(|plan| plan.is_widest);
        if evidence == Evidence::MeasuredEdge {
            result
                .work
                .warnings
                .extend(circuit.boards.iter().filter_map(|board| coarse_cell(board, &timing)));
        }
        result.work.reason = plan.map(|plan| plan.choice.reason);
        let Some(edge) = faster_edge.filter(|_| result.failure.is_none()) else { return Ok(result) };
        if is_widest || attempts == MAX_ATTEMPTS {
            result.work.warnings.push(too_fast(edge));
            return Ok(result);
        }
        timing.edge = timing.edge.min(edge);
        if evidence == Evidence::None {
            evidence = Evidence::MeasuredEdge;
        }
        recording.listener.iter_mut().for_each(|listener| listener.restart());
        recording.watchers.iter_mut().for_each(|watcher| watcher.restart());
    }
}

/// The method that a transient will start with, if it has a board and is not too long to run.
pub fn forecast(
    circuit: &Circuit,
    transient: &Transient,
    signals: usize,
    context: &Context,
) -> Option<Forecast> {
    let ((equations, devices), timing) = (circuit.equations([]), Timing::new(circuit, transient).ok()?);
    let (start, evidence) = (transient.start, Evidence::None);
    let job = TransientJob {
        circuit,
        equations: &equations,
        devices: &devices,
        timing: &timing,
        start,
        signals,
        mapped: &[],
        evidence,
    };
    TransientPlan::new(&job, context).as_ref().map(Forecast::of_transient)
}

/// The grid was chosen and checked for the sources' edges, and not for the one that a run has measured.
fn coarse_cell(board: &Board, timing: &Timing) -> Option<String> {
    let (cell, wavelength) =
        (board.plan.grid.cell(), board.layout.stack.lowest_speed() * TAU / timing.knee());
    (cell > wavelength / 10.0).then(|| {
        format!(
            "edges of about {} reach `{}`, and its cell of {} is over a tenth of their wavelength, so peaks may be off; set `cell` to {} or less",
            Unit::Second.format_to(timing.edge, 1),
            board.name,
            Unit::Metre.format(cell),
            Unit::Metre.format_to(wavelength / 10.0, 1)
        )
    })
}

fn too_fast(edge: f64) -> String {
    let (band, edge) = (Unit::Hertz.format_to(band_of_edge(edge) / TAU, 1), Unit::Second.format_to(edge, 1));
    format!(
        "edges of about {edge} reach a board or a line, and ringing up to {band} is not all followed, so peaks may be off; \
         slow those edges, add the capacitance of the die, or check a short run with `--engine direct`"
    )
}

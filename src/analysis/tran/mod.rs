//! The response in time.
//!
//! The planner chooses how the boards are stepped, for the fastest edge that the sources have. The run
//! measures the edges that really reach them, and is made again if those were too fast for its method.

mod accuracy;
mod attach;
mod bandwidth;
mod branches;
mod drive;
pub mod field;
mod lines;
mod march;
mod modal;
mod mode_accuracy;
mod netting;
mod recorder;
mod reduce;
mod sources;
mod start;
mod stepper;
pub(super) mod timing;

use super::plan::Forecast;
use super::plan::transient::{Evidence, Job, Plan, TransientMethod};
use super::{Context, Engine, Path, SimulationError, Work};
use crate::circuit::equations::Equations;
use crate::circuit::nonlinear::Devices;
use crate::circuit::{BoardId, Circuit, Probe};
use crate::results::Unit;
use crate::solver::real::Wanted;
use accuracy::Accuracy;
use attach::Boards;
use bandwidth::BandMonitor;
use drive::Drive;
use lines::Lines;
use march::March;
use recorder::{Readings, Recorder};
use sources::Sources;
use start::{Balance, Origin};
use stepper::Stepper;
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
    pub work: Work,
}

/// The equations of one attempt at a transient, and what is tied to their numbering.
struct System {
    equations: Equations,
    devices: Devices,
    origin: Origin,
    readings: Readings,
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
        let origin = Origin::find(circuit, &equations, &mut devices, transient.start, context)?;
        let (start, signals) = (transient.start, recording.probes.len());
        let job = Job {
            circuit,
            equations: &equations,
            devices: &devices,
            timing: &timing,
            start,
            signals,
            mapped: &mapped,
            evidence,
        };
        let plan = Plan::new(&job, context);
        if evidence != Evidence::None {
            plan.iter().for_each(|plan| {
                Forecast::of_transient(plan)
                    .announce("the transient must be run again, and", context.progress)
            });
        }
        let mut system =
            System { readings: Readings::new(&equations, &recording), equations, devices, origin };
        let boards = plan.as_ref().map_or(Ok(Some(Boards::default())), |plan| {
            system.attach_boards(circuit, plan, &timing, context)
        })?;
        let Some(boards) = boards else {
            evidence = Evidence::NoMacromodel;
            continue;
        };
        let (mut result, faster_edge) = system.step(circuit, boards, timing, &mut recording, context)?;
        super::macromodel::debug!("stepped; faster edge {faster_edge:?}");
        attempts += 1;
        let is_widest = plan.as_ref().is_some_and(|plan| {
            plan.choice.method == TransientMethod::Macromodel
                && plan.is_narrow
                && evidence == Evidence::MeasuredEdge
        });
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
    let job = Job {
        circuit,
        equations: &equations,
        devices: &devices,
        timing: &timing,
        start,
        signals,
        mapped: &[],
        evidence,
    };
    Plan::new(&job, context).as_ref().map(Forecast::of_transient)
}

fn too_fast(edge: f64) -> String {
    let (band, edge) = (
        Unit::Hertz.format_to(band_of_edge(edge) / std::f64::consts::TAU, 1),
        Unit::Second.format_to(edge, 1),
    );
    format!(
        "edges of about {edge} reach a board or a line, and ringing up to {band} is not all followed, so peaks may be off; \
         slow those edges, add the capacitance of the die, or check a short run with `--engine direct`"
    )
}

impl System {
    /// Runs from start to stop. Also returns the fastest edge that was too fast for the methods used.
    fn step(
        self,
        circuit: &Circuit,
        boards: Boards,
        timing: Timing,
        recording: &mut Recording,
        context: &Context,
    ) -> Result<(TranResult, Option<f64>), SimulationError> {
        let Self { mut equations, devices, mut origin, readings } = self;
        let Boards { mut fields, companion, surfaces, monitor, mut work } = boards;
        work.warnings.append(&mut origin.warnings);
        origin.stamp_capacitors(&mut equations, &devices);
        let is_watched = |board| recording.watchers.iter().any(|watcher| Some(watcher.board()) == board);
        fields.iter_mut().filter(|field| is_watched(field.board)).for_each(field::Coupled::keep_surface);
        if context.options.engine != Engine::General {
            let read: Vec<_> = readings.all().collect();
            fields.extend(netting::gather(&mut equations, &origin.x, &read, &timing));
        }
        fields.iter().for_each(|field| work.absorb(field.work()));
        let (lines, line_monitor) = Lines::new(&mut equations, &origin.x, &timing);
        // Only a device or a start out of balance can put a faster edge on a line than the sources do.
        let starts_at_rest = matches!(&origin.balance, Balance::Steady { clamps, .. } if clamps.is_empty());
        let line_monitor = line_monitor.filter(|_| !(devices.is_empty() && starts_at_rest));
        let sources = Sources::new(circuit, &equations, &timing);
        let accuracy = Accuracy::new(&equations, &sources, &work.paths, context.options);
        let mut drive = Drive { sources, lines, fields };
        let mut stepper =
            Stepper::new(&equations, devices, origin, companion, &mut drive, &timing, context.options)
                .map_err(|stuck| {
                    super::topology::explain(circuit, &equations, stuck, "at the start of the transient")
                })?;
        let reads_a_current =
            recording.probes.iter().chain(recording.measured).any(|probe| matches!(probe, Probe::Current(_)));
        if stepper.is_linear() && !reads_a_current && monitor.is_none() {
            stepper.newton.wanted = Wanted::NoSourceCurrents;
        }

        let recorder = Recorder::new(readings, &timing, recording, surfaces);
        let mut march = March::new(circuit, &equations, timing, stepper, drive, accuracy, recorder);
        march.monitors.extend(monitor.into_iter().chain(line_monitor));
        let failure = match march.run(context) {
            Err(SimulationError::Cancelled) => return Err(SimulationError::Cancelled),
            outcome => outcome.err(),
        };
        if work.paths.is_empty() {
            work.paths.push(Path::General);
        }
        let faster_edge = march.monitors.iter().filter_map(BandMonitor::faster_edge).reduce(f64::min);
        let rows = march.finish(&mut work);
        Ok((TranResult { rows, failure, work }, faster_edge))
    }
}

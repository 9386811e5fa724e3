//! The response in time.

mod accuracy;
mod branches;
mod drive;
pub mod field;
mod lines;
mod march;
mod netting;
mod recorder;
mod route;
mod slow;
mod sources;
mod start;
mod stepper;
mod timing;

use super::{Context, Engine, Path, SimulationError, Work};
use crate::circuit::{BoardId, Circuit, Probe};
use crate::solver::real::Wanted;
use accuracy::Accuracy;
use drive::Drive;
use lines::Lines;
use march::March;
use recorder::Recorder;
pub(super) use slow::may_be_slow;
use sources::Sources;
use start::Origin;
use stepper::Stepper;
use timing::Timing;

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
}

/// Hears a time and the values of some probes then.
pub type Listener<'a> = &'a mut (dyn FnMut(f64, &[f64]) + Send);

/// What to keep of a transient.
#[derive(Default)]
pub struct Recording<'a> {
    /// Kept at the rows.
    pub probes: &'a [Probe],
    /// Told to `listener` at every step and row from time zero, so that a measure misses nothing.
    pub measured: &'a [Probe],
    pub listener: Option<Listener<'a>>,
    pub watchers: Vec<&'a mut dyn SurfaceWatcher>,
}

#[derive(Clone, Debug)]
pub struct TranResult {
    pub rows: Waveforms,
    /// Why the run stopped early, if it did; the rows hold what came before.
    pub failure: Option<SimulationError>,
    pub work: Work,
}

pub fn run(
    circuit: &Circuit,
    transient: &Transient,
    recording: Recording,
    context: &Context,
) -> Result<TranResult, SimulationError> {
    let probes = recording.probes.iter().chain(recording.measured).copied();
    let (mut equations, mut devices) = super::checked_equations(circuit, probes)?;
    let timing = Timing::new(circuit, transient, &devices)?;
    let mut origin = Origin::find(circuit, &equations, &mut devices, transient.start, context)?;
    let mut work = Work { warnings: std::mem::take(&mut origin.warnings), ..Work::default() };

    let (mut fields, surfaces) = route::attach_boards(circuit, &mut equations, &timing, context, &mut work)?;
    origin.stamp_capacitors(&mut equations, &devices);
    let is_watched = |board| recording.watchers.iter().any(|watcher| Some(watcher.board()) == board);
    fields.iter_mut().filter(|field| is_watched(field.board)).for_each(field::Coupled::keep_surface);
    if context.options.engine != Engine::General {
        let read = [equations.readings(recording.probes), equations.readings(recording.measured)].concat();
        fields.extend(netting::gather(&mut equations, &origin.x, &read, &timing));
    }
    fields.iter().for_each(|field| work.absorb(field.work()));
    let lines = Lines::new(&mut equations, &origin.x, &timing);
    let sources = Sources::new(circuit, &equations, &timing);
    let accuracy = Accuracy::new(&equations, &sources, &work.paths, context.options);
    let mut drive = Drive { sources, lines, fields };
    let mut stepper = Stepper::new(&equations, devices, origin, &mut drive, &timing, context.options)
        .map_err(|stuck| {
            super::topology::explain(circuit, &equations, stuck, "at the start of the transient")
        })?;
    let reads_a_current =
        recording.probes.iter().chain(recording.measured).any(|probe| matches!(probe, Probe::Current(_)));
    if stepper.is_linear() && !reads_a_current {
        stepper.newton.wanted = Wanted::NoSourceCurrents;
    }

    let recorder = Recorder::new(&equations, &timing, recording, surfaces);
    let mut march = March::new(circuit, &equations, timing, stepper, drive, accuracy, recorder);
    let failure = match march.run(context) {
        Err(SimulationError::Cancelled) => return Err(SimulationError::Cancelled),
        outcome => outcome.err(),
    };
    if work.paths.is_empty() {
        work.paths.push(Path::General);
    }
    let rows = march.finish(&mut work);
    Ok(TranResult { rows, failure, work })
}

//! The response in time.

use super::{Context, SimulationError, Work};
use crate::circuit::{BoardId, Circuit, Probe};

/// Where a transient starts from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Start {
    #[default]
    OperatingPoint,
    /// SPICE's `uic`.
    InitialConditions,
}

/// Rows are at the multiples of `step` from `first_row` to `stop`, and at `stop`.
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

    /// How far each of the mesh's cells is from its starting voltage. Called about once a row.
    fn observe(&mut self, time: f64, cells: &[f64]);
}

/// What to keep of a transient.
#[derive(Default)]
pub struct Recording<'a> {
    /// Kept at the rows.
    pub probes: &'a [Probe],
    /// Kept at every step taken as well, so that a measure misses nothing between rows.
    pub measured: &'a [Probe],
    pub watchers: Vec<&'a mut dyn SurfaceWatcher>,
}

#[derive(Clone, Debug)]
pub struct TranResult {
    pub rows: Waveforms,
    pub measured: Waveforms,
    /// Why the run stopped early, if it did; the waveforms hold what came before.
    pub failure: Option<SimulationError>,
    pub work: Work,
}

pub fn run(
    _circuit: &Circuit,
    _transient: &Transient,
    _recording: Recording,
    _context: &Context,
) -> Result<TranResult, SimulationError> {
    todo!()
}

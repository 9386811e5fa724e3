//! Operating points over the values of one or two sources.

use super::{Context, SimulationError, Work};
use crate::circuit::{Circuit, ElementId, Probe};

/// The values of one independent source.
#[derive(Clone, Debug)]
pub struct SourceSweep {
    pub source: ElementId,
    pub values: Vec<f64>,
}

#[derive(Clone, Debug)]
pub struct DcSweep {
    pub inner: SourceSweep,
    pub outer: Option<SourceSweep>,
}

#[derive(Clone, Debug)]
pub struct DcResult {
    /// One for each probe; the inner source changes fastest.
    pub columns: Vec<Vec<f64>>,
    pub work: Work,
}

pub fn run(
    _circuit: &Circuit,
    _sweep: &DcSweep,
    _probes: &[Probe],
    _context: &Context,
) -> Result<DcResult, SimulationError> {
    todo!()
}

//! The operating point.

use super::{Context, SimulationError, Work};
use crate::circuit::{Circuit, Probe};

#[derive(Clone, Debug)]
pub struct OpResult {
    /// One for each probe.
    pub values: Vec<f64>,
    pub work: Work,
}

pub fn run(_circuit: &Circuit, _probes: &[Probe], _context: &Context) -> Result<OpResult, SimulationError> {
    todo!()
}

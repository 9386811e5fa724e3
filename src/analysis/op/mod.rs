//! The operating point.

mod search;
mod statics;

pub(super) use search::{Bias, Levels};

use super::{Context, SimulationError, SolverStats};
use crate::circuit::{Circuit, Probe};

#[derive(Clone, Debug)]
pub struct OpResult {
    /// One for each probe.
    pub values: Vec<f64>,
    pub work: SolverStats,
}

pub fn run(circuit: &Circuit, probes: &[Probe], context: &Context) -> Result<OpResult, SimulationError> {
    let (equations, mut devices) = super::checked_equations(circuit, probes.iter().copied())?;
    let readings = equations.readings(probes);
    let levels = Levels::steady(circuit, &equations);
    let mut bias = Bias::new(circuit, equations, &mut devices, &[], &levels, context.options)?;
    bias.find(&mut devices, &levels, "at the operating point")?;
    Ok(OpResult { values: readings.iter().map(|reading| reading.read(&bias.x)).collect(), work: bias.work() })
}

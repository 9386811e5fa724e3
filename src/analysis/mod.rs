//! Operating point, sweeps, transients and what is read from them.

pub mod ac;
pub mod boards;
mod context;
pub mod dc;
mod embedding;
mod error;
mod matrices;
pub mod measure;
mod newton;
pub mod op;
pub mod periodic;
pub mod surfaces;
mod topology;
pub mod tran;

pub use context::{Context, Engine, Options, Progress};
pub use error::SimulationError;

use crate::circuit::equations::Equations;
use crate::circuit::nonlinear::Devices;
use crate::circuit::{Circuit, Probe};
pub use crate::results::{Path, Work};

/// One analysis that a deck asks for.
#[derive(Clone, Debug)]
pub enum Analysis {
    Op,
    Dc(dc::DcSweep),
    Ac(ac::AcSweep),
    Tran(tran::Transient),
    Periodic(periodic::Periodic),
}

/// Refuses a circuit whose wiring makes it singular, without solving anything.
pub fn check(circuit: &Circuit) -> Result<(), SimulationError> {
    checked_equations(circuit, []).map(drop)
}

fn checked_equations(
    circuit: &Circuit,
    probes: impl IntoIterator<Item = Probe>,
) -> Result<(Equations, Devices), SimulationError> {
    let (equations, devices) = circuit.equations(probes);
    topology::check(circuit, &equations)?;
    Ok((equations, devices))
}

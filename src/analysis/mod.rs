//! Operating point, sweeps, transients and what is read from them.

pub mod ac;
pub mod boards;
mod cache;
mod context;
pub mod dc;
mod embedding;
mod error;
mod macromodel;
mod matrices;
pub mod measure;
mod newton;
pub mod op;
pub mod periodic;
pub mod plan;
pub mod surfaces;
mod topology;
pub mod tran;

pub use cache::{Cache, Store};
pub use context::{Context, Engine, Options, Progress, Silent};
pub use error::SimulationError;
pub use plan::MemoryEstimate;

use crate::circuit::mna::MnaSystem;
use crate::circuit::nonlinear::Devices;
use crate::circuit::{Circuit, Probe};
pub use crate::results::{MethodUsed, SolverStats};

/// A faster edge, such as the `1p` that stands for a jump, sizes a board's cells as this one does.
const MIN_BOARD_EDGE: f64 = 25e-12;

/// One analysis that a deck asks for.
#[derive(Clone, Debug)]
pub enum Analysis {
    Op,
    Dc(dc::DcSweep),
    Ac(ac::AcSweep),
    Tran(tran::Transient),
    Periodic(periodic::Periodic),
}

impl Analysis {
    /// The top of a sweep, or the knee of the sources' fastest edge.
    pub fn highest_hertz(&self, circuit: &Circuit) -> Option<f64> {
        let knee = |shortest: f64| circuit.fastest_edge().map(|edge| 0.5 / edge.max(shortest));
        match self {
            Self::Op | Self::Dc(_) => None,
            Self::Ac(sweep) => sweep.hertz.last().copied().filter(|&hertz| hertz > 0.0),
            Self::Tran(_) => knee(MIN_BOARD_EDGE),
            Self::Periodic(periodic) => {
                let (period, harmonics) = periodic.resolve(circuit).ok()?;
                knee(0.5 * period / harmonics as f64)
            }
        }
    }

    /// The method that it will take for its boards, when this many signals are read. Nothing is solved.
    pub fn forecast(&self, circuit: &Circuit, signals: usize, context: &Context) -> Vec<plan::Forecast> {
        match self {
            _ if circuit.boards.is_empty() => Vec::new(),
            Self::Tran(transient) => {
                tran::forecast(circuit, transient, signals, context).into_iter().collect()
            }
            Self::Ac(sweep) => ac::forecast(circuit, &sweep.hertz, context),
            Self::Periodic(periodic) => periodic
                .frequencies(circuit)
                .map_or(Vec::new(), |hertz| ac::forecast(circuit, &hertz[1..], context)),
            Self::Op | Self::Dc(_) => Vec::new(),
        }
    }
}

/// Refuses a circuit whose wiring makes it singular, without solving anything.
pub fn check(circuit: &Circuit) -> Result<(), SimulationError> {
    checked_equations(circuit, []).map(drop)
}

fn checked_equations(
    circuit: &Circuit,
    probes: impl IntoIterator<Item = Probe>,
) -> Result<(MnaSystem, Devices), SimulationError> {
    let (equations, devices) = circuit.equations(probes);
    topology::check(circuit, &equations)?;
    Ok((equations, devices))
}

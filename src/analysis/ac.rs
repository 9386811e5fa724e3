//! The small-signal response, and the impedance between ports.

use num_complex::Complex64;

use super::{Context, SimulationError, Work};
use crate::circuit::{Circuit, Probe};

#[derive(Clone, Debug)]
pub struct AcSweep {
    /// Rising, from zero or above.
    pub hertz: Vec<f64>,
}

#[derive(Clone, Debug)]
pub struct AcResult {
    /// For each probe, its response to the sources' AC values at each frequency.
    pub columns: Vec<Vec<Complex64>>,
    /// For each frequency, the row-major matrix `z(a,b)` of the circuit's ports.
    pub impedances: Vec<Vec<Complex64>>,
    pub work: Work,
}

pub fn run(
    _circuit: &Circuit,
    _sweep: &AcSweep,
    _probes: &[Probe],
    _context: &Context,
) -> Result<AcResult, SimulationError> {
    todo!()
}

//! An expression of voltages, currents and time, with its slopes.

use super::Probe;

#[derive(Clone, Debug)]
pub struct Formula {}

impl Formula {
    /// The quantities that it reads, each once.
    pub fn inputs(&self) -> &[Probe] {
        todo!()
    }

    /// The value at `inputs`, with its derivative by each one written to `slopes`.
    /// Allocates nothing, and stays finite wherever a Newton iterate may reasonably stray.
    pub fn evaluate(&self, _inputs: &[f64], _time: f64, _slopes: &mut [f64]) -> f64 {
        todo!()
    }
}

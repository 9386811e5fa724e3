//! Everything that drives the lumped circuit with values known ahead of a step.

use super::fdtd::FdtdBoard;
use super::lines::Lines;
use super::sources::Sources;

pub struct Drive<'a> {
    pub sources: Sources<'a>,
    pub lines: Lines,
    pub grids: Vec<FdtdBoard>,
}

impl Drive<'_> {
    /// Adds the right-hand side at `time`, within the step being taken.
    pub fn load(&mut self, time: f64, b: &mut [f64]) {
        self.sources.load(time, b);
        self.lines.load(time, b);
        self.grids.iter().for_each(|grid| grid.load(time, b));
    }

    /// The next time at which a board needs the circuit's solution.
    pub fn next_sample(&self) -> Option<f64> {
        self.grids.iter().map(FdtdBoard::next_sample).reduce(f64::min)
    }

    /// Takes in the solution `x` at the end of a step. Returns whether a source has a breakpoint there.
    pub fn accept(&mut self, time: f64, x: &[f64], min_break: f64) -> bool {
        self.lines.accept(time, x);
        self.grids
            .iter_mut()
            .filter(|grid| grid.next_sample() <= time + min_break)
            .for_each(|grid| grid.exchange(x));
        self.sources.pass(time)
    }
}

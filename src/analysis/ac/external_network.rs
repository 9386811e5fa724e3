//! The multiport equivalent of the circuit outside one board.
//!
//! If the board were one ohm and a source `e` at each tap, the circuit would send the currents
//! `i = R e + i₀`. In truth `e = v − i`, and a tap's row of the board's matrix gives `−v`. So that
//! row gives way to
//!
//! ```text
//! i + R (i + A x) = i₀
//! ```
//!
//! which holds for any circuit: an open, a short, or an ideal source.

use std::ops::Range;

use num_complex::Complex64;

use super::small_signal::{Point, Points, SmallSignal};
use super::{Input, Linearised, unit};
use crate::analysis::{Context, SimulationError};
use crate::circuit::mna::{Difference, Unknown};
use crate::circuit::{BoardId, Circuit};
use crate::solver::dense::Matrix;

/// The circuit with each tap of one board replaced by one ohm, so that it always has an answer.
pub struct ExternalNetwork<'a> {
    system: SmallSignal<'a>,
    /// The current of each of the mesh's taps; ground for one that nothing is connected to.
    currents: Vec<Difference>,
    /// One volt in series with each tap, and then the inputs.
    drives: Vec<Input>,
}

/// The circuit at one frequency: `R`, then `i₀` for each input.
pub struct Load {
    currents: Matrix<Complex64>,
}

impl<'a> ExternalNetwork<'a> {
    /// About its operating point. The inputs are one ampere into each port, and last the AC sources.
    pub fn new(circuit: &'a Circuit, board: BoardId, context: &Context) -> Result<Self, SimulationError> {
        let Linearised { mut equations, devices, sources, ports, .. } =
            Linearised::new(circuit, &[], context)?;
        let mut currents = vec![Unknown::GROUND.alone(); circuit.boards[board.0].mesh.taps.len()];
        for tap in equations.taps.extract_if(.., |tap| tap.board == board) {
            equations.g.add(tap.current, tap.current, -1.0);
            currents[tap.tap.0] = tap.current.alone();
        }
        Ok(Self {
            system: SmallSignal::new(circuit, equations, devices, Points::Any, context)?,
            drives: currents.iter().chain(&ports).copied().map(unit).chain([sources]).collect(),
            currents,
        })
    }

    pub fn at(&self, s: Complex64) -> Result<Load, SimulationError> {
        let mut solver = self.system.solver();
        self.system.factor(Point { index: 0, s }, &mut solver)?;
        Ok(Load { currents: solver.respond(&self.drives, &self.currents) })
    }
}

impl Load {
    pub fn inputs(&self) -> usize {
        self.currents.columns() - self.taps()
    }

    /// Connects the circuit to a board's matrix, whose taps' rows start at `first`.
    pub fn close(&self, mut matrix: Matrix<Complex64>, first: usize) -> Matrix<Complex64> {
        let (taps, size) = (self.taps(), matrix.columns());
        let mut rows = matrix.block(first..first + taps, 0..size);
        (0..taps).for_each(|tap| rows[(tap, first + tap)] += 1.0);
        let mut rows = self.currents.block(0..taps, 0..taps).times(&rows);
        (0..taps).for_each(|tap| rows[(tap, first + tap)] += 1.0);
        matrix.values_mut()[first * size..][..taps * size].copy_from_slice(rows.values());
        matrix
    }

    /// The unknowns of a board's border, in a column for each of some inputs.
    pub fn drive(
        &self,
        schur_complement: Matrix<Complex64>,
        inputs: Range<usize>,
    ) -> Option<Matrix<Complex64>> {
        let taps = self.taps();
        let mut sent = self.currents.block(0..taps, taps + inputs.start..taps + inputs.end).into_values();
        sent.resize(schur_complement.rows() * inputs.len(), Complex64::ZERO);
        let right = Matrix::new(schur_complement.rows(), inputs.len(), sent);
        self.close(schur_complement, 0).solve(&right)
    }

    /// The inverse of a board's loaded matrix, on its border.
    pub fn border_inverse(&self, schur_complement: Matrix<Complex64>) -> Option<Matrix<Complex64>> {
        let (taps, mut right) = (self.taps(), Matrix::identity(schur_complement.rows()));
        (0..taps).for_each(|tap| right.row_mut(tap)[..taps].copy_from_slice(&self.currents.row(tap)[..taps]));
        self.close(schur_complement, 0).solve(&right)
    }

    fn taps(&self) -> usize {
        self.currents.rows()
    }
}

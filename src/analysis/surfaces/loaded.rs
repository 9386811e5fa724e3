//! A board with the rest of the circuit on its taps.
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

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::Task;
use crate::analysis::SimulationError;
use crate::analysis::ac::Surroundings;
use crate::analysis::boards::{Coordinates, unsolvable};
use crate::board::Board;
use crate::solver::dense::Matrix;
use crate::solver::reduce::{Family, Network};
use crate::solver::symmetric::Factors;

pub struct Loaded<'a> {
    pub board: &'a Board,
    pub network: Network,
    surroundings: Surroundings<'a>,
}

/// The circuit at one frequency: `R`, then `i₀` for each port and for the AC sources.
pub struct Load {
    currents: Matrix<Complex64>,
}

pub fn on_axis(hertz: f64) -> Complex64 {
    Complex64::new(0.0, TAU * hertz)
}

impl<'a> Loaded<'a> {
    /// `extra` joins the board's families, as the last.
    pub fn new(
        task: &'a Task,
        coordinates: &Coordinates,
        extra: Option<Family>,
    ) -> Result<Self, SimulationError> {
        let board = task.board();
        let mut families = coordinates.families(board.mesh.propagation);
        families.extend(extra);
        let surroundings = Surroundings::new(task.circuit, task.request.board, task.context)?;
        Ok(Self { board, network: coordinates.network(families)?, surroundings })
    }

    pub fn load(&self, s: Complex64) -> Result<Load, SimulationError> {
        Ok(Load { currents: self.surroundings.at(s)? })
    }

    pub fn factor(&self, s: Complex64) -> Result<Factors<'_, Complex64>, SimulationError> {
        self.network.factor_soundly(s).ok_or_else(|| unsolvable(self.board, s))
    }

    /// The border's unknowns for one ampere into `port`, or else for the AC sources.
    pub fn drive(
        &self,
        s: Complex64,
        complement: Matrix<Complex64>,
        port: Option<usize>,
    ) -> Result<Matrix<Complex64>, SimulationError> {
        let load = self.load(s)?;
        let (taps, last) = (load.currents.rows(), load.currents.columns() - 1);
        let column = port.map_or(last, |port| taps + port);
        let sent = |row, _| if row < taps { load.currents[(row, column)] } else { Complex64::ZERO };
        let right = Matrix::from_fn(complement.rows(), 1, sent);
        load.close(complement, 0).solve(&right).ok_or_else(|| unsolvable(self.board, s))
    }

    /// The inverse of the loaded matrix, on the border.
    pub fn border_inverse(
        &self,
        s: Complex64,
        complement: Matrix<Complex64>,
    ) -> Result<Matrix<Complex64>, SimulationError> {
        let load = self.load(s)?;
        let (taps, mut right) = (load.currents.rows(), Matrix::identity(complement.rows()));
        (0..taps).for_each(|tap| right.row_mut(tap)[..taps].copy_from_slice(&load.currents.row(tap)[..taps]));
        load.close(complement, 0).solve(&right).ok_or_else(|| unsolvable(self.board, s))
    }
}

impl Load {
    /// Connects the circuit to a board's matrix, whose taps' rows start at `first`.
    pub fn close(&self, mut matrix: Matrix<Complex64>, first: usize) -> Matrix<Complex64> {
        let (taps, size) = (self.currents.rows(), matrix.columns());
        let mut rows = matrix.block(first..first + taps, 0..size);
        (0..taps).for_each(|tap| rows[(tap, first + tap)] += 1.0);
        let mut rows = self.currents.block(0..taps, 0..taps).times(&rows);
        (0..taps).for_each(|tap| rows[(tap, first + tap)] += 1.0);
        matrix.values_mut()[first * size..][..taps * size].copy_from_slice(rows.values());
        matrix
    }
}

//! A board with the rest of the circuit on its taps.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::Task;
use crate::analysis::SimulationError;
use crate::analysis::ac::{ExternalNetwork, Load};
use crate::analysis::boards::{DcSplitting, unsolvable};
use crate::board::Board;
use crate::solver::dense::Matrix;
use crate::solver::mor::{AffineSystem, AffineTerm};
use crate::solver::multifrontal::Factors;

pub struct Loaded<'a> {
    pub board: &'a Board,
    pub network: AffineSystem,
    external_network: ExternalNetwork<'a>,
}

pub fn on_axis(hertz: f64) -> Complex64 {
    Complex64::new(0.0, TAU * hertz)
}

impl<'a> Loaded<'a> {
    /// `extra` joins the board's families, as the last.
    pub fn new(
        task: &'a Task,
        splitting: &DcSplitting,
        extra: Option<AffineTerm>,
    ) -> Result<Self, SimulationError> {
        let board = task.board();
        let mut affine_terms = splitting.affine_terms(board.mesh.propagation);
        affine_terms.extend(extra);
        let external_network = ExternalNetwork::new(task.circuit, task.request.board, task.context)?;
        Ok(Self { board, network: splitting.network(affine_terms)?, external_network })
    }

    pub fn load(&self, s: Complex64) -> Result<Load, SimulationError> {
        self.external_network.at(s)
    }

    pub fn factor(&self, s: Complex64) -> Result<Factors<'_, Complex64>, SimulationError> {
        self.network.factor_checked(s).ok_or_else(|| unsolvable(self.board, s))
    }

    /// The border's unknowns for one ampere into `port`, or else for the AC sources.
    pub fn drive(
        &self,
        s: Complex64,
        schur_complement: Matrix<Complex64>,
        port: Option<usize>,
    ) -> Result<Matrix<Complex64>, SimulationError> {
        let load = self.load(s)?;
        let input = port.unwrap_or(load.inputs() - 1);
        load.drive(schur_complement, input..input + 1).ok_or_else(|| unsolvable(self.board, s))
    }

    /// The inverse of the loaded matrix, on the border.
    pub fn border_inverse(
        &self,
        s: Complex64,
        schur_complement: Matrix<Complex64>,
    ) -> Result<Matrix<Complex64>, SimulationError> {
        self.load(s)?.border_inverse(schur_complement).ok_or_else(|| unsolvable(self.board, s))
    }
}

//! A second Galerkin projection, on snapshots at a few of a run of close frequencies.
//!
//! Solutions at close frequencies lie in a small subspace of the model's basis, which the snapshots span.
//! The residual probes are projected too, so a local model's answer is judged as strictly as its parent's.

use num_complex::Complex64;

use super::projection::{Projection, Solution};
use super::system::Coefficients;
use crate::solver::dense::{Matrix, orthonormal_rows};

/// The share of a solution's length that a local model may miss.
const MISSED: f64 = 1e-8;
/// A local model that is not this many times smaller than its model saves nothing.
const MIN_SHRINKING: f64 = 1.4;

pub(super) struct LocalModel {
    projection: Projection,
    /// A row for each of its columns, over the model's.
    mixes: Matrix<f64>,
}

impl LocalModel {
    /// `None` if it would not pay.
    pub fn new<'a>(whole: &Projection, solutions: impl Iterator<Item = &'a Solution>) -> Option<Self> {
        let (kept, size, mut parts) = (whole.kept(), whole.size(), Vec::new());
        for solution in solutions {
            let weights = solution.weights.block(kept..size, 0..solution.weights.columns());
            for (side, power) in weights.column_powers().into_iter().enumerate().filter(|side| side.1 > 0.0) {
                let unit: Vec<_> = weights.column(side).iter().map(|weight| weight / power.sqrt()).collect();
                parts.extend(unit.iter().map(|weight| weight.re).chain(unit.iter().map(|weight| weight.im)));
            }
        }
        let basis_vectors = size - kept;
        let span = orthonormal_rows(
            Matrix::new(parts.len().checked_div(basis_vectors)?, basis_vectors, parts),
            MISSED,
        );
        let mixes = Matrix::from_fn(kept + span.rows(), size, |row, column| match row.min(column) < kept {
            true => f64::from(row == column),
            false => span[(row - kept, column - kept)],
        });

        let pays = MIN_SHRINKING * (mixes.rows() as f64) < size as f64;
        pays.then(|| Self { projection: whole.narrowed(&mixes), mixes })
    }

    /// With weights on the whole model's basis.
    pub fn solve(&self, coefficients: &Coefficients<Complex64>) -> Option<Solution> {
        let solution = self.projection.solve(coefficients)?;
        Some(Solution { weights: self.mixes.transposed_times_complex(&solution.weights), ..solution })
    }
}

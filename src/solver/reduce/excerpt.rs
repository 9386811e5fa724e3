//! A model of a model, for a run of close frequencies.
//!
//! Their solutions mix only a few of a model's patterns, and the solutions at some of them span those.
//! The witnesses are carried along, so an excerpt's answer is judged as strictly as the model's own.

use num_complex::Complex64;

use super::network::Laws;
use super::projection::{Projection, Solution};
use crate::solver::dense::{Matrix, orthonormal_rows};

/// The share of a solution's length that an excerpt may miss.
const MISSED: f64 = 1e-8;
/// An excerpt that is not this many times smaller than its model saves nothing.
const LEAST_SHRINKING: f64 = 1.4;

pub(super) struct Excerpt {
    projection: Projection,
    /// A row for each of its columns, over the model's.
    mixes: Matrix<f64>,
}

impl Excerpt {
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
        let patterns = size - kept;
        let span = orthonormal_rows(Matrix::new(parts.len().checked_div(patterns)?, patterns, parts), MISSED);
        let mixes = Matrix::from_fn(kept + span.rows(), size, |row, column| match row.min(column) < kept {
            true => f64::from(row == column),
            false => span[(row - kept, column - kept)],
        });

        let pays = LEAST_SHRINKING * (mixes.rows() as f64) < size as f64;
        pays.then(|| Self { projection: whole.narrowed(&mixes), mixes })
    }

    /// With weights on the whole model's basis.
    pub fn solve(&self, laws: &Laws<Complex64>) -> Option<Solution> {
        let solution = self.projection.solve(laws)?;
        Some(Solution { weights: self.mixes.transposed_times_complex(&solution.weights), ..solution })
    }
}

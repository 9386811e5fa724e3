//! A short shadow of a tall basis, in which lengths and angles are nearly the same.
//!
//! A basis need not be orthonormal, only far from singular. Making its shadow orthonormal does that, and
//! takes one product with the tall basis where Gram and Schmidt take four.

use std::f64::consts::FRAC_1_SQRT_2;

use crate::solver::dense::{Matrix, add_product, add_scaled};
use crate::solver::vectorised;

/// With this many rows for each pattern, no length changes by much more than a half.
const ROWS_A_PATTERN: usize = 4;
const FEWEST_ROWS: usize = 1024;
/// Each round of taking the patterns out of a vector leaves of them the share by which they are askew.
const ROUNDS: usize = 3;

pub(super) struct Sketch {
    /// For each unknown, the two rows that it is added to, with their weights.
    targets: Vec<[(u32, f64); 2]>,
    /// The shadow of each pattern, as a row.
    patterns: Matrix<f64>,
}

impl Sketch {
    pub fn new(unknowns: usize, most_patterns: usize) -> Self {
        let half = FEWEST_ROWS.max(ROWS_A_PATTERN * most_patterns) / 2;
        if unknowns <= 4 * half {
            let targets = (0..unknowns as u32).map(|unknown| [(unknown, 0.5); 2]).collect();
            return Self { targets, patterns: Matrix::zeros(0, unknowns) };
        }
        let mut random = fastrand::Rng::with_seed(2);
        let mut target = |first: usize| {
            (
                (first + random.usize(..half)) as u32,
                if random.bool() { FRAC_1_SQRT_2 } else { -FRAC_1_SQRT_2 },
            )
        };
        let targets = (0..unknowns).map(|_| [target(0), target(half)]).collect();
        Self { targets, patterns: Matrix::zeros(0, 2 * half) }
    }

    /// The shadow of each column.
    pub fn of(&self, vectors: &Matrix<f64>) -> Matrix<f64> {
        let mut shadows = Matrix::zeros(self.patterns.columns(), vectors.columns());
        vectorised(
            #[inline(always)]
            || {
                for (unknown, targets) in self.targets.iter().enumerate() {
                    for &(row, weight) in targets {
                        add_scaled(shadows.row_mut(row as usize), weight, vectors.row(unknown));
                    }
                }
            },
        );
        shadows
    }

    /// How much of each pattern there is in each column of `shadows`.
    pub fn overlaps(&self, mut shadows: Matrix<f64>) -> Matrix<f64> {
        let mut overlaps = Matrix::zeros(self.patterns.rows(), shadows.columns());
        for _ in 0..ROUNDS {
            let left = self.patterns.times(&shadows);
            add_product(shadows.view_mut(), -1.0, self.patterns.view().transpose(), left.view());
            overlaps.add_scaled(1.0, &left);
        }
        overlaps
    }

    /// How far `shadows` are from being orthonormal, among themselves and to the patterns.
    pub fn skew(&self, shadows: &Matrix<f64>) -> f64 {
        let mut gram = shadows.transposed_times(shadows);
        gram.add_scaled(-1.0, &Matrix::identity(gram.rows()));
        let overlaps = self.patterns.times(shadows);
        gram.values().iter().chain(overlaps.values()).map(|value| value * value).sum::<f64>().sqrt()
    }

    pub fn append(&mut self, shadows: &Matrix<f64>) {
        let rows = self.patterns.rows() + shadows.columns();
        let mut values = std::mem::take(&mut self.patterns).into_values();
        values.extend_from_slice(shadows.transposed().values());
        self.patterns = Matrix::new(rows, shadows.rows(), values);
    }
}

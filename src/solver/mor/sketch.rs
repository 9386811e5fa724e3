//! Randomised Gram-Schmidt with a sparse sign sketch: a few random sums of a tall basis's rows, which nearly keep lengths and angles.
//!
//! A basis need not be orthonormal, only well conditioned. Making its sketch orthonormal does that, and
//! takes one product with the tall basis where reorthogonalised Gram-Schmidt takes four.
//!
//! O. Balabanov and L. Grigori, "Randomized Gram-Schmidt process with application to GMRES", 2022.

use std::f64::consts::FRAC_1_SQRT_2;

use crate::solver::dense::{Matrix, add_product, add_scaled};
use crate::solver::vectorised;

/// With this many rows for each basis vector, no length changes by much more than a half.
const ROWS_A_PATTERN: usize = 4;
const MIN_ROWS: usize = 1024;
/// Each round of orthogonalisation leaves an error in proportion to the basis's own loss of orthogonality.
const ROUNDS: usize = 3;

pub(super) struct Sketch {
    /// For each unknown, the two rows that it is added to, with their weights.
    targets: Vec<[(u32, f64); 2]>,
    /// The sketch of each basis vector, as a row.
    basis_vectors: Matrix<f64>,
}

impl Sketch {
    pub fn new(unknowns: usize, max_order: usize) -> Self {
        let half = MIN_ROWS.max(ROWS_A_PATTERN * max_order) / 2;
        if unknowns <= 4 * half {
            let targets = (0..unknowns as u32).map(|unknown| [(unknown, 0.5); 2]).collect();
            return Self { targets, basis_vectors: Matrix::zeros(0, unknowns) };
        }
        let mut random = fastrand::Rng::with_seed(2);
        let mut target = |first: usize| {
            (
                (first + random.usize(..half)) as u32,
                if random.bool() { FRAC_1_SQRT_2 } else { -FRAC_1_SQRT_2 },
            )
        };
        let targets = (0..unknowns).map(|_| [target(0), target(half)]).collect();
        Self { targets, basis_vectors: Matrix::zeros(0, 2 * half) }
    }

    /// The sketch of each column.
    pub fn of(&self, vectors: &Matrix<f64>) -> Matrix<f64> {
        let mut sketched = Matrix::zeros(self.basis_vectors.columns(), vectors.columns());
        vectorised(
            #[inline(always)]
            || {
                for (unknown, targets) in self.targets.iter().enumerate() {
                    for &(row, weight) in targets {
                        add_scaled(sketched.row_mut(row as usize), weight, vectors.row(unknown));
                    }
                }
            },
        );
        sketched
    }

    /// How much of each basis vector there is in each column of `sketched`.
    pub fn overlaps(&self, mut sketched: Matrix<f64>) -> Matrix<f64> {
        let mut overlaps = Matrix::zeros(self.basis_vectors.rows(), sketched.columns());
        for _ in 0..ROUNDS {
            let left = self.basis_vectors.times(&sketched);
            add_product(sketched.view_mut(), -1.0, self.basis_vectors.view().transpose(), left.view());
            overlaps.add_scaled(1.0, &left);
        }
        overlaps
    }

    /// How far `sketched` are from being orthonormal, among themselves and to the basis vectors.
    pub fn skew(&self, sketched: &Matrix<f64>) -> f64 {
        let mut gram = sketched.transposed_times(sketched);
        gram.add_scaled(-1.0, &Matrix::identity(gram.rows()));
        let overlaps = self.basis_vectors.times(sketched);
        gram.values().iter().chain(overlaps.values()).map(|value| value * value).sum::<f64>().sqrt()
    }

    pub fn append(&mut self, sketched: &Matrix<f64>) {
        let rows = self.basis_vectors.rows() + sketched.columns();
        let mut values = std::mem::take(&mut self.basis_vectors).into_values();
        values.extend_from_slice(sketched.transposed().values());
        self.basis_vectors = Matrix::new(rows, sketched.rows(), values);
    }
}

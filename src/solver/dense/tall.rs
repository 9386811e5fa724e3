//! Products with tall matrices, shared among threads by rows.
//!
//! Tasks depend only on the count of rows, so that sums do not depend on the number of threads.

use std::ops::Range;

use faer::{MatMut, MatRef};
use rayon::prelude::*;

use super::{Matrix, add_product};

/// The most rows in one thread's task.
pub(in crate::solver) const TASK_ROWS: usize = 3072;

impl Matrix<f64> {
    /// `self += factor · tall · weights`.
    pub fn add_tall_product(&mut self, factor: f64, tall: &Self, weights: &Self) {
        add_tall_product(&mut self.values, factor, tall.view(), weights.view());
    }

    /// `selfᵀ · other`, where both are tall.
    pub fn tall_transposed_times(&self, other: &Self) -> Self {
        sum_over_tasks(self.rows, (self.columns, other.columns), |rows, sum| {
            let [left, right] = [self, other].map(|tall| tall.view().get(rows.clone(), ..));
            add_product(sum.view_mut(), 1.0, left.transpose(), right);
        })
    }
}

/// `sums += factor · tall · weights`, where `sums` is row-major.
pub(in crate::solver) fn add_tall_product(
    sums: &mut [f64],
    factor: f64,
    tall: MatRef<f64>,
    weights: MatRef<f64>,
) {
    let count = weights.ncols();
    let task_rows = tall.nrows().div_ceil(tasks(tall.nrows())).max(1);
    sums.par_chunks_mut(task_rows * count.max(1)).enumerate().for_each(|(task, sums)| {
        let rows = sums.len() / count;
        let part = tall.subrows(task * task_rows, rows);
        add_product(MatMut::from_row_major_slice_mut(sums, rows, count), factor, part, weights);
    });
}

/// One, or an even number, so that no thread of a pair waits for the other.
fn tasks(rows: usize) -> usize {
    if rows <= TASK_ROWS { 1 } else { rows.div_ceil(TASK_ROWS).next_multiple_of(2) }
}

/// The sum of a matrix of `size` that `add` works out for each part of `0..count`.
pub(in crate::solver) fn sum_over_tasks(
    count: usize,
    size: (usize, usize),
    add: impl Fn(Range<usize>, &mut Matrix<f64>) + Sync,
) -> Matrix<f64> {
    const MAX_TASKS: usize = 16;
    let tasks = tasks(count).min(MAX_TASKS);
    let part = |task: usize| {
        let mut sum = Matrix::zeros(size.0, size.1);
        add(task * count / tasks..(task + 1) * count / tasks, &mut sum);
        sum
    };
    let parts: Vec<_> = (0..tasks).into_par_iter().map(part).collect();
    let mut sum = Matrix::zeros(size.0, size.1);
    parts.iter().for_each(|part| sum.add_scaled(1.0, part));
    sum
}

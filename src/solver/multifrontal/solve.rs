//! Forward and backward substitution, for many right-hand sides at once.

use faer::{MatMut, MatRef};
use rayon::prelude::*;

use super::factor::Factors;
use super::pattern::Front;
use crate::solver::dense::{Matrix, Scalar, add_product};

/// The columns of a panel that are substituted one by one before a product takes over.
const STRIP: usize = 16;
/// The most right-hand sides in one pass over the factors.
const MAX_SIDES: usize = 32;
/// Fewer multiplications than this are not worth sharing among threads.
const SHARED_WORK: usize = 4_000_000;

impl<T: Scalar> Factors<'_, T> {
    /// Replaces each column of `right` by its solution. The border's rows are not equations: they
    /// hold the values that its unknowns are given.
    pub fn solve(&self, right: &mut Matrix<T>) {
        let sides = right.columns();
        let is_shared = sides >= 4 && sides * self.panels.len() > SHARED_WORK;
        let passes = sides.div_ceil(MAX_SIDES).next_multiple_of(if is_shared { 2 } else { 1 });
        let share = |pass: usize| pass * sides / passes..(pass + 1) * sides / passes;
        let order = &self.pattern.order;
        let run = |pass: usize| {
            let columns = share(pass);
            let mut values = Vec::with_capacity(order.len() * columns.len());
            for &unknown in order {
                values.extend(right.row(unknown as usize)[columns.clone()].iter().copied());
            }
            match columns.len() {
                1 => self.substitute_few::<1>(&mut values),
                2 => self.substitute_few::<2>(&mut values),
                3 => self.substitute_few::<3>(&mut values),
                4 => self.substitute_few::<4>(&mut values),
                sides => self.substitute(&mut values, sides),
            }
            values
        };
        let solved: Vec<_> = if is_shared {
            (0..passes).into_par_iter().map(run).collect()
        } else {
            (0..passes).map(run).collect()
        };
        for (pass, values) in solved.iter().enumerate() {
            for (&unknown, row) in order.iter().zip(values.chunks_exact(share(pass).len())) {
                right.row_mut(unknown as usize)[share(pass)].copy_from_slice(row);
            }
        }
    }

    /// `values` has a row of `sides` for each step of the elimination.
    fn substitute(&self, values: &mut [T], sides: usize) {
        let (fronts, border) = self.pattern.split();
        let given = values[border.steps.start * sides..].to_vec();
        let mut rows = Vec::new();
        fronts.iter().for_each(|front| self.forward_by_products(front, values, sides, &mut rows));
        values[border.steps.start * sides..].copy_from_slice(&given);
        fronts.iter().rev().for_each(|front| self.backward_by_products(front, values, sides, &mut rows));
    }

    /// `rows` is scratch.
    pub(super) fn forward_by_products(
        &self,
        front: &Front,
        values: &mut [T],
        sides: usize,
        rows: &mut Vec<T>,
    ) {
        let own = front.steps.start * sides..front.steps.end * sides;
        // A drive at a few unknowns, or from the border alone, leaves most of the tree at zero.
        if values[own.clone()].iter().all(|&value| value == T::default()) {
            return;
        }
        rows.clear();
        rows.extend_from_slice(&values[own.clone()]);
        rows.resize(front.height() * sides, T::default());
        self.panel(front).forward(rows, sides);
        values[own.clone()].copy_from_slice(&rows[..own.len()]);
        for (&step, row) in self.below(front).iter().zip(rows[own.len()..].chunks_exact(sides)) {
            values[step as usize * sides..].iter_mut().zip(row).for_each(|(sum, &value)| *sum += value);
        }
    }

    pub(super) fn backward_by_products(
        &self,
        front: &Front,
        values: &mut [T],
        sides: usize,
        rows: &mut Vec<T>,
    ) {
        let own = front.steps.start * sides..front.steps.end * sides;
        rows.clear();
        rows.extend_from_slice(&values[own.clone()]);
        for &step in self.below(front) {
            rows.extend(values[step as usize * sides..][..sides].iter().copied());
        }
        self.panel(front).backward(rows, sides);
        values[own.clone()].copy_from_slice(&rows[..own.len()]);
    }

    pub(super) fn below(&self, front: &Front) -> &[u32] {
        &self.pattern.below[front.below.clone()]
    }

    pub(super) fn panel(&self, front: &Front) -> Panel<'_, T> {
        Panel { values: &self.panels[front.panel()], width: front.width(), height: front.height() }
    }
}

impl Factors<'_, f64> {
    /// `L⁻ᵀ D^(−1/2)` times columns of `noise`, with the border at zero. If the matrix is positive definite
    /// and the noise white, their covariance is its inverse.
    pub fn correlated(&self, columns: usize, mut noise: impl FnMut() -> f64) -> Matrix<f64> {
        let (fronts, order) = (self.pattern.split().0, &self.pattern.order);
        let (mut values, mut rows) = (vec![0.0; order.len() * columns], Vec::new());
        for front in fronts.iter().rev() {
            for (own, step) in front.steps.clone().enumerate() {
                let root = self.panel(front).column(own)[own].abs().sqrt().recip();
                values[step * columns..][..columns].fill_with(|| root * noise());
            }
            self.backward_by_products(front, &mut values, columns, &mut rows);
        }
        let mut result = Matrix::zeros(order.len(), columns);
        for (&unknown, row) in order.iter().zip(values.chunks_exact(columns)) {
            result.row_mut(unknown as usize).copy_from_slice(row);
        }
        result
    }
}

/// The columns of one front. Its methods take a row of `sides` for each of its rows.
pub(super) struct Panel<'a, T> {
    values: &'a [T],
    width: usize,
    height: usize,
}

impl<T: Scalar> Panel<'_, T> {
    /// Applies `L⁻¹`.
    pub fn forward(&self, rows: &mut [T], sides: usize) {
        for first in (0..self.width).step_by(STRIP) {
            let end = self.width.min(first + STRIP);
            let (strip, rest) = rows[first * sides..].split_at_mut((end - first) * sides);
            for step in first..end {
                let (known, later) = strip[(step - first) * sides..].split_at_mut(sides);
                for (row, &factor) in later.chunks_exact_mut(sides).zip(&self.column(step)[step + 1..]) {
                    row.iter_mut().zip(&*known).for_each(|(sum, &value)| *sum -= factor * value);
                }
            }
            let known = MatRef::from_column_major_slice(strip, sides, end - first);
            let rest = MatMut::from_column_major_slice_mut(rest, sides, self.height - end);
            add_product(rest, -1.0, known, self.view().get(end.., first..end).transpose());
        }
    }

    /// Applies `L⁻ᵀ D⁻¹`, given the answer in the rows below the front's own.
    pub fn backward(&self, rows: &mut [T], sides: usize) {
        for (step, row) in rows.chunks_exact_mut(sides).take(self.width).enumerate() {
            row.iter_mut().for_each(|value| *value *= self.column(step)[step]);
        }
        for first in (0..self.width).step_by(STRIP).rev() {
            let end = self.width.min(first + STRIP);
            let (strip, rest) = rows[first * sides..].split_at_mut((end - first) * sides);
            let known = MatRef::from_column_major_slice(rest, sides, self.height - end);
            let sums = MatMut::from_column_major_slice_mut(strip, sides, end - first);
            add_product(sums, -1.0, known, self.view().get(end.., first..end));
            for step in (first..end).rev() {
                let (sums, later) = strip[(step - first) * sides..].split_at_mut(sides);
                for (row, &factor) in later.chunks_exact(sides).zip(&self.column(step)[step + 1..]) {
                    sums.iter_mut().zip(row).for_each(|(sum, &value)| *sum -= factor * value);
                }
            }
        }
    }

    #[inline(always)]
    pub fn column(&self, step: usize) -> &[T] {
        &self.values[step * self.height..][..self.height]
    }

    fn view(&self) -> MatRef<'_, T> {
        MatRef::from_column_major_slice(self.values, self.height, self.width)
    }
}

//! Sparse LU with pivoting, for any square matrix: `P R A Q = L U`, where `R` scales the rows.
//!
//! faer chooses the pivots. A circuit's next matrix nearly always suits the same ones, so they are
//! tried again first, which needs no search and no allocation.

use std::sync::Arc;

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::perm::PermRef;
use faer::sparse::SparseColMatRef;
use faer::sparse::linalg::lu::simplicial;
use faer::sparse::linalg::{LuError, colamd};

use super::pattern::Pattern;
use super::scalar::Scalar;
use super::vectorised;

/// Old pivots are kept while no multiplier exceeds this.
const LARGEST_MULTIPLIER: f64 = 100.0;

/// A pivot this small beside the terms that summed to it is rounding error.
const LOST: f64 = 4.0 * f64::EPSILON;

/// The matrix has no inverse, and its column `unknown` takes part in that.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Singular {
    pub unknown: usize,
}

/// A pattern with an order of columns that keeps its factors sparse.
#[derive(Debug)]
pub struct Ordering {
    pattern: Arc<Pattern>,
    columns: Vec<u32>,
    inverse: Vec<u32>,
}

impl Ordering {
    pub fn new(pattern: Arc<Pattern>) -> Self {
        let size = pattern.size();
        let (mut columns, mut inverse) = (vec![0; size], vec![0; size]);
        let mut memory = MemBuffer::new(colamd::order_scratch::<u32>(size, size, pattern.rows.len()));
        let stack = MemStack::new(&mut memory);
        if colamd::order(&mut columns, &mut inverse, pattern.view(), Default::default(), stack).is_err() {
            columns = (0..size as u32).collect();
            inverse.clone_from(&columns);
        }
        Self { pattern, columns, inverse }
    }
}

/// A triangular factor without its diagonal.
#[derive(Clone, Debug, Default)]
pub(super) struct Triangle<T> {
    pattern: Pattern,
    values: Vec<T>,
}

impl<T: Scalar> Triangle<T> {
    pub fn with_capacity(entries: usize) -> Self {
        Self {
            pattern: Pattern { starts: vec![0], rows: Vec::with_capacity(entries) },
            values: Vec::with_capacity(entries),
        }
    }

    pub fn push_column(&mut self, entries: impl Iterator<Item = (u32, T)>) {
        entries.for_each(|(row, value)| {
            self.pattern.rows.push(row);
            self.values.push(value);
        });
        self.pattern.starts.push(self.values.len() as u32);
    }

    fn strictly(factor: SparseColMatRef<'_, u32, T>) -> Self {
        let mut triangle = Self::with_capacity(factor.val().len());
        for column in 0..factor.ncols() {
            let entries = factor
                .row_idx_of_col_raw(column)
                .iter()
                .copied()
                .zip(factor.val_of_col(column).iter().copied());
            triangle.push_column(entries.filter(|entry| entry.0 as usize != column));
        }
        triangle
    }

    pub fn entries(&self) -> usize {
        self.values.len()
    }

    #[inline]
    pub fn column(&self, column: usize) -> impl DoubleEndedIterator<Item = (usize, T)> {
        let places = self.pattern.places(column);
        self.pattern.rows[places.clone()]
            .iter()
            .zip(&self.values[places])
            .map(|(&row, &value)| (row as usize, value))
    }

    #[inline]
    pub fn subtract(&self, column: usize, multiple: T, from: &mut [T]) {
        self.column(column).for_each(|(row, value)| from[row] -= value * multiple);
    }
}

/// The factors of one matrix after another, all of one pattern.
#[derive(Clone, Debug)]
pub struct Lu<T> {
    ordering: Arc<Ordering>,
    /// For each row of the matrix, its place in the factors. Empty until pivots are chosen.
    row_places: Vec<u32>,
    row_scales: Vec<f64>,
    lower: Triangle<T>,
    upper: Triangle<T>,
    inverse_pivots: Vec<T>,
    /// All zero between calls.
    work: Vec<T>,
}

impl<T: Scalar> Lu<T> {
    pub fn new(ordering: Arc<Ordering>) -> Self {
        let size = ordering.pattern.size();
        Self {
            ordering,
            row_places: Vec::new(),
            row_scales: vec![0.0; size],
            lower: Triangle::default(),
            upper: Triangle::default(),
            inverse_pivots: vec![T::default(); size],
            work: vec![T::default(); size],
        }
    }

    /// Factors the matrix with these values at the places of the pattern.
    pub fn factor(&mut self, values: &[T]) -> Result<(), Singular> {
        self.scale_rows(values);
        if !self.row_places.is_empty() && self.reuse_pivots(values) {
            return Ok(());
        }
        self.work.fill(T::default());
        let outcome = self.choose_pivots(values);
        outcome.map_err(|step| {
            self.row_places.clear();
            Singular { unknown: self.ordering.columns[step] as usize }
        })
    }

    /// Replaces `x` by the solution that has it as right-hand side.
    pub fn solve(&mut self, x: &mut [T]) {
        let work = &mut self.work[..];
        for ((value, &place), &scale) in x.iter().zip(&self.row_places).zip(&self.row_scales) {
            work[place as usize] = value.scaled(scale);
        }
        for step in 0..work.len() {
            self.lower.subtract(step, work[step], work);
        }
        for step in (0..work.len()).rev() {
            let value = std::mem::take(&mut work[step]) * self.inverse_pivots[step];
            self.upper.subtract(step, value, work);
            x[self.ordering.columns[step] as usize] = value;
        }
    }

    /// As [`Self::solve`], for `N` right-hand sides in one pass over the factors.
    pub fn solve_lanes<const N: usize>(&self, x: &mut [[T; N]]) {
        let zeros = [T::default(); N];
        let mut work = vec![zeros; x.len()];
        for ((row, &place), &scale) in x.iter().zip(&self.row_places).zip(&self.row_scales) {
            work[place as usize] = row.map(|value| value.scaled(scale));
        }
        vectorised(
            #[inline(always)]
            || {
                for step in 0..work.len() {
                    let known = work[step];
                    if known != zeros {
                        for (row, value) in self.lower.column(step) {
                            subtract_multiple(&mut work[row], value, &known);
                        }
                    }
                }
                for step in (0..work.len()).rev() {
                    let known = work[step].map(|value| value * self.inverse_pivots[step]);
                    for (row, value) in self.upper.column(step) {
                        subtract_multiple(&mut work[row], value, &known);
                    }
                    x[self.ordering.columns[step] as usize] = known;
                }
            },
        );
    }

    /// The same, with one round of refinement against the matrix `values`.
    pub fn solve_refined<const N: usize>(&self, values: &[T], x: &mut [[T; N]]) {
        let (pattern, mut residual) = (&self.ordering.pattern, x.to_vec());
        self.solve_lanes(x);
        vectorised(
            #[inline(always)]
            || {
                for (column, known) in x.iter().enumerate() {
                    for place in pattern.places(column) {
                        subtract_multiple(&mut residual[pattern.rows[place] as usize], values[place], known);
                    }
                }
            },
        );
        self.solve_lanes(&mut residual);
        x.as_flattened_mut().iter_mut().zip(residual.as_flattened()).for_each(|(x, &change)| *x += change);
    }

    /// The count of entries in the factors.
    pub fn entries(&self) -> usize {
        self.lower.entries() + self.upper.entries() + self.work.len()
    }

    fn scale_rows(&mut self, values: &[T]) {
        self.row_scales.fill(0.0);
        for (&row, value) in self.ordering.pattern.rows.iter().zip(values) {
            let largest = &mut self.row_scales[row as usize];
            *largest = largest.max(value.size());
        }
        // A power of two scales without rounding, so entries that should cancel still do.
        const EXPONENT: u64 = 0x7ff << 52;
        for scale in &mut self.row_scales {
            *scale = if scale.is_normal() { 1.0 / f64::from_bits(scale.to_bits() & EXPONENT) } else { 1.0 };
        }
    }

    /// Fails with the step at which no pivot was left.
    fn choose_pivots(&mut self, values: &[T]) -> Result<(), usize> {
        let Ordering { pattern, columns, inverse } = &*self.ordering;
        let size = pattern.size();
        let scale = |(value, &row): (&T, &u32)| value.scaled(self.row_scales[row as usize]);
        let scaled: Vec<T> = values.iter().zip(&pattern.rows).map(scale).collect();
        let mut factors = simplicial::SimplicialLu::new();
        let mut memory =
            MemBuffer::new(simplicial::factorize_simplicial_numeric_lu_scratch::<u32, T>(size, size));
        self.row_places.resize(size, 0);
        simplicial::factorize_simplicial_numeric_lu(
            &mut vec![0; size],
            &mut self.row_places,
            &mut factors,
            SparseColMatRef::new(pattern.view(), &scaled),
            PermRef::new_checked(columns, inverse, size),
            MemStack::new(&mut memory),
        )
        .map_err(|error| if let LuError::SymbolicSingular { index } = error { index } else { 0 })?;
        self.lower = Triangle::strictly(factors.l_factor_unsorted());
        self.upper = Triangle::strictly(factors.u_factor_unsorted());
        for step in 0..size {
            let pivot = factors.u_factor_unsorted().val_of_col(step).last().copied().unwrap_or_default();
            if self.is_lost(step, pivot) {
                return Err(step);
            }
            self.inverse_pivots[step] = T::from(1.0) / pivot;
        }
        Ok(())
    }

    fn is_lost(&self, step: usize, pivot: T) -> bool {
        let bound: f64 = self.upper.column(step).map(|(_, value)| value.size()).sum();
        if !pivot.size().is_normal() {
            return true;
        }
        if pivot.size() > LOST * LARGEST_MULTIPLIER * bound {
            return false;
        }
        let multiplier =
            |column| self.lower.column(column).find(|entry| entry.0 == step).unwrap_or_default().1;
        let summed: f64 = self.upper.column(step).map(|(row, value)| (multiplier(row) * value).size()).sum();
        pivot.size() <= LOST * summed
    }

    /// Returns false if the last pivots are too small for this matrix.
    fn reuse_pivots(&mut self, values: &[T]) -> bool {
        for step in 0..self.work.len() {
            let Ordering { pattern, columns, .. } = &*self.ordering;
            let work = &mut self.work[..];
            for place in pattern.places(columns[step] as usize) {
                let row = pattern.rows[place] as usize;
                work[self.row_places[row] as usize] = values[place].scaled(self.row_scales[row]);
            }
            // faer lists a column of U in the order in which its entries become known.
            for place in self.upper.pattern.places(step) {
                let row = self.upper.pattern.rows[place] as usize;
                let value = std::mem::take(&mut work[row]);
                self.upper.values[place] = value;
                self.lower.subtract(row, value, work);
            }
            let pivot = std::mem::take(&mut work[step]);
            let inverse = T::from(1.0) / pivot;
            let mut largest = 0.0_f64;
            for place in self.lower.pattern.places(step) {
                let multiplier = std::mem::take(&mut work[self.lower.pattern.rows[place] as usize]) * inverse;
                self.lower.values[place] = multiplier;
                largest = largest.max(multiplier.size());
            }
            if largest > LARGEST_MULTIPLIER || self.is_lost(step, pivot) {
                return false;
            }
            self.inverse_pivots[step] = inverse;
        }
        true
    }
}

/// `from -= factor · values`.
#[inline(always)]
pub fn subtract_multiple<T: Scalar, const N: usize>(from: &mut [T; N], factor: T, values: &[T; N]) {
    for lane in 0..N {
        from[lane] -= factor * values[lane];
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn full(size: u32) -> Lu<f64> {
        let starts = (0..=size).map(|column| column * size).collect();
        let rows = (0..size * size).map(|place| place % size).collect();
        Lu::new(Arc::new(Ordering::new(Arc::new(Pattern { starts, rows }))))
    }

    #[test]
    fn each_of_a_series_of_random_matrices_is_solved() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut lu = full(6);
        for _ in 0..50 {
            let values: Vec<f64> = (0..36).map(|_| (random.f64() - 0.5).powi(3)).collect();
            let mut x: Vec<f64> = (0..6)
                .map(|row| (0..6).map(|column| values[6 * column + row] * column as f64).sum())
                .collect();
            lu.factor(&values).unwrap();
            lu.solve_refined(&values, x.as_chunks_mut::<1>().0);
            assert!(x.iter().enumerate().all(|(index, x)| (x - index as f64).abs() < 1e-9), "{x:?}");
        }
    }

    #[test]
    fn a_pivot_made_of_rounding_error_is_singular() {
        let (a, b) = (0.1, 0.7);
        assert!(full(3).factor(&[a, -a, 0.0, -a, a + b, -b, 0.0, -b, b]).is_err());
    }
}

//! Dense matrices, row-major, over faer's kernels.
//!
//! Every kernel runs on the calling thread: callers share out whole problems, which costs less than
//! faer's spinning workers.

mod eigen;
mod factors;
mod spans;
pub(super) mod tall;

use std::ops::{Index, IndexMut, Range};

use bytemuck::{cast_slice, cast_vec};
use faer::linalg::matmul::matmul;
use faer::{Accum, MatMut, MatRef, Par};
use num_complex::Complex64;

pub use super::scalar::Scalar;
use super::sparse::Csr;
pub use eigen::{complex_eigen, eigenvalues, real_eigen, symmetric_eigen};
pub use factors::{Cholesky, Lu, least_squares, triangle};
pub use spans::{orthonormal_rows, square_root};

/// A matrix stored row after row, and indexed by `(row, column)`.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Matrix<T> {
    rows: usize,
    columns: usize,
    values: Vec<T>,
}

impl<T: Scalar> Matrix<T> {
    pub fn new(rows: usize, columns: usize, values: Vec<T>) -> Self {
        assert_eq!(values.len(), rows * columns);
        Self { rows, columns, values }
    }

    pub fn zeros(rows: usize, columns: usize) -> Self {
        Self::new(rows, columns, vec![T::default(); rows * columns])
    }

    pub fn identity(size: usize) -> Self {
        Self::from_fn(size, size, |row, column| T::from(f64::from(row == column)))
    }

    pub fn from_fn(rows: usize, columns: usize, mut entry: impl FnMut(usize, usize) -> T) -> Self {
        let mut values = Vec::with_capacity(rows * columns);
        for row in 0..rows {
            values.extend((0..columns).map(|column| entry(row, column)));
        }
        Self { rows, columns, values }
    }

    pub fn rows(&self) -> usize {
        self.rows
    }

    pub fn columns(&self) -> usize {
        self.columns
    }

    pub fn values(&self) -> &[T] {
        &self.values
    }

    pub fn values_mut(&mut self) -> &mut [T] {
        &mut self.values
    }

    pub fn into_values(self) -> Vec<T> {
        self.values
    }

    pub fn row(&self, row: usize) -> &[T] {
        &self.values[row * self.columns..][..self.columns]
    }

    pub fn row_mut(&mut self, row: usize) -> &mut [T] {
        &mut self.values[row * self.columns..][..self.columns]
    }

    /// A matrix with no rows takes its width from the first.
    pub fn push_row(&mut self, row: &[T]) {
        assert!(self.rows == 0 || row.len() == self.columns);
        (self.rows, self.columns) = (self.rows + 1, row.len());
        self.values.extend_from_slice(row);
    }

    pub fn column(&self, column: usize) -> Vec<T> {
        (0..self.rows).map(|row| self[(row, column)]).collect()
    }

    pub fn map<U: Scalar>(&self, change: impl Fn(T) -> U) -> Matrix<U> {
        Matrix::new(self.rows, self.columns, self.values.iter().map(|&value| change(value)).collect())
    }

    pub fn block(&self, rows: Range<usize>, columns: Range<usize>) -> Self {
        let mut values = Vec::with_capacity(rows.len() * columns.len());
        rows.clone().for_each(|row| values.extend(self.row(row)[columns.clone()].iter().copied()));
        Self::new(rows.len(), columns.len(), values)
    }

    /// The same values, read as a matrix with this many rows.
    pub fn with_rows(self, rows: usize) -> Self {
        Self::new(rows, self.values.len() / rows, self.values)
    }

    /// Matrices of one height, as the columns of one.
    pub fn side_by_side(mut parts: Vec<Self>) -> Self {
        if parts.len() < 2 {
            return parts.pop().unwrap_or_default();
        }
        let (rows, columns) = (parts[0].rows, parts.iter().map(Self::columns).sum());
        let mut whole = Self::zeros(rows, columns);
        for row in 0..rows {
            let mut places = whole.row_mut(row).iter_mut();
            parts.iter().for_each(|part| {
                part.row(row).iter().zip(&mut places).for_each(|(&value, place)| *place = value)
            });
        }
        whole
    }

    /// Puts the rows of `other` under its own.
    pub fn append_rows(&mut self, other: &Self) {
        assert_eq!(self.columns, other.columns);
        self.values.extend_from_slice(&other.values);
        self.rows += other.rows;
    }

    /// Its columns, in parts of these widths.
    pub fn cut(self, widths: &[usize]) -> Vec<Self> {
        if widths == [self.columns] {
            return vec![self];
        }
        let ends = widths.iter().scan(0, |end, width| Some(std::mem::replace(end, *end + width)..*end));
        ends.map(|columns| self.block(0..self.rows, columns)).collect()
    }

    /// The square of each column's length.
    pub fn column_powers(&self) -> Vec<f64> {
        let mut powers = vec![0.0; self.columns];
        for row in self.values.chunks_exact(self.columns.max(1)) {
            powers.iter_mut().zip(row).for_each(|(power, value)| *power += value.power());
        }
        powers
    }

    /// `self += factor · other`.
    pub fn add_scaled(&mut self, factor: f64, other: &Self) {
        assert_eq!((self.rows, self.columns), (other.rows, other.columns));
        add_scaled(&mut self.values, factor, &other.values);
    }

    pub fn transposed(&self) -> Self {
        Self::from_fn(self.columns, self.rows, |row, column| self[(column, row)])
    }

    /// `self · other`.
    pub fn times(&self, other: &Self) -> Self {
        product(self.view(), other.view())
    }

    /// `selfᵀ · other`, with no conjugate.
    pub fn transposed_times(&self, other: &Self) -> Self {
        product(self.view().transpose(), other.view())
    }

    /// `self · otherᵀ`, with no conjugate.
    pub fn times_transposed(&self, other: &Self) -> Self {
        product(self.view(), other.view().transpose())
    }

    /// The `x` of `self · x = right`; `None` if a pivot is zero or not a number.
    pub fn solve(&self, right: &Self) -> Option<Self> {
        Some(Lu::new(self)?.solve(right))
    }

    pub fn inverse(&self) -> Option<Self> {
        self.solve(&Self::identity(self.rows))
    }

    pub(super) fn view(&self) -> MatRef<'_, T> {
        MatRef::from_row_major_slice(&self.values, self.rows, self.columns)
    }

    pub(super) fn view_mut(&mut self) -> MatMut<'_, T> {
        MatMut::from_row_major_slice_mut(&mut self.values, self.rows, self.columns)
    }

    pub(super) fn from_view(view: MatRef<T>) -> Self {
        Self::from_fn(view.nrows(), view.ncols(), |row, column| view[(row, column)])
    }
}

impl Matrix<f64> {
    /// `sums += self · vector`.
    pub fn add_times_vector(&self, vector: &[f64], sums: &mut [f64]) {
        const LANES: usize = 16;
        let (whole, rest) = vector.as_chunks::<LANES>();
        super::vectorised(
            #[inline(always)]
            || {
                for (index, sum) in sums.iter_mut().enumerate() {
                    let (mut lanes, (row, tail)) = ([0.0; LANES], self.row(index).as_chunks::<LANES>());
                    for (left, right) in row.iter().zip(whole) {
                        (0..LANES).for_each(|lane| lanes[lane] += left[lane] * right[lane]);
                    }
                    *sum +=
                        lanes.iter().sum::<f64>() + tail.iter().zip(rest).map(|(a, b)| a * b).sum::<f64>();
                }
            },
        );
    }

    /// `sums += vector · self`, over as many rows as `vector` has values.
    pub fn add_vector_times(&self, vector: impl Iterator<Item = f64>, sums: &mut [f64]) {
        super::vectorised(
            #[inline(always)]
            || {
                for (row, factor) in vector.enumerate() {
                    add_scaled(sums, factor, self.row(row));
                }
            },
        );
    }

    /// `self · other`, as one real product.
    pub fn times_complex(&self, other: &Matrix<Complex64>) -> Matrix<Complex64> {
        Matrix::new(self.rows, other.columns, cast_vec(product(self.view(), other.parts()).values))
    }

    /// `selfᵀ · other`, as one real product.
    pub fn transposed_times_complex(&self, other: &Matrix<Complex64>) -> Matrix<Complex64> {
        Matrix::new(
            self.columns,
            other.columns,
            cast_vec(product(self.view().transpose(), other.parts()).values),
        )
    }
}

impl Matrix<Complex64> {
    /// The real and then the imaginary part of each column.
    pub(super) fn parts(&self) -> MatRef<'_, f64> {
        MatRef::from_row_major_slice(cast_slice(&self.values), self.rows, 2 * self.columns)
    }
}

impl<T> Index<(usize, usize)> for Matrix<T> {
    type Output = T;

    #[inline(always)]
    fn index(&self, (row, column): (usize, usize)) -> &T {
        debug_assert!(column < self.columns);
        &self.values[row * self.columns + column]
    }
}

impl<T> IndexMut<(usize, usize)> for Matrix<T> {
    #[inline(always)]
    fn index_mut(&mut self, (row, column): (usize, usize)) -> &mut T {
        debug_assert!(column < self.columns);
        &mut self.values[row * self.columns + column]
    }
}

/// `sum += factor · left · right`.
pub(super) fn add_product<T: Scalar>(sum: MatMut<T>, factor: f64, left: MatRef<T>, right: MatRef<T>) {
    // faer's kernels for small sizes run down the columns of the sum.
    let (sum, left, right) = match sum.row_stride() {
        1 => (sum, left, right),
        _ => (sum.transpose_mut(), right.transpose(), left.transpose()),
    };
    matmul(sum, Accum::Add, left, right, T::from(factor), Par::Seq);
}

pub(super) fn product<T: Scalar>(left: MatRef<T>, right: MatRef<T>) -> Matrix<T> {
    let mut result = Matrix::zeros(left.nrows(), right.ncols());
    add_product(result.view_mut(), 1.0, left, right);
    result
}

/// `rows · matrix`, for sparse rows.
pub fn sparse_times<T: Scalar>(rows: &Csr, matrix: &Matrix<T>) -> Matrix<T> {
    let mut result = Matrix::zeros(rows.rows(), matrix.columns);
    for (index, row) in rows.outer_iterator().enumerate() {
        row.iter().for_each(|(other, &weight)| add_scaled(result.row_mut(index), weight, matrix.row(other)));
    }
    result
}

/// `Σ factor · values` over terms of this length.
pub fn combine(terms: &[(Complex64, &[f64])], length: usize) -> Vec<Complex64> {
    super::vectorised(
        #[inline(always)]
        || combine_in_chunks(terms, length),
    )
}

/// A cacheful at a time.
#[inline(always)]
fn combine_in_chunks(terms: &[(Complex64, &[f64])], length: usize) -> Vec<Complex64> {
    const CHUNK: usize = 1024;
    let mut sums = Vec::with_capacity(length);
    for first in (0..length).step_by(CHUNK) {
        let (mut real, mut imaginary) = ([0.0; CHUNK], [0.0; CHUNK]);
        for (factor, values) in terms {
            for ((real, imaginary), value) in real.iter_mut().zip(&mut imaginary).zip(&values[first..]) {
                *real += factor.re * value;
                *imaginary += factor.im * value;
            }
        }
        sums.extend(
            real.iter().zip(&imaginary).take(length - first).map(|(&re, &im)| Complex64::new(re, im)),
        );
    }
    sums
}

/// `sums += factor · values`.
#[inline(always)]
pub fn add_scaled<T: Scalar>(sums: &mut [T], factor: f64, values: &[T]) {
    sums.iter_mut().zip(values).for_each(|(sum, &value)| *sum += value.scaled(factor));
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_complex_system_is_solved_with_pivoting() {
        let entries = [(0.0, 0.0), (1.0, 2.0), (3.0, -1.0), (0.5, 0.0)];
        let matrix = Matrix::new(2, 2, entries.map(|(re, im)| Complex64::new(re, im)).to_vec());
        let unit = matrix.times(&matrix.inverse().unwrap());
        assert!((unit[(0, 0)] - 1.0).norm() + unit[(0, 1)].norm() + unit[(1, 0)].norm() < 1e-14);
        assert!(Matrix::new(2, 2, vec![1.0, 2.0, 2.0, 4.0]).inverse().is_none());
    }

    #[test]
    fn least_squares_fits_a_line_despite_a_repeated_column() {
        let matrix = Matrix::from_fn(5, 3, |row, column| if column == 0 { 1e-9 } else { row as f64 });
        let fit = least_squares(&matrix, &Matrix::from_fn(5, 1, |row, _| 2.0 + 3.0 * row as f64));
        assert!((fit[(0, 0)] / 2e9 - 1.0).abs() < 1e-12);
        assert!((fit[(1, 0)] + fit[(2, 0)] - 3.0).abs() < 1e-12);
    }

    #[test]
    fn eigenvalues_match_closed_forms() {
        let (values, vectors) = symmetric_eigen(&Matrix::new(2, 2, vec![2.0, 1.0, 1.0, 2.0])).unwrap();
        assert!((values[0] - 1.0).abs() + (values[1] - 3.0).abs() < 1e-14);
        assert!((vectors[(0, 0)] + vectors[(1, 0)]).abs() < 1e-14);
        let turning = eigenvalues(&Matrix::new(2, 2, vec![1.0, -2.0, 2.0, 1.0])).unwrap();
        assert!(turning.iter().all(|value| (value.re - 1.0).abs() + (value.im.abs() - 2.0).abs() < 1e-14));
    }
}

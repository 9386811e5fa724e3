//! Dense matrices, row-major, over faer's kernels.
//!
//! Every kernel runs on the calling thread: callers share out whole problems, which costs less than
//! faer's spinning workers and gives the same bits on any number of threads.

use std::iter::Sum;
use std::ops::{Add, AddAssign, Div, Index, IndexMut, Mul, MulAssign, Neg, Range, Sub, SubAssign};

use faer::diag::DiagMut;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::evd::{self, ComputeEigenvectors};
use faer::linalg::lu::partial_pivoting as lu;
use faer::linalg::matmul::matmul;
use faer::linalg::qr::col_pivoting as qr;
use faer::perm::PermRef;
use faer::{Accum, Mat, MatMut, MatRef, Par};
use num_complex::Complex64;

/// `f64` or `Complex64`.
pub trait Scalar:
    faer::traits::ComplexField<Canonical = Self>
    + Copy
    + Default
    + From<f64>
    + Sum
    + Neg<Output = Self>
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + AddAssign
    + SubAssign
    + MulAssign
    + 'static
{
    /// The square of the magnitude.
    fn power(self) -> f64;

    /// The product with a real number.
    fn scaled(self, factor: f64) -> Self;
}

impl Scalar for f64 {
    #[inline(always)]
    fn power(self) -> f64 {
        self * self
    }

    #[inline(always)]
    fn scaled(self, factor: f64) -> Self {
        self * factor
    }
}

impl Scalar for Complex64 {
    #[inline(always)]
    fn power(self) -> f64 {
        self.re * self.re + self.im * self.im
    }

    #[inline(always)]
    fn scaled(self, factor: f64) -> Self {
        Self { re: self.re * factor, im: self.im * factor }
    }
}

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

    pub fn column(&self, column: usize) -> Vec<T> {
        (0..self.rows).map(|row| self[(row, column)]).collect()
    }

    pub fn map<U: Scalar>(&self, change: impl Fn(T) -> U) -> Matrix<U> {
        Matrix::new(self.rows, self.columns, self.values.iter().map(|&value| change(value)).collect())
    }

    pub fn block(&self, rows: Range<usize>, columns: Range<usize>) -> Self {
        Self::from_fn(rows.len(), columns.len(), |row, column| {
            self[(rows.start + row, columns.start + column)]
        })
    }

    /// `self += factor · other`.
    pub fn add_scaled(&mut self, factor: f64, other: &Self) {
        assert_eq!((self.rows, self.columns), (other.rows, other.columns));
        self.values.iter_mut().zip(&other.values).for_each(|(sum, &value)| *sum += value.scaled(factor));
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

/// The factors of a square matrix, with partial pivoting.
pub struct Lu<T> {
    factors: Mat<T>,
    order: Vec<usize>,
    places: Vec<usize>,
}

impl<T: Scalar> Lu<T> {
    /// `None` if a pivot is zero or not a number.
    pub fn new(matrix: &Matrix<T>) -> Option<Self> {
        let size = matrix.rows;
        let mut factors = Mat::from_fn(size, matrix.columns, |row, column| matrix[(row, column)]);
        let (mut order, mut places) = (vec![0; size], vec![0; size]);
        let scratch = lu::factor::lu_in_place_scratch::<usize, T>(size, size, Par::Seq, Default::default());
        let mut memory = MemBuffer::new(scratch);
        let stack = MemStack::new(&mut memory);
        lu::factor::lu_in_place(
            factors.as_mut(),
            &mut order,
            &mut places,
            Par::Seq,
            stack,
            Default::default(),
        );
        let is_regular = (0..size).all(|step| factors[(step, step)].power().is_normal());
        is_regular.then_some(Self { factors, order, places })
    }

    pub fn solve(&self, right: &Matrix<T>) -> Matrix<T> {
        let (size, factors) = (self.order.len(), self.factors.as_ref());
        let mut solution = right.clone();
        let scratch = lu::solve::solve_in_place_scratch::<usize, T>(size, right.columns, Par::Seq);
        let order = PermRef::new_checked(&self.order, &self.places, size);
        let mut memory = MemBuffer::new(scratch);
        let stack = MemStack::new(&mut memory);
        lu::solve::solve_in_place(factors, factors, order, solution.view_mut(), Par::Seq, stack);
        solution
    }
}

/// `Qᵀ · [matrix, right]` from a QR factorisation of `matrix` with column pivoting.
struct PivotedQr {
    factors: Mat<f64>,
    turned: Mat<f64>,
    order: Vec<usize>,
}

impl PivotedQr {
    fn new(matrix: &Matrix<f64>, right: &Matrix<f64>) -> Self {
        use faer::linalg::householder as reflect;
        let (rows, columns) = (matrix.rows, matrix.columns);
        let mut factors = Mat::from_fn(rows, columns, |row, column| matrix[(row, column)]);
        let mut turned = Mat::from_fn(rows, right.columns, |row, column| right[(row, column)]);
        let block = faer::linalg::qr::no_pivoting::factor::recommended_block_size::<f64>(rows, columns);
        let mut coefficients = Mat::zeros(block, rows.min(columns));
        let (mut order, mut places) = (vec![0; columns], vec![0; columns]);
        let scratch =
            qr::factor::qr_in_place_scratch::<usize, f64>(rows, columns, block, Par::Seq, Default::default())
                .or(reflect::apply_block_householder_sequence_transpose_on_the_left_in_place_scratch::<f64>(
                    rows,
                    block,
                    right.columns,
                ));
        let mut memory = MemBuffer::new(scratch);
        let stack = MemStack::new(&mut memory);
        qr::factor::qr_in_place(
            factors.as_mut(),
            coefficients.as_mut(),
            &mut order,
            &mut places,
            Par::Seq,
            stack,
            Default::default(),
        );
        reflect::apply_block_householder_sequence_transpose_on_the_left_in_place_with_conj(
            factors.get(.., ..rows.min(columns)),
            coefficients.as_ref(),
            faer::Conj::No,
            turned.as_mut(),
            Par::Seq,
            stack,
        );
        Self { factors, turned, order }
    }
}

/// The `x` that brings `matrix · x` nearest to `right`.
///
/// Columns are scaled to one length first. One that the others repeat to within rounding gets zero.
pub fn least_squares(matrix: &Matrix<f64>, right: &Matrix<f64>) -> Matrix<f64> {
    const REPEATED: f64 = 1e-14;
    let length = |column| matrix.column(column).iter().map(|value| value * value).sum::<f64>().sqrt();
    let lengths: Vec<f64> = (0..matrix.columns).map(|column| length(column).max(f64::MIN_POSITIVE)).collect();
    let scaled =
        Matrix::from_fn(matrix.rows, matrix.columns, |row, column| matrix[(row, column)] / lengths[column]);
    let PivotedQr { factors, mut turned, order } = PivotedQr::new(&scaled, right);
    let steps = 0..matrix.rows.min(matrix.columns);
    let rank = steps.take_while(|&step| factors[(step, step)].abs() > REPEATED).count();
    let mut solution = Matrix::zeros(matrix.columns, right.columns);
    for side in 0..right.columns {
        for step in (0..rank).rev() {
            let known: f64 =
                (step + 1..rank).map(|later| factors[(step, later)] * turned[(later, side)]).sum();
            turned[(step, side)] = (turned[(step, side)] - known) / factors[(step, step)];
            solution[(order[step], side)] = turned[(step, side)] / lengths[order[step]];
        }
    }
    solution
}

/// The square `R` of `matrix = Q R`, with no pivoting.
pub fn triangle(matrix: &Matrix<f64>) -> Matrix<f64> {
    use faer::linalg::qr::no_pivoting::factor as plain;
    let (rows, columns) = (matrix.rows, matrix.columns);
    let mut factors = Mat::from_fn(rows, columns, |row, column| matrix[(row, column)]);
    let block = plain::recommended_block_size::<f64>(rows, columns);
    let mut coefficients = Mat::zeros(block, rows.min(columns));
    let scratch = plain::qr_in_place_scratch::<f64>(rows, columns, block, Par::Seq, Default::default());
    let mut memory = MemBuffer::new(scratch);
    plain::qr_in_place(
        factors.as_mut(),
        coefficients.as_mut(),
        Par::Seq,
        MemStack::new(&mut memory),
        Default::default(),
    );
    Matrix::from_fn(
        columns,
        columns,
        |row, column| if row <= column && row < rows { factors[(row, column)] } else { 0.0 },
    )
}

/// The rising eigenvalues of a symmetric matrix, and its orthonormal eigenvectors as columns.
/// `None` if the iteration fails, as it does on entries that are not numbers.
pub fn symmetric_eigen(matrix: &Matrix<f64>) -> Option<(Vec<f64>, Matrix<f64>)> {
    let size = matrix.rows;
    let (mut values, mut vectors) = (vec![0.0; size], Mat::zeros(size, size));
    let scratch =
        evd::self_adjoint_evd_scratch::<f64>(size, ComputeEigenvectors::Yes, Par::Seq, Default::default());
    evd::self_adjoint_evd(
        matrix.view(),
        DiagMut::from_slice_mut(&mut values),
        Some(vectors.as_mut()),
        Par::Seq,
        MemStack::new(&mut MemBuffer::new(scratch)),
        Default::default(),
    )
    .ok()?;
    Some((values, Matrix::from_view(vectors.as_ref())))
}

/// The eigenvalues of any square matrix: conjugates lie side by side, and real ones are exactly real.
/// `None` if the iteration fails, as it does on entries that are not numbers.
pub fn eigenvalues(matrix: &Matrix<f64>) -> Option<Vec<Complex64>> {
    let size = matrix.rows;
    let (mut real, mut imaginary) = (vec![0.0; size], vec![0.0; size]);
    let no = ComputeEigenvectors::No;
    let scratch = evd::evd_scratch::<f64>(size, no, no, Par::Seq, Default::default());
    evd::evd_real(
        matrix.view(),
        DiagMut::from_slice_mut(&mut real),
        DiagMut::from_slice_mut(&mut imaginary),
        None,
        None,
        Par::Seq,
        MemStack::new(&mut MemBuffer::new(scratch)),
        Default::default(),
    )
    .ok()?;
    Some(real.into_iter().zip(imaginary).map(|(re, im)| Complex64::new(re, im)).collect())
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

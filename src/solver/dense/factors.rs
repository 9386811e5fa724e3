//! LU, Cholesky and QR.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor as llt;
use faer::linalg::lu::partial_pivoting as lu;
use faer::linalg::qr::col_pivoting as qr;
use faer::linalg::triangular_solve::solve_upper_triangular_in_place;
use faer::perm::PermRef;
use faer::{Mat, Par};
use num_complex::Complex64;

use super::{Matrix, Scalar};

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

/// `L Lᴴ` of a Hermitian matrix.
pub struct Cholesky {
    lower: Mat<Complex64>,
}

impl Cholesky {
    /// `None` unless the matrix is positive definite.
    pub fn new(matrix: &Matrix<Complex64>) -> Option<Self> {
        let mut lower = matrix.view().to_owned();
        let scratch = llt::cholesky_in_place_scratch::<Complex64>(matrix.rows, Par::Seq, Default::default());
        let mut memory = MemBuffer::new(scratch);
        let stack = MemStack::new(&mut memory);
        llt::cholesky_in_place(lower.as_mut(), Default::default(), Par::Seq, stack, Default::default())
            .ok()?;
        (0..matrix.rows).all(|step| lower[(step, step)].is_finite()).then_some(Self { lower })
    }

    /// `L⁻ᴴ`.
    pub fn inverse_adjoint(&self) -> Matrix<Complex64> {
        let mut inverse = Matrix::identity(self.lower.nrows());
        solve_upper_triangular_in_place(self.lower.adjoint(), inverse.view_mut(), Par::Seq);
        inverse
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

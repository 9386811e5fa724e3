//! Eigenvalues and eigenvectors.

use faer::diag::DiagMut;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::evd::{self, ComputeEigenvectors};
use faer::{Mat, MatMut, Par};
use num_complex::Complex64;

use super::Matrix;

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
    decompose(matrix, None)
}

/// The same, with the eigenvectors as columns. The two columns of a conjugate pair hold the real and the
/// imaginary part of the first one's.
pub fn real_eigen(matrix: &Matrix<f64>) -> Option<(Vec<Complex64>, Matrix<f64>)> {
    let mut vectors = Mat::zeros(matrix.rows, matrix.rows);
    // faer takes a 2 x 2 determinant for zero by comparing it with the matrix's norm, which only a large norm makes safe.
    let largest = matrix.values().iter().fold(f64::MIN_POSITIVE, |largest, value| largest.max(value.abs()));
    let scale = (100.0 - largest.log2().round()).min(1000.0).exp2();
    let values = decompose(&matrix.map(|value| value * scale), Some(vectors.as_mut()))?;
    Some((values.into_iter().map(|value| value / scale).collect(), Matrix::from_view(vectors.as_ref())))
}

fn decompose(matrix: &Matrix<f64>, vectors: Option<MatMut<f64>>) -> Option<Vec<Complex64>> {
    let size = matrix.rows;
    let (mut real, mut imaginary) = (vec![0.0; size], vec![0.0; size]);
    let right = if vectors.is_some() { ComputeEigenvectors::Yes } else { ComputeEigenvectors::No };
    let scratch = evd::evd_scratch::<f64>(size, ComputeEigenvectors::No, right, Par::Seq, Default::default());
    evd::evd_real(
        Mat::from_fn(size, size, |row, column| matrix[(row, column)]).as_ref(),
        DiagMut::from_slice_mut(&mut real),
        DiagMut::from_slice_mut(&mut imaginary),
        None,
        vectors,
        Par::Seq,
        MemStack::new(&mut MemBuffer::new(scratch)),
        Default::default(),
    )
    .ok()?;
    Some(real.into_iter().zip(imaginary).map(|(re, im)| Complex64::new(re, im)).collect())
}

/// The eigenvalues of a complex matrix, and its eigenvectors as columns. `None` if the iteration fails.
pub fn complex_eigen(matrix: &Matrix<Complex64>) -> Option<(Vec<Complex64>, Matrix<Complex64>)> {
    let size = matrix.rows;
    let (mut values, mut vectors) = (vec![Complex64::ZERO; size], Mat::zeros(size, size));
    let (no, yes) = (ComputeEigenvectors::No, ComputeEigenvectors::Yes);
    let scratch = evd::evd_scratch::<Complex64>(size, no, yes, Par::Seq, Default::default());
    evd::evd_cplx(
        matrix.view(),
        DiagMut::from_slice_mut(&mut values),
        None,
        Some(vectors.as_mut()),
        Par::Seq,
        MemStack::new(&mut MemBuffer::new(scratch)),
        Default::default(),
    )
    .ok()?;
    Some((values, Matrix::from_view(vectors.as_ref())))
}

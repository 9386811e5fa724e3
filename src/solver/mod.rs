//! Factor, solve, reduce. The only place that names faer.

mod definite;
pub mod dense;
pub mod fit;
mod ldlt;
pub mod lu;
mod merge;
pub mod null_space;
pub mod real;
pub mod reduce;
pub mod sets;
pub mod symmetric;

/// A sparse real matrix.
pub type Sparse = sprs::CsMatI<f64, u32>;

/// `y = matrix x`, for a matrix in CSR form.
pub fn multiply(matrix: &Sparse, x: &[f64], y: &mut [f64]) {
    debug_assert!(matrix.is_csr());
    let starts = matrix.indptr().into_raw_storage();
    let (columns, values) = (matrix.indices(), matrix.data());
    for (y, ends) in y.iter_mut().zip(starts.windows(2)) {
        let places = ends[0] as usize..ends[1] as usize;
        let row = columns[places.clone()].iter().zip(&values[places]);
        *y = row.fold(0.0, |sum, (&column, value)| sum + value * x[column as usize]);
    }
}

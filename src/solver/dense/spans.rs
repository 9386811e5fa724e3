//! Low-rank bases for the rows of a matrix, by pivoted Gram-Schmidt and Cholesky.

use super::{Matrix, Scalar, add_scaled};

/// A row is rounding noise below this share of its entry on a Gram matrix's diagonal.
const SPENT: f64 = 1e-13;

/// Rows that span those given to within `floor`, by Gram and Schmidt.
pub fn orthonormal_rows<T: Scalar>(mut rows: Matrix<T>, floor: f64) -> Matrix<T> {
    let (length, mut span) = (rows.columns().max(1), Vec::new());
    let norm = |row: &[T]| row.iter().map(|value| value.power()).sum::<f64>().sqrt();
    let mut waiting: Vec<_> =
        rows.values_mut().chunks_exact_mut(length).map(|row| (norm(row), row)).collect();
    waiting.retain(|row| row.0 > floor);
    while let Some(longest) = (0..waiting.len()).max_by(|&a, &b| waiting[a].0.total_cmp(&waiting[b].0)) {
        let (size, unit) = waiting.swap_remove(longest);
        unit.iter_mut().for_each(|value| *value = value.scaled(size.recip()));
        waiting.retain_mut(|(size, row)| {
            let overlap: T = row.iter().zip(&*unit).map(|(&value, unit)| value * unit.conjugate()).sum();
            row.iter_mut().zip(&*unit).for_each(|(value, &unit)| *value -= overlap * unit);
            *size = norm(row);
            *size > floor
        });
        span.extend_from_slice(unit);
    }
    Matrix::new(span.len() / length, rows.columns(), span)
}

/// The fewest rows `F` with `Fᵀ F = gram`, by Cholesky's method with pivoting.
pub fn square_root(mut gram: Matrix<f64>) -> Vec<Vec<f64>> {
    let size = gram.rows();
    let whole: Vec<_> = (0..size).map(|place| gram[(place, place)]).collect();
    let floor = SPENT * whole.iter().copied().fold(0.0, f64::max);
    let mut rows = Vec::new();
    loop {
        let unspent = (0..size).filter(|&place| gram[(place, place)] > SPENT * whole[place].max(floor));
        let Some(pivot) = unspent.max_by(|&a, &b| gram[(a, a)].total_cmp(&gram[(b, b)])) else { return rows };
        let row: Vec<_> = gram.row(pivot).iter().map(|value| value / gram[(pivot, pivot)].sqrt()).collect();
        for (place, left) in row.iter().enumerate().filter(|(_, left)| **left != 0.0) {
            add_scaled(gram.row_mut(place), -left, &row);
        }
        (0..size).for_each(|place| (gram[(pivot, place)], gram[(place, pivot)]) = (0.0, 0.0));
        rows.push(row);
    }
}

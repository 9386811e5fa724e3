//! One step of vector fitting: better poles from the present ones.
//!
//! ```text
//! σ(s) = d̃ + Σ c̃ φ(s)      σ f ≈ d + Σ c φ  for every response f      mean Re σ = 1
//! ```
//!
//! is linear in the coefficients, and the zeros of `σ` are the new poles. A QR factorisation of each
//! response's equations removes its own `c` and `d`, and leaves a small system in `σ` alone.

use rayon::prelude::*;

use super::{Basis, Poles, Response, ridged_triangle, weighted};
use crate::solver::dense::{self, Matrix};

/// The poles are common to all responses, so this many of them are enough to find them.
const MOST_RESPONSES: usize = 24;
/// The least `|d̃|`: at zero, a zero of `σ` would leave for infinity.
const LEAST_CONSTANT: f64 = 1e-10;

pub fn relocate(poles: &Poles, omegas: &[f64], responses: &[Response]) -> Option<Poles> {
    let (basis, order) = (Basis::new(poles, omegas), poles.order());
    let chosen = &responses[..responses.len().min(MOST_RESPONSES)];
    let blocks: Vec<_> = chosen.par_iter().map(|response| equations_in_sigma(&basis, response)).collect();
    let mut values = blocks.concat();

    // Any scale would do for the mean, as the other equations are homogeneous; theirs keeps the rank clear.
    let scale = values.iter().map(|value| value * value).sum::<f64>().sqrt() / omegas.len() as f64;
    values
        .extend((0..=order).map(|index| scale * basis.samples.iter().map(|row| row[index].re).sum::<f64>()));
    let rows = values.len() / (order + 1);
    let right =
        Matrix::from_fn(rows, 1, |row, _| if row + 1 == rows { scale * omegas.len() as f64 } else { 0.0 });
    let sigma = dense::least_squares(&Matrix::new(rows, order + 1, values), &right).into_values();
    if !sigma.iter().all(|value| value.is_finite()) {
        return None;
    }

    let constant = sigma[order].abs().max(LEAST_CONSTANT).copysign(sigma[order]);
    let (a, b) = poles.realisation();
    let mut matrix = Matrix::from_fn(order, order, |row, column| -b[row] * sigma[column] / constant);
    for (row, column, value) in a {
        matrix[(row, column)] += value;
    }
    let moved = Poles::stable(&dense::eigenvalues(&matrix)?, omegas);
    (moved.order() == order).then_some(moved)
}

/// A square, row-major block.
fn equations_in_sigma(basis: &Basis, response: &Response) -> Vec<f64> {
    let (own, shared) = (basis.freedom(response), basis.at_zero.len());
    let offset = response.at_zero.unwrap_or(0.0);
    let system = weighted(&response.weights, own + shared, |sample, column| {
        let values = &basis.samples[sample];
        match column.checked_sub(own) {
            None => basis.term(response, values, column),
            Some(index) => (offset - response.values[sample]) * values[index],
        }
    });
    // Just above the level at which the factorisation would drop a column and shift the rows.
    let ridge = 32.0 * f64::EPSILON * (system.rows() + system.columns()) as f64;
    let triangle = ridged_triangle(system, ridge);
    (own..own + shared).flat_map(|row| &triangle.row(row)[own..]).copied().collect()
}

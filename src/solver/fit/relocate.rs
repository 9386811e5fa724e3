//! One step of vector fitting: better poles from the present ones.
//!
//! ```text
//! σ(s) = d̃ + Σ c̃ φ(s)      σ f ≈ d + Σ c φ  for every response f      mean Re σ = 1
//! ```
//!
//! is linear in the coefficients, and the zeros of `σ` are the new poles. A QR factorisation of each
//! response's equations removes its own `c` and `d`, and leaves a small system in `σ` alone.

use num_complex::Complex64;
use rayon::prelude::*;

use super::{Poles, Problem, Response, ridged_triangle};
use crate::solver::dense::{self, Matrix};

/// The poles are common to all responses, so this many functions are enough to find them.
const MAX_FUNCTIONS: usize = 24;
/// With this many of their combinations, for the poles that only a small difference shows.
const MAX_COMBINATIONS: usize = 12;
/// The least `|d̃|`: at zero, a zero of `σ` would leave for infinity.
const MIN_CONSTANT: f64 = 1e-10;

pub fn relocate(poles: &Poles, problem: &Problem) -> Option<Poles> {
    let (omegas, order) = (&problem.omegas, poles.order());
    let basis: Vec<_> = omegas.iter().map(|&omega| poles.basis(omega)).collect();
    let (functions, combinations) = problem.responses.split_at(problem.at_zero.len());
    let stride = combinations.len().div_ceil(MAX_COMBINATIONS).max(1);
    let chosen: Vec<_> =
        functions.iter().take(MAX_FUNCTIONS).chain(combinations.iter().step_by(stride)).collect();
    let blocks: Vec<_> = chosen.par_iter().map(|response| equations_in_sigma(&basis, response)).collect();
    let mut values = blocks.concat();

    // Any scale would do for the mean, as the other equations are homogeneous; theirs keeps the rank clear.
    let scale = values.iter().map(|value| value * value).sum::<f64>().sqrt() / omegas.len() as f64;
    values.extend((0..=order).map(|index| scale * basis.iter().map(|row| row[index].re).sum::<f64>()));
    let rows = values.len() / (order + 1);
    let right =
        Matrix::from_fn(rows, 1, |row, _| if row + 1 == rows { scale * omegas.len() as f64 } else { 0.0 });
    let sigma = dense::least_squares(&Matrix::new(rows, order + 1, values), &right).into_values();
    if !sigma.iter().all(|value| value.is_finite()) {
        return None;
    }

    let constant = sigma[order].abs().max(MIN_CONSTANT).copysign(sigma[order]);
    let (a, b) = poles.realisation();
    let mut matrix = Matrix::from_fn(order, order, |row, column| -b[row] * sigma[column] / constant);
    for (row, column, value) in a {
        matrix[(row, column)] += value;
    }
    let moved = Poles::stable(&dense::eigenvalues(&matrix)?, omegas);
    (moved.order() == order).then_some(moved)
}

/// A square, row-major block.
fn equations_in_sigma(basis: &[Vec<Complex64>], response: &Response) -> Vec<f64> {
    let size = basis[0].len();
    let mut system = Matrix::zeros(2 * basis.len(), 2 * size);
    for (sample, terms) in basis.iter().enumerate() {
        let (weight, value) = (response.weights[sample], response.values[sample]);
        let (real, imaginary) = system.values_mut()[4 * size * sample..].split_at_mut(2 * size);
        for (index, term) in terms.iter().enumerate() {
            let own = term * weight;
            let shared = -own * value;
            (real[index], real[size + index]) = (own.re, shared.re);
            (imaginary[index], imaginary[size + index]) = (own.im, shared.im);
        }
    }
    let triangle = ridged_triangle(system);
    (size..2 * size).flat_map(|row| &triangle.row(row)[size..]).copied().collect()
}

//! The coefficients that go with given poles, by weighted least squares.
//!
//! ```text
//! least |W ∘ (Φ Xᵀ Mᵀ - F)|²      with  X φ(0) given, if the problem is held
//! ```
//!
//! `X` has a row of coefficients for each function, `M` mixes the functions into responses, and `W` and `F`
//! have a column of weights and values for each response. The mixing couples all rows of `X`, so the problem is
//! solved by conjugate gradients on the normal equations (CGLS). The preconditioner is additive Schwarz: it
//! solves exactly along each response's own direction, and adds the results.

use rayon::prelude::*;

use super::{Poles, Problem, Rational, Response, real_basis, ridged_triangle};
use crate::solver::dense::{self, Matrix};

/// A coefficient of this size counts as much as the whole error.
const MODEST: f64 = 30.0;
/// The ratio between the frequencies at which a fit is restrained below its band.
const BELOW_BAND_STEP: f64 = 3.0;
/// The price of a change that the samples cannot see, relative to one that they can.
const UNSEEN: f64 = 1e-3;
const MAX_ITERATIONS: usize = 100;
/// The iteration ends once the squared gradient is this share of the squared error.
const CONVERGED: f64 = 1e-6;

/// The best fit that has these poles.
pub fn solve(poles: Poles, problem: &Problem) -> Rational {
    let functions = problem.at_zero.len();
    let mut system = System::at_samples(&poles, problem);
    let power: f64 =
        (0..functions).into_par_iter().map(|index| system.alone(index).1).collect::<Vec<_>>().iter().sum();
    // A little of the fit is given up for a tame one: terms that cancel within the band do not outside it.
    let price = (power / functions.max(1) as f64).sqrt();
    system.restrain_below_band(&poles, problem, price);
    let weights: Vec<f64> =
        (0..problem.responses.len()).map(|index| f64::from(index < functions) * price / MODEST).collect();
    system.append(&Matrix::identity(poles.order() + 1), &weights, |_, _| 0.0);

    let rows: Vec<Vec<f64>> = (0..functions).into_par_iter().map(|index| system.alone(index).0).collect();
    let mut coefficients = Matrix::new(functions, poles.order() + 1, rows.concat());
    let preconditioner = Preconditioner::of(&system, &poles, problem);
    preconditioner.meet_zero(&mut coefficients);
    system.refine(&mut coefficients, &preconditioner);
    // Again, for the rounding of the steps.
    preconditioner.meet_zero(&mut coefficients);
    Rational { poles, coefficients }
}

/// `Φ`, `W` and `F`, with a row for each real equation.
struct System {
    basis: Matrix<f64>,
    weights: Matrix<f64>,
    values: Matrix<f64>,
}

impl System {
    fn at_samples(poles: &Poles, problem: &Problem) -> Self {
        let (basis, responses) = (real_basis(poles, &problem.omegas), &problem.responses);
        let value = |row: usize, index: usize| {
            let value = responses[index].values[row / 2];
            [value.re, value.im][row % 2]
        };
        Self {
            weights: Matrix::from_fn(basis.rows(), responses.len(), |row, index| {
                responses[index].weights[row / 2]
            }),
            values: Matrix::from_fn(basis.rows(), responses.len(), value),
            basis,
        }
    }

    /// More equations, with one weight for each response.
    fn append(&mut self, basis: &Matrix<f64>, weights: &[f64], value: impl Fn(usize, usize) -> f64) {
        let (rows, columns) = (basis.rows(), weights.len());
        self.basis.append_rows(basis);
        self.weights.append_rows(&Matrix::from_fn(rows, columns, |_, index| weights[index]));
        self.values.append_rows(&Matrix::from_fn(rows, columns, value));
    }

    /// Between zero and the band, a response should stray from its value at zero little more than it does at
    /// its first sample. To do so costs `price`.
    fn restrain_below_band(&mut self, poles: &Poles, problem: &Problem, price: f64) {
        let Some(&first) = problem.omegas.get(1).filter(|_| problem.is_held) else { return };
        let lower = |&omega: &f64| (omega > poles.slowest()).then(|| omega / BELOW_BAND_STEP);
        let peaks = poles.resonances().filter(|&omega| omega < first);
        let omegas: Vec<f64> = std::iter::successors(lower(&first), lower).chain(peaks).collect();
        let weight = |Response { values, weights }: &Response| {
            let room = weights[1].recip() + 2.0 * (values[1] - values[0]).norm();
            price / (room * (omegas.len() as f64).sqrt())
        };
        let weights: Vec<f64> = problem.responses.iter().map(weight).collect();
        let at_zero = |row: usize, index: usize| [problem.responses[index].values[0].re, 0.0][row % 2];
        self.append(&real_basis(poles, &omegas), &weights, at_zero);
    }

    fn weighted_basis(&self, weights: &[f64]) -> Matrix<f64> {
        let mut matrix = self.basis.clone();
        for (row, weight) in weights.iter().enumerate() {
            matrix.row_mut(row).iter_mut().for_each(|value| *value *= weight);
        }
        matrix
    }

    /// The coefficients that suit one response best, and the squared error that they leave.
    fn alone(&self, index: usize) -> (Vec<f64>, f64) {
        let weights = self.weights.column(index);
        let matrix = self.weighted_basis(&weights);
        let right = Matrix::from_fn(weights.len(), 1, |row, _| weights[row] * self.values[(row, index)]);
        let solution = dense::least_squares(&matrix, &right);
        let mut error = matrix.times(&solution);
        error.add_scaled(-1.0, &right);
        (solution.into_values(), power(&error))
    }

    fn weighted(&self, mut matrix: Matrix<f64>) -> Matrix<f64> {
        matrix
            .values_mut()
            .iter_mut()
            .zip(self.weights.values())
            .for_each(|(value, weight)| *value *= weight);
        matrix
    }

    fn refine(&self, coefficients: &mut Matrix<f64>, preconditioner: &Preconditioner) {
        let mixing = &preconditioner.problem.mixing;
        let responses = |coefficients: &Matrix<f64>| self.basis.times_transposed(&mixing.times(coefficients));
        let mut residual = self.values.clone();
        residual.add_scaled(-1.0, &responses(coefficients));
        residual = self.weighted(residual);
        let mut step = Matrix::zeros(coefficients.rows(), coefficients.columns());
        let mut last_power = f64::INFINITY;
        for _ in 0..MAX_ITERATIONS {
            let slopes = self.weighted(residual.clone()).transposed_times(&self.basis);
            let gradient = preconditioner.gradient(&mixing.transposed_times(&slopes));
            let gradient_power = power(&gradient);
            if !gradient_power.is_normal() || gradient_power < CONVERGED * power(&residual) {
                break;
            }
            let mut next = preconditioner.change(&gradient);
            next.add_scaled(gradient_power / last_power, &step);
            (step, last_power) = (next, gradient_power);
            let image = self.weighted(responses(&step));
            // The exact line search, so that rounding can never make the fit worse.
            let length = dot(&image, &residual) / power(&image).max(f64::MIN_POSITIVE);
            coefficients.add_scaled(length, &step);
            residual.add_scaled(-length, &image);
        }
    }
}

/// Coordinates for the changes of a fit that keep any held values at zero frequency. A row of them belongs to
/// each response, and the length of that row is the weighted change of all responses that it makes.
pub struct Preconditioner<'a> {
    problem: &'a Problem,
    /// `φ(0)`, as a column.
    at_zero: Matrix<f64>,
    subspaces: Vec<Subspace>,
}

/// The changes along one response's direction.
struct Subspace {
    /// From coordinates to coefficients.
    change: Matrix<f64>,
    /// The cheapest change that raises the value at zero frequency by one.
    lift: Vec<f64>,
}

impl<'a> Preconditioner<'a> {
    /// For changes to a finished fit. They are restrained at the frequencies `unseen` as well.
    pub fn new(poles: &Poles, problem: &'a Problem, unseen: &[f64]) -> Self {
        let mut system = System::at_samples(poles, problem);
        system.restrain_below_band(poles, problem, 1.0);
        let weight = |response: &Response| {
            UNSEEN * response.weights.iter().copied().filter(|&weight| weight > 0.0).fold(f64::MAX, f64::min)
        };
        let weights: Vec<f64> = problem.responses.iter().map(weight).collect();
        system.append(&real_basis(poles, unseen), &weights, |_, _| 0.0);
        Self::of(&system, poles, problem)
    }

    fn of(system: &System, poles: &Poles, problem: &'a Problem) -> Self {
        let size = poles.order() + 1;
        let at_zero = Matrix::new(size, 1, poles.basis(0.0).iter().map(|term| term.re).collect());
        let square = |value: f64| value * value;
        let shares = problem.directions.times_transposed(&problem.mixing).map(square);
        let weights = shares.times_transposed(&system.weights.map(square)).map(f64::sqrt);
        let subspace = |index: usize| {
            let inverse = ridged_triangle(system.weighted_basis(weights.row(index))).inverse();
            // A response that no function reaches has no weight, and nothing to change.
            let Some(mut change) = inverse else {
                return Subspace { change: Matrix::zeros(size, size), lift: vec![0.0; size] };
            };
            if !problem.is_held {
                return Subspace { change, lift: vec![0.0; size] };
            }
            let normal = change.transposed_times(&at_zero);
            let length = power(&normal);
            let lift = change.times(&normal).map(|value| value / length);
            change.add_scaled(-1.0, &lift.times_transposed(&normal));
            Subspace { change, lift: lift.into_values() }
        };
        let subspaces = (0..weights.rows()).into_par_iter().map(subspace).collect();
        Self { problem, at_zero, subspaces }
    }

    /// The rows and columns of a matrix of coordinates.
    pub fn shape(&self) -> (usize, usize) {
        (self.subspaces.len(), self.at_zero.rows())
    }

    /// The change of the coefficients that these coordinates stand for.
    pub fn change(&self, coordinates: &Matrix<f64>) -> Matrix<f64> {
        let along = self.row_by_row(coordinates, |row, change| row.times_transposed(change));
        self.problem.directions.transposed_times(&along)
    }

    /// From the slopes of something with respect to the coefficients, those with respect to the coordinates.
    pub fn gradient(&self, slopes: &Matrix<f64>) -> Matrix<f64> {
        self.row_by_row(&self.problem.directions.times(slopes), |row, change| row.times(change))
    }

    fn row_by_row(
        &self,
        matrix: &Matrix<f64>,
        product: impl Fn(Matrix<f64>, &Matrix<f64>) -> Matrix<f64>,
    ) -> Matrix<f64> {
        let mut result = Matrix::zeros(0, matrix.columns());
        for (index, subspace) in self.subspaces.iter().enumerate() {
            let row = Matrix::new(1, matrix.columns(), matrix.row(index).to_vec());
            result.append_rows(&product(row, &subspace.change));
        }
        result
    }

    /// Gives each function its value at zero frequency, if that is held.
    pub fn meet_zero(&self, coefficients: &mut Matrix<f64>) {
        let present = coefficients.times(&self.at_zero).into_values();
        for (index, (wanted, present)) in self.problem.at_zero.iter().zip(present).enumerate() {
            dense::add_scaled(coefficients.row_mut(index), wanted - present, &self.subspaces[index].lift);
        }
    }
}

fn dot(first: &Matrix<f64>, second: &Matrix<f64>) -> f64 {
    first.values().iter().zip(second.values()).map(|(a, b)| a * b).sum()
}

fn power(matrix: &Matrix<f64>) -> f64 {
    dot(matrix, matrix)
}

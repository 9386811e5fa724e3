//! Finds where a fit gives out more power than it takes in, and mends it.
//!
//! A stable model is passive if no singular value of `S(jω)` is above 1. For any unit vectors,
//!
//! ```text
//! Re uᴴ S(jω) v ≤ 1
//! ```
//!
//! then holds, and is linear in the coefficients. Each violation adds this cut for its own singular
//! vectors, and the coefficients move to the point within all cuts that disturbs the weighted fit least.

use num_complex::Complex64;
use rayon::prelude::*;

use super::view::View;
use crate::solver::dense::{self, Matrix};
use crate::solver::fit::{Basis, HalfSpace, Rational, Response, nearest_point, ridged_triangle};

/// A gain that rounding can explain. At 50 Ω it is a negative resistance of 25 nΩ.
const TOLERANCE: f64 = 1e-9;
/// The scan's step, as a share of the distance to the nearest pole.
const STEP: f64 = 0.15;
/// How far past the fastest pole the scan goes before it jumps to infinity.
const BEYOND: f64 = 100.0;
const REFINEMENTS: usize = 8;
const MOST_ROUNDS: usize = 80;
/// Past this many cuts, those that do not bind are dropped.
const MOST_CUTS: usize = 400;
/// Each cut asks for as much again as its violation, up to this, so that the rounds come to an end.
const MOST_SPARE: f64 = 1e-6;
/// The price of a change that the samples cannot see, relative to one that they can.
const UNSEEN: f64 = 1e-3;
const RIDGE: f64 = 1e-10;

/// A singular value, and its right singular vector.
pub struct Gain {
    pub value: f64,
    input: Matrix<Complex64>,
}

/// Falling.
pub fn gains(matrix: &Matrix<Complex64>) -> Vec<Gain> {
    let size = matrix.rows();
    let real = Matrix::from_fn(2 * size, 2 * size, |row, column| {
        let value = matrix[(row % size, column % size)];
        [[value.re, -value.im], [value.im, value.re]][row / size][column / size]
    });
    let (squares, vectors) = dense::symmetric_eigen(&real.transposed_times(&real)).unwrap_or_default();
    // The real form has each singular value twice.
    let gain = |index: usize| Gain {
        value: squares[index].max(0.0).sqrt(),
        input: Matrix::from_fn(size, 1, |row, _| {
            Complex64::new(vectors[(row, index)], vectors[(size + row, index)])
        }),
    };
    (0..squares.len()).rev().step_by(2).map(gain).collect()
}

/// The largest singular value.
pub fn gain(matrix: &Matrix<Complex64>) -> f64 {
    match matrix.values() {
        [only] => only.norm(),
        _ => gains(matrix).first().map_or(f64::INFINITY, |gain| gain.value),
    }
}

/// A frequency at which the gain has a peak above 1.
struct Violation {
    omega: f64,
    gain: f64,
}

/// Frequencies from zero to infinity, so close that no peak of the fit can hide between them.
fn scan(view: &View, rational: &Rational) -> Vec<f64> {
    let lowest = view.omegas.iter().copied().find(|&omega| omega > 0.0).unwrap_or(f64::INFINITY);
    let last = BEYOND * rational.poles.fastest();
    let next = |&omega: &f64| {
        (omega < last).then(|| omega + STEP * rational.poles.distance(omega).min(omega.max(lowest)))
    };
    std::iter::successors(Some(0.0), next).chain([f64::INFINITY]).collect()
}

fn violations(view: &View, rational: &Rational) -> Vec<Violation> {
    let gain_at = |omega: f64| gain(&view.matrix(&rational.at(omega)));
    let omegas = scan(view, rational);
    let scan: Vec<f64> = omegas.par_iter().map(|&omega| gain_at(omega)).collect();

    let peak = |index: usize| {
        let (before, after) = (index.saturating_sub(1), (index + 1).min(scan.len() - 1));
        let mut top = Violation { omega: omegas[index], gain: scan[index] };
        let rise = 2.0 * top.gain - scan[before] - scan[after];
        if top.gain < scan[before].max(scan[after]) || top.gain + rise <= 1.0 + TOLERANCE {
            return None;
        }
        let mut step = omegas[after] - omegas[index];
        for _ in 0..if step.is_finite() { REFINEMENTS } else { 0 } {
            step /= 2.0;
            let sides = [(top.omega - step).abs(), top.omega + step]
                .map(|omega| Violation { omega, gain: gain_at(omega) });
            top = sides.into_iter().fold(top, |best, side| if side.gain > best.gain { side } else { best });
        }
        (top.gain > 1.0 + TOLERANCE).then_some(top)
    };
    (0..scan.len()).into_par_iter().filter_map(peak).collect()
}

/// Makes the fit passive, and tells whether it had to be changed.
pub fn enforce(view: &mut View, rational: &mut Rational) -> bool {
    let mut found = violations(view, rational);
    if found.is_empty() {
        return false;
    }
    let mut repair = Repair::new(view, rational);
    for _ in 0..MOST_ROUNDS {
        *rational = repair.improve(rational, &found);
        found = violations(view, rational);
        if found.is_empty() {
            break;
        }
    }
    // What is left, if anything, is taken off every entry alike.
    let worst = found.iter().map(|violation| violation.gain).fold(1.0, f64::max);
    let values = rational.coefficients.iter_mut().flatten().chain(view.constants.values_mut());
    values.for_each(|value| *value /= worst);
    true
}

/// The search for the least change, in coordinates `y` whose length is the weighted change at the samples.
struct Repair<'a> {
    view: &'a View,
    original: Rational,
    basis: Basis,
    /// For each response, the change of its free coefficients for each of its coordinates.
    changes: Vec<Matrix<f64>>,
    cuts: Vec<HalfSpace>,
}

impl<'a> Repair<'a> {
    fn new(view: &'a View, original: &Rational) -> Self {
        let unseen = scan(view, original);
        let basis = Basis::new(&original.poles, &[&view.omegas[..], &unseen].concat());
        let change = |response: &Response| {
            let mut extended = response.clone();
            let least = response.weights.iter().copied().fold(f64::INFINITY, f64::min);
            extended.weights.extend(unseen.iter().map(|_| UNSEEN * least));
            let size = basis.freedom(response);
            ridged_triangle(basis.system(&extended), RIDGE)
                .inverse()
                .unwrap_or_else(|| Matrix::zeros(size, size))
        };
        let changes = view.responses.par_iter().map(change).collect();
        Self { view, original: original.clone(), basis, changes, cuts: Vec::new() }
    }

    fn improve(&mut self, present: &Rational, violations: &[Violation]) -> Rational {
        for &Violation { omega, .. } in violations {
            let matrix = self.view.matrix(&present.at(omega));
            for gain in gains(&matrix).iter().take_while(|gain| gain.value > 1.0 + TOLERANCE) {
                self.cuts.extend(self.cut(omega, &matrix, gain));
            }
        }
        let point = nearest_point(&mut self.cuts, self.changes.iter().map(Matrix::rows).sum());
        if self.cuts.len() > MOST_CUTS {
            self.cuts.retain(HalfSpace::binds);
        }

        let mut moved = self.original.clone();
        let mut coordinates = point.into_iter();
        for ((coefficients, change), response) in
            moved.coefficients.iter_mut().zip(&self.changes).zip(&self.view.responses)
        {
            let own = Matrix::new(change.rows(), 1, coordinates.by_ref().take(change.rows()).collect());
            let shift = self.basis.completed(response, change.times(&own).into_values());
            coefficients.iter_mut().zip(shift).for_each(|(value, shift)| *value += shift);
        }
        moved
    }

    fn cut(&self, omega: f64, matrix: &Matrix<Complex64>, gain: &Gain) -> Option<HalfSpace> {
        let output = matrix.times(&gain.input).map(|value| value.conj() / gain.value);
        let values = self.original.poles.basis(omega);
        let mut normal = Vec::new();
        for ((entries, change), response) in
            self.view.entries.iter().zip(&self.changes).zip(&self.view.responses)
        {
            let share: Complex64 =
                entries.iter().map(|&(row, column)| output[(row, 0)] * gain.input[(column, 0)]).sum();
            let slopes = Matrix::from_fn(1, change.rows(), |_, index| {
                (share * self.basis.term(response, &values, index)).re
            });
            normal.extend(slopes.times(change).into_values());
        }
        let original = self.view.matrix(&self.original.at(omega));
        let level = output.transposed_times(&original.times(&gain.input))[(0, 0)].re;
        HalfSpace::new(normal, 1.0 - (gain.value - 1.0).min(MOST_SPARE) - level)
    }
}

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

use std::cell::OnceCell;

use num_complex::Complex64;
use rayon::prelude::*;

use super::view::{Trace, View};
use crate::solver::dense::{self, Matrix};
use crate::solver::fit::{GOOD, HalfSpace, Misfit, Preconditioner, Problem, Rational, nearest_point};

/// A gain that rounding can explain. At 50 Ω it is a negative resistance of 25 nΩ.
const TOLERANCE: f64 = 1e-9;
/// The scan's step, as a share of the distance to the nearest pole.
const STEP: f64 = 0.15;
/// How far past the fastest pole the scan goes before it jumps to infinity.
const BEYOND: f64 = 100.0;
const REFINEMENTS: usize = 8;
const MAX_ROUNDS: usize = 80;
/// Past this many cuts, those that do not bind are dropped.
const MAX_CUTS: usize = 400;
/// Each cut asks for as much again as its violation, so that the rounds come to an end. It may always ask for this,
/// and for more while that costs less than `MARGIN_COST` of the error.
const MARGIN: f64 = 1e-6;
const MARGIN_COST: f64 = 0.02;
/// Passivity may make the error this many times larger before other poles are tried.
const HANDICAP: f64 = 1.5;
/// The candidate in hand keeps its turn until another is this many times better, as most level off together.
const LEAD: f64 = 1.2;
/// How many of the best fits may be tried.
pub const MAX_CANDIDATES: usize = 4;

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
        [a, b, c, d] => {
            let (left, right) = (a.norm_sqr() + c.norm_sqr(), b.norm_sqr() + d.norm_sqr());
            let overlap = (a.conj() * b + c.conj() * d).norm();
            (0.5 * (left + right) + (0.5 * (left - right)).hypot(overlap)).sqrt()
        }
        _ => gains(matrix).first().map_or(f64::INFINITY, |gain| gain.value),
    }
}

/// The nearest real matrix that has no gain.
pub fn clipped(matrix: &Matrix<f64>) -> Matrix<f64> {
    let Some((squares, vectors)) = dense::symmetric_eigen(&matrix.transposed_times(matrix)) else {
        return matrix.clone();
    };
    let size = squares.len();
    let excess =
        |row, column: usize| vectors[(row, column)] * (1.0 - squares[column].max(1.0).sqrt().recip());
    let mut result = matrix.clone();
    result.add_scaled(-1.0, &matrix.times(&Matrix::from_fn(size, size, excess)).times_transposed(&vectors));
    result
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

/// A fit that is passive, unless it was given up.
pub struct Passive {
    pub rational: Rational,
    /// What the view's constants must be multiplied by.
    pub scale: f64,
    pub was_changed: bool,
    /// Passivity would have cost too much, and `error` is less than that cost.
    pub was_given_up: bool,
    /// The rms error.
    pub error: f64,
}

impl Passive {
    /// For data that are active on purpose.
    pub fn unchanged(problem: &Problem, fit: &Rational) -> Self {
        Self {
            rational: fit.clone(),
            scale: 1.0,
            was_changed: false,
            was_given_up: false,
            error: Misfit::of(&fit.errors(problem)).rms,
        }
    }
}

/// The passive model that is nearest to the data, from ever better `fits`. The search is cut short once no error
/// below `limit` is in sight.
///
/// The best fit may not give it: a fit can be costly to mend for poles that follow noise, or for want of poles above
/// the band. So each fit is a candidate, with spare poles and without. Mending raises a candidate's error round by
/// round; the one with about the least error gets the next round, and the first to become passive wins.
pub fn best(view: &View, problem: &Problem, fits: &[Rational], limit: f64) -> Passive {
    let error = |rational: &Rational| Misfit::of(&rational.errors(problem)).rms.max(GOOD);
    // A margin lowers a reflection by itself, and a transfer only in proportion.
    let reflections = view.traces.iter().zip(&problem.responses).filter(|pair| pair.0.is_reflection());
    let heaviest = reflections.flat_map(|pair| &pair.1.weights).copied().fold(1.0, f64::max);
    let mut candidates = Vec::new();
    for fit in fits.iter().rev().take(MAX_CANDIDATES) {
        let error = error(fit);
        candidates.extend([false, true].map(|has_spares| Candidate { fit, has_spares, error, repair: None }));
    }
    let mut leader = 0;
    loop {
        let rank = |index: usize| candidates[index].rank() / if index == leader { LEAD } else { 1.0 };
        leader = (0..candidates.len()).min_by(|&a, &b| rank(a).total_cmp(&rank(b))).expect("there is a fit");
        let is_hopeless = candidates[leader].repair.is_some()
            && candidates.iter().all(|candidate| candidate.rank() > HANDICAP * limit);
        let next = &mut candidates[leader];
        let repair = next.repair.get_or_insert_with(|| {
            let fit = if next.has_spares { next.fit.with_spare_poles(problem) } else { next.fit.clone() };
            Repair::new(view, problem, fit)
        });
        let found = violations(view, &repair.present);
        if found.is_empty() || repair.rounds == MAX_ROUNDS || is_hopeless {
            // What is left, if anything, is taken off every entry alike.
            let was_given_up = is_hopeless && !found.is_empty();
            let left = found.iter().map(|violation| violation.gain).fold(1.0, f64::max);
            let scale = if was_given_up { 1.0 } else { left.recip() };
            let mut rational = repair.present.clone();
            rational.coefficients = rational.coefficients.map(|value| value * scale);
            let (error, was_changed) = (error(&rational), repair.rounds > 0);
            // That may cost far more than the rounds did, and then the others get their turn.
            if error > LEAD * next.error {
                next.error = error;
                continue;
            }
            return Passive { error, rational, scale, was_given_up, was_changed };
        }
        repair.improve(&found, MARGIN.max(MARGIN_COST * next.error / heaviest));
        next.error = error(&repair.present);
    }
}

struct Candidate<'a> {
    fit: &'a Rational,
    has_spares: bool,
    /// The rms error, as far as the repair has come.
    error: f64,
    repair: Option<Repair<'a>>,
}

impl Candidate<'_> {
    /// One that has not been started must promise clearly better, which saves work and poles.
    fn rank(&self) -> f64 {
        self.error * if self.repair.is_none() { HANDICAP } else { 1.0 }
    }
}

/// The search for the least change, in coordinates whose length is the weighted change at the samples.
struct Repair<'a> {
    view: &'a View,
    problem: &'a Problem,
    original: Rational,
    present: Rational,
    rounds: usize,
    /// Made when first needed, as many fits are passive as they come.
    coordinates: OnceCell<Preconditioner<'a>>,
    cuts: Vec<HalfSpace>,
}

impl<'a> Repair<'a> {
    fn new(view: &'a View, problem: &'a Problem, original: Rational) -> Self {
        let (present, coordinates) = (original.clone(), OnceCell::new());
        Self { view, problem, original, present, rounds: 0, coordinates, cuts: Vec::new() }
    }

    fn coordinates(&self) -> &Preconditioner<'a> {
        let new =
            || Preconditioner::new(&self.original.poles, self.problem, &scan(self.view, &self.original));
        self.coordinates.get_or_init(new)
    }

    fn improve(&mut self, violations: &[Violation], margin: f64) {
        for &Violation { omega, .. } in violations {
            let matrix = self.view.matrix(&self.present.at(omega));
            for gain in gains(&matrix).iter().take_while(|gain| gain.value > 1.0 + TOLERANCE) {
                self.cuts.extend(self.cut(omega, &matrix, gain, margin));
            }
        }
        let (rows, columns) = self.coordinates().shape();
        let point = Matrix::new(rows, columns, nearest_point(&mut self.cuts, rows * columns));
        if self.cuts.len() > MAX_CUTS {
            self.cuts.retain(HalfSpace::binds);
        }
        let mut moved = self.original.coefficients.clone();
        moved.add_scaled(1.0, &self.coordinates().change(&point));
        self.coordinates().meet_zero(&mut moved);
        self.present.coefficients = moved;
        self.rounds += 1;
    }

    fn cut(&self, omega: f64, matrix: &Matrix<Complex64>, gain: &Gain, margin: f64) -> Option<HalfSpace> {
        let output = matrix.times(&gain.input).map(|value| value.conj() / gain.value);
        let share = |function: &Trace| -> Complex64 {
            function.places.iter().map(|&(row, column)| output[(row, 0)] * gain.input[(column, 0)]).sum()
        };
        let shares: Vec<_> = self.view.functions().iter().map(share).collect();
        let terms = self.original.poles.basis(omega);
        let slopes = Matrix::from_fn(shares.len(), terms.len(), |row, term| (shares[row] * terms[term]).re);
        let normal = self.coordinates().gradient(&slopes).into_values();
        let original = self.view.matrix(&self.original.at(omega));
        let level = output.transposed_times(&original.times(&gain.input))[(0, 0)].re;
        HalfSpace::new(normal, 1.0 - (gain.value - 1.0).min(margin) - level)
    }
}

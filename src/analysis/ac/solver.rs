//! The circuit at one frequency: its factors, and its response to many drives at once.
//!
//! Where a board's matrix is interpolated, the circuit's matrix `A` has an estimated error `E`. To first
//! order a solution `x` is then off by `A⁻¹ E x`, which one more substitution gives for every reading.

use std::sync::Arc;

use num_complex::Complex64;

use super::Input;
use crate::circuit::mna::{Difference, Stamps, Unknown};
use crate::solver::dense::{Matrix, Scalar};
use crate::solver::lu::{Lu, Ordering, Singular, subtract_multiple};
use crate::solver::{complex_symmetric, vectorised};

/// The drives that share one pass over the factors.
const LANES: usize = 8;
/// The estimated error that a reading may have, as a share of itself.
const TOLERANCE: f64 = 5e-4;
/// A reading below this share of the largest unknown is mostly rounding, whatever the board's matrix.
const NOISE: f64 = 1e-12;

pub struct Solver<'a> {
    /// Given up once a matrix needs pivoting, as its neighbours in frequency are likely to.
    symbolic: Option<&'a complex_symmetric::Symbolic>,
    symmetric: Option<complex_symmetric::Factors<'a>>,
    lu: Lu<Complex64>,
    size: usize,
    pub(super) values: Vec<Complex64>,
    pub(super) stamps: Stamps<Complex64>,
    /// The entries of `E`.
    pub(super) errors: Stamps<Complex64>,
    /// Whether `E` has spoilt a reading since the last factorisation.
    pub(super) is_inaccurate: bool,
}

impl<'a> Solver<'a> {
    pub(super) fn new(
        size: usize,
        ordering: Arc<Ordering>,
        symbolic: Option<&'a complex_symmetric::Symbolic>,
    ) -> Self {
        let (values, stamps, errors) = Default::default();
        Self {
            symbolic,
            symmetric: None,
            lu: Lu::new(ordering),
            size,
            values,
            stamps,
            errors,
            is_inaccurate: false,
        }
    }

    pub(super) fn factor(&mut self) -> Result<(), Singular> {
        self.is_inaccurate = false;
        // The old factors go first, so that two sets are never held.
        self.symmetric = None;
        self.symmetric = self.symbolic.and_then(|symbolic| symbolic.factor(&self.values));
        if self.symmetric.is_some() {
            return Ok(());
        }
        self.symbolic = None;
        self.lu.factor(&self.values)
    }

    /// A row for each of the `readings`, and a column for each of the `drives`.
    pub fn respond(&mut self, drives: &[Input], readings: &[Difference]) -> Matrix<Complex64> {
        let mut responses = Matrix::zeros(readings.len(), drives.len());
        if readings.is_empty() {
            return responses;
        }
        let mut first = 0;
        while first < drives.len() {
            first += match drives.len() - first {
                1 => self.respond_lanes::<1>(drives, first, readings, &mut responses),
                2 => self.respond_lanes::<2>(drives, first, readings, &mut responses),
                3 | 4 => self.respond_lanes::<4>(drives, first, readings, &mut responses),
                _ => self.respond_lanes::<LANES>(drives, first, readings, &mut responses),
            };
        }
        responses
    }

    /// Fills up to `N` columns from `first` on, and returns how many.
    fn respond_lanes<const N: usize>(
        &mut self,
        drives: &[Input],
        first: usize,
        readings: &[Difference],
        responses: &mut Matrix<Complex64>,
    ) -> usize {
        let drives = &drives[first..drives.len().min(first + N)];
        if drives.iter().all(Vec::is_empty) {
            return drives.len();
        }
        let mut x = vec![[Complex64::ZERO; N]; self.size];
        for (lane, drive) in drives.iter().enumerate() {
            for &(Difference { plus, minus }, phasor) in drive {
                x[plus.index()][lane] += phasor;
                x[minus.index()][lane] -= phasor;
            }
        }
        x[Unknown::GROUND.index()] = [Complex64::ZERO; N];
        match &self.symmetric {
            Some(factors) => solve_each(factors, &self.values, &mut x),
            None => self.lu.solve_refined(&self.values, &mut x),
        }
        for (row, &reading) in readings.iter().enumerate() {
            responses.row_mut(row)[first..][..drives.len()]
                .copy_from_slice(&read(reading, &x)[..drives.len()]);
        }
        if !self.errors.entries.is_empty() && !self.is_inaccurate {
            self.is_inaccurate = !self.is_accurate(&x, readings);
        }
        drives.len()
    }

    fn is_accurate<const N: usize>(&self, x: &[[Complex64; N]], readings: &[Difference]) -> bool {
        let mut errors = vec![[Complex64::ZERO; N]; self.size];
        vectorised(
            #[inline(always)]
            || {
                for &(row, column, value) in &self.errors.entries {
                    subtract_multiple(&mut errors[row as usize], value, &x[column as usize]);
                }
            },
        );
        match &self.symmetric {
            Some(factors) => solve_each(factors, &self.values, &mut errors),
            None => self.lu.solve_lanes(&mut errors),
        }
        let largest = |lane: usize| x.iter().map(|row| row[lane].size()).fold(0.0, f64::max);
        let floors: [f64; N] = std::array::from_fn(|lane| (NOISE * largest(lane)).powi(2));
        readings.iter().all(|&reading| {
            let (values, errors) = (read(reading, x), read(reading, &errors));
            (0..N).all(|lane| errors[lane].power() <= TOLERANCE.powi(2) * values[lane].power() + floors[lane])
        })
    }
}

fn read<const N: usize>(reading: Difference, x: &[[Complex64; N]]) -> [Complex64; N] {
    std::array::from_fn(|lane| x[reading.plus.index()][lane] - x[reading.minus.index()][lane])
}

/// Lane by lane, as each is refined until it settles.
fn solve_each<const N: usize>(
    factors: &complex_symmetric::Factors,
    values: &[Complex64],
    x: &mut [[Complex64; N]],
) {
    for lane in 0..N {
        let mut column: Vec<_> = x.iter().map(|row| row[lane]).collect();
        if column.iter().any(|&value| value != Complex64::ZERO) {
            factors.solve(values, &mut column);
            x.iter_mut().zip(column).for_each(|(row, value)| row[lane] = value);
        }
    }
}

//! One term `f(s) A` of the affine sum: branches that share one admittance `f(s)`.
//!
//! With `B` the rows of a branch, each adds `weight Bᵀ f(s) B`.

use std::ops::Range;

use num_complex::Complex64;

use crate::solver::dense::{Matrix, Scalar, add_scaled};
use crate::solver::sparse::Csr;
use crate::solver::vectorised;

/// The columns of voltages that are worked on together, in loops of a known length.
const LANES: usize = 8;

/// A symmetric admittance at `s`, row-major, with a row for each of a branch's rows.
type Coefficient = dyn Fn(Complex64) -> Vec<Complex64> + Send + Sync;

pub struct AffineTerm {
    /// The rows that each branch has.
    pub(super) width: usize,
    pub(super) weights: Vec<f64>,
    pub(super) rows: Csr,
    pub(super) coefficient: Box<Coefficient>,
}

impl AffineTerm {
    /// `rows` holds `width` rows for each weight in turn.
    pub fn new(
        width: usize,
        weights: Vec<f64>,
        rows: Csr,
        coefficient: impl Fn(Complex64) -> Vec<Complex64> + Send + Sync + 'static,
    ) -> Self {
        assert_eq!(rows.rows(), width * weights.len());
        Self { width, weights, rows, coefficient: Box::new(coefficient) }
    }

    /// A reader of the unknowns and weights of any row.
    #[inline(always)]
    pub(super) fn reader<'a>(&'a self) -> impl Fn(usize) -> (&'a [u32], &'a [f64]) {
        let starts = self.rows.indptr().into_raw_storage();
        let (unknowns, weights) = (self.rows.indices(), self.rows.data());
        move |row| {
            let span = starts[row] as usize..starts[row + 1] as usize;
            (&unknowns[span.clone()], &weights[span])
        }
    }

    /// Calls `visit` with each entry on or above the diagonal, the place in the coefficient that it takes,
    /// and the factor on that.
    #[inline(always)]
    pub(super) fn for_each_entry(&self, mut visit: impl FnMut((u32, u32), usize, f64)) {
        let (read, width) = (self.reader(), self.width);
        for (branch, &weight) in self.weights.iter().enumerate() {
            for a in 0..width {
                let (rows, lefts) = read(branch * width + a);
                for b in 0..width {
                    let (columns, rights) = read(branch * width + b);
                    for (&row, &left) in rows.iter().zip(lefts) {
                        for (&column, &right) in columns.iter().zip(rights).filter(|term| *term.0 >= row) {
                            visit((row, column), a * width + b, weight * left * right);
                        }
                    }
                }
            }
        }
    }

    /// Adds what some of the branches draw at `voltages`.
    pub(super) fn add_currents<T: Scalar>(
        &self,
        branches: Range<usize>,
        coefficient: &[T],
        voltages: &Matrix<T>,
        currents: &mut Matrix<T>,
    ) {
        // The commonest shapes get loops of a known length.
        vectorised(
            #[inline(always)]
            || match (self.width, voltages.columns()) {
                (1, 1) => self.add_few_currents::<T, 1>(branches, coefficient[0], voltages, currents),
                (1, 2) => self.add_few_currents::<T, 2>(branches, coefficient[0], voltages, currents),
                (1, 3) => self.add_few_currents::<T, 3>(branches, coefficient[0], voltages, currents),
                (1, 4) => self.add_few_currents::<T, 4>(branches, coefficient[0], voltages, currents),
                _ => self.add_any_currents(branches, coefficient, voltages, currents),
            },
        );
    }

    #[inline(always)]
    fn add_few_currents<T: Scalar, const SIDES: usize>(
        &self,
        branches: Range<usize>,
        admittance: T,
        voltages: &Matrix<T>,
        currents: &mut Matrix<T>,
    ) {
        let read = self.reader();
        let (voltages, currents) =
            (voltages.values().as_chunks::<SIDES>().0, currents.values_mut().as_chunks_mut::<SIDES>().0);
        for (branch, &weight) in branches.clone().zip(&self.weights[branches]) {
            let (unknowns, shares) = read(branch);
            let mut across = [T::default(); SIDES];
            unknowns
                .iter()
                .zip(shares)
                .for_each(|(&unknown, &share)| add_scaled(&mut across, share, &voltages[unknown as usize]));
            let through = across.map(|volts| volts * admittance.scaled(weight));
            unknowns
                .iter()
                .zip(shares)
                .for_each(|(&unknown, &share)| add_scaled(&mut currents[unknown as usize], share, &through));
        }
    }

    #[inline(always)]
    fn add_any_currents<T: Scalar>(
        &self,
        branches: Range<usize>,
        coefficient: &[T],
        voltages: &Matrix<T>,
        currents: &mut Matrix<T>,
    ) {
        for first in (0..voltages.columns()).step_by(LANES) {
            let sides = first..voltages.columns().min(first + LANES);
            // The first call is compiled for a length that is known.
            if sides.len() == LANES {
                self.add_lanes(branches.clone(), first..first + LANES, coefficient, voltages, currents);
            } else {
                self.add_lanes(branches.clone(), sides, coefficient, voltages, currents);
            }
        }
    }

    /// For at most [`LANES`] columns.
    #[inline(always)]
    fn add_lanes<T: Scalar>(
        &self,
        branches: Range<usize>,
        sides: Range<usize>,
        coefficient: &[T],
        voltages: &Matrix<T>,
        currents: &mut Matrix<T>,
    ) {
        let (read, zeros) = (self.reader(), [T::default(); LANES]);
        let mut across = vec![zeros; self.width];
        for (branch, &weight) in branches.clone().zip(&self.weights[branches]) {
            for (across, row) in across.iter_mut().zip(branch * self.width..) {
                let ((unknowns, shares), mut sums) = (read(row), zeros);
                for (&unknown, &share) in unknowns.iter().zip(shares) {
                    add_scaled(&mut sums, share, &voltages.row(unknown as usize)[sides.clone()]);
                }
                *across = sums;
            }
            for (coefficient, row) in coefficient.chunks_exact(self.width).zip(branch * self.width..) {
                let ((unknowns, shares), mut through) = (read(row), zeros);
                for (&admittance, across) in coefficient.iter().zip(&across) {
                    through.iter_mut().zip(across).for_each(|(sum, &volts)| *sum += admittance * volts);
                }
                for (&unknown, &share) in unknowns.iter().zip(shares) {
                    add_scaled(
                        &mut currents.row_mut(unknown as usize)[sides.clone()],
                        weight * share,
                        &through,
                    );
                }
            }
        }
    }
}

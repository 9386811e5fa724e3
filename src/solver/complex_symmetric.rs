//! Complex symmetric `L D Lᵀ` with iterative refinement, for large circuits such as a plane written out as elements.
//!
//! There is no pivoting, so zero pivots are regularised, and refinement removes that perturbation. A trial
//! with a known answer says whether the factors can be trusted.

use std::sync::Arc;

use num_complex::Complex64;

use super::dense::{Matrix, Scalar};
use super::multifrontal;
use super::pattern::Pattern;

/// Below this many unknowns, LU is as quick.
const LARGE: usize = 1000;
/// What is added to a zero pivot, as a share of the inverse of its neighbours' pivots.
const PIVOT_REGULARISATION: f64 = 1e-8;
/// Refinement ends at a correction below this share of the answer.
const CONVERGED: f64 = 1e-7;
const MAX_ROUNDS: usize = 4;

/// What all matrices of one pattern share.
pub struct Symbolic {
    pattern: Arc<Pattern>,
    mirrors: Vec<u32>,
    diagonal: Vec<Option<usize>>,
    /// The places of the entries above the diagonal.
    above: Vec<u32>,
    /// Of those entries, and then of the whole diagonal.
    elimination: multifrontal::Pattern,
}

impl Symbolic {
    /// `None` if the pattern is small, or is not symmetric.
    pub fn new(pattern: Arc<Pattern>) -> Option<Self> {
        let size = Some(pattern.size()).filter(|&size| size >= LARGE)?;
        let mirrors = pattern.mirrors()?;
        let (mut above, mut entries) = (Vec::new(), Vec::new());
        for column in 0..size {
            for place in pattern.places(column).filter(|&place| (pattern.rows[place] as usize) < column) {
                above.push(place as u32);
                entries.push((pattern.rows[place], column as u32));
            }
        }
        entries.extend((0..size as u32).map(|unknown| (unknown, unknown)));
        let diagonal = (0..size).map(|unknown| pattern.place(unknown, unknown)).collect();
        Some(Self {
            elimination: multifrontal::Pattern::analyse(size, 0, &entries)?,
            pattern,
            mirrors,
            diagonal,
            above,
        })
    }

    /// `None` if this matrix is not symmetric, or needs pivoting.
    pub fn factor(&self, values: &[Complex64]) -> Option<Factors<'_>> {
        if !self.pattern.is_symmetric(&self.mirrors, values) {
            return None;
        }
        let factors = self.elimination.factor(|filler| {
            self.above.iter().for_each(|&place| filler.push(values[place as usize]));
            (0..self.pattern.size()).for_each(|unknown| filler.push(self.pivot(values, unknown)));
        })?;
        Some(Factors { pattern: &self.pattern, factors }).filter(|factors| factors.pass_a_trial(values))
    }

    fn pivot(&self, values: &[Complex64], unknown: usize) -> Complex64 {
        let own = |unknown: usize| self.diagonal[unknown].map_or(Complex64::ZERO, |place| values[place]);
        if own(unknown) != Complex64::ZERO {
            return own(unknown);
        }
        let neighbours = self.pattern.rows[self.pattern.places(unknown)].iter();
        let largest = neighbours.map(|&other| own(other as usize).size()).fold(0.0, f64::max);
        (-PIVOT_REGULARISATION / if largest > 0.0 { largest } else { 1.0 }).into()
    }
}

pub struct Factors<'a> {
    pattern: &'a Pattern,
    factors: multifrontal::Factors<'a, Complex64>,
}

impl Factors<'_> {
    /// Replaces `x` by the solution that has it as right-hand side, for the `values` that were factored.
    pub fn solve(&self, values: &[Complex64], x: &mut [Complex64]) {
        let right = x.to_vec();
        let largest = |values: &[Complex64]| values.iter().map(|value| value.size()).fold(0.0, f64::max);
        x.fill(Complex64::ZERO);
        for _ in 0..MAX_ROUNDS {
            let mut correction = Matrix::new(x.len(), 1, right.clone());
            self.pattern.subtract_product(values, x, correction.values_mut());
            self.factors.solve(&mut correction);
            x.iter_mut().zip(correction.values()).for_each(|(x, correction)| *x += correction);
            if largest(correction.values()) <= CONVERGED * largest(x) {
                break;
            }
        }
    }

    fn pass_a_trial(&self, values: &[Complex64]) -> bool {
        let mut random = fastrand::Rng::with_seed(0);
        let wanted: Vec<_> = (0..self.pattern.size()).map(|_| Complex64::from(1.0 + random.f64())).collect();
        let mut x = vec![Complex64::ZERO; wanted.len()];
        self.pattern.subtract_product(values, &wanted, &mut x);
        self.solve(values, &mut x);
        x.iter().zip(&wanted).all(|(x, wanted)| (x + wanted).size() < CONVERGED)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A chain of unit links, with a leak at each node.
    fn ladder(leak: Complex64) -> (Symbolic, Vec<Complex64>) {
        let (mut pattern, mut values) = (Pattern { starts: vec![0], rows: Vec::new() }, Vec::new());
        for column in 0..LARGE {
            let rows = column.saturating_sub(1)..LARGE.min(column + 2);
            let own = leak + (rows.len() - 1) as f64;
            values.extend(rows.clone().map(|row| if row == column { own } else { -Complex64::ONE }));
            pattern.rows.extend(rows.map(|row| row as u32));
            pattern.starts.push(values.len() as u32);
        }
        (Symbolic::new(Arc::new(pattern)).unwrap(), values)
    }

    #[test]
    fn it_solves_a_symmetric_matrix_and_declines_a_singular_or_lopsided_one() {
        let (plan, mut values) = ladder(Complex64::I);
        let mut x = vec![Complex64::I; LARGE];
        plan.factor(&values).unwrap().solve(&values, &mut x);
        assert!(x.iter().all(|x| (x - 1.0).norm() < 1e-13));
        values[1] *= 1.001;
        assert!(plan.factor(&values).is_none());
        assert!(plan.factor(&ladder(Complex64::from(1e-15)).1).is_none());
    }
}

//! The small dense matrices of a model, one for each entry of each coefficient, and their solution.

use num_complex::Complex64;

use super::basis::RESIDUAL_PROBES;
use super::system::{AffineSystem, Coefficients, Unknowns};
use crate::solver::dense::{Matrix, Scalar, combine};
use crate::solver::multifrontal::Pattern;

/// Its columns are the unknowns that are kept, and then the basis vectors.
pub(super) struct Projection {
    unknowns: Unknowns,
    size: usize,
    terms: Vec<Term>,
    /// Every entry, in the order of a term's values.
    pattern: Option<Pattern>,
}

/// The part of a projection that one entry of a coefficient multiplies.
struct Term {
    affine_term: usize,
    /// The rows of the coefficient, and the entry, which is on or above its diagonal.
    width: usize,
    entry: (usize, usize),
    /// For each column in turn: against the residual probes, and the columns up to itself.
    values: Vec<f64>,
}

/// A model solved at one frequency.
pub struct Solution {
    /// The network's matrix as the border sees it.
    pub schur_complement: Matrix<Complex64>,
    /// The weights on the basis, with a column for each unknown of the border.
    pub weights: Matrix<Complex64>,
    /// The same on the residual probes, for the residual.
    pub(super) probed_residual: Matrix<Complex64>,
}

impl Projection {
    /// With no columns yet.
    pub fn new(network: &AffineSystem) -> Self {
        let mut terms = Vec::new();
        for (affine_term, width) in
            network.affine_terms.iter().map(|affine_term| affine_term.width).enumerate()
        {
            let entries = (0..width).flat_map(|a| (a..width).map(move |b| (a, b)));
            terms.extend(entries.map(|entry| Term { affine_term, width, entry, values: Vec::new() }));
        }
        Self { unknowns: network.unknowns, size: 0, terms, pattern: None }
    }

    pub fn size(&self) -> usize {
        self.size
    }

    /// The columns that come before the basis vectors.
    pub fn kept(&self) -> usize {
        self.unknowns.all() - self.unknowns.plain
    }

    /// Adds `count` columns, for which `project` gives each term's [`super::basis::Basis::project`].
    pub fn widen(&mut self, count: usize, project: impl Fn(usize) -> Matrix<f64>) {
        self.resize(self.size + count);
        let columns = RESIDUAL_PROBES + self.size;
        for terms in self.terms.chunk_by_mut(|a, b| a.affine_term == b.affine_term) {
            let gram = project(terms[0].affine_term);
            for Term { entry: (a, b), values, .. } in terms {
                for new in 0..count {
                    let part = |a: usize, b: usize| {
                        &gram.row(a * count + new)[b * columns..][..=columns - count + new]
                    };
                    let mirrored = f64::from(a != b);
                    values.extend(
                        part(*a, *b).iter().zip(part(*b, *a)).map(|(one, other)| one + mirrored * other),
                    );
                }
            }
        }
    }

    /// Projected again, on the rows of `mixes`. Those start with a unit row for each column that is kept.
    pub fn narrowed(&self, mixes: &Matrix<f64>) -> Self {
        let narrow = |term: &Term| {
            let tested = mixes.times(&against_probes(&term.values, self.size));
            let square = mixes.times(&unpacked(&term.values, self.size)).times_transposed(mixes);
            let column = |column| tested.row(column).iter().chain(&square.row(column)[..=column]);
            Term { values: (0..mixes.rows()).flat_map(column).copied().collect(), ..*term }
        };
        let mut narrowed = Self { terms: self.terms.iter().map(narrow).collect(), pattern: None, ..*self };
        narrowed.resize(mixes.rows());
        narrowed
    }

    pub fn matrix(&self, coefficients: &Coefficients<Complex64>) -> Matrix<Complex64> {
        unpacked(&self.assemble(coefficients), self.size)
    }

    /// `None` at a resonance of the model with its border held at zero.
    pub fn solve(&self, coefficients: &Coefficients<Complex64>) -> Option<Solution> {
        let (packed, size, border) = (self.assemble(coefficients), self.size, self.unknowns.border());
        let column = |column| &packed[packed_start(column)..packed_start(column + 1)];
        // Should a pivot be poor, the residual probes will see it.
        let factors = self.pattern.as_ref()?.factor(|filler| {
            (0..size).for_each(|index| {
                column(index)[RESIDUAL_PROBES..].iter().for_each(|&value| filler.push(value))
            });
        })?;
        let mut solved =
            Matrix::from_fn(size, border, |row, side| f64::from(row + border == size + side).into());
        factors.solve(&mut solved);
        solved.values_mut().rotate_right(self.kept() * border);
        Some(Solution {
            schur_complement: factors.schur_complement(),
            probed_residual: against_probes(&packed, size).transposed_times(&solved),
            weights: solved,
        })
    }

    fn resize(&mut self, size: usize) {
        // The pattern has the basis vectors first, so that the border comes last.
        let place = |column: usize| ((column + size - self.kept()) % size) as u32;
        let pairs = (0..size).flat_map(|b| (0..=b).map(move |a| (a, b)));
        let entries: Vec<_> = pairs.map(|(a, b)| (place(a), place(b))).collect();
        (self.size, self.pattern) = (size, Pattern::analyse(size, self.unknowns.border(), &entries));
    }

    fn assemble(&self, coefficients: &Coefficients<Complex64>) -> Vec<Complex64> {
        let factor = |term: &Term| coefficients[term.affine_term][term.entry.0 * term.width + term.entry.1];
        let mut terms: Vec<_> = self.terms.iter().map(|term| (factor(term), &term.values[..])).collect();
        terms.retain(|term| term.0 != Complex64::ZERO);
        combine(&terms, packed_start(self.size))
    }
}

fn unpacked<T: Scalar>(packed: &[T], size: usize) -> Matrix<T> {
    Matrix::from_fn(size, size, |a, b| packed[packed_start(a.max(b)) + RESIDUAL_PROBES + a.min(b)])
}

fn against_probes<T: Scalar>(packed: &[T], size: usize) -> Matrix<T> {
    let rows: Vec<_> = (0..size).map(|column| &packed[packed_start(column)..][..RESIDUAL_PROBES]).collect();
    Matrix::new(size, RESIDUAL_PROBES, rows.concat())
}

fn packed_start(column: usize) -> usize {
    column * RESIDUAL_PROBES + column * (column + 1) / 2
}

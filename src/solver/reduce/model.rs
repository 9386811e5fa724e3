//! The Galerkin projection `Vᵀ A(s) V` of a network on a real basis `V`.
//!
//! A congruence keeps the network reciprocal and passive. If `x` is the model's answer to one ampere
//! into a port, then `r = A x` is the current that it fails to account for on the whole network, and
//! its error in an impedance is exactly `r_aᵀ A⁻¹ r_b`.
//!
//! The witnesses `Θ` are projected along with `V`. So `Θᵀ r`, whose mean square is `‖r‖²`, costs
//! nothing that grows with the network.

use num_complex::Complex64;

use super::basis::{Basis, WITNESSES};
use super::network::{Laws, Network};
use crate::solver::dense::Matrix;
use crate::solver::symmetric::Pattern;

pub struct Model<'a> {
    network: &'a Network,
    pub basis: Basis,
    terms: Vec<Term>,
    /// Every entry, in the order of a term's values.
    pattern: Option<Pattern>,
}

/// The part of the projection that one entry of a family's law multiplies.
struct Term {
    family: usize,
    /// On or above the law's diagonal.
    entry: (usize, usize),
    /// For each column of the basis in turn: against the witnesses, and the columns up to itself.
    values: Vec<f64>,
}

/// A model solved at one frequency.
pub struct Solution {
    /// The network's matrix as the border sees it.
    pub complement: Matrix<Complex64>,
    /// The weights on the basis, with a column for each unknown of the border.
    pub weights: Matrix<Complex64>,
    /// The same on the witnesses, for the residual.
    pub(super) witnessed: Matrix<Complex64>,
}

impl<'a> Model<'a> {
    /// The model with no patterns yet.
    pub(super) fn new(network: &'a Network) -> Self {
        let mut terms = Vec::new();
        for (family, width) in network.families.iter().map(|family| family.width).enumerate() {
            let entries = (0..width).flat_map(|a| (a..width).map(move |b| (a, b)));
            terms.extend(entries.map(|entry| Term { family, entry, values: Vec::new() }));
        }
        let mut model = Self { network, basis: Basis::new(network.unknowns), terms, pattern: None };
        model.project_last(model.basis.size());
        model
    }

    /// Widens the basis to hold `vectors`, and returns how many patterns that took.
    pub(super) fn extend(&mut self, vectors: Matrix<Complex64>) -> usize {
        let count = self.basis.extend(vectors);
        self.project_last(count);
        count
    }

    /// `Vᵀ A V`, in the order of the basis.
    pub fn matrix(&self, laws: &Laws<Complex64>) -> Matrix<Complex64> {
        let (packed, size) = (self.assemble(laws), self.basis.size());
        Matrix::from_fn(size, size, |a, b| packed[packed_start(a.max(b)) + WITNESSES + a.min(b)])
    }

    /// `(B V)ᵀ weight (B V)` over one family, with a block of the basis for each of a branch's rows.
    pub fn gram(&self, family: usize) -> Matrix<f64> {
        let size = self.basis.size();
        let whole = self.basis.project(&self.network.families[family], size);
        Matrix::from_fn(whole.rows(), whole.rows(), |a, b| whole[(a, b + (b / size + 1) * WITNESSES)])
    }

    /// `None` at a resonance of the model with its border held at zero.
    pub(super) fn solve(&self, laws: &Laws<Complex64>) -> Option<Solution> {
        let (packed, size, border) = (self.assemble(laws), self.basis.size(), self.network.unknowns.border());
        let column = |column| &packed[packed_start(column)..packed_start(column + 1)];
        // Should a pivot be poor, the witnesses will see it.
        let factors = self.pattern.as_ref()?.factor(|filler| {
            (0..size).flat_map(|index| &column(index)[WITNESSES..]).for_each(|&value| filler.push(value));
        })?;
        let mut solved =
            Matrix::from_fn(size, border, |row, side| f64::from(row + border == size + side).into());
        factors.solve(&mut solved);
        let weights = Matrix::from_fn(size, border, |index, side| solved[(self.place(index), side)]);
        let tested = Matrix::from_fn(size, WITNESSES, |index, witness| column(index)[witness]);
        Some(Solution {
            complement: factors.complement(),
            witnessed: tested.transposed_times(&weights),
            weights,
        })
    }

    /// Where a column of the basis stands in the model's pattern, which has the border last.
    fn place(&self, column: usize) -> usize {
        (column + self.basis.patterns()) % self.basis.size()
    }

    fn assemble(&self, laws: &Laws<Complex64>) -> Vec<Complex64> {
        let factor = |term: &Term| {
            laws[term.family][term.entry.0 * self.network.families[term.family].width + term.entry.1]
        };
        let mut terms: Vec<_> = self.terms.iter().map(|term| (factor(term), &term.values[..])).collect();
        terms.retain(|term| term.0 != Complex64::ZERO);
        pulp::Arch::new().dispatch(
            #[inline(always)]
            || combine(&terms, packed_start(self.basis.size())),
        )
    }

    fn project_last(&mut self, count: usize) {
        if count == 0 {
            return;
        }
        let (size, columns) = (self.basis.size(), WITNESSES + self.basis.size());
        let pairs = (0..size).flat_map(|b| (0..=b).map(move |a| (a, b)));
        let entries: Vec<_> = pairs.map(|(a, b)| (self.place(a) as u32, self.place(b) as u32)).collect();
        self.pattern = Pattern::analyse(size, self.network.unknowns.border(), &entries);
        for terms in self.terms.chunk_by_mut(|a, b| a.family == b.family) {
            let gram = self.basis.project(&self.network.families[terms[0].family], count);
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
}

/// `Σ factor · values`, a cacheful at a time.
#[inline(always)]
fn combine(terms: &[(Complex64, &[f64])], length: usize) -> Vec<Complex64> {
    const CHUNK: usize = 1024;
    let mut sums = Vec::with_capacity(length);
    for first in (0..length).step_by(CHUNK) {
        let (mut real, mut imaginary) = ([0.0; CHUNK], [0.0; CHUNK]);
        for (factor, values) in terms {
            for ((real, imaginary), value) in real.iter_mut().zip(&mut imaginary).zip(&values[first..]) {
                *real += factor.re * value;
                *imaginary += factor.im * value;
            }
        }
        sums.extend(
            real.iter().zip(&imaginary).take(length - first).map(|(&re, &im)| Complex64::new(re, im)),
        );
    }
    sums
}

fn packed_start(column: usize) -> usize {
    column * WITNESSES + column * (column + 1) / 2
}

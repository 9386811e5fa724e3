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
use crate::solver::dense::{Matrix, Scalar};

pub struct Model<'a> {
    network: &'a Network,
    pub basis: Basis,
    terms: Vec<Term>,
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
        let mut model = Self { network, basis: Basis::new(network.unknowns), terms };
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
        Matrix::from_fn(size, size, |a, b| packed[packed_place(a, b)])
    }

    /// `(B V)ᵀ weight (B V)` over one family, with a block of the basis for each of a branch's rows.
    pub fn gram(&self, family: usize) -> Matrix<f64> {
        let size = self.basis.size();
        let whole = self.basis.project(&self.network.families[family], size);
        Matrix::from_fn(whole.rows(), whole.rows(), |a, b| whole[(a, b + (b / size + 1) * WITNESSES)])
    }

    /// `None` at a resonance of the model with its border held at zero.
    pub(super) fn solve(&self, laws: &Laws<Complex64>) -> Option<Solution> {
        let (packed, unknowns, size) = (self.assemble(laws), self.network.unknowns, self.basis.size());
        let border: Vec<_> = (unknowns.hidden..unknowns.hidden + unknowns.border()).collect();
        // Near DC the hidden unknowns' rows are tiny, and keep their digits only if they come last.
        let inner: Vec<_> = (size - self.basis.patterns()..size).chain(0..unknowns.hidden).collect();
        let block = |rows: &[usize], columns: &[usize]| {
            Matrix::from_fn(rows.len(), columns.len(), |a, b| packed[packed_place(rows[a], columns[b])])
        };
        let coupling = block(&inner, &border);
        let opposed = block(&inner, &inner).solve(&coupling)?;
        let mut complement = block(&border, &border);
        complement.add_scaled(-1.0, &coupling.transposed_times(&opposed));
        let mut weights = Matrix::zeros(size, border.len());
        for (side, &column) in border.iter().enumerate() {
            weights[(column, side)] = Complex64::ONE;
            inner
                .iter()
                .enumerate()
                .for_each(|(row, &column)| weights[(column, side)] = -opposed[(row, side)]);
        }
        let tested =
            Matrix::from_fn(size, WITNESSES, |column, witness| packed[packed_start(column) + witness]);
        Some(Solution { complement, witnessed: tested.transposed_times(&weights), weights })
    }

    fn assemble(&self, laws: &Laws<Complex64>) -> Vec<Complex64> {
        let mut packed = vec![Complex64::ZERO; packed_start(self.basis.size())];
        for term in &self.terms {
            let factor =
                laws[term.family][term.entry.0 * self.network.families[term.family].width + term.entry.1];
            packed.iter_mut().zip(&term.values).for_each(|(sum, &value)| *sum += factor.scaled(value));
        }
        packed
    }

    fn project_last(&mut self, count: usize) {
        if count == 0 {
            return;
        }
        let columns = WITNESSES + self.basis.size();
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

fn packed_start(column: usize) -> usize {
    column * WITNESSES + column * (column + 1) / 2
}

fn packed_place(a: usize, b: usize) -> usize {
    packed_start(a.max(b)) + WITNESSES + a.min(b)
}

//! The Galerkin projection `Vᵀ A(s) V` of a network on a real basis `V`.
//!
//! A congruence keeps the network reciprocal and passive. If `x` is the model's answer to one ampere
//! into a port, then `r = A x` is the current that it fails to account for on the whole network, and
//! its error in an impedance is exactly `r_aᵀ A⁻¹ r_b`.
//!
//! The residual probes `Θ` are projected along with `V`. So `Θᵀ r`, which measures `r`, costs
//! nothing that grows with the network.

use num_complex::Complex64;

use super::basis::{Basis, RESIDUAL_PROBES};
use super::projection::Projection;
use super::seed::Seed;
use super::system::{AffineSystem, Coefficients};
use crate::solver::dense::Matrix;

pub struct ReducedModel<'a> {
    network: &'a AffineSystem,
    pub basis: Basis,
    pub(super) projection: Projection,
}

impl<'a> ReducedModel<'a> {
    /// The model whose only basis vectors are those of `seed`.
    pub(super) fn new(network: &'a AffineSystem, max_order: usize, seed: &Seed) -> Self {
        let mut model = Self {
            network,
            basis: Basis::new(network.unknowns, &seed.probes, max_order),
            projection: Projection::new(network),
        };
        if seed.basis_vectors.columns() > 0 {
            model.basis.extend_real(seed.basis_vectors.clone(), 1);
        }
        model.project_last(model.basis.size());
        model
    }

    /// Widens the basis to hold `vectors`, and returns how many basis vectors that took.
    pub(super) fn extend(&mut self, vectors: Matrix<Complex64>) -> usize {
        let count = self.basis.extend(vectors);
        self.project_last(count);
        count
    }

    /// `Vᵀ A V`, in the order of the basis.
    pub fn matrix(&self, coefficients: &Coefficients<Complex64>) -> Matrix<Complex64> {
        self.projection.matrix(coefficients)
    }

    /// The Schur complement on the border. `None` at a resonance of the model with that held at zero.
    pub fn schur_complement(&self, coefficients: &Coefficients<Complex64>) -> Option<Matrix<Complex64>> {
        Some(self.projection.solve(coefficients)?.schur_complement)
    }

    /// `(B V)ᵀ weight (B V)` over one term, with a block of the basis for each of a branch's rows.
    pub fn gram(&self, affine_term: usize) -> Matrix<f64> {
        let size = self.basis.size();
        let whole = self.basis.project(&self.network.affine_terms[affine_term], size);
        Matrix::from_fn(whole.rows(), whole.rows(), |a, b| whole[(a, b + (b / size + 1) * RESIDUAL_PROBES)])
    }

    fn project_last(&mut self, count: usize) {
        if count > 0 {
            self.projection.widen(count, |affine_term| {
                self.basis.project(&self.network.affine_terms[affine_term], count)
            });
        }
    }
}

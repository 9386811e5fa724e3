//! The Galerkin projection `Vᵀ A(s) V` of a network on a real basis `V`.
//!
//! A congruence keeps the network reciprocal and passive. If `x` is the model's answer to one ampere
//! into a port, then `r = A x` is the current that it fails to account for on the whole network, and
//! its error in an impedance is exactly `r_aᵀ A⁻¹ r_b`.
//!
//! The witnesses `Θ` are projected along with `V`. So `Θᵀ r`, which measures `r`, costs
//! nothing that grows with the network.

use num_complex::Complex64;

use super::basis::{Basis, WITNESSES};
use super::network::{Laws, Network};
use super::projection::Projection;
use super::seed::Seed;
use crate::solver::dense::Matrix;

pub struct Model<'a> {
    network: &'a Network,
    pub basis: Basis,
    pub(super) projection: Projection,
}

impl<'a> Model<'a> {
    /// The model whose only patterns are those of `seed`.
    pub(super) fn new(network: &'a Network, most_patterns: usize, seed: &Seed) -> Self {
        let mut model = Self {
            network,
            basis: Basis::new(network.unknowns, &seed.probes, most_patterns),
            projection: Projection::new(network),
        };
        if seed.patterns.columns() > 0 {
            model.basis.extend_real(seed.patterns.clone(), 1);
        }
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
        self.projection.matrix(laws)
    }

    /// The Schur complement on the border. `None` at a resonance of the model with that held at zero.
    pub fn complement(&self, laws: &Laws<Complex64>) -> Option<Matrix<Complex64>> {
        Some(self.projection.solve(laws)?.complement)
    }

    /// `(B V)ᵀ weight (B V)` over one family, with a block of the basis for each of a branch's rows.
    pub fn gram(&self, family: usize) -> Matrix<f64> {
        let size = self.basis.size();
        let whole = self.basis.project(&self.network.families[family], size);
        Matrix::from_fn(whole.rows(), whole.rows(), |a, b| whole[(a, b + (b / size + 1) * WITNESSES)])
    }

    fn project_last(&mut self, count: usize) {
        if count > 0 {
            self.projection.widen(count, |family| self.basis.project(&self.network.families[family], count));
        }
    }
}

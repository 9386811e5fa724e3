//! What every model of a network starts from, found with one real factorisation `A₀ = L D Lᵀ` at DC.
//!
//! **Residual probes.** A residual `r` matters as far as it moves voltages, which its energy norm
//! `√(rᵀ A₀⁻¹ r)` tells and its plain length does not: a large current across a sliver of copper moves
//! nothing. For white noise `ξ`, the vector `θ = L⁻ᵀ D^(−1/2) ξ` has the covariance `A₀⁻¹`, so the mean
//! of `|θᵀ r|²` over a few such vectors is that norm's square.
//!
//! **Constraint modes.** The unknowns at DC, for a unit value of each on the border. A basis that holds
//! them is exact at DC and shorts no mix of ports (Craig and Bampton, "Coupling of substructures for
//! dynamic analyses", 1968).

use num_complex::Complex64;

use super::basis::RESIDUAL_PROBES;
use super::system::{AffineSystem, Coefficients};
use crate::solver::dense::Matrix;

/// A real `s` at which copper is a plain resistor, and a capacitor still ties a floating plane down.
const NEARLY_DC: f64 = 1.0;
/// An error may be this many times what its residual would make at DC, in a thick cavity or at a
/// resonance. The probes are scaled to allow for that.
const AMPLIFICATION: f64 = 900.0;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum ConstraintModes {
    Included,
    Omitted,
}

pub(super) struct Seed {
    /// As columns, scaled so that a residual's energy reads as a share of that of one ampere in one square.
    pub probes: Matrix<f64>,
    /// The first basis vectors, as columns.
    pub basis_vectors: Matrix<f64>,
}

impl Seed {
    /// `None` if the network is singular at DC.
    pub fn new(network: &AffineSystem, modes: ConstraintModes) -> Option<Self> {
        let real = |coefficient: &Vec<Complex64>| coefficient.iter().map(|siemens| siemens.re).collect();
        let coefficients: Coefficients<f64> =
            network.coefficients(NEARLY_DC.into()).iter().map(real).collect();
        let (factors, mut random) = (network.factor(&coefficients)?, fastrand::Rng::with_seed(1));
        // Uniform noise has a variance of a twelfth.
        let scale = (12.0 * AMPLIFICATION * siemens_of_a_square(network, &coefficients)).sqrt();
        let probes = factors.correlated(RESIDUAL_PROBES, || scale * (random.f64() - 0.5));
        let basis_vectors = match modes {
            ConstraintModes::Included => {
                network.spread(&factors, &Matrix::identity(network.unknowns.border()))
            }
            ConstraintModes::Omitted => Matrix::default(),
        };
        Some(Self { probes, basis_vectors })
    }
}

/// A quarter of the median of the diagonal, as a node of a grid has four squares around it.
fn siemens_of_a_square(network: &AffineSystem, coefficients: &Coefficients<f64>) -> f64 {
    let mut diagonal = vec![0.0; network.unknowns.all()];
    for (affine_term, coefficient) in network.affine_terms.iter().zip(coefficients) {
        affine_term.for_each_entry(|(row, column), place, factor| {
            if row == column {
                diagonal[row as usize] += factor * coefficient[place];
            }
        });
    }
    let middle = network.unknowns.plain / 2;
    diagonal[..network.unknowns.plain.max(1)].select_nth_unstable_by(middle, f64::total_cmp).1.abs() / 4.0
}

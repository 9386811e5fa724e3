//! Copper, dielectric and parts as small first-order systems, each passive by its form.
//!
//! A branch has the voltages `e` across it and the states `ξ`, and draws the currents `i`:
//!
//! ```text
//! (G + s C) (e, ξ) = (i, 0)
//! ```
//!
//! `G` and `C` are symmetric. With the rows of the states that are currents negated, `C` and `G + Gᵀ`
//! are positive semidefinite. A pole's state is the drop across its resistor, which is exactly zero at DC.

use num_complex::Complex64;

use crate::board::material::{Relaxation, SheetFit};
use crate::board::mesh::SeriesRlc;
use crate::solver::dense::Matrix;

pub struct BranchModel {
    /// The count of `e`.
    pub width: usize,
    pub g: Matrix<f64>,
    pub c: Matrix<f64>,
    /// For each of `e` and `ξ`: 1 for a voltage, and −1 for a current.
    pub signs: Vec<f64>,
}

impl BranchModel {
    /// One square of a stack of planes. Its states are the cavities' currents, then the skin poles.
    pub fn sheet(fit: &SheetFit) -> Self {
        let cavities = fit.resistance.len().isqrt();
        let mut model = Self::new(cavities, vec![-1.0; cavities + fit.poles.len()]);
        for a in 0..cavities {
            (model.g[(a, cavities + a)], model.g[(cavities + a, a)]) = (1.0, 1.0);
            for b in 0..cavities {
                model.g[(cavities + a, cavities + b)] = -fit.resistance[a * cavities + b];
                model.c[(cavities + a, cavities + b)] = -fit.inductance[a * cavities + b];
            }
        }
        for (state, pole) in (2 * cavities..).zip(&fit.poles) {
            let currents = (cavities..).zip(pole.weights.iter().copied());
            model.g[(state, state)] = -1.0;
            model.store(&currents.chain([(state, -1.0)]).collect::<Vec<_>>(), -pole.rate.recip());
        }
        model
    }

    /// A capacitor, with a series R-C beside it for each relaxation.
    pub fn dielectric(farads: f64, relaxations: &[Relaxation]) -> Self {
        let mut model = Self::new(1, vec![1.0; relaxations.len()]);
        model.c[(0, 0)] = farads;
        for (state, relaxation) in (1..).zip(relaxations) {
            model.g[(state, state)] = relaxation.rate * relaxation.strength;
            model.store(&[(0, 1.0), (state, -1.0)], relaxation.strength);
        }
        model
    }

    /// Its states are its current, and the voltage of any capacitor.
    pub fn shunt(branch: SeriesRlc) -> Self {
        let mut model = Self::new(1, [-1.0].into_iter().chain(branch.farads.map(|_| 1.0)).collect());
        (model.g[(0, 1)], model.g[(1, 0)]) = (1.0, 1.0);
        (model.g[(1, 1)], model.c[(1, 1)]) = (-branch.ohms, -branch.henries);
        if let Some(farads) = branch.farads {
            (model.g[(1, 2)], model.g[(2, 1)], model.c[(2, 2)]) = (-1.0, -1.0, farads);
        }
        model
    }

    pub fn states(&self) -> usize {
        self.signs.len() - self.width
    }

    /// The admittance, and the states for one volt on each of `e`. `None` at a lossless resonance.
    pub fn solve(&self, s: Complex64) -> Option<(Matrix<Complex64>, Matrix<Complex64>)> {
        let (size, outer, inner) = (self.signs.len(), 0..self.width, self.width..self.signs.len());
        let whole =
            Matrix::from_fn(size, size, |row, column| self.g[(row, column)] + s * self.c[(row, column)]);
        let coupling = whole.block(inner.clone(), outer.clone());
        let states = whole.block(inner.clone(), inner).solve(&coupling)?.map(|value| -value);
        let mut admittance = whole.block(outer.clone(), outer);
        admittance.add_scaled(1.0, &coupling.transposed_times(&states));
        Some((admittance, states))
    }

    fn new(width: usize, state_signs: Vec<f64>) -> Self {
        let signs = [vec![1.0; width], state_signs].concat();
        let zeros = Matrix::zeros(signs.len(), signs.len());
        Self { width, g: zeros.clone(), c: zeros, signs }
    }

    /// Adds `value` times the outer product of `terms` to `C`.
    fn store(&mut self, terms: &[(usize, f64)], value: f64) {
        for &(row, left) in terms {
            terms.iter().for_each(|&(column, right)| self.c[(row, column)] += value * left * right);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::board::material::{Band, COPPER, Metal, Sheet};

    #[test]
    fn each_model_has_the_admittance_of_what_it_stands_for() {
        let sheet =
            Sheet::new(vec![Metal::Foil { thickness: 35e-6, conductivity: COPPER }; 3], vec![1e-4, 3e-4]);
        let copper = BranchModel::sheet(&sheet.fit(Band { lowest: 1e4, highest: 1e10 }));
        let part = SeriesRlc { ohms: 0.02, henries: 1e-9, farads: Some(1e-7) };
        let relaxing = BranchModel::dielectric(2e-9, &[Relaxation { rate: 1e7, strength: 1e-9 }]);
        for s in [1e-3, 1e5, 1e7, 1e9].map(|omega| Complex64::new(0.0, omega)) {
            let unit = copper.solve(s).unwrap().0.times(&Matrix::new(2, 2, sheet.impedance(s)));
            assert!((unit[(0, 0)] - 1.0).norm() < 0.06 && unit[(0, 1)].norm() < 0.06, "{s}");
            let admittance = |model: &BranchModel| model.solve(s).unwrap().0[(0, 0)];
            assert!((admittance(&BranchModel::shunt(part)) / part.admittance(s) - 1.0).norm() < 1e-12);
            assert!((admittance(&relaxing) / (s * (2e-9 + 1e-2 / (s + 1e7))) - 1.0).norm() < 1e-12);
        }
    }
}

//! Sparse `A = L D Lᵀ` for real and complex *symmetric* matrices, by the multifrontal method.
//!
//! Columns with one pattern form a front, which is a dense matrix:
//!
//! ```text
//! | A₁₁ A₂₁ᵀ |      A₁₁ = L₁₁ D L₁₁ᵀ,   L₂₁ = A₂₁ L₁₁⁻ᵀ D⁻¹,
//! | A₂₁ A₂₂  |      and the update A₂₂ − L₂₁ D L₂₁ᵀ is added into the parent's front.
//! ```
//!
//! The last unknowns may be a *border*, which is not eliminated. What is left there is the Schur
//! complement, which costs no solves: a row of the border is carried only through
//! the fronts above the unknowns that it touches.
//!
//! There is no pivoting. That is safe when the real part of `A` is positive definite, as it is for
//! a passive network at `Re s > 0`; a caller with any other matrix must check the residual.
//!
//! I. S. Duff and J. K. Reid, "The multifrontal solution of indefinite sparse symmetric linear equations", 1983.

mod factor;
mod inverse;
mod pattern;
mod solve;
mod solve_small;

pub use factor::Factors;
pub use pattern::Pattern;

#[cfg(test)]
mod tests {
    use num_complex::Complex64;

    use super::*;
    use crate::solver::dense::Matrix;

    /// Two separate grids with random complex conductances, a few long branches and a leak at each node.
    fn random_network(side: u32, seed: u64) -> (usize, Vec<(u32, u32)>, Vec<Complex64>) {
        let mut random = fastrand::Rng::with_seed(seed);
        let half = side * side;
        let mut pairs: Vec<_> =
            (0..side).map(|_| (random.u32(..half / 2), random.u32(half / 2..half))).collect();
        for node in 0..2 * half {
            pairs.extend((node % side > 0).then(|| (node, node - 1)));
            pairs.extend((node % half >= side).then(|| (node - side, node)));
        }
        let mut admittance = || Complex64::new(0.1 + random.f64(), 2.0 * random.f64() - 1.0);
        let mut entries: Vec<_> = (0..2 * half).map(|node| ((node, node), admittance())).collect();
        for (a, b) in pairs {
            let y = admittance();
            entries.extend([((a, a), y), ((b, b), y), ((a, b), -y)]);
        }
        let (places, values) = entries.into_iter().unzip();
        (2 * half as usize, places, values)
    }

    fn dense(size: usize, entries: &[(u32, u32)], values: &[Complex64]) -> Matrix<Complex64> {
        let mut matrix = Matrix::zeros(size, size);
        for (&(a, b), &value) in entries.iter().zip(values) {
            matrix[(a as usize, b as usize)] += value;
            matrix[(b as usize, a as usize)] = matrix[(a as usize, b as usize)];
        }
        matrix
    }

    fn factor<'a>(pattern: &'a Pattern, values: &[Complex64]) -> Option<Factors<'a, Complex64>> {
        pattern.factor(|filler| values.iter().for_each(|&value| filler.push(value)))
    }

    #[test]
    fn solutions_satisfy_the_equations() {
        for (side, border, sides) in
            [(2, 0, 1), (5, 7, 3), (22, 1, 2), (24, 90, 3), (9, 0, 37), (7, 3, 4), (7, 3, 5)]
        {
            let (size, entries, values) = random_network(side, side.into());
            let right = Matrix::from_fn(size, sides, |row, side| Complex64::cis((row * side) as f64));
            let mut solution = right.clone();
            factor(&Pattern::analyse(size, border, &entries).unwrap(), &values).unwrap().solve(&mut solution);
            let back = dense(size, &entries, &values).times(&solution);
            let inner = (size - border) * sides;
            let errors = back.values().iter().zip(right.values()).map(|(a, b)| (a - b).norm());
            assert!(errors.take(inner).all(|error| error < 1e-11));
            assert_eq!(solution.values()[inner..], right.values()[inner..]);
        }
    }

    #[test]
    fn selected_entries_are_those_of_the_whole_inverse() {
        let (size, entries, values) = random_network(9, 3);
        let whole = dense(size, &entries, &values).inverse().unwrap();
        let pattern = Pattern::analyse(size, 12, &entries).unwrap();
        let factors = factor(&pattern, &values).unwrap();
        let on_border = factors.schur_complement().inverse().unwrap();
        for (&(a, b), value) in entries.iter().zip(factors.into_inverse_entries(on_border)) {
            assert!((whole[(a as usize, b as usize)] - value).norm() < 1e-12);
        }
    }

    #[test]
    fn a_zero_pivot_is_reported_unless_it_is_on_the_border() {
        let (entries, values) = ([(0, 0), (1, 1), (0, 1)], [1.0, 1.0, -1.0].map(Complex64::from));
        assert!(factor(&Pattern::analyse(2, 0, &entries).unwrap(), &values).is_none());
        let bordered = Pattern::analyse(2, 1, &entries).unwrap();
        assert_eq!(factor(&bordered, &values).unwrap().schur_complement().values(), [Complex64::ZERO]);
    }
}

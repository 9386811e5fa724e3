//! Beyn's contour-integral eigensolver: the points inside a circle at which a matrix function `F(s)` is singular.
//!
//! Near such a point `F⁻¹ ≈ x yᵀ / (s − p)`, and elsewhere it is analytic. With `z` the place on
//! the circle and `Θ` random, the moments and their block Hankel matrices are
//!
//! ```text
//! Mₖ = ∮ zᵏ F⁻¹ Θ dz = Σ zₚᵏ x yᵀ Θ,     H₀ = | M₀ M₁ |     H₁ = | M₁ M₂ |
//!                                             | M₁ M₂ |          | M₂ M₃ |
//! ```
//!
//! So the rank of `H₀` counts the points, repeats included, and they are the eigenvalues of the map
//! that takes `H₀` to `H₁`. Points a little outside leak into the sums, and are simply found too.
//!
//! W.-J. Beyn, "An integral method for solving nonlinear eigenvalue problems", 2012.

use std::f64::consts::TAU;

use num_complex::Complex64;
use rayon::prelude::*;

use super::dense::{Matrix, Scalar, complex_eigen, orthonormal_rows};

/// The points of the trapezoid rule.
const NODES: usize = 32;
/// The columns of `Θ` to start with. They double for as long as the rank nearly fills them.
const FIRST_PROBES: usize = 16;
/// A direction of `H₀` is rounding noise below this share of the size of `F⁻¹ Θ`.
const NOISE: f64 = 1e-10;

#[derive(Clone, Copy)]
pub struct Circle {
    pub centre: Complex64,
    pub radius: f64,
}

pub struct Pole {
    pub s: Complex64,
    /// The null vector of `F(s)`.
    pub vector: Matrix<Complex64>,
}

/// `solve(s, right)` gives `F(s)⁻¹ right`, for matrices of `size` rows. `None` if the eigenvalues
/// cannot be found.
pub fn find<E: Send>(
    circle: Circle,
    size: usize,
    solve: impl Fn(Complex64, &Matrix<Complex64>) -> Result<Matrix<Complex64>, E> + Sync,
) -> Result<Option<Vec<Pole>>, E> {
    let mut probes = FIRST_PROBES;
    loop {
        let mut random = fastrand::Rng::with_seed(1);
        let right = Matrix::from_fn(size, probes, |_, _| Complex64::from(random.f64() - 0.5));
        let place = |node: usize| Complex64::cis(TAU * (node as f64 + 0.5) / NODES as f64);
        let sample = |node| Ok((place(node), solve(circle.centre + circle.radius * place(node), &right)?));
        let samples: Vec<_> = (0..NODES).into_par_iter().map(sample).collect::<Result<_, E>>()?;
        let length = |sample: &Matrix<Complex64>| {
            sample.values().iter().map(|value| value.power()).sum::<f64>().sqrt()
        };
        let mut lengths: Vec<_> = samples.iter().map(|sample| length(&sample.1)).collect();
        let usual = *lengths.select_nth_unstable_by(NODES / 2, f64::total_cmp).1;
        let [first, second] = [0, 1].map(|shift| hankel(&samples, shift));
        let span = orthonormal_rows(first.clone(), NOISE * usual);
        if span.rows() < probes || probes >= 2 * size {
            return Ok(eigenpairs(circle, &span, &first, &second));
        }
        probes *= 2;
    }
}

/// The transpose of `H₀` or of `H₁`.
fn hankel(samples: &[(Complex64, Matrix<Complex64>)], shift: usize) -> Matrix<Complex64> {
    let (size, probes) = (samples[0].1.rows(), samples[0].1.columns());
    let moments = [1, 2, 3].map(|power| {
        let mut sum = Matrix::<Complex64>::zeros(size, probes);
        for (place, sample) in samples {
            let weight = place.powi(power + shift as i32) / NODES as f64;
            sum.values_mut().iter_mut().zip(sample.values()).for_each(|(sum, value)| *sum += weight * value);
        }
        sum
    });
    Matrix::from_fn(2 * probes, 2 * size, |column, row| {
        moments[column / probes + row / size][(row % size, column % probes)]
    })
}

fn eigenpairs(
    circle: Circle,
    span: &Matrix<Complex64>,
    first: &Matrix<Complex64>,
    second: &Matrix<Complex64>,
) -> Option<Vec<Pole>> {
    let conjugate = |matrix: &Matrix<Complex64>| matrix.map(|value| value.conj());
    // With Q the span, B Qᴴ H₀ = Qᴴ H₁. Both sides are cut square along the rows of Qᴴ H₀.
    let [first, second] = [first, second].map(|hankel| conjugate(span).times_transposed(hankel));
    let across = conjugate(&orthonormal_rows(first.clone(), 0.0));
    let map = across.times_transposed(&first).solve(&across.times_transposed(&second));
    let (places, mixes) = complex_eigen(&map?.transposed())?;
    let vectors = span.block(0..span.rows(), 0..span.columns() / 2).transposed_times(&mixes);
    let pole = |(index, place): (usize, &Complex64)| Pole {
        s: circle.centre + circle.radius * place,
        vector: vectors.block(0..vectors.rows(), index..index + 1),
    };
    Some(places.iter().enumerate().filter(|place| place.1.norm() < 1.0).map(pole).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn roots_are_found_with_their_repeats_even_where_two_share_a_vector() {
        let entry = |row, s: Complex64| {
            [(s - 0.3) * (s + Complex64::I * 0.5), (s - 0.3) * s.exp(), s - 1.4, Complex64::ONE][row]
        };
        let solve = |s, right: &Matrix<Complex64>| {
            Ok::<_, ()>(Matrix::from_fn(4, right.columns(), |row, side| right[(row, side)] / entry(row, s)))
        };
        let mut poles = find(Circle { centre: Complex64::ZERO, radius: 1.0 }, 4, solve).unwrap().unwrap();
        poles.sort_by(|a, b| a.s.re.total_cmp(&b.s.re));
        assert_eq!(poles.len(), 3);
        for (pole, exact) in poles.iter().zip([Complex64::new(0.0, -0.5), 0.3.into(), 0.3.into()]) {
            assert!((pole.s - exact).norm() < 1e-9, "{}", pole.s);
            assert!(pole.vector[(2, 0)].norm() < 1e-9);
        }
    }
}

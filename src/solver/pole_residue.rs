//! The pole-residue form of a small descriptor system `G z + C dz/dt = B u`.
//!
//! `C` may be singular, so the eigenproblem is shifted and inverted. With a real shift `σ > 0` and
//! `(G + σ C)⁻¹ C = X diag(μ) X⁻¹`, each eigenvalue `μ` gives one mode `w`:
//!
//! ```text
//! dw/dt = p w + b u,      p = σ − 1/μ,      b = (X⁻¹ (G + σ C)⁻¹ B) / μ
//! ```
//!
//! Where `μ` is zero the mode follows `u` at once. Of two conjugate modes only one is kept.

use num_complex::Complex64;

use super::dense::{Lu, Matrix, real_eigen};

/// An eigenvalue below this share of the largest possible is a zero with rounding error.
const ZERO_EIGENVALUE: f64 = 1e-13;
/// A pole this many times faster than the band follows its input at once, whichever side it fell on.
const INSTANT: f64 = 1e4;
/// A pole is on the imaginary axis if it grows by less than this share of the slowest frequency or its own.
const MARGINAL: f64 = 1e-6;

/// The *state* is the real and the imaginary part of each mode in turn, and then the inputs.
pub struct PoleResidue {
    pub poles: Vec<Complex64>,
    /// `b`, with a row for each input and a column for each mode.
    pub gains: Matrix<Complex64>,
    /// `z` in terms of the state.
    pub unknowns: Matrix<f64>,
}

impl PoleResidue {
    /// Most accurate between the two angular frequencies of `band`. `None` if the system is singular or unstable.
    pub fn new(
        g: &Matrix<f64>,
        c: &Matrix<f64>,
        b: &Matrix<f64>,
        [lowest, highest]: [f64; 2],
    ) -> Option<Self> {
        let (order, inputs, shift) = (g.rows(), b.columns(), (lowest * highest).sqrt());
        if order == 0 {
            return Some(Self {
                poles: Vec::new(),
                gains: Matrix::zeros(inputs, 0),
                unknowns: Matrix::zeros(0, inputs),
            });
        }
        let mut shifted = g.clone();
        shifted.add_scaled(shift, c);
        let shifted = Lu::new(&shifted)?;
        let (eigenvalues, vectors) = real_eigen(&shifted.solve(c))?;
        let drives = vectors.solve(&shifted.solve(b))?;

        let (mut poles, mut gains, mut columns) = (Vec::new(), Vec::new(), Vec::new());
        let (mut feedthrough, mut first) = (Matrix::zeros(order, inputs), 0);
        while let Some(&eigenvalue) = eigenvalues.get(first) {
            let own = first..first + if eigenvalue.im == 0.0 { 1 } else { 2 };
            first = own.end;
            let pole = shift - eigenvalue.inv();
            let is_instant = pole.re > 0.0 && pole.norm() > INSTANT * highest;
            if eigenvalue.norm() * shift < ZERO_EIGENVALUE || is_instant {
                let drives = drives.block(own.clone(), 0..inputs);
                feedthrough.add_scaled(1.0, &vectors.block(0..order, own).times(&drives));
                continue;
            }
            if pole.re > MARGINAL * lowest.max(pole.im.abs()) {
                return None;
            }
            // A pair of real columns `x`, `y` stands for the eigenvector `x + i y`.
            let second = (own.len() == 2).then_some(own.start + 1);
            poles.push(Complex64::new(pole.re.min(0.0), pole.im));
            gains.extend((0..inputs).map(|input| {
                let imaginary = second.map_or(0.0, |row| -drives[(row, input)]);
                Complex64::new(drives[(own.start, input)], imaginary) / eigenvalue
            }));
            columns.extend(vectors.column(own.start));
            columns.extend((0..order).map(|row| second.map_or(0.0, |column| -vectors[(row, column)])));
        }
        columns.extend(feedthrough.transposed().into_values());
        Some(Self {
            gains: Matrix::new(poles.len(), inputs, gains).transposed(),
            unknowns: Matrix::new(2 * poles.len() + inputs, order, columns).transposed(),
            poles,
        })
    }

    /// The state at the complex frequency `s`, in a column for each input.
    pub fn state(&self, s: Complex64) -> Matrix<Complex64> {
        let inputs = self.gains.rows();
        let mut state = Matrix::zeros(2 * self.poles.len() + inputs, inputs);
        for (mode, pole) in self.poles.iter().enumerate() {
            let [own, mirrored] = [*pole, pole.conj()].map(|pole| 0.5 / (s - pole));
            for input in 0..inputs {
                let gain = self.gains[(input, mode)];
                state[(2 * mode, input)] = gain * own + gain.conj() * mirrored;
                state[(2 * mode + 1, input)] = (gain.conj() * mirrored - gain * own) * Complex64::I;
            }
        }
        (0..inputs).for_each(|input| state[(2 * self.poles.len() + input, input)] = Complex64::ONE);
        state
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_random_passive_system_with_an_algebraic_unknown_keeps_its_response() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut draw = |rows, columns| Matrix::from_fn(rows, columns, |_, _| random.f64() - 0.5);
        let (stores, losses, mut g, b) = (draw(8, 9), draw(3, 9), draw(9, 9), draw(9, 2));
        g.add_scaled(-1.0, &g.transposed());
        g.add_scaled(0.1, &losses.transposed_times(&losses));
        // Tiny, as the eigenvectors must not depend on the unit of time.
        let c = stores.transposed_times(&stores).map(|value| 1e-18 * value);
        let model = PoleResidue::new(&g, &c, &b, [1e17, 1e19]).unwrap();
        assert!(model.poles.iter().any(|pole| pole.im != 0.0) && model.poles.len() < 8);
        for s in [Complex64::ZERO, Complex64::new(0.0, 7e17), Complex64::new(3e18, 4e19)] {
            let matrix = Matrix::from_fn(9, 9, |row, column| g[(row, column)] + s * c[(row, column)]);
            let exact = matrix.solve(&b.map(Complex64::from)).unwrap();
            let modal = model.unknowns.times_complex(&model.state(s));
            assert!(modal.values().iter().zip(exact.values()).all(|(a, b)| (a - b).norm() < 1e-9), "{s}");
        }
    }

    #[test]
    fn a_growing_mode_is_refused() {
        let one = Matrix::<f64>::identity(1);
        assert!(PoleResidue::new(&one.map(|value| -value), &one, &one, [0.1, 100.0]).is_none());
    }
}

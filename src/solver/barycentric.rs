//! Rational interpolation of many real functions of `s` at once, in barycentric form.
//!
//! Given samples `Fₖ` at the *support points* `sₖ = jωₖ`, and `F̄ₖ` at `−sₖ`, any weights `wₖ` give an
//! interpolant, whose entries share one denominator:
//!
//! ```text
//! R(s) = Σ (aₖ Fₖ + bₖ F̄ₖ) / Σ (aₖ + bₖ),      aₖ = wₖ / (s − sₖ),      bₖ = w̄ₖ / (s + sₖ)
//! ```
//!
//! The weights minimise the linearised error `Σ aₖ (F(s) − Fₖ) + bₖ (F(s) − F̄ₖ)` at a few *test points*,
//! over all entries. With many entries, one test point is enough to fix them.
//!
//! Y. Nakatsukasa, O. Sète and L. N. Trefethen, "The AAA algorithm for rational approximation", 2018.
//! For many entries: P. Lietaert, K. Meerbergen, J. Pérez and B. Vandereycken, "Automatic rational
//! approximation and linearization of nonlinear eigenvalue problems", 2022.

use num_complex::Complex64;

use super::dense::{Matrix, Scalar, triangle};

/// Rounds of inverse iteration. Singular values that these cannot tell apart serve equally well.
const ITERATIONS: usize = 4;

/// A sample that is fitted, and not interpolated.
pub struct TestPoint<'a> {
    pub sample: usize,
    /// Rows `2k` and `2k + 1` are the real and the imaginary part of sample `k`, under any one linear
    /// map. The error is minimised as that map shows it.
    pub parts: &'a Matrix<Complex64>,
}

pub struct Barycentric {
    /// Of every sample, in any unit.
    frequencies: Vec<f64>,
    /// Zero for a test point.
    weights: Vec<Complex64>,
}

impl Barycentric {
    /// The `frequencies` differ and are above zero. Every sample but the `tests` is a support point.
    pub fn fit(frequencies: &[f64], tests: &[TestPoint]) -> Self {
        let is_support = |sample: &usize| tests.iter().all(|test| test.sample != *sample);
        let supports: Vec<_> = (0..frequencies.len()).filter(is_support).collect();
        let blocks: Vec<_> = tests.iter().map(|test| loewner(frequencies, &supports, test)).collect();
        let length = |block: &Vec<f64>| block.iter().map(|value| value * value).sum::<f64>().sqrt();
        let mut scales: Vec<_> = blocks.iter().map(length).collect();
        let mut fit =
            Self { frequencies: frequencies.to_vec(), weights: vec![Complex64::ZERO; frequencies.len()] };
        // Divided by the first fit's denominator, the linearised errors are nearly the true ones.
        for _ in 0..tests.len().min(2) {
            let scaled = blocks.iter().zip(&scales).flat_map(|(block, &scale)| {
                block.iter().map(move |value| value / scale.max(f64::MIN_POSITIVE))
            });
            let (values, columns): (Vec<_>, _) = (scaled.collect(), 2 * supports.len());
            let weights = null_vector(Matrix::new(values.len() / columns, columns, values));
            for (&sample, weight) in supports.iter().zip(weights.chunks_exact(2)) {
                fit.weights[sample] = Complex64::new(weight[0], weight[1]);
            }
            scales = tests.iter().map(|test| fit.terms(frequencies[test.sample]).1.norm()).collect();
        }
        fit
    }

    /// The factors on the real and then the imaginary part of each sample, whose sum is `R(j frequency)`.
    pub fn coefficients(&self, frequency: f64) -> Vec<Complex64> {
        if let Some(sample) = self.frequencies.iter().position(|&own| own == frequency) {
            let mut coefficients = vec![Complex64::ZERO; 2 * self.weights.len()];
            coefficients[2 * sample..][..2].copy_from_slice(&[Complex64::ONE, Complex64::I]);
            return coefficients;
        }
        let (mut terms, denominator) = self.terms(frequency);
        let inverse = denominator.finv();
        terms.iter_mut().for_each(|term| *term *= inverse);
        terms
    }

    /// Of each entry, as the test point sees it.
    pub fn error(&self, test: &TestPoint) -> Vec<Complex64> {
        let (mut terms, denominator) = self.terms(self.frequencies[test.sample]);
        terms.iter_mut().for_each(|term| *term *= denominator.finv());
        terms[2 * test.sample] -= 1.0;
        terms[2 * test.sample + 1] -= Complex64::I;
        Matrix::new(1, terms.len(), terms).times(test.parts).into_values()
    }

    /// Of the numerator, and the denominator, without their common factor of `1/j`.
    fn terms(&self, frequency: f64) -> (Vec<Complex64>, Complex64) {
        let (mut terms, mut denominator) = (vec![Complex64::ZERO; 2 * self.weights.len()], Complex64::ZERO);
        for ((weight, own), terms) in
            self.weights.iter().zip(&self.frequencies).zip(terms.chunks_exact_mut(2))
        {
            if *weight != Complex64::ZERO {
                let (a, b) = (weight / (frequency - own), weight.conj() / (frequency + own));
                terms.copy_from_slice(&[a + b, Complex64::I * (a - b)]);
                denominator += a + b;
            }
        }
        (terms, denominator)
    }
}

/// One test point's rows of the Loewner matrix, row-major: the real and imaginary part of each entry's
/// linearised error, against the real and imaginary part of each weight.
fn loewner(frequencies: &[f64], supports: &[usize], test: &TestPoint) -> Vec<f64> {
    let (at, columns) = (frequencies[test.sample], 2 * supports.len());
    let mut rows = vec![0.0; 2 * test.parts.columns() * columns];
    for (entry, rows) in rows.chunks_exact_mut(2 * columns).enumerate() {
        let parts = |sample: usize| {
            (test.parts[(2 * sample, entry)], Complex64::I * test.parts[(2 * sample + 1, entry)])
        };
        let (own_real, own_imaginary) = parts(test.sample);
        for (place, &support) in supports.iter().enumerate() {
            let (real, imaginary) = parts(support);
            let a = (own_real - real + own_imaginary - imaginary) / (at - frequencies[support]);
            let b = (own_real - real + own_imaginary + imaginary) / (at + frequencies[support]);
            for (column, value) in [(2 * place, a + b), (2 * place + 1, Complex64::I * (a - b))] {
                (rows[column], rows[columns + column]) = (value.re, value.im);
            }
        }
    }
    rows
}

/// About the right singular vector of the least singular value, once columns are scaled to one length.
fn null_vector(mut matrix: Matrix<f64>) -> Vec<f64> {
    let size = matrix.columns();
    let scale = |power: f64| if power > 0.0 { power.sqrt().recip() } else { 1.0 };
    let scales: Vec<_> = matrix.column_powers().into_iter().map(scale).collect();
    for row in matrix.values_mut().chunks_exact_mut(size) {
        row.iter_mut().zip(&scales).for_each(|(value, scale)| *value *= scale);
    }
    // With these rows no singular value is zero, so inverse iteration cannot overflow.
    let floor = Matrix::identity(size).map(|value: f64| f64::EPSILON * value);
    (0..size).for_each(|row| matrix.push_row(floor.row(row)));
    let upper = triangle(&matrix);
    let pivot = |step: usize| upper[(step, step)];
    let mut vector: Vec<_> = (0..size).map(|place| (1.0 + place as f64).sin()).collect();
    for _ in 0..ITERATIONS {
        for step in 0..size {
            vector[step] /= pivot(step);
            (step + 1..size).for_each(|later| vector[later] -= upper[(step, later)] * vector[step]);
        }
        for step in (0..size).rev() {
            let known: f64 = (step + 1..size).map(|later| upper[(step, later)] * vector[later]).sum();
            vector[step] = (vector[step] - known) / pivot(step);
        }
        let largest = vector.iter().map(|value| value.size()).fold(0.0, f64::max);
        vector.iter_mut().for_each(|value| *value /= largest);
    }
    vector.iter().zip(scales).map(|(value, scale)| value * scale).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn five_samples_recover_functions_with_seven_poles() {
        const ENTRIES: usize = 12;
        let truth = |frequency: f64, entry: usize| {
            let (s, residue) = (Complex64::new(0.0, frequency), |pole: usize| {
                ((pole * pole + 1) as f64 * (entry + 1) as f64).sin()
            });
            let resonance = |pole: usize| {
                (residue(pole) * s + residue(pole + 3)) / (s * s + 0.05 * s + (pole * pole) as f64)
            };
            (1..=3).map(resonance).sum::<Complex64>() + residue(0) / (s + 0.2) + 1.0
        };
        let frequencies = [0.1, 0.7, 2.5, 4.0, 1.5];
        let parts = Matrix::from_fn(2 * frequencies.len(), ENTRIES, |row, entry| {
            let value = truth(frequencies[row / 2], entry);
            [value.re, value.im][row % 2].into()
        });
        let fit = Barycentric::fit(&frequencies, &[TestPoint { sample: 4, parts: &parts }]);
        for frequency in [0.0, 0.7, 1.0, 1.5, 2.01, 3.0, 9.0] {
            let values = Matrix::new(1, parts.rows(), fit.coefficients(frequency)).times(&parts);
            (0..ENTRIES)
                .for_each(|entry| assert!((values[(0, entry)] - truth(frequency, entry)).norm() < 1e-8));
        }
    }
}

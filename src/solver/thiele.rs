//! Rational interpolation of a few samples of a frequency response, as Thiele's continued fraction
//!
//! ```text
//! r(x) = a₀ + (x - x₀) / (a₁ + (x - x₁) / (a₂ + ...)) = P / Q
//! Pₖ = aₖ Pₖ₋₁ + (x - xₖ₋₁) Pₖ₋₂        and the same for Q
//! ```
//!
//! Each node `xₖ` is the sample that the fraction so far fits worst, and `aₖ` makes `Pₖ - f Qₖ` vanish
//! there. That greedy order avoids the breakdown of the plain method, and the fraction ends early
//! where fewer terms fit. See O. Salazar Celis, "Numerical continued fraction interpolation",
//! arXiv:2109.10529.

use std::ops::Range;

use num_complex::Complex64;

const MAX_ROOT_ITERATIONS: usize = 50;
/// Both in widths of the interval.
const ROOT_TOLERANCE: f64 = 1e-10;
const JUST_BESIDE: f64 = 1e-8;

/// A frequency, and the response there.
pub type Sample = (f64, Complex64);

/// An interpolant for the interval between two samples.
pub struct Thiele {
    /// The places of its samples.
    window: Range<usize>,
    /// `x` is the frequency less `centre`, over `width`.
    centre: f64,
    width: f64,
    /// The unit of the values.
    scale: f64,
    /// `(xₖ, aₖ)`.
    terms: Vec<(f64, Complex64)>,
}

/// A sample that is not yet a node, with the last two values there of `P - f Q` and of `Q`.
struct Pending {
    x: f64,
    residuals: [Complex64; 2],
    denominators: [Complex64; 2],
}

/// Moves the last two values of the recurrence on by one term.
fn advance([older, newer]: [Complex64; 2], coefficient: Complex64, offset: f64) -> [Complex64; 2] {
    [newer, coefficient * newer + older * offset]
}

impl Thiele {
    /// Through up to `count` of the rising `samples` around the interval that starts at `first`.
    /// `tolerance` is an error that needs no further term.
    pub fn around(samples: &[Sample], first: usize, count: usize, tolerance: f64) -> Self {
        let start = (first + 1).saturating_sub(count / 2).min(samples.len().saturating_sub(count));
        let end = samples.len().min(start + count);
        let window = &samples[start..end];
        let (low, high) = (samples[first].0, samples[first + 1].0);
        let (centre, width) = (0.5 * (low + high), high - low);
        let scale = window.iter().map(|sample| sample.1.l1_norm()).fold(f64::MIN_POSITIVE.sqrt(), f64::max);
        // Starting from the smallest value loses the fewest digits.
        let smallest =
            window.iter().min_by(|a, b| a.1.l1_norm().total_cmp(&b.1.l1_norm())).unwrap_or(&window[0]);
        let mut terms = vec![((smallest.0 - centre) / width, smallest.1 / scale)];
        let pending = window.iter().filter(|sample| sample.0 != smallest.0).map(|&(hertz, value)| Pending {
            x: (hertz - centre) / width,
            residuals: [Complex64::ONE, (smallest.1 - value) / scale],
            denominators: [Complex64::ZERO, Complex64::ONE],
        });
        let mut pending: Vec<_> = pending.collect();
        let squared_error =
            |sample: &Pending| sample.residuals[1].norm_sqr() / sample.denominators[1].norm_sqr();
        while let Some((worst, error)) =
            pending.iter().map(squared_error).enumerate().max_by(|a, b| a.1.total_cmp(&b.1))
            && error > (tolerance / scale).powi(2)
        {
            let (node, last) = (pending.swap_remove(worst), terms[terms.len() - 1].0);
            let coefficient = node.residuals[0] * (last - node.x) / node.residuals[1];
            for sample in &mut pending {
                sample.residuals = advance(sample.residuals, coefficient, sample.x - last);
                sample.denominators = advance(sample.denominators, coefficient, sample.x - last);
            }
            terms.push((node.x, coefficient));
        }
        Self { window: start..end, centre, width, scale, terms }
    }

    /// Whether it meets one of its samples in that point only, where a pole cancels a zero. That happens when most
    /// samples are alike, and then it says nothing of the response between them.
    pub fn is_degenerate(&self, samples: &[Sample], tolerance: f64) -> bool {
        samples[self.window.clone()].iter().any(|&(hertz, value)| {
            (self.at(hertz + JUST_BESIDE * self.width) - value).l1_norm() > 0.5 * value.l1_norm() + tolerance
        })
    }

    pub fn at(&self, hertz: f64) -> Complex64 {
        let x = (hertz - self.centre) / self.width;
        let (mut p, mut q) = ([Complex64::ONE, self.terms[0].1], [Complex64::ZERO, Complex64::ONE]);
        for pair in self.terms.windows(2) {
            (p, q) = (advance(p, pair[1].1, x - pair[0].0), advance(q, pair[1].1, x - pair[0].0));
        }
        p[1] / q[1] * self.scale
    }

    /// Those over its interval, in hertz: a resonance's frequency, and half its bandwidth as the imaginary part.
    pub fn poles(&self) -> Vec<Complex64> {
        self.roots([Complex64::ZERO, Complex64::ONE])
    }

    /// As [`Self::poles`].
    pub fn zeros(&self) -> Vec<Complex64> {
        self.roots([Complex64::ONE, self.terms[0].1])
    }

    /// Of the polynomial that the recurrence builds from these two constants.
    fn roots(&self, start: [Complex64; 2]) -> Vec<Complex64> {
        let [mut older, mut newer] = start.map(|constant| {
            let mut coefficients = vec![Complex64::ZERO; self.terms.len() / 2 + 1];
            coefficients[0] = constant;
            coefficients
        });
        for pair in self.terms.windows(2) {
            for power in (0..older.len()).rev() {
                let shifted = power.checked_sub(1).map_or(Complex64::ZERO, |lower| older[lower]);
                older[power] = pair[1].1 * newer[power] + shifted - older[power] * pair[0].0;
            }
            std::mem::swap(&mut older, &mut newer);
        }
        // Rouché: if the constant term outweighs the rest on the unit circle, no root lies within it.
        if newer[0].norm() > newer[1..].iter().map(|coefficient| coefficient.norm()).sum() {
            return Vec::new();
        }
        newer.truncate(newer.iter().rposition(|&top| top != Complex64::ZERO).map_or(1, |degree| degree + 1));
        let near =
            polynomial_roots(&newer).into_iter().filter(|root| root.re.abs() < 0.5 && root.im.abs() < 0.5);
        near.map(|root| root * self.width + self.centre).collect()
    }
}

/// By Aberth's iteration, from coefficients in rising powers.
fn polynomial_roots(coefficients: &[Complex64]) -> Vec<Complex64> {
    let mut roots: Vec<_> =
        (1..coefficients.len() as i32).map(|k| Complex64::new(0.6, 1.3).powi(k)).collect();
    for _ in 0..MAX_ROOT_ITERATIONS {
        let mut has_converged = true;
        for index in 0..roots.len() {
            let root = roots[index];
            let horner = |(value, slope), &coefficient| (value * root + coefficient, slope * root + value);
            let (value, slope): (Complex64, Complex64) =
                coefficients.iter().rev().fold(Default::default(), horner);
            let repulsion: Complex64 =
                roots.iter().filter(|&&other| other != root).map(|other| (root - other).inv()).sum();
            let step = value / (slope - value * repulsion);
            if step.is_finite() {
                roots[index] -= step;
                has_converged &= step.l1_norm() < ROOT_TOLERANCE * (1.0 + root.l1_norm());
            }
        }
        if has_converged {
            break;
        }
    }
    roots
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_rational_function_is_recovered_with_its_pole_and_zero() {
        let (pole, zero) = (Complex64::new(5.3, 1e-4), Complex64::new(5.8, 0.02));
        let exact = |x: f64| (x - zero) * (x - 30.0) / ((x - pole) * (x - Complex64::new(-2.0, 3.0)));
        let samples: Vec<_> = (0..12).map(f64::from).map(|x| (x, exact(x))).collect();
        let fraction = Thiele::around(&samples, 5, 12, 1e-10);
        assert_eq!(fraction.terms.len(), 5);
        assert!((fraction.at(5.3) / exact(5.3) - 1.0).norm() < 1e-8);
        assert!(matches!(fraction.poles()[..], [found] if (found - pole).norm() < 1e-10));
        assert!(matches!(fraction.zeros()[..], [found] if (found - zero).norm() < 1e-10));
    }
}

//! Stable poles, and the real functions that they span.
//!
//! ```text
//! real p:      φ = |p| / (s - p)
//! pair p, p*:  φ₁ = |p| / (s - p) + |p| / (s - p*)     φ₂ = j |p| / (s - p) - j |p| / (s - p*)
//! ```
//!
//! The factor `|p|` keeps every function, and so every state, near the size of its input.

use num_complex::Complex64;

/// Damping over frequency of a pair that is new.
const STARTING_DAMPING: f64 = 0.02;
/// The least damping over frequency, which keeps a pole off the axis.
const MIN_DAMPING: f64 = 1e-9;
/// The same for a pair that is more than the ratio `NEAR` outside the samples' band.
const FAR_DAMPING: f64 = 0.5;
const NEAR: f64 = 30.0;
/// How far outside the samples' band a pole may lie, as a ratio.
const REACH: f64 = 1e7;
/// Spare poles, over the highest frequency.
const SPARES: [Complex64; 3] =
    [Complex64::new(-0.8, 1.6), Complex64::new(-2.5, 3.5), Complex64::new(-12.0, 0.0)];
/// Slow poles, over the lowest frequency.
const SLOW: [f64; 2] = [-0.3, -0.01];

/// Real poles, and the upper one of each conjugate pair.
#[derive(Clone, Debug, Default)]
pub struct Poles(Vec<Complex64>);

impl Poles {
    /// The eigenvalues of a real matrix, mirrored into the left half plane.
    pub(super) fn stable(eigenvalues: &[Complex64], omegas: &[f64]) -> Self {
        let (lowest, highest) = band(omegas);
        let settle = |value: &Complex64| {
            // Samples say nothing of a sharp resonance far from them.
            let is_far = !(lowest / NEAR..highest * NEAR).contains(&value.im);
            let least = value.im * if is_far { FAR_DAMPING } else { MIN_DAMPING };
            let damping = value.re.abs().max(least).max(lowest / REACH);
            let pole = Complex64::new(-damping, value.im);
            pole * (highest * REACH / pole.norm()).min(1.0)
        };
        Self(eigenvalues.iter().filter(|value| value.im >= 0.0).map(settle).collect())
    }

    /// With `count` more, spread over the samples as the square of the error is.
    pub(super) fn joined_by(mut self, count: usize, omegas: &[f64], errors: &[f64]) -> Self {
        let mut total = 0.0;
        let running = errors.iter().map(|error| {
            total += error * error;
            total
        });
        let running: Vec<f64> = running.collect();
        let (places, lowest) = (count.div_ceil(2), band(omegas).0);
        for place in 0..places {
            let share = (place as f64 + 0.5) / places as f64;
            let sample = running.partition_point(|&sum| sum < share * total).min(omegas.len() - 1);
            // Two places may fall on one sample, and equal poles would be one.
            let omega = omegas[sample].max(lowest) * (1.0 + STARTING_DAMPING * share);
            let is_pair = 2 * place + 1 < count;
            self.0.push(if is_pair {
                Complex64::new(-STARTING_DAMPING, 1.0) * omega
            } else {
                (-omega).into()
            });
        }
        self
    }

    /// With a few more above the band. They change little within it, and so give room to shape what lies above.
    pub(super) fn with_spares(mut self, omegas: &[f64]) -> Self {
        let highest = band(omegas).1;
        self.0.extend(SPARES.map(|pole| pole * highest));
        self
    }

    /// With a few more below the band, which give room to reach a value at zero frequency.
    pub(super) fn with_slow(mut self, omegas: &[f64]) -> Self {
        let lowest = band(omegas).0;
        self.0.extend(SLOW.map(|pole| Complex64::from(pole * lowest)));
        self
    }

    pub fn order(&self) -> usize {
        self.0.iter().map(|pole| if pole.im == 0.0 { 1 } else { 2 }).sum()
    }

    /// Each `φ` at `omega`, which may be infinite, and then the constant 1.
    pub fn basis(&self, omega: f64) -> Vec<Complex64> {
        let mut values = Vec::with_capacity(2 * self.0.len() + 1);
        if omega.is_finite() {
            let s = Complex64::new(0.0, omega);
            for pole in &self.0 {
                let size = pole.norm_sqr().sqrt();
                let upper = size / (s - pole);
                if pole.im == 0.0 {
                    values.push(upper);
                } else {
                    let lower = size / (s - pole.conj());
                    values.extend([upper + lower, Complex64::I * (upper - lower)]);
                }
            }
        }
        values.resize(self.order(), Complex64::ZERO);
        values.push(Complex64::ONE);
        values
    }

    /// The entries of `A`, and `b`, such that `φ(s) = (s - A)⁻¹ b`.
    pub fn realisation(&self) -> (Vec<(usize, usize, f64)>, Vec<f64>) {
        let (mut a, mut b) = (Vec::new(), Vec::new());
        for pole in &self.0 {
            let (first, second) = (b.len(), b.len() + 1);
            a.push((first, first, pole.re));
            if pole.im == 0.0 {
                b.push(pole.norm());
            } else {
                a.extend([(first, second, pole.im), (second, first, -pole.im), (second, second, pole.re)]);
                b.extend([2.0 * pole.norm(), 0.0]);
            }
        }
        (a, b)
    }

    /// From `j omega` to the nearest pole: no function of these poles changes much within it.
    pub fn distance(&self, omega: f64) -> f64 {
        self.0.iter().map(|pole| (Complex64::new(0.0, omega) - pole).norm()).fold(f64::INFINITY, f64::min)
    }

    /// The frequency at which each pair resonates.
    pub(super) fn resonances(&self) -> impl Iterator<Item = f64> {
        self.0.iter().map(|pole| pole.im).filter(|&omega| omega > 0.0)
    }

    /// The magnitude of the pole nearest to zero.
    pub(super) fn slowest(&self) -> f64 {
        self.distance(0.0)
    }

    /// The magnitude of the farthest pole.
    pub fn fastest(&self) -> f64 {
        self.0.iter().map(|pole| pole.norm()).fold(0.0, f64::max)
    }
}

/// The lowest and highest frequency above zero.
fn band(omegas: &[f64]) -> (f64, f64) {
    let lowest = omegas.iter().copied().find(|&omega| omega > 0.0).unwrap_or(1.0);
    (lowest, omegas[omegas.len() - 1].max(lowest))
}

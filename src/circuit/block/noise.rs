//! The noise in a table of samples, told from their differences.
//!
//! The sixth difference of a smooth response is tiny, and that of white noise of rms size `σ` has the rms size
//! `σ √924`, as 924 is the sum of the squares of the binomial coefficients. A running median passes over
//! resonances.

use num_complex::Complex64;

const ORDER: usize = 6;
const POWER_GAIN: f64 = 924.0;
/// The median is over this many differences on each side.
const REACH: usize = 8;
/// An instrument's or a file's noise is found over the whole band. What is this much rougher than the
/// smoothest part is a response with too few samples.
const MAX_SPREAD: f64 = 100.0;
/// Nothing above this, in a scattering parameter, is taken for noise.
pub const MAX_NOISE: f64 = 1e-2;

/// The rms noise at each sample. Zero if there are too few to tell.
pub fn floor(values: &[Complex64]) -> Vec<f64> {
    let mut differences = values.to_vec();
    for _ in 0..ORDER {
        differences = differences.windows(2).map(|pair| pair[1] - pair[0]).collect();
    }
    let powers: Vec<f64> = differences.iter().map(Complex64::norm_sqr).collect();
    // The median power of complex Gaussian noise is ln 2 of its mean.
    let median = |window: &[f64]| {
        let power = *window.to_vec().select_nth_unstable_by(REACH, f64::total_cmp).1;
        (power / (POWER_GAIN * std::f64::consts::LN_2)).sqrt()
    };
    let local: Vec<f64> = powers.windows(2 * REACH + 1).map(median).collect();
    let Some(least) = local.iter().copied().filter(|&noise| noise > 0.0).reduce(f64::min) else {
        return vec![0.0; values.len()];
    };
    let at = |sample: usize| local[sample.saturating_sub(REACH + ORDER / 2).min(local.len() - 1)];
    (0..values.len()).map(|sample| at(sample).clamp(least, MAX_SPREAD * least).min(MAX_NOISE)).collect()
}

/// The rms noise of a few samples, from their third differences. Zero if there are too few to tell.
pub fn scatter(values: &[Complex64]) -> f64 {
    let powers = values.windows(4).map(|four| (four[3] - four[0] - 3.0 * (four[2] - four[1])).norm_sqr());
    (powers.sum::<f64>() / (20.0 * values.len().saturating_sub(3).max(1) as f64)).sqrt()
}

//! Warns of a `.meas ac` whose value depends on the spacing of its sweep.
//!
//! A measure joins the sweep's points by straight lines. Here it is taken again on rational interpolants of
//! the complex responses, with a point at each of their poles and zeros. Nothing more is solved.

use std::convert::Infallible;

use num_complex::Complex64;

use crate::analysis::measure::{MeasureEvaluator, Measurement, Rule, conclude};
use crate::results::{Measure, Unit};
use crate::solver::thiele::{Sample, Thiele};

/// The samples in an interpolant, and the relative error at which it needs no more of them.
const WINDOW: usize = 10;
const INTERPOLATION_TOLERANCE: f64 = 1e-7;
const PARTS_OF_AN_INTERVAL: u8 = 4;
/// A measure may move by this share: of itself, or if it is a level or a phase, of its phasor.
const MAX_CHANGE: f64 = 0.02;

/// Shows `evaluator` the interpolated sweep. `responses` has a column for each of its quantities.
pub fn interpolate(hertz: &[f64], responses: &[Vec<Complex64>], evaluator: &mut MeasureEvaluator) {
    // At 0 Hz an impedance may be infinite, so the interval above it stays straight.
    let skipped = hertz.partition_point(|&hertz| hertz <= 0.0);
    // The response at -f is the conjugate, which gives a short sweep twice the samples.
    let mirrored = if hertz.len() < WINDOW { hertz.len() - skipped } else { 0 };
    let samples = |response: &Vec<Complex64>| -> Vec<Sample> {
        let swept = hertz.iter().copied().zip(response.iter().copied()).skip(skipped);
        let images = swept.clone().take(mirrored).rev().map(|(hertz, value)| (-hertz, value.conj()));
        images.chain(swept).collect()
    };
    let samples: Vec<_> = responses.iter().map(samples).collect();
    for (row, &low) in hertz.iter().enumerate() {
        evaluator.observe(low, |place| responses[place][row]);
        let Some(&high) = hertz.get(row + 1).filter(|&&high| low > 0.0 && high > low) else { continue };
        let first = row - skipped + mirrored;
        let interpolant = |samples: &Vec<Sample>| {
            Thiele::around(samples, first, WINDOW, INTERPOLATION_TOLERANCE * samples[first].1.norm())
        };
        let interpolants: Vec<_> = samples.iter().map(interpolant).collect();
        let roots = interpolants.iter().flat_map(|curve| [curve.poles(), curve.zeros()]).flatten();
        let shares = (1..PARTS_OF_AN_INTERVAL).map(|part| f64::from(part) / f64::from(PARTS_OF_AN_INTERVAL));
        let mut places: Vec<f64> = roots
            .flat_map(|root| [-1.0, 0.0, 1.0].map(|offset| root.re + offset * root.im))
            .chain(shares.map(|share| low * (high / low).powf(share)))
            .filter(|&place| low < place && place < high)
            .collect();
        places.sort_by(f64::total_cmp);
        places.dedup();
        places.into_iter().for_each(|hertz| evaluator.observe(hertz, |place| interpolants[place].at(hertz)));
    }
}

/// `benches` has one for each analysis, of which those of sweeps have been through [`interpolate`].
pub fn warnings<'a>(
    measurements: &'a [Measurement],
    measures: &[Measure],
    benches: &mut [MeasureEvaluator<'a>],
) -> Vec<String> {
    let Ok(again) = conclude(measurements, benches, &mut Vec::new(), |_, _| Ok::<_, Infallible>(()));
    let named = measurements.iter().filter(|measurement| measurement.name.is_some());
    let warning = |(measurement, (measure, again)): (&Measurement, (&Measure, Measure))| {
        let closer = again.value.filter(|_| !matches!(measurement.rule, Rule::Derived(_)))?;
        let allowed = match measure.unit {
            Unit::Decibel => 20.0 * (1.0 + MAX_CHANGE).log10(),
            Unit::Degree => MAX_CHANGE.to_degrees(),
            Unit::Radian => MAX_CHANGE,
            _ => MAX_CHANGE * closer.abs(),
        };
        measure.value.is_none_or(|value| (value - closer).abs() > allowed).then(|| {
            format!(
                "the sweep is too coarse for the measure `{}`: between its points, it may be about {}; give `.ac` more points",
                measure.name,
                measure.unit.format_to(closer, 3)
            )
        })
    };
    named.zip(measures.iter().zip(again)).filter_map(warning).collect()
}

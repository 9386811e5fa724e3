//! The wave that leaves a thin via in planes without edges, after Rosser et al., "Measurement and
//! Simulation of Simultaneous Switching Noise in the Multi-Reference Plane Package".
//!
//! ```text
//! Z(r) = z K₀(γr) / 2π
//!
//! v(t) = (μh / 2π) acosh(t / τ)      for a current that rises at 1 A/s from t = 0; τ is the flight time
//! ```
//!
//! Current flows into the upper plane, so it raises the voltage; the paper counts it the other way.
//! An open edge doubles the voltage on it. Other currents are sums of ramps.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::medium::MU_0;
use super::{Medium, PlanePair};

/// The voltage at `distance` for 1 A into the via. At its own radius, that is its self impedance.
///
/// `None` at zero distance or frequency, where it has no value.
pub fn impedance(medium: Medium, distance: f64) -> Option<Complex64> {
    let bessel = complex_bessel::besselk(0.0, medium.propagation() * distance).ok()?;
    Some(medium.series * bessel / TAU)
}

/// The exact voltage at `distance` and `time`, for a current that ramps from 0 to 1 A in `rise`.
/// The pair's loss is left out.
pub fn ramp_response(pair: &PlanePair, distance: f64, rise: f64, time: f64) -> f64 {
    ramp(pair, distance, rise, time, f64::acosh)
}

/// The paper's equation 18: [`ramp_response`] far from the via, or soon after the wave arrives.
/// Elsewhere it is too high.
pub fn far_ramp_response(pair: &PlanePair, distance: f64, rise: f64, time: f64) -> f64 {
    ramp(pair, distance, rise, time, |flights| (2.0 * (flights - 1.0)).sqrt())
}

/// One endless ramp less another that starts later. `shape` takes the time in flight times.
fn ramp(pair: &PlanePair, distance: f64, rise: f64, time: f64, shape: fn(f64) -> f64) -> f64 {
    let endless = |time: f64| shape((time / pair.flight_time(distance)).max(1.0));
    MU_0 * pair.height / (TAU * rise) * (endless(time) - endless(time - rise))
}

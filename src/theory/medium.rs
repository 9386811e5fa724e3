//! What a wave between two planes travels in.
//!
//! ```text
//! ∇v = -z K      ∇·K = -y v      γ² = z y
//! ```
//!
//! `v` is the voltage between the planes and `K` the current per width in the upper one.

use std::f64::consts::{PI, TAU};

use num_complex::Complex64;

/// The permeability of vacuum, in H/m.
pub(super) const MU_0: f64 = 4e-7 * PI;

/// The speed of light, in m/s.
const LIGHT: f64 = 299_792_458.0;

/// The permittivity of vacuum, in F/m.
pub(super) const EPSILON_0: f64 = 1.0 / (MU_0 * LIGHT * LIGHT);

/// A pair of planes at one frequency, with any kind of loss.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Medium {
    pub(super) series: Complex64,
    pub(super) shunt: Complex64,
}

impl Medium {
    /// From the `series` impedance of a square of both planes, in Ω, and the `shunt` admittance
    /// between them, in S/m².
    pub fn new(series: Complex64, shunt: Complex64) -> Self {
        Self { series, shunt }
    }

    /// `γ`, in 1/m: a plane wave goes as `exp(-γx)`.
    pub fn propagation(&self) -> Complex64 {
        // Two roots, because without loss the product lies on the cut of one.
        self.series.sqrt() * self.shunt.sqrt()
    }
}

/// Two planes as the papers describe them: a constant loss tangent, and copper many skin depths thick.
///
/// That loss is not causal. For another kind, make a [`Medium`] directly.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PlanePair {
    pub(super) height: f64,
    permittivity: f64,
    loss_tangent: f64,
    conductivity: f64,
}

impl PlanePair {
    /// Lossless planes `height` apart, around a dielectric of this relative `permittivity`.
    pub fn new(height: f64, permittivity: f64) -> Self {
        Self { height, permittivity, loss_tangent: 0.0, conductivity: f64::INFINITY }
    }

    /// The same with dielectric loss.
    pub fn with_loss_tangent(self, loss_tangent: f64) -> Self {
        Self { loss_tangent, ..self }
    }

    /// The same with skin effect, in planes of this `conductivity` in S/m.
    pub fn with_conductivity(self, conductivity: f64) -> Self {
        Self { conductivity, ..self }
    }

    /// The time that a wave takes to cover `distance`.
    pub fn flight_time(&self, distance: f64) -> f64 {
        distance * self.permittivity.sqrt() / LIGHT
    }

    /// The pair at a frequency.
    pub fn at(&self, hertz: f64) -> Medium {
        let s = Complex64::new(0.0, TAU * hertz);
        let surface = (s * (MU_0 / self.conductivity)).sqrt();
        let farads = EPSILON_0 * self.permittivity / self.height;
        Medium::new(
            s * MU_0 * self.height + 2.0 * surface,
            s * farads * Complex64::new(1.0, -self.loss_tangent),
        )
    }
}

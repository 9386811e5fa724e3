//! The dielectric between two planes, by the wideband Debye (Djordjevic-Sarkar) model.
//!
//! ```text
//! ε(s) = ε∞ + slope ln((s + ω₂) / (s + ω₁))
//! ```
//!
//! Relaxations spread evenly over the decades from `ω₁` to `ω₂` give a nearly constant loss
//! tangent, and a permittivity that falls with frequency as causality demands.
//!
//! A. R. Djordjevic et al., "Wideband frequency-domain characterization of FR-4 and time-domain causality", 2001.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::poles::{self, Sample, Tail};
use super::{Band, EPSILON_0, LIGHT_SPEED};

const SLOWEST_RELAXATION: f64 = TAU * 1e3;
const FASTEST_RELAXATION: f64 = TAU * 1e12;

/// One slab of insulator.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Dielectric {
    pub height: f64,
    /// Relative, at `reference_hertz`.
    pub permittivity: f64,
    /// At `reference_hertz`.
    pub loss_tangent: f64,
    pub reference_hertz: f64,
}

/// What lies between two planes.
#[derive(Clone, Debug, PartialEq)]
pub struct CavityDielectric {
    slabs: Vec<Dielectric>,
}

/// `C(s) = instant + Σ strength rate / (s + rate)`, in F/m², every strength positive.
#[derive(Clone, Debug, PartialEq)]
pub struct DebyeFit {
    pub instant: f64,
    pub poles: Vec<Relaxation>,
}

/// One series R-C branch of a [`DebyeFit`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Relaxation {
    /// In 1/s.
    pub rate: f64,
    /// In F/m².
    pub strength: f64,
}

fn relaxations(s: Complex64) -> Complex64 {
    ((s + FASTEST_RELAXATION) / (s + SLOWEST_RELAXATION)).ln()
}

impl Dielectric {
    pub fn lossless(height: f64, permittivity: f64) -> Self {
        Self { height, permittivity, loss_tangent: 0.0, reference_hertz: 1e9 }
    }

    /// What is left of the relative permittivity far above every relaxation.
    pub fn final_permittivity(&self) -> f64 {
        self.permittivity - self.slope() * self.reference().re
    }

    fn reference(&self) -> Complex64 {
        relaxations(Complex64::new(0.0, TAU * self.reference_hertz))
    }

    fn slope(&self) -> f64 {
        -self.permittivity * self.loss_tangent / self.reference().im
    }

    fn permittivity_at(&self, s: Complex64) -> Complex64 {
        self.final_permittivity() + self.slope() * relaxations(s)
    }
}

impl CavityDielectric {
    pub fn new(slabs: Vec<Dielectric>) -> Self {
        Self { slabs }
    }

    pub fn height(&self) -> f64 {
        self.slabs.iter().map(|slab| slab.height).sum()
    }

    /// The relative permittivity of one slab that would do for all, as stated for each.
    pub fn permittivity(&self) -> f64 {
        self.height() / self.slabs.iter().map(|slab| slab.height / slab.permittivity).sum::<f64>()
    }

    /// Of a wave between perfect planes, at the stated permittivity.
    pub fn speed(&self) -> f64 {
        LIGHT_SPEED / self.permittivity().sqrt()
    }

    pub fn is_lossless(&self) -> bool {
        self.slabs.iter().all(|slab| slab.loss_tangent == 0.0)
    }

    /// F/m², for any `s` in the closed right half plane, zero included.
    pub fn capacitance(&self, s: Complex64) -> Complex64 {
        EPSILON_0 / self.slabs.iter().map(|slab| slab.height / slab.permittivity_at(s)).sum::<Complex64>()
    }

    /// F/m² at DC, once every relaxation is over.
    pub fn settled(&self) -> f64 {
        self.capacitance(Complex64::ZERO).re
    }

    /// Holds the error, in both parts, to a few per cent of the loss.
    pub fn fit(&self, band: Band) -> DebyeFit {
        let settled = self.settled();
        if self.is_lossless() {
            return DebyeFit { instant: settled, poles: Vec::new() };
        }
        let sections = poles::fit(band, Tail::Flat, |s| {
            let capacitance = self.capacitance(s);
            Sample { value: settled - capacitance, scale: capacitance.im.abs() }
        });
        let poles: Vec<_> = sections
            .poles
            .iter()
            .map(|pole| Relaxation { rate: pole.rate, strength: pole.strength })
            .collect();
        DebyeFit { instant: settled - poles.iter().map(|pole| pole.strength).sum::<f64>(), poles }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const FR4: Dielectric =
        Dielectric { height: 1e-4, permittivity: 4.3, loss_tangent: 0.02, reference_hertz: 1e9 };

    #[test]
    fn a_slab_has_its_stated_values_at_the_reference() {
        let at_reference = CavityDielectric::new(vec![FR4]).capacitance(Complex64::new(0.0, TAU * 1e9));
        let relative = at_reference * FR4.height / EPSILON_0;
        assert!((relative - Complex64::new(4.3, -4.3 * 0.02)).norm() < 1e-12);
    }

    #[test]
    fn a_fit_is_passive_exact_at_dc_and_close_over_its_band() {
        let filling =
            CavityDielectric::new(vec![FR4, Dielectric { loss_tangent: 0.004, permittivity: 3.0, ..FR4 }]);
        for (lowest, highest, max_poles) in [(1e9, 1e11, 4), (1e8, 1e12, 7), (1e2, 1e8, 7), (1.0, 1e3, 2)] {
            let fit = filling.fit(Band { lowest, highest });
            let fitted = |s: Complex64| {
                fit.instant
                    + fit
                        .poles
                        .iter()
                        .map(|pole| pole.strength * pole.rate / (s + pole.rate))
                        .sum::<Complex64>()
            };
            assert!(fit.poles.len() <= max_poles, "{} poles from {lowest:e}", fit.poles.len());
            assert!(fit.instant > 0.0 && fit.poles.iter().all(|pole| pole.strength > 0.0 && pole.rate > 0.0));
            assert!((fitted(Complex64::ZERO) / filling.capacitance(Complex64::ZERO) - 1.0).norm() < 1e-14);
            for step in 0..=50 {
                let s = Complex64::new(0.0, lowest * f64::powf(highest / lowest, f64::from(step) / 50.0));
                let exact = filling.capacitance(s);
                assert!((fitted(s) - exact).norm() < 0.05 * exact.im.abs(), "at {s}");
            }
        }
    }
}

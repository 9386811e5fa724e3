//! Resistance and inductance of short conductors, with their return current in a plane.
//!
//! ```text
//! a strip over a plane                      L' = μ / squares, those of a microstrip in air
//! a barrel of radius r, its return s away   L' = μ/2π ln(s/r)
//! ```
//!
//! Resistances are those at DC.

use std::f64::consts::TAU;
use std::ops::Add;

use crate::board::material::{COPPER, MU_0};
use crate::board::microstrip_squares;

/// In H/mm.
const PERMEABILITY: f64 = MU_0 * 1e-3;
/// In S/mm.
const CONDUCTIVITY: f64 = COPPER * 1e-3;
/// The wall of a plated hole, in mm.
const PLATING: f64 = 0.02;

/// A resistance and an inductance in series. Neither is zero, so that leads can be put in parallel.
#[derive(Clone, Copy, Debug)]
pub struct Lead {
    pub ohms: f64,
    pub henries: f64,
}

impl Lead {
    const LEAST: Self = Self { ohms: 1e-7, henries: 1e-15 };

    pub fn strip(length: f64, width: f64, thickness: f64, height: f64) -> Self {
        let henries = length * PERMEABILITY / microstrip_squares(width / height);
        Self::LEAST + Self { ohms: length / (CONDUCTIVITY * width * thickness), henries }
    }

    /// `spacing` is `None` inside a cavity, where the grid holds the inductance.
    pub fn barrel(length: f64, radius: f64, spacing: Option<f64>) -> Self {
        let henries =
            spacing.map_or(0.0, |spacing| length * PERMEABILITY / TAU * (spacing / radius).max(2.0).ln());
        Self::LEAST + Self { ohms: length / (CONDUCTIVITY * TAU * radius * PLATING), henries }
    }

    /// Exact at DC and at high frequency, as is [`Lead::across_star`].
    pub fn beside(self, other: Self) -> Self {
        let parallel = |a: f64, b: f64| a * b / (a + b);
        Self { ohms: parallel(self.ohms, other.ohms), henries: parallel(self.henries, other.henries) }
    }

    /// What joins the far ends of two arms of a star once its centre is eliminated.
    pub fn across_star(self, other: Self, arms: &[Self]) -> Self {
        Self {
            ohms: self.ohms * other.ohms * arms.iter().map(|arm| arm.ohms.recip()).sum::<f64>(),
            henries: self.henries * other.henries * arms.iter().map(|arm| arm.henries.recip()).sum::<f64>(),
        }
    }
}

impl Add for Lead {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { ohms: self.ohms + other.ohms, henries: self.henries + other.henries }
    }
}

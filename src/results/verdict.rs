//! Whether a port's impedance stays under its target.

use std::fmt;

use num_complex::Complex64;
use serde::{Deserialize, Serialize};

use super::{Unit, exact};

/// The worst point of a port's impedance against its target. Every number is finite.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Verdict {
    /// The port's name.
    pub port: String,
    /// Whether the impedance is proven to stay under the limit all through the target's band.
    pub met: bool,
    /// How far the impedance stays under the limit, in dB; negative where it is over.
    pub margin_db: f64,
    /// Where the margin is least.
    pub hertz: f64,
    /// The magnitude of the impedance there.
    pub ohms: f64,
    /// The limit there.
    pub limit_ohms: f64,
    /// The limit over the band that was judged, as corners `(hertz, ohms)` joined by straight
    /// lines on log-log axes.
    pub mask: Vec<(f64, f64)>,
    /// How many frequencies were solved in the band to find the worst, besides those of the sweeps.
    #[serde(default)]
    pub added_frequencies: usize,
    /// Why the impedance may be higher than was found.
    pub doubt: Option<String>,
}

/// A port's own impedance at every frequency that was solved in a target's band.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct PortCurve {
    /// The port's name.
    pub port: String,
    /// Rising.
    #[serde(with = "exact")]
    pub hertz: Vec<f64>,
    /// One for each frequency.
    #[serde(with = "exact::complex")]
    pub impedances: Vec<Complex64>,
}

impl PortCurve {
    /// Each frequency with its impedance.
    pub fn points(&self) -> impl Iterator<Item = (f64, Complex64)> {
        self.hertz.iter().copied().zip(self.impedances.iter().copied())
    }
}

impl Verdict {
    /// Whether the target is met.
    pub fn is_met(&self) -> bool {
        self.met
    }
}

/// `cpu: met by 1.20 dB at 30 MHz (17.4 mΩ against 20 mΩ)`.
impl fmt::Display for Verdict {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let outcome = match (self.met, self.margin_db < 0.0) {
            (true, _) => "met by",
            (false, true) => "MISSED by",
            (false, false) => "NOT PROVEN; at the frequencies solved it is met by",
        };
        let (ohms, limit) = (Unit::Ohm.format(self.ohms), Unit::Ohm.format(self.limit_ohms));
        let (margin, place) = (self.margin_db.abs(), Unit::Hertz.format(self.hertz));
        write!(formatter, "{}: {outcome} {margin:.2} dB at {place} ({ohms} against {limit})", self.port)
    }
}

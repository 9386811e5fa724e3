//! Whether a port's impedance stays under its target.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::Unit;

/// The worst point of a port's impedance against its target. Every number is finite.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Verdict {
    /// The port's name.
    pub port: String,
    /// Whether the sweep covers the target's band, and stays under the limit all through it.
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
    /// Why the sweep may not tell the whole truth.
    pub doubt: Option<String>,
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
            (false, false) => "NOT PROVEN, as part of its band is not swept; the rest is met by",
        };
        let (ohms, limit) = (Unit::Ohm.format(self.ohms), Unit::Ohm.format(self.limit_ohms));
        let (margin, place) = (self.margin_db.abs(), Unit::Hertz.format(self.hertz));
        write!(formatter, "{}: {outcome} {margin:.2} dB at {place} ({ohms} against {limit})", self.port)
    }
}

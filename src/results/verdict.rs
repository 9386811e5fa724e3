//! Whether a port's impedance stays under its target.

use serde::{Deserialize, Serialize};

/// The worst point of a port's impedance against its target. Every number is finite.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Verdict {
    /// The port's name.
    pub port: String,
    /// The limit over the band that was judged, as corners `(hertz, ohms)` joined by straight
    /// lines on log-log axes.
    pub mask: Vec<(f64, f64)>,
    /// Where the margin is least.
    pub hertz: f64,
    /// The magnitude of the impedance there.
    pub ohms: f64,
    /// The limit there.
    pub limit_ohms: f64,
}

impl Verdict {
    /// Whether the impedance is nowhere above the limit.
    pub fn is_met(&self) -> bool {
        self.ohms <= self.limit_ohms
    }

    /// How far the impedance stays under the limit, in dB; negative on a miss.
    pub fn margin_db(&self) -> f64 {
        20.0 * (self.limit_ohms / self.ohms).log10()
    }
}

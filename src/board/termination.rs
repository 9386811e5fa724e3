//! Dissipative edge termination, by Novak's design rules.

use super::mesh::SeriesRlc;
use super::stack::LayerId;

/// Series R-L-C parts along the edge of a pair of planes.
#[derive(Clone, Debug, PartialEq)]
pub struct Termination {
    pub name: String,
    pub between: [LayerId; 2],
    /// By default, twice the impedance of a unit cell as wide as the spacing.
    pub ohms: Option<f64>,
    pub henries: f64,
    pub blocking: Blocking,
    pub spacing: Spacing,
    /// Of each part's via.
    pub radius: Option<f64>,
}

/// The capacitor that keeps DC out of each resistor.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Blocking {
    None,
    Farads(f64),
    /// Its corner lies a decade under the planes' lowest resonance.
    Auto,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Spacing {
    EveryNode,
    /// At most this far apart.
    Every(f64),
    /// Close enough to work up to this frequency in hertz.
    UpTo(f64),
}

/// The values that a [`Termination`] came to.
#[derive(Clone, Debug, PartialEq)]
pub struct TerminationDesign {
    pub name: String,
    pub count: usize,
    /// The mean distance between parts.
    pub spacing: f64,
    pub branch: SeriesRlc,
}

//! What touches the planes: taps, parts and vias.

use super::mesh::SeriesRlc;
use super::shape::Point;
use super::stack::LayerId;

/// A spot on a board, and the two levels between which it reads a voltage.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Place {
    pub at: Point,
    /// Of the via there. Without one, the place is the nearest node of the grid.
    pub radius: Option<f64>,
    /// Plus, then minus.
    pub between: [Level; 2],
}

/// A height in the stack, which has a potential.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Level {
    /// A plane; or a signal layer, which lies between the planes that have copper at the spot.
    Layer(LayerId),
    /// A signal layer between stated planes, for a spot on the very edge of one.
    Referred(References),
}

/// The nearest planes with copper over and under a signal layer. The layer's potential lies
/// between theirs as its height does, or is that of the only one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct References {
    pub signal: LayerId,
    pub above: Option<LayerId>,
    pub below: Option<LayerId>,
}

/// A length of trace along which the planes around it stay the same.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Stretch {
    pub from: Point,
    pub to: Point,
    pub references: References,
}

/// Where the lumped circuit connects.
#[derive(Clone, Debug, PartialEq)]
pub struct Tap {
    pub name: String,
    pub place: Place,
}

/// A series R-L-C across the planes.
#[derive(Clone, Debug, PartialEq)]
pub struct Part {
    pub name: String,
    pub place: Place,
    pub branch: SeriesRlc,
}

/// A barrel that ties planes together, and passes through the others.
#[derive(Clone, Debug, PartialEq)]
pub struct Via {
    pub name: String,
    pub at: Point,
    pub radius: f64,
    pub joins: Vec<LayerId>,
    /// Added to what the planes give it, and shared out along its length. Usually zero.
    pub henries: f64,
}

impl Level {
    pub fn layer(self) -> LayerId {
        match self {
            Self::Layer(layer) => layer,
            Self::Referred(references) => references.signal,
        }
    }
}

impl Place {
    pub fn new(at: Point, radius: Option<f64>, between: [LayerId; 2]) -> Self {
        Self { at, radius, between: between.map(Level::Layer) }
    }

    pub fn layers(&self) -> [LayerId; 2] {
        self.between.map(Level::layer)
    }
}

//! A plane pair, and what is mounted on it.

use super::token::Token;
use crate::board::material::COPPER;
use crate::board::mesh::SeriesRlc;
use crate::board::{self, Dielectric, LayerId, Layout, Metal};

/// A rectangular pair of planes, as the `.plane` card describes it. Lengths are in metres.
#[derive(Clone, Debug)]
pub struct PlanePair {
    size: [f64; 2],
    dielectric: Dielectric,
    metal: Metal,
    cell: Option<f64>,
}

impl PlanePair {
    /// Lossless, with open edges, `height` apart in a dielectric of this relative permittivity.
    pub fn new(size: [f64; 2], height: f64, permittivity: f64) -> Self {
        Self {
            size,
            dielectric: Dielectric::lossless(height, permittivity),
            metal: Metal::Perfect,
            cell: None,
        }
    }

    /// Sets the longest side of a cell. Otherwise the fastest frequency or edge of each analysis does.
    #[must_use]
    pub fn cell(self, side: f64) -> Self {
        Self { cell: Some(side), ..self }
    }

    /// Gives the dielectric this loss tangent, and its stated permittivity, at `hertz`.
    #[must_use]
    pub fn loss_tangent(self, loss_tangent: f64, hertz: f64) -> Self {
        Self { dielectric: Dielectric { loss_tangent, reference_hertz: hertz, ..self.dielectric }, ..self }
    }

    /// Makes both planes of copper this thick.
    #[must_use]
    pub fn copper(self, thickness: f64) -> Self {
        Self { metal: Metal::Foil { thickness, conductivity: COPPER }, ..self }
    }

    pub(super) fn layout(self, name: String) -> Layout {
        Layout { cell: self.cell, ..Layout::pair(name, self.size, self.dielectric, self.metal) }
    }
}

/// A plane pair of one [`Circuit`](super::Circuit).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PlaneId(pub(super) usize, pub(super) Token);

impl PlaneId {
    /// The node of its grid nearest to this spot, measured from the lower left corner.
    pub fn at(self, x: f64, y: f64) -> Place {
        Place { plane: self, at: [x, y], radius: None }
    }
}

/// A spot on a plane pair.
#[derive(Clone, Copy, Debug)]
pub struct Place {
    pub(super) plane: PlaneId,
    at: [f64; 2],
    radius: Option<f64>,
}

impl Place {
    /// A via of this radius at the very spot, whose inductance does not depend on the cell.
    #[must_use]
    pub fn via(self, radius: f64) -> Self {
        Self { radius: Some(radius), ..self }
    }

    pub(super) fn on_board(self) -> board::Place {
        board::Place::new(self.at, self.radius, [LayerId(0), LayerId(1)])
    }
}

/// A decoupling capacitor.
#[derive(Clone, Copy, Debug)]
pub struct Decap(pub(super) SeriesRlc);

impl Decap {
    /// Its capacitance, series resistance, and series inductance with that of its mounting.
    pub fn new(farads: f64, ohms: f64, henries: f64) -> Self {
        Self(SeriesRlc { ohms, henries, farads: Some(farads) })
    }
}

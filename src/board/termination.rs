//! Dissipative edge termination, by Novak's design rules.
//!
//! A strip of the planes as wide as the spacing `w` has the impedance `Z = μ h v / w`. Each part is
//! `2 Z` in series with its mounted inductance, which must not outweigh it, and a capacitor.

use std::f64::consts::TAU;

use super::artwork::Artwork;
use super::attachments::{Part, Place};
use super::error::Fault;
use super::grid::Grid;
use super::layout::Layout;
use super::material::MU_0;
use super::mesh::SeriesRlc;
use super::region::Region;
use super::shape::{Point, Shape, perimeter, sides};
use super::stack::{LayerId, Stack};

const MAX_PARTS: usize = 100_000;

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

impl Termination {
    pub(super) fn check(&self, stack: &Stack) -> Result<(), Fault> {
        for layer in self.between {
            stack.check_plane(layer)?;
        }
        if self.between[0] == self.between[1] {
            return Err(Fault::SameLayer { layer: stack.name(self.between[0]).to_owned() });
        }
        match self.spacing {
            Spacing::EveryNode => {}
            Spacing::Every(spacing) => Fault::unless_positive("the spacing", spacing)?,
            Spacing::UpTo(hertz) => Fault::unless_positive("the highest frequency", hertz)?,
        }
        self.branch(1.0, 1.0).check()
    }

    /// The parts along the outer edges of where the two planes face each other.
    pub(super) fn design(
        &self,
        layout: &Layout,
        artwork: &Artwork,
        grid: &Grid,
    ) -> Result<(TerminationDesign, Vec<Part>), Fault> {
        let [upper, lower] = self.between.map(|layer| &artwork.copper[layer.0]);
        let facing = if upper == lower { upper.clone() } else { upper.within(lower) };
        if facing.islands.is_empty() {
            return Err(Fault::NeverFacing);
        }
        let filling = layout.stack.filling(self.between[0], self.between[1]);
        let ohm_metres = 2.0 * MU_0 * filling.height() * filling.speed();
        let is_rectangle = matches!(layout.outline, Shape::Rectangle(_)) && facing == artwork.outline;
        let (spots, length) = match self.spacing {
            Spacing::EveryNode if is_rectangle => rim_nodes(grid, &facing),
            Spacing::EveryNode => spread(&facing, grid.cell())?,
            Spacing::Every(spacing) => spread(&facing, spacing)?,
            Spacing::UpTo(hertz) => {
                let outweighs_inductance = ohm_metres / (TAU * hertz * self.henries);
                spread(&facing, outweighs_inductance.min(filling.speed() / hertz / 10.0))?
            }
        };
        let spacing = length / spots.len() as f64;
        let branch =
            self.branch(ohm_metres / spacing, filling.speed() / (2.0 * facing.bounds().longer_side()));
        branch.check()?;
        let part = |(index, &at): (usize, &Point)| Part {
            name: format!("{}.{}", self.name, index + 1),
            place: Place::new(at, self.radius, self.between),
            branch,
        };
        let design = TerminationDesign { name: self.name.clone(), count: spots.len(), spacing, branch };
        Ok((design, spots.iter().enumerate().map(part).collect()))
    }

    fn branch(&self, matched_ohms: f64, lowest_resonance: f64) -> SeriesRlc {
        let ohms = self.ohms.unwrap_or(matched_ohms);
        let farads = match self.blocking {
            Blocking::None => None,
            Blocking::Farads(farads) => Some(farads),
            Blocking::Auto => Some(10.0 / (TAU * lowest_resonance * ohms)),
        };
        SeriesRlc { ohms, henries: self.henries, farads }
    }
}

/// The nodes around a rectangle, and the length of its edge.
fn rim_nodes(grid: &Grid, rectangle: &Region) -> (Vec<Point>, f64) {
    let contour = &rectangle.islands[0][0];
    let cells = [grid.columns - 1, grid.rows - 1].into_iter().cycle();
    let spots = sides(contour)
        .zip(cells)
        .flat_map(|(side, cells)| (0..cells).map(move |cell| side.at(cell as f64 / cells as f64)));
    (spots.collect(), perimeter(contour))
}

/// Evenly spaced points around each island, and the length of their edges. An island that is too
/// small to ring at the frequencies which the spacing serves gets none, unless it is the largest.
fn spread(region: &Region, spacing: f64) -> Result<(Vec<Point>, f64), Fault> {
    let edges: Vec<_> = region.islands.iter().map(|island| (&island[0], perimeter(&island[0]))).collect();
    let shortest = edges.iter().map(|edge| edge.1).fold(0.0, f64::max).min(4.0 * spacing);
    let (mut spots, mut total) = (Vec::new(), 0.0);
    for (contour, length) in edges.into_iter().filter(|edge| edge.1 >= shortest) {
        let parts = (length / spacing * (1.0 - 1e-6)).ceil().max(1.0);
        let count = spots.len().saturating_add(parts as usize);
        if count > MAX_PARTS {
            return Err(Fault::TooMany { things: "parts", count, limit: MAX_PARTS });
        }
        let mut ahead = 0.0;
        for side in sides(contour) {
            while ahead < side.length() && spots.len() < count {
                spots.push(side.at(ahead / side.length()));
                ahead += length / parts;
            }
            ahead -= side.length();
        }
        total += length;
    }
    Ok((spots, total))
}

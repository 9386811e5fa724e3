//! The planes of a board without its signal layers, and perhaps with its surroundings.

use crate::board::artwork::Artwork;
use crate::board::material::{CavityDielectric, Dielectric, Metal, Sheet};
use crate::board::region::Region;
use crate::board::stack::{LayerId, Stack};

/// The surroundings lie this share of the board's diagonal away. A square of a wide plane then has
/// about the partial inductance that it has in free space.
const FAR: f64 = 0.1;
/// Stands in for radiation, which keeps the space around a real board from ringing.
const RADIATION: f64 = 0.05;

#[derive(Clone, Debug)]
pub struct Plane {
    /// One past the stack's layers for the surroundings.
    pub layer: LayerId,
    pub metal: Metal,
    pub depth: f64,
}

/// From the top. A plane is known by its index here.
#[derive(Clone, Debug)]
pub struct Planes {
    pub all: Vec<Plane>,
    pub surroundings: Option<usize>,
    gaps: Vec<Vec<Dielectric>>,
}

impl Planes {
    pub fn new(stack: &Stack) -> Self {
        let plane = |layer| Some(Plane { layer, metal: stack.metal(layer)?, depth: stack.depth(layer) });
        let all: Vec<_> = (0..stack.layers.len()).map(LayerId).filter_map(plane).collect();
        let gaps = all.windows(2).map(|pair| stack.gaps[pair[0].layer.0..pair[1].layer.0].concat()).collect();
        Self { all, surroundings: None, gaps }
    }

    /// Adds a far, perfect, floating plane, so that copper with no other plane near it still has
    /// a return path. It goes behind the fuller of the outer planes, which shields the rest.
    pub fn surrounded(mut self, artwork: &Artwork) -> Self {
        let [width, length] = artwork.outline.bounds().size();
        let air =
            Dielectric { loss_tangent: RADIATION, ..Dielectric::lossless(FAR * width.hypot(length), 1.0) };
        let last = self.all.len() - 1;
        let area = |plane: usize| artwork.copper[self.all[plane].layer.0].area();
        let (plane, gap, depth) = if area(0) > area(last) {
            (0, 0, self.all[0].depth - air.height)
        } else {
            (last + 1, last, self.all[last].depth + air.height)
        };
        self.all.insert(plane, Plane { layer: LayerId(artwork.copper.len()), metal: Metal::Perfect, depth });
        self.gaps.insert(gap, vec![air]);
        Self { surroundings: Some(plane), ..self }
    }

    pub fn copper(&self, artwork: &Artwork) -> Vec<Region> {
        let everywhere = || Region::inside(artwork.outline.bounds().contour());
        self.all
            .iter()
            .map(|plane| artwork.copper.get(plane.layer.0).cloned().unwrap_or_else(everywhere))
            .collect()
    }

    pub fn find(&self, layer: LayerId) -> Option<usize> {
        self.all.iter().position(|plane| plane.layer == layer)
    }

    pub fn height(&self, a: usize, b: usize) -> f64 {
        (self.all[a].depth - self.all[b].depth).abs()
    }

    /// Of cavities side by side, from one plane to each of the others.
    pub fn parallel_height(&self, plane: usize, others: impl Iterator<Item = usize>) -> f64 {
        others.map(|other| self.height(plane, other).recip()).sum::<f64>().recip()
    }

    /// Of the board's own cavities.
    pub fn mean_height(&self) -> f64 {
        let first = usize::from(self.surroundings == Some(0));
        let cavities = self.gaps.len() - usize::from(self.surroundings.is_some());
        self.height(first, first + cavities) / cavities as f64
    }

    pub fn filling(&self, upper: usize, lower: usize) -> CavityDielectric {
        CavityDielectric::new(self.gaps[upper..lower].concat())
    }

    /// An area's capacitance over that of the same area of vacuum a metre thick.
    pub fn capacity(&self, upper: usize, lower: usize) -> f64 {
        self.gaps[upper..lower]
            .iter()
            .flatten()
            .map(|slab| slab.height / slab.permittivity)
            .sum::<f64>()
            .recip()
    }

    pub fn sheet(&self, planes: &[usize]) -> Sheet {
        let heights = planes.windows(2).map(|pair| self.height(pair[0], pair[1]));
        Sheet::new(planes.iter().map(|&plane| self.all[plane].metal).collect(), heights.collect())
    }
}

//! The layers of a board, from top to bottom.

use super::material::{Dielectric, Filling, Metal};

/// Index into [`Stack::layers`]; a lower layer has a higher index.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct LayerId(pub usize);

#[derive(Clone, Debug, PartialEq)]
pub struct Layer {
    pub name: String,
    pub role: Role,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Role {
    Plane(Metal),
    /// Only a height for traces.
    Signal,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Stack {
    pub layers: Vec<Layer>,
    /// Between each layer and the next, one dielectric or more.
    pub gaps: Vec<Vec<Dielectric>>,
}

impl Stack {
    /// The layer of this name, in any letter case.
    pub fn find(&self, name: &str) -> Option<LayerId> {
        self.layers.iter().position(|layer| layer.name.eq_ignore_ascii_case(name)).map(LayerId)
    }

    pub fn name(&self, layer: LayerId) -> &str {
        &self.layers[layer.0].name
    }

    /// `None` for a signal layer.
    pub fn metal(&self, layer: LayerId) -> Option<Metal> {
        match self.layers[layer.0].role {
            Role::Plane(metal) => Some(metal),
            Role::Signal => None,
        }
    }

    pub fn planes(&self) -> impl DoubleEndedIterator<Item = LayerId> + '_ {
        (0..self.layers.len()).map(LayerId).filter(|&layer| self.metal(layer).is_some())
    }

    /// The upper and the lower plane, if there are just two.
    pub fn only_pair(&self) -> Option<[LayerId; 2]> {
        self.planes().collect::<Vec<_>>().try_into().ok()
    }

    /// All that lies between two different layers, given in either order.
    pub fn filling(&self, a: LayerId, b: LayerId) -> Filling {
        Filling::new(self.gaps[a.0.min(b.0)..a.0.max(b.0)].concat())
    }

    /// The dielectrics between two layers, added up.
    pub fn distance(&self, a: LayerId, b: LayerId) -> f64 {
        self.gaps[a.0.min(b.0)..a.0.max(b.0)].iter().flatten().map(|slab| slab.height).sum()
    }

    pub fn is_lossless(&self) -> bool {
        self.gaps.iter().flatten().all(|slab| slab.loss_tangent == 0.0)
            && self.planes().all(|plane| self.metal(plane) == Some(Metal::Perfect))
    }
}

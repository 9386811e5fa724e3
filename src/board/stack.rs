//! The layers of a board, from top to bottom.

use super::error::{BoardError, Fault, Item};
use super::material::{CavityDielectric, Dielectric, Metal, Sheet};

const MAX_LAYERS: usize = 64;
/// The share of its permittivity that a lossy slab must keep above every relaxation.
const MIN_FINAL_PERMITTIVITY: f64 = 0.1;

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
    pub fn filling(&self, a: LayerId, b: LayerId) -> CavityDielectric {
        CavityDielectric::new(self.gaps[a.0.min(b.0)..a.0.max(b.0)].concat())
    }

    /// The dielectrics between two layers, added up.
    pub fn distance(&self, a: LayerId, b: LayerId) -> f64 {
        self.gaps[a.0.min(b.0)..a.0.max(b.0)].iter().flatten().map(|slab| slab.height).sum()
    }

    pub fn is_lossless(&self) -> bool {
        self.gaps.iter().flatten().all(|slab| slab.loss_tangent == 0.0)
            && self.planes().all(|plane| self.metal(plane) == Some(Metal::Perfect))
    }

    /// How far a layer lies under the first.
    pub(super) fn depth(&self, layer: LayerId) -> f64 {
        self.distance(LayerId(0), layer)
    }

    /// Of some planes, from the top.
    pub(super) fn sheet(&self, planes: &[LayerId]) -> Sheet {
        let heights = planes.windows(2).map(|pair| self.distance(pair[0], pair[1]));
        Sheet::new(planes.iter().filter_map(|&plane| self.metal(plane)).collect(), heights.collect())
    }

    /// The shares of two planes in the potential of a layer that lies between them.
    pub(super) fn blend(&self, layer: LayerId, [above, below]: [LayerId; 2]) -> [(LayerId, f64); 2] {
        let share = self.distance(above, layer) / self.distance(above, below);
        [(above, 1.0 - share), (below, share)]
    }

    /// Of a wave in the densest dielectric.
    pub fn lowest_speed(&self) -> f64 {
        self.gaps
            .iter()
            .map(|slabs| CavityDielectric::new(slabs.clone()).speed())
            .fold(f64::INFINITY, f64::min)
    }

    pub(super) fn check_plane(&self, layer: LayerId) -> Result<Metal, Fault> {
        self.metal(layer).ok_or_else(|| Fault::NotAPlane { layer: self.name(layer).to_owned() })
    }

    pub(super) fn errors(&self) -> Vec<BoardError> {
        let count = self.layers.len();
        if count > MAX_LAYERS {
            return vec![Fault::TooMany { things: "layers", count, limit: MAX_LAYERS }.of(Item::Board)];
        }
        let faults =
            (0..count).filter_map(|index| Some(self.check(LayerId(index)).err()?.of(Item::Layer(index))));
        faults.chain((self.planes().count() < 2).then(|| Fault::TooFewPlanes.of(Item::Board))).collect()
    }

    /// A layer, and the dielectrics under it.
    fn check(&self, layer: LayerId) -> Result<(), Fault> {
        let name = self.name(layer);
        if self.find(name) != Some(layer) {
            return Err(Fault::RepeatedLayer { layer: name.to_owned() });
        }
        if let Some(Metal::Foil { thickness, conductivity }) = self.metal(layer) {
            Fault::unless_positive("the copper's thickness", thickness)?;
            Fault::unless_positive("the copper's conductivity", conductivity)?;
        }
        let slabs = self.gaps.get(layer.0).map_or(&[][..], Vec::as_slice);
        if slabs.is_empty() && layer.0 + 1 < self.layers.len() {
            return Err(Fault::NoDielectric { layer: name.to_owned() });
        }
        slabs.iter().try_for_each(check_slab)
    }
}

fn check_slab(slab: &Dielectric) -> Result<(), Fault> {
    let Dielectric { height, permittivity, loss_tangent, reference_hertz: hertz } = *slab;
    Fault::unless(
        (1e-9..=1.0).contains(&height),
        "the dielectric's height",
        height,
        "from a nanometre to a metre",
    )?;
    Fault::unless(permittivity >= 1.0, "the relative permittivity", permittivity, "at least one")?;
    Fault::if_negative("the loss tangent", loss_tangent)?;
    Fault::unless((1e3..=1e12).contains(&hertz), "the reference frequency", hertz, "from 1 kHz to 1 THz")?;
    if slab.final_permittivity() < MIN_FINAL_PERMITTIVITY * permittivity {
        return Err(Fault::Acausal { loss_tangent, hertz });
    }
    Ok(())
}

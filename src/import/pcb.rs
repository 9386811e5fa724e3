//! The copper and parts of a board, whatever file it came from. In millimetres, with y upward.

use std::ops::RangeInclusive;

use super::ImportError;
use super::figure::{Contour, Point};
use super::island::Island;

/// Index into [`Pcb::nets`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Net(pub(super) usize);

/// A copper layer, counted from the top.
pub type Layer = usize;

pub struct Pcb {
    pub stackup: Stackup,
    pub outline: Island,
    pub nets: Vec<String>,
    pub footprints: Vec<Footprint>,
    /// Zone fills, copper drawings, pads and the lands of vias.
    pub patches: Vec<Patch>,
    pub tracks: Vec<Track>,
    /// Vias and plated pins.
    pub barrels: Vec<Barrel>,
    pub zones: Vec<Zone>,
}

pub struct Stackup {
    /// Top to bottom; at least two.
    pub layers: Vec<Foil>,
}

pub struct Foil {
    pub name: String,
    pub thickness: f64,
    /// The dielectric down to the next layer.
    pub below: Vec<Slab>,
}

#[derive(Clone, Copy)]
pub struct Slab {
    pub height: f64,
    pub permittivity: f64,
    pub loss_tangent: f64,
}

pub struct Patch {
    pub net: Net,
    pub layer: Layer,
    pub contour: Contour,
}

/// One straight stretch; an arc is several.
pub struct Track {
    pub net: Net,
    pub layer: Layer,
    pub ends: [Point; 2],
    pub width: f64,
}

pub struct Barrel {
    pub net: Net,
    pub at: Point,
    pub radius: f64,
    pub layers: RangeInclusive<Layer>,
}

pub struct Zone {
    pub net: Net,
    pub line: usize,
    pub fill: Fill,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Fill {
    Copper,
    /// Filled, but nothing was left of it.
    Empty,
    Never,
}

pub struct Footprint {
    pub reference: String,
    pub value: String,
    /// `library:name`.
    pub library_name: String,
    pub properties: Vec<(String, String)>,
    pub is_marked_unfitted: bool,
    /// Only those with copper.
    pub pads: Vec<Pad>,
}

pub struct Pad {
    pub net: Option<Net>,
    pub at: Point,
    /// Where the part meets it: for a pin in a hole, the side that the part is on.
    pub layer: Layer,
    /// The shorter side.
    pub width: f64,
    /// Index into [`Pcb::barrels`].
    pub barrel: Option<usize>,
    /// The pin's name in the schematic.
    pub function: String,
    pub is_power_output: bool,
}

impl Footprint {
    pub fn pads_on(&self, net: Net) -> impl Iterator<Item = &Pad> {
        self.pads.iter().filter(move |pad| pad.net == Some(net))
    }

    pub fn touches(&self, net: Net) -> bool {
        self.pads_on(net).next().is_some()
    }
}

impl Pcb {
    pub fn name(&self, net: Net) -> &str {
        &self.nets[net.0]
    }

    pub fn net(&self, name: &str) -> Result<Net, ImportError> {
        self.nets.iter().position(|net| net == name).map(Net).ok_or_else(|| {
            let hint = match self.nearest_names(name).as_slice() {
                [] => "the board has no nets: update it from its schematic".to_owned(),
                names => format!("the nearest names are {}", names.join(", ")),
            };
            ImportError::new(format!("the board has no net `{}`", super::one_line(name)), hint)
        })
    }

    /// Compared without case, sheet path and sign, so that `3v3` finds `/power/+3V3`.
    fn nearest_names(&self, name: &str) -> Vec<String> {
        let core = |name: &str| name.rsplit('/').next().unwrap_or(name).replace('+', "").to_lowercase();
        let mut scored: Vec<_> =
            self.nets.iter().map(|net| (strsim::jaro_winkler(&core(name), &core(net)), net)).collect();
        scored.sort_by(|a, b| b.0.total_cmp(&a.0));
        scored.iter().take(4).map(|(_, net)| format!("`{net}`")).collect()
    }
}

impl Stackup {
    pub fn find(&self, name: &str) -> Option<Layer> {
        self.layers.iter().position(|foil| foil.name == name)
    }

    pub fn bottom(&self) -> Layer {
        self.layers.len() - 1
    }

    /// The height of dielectric between two layers.
    pub fn between(&self, a: Layer, b: Layer) -> f64 {
        self.layers[a.min(b)..a.max(b)].iter().flat_map(|foil| &foil.below).map(|slab| slab.height).sum()
    }
}

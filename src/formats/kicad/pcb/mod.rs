//! What a `.kicad_pcb` file says about copper, in millimetres with y upward.

mod drawing;
mod items;
mod outline;
mod stackup;

use std::ops::RangeInclusive;

pub use stackup::Stackup;

use super::figure::{Contour, Point};
use super::island::Island;
use super::sexpr;
use super::{ImportError, Notes};

/// The first format with footprints and a stack-up as KiCad 6 writes them.
const OLDEST_FORMAT: u32 = 2021_0101;
/// The format of KiCad 9.
const NEWEST_FORMAT: u32 = 2024_1229;

/// Index into [`Pcb::nets`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Net(usize);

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
    pub fn read(text: &str, notes: &mut Notes) -> Result<Self, ImportError> {
        if !text.trim_start().strip_prefix('(').is_some_and(|rest| rest.trim_start().starts_with("kicad_pcb"))
        {
            return Err(ImportError::new(
                "this is not a KiCad board: it does not start with `(kicad_pcb`",
                "give the project's .kicad_pcb file",
            ));
        }
        let root = sexpr::parse(text)?;
        let version = root.require("version")?;
        match version.word(0).parse::<u32>().map_err(|_| version.damaged("is not a date"))? {
            ..OLDEST_FORMAT => {
                let hint = "open it in KiCad 6 or later, fill its zones and save it";
                return Err(ImportError::new("the board is from KiCad 5 or earlier", hint).at(version.line));
            }
            OLDEST_FORMAT..=NEWEST_FORMAT => {}
            _ => notes.warn("the board is from a KiCad later than 9: check the picture with care"),
        }
        items::read(&root, Stackup::read(&root, notes)?, notes)
    }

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

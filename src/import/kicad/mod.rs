//! Reads a `.kicad_pcb` file.

mod drawing;
mod items;
mod outline;
mod sexpr;
mod stackup;

use super::pcb::{Pcb, Stackup};
use super::{ImportError, Notes};

/// The first format with footprints and a stack-up as KiCad 6 writes them.
const OLDEST_FORMAT: u32 = 2021_0101;
/// The format of KiCad 9.
const NEWEST_FORMAT: u32 = 2024_1229;

pub fn read(text: &str, notes: &mut Notes) -> Result<Pcb, ImportError> {
    if !text.trim_start().strip_prefix('(').is_some_and(|rest| rest.trim_start().starts_with("kicad_pcb")) {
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
    items::read(&root, Stackup::from_kicad(&root, notes)?, notes)
}

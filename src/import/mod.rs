//! A printed circuit board becomes a deck.
//!
//! ```text
//! file ──kicad──▶ pcb ──extraction, parts──▶ planes, wiring and capacitors ──write──▶ deck
//! ```

mod extraction;
mod figure;
mod island;
mod kicad;
mod parts;
mod pcb;
mod write;

use std::fmt;

pub use parts::ModelChoice;

use crate::netlist;
use extraction::{Copper, Network, Wiring};
use parts::PartClassifier;
use pcb::{Net, Pad};
use write::Writer;

/// The largest board file that is read.
pub const MAX_BYTES: u64 = 256 << 20;

/// What to take from a board.
#[derive(Clone, Debug, Default)]
pub struct Request {
    pub power: String,
    pub ground: String,
    /// The reference of the part that feeds the rail; guessed if absent.
    pub source: Option<String>,
    /// In metres; chosen from the planes' area if absent.
    pub cell: Option<f64>,
    pub models: Vec<ModelChoice>,
    /// The name under which the deck includes [`Imported::geometry`].
    pub geometry_file: String,
    /// The board's name, for the title.
    pub board_file: String,
}

/// A board, as text to be written.
#[derive(Clone, Debug)]
pub struct Imported {
    pub deck: String,
    pub geometry: String,
    /// A few lines on what was found.
    pub summary: String,
    pub notes: Vec<Note>,
}

/// Why a note is made.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum NoteKind {
    Warning,
    Guess,
    LeftOut,
}

/// Something guessed or left out.
#[derive(Clone, Debug, PartialEq)]
pub struct Note {
    pub kind: NoteKind,
    text: String,
}

impl fmt::Display for Note {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.text)
    }
}

#[derive(Default)]
struct Notes(Vec<Note>);

impl Notes {
    fn warn(&mut self, text: impl Into<String>) {
        self.0.push(Note { kind: NoteKind::Warning, text: text.into() });
    }

    fn guess(&mut self, text: impl Into<String>) {
        self.0.push(Note { kind: NoteKind::Guess, text: text.into() });
    }

    fn leave_out(&mut self, text: impl Into<String>) {
        self.0.push(Note { kind: NoteKind::LeftOut, text: text.into() });
    }
}

/// Why a board cannot be imported.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{cause}")]
pub struct ImportError {
    cause: String,
    hint: String,
    line: Option<usize>,
}

impl ImportError {
    fn new(cause: impl Into<String>, hint: impl Into<String>) -> Self {
        Self { cause: cause.into(), hint: hint.into(), line: None }
    }

    fn at(self, line: usize) -> Self {
        Self { line: Some(line), ..self }
    }

    pub fn line(&self) -> Option<usize> {
        self.line
    }

    pub fn hint(&self) -> Option<String> {
        Some(self.hint.clone())
    }
}

/// The two nets that are imported.
#[derive(Clone, Copy)]
struct Rail {
    power: Net,
    ground: Net,
}

impl Rail {
    fn has(self, net: Net) -> bool {
        net == self.power || net == self.ground
    }
}

/// Reads a `.kicad_pcb` file.
pub fn convert(bytes: &[u8], request: &Request) -> Result<Imported, ImportError> {
    let text = netlist::decode(bytes)
        .map_err(|error| ImportError::new(error.to_string(), "give the project's .kicad_pcb file"))?;
    let mut notes = Notes::default();
    let pcb = kicad::read(&text, &mut notes)?;
    let rail = Rail { power: pcb.net(&request.power)?, ground: pcb.net(&request.ground)? };
    if rail.power == rail.ground {
        return Err(ImportError::new(
            "--power and --ground name the same net",
            "name the rail and its return",
        ));
    }
    let copper = Copper::new(&pcb, rail, &mut notes)?;
    let wiring = Wiring::trace(&pcb, &copper, rail);
    let joined = wiring.joined();
    let is_joined = |pad: &Pad| wiring.joint_of(pad).is_some_and(|joint| joined[joint]);
    let parts =
        PartClassifier { pcb: &pcb, rail, request, is_joined }.parts(&copper.neighbours(rail), &mut notes)?;
    let network = Network::new(&wiring, &joined, parts, &mut notes);
    Ok(Writer::new(request, &wiring, &network).finish(notes))
}

/// Text from the board or the user, made unable to start a line of the deck.
fn one_line(text: &str) -> String {
    text.replace(|c: char| c.is_control() || (c.is_whitespace() && c != ' '), " ")
}

/// Text made fit to be a name in a card.
fn identifier(text: &str) -> String {
    text.replace(|c: char| !c.is_ascii_alphanumeric(), "_")
}

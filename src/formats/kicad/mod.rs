//! A KiCad board becomes a deck.

use std::fmt;
use std::path::PathBuf;
use std::str::FromStr;

/// The largest board file that is read.
pub const MOST_BYTES: u64 = 512 << 20;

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

/// A vendor's model, and the capacitors that it stands for.
#[derive(Clone, Debug, PartialEq)]
pub struct ModelChoice {
    key: String,
    /// As the deck will name it.
    pub file: PathBuf,
}

impl FromStr for ModelChoice {
    type Err = String;

    fn from_str(_text: &str) -> Result<Self, String> {
        todo!()
    }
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

/// Why a board cannot be imported.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{cause}")]
pub struct ImportError {
    cause: String,
    hint: String,
    line: Option<usize>,
}

impl ImportError {
    pub fn line(&self) -> Option<usize> {
        self.line
    }

    pub fn hint(&self) -> Option<String> {
        Some(self.hint.clone())
    }
}

/// Reads a `.kicad_pcb` file.
pub fn import(_bytes: &[u8], _request: &Request) -> Result<Imported, ImportError> {
    todo!()
}

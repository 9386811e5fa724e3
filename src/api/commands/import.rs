//! `import`: one rail of a KiCad board becomes a deck, its geometry and a picture.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use super::check;
use crate::api::files::disk::{self, Inputs};
use crate::api::session::Session;
use crate::api::{Deck, Error, Observer, Result, VendorModel};
use crate::import::{Imported, MAX_BYTES, ModelChoice, NoteKind, Request, convert};
use crate::results::Unit;

/// One rail of a KiCad board, to be written as a deck.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Import {
    /// The `.kicad_pcb` file.
    pub board: PathBuf,
    /// The rail's net.
    pub power: String,
    /// The net that it returns by.
    pub ground: String,
    /// The reference of the part that feeds the rail. Without one, it is guessed.
    pub source: Option<String>,
    /// The side of a grid cell, in metres. Without one, it comes from the planes' area.
    pub cell: Option<f64>,
    /// Vendors' models for its capacitors.
    pub models: Vec<VendorModel>,
    /// The deck to write, with its geometry beside it. Without one, the board's name in the current folder.
    pub deck: Option<PathBuf>,
    /// Whether to replace those two even if they have been edited.
    pub force: bool,
    /// Whether to draw the planes as they were gridded.
    pub with_pictures: bool,
}

impl Import {
    /// With the command line's defaults.
    pub fn new(board: impl Into<PathBuf>, power: &str, ground: &str) -> Self {
        Self {
            board: board.into(),
            power: power.to_owned(),
            ground: ground.to_owned(),
            source: None,
            cell: None,
            models: Vec::new(),
            deck: None,
            force: false,
            with_pictures: true,
        }
    }

    /// Writes the deck, as `quietplane import` does, and returns its path. The observer hears all that was
    /// guessed or left out.
    pub fn write(&self, observer: &dyn Observer) -> Result<PathBuf> {
        let session = &Session::new(observer);
        self.cell.map_or(Ok(()), |cell| Error::unless(cell > 0.0, "the cell", cell))?;
        let stem = Path::new(self.board.file_stem().unwrap_or_default());
        let deck_path = self.deck.clone().unwrap_or_else(|| stem.with_added_extension("cir"));
        let geometry_path = deck_path.with_extension("geometry.inc");
        let imported = read(self, &deck_path, &geometry_path)?;

        let inputs = Inputs::new(self.models.iter().map(|model| &*model.0.file).chain([&*self.board]));
        let geometry =
            imported.geometry.clone() + &seal(imported.deck.as_bytes(), imported.geometry.as_bytes());
        let files = [(&geometry_path, &geometry), (&deck_path, &imported.deck)];
        let may_replace = self.force || is_as_imported(&deck_path, &geometry_path);
        for (path, text) in files {
            inputs.protect(path)?;
            let differs = path.is_file()
                && fs::read(path).is_ok_and(|bytes| !bytes.is_empty() && bytes != text.as_bytes());
            if differs && !may_replace {
                let cause =
                    format!("`{}` is already there, and may hold edits that would be lost", path.display());
                return Err(Error::new(
                    cause,
                    "replace it with `--force`, or name another deck with `--out`",
                ));
            }
        }
        for (path, text) in files {
            disk::replace(path, session, |out| out.write_all(text.as_bytes()))?;
        }
        show(&imported, session);
        session.say(&format!("Wrote {} and {}", deck_path.display(), geometry_path.display()));
        if self.with_pictures {
            let deck = Deck::read(&deck_path)?;
            check::draw(&deck.prepare(deck.plan()?, session)?, deck_path.with_extension("out"), session)?;
        }
        Ok(deck_path)
    }
}

/// The last line of the geometry, by which a later import knows that nobody has edited either file.
fn seal(deck: &[u8], geometry: &[u8]) -> String {
    format!(
        "* Checksums of the deck and of this file: {:08x} {:08x}\n",
        crc32fast::hash(deck),
        crc32fast::hash(geometry)
    )
}

fn is_as_imported(deck: &Path, geometry: &Path) -> bool {
    let [deck, geometry] = [deck, geometry]
        .map(|path| path.is_file().then(|| fs::read(path).ok()).flatten().unwrap_or_default());
    let (body, last_line) = geometry.split_at(geometry.len().saturating_sub(seal(&[], &[]).len()));
    last_line == seal(&deck, body).as_bytes()
}

fn read(import: &Import, deck_path: &Path, geometry_path: &Path) -> Result<Imported> {
    let board = import.board.display();
    let bytes = contents(&import.board)
        .map_err(|error| Error::new(format!("cannot read {board}: {error}"), "name a .kicad_pcb file"))?;
    let name = |path: &Path| path.file_name().unwrap_or_default().display().to_string();
    let request = Request {
        power: import.power.clone(),
        ground: import.ground.clone(),
        source: import.source.clone(),
        cell: import.cell,
        models: import
            .models
            .iter()
            .map(|model| seen_from(&model.0, disk::parent(deck_path)))
            .collect::<Result<_>>()?,
        geometry_file: name(geometry_path),
        board_file: name(&import.board),
    };
    convert(&bytes, &request).map_err(|error| Error::of_import(&import.board, &error))
}

fn contents(path: &Path) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    if File::open(path)?.take(MAX_BYTES + 1).read_to_end(&mut bytes)? as u64 > MAX_BYTES {
        return Err(io::Error::other(format!(
            "it is over the limit of {}",
            Unit::Byte.format(MAX_BYTES as f64)
        )));
    }
    Ok(bytes)
}

/// The model with its file named as a deck in `folder` must name it.
fn seen_from(model: &ModelChoice, folder: &Path) -> Result<ModelChoice> {
    let file = fs::canonicalize(&model.file).map_err(|error| {
        Error::new(format!("cannot read {}: {error}", model.file.display()), "check the file after `--model`")
    })?;
    let inside =
        fs::canonicalize(folder).ok().and_then(|folder| file.strip_prefix(folder).ok().map(PathBuf::from));
    let mut model = model.clone();
    model.file = inside.unwrap_or(file);
    Ok(model)
}

fn show(imported: &Imported, session: &Session) {
    let notes = |kind| imported.notes.iter().filter(move |note| note.kind == kind);
    session.warn(notes(NoteKind::Warning).map(ToString::to_string));
    session.say(&imported.summary);
    for (kind, heading) in [(NoteKind::Guess, "Guessed:"), (NoteKind::LeftOut, "Left out:")] {
        let lines: String = notes(kind).map(|note| format!("\n  {note}")).collect();
        if !lines.is_empty() {
            session.say(&format!("{heading}{lines}"));
        }
    }
}

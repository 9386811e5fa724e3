//! `import`: one rail of a KiCad board becomes a deck, its geometry and a picture.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use super::arguments::Import;
use super::disk::{self, Inputs};
use super::terminal::Terminal;
use super::{Failure, Result, Status, check, machine, run};
use crate::design::study::StudyPlan;
use crate::formats::kicad::{self, Imported, ModelChoice, NoteKind, Request};
use crate::netlist::number::{Literal, Unit as Suffix};
use crate::results::Unit;

pub fn run(arguments: &Import, terminal: &Terminal) -> Result<Status> {
    let stem = Path::new(arguments.board.file_stem().unwrap_or_default());
    let deck_path = arguments.out.clone().unwrap_or_else(|| stem.with_added_extension("cir"));
    let geometry_path = deck_path.with_extension("geometry.inc");
    let imported = read(arguments, &deck_path, &geometry_path)?;

    let inputs = Inputs::new(arguments.model.iter().map(|model| &*model.file).chain([&*arguments.board]));
    let geometry = imported.geometry.clone() + &seal(imported.deck.as_bytes(), imported.geometry.as_bytes());
    let files = [(&geometry_path, &geometry), (&deck_path, &imported.deck)];
    let may_replace = arguments.force || is_as_imported(&deck_path, &geometry_path);
    for (path, text) in files {
        inputs.protect(path)?;
        let differs =
            path.is_file() && fs::read(path).is_ok_and(|bytes| !bytes.is_empty() && bytes != text.as_bytes());
        if differs && !may_replace {
            let cause =
                format!("`{}` is already there, and may hold edits that would be lost", path.display());
            return Err(Failure::new(cause, "replace it with `--force`, or name another deck with `--out`"));
        }
    }
    for (path, text) in files {
        disk::replace(path, terminal.interrupt(), |out| out.write_all(text.as_bytes()))?;
    }
    show(&imported, terminal)?;
    terminal.say(&format!("Wrote {} and {}", deck_path.display(), geometry_path.display()))?;
    if !arguments.showing.no_plots {
        let deck = run::read(&deck_path)?;
        let mut plan = StudyPlan::default();
        plan.settings.memory = machine::memory();
        check::draw(&run::prepare(&deck, plan, terminal)?, deck_path.with_extension("out"), terminal)?;
    }
    Ok(Status::Done)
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

fn read(arguments: &Import, deck_path: &Path, geometry_path: &Path) -> Result<Imported> {
    let board = arguments.board.display();
    let bytes = contents(&arguments.board)
        .map_err(|error| Failure::new(format!("cannot read {board}: {error}"), "name a .kicad_pcb file"))?;
    let name = |path: &Path| path.file_name().unwrap_or_default().display().to_string();
    let request = Request {
        power: arguments.power.clone(),
        ground: arguments.ground.clone(),
        source: arguments.source.clone(),
        cell: arguments.cell,
        models: arguments
            .model
            .iter()
            .map(|model| seen_from(model, disk::parent(deck_path)))
            .collect::<Result<_>>()?,
        geometry_file: name(geometry_path),
        board_file: name(&arguments.board),
    };
    kicad::import(&bytes, &request).map_err(|error| {
        let line = error.line().map(|line| format!(":{line}")).unwrap_or_default();
        Failure::new(format!("{board}{line}: {error}"), error.hint().unwrap_or_default())
    })
}

fn contents(path: &Path) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    if File::open(path)?.take(kicad::MAX_BYTES + 1).read_to_end(&mut bytes)? as u64 > kicad::MAX_BYTES {
        return Err(io::Error::other(format!(
            "it is over the limit of {}",
            Unit::Byte.format(kicad::MAX_BYTES as f64)
        )));
    }
    Ok(bytes)
}

/// The model with its file named as a deck in `folder` must name it.
fn seen_from(model: &ModelChoice, folder: &Path) -> Result<ModelChoice> {
    let file = fs::canonicalize(&model.file).map_err(|error| {
        Failure::new(
            format!("cannot read {}: {error}", model.file.display()),
            "check the file after `--model`",
        )
    })?;
    let inside =
        fs::canonicalize(folder).ok().and_then(|folder| file.strip_prefix(folder).ok().map(PathBuf::from));
    let mut model = model.clone();
    model.file = inside.unwrap_or(file);
    Ok(model)
}

fn show(imported: &Imported, terminal: &Terminal) -> Result<()> {
    let notes = |kind| imported.notes.iter().filter(move |note| note.kind == kind);
    terminal.warn(notes(NoteKind::Warning).map(ToString::to_string));
    terminal.say(&imported.summary)?;
    for (kind, heading) in [(NoteKind::Guess, "Guessed:"), (NoteKind::LeftOut, "Left out:")] {
        let lines: String = notes(kind).map(|note| format!("\n  {note}")).collect();
        if !lines.is_empty() {
            terminal.say(&format!("{heading}{lines}"))?;
        }
    }
    Ok(())
}

/// Metres, from a length with its unit.
pub fn length(text: &str) -> std::result::Result<f64, String> {
    let text = text.trim().to_lowercase();
    let literal =
        Literal::parse(&text).filter(|literal| literal.value > 0.0 && literal.unit() == Suffix::Length);
    literal
        .map(|literal| literal.value)
        .ok_or_else(|| "write a length with its unit: 0.5mm, 500um or 20mil".to_owned())
}

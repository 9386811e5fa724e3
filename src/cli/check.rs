//! `check`: every problem, the grids and the size of the job, with nothing solved.

use std::path::PathBuf;

use super::arguments::{Check, Solving};
use super::disk::Inputs;
use super::folder::{Edition, Folder};
use super::terminal::Terminal;
use super::{Failure, Result, Status, run};
use crate::design::study::{Stop, Study};
use crate::report::digest::Line;
use crate::report::surface;
use crate::results::{Unit, counted};

pub fn run(arguments: &Check, terminal: &Terminal) -> Result<Status> {
    let deck = run::read(&arguments.input.deck)?;
    let study = run::prepare(&deck, run::plan(&arguments.input, Solving::default()), terminal)?;
    let later_warnings = study.check_steps(terminal).map_err(|stop| match stop {
        Stop::Cancelled => Failure::Interrupted,
        Stop::Failed { errors, .. } => terminal.refuse(deck.sources(), &errors),
    })?;
    terminal.diagnose(deck.sources(), &later_warnings[study.job().warnings.len()..]);
    terminal.list(&study.job().title, &size(&study))?;
    study.announce(study.runs(), terminal);
    if !arguments.showing.no_plots {
        draw(&study, arguments.input.folder(arguments.out.as_deref()), terminal)?;
    }
    terminal.say(&format!("No errors, {}", counted(later_warnings.len(), "warning")))?;
    Ok(Status::Done)
}

/// Draws each layer of each board as it was gridded, beside any result in the folder.
pub fn draw(study: &Study, path: PathBuf, terminal: &Terminal) -> Result<()> {
    let pictures = surface::boards(&study.outlines())?;
    if pictures.is_empty() {
        return Ok(());
    }
    let folder = Folder::new(path, Inputs::new(study.inputs()));
    let mut draft = folder.begin(Edition::Check, terminal.interrupt())?;
    pictures.iter().try_for_each(|picture| draft.add(&picture.file))?;
    terminal.warn(draft.commit()?);
    let paths = pictures.iter().map(|picture| Edition::Check.rename(&folder.path.join(&picture.file.name)));
    terminal.say(&paths.map(|path| format!("Drew {}\n", path.display())).collect::<String>())
}

fn size(study: &Study) -> Vec<Line> {
    let job = study.job();
    let counts = [
        (job.circuit.nodes().len(), "node"),
        (job.circuit.elements.len(), "element"),
        (job.circuit.ports.len(), "port"),
    ];
    let mut lines = vec![("circuit".to_owned(), counts.map(|(count, noun)| counted(count, noun)).join(", "))];
    lines.extend(study.facts().iter().map(|facts| (facts.subject(), facts.to_string())));
    lines.extend(study.table_names().zip(study.table_sizes()).map(|(name, size)| {
        (name, format!("{} of {}", counted(size.rows as usize, "row"), counted(size.columns, "column")))
    }));
    lines.extend(
        study
            .forecasts()
            .into_iter()
            .map(|(name, forecast)| (format!("{name} method"), forecast.to_string())),
    );
    lines.extend((study.runs() > 1).then(|| ("runs".to_owned(), study.runs().to_string())));
    let [boards, tables] =
        [job.boards.bytes as f64, study.table_bytes()].map(|bytes| Unit::Byte.format_to(bytes, 2));
    lines.push(("memory".to_owned(), format!("about {boards} for the boards and {tables} for the tables")));
    lines
}

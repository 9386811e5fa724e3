//! `check`: every problem, the grids and the size of the job, with nothing solved.

use std::path::{Path, PathBuf};

use crate::api::files::disk::Inputs;
use crate::api::files::folder::{Edition, Folder};
use crate::api::session::Session;
use crate::api::{Deck, Error, Observer, Result};
use crate::design::study::{Stop, Study};
use crate::report::digest::Line;
use crate::report::surface;
use crate::results::{Unit, counted};

impl Deck {
    /// Finds every problem and solves nothing, as `quietplane check` does. The observer gets the warnings,
    /// the grids and the size of the job. The boards are drawn in the folder `pictures`, if one is given.
    pub fn check(&self, pictures: Option<&Path>, observer: &dyn Observer) -> Result<()> {
        let (session, sources) = (&Session::new(observer), self.deck.sources());
        let study = self.prepare(self.plan()?, session)?;
        let warnings = study.check_steps(session).map_err(|stop| match stop {
            Stop::Cancelled => Error::cancelled(),
            Stop::Failed { errors, .. } => Error::located(sources, &errors),
        })?;
        session.diagnose(sources, &warnings[study.job().warnings.len()..]);
        session.list(&study.job().title, &size(&study));
        study.announce(study.runs(), session);
        if let Some(folder) = pictures {
            draw(&study, folder.to_owned(), session)?;
        }
        session.say(&format!("No errors, {}", counted(warnings.len(), "warning")));
        Ok(())
    }
}

/// Draws each layer of each board as it was gridded, beside any result in the folder.
pub fn draw(study: &Study, path: PathBuf, session: &Session) -> Result<()> {
    let pictures = surface::boards(&study.outlines()).map_err(Error::of_drawing)?;
    if pictures.is_empty() {
        return Ok(());
    }
    let folder = Folder::new(path, Inputs::new(study.inputs()));
    let mut draft = folder.begin(Edition::Check, session)?;
    pictures.iter().try_for_each(|picture| draft.add(&picture.file))?;
    session.warn(draft.commit()?);
    let paths = pictures.iter().map(|picture| Edition::Check.rename(&folder.path.join(&picture.file.name)));
    session.say(&paths.map(|path| format!("Drew {}\n", path.display())).collect::<String>());
    Ok(())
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

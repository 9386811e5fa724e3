//! A run in the manner of ngspice's batch mode.

use std::path::Path;

use super::run;
use crate::api::files::disk::{self, Inputs};
use crate::api::files::folder::Edition;
use crate::api::session::Session;
use crate::api::{Deck, Observer, Result, Run};
use crate::design::study::StudyPlan;
use crate::elaborate::outputs::Breadth;
use crate::formats::tables::rawfile;
use crate::results::Results;

impl Deck {
    /// Runs it and writes one binary rawfile, as `quietplane -b -r` does.
    pub fn run_to_rawfile(&self, path: &Path, observer: &dyn Observer) -> Result<Vec<Run>> {
        let session = Session::new(observer);
        if !path.exists() {
            disk::check_writable(disk::parent(path))?;
        }
        let study = self.prepare(StudyPlan { breadth: Breadth::Rawfile, ..self.plan()? }, &session)?;
        Inputs::new(study.inputs()).protect(path)?;
        let write = |path: &Path, results: &Results| {
            disk::replace(path, &session, |out| rawfile::write(out, results))
        };
        let results = run::solve(&study, &session, |partial| {
            let path = Edition::Partial.rename(path);
            Some(write(&path, partial).map(|()| path.display().to_string()))
        })?;
        write(path, &results)?;
        Ok(run::conclude(results, path, &session))
    }

    /// Opens the log of a batch run, unless that would destroy one of the deck's files.
    #[cfg(feature = "cli")]
    pub(crate) fn create_log(&self, path: &Path) -> Result<std::fs::File> {
        Inputs::new(self.deck.sources().files().map(|(path, _)| path)).protect(path)?;
        std::fs::File::create(path).map_err(|error| disk::failure_at(path, &error))
    }
}

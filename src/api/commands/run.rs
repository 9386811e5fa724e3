//! `run`, and the steps of it that other commands share.

use std::path::Path;

use super::merge::SHARD_FILE;
use crate::api::files::disk::Inputs;
use crate::api::files::folder::{Edition, Folder};
use crate::api::files::publish::{self, Publication};
use crate::api::session::Session;
use crate::api::{Deck, Diagnostics, Error, Observer, Output, Result, Run, Shard};
use crate::design::study::{Stop, Study, StudyPlan};
use crate::report::{File, digest};
use crate::results::{Results, Unit};

impl Deck {
    /// Runs every analysis, once for each step and trial; a plain deck gives one run. It writes no file.
    pub fn run(&self) -> Result<Vec<Run>> {
        self.run_with(&())
    }

    /// The same, for an observer that follows the work and may cancel it.
    pub fn run_with(&self, observer: &dyn Observer) -> Result<Vec<Run>> {
        let session = Session::new(observer);
        solve(&self.prepare(self.plan()?, &session)?, &session, |_| None).map(Run::all)
    }

    /// Runs it and writes the result folder, as `quietplane run` does.
    pub fn run_into(&self, output: &Output, observer: &dyn Observer) -> Result<Vec<Run>> {
        self.publish(None, output, &Session::new(observer))
    }

    /// The same for one shard of a study, whose folder [`merge`](crate::merge) takes.
    pub fn run_shard(&self, shard: Shard, output: &Output, observer: &dyn Observer) -> Result<Vec<Run>> {
        self.publish(Some(shard), output, &Session::new(observer))
    }

    fn publish(&self, shard: Option<Shard>, output: &Output, session: &Session) -> Result<Vec<Run>> {
        let (with_pictures, shard) = (output.with_pictures, shard.map(|shard| shard.0));
        let with_outlines = with_pictures || shard.is_some();
        let study = self.prepare(StudyPlan { with_outlines, shard, ..self.plan()? }, session)?;
        let folder = Folder::new(output.folder.clone(), Inputs::new(study.inputs()));
        folder.check(publish::expected_names(&study, with_pictures))?;

        let mut publication = Publication { deck: self.deck.text(), with_pictures, ..Publication::default() };
        let mut results = solve_into(&folder, &publication, &study, session)?;
        if shard.is_some() {
            let part = study.part(results);
            let bytes = serde_json::to_vec(&part).map_err(|error| Error::new(error, ""))?;
            publication.files.push(File { name: SHARD_FILE.to_owned(), bytes });
            results = part.results;
        }
        publication.write(&results, &folder, Edition::Result, session)?;
        Ok(conclude(results, &folder.path, session))
    }
}

/// Solves the study, and passes on the warnings that preparing it did not. What a failed transient
/// reached goes to `keep`, which says where it put it, if anywhere.
pub fn solve(
    study: &Study,
    session: &Session,
    keep: impl FnOnce(&Results) -> Option<Result<String>>,
) -> Result<Results> {
    match study.run(session) {
        Ok(results) => {
            let shown: Vec<String> =
                study.job().warnings.iter().map(|warning| study.one_line(warning)).collect();
            session.warn(results.warnings().into_iter().filter(|warning| !shown.contains(warning)));
            Ok(results)
        }
        Err(Stop::Cancelled) => Err(Error::cancelled()),
        Err(Stop::Failed { errors, partial }) => {
            let error = Error::located(study.deck().sources(), &errors);
            Err(match partial.as_ref().and_then(keep) {
                None => error,
                Some(Ok(place)) => {
                    error.and(Diagnostics::warnings([format!("the partial waveform is kept in `{place}`")]))
                }
                Some(Err(unwritten)) => error.and(unwritten.diagnostics().clone()),
            })
        }
    }
}

/// The same, keeping a partial result in `folder` beside any earlier whole one.
pub fn solve_into(
    folder: &Folder,
    publication: &Publication,
    study: &Study,
    session: &Session,
) -> Result<Results> {
    solve(study, session, |results| {
        let table = results.runs.iter().flat_map(|run| &run.tables).find(|table| table.partial);
        let name = table.map(|table| publish::table_file(&table.name)).unwrap_or_default();
        let place = Edition::Partial.rename(&folder.path.join(name)).display().to_string();
        Some(publication.write(results, folder, Edition::Partial, session).map(|()| place))
    })
}

/// Sums up results that were written to `place`.
pub fn conclude(results: Results, place: &Path, session: &Session) -> Vec<Run> {
    let lines = [digest::method, digest::highlights, digest::surfaces, digest::measures, digest::verdicts]
        .map(|part| part(&results));
    session.list(&results.title, &lines.concat());
    let time = Unit::Second.format_to(session.elapsed().as_secs_f64(), 2);
    session.say(&format!("Wrote {} in {time}", place.display()));
    session.warn((!results.meets_targets()).then(|| "a target was missed".to_owned()));
    Run::all(results)
}

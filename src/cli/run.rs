//! `run`, and the steps of it that other commands share.

use std::path::Path;

use super::arguments::{Input, Run, Solving};
use super::disk::Inputs;
use super::folder::{Edition, Folder};
use super::merge::SHARD_FILE;
use super::publish::{self, Publication};
use super::terminal::Terminal;
use super::{Failure, Result, Status, machine};
use crate::design::study::{Stop, Study, StudyPlan};
use crate::elaborate::Settings;
use crate::netlist::Deck;
use crate::report::{File, digest};
use crate::results::{Results, Unit};

pub fn run(arguments: &Run, terminal: &Terminal) -> Result<Status> {
    let Run { input, out, shard, solving, showing } = arguments;
    let deck = read(&input.deck)?;
    let with_pictures = !showing.no_plots;
    let with_outlines = with_pictures || shard.is_some();
    let plan = StudyPlan { with_outlines, shard: *shard, ..plan(input, *solving) };
    let study = prepare(&deck, plan, terminal)?;
    let mut path = input.folder(out.as_deref());
    path.extend(shard.filter(|_| out.is_none()).map(|shard| format!("shard-{}", shard.number())));
    let folder = Folder::new(path, Inputs::new(study.inputs()));
    folder.check(publish::expected_names(&study, with_pictures))?;

    let mut publication = Publication { deck: deck.text(), with_pictures, ..Publication::default() };
    let mut results = solve_into(&folder, &publication, &study, terminal)?;
    if shard.is_some() {
        let part = study.part(results);
        let bytes = serde_json::to_vec(&part).map_err(|error| Failure::new(error, ""))?;
        publication.files.push(File { name: SHARD_FILE.to_owned(), bytes });
        results = part.results;
    }
    publication.write(&results, &folder, Edition::Result, terminal)?;
    conclude(&results, &folder.path, terminal)
}

pub fn read(path: &Path) -> Result<Deck> {
    Deck::read(path)
        .map_err(|error| Failure::new(error, "name a SPICE deck: a text file whose first line is its title"))
}

/// The plainest way to run the deck on this machine.
pub fn plan(input: &Input, solving: Solving) -> StudyPlan {
    let (set, engine) = (input.set.clone(), solving.engine.map(Into::into));
    StudyPlan {
        settings: Settings { set, engine, ..Settings::within(machine::memory()) },
        ..StudyPlan::default()
    }
}

/// Shows the deck's errors and warnings.
pub fn prepare<'a>(deck: &'a Deck, plan: StudyPlan, terminal: &Terminal) -> Result<Study<'a>> {
    let study =
        Study::prepare(deck, plan).map_err(|diagnostics| terminal.refuse(deck.sources(), &diagnostics))?;
    terminal.diagnose(deck.sources(), &study.job().warnings);
    Ok(study)
}

/// Solves the study, and shows the warnings that [`prepare`] did not. What a failed transient reached
/// goes to `keep`, which says where it put it.
pub fn solve(
    study: &Study,
    terminal: &Terminal,
    keep: impl FnOnce(&Results) -> Result<String>,
) -> Result<Results> {
    match study.run(terminal) {
        Ok(results) => {
            let shown: Vec<String> =
                study.job().warnings.iter().map(|warning| study.one_line(warning)).collect();
            terminal.warn(results.warnings().into_iter().filter(|warning| !shown.contains(warning)));
            Ok(results)
        }
        Err(Stop::Cancelled) => Err(Failure::Interrupted),
        Err(Stop::Failed { errors, partial }) => {
            let failure = terminal.refuse(study.deck().sources(), &errors);
            if let Some(results) = partial {
                terminal.warn([format!("the partial waveform is kept in `{}`", keep(&results)?)]);
            }
            Err(failure)
        }
    }
}

/// The same, keeping a partial result in `folder` beside any earlier whole one.
pub fn solve_into(
    folder: &Folder,
    publication: &Publication,
    study: &Study,
    terminal: &Terminal,
) -> Result<Results> {
    solve(study, terminal, |results| {
        publication.write(results, folder, Edition::Partial, terminal)?;
        let table = results.runs.iter().flat_map(|run| &run.tables).find(|table| table.partial);
        let name = table.map(|table| publish::table_file(&table.name)).unwrap_or_default();
        Ok(Edition::Partial.rename(&folder.path.join(name)).display().to_string())
    })
}

/// Prints the summary of results that were written to `place`.
pub fn conclude(results: &Results, place: &Path, terminal: &Terminal) -> Result<Status> {
    let lines = [digest::method, digest::highlights, digest::surfaces, digest::measures, digest::verdicts]
        .map(|part| part(results));
    terminal.list(&results.title, &lines.concat())?;
    let time = Unit::Second.format_to(terminal.elapsed().as_secs_f64(), 2);
    terminal.say(&format!("Wrote {} in {time}", place.display()))?;
    if results.meets_targets() {
        return Ok(Status::Done);
    }
    terminal.warn(["a target was missed".to_owned()]);
    Ok(Status::TargetMissed)
}

//! ngspice's batch flags: `-b -r FILE DECK`.

use std::fs::File;
use std::path::Path;

use super::arguments::{Batch, Run, Showing};
use super::disk::Inputs;
use super::folder::Edition;
use super::terminal::Terminal;
use super::{Result, Status, disk, run};
use crate::design::study::StudyPlan;
use crate::elaborate::outputs::Breadth;
use crate::formats::tables::rawfile;
use crate::results::Results;

/// Chooses among dialects in ngspice. We read them all, so scripts that set it lose nothing.
const DIALECT_VARIABLE: &str = "ngbehavior";

pub fn run(arguments: &Batch, terminal: &Terminal) -> Result<Status> {
    let Batch { input, rawfile, output, define, solving, .. } = arguments;
    let deck = run::read(&input.deck)?;
    let inputs = Inputs::new(deck.sources().files().map(|(path, _)| path));
    if let Some(log) = output {
        inputs.protect(log)?;
        terminal.copy_to(File::create(log).map_err(|error| disk::failure_at(log, &error))?);
    }
    let unknown = define.iter().filter(|variable| !variable.starts_with(DIALECT_VARIABLE));
    terminal.warn(
        unknown.map(|variable| format!("`-D {variable}` has no effect; `--set` gives a parameter a value")),
    );
    let Some(path) = rawfile else {
        let showing = Showing { no_plots: true, quiet: false };
        return run::run(
            &Run { input: input.clone(), out: None, shard: None, solving: *solving, showing },
            terminal,
        );
    };
    if !path.exists() {
        disk::check_writable(disk::parent(path))?;
    }

    let plan = StudyPlan { breadth: Breadth::Rawfile, ..run::plan(input, *solving) };
    let study = run::prepare(&deck, plan, terminal)?;
    Inputs::new(study.inputs()).protect(path)?;
    let write = |path: &Path, results: &Results| {
        disk::replace(path, terminal.interrupt(), |out| rawfile::write(out, results))
    };
    let results = run::solve(&study, terminal, |partial| {
        let path = Edition::Partial.rename(path);
        write(&path, partial).map(|()| path.display().to_string())
    })?;
    write(path, &results)?;
    run::conclude(&results, path, terminal)
}

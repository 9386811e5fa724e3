//! `merge`: the shards of a study become the result of one run.

use std::fs;
use std::path::Path;

use super::arguments::Merge;
use super::disk::Inputs;
use super::folder::{Edition, Folder};
use super::publish::Publication;
use super::terminal::Terminal;
use super::{Result, Status, run};
use crate::design::study::{self, ShardResults};
use crate::netlist::{Diagnostic, Sources, decode};

/// Holds a shard's results exactly.
pub const SHARD_FILE: &str = "shard.json";

pub fn run(arguments: &Merge, terminal: &Terminal) -> Result<Status> {
    let mut errors = Vec::new();
    let readable = |folder: &Path| read(folder).map_err(|error| errors.push(error)).ok();
    let parts: Vec<_> = arguments.shards.iter().map(Path::new).filter_map(readable).collect();
    let whole =
        if parts.is_empty() { None } else { study::merge(parts).map_err(|more| errors.extend(more)).ok() };
    let Some(ShardResults { deck, results, .. }) = whole.filter(|_| errors.is_empty()) else {
        return Err(terminal.refuse(&Sources::default(), &errors));
    };
    terminal.warn(results.warnings());
    let is_outdated = results.runs.iter().any(|run| run.curves.len() < run.verdicts.len());
    terminal.warn(is_outdated.then(|| {
        "an earlier release judged these targets at the sweep's points only; run the study again to find peaks between them".to_owned()
    }));
    let shard_files: Vec<_> = arguments.shards.iter().map(|folder| folder.join(SHARD_FILE)).collect();
    let folder = Folder::new(arguments.out.clone(), Inputs::new(shard_files.iter().map(Path::new)));
    let publication =
        Publication { deck: &deck, with_pictures: !arguments.showing.no_plots, ..Publication::default() };
    publication.write(&results, &folder, Edition::Result, terminal)?;
    run::conclude(&results, &folder.path, terminal)
}

fn read(folder: &Path) -> std::result::Result<(String, ShardResults), Diagnostic> {
    let name = folder.display().to_string();
    let bytes = fs::read(folder.join(SHARD_FILE)).map_err(|error| {
        let cause = format!("`{name}` holds no shard: its {SHARD_FILE} cannot be read: {error}");
        Diagnostic::error(
            None,
            cause,
            "name the result folders of `run --shard I/N`; a shard that failed has none",
        )
    })?;
    let text = decode(bytes).map_err(|error| error.to_string());
    let part = text.and_then(|text| ShardResults::parse(&text)).map_err(|error| {
        let cause = format!("the shard in `{name}` is damaged, or of another version of quietplane: {error}");
        Diagnostic::error(None, cause, "run that shard again")
    })?;
    Ok((name, part))
}

//! `merge`: the shards of a study become the result of one run.

use std::fs;
use std::path::{Path, PathBuf};

use super::run;
use crate::api::files::disk::Inputs;
use crate::api::files::folder::{Edition, Folder};
use crate::api::files::publish::Publication;
use crate::api::session::Session;
use crate::api::{Error, Observer, Output, Result, Run};
use crate::design::study::{self, ShardResults};
use crate::netlist::{Diagnostic, Sources, decode};

/// Holds a shard's results exactly.
pub const SHARD_FILE: &str = "shard.json";

/// Joins the result folders of a study's `shards` into that of one whole run, as `quietplane merge` does.
pub fn merge(shards: &[PathBuf], output: &Output, observer: &dyn Observer) -> Result<Vec<Run>> {
    let session = &Session::new(observer);
    let mut errors = Vec::new();
    let readable = |folder: &Path| read(folder).map_err(|error| errors.push(error)).ok();
    let parts: Vec<_> = shards.iter().map(Path::new).filter_map(readable).collect();
    let whole =
        if parts.is_empty() { None } else { study::merge(parts).map_err(|more| errors.extend(more)).ok() };
    errors.extend(
        shards
            .is_empty()
            .then(|| Diagnostic::error(None, "there is no shard to merge", "name their folders")),
    );
    let Some(ShardResults { deck, results, .. }) = whole.filter(|_| errors.is_empty()) else {
        return Err(Error::located(&Sources::default(), &errors));
    };
    session.warn(results.warnings());
    let is_outdated = results.runs.iter().any(|run| run.curves.len() < run.verdicts.len());
    session.warn(is_outdated.then(|| {
        "an earlier release judged these targets at the sweep's points only; run the study again to find peaks between them".to_owned()
    }));
    let shard_files: Vec<_> = shards.iter().map(|folder| folder.join(SHARD_FILE)).collect();
    let folder = Folder::new(output.folder.clone(), Inputs::new(shard_files.iter().map(Path::new)));
    let publication =
        Publication { deck: &deck, with_pictures: output.with_pictures, ..Publication::default() };
    publication.write(&results, &folder, Edition::Result, session)?;
    Ok(run::conclude(results, &folder.path, session))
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

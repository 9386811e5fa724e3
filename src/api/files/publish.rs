//! Which files a result becomes, and their names.

use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;

use super::folder::{Draft, Edition, Folder};
use crate::analysis::Progress;
use crate::api::session::Session;
use crate::api::{Error, Result};
use crate::circuit::block;
use crate::design::study::{REFERENCE_OHMS, Study};
use crate::formats::tables::{csv, maps, summary};
use crate::formats::touchstone;
use crate::report::chart::Chart;
use crate::report::page::Page;
use crate::report::{File, Picture, plots, surface};
use crate::results::{Network, Results, Table};

const SUMMARY: &str = "summary.json";
const PAGE: &str = "report.html";

/// What goes in a result folder besides the results themselves.
#[derive(Default)]
pub struct Publication<'a> {
    /// The text of the main file.
    pub deck: &'a str,
    pub with_pictures: bool,
    /// For the top of the page.
    pub remarks: String,
    pub charts: Vec<Chart>,
    pub files: Vec<File>,
}

pub fn table_file(table: &str) -> String {
    format!("{table}.csv")
}

/// The names that are known before the study is solved.
pub fn expected_names(study: &Study, with_pictures: bool) -> Vec<String> {
    let tables = study.table_names().map(|name| table_file(&name));
    tables.chain([SUMMARY.to_owned()]).chain(with_pictures.then(|| PAGE.to_owned())).collect()
}

impl Publication<'_> {
    pub fn write(
        &self,
        results: &Results,
        folder: &Folder,
        edition: Edition,
        session: &Session,
    ) -> Result<()> {
        let pictures = if self.with_pictures { self.pictures(results, session)? } else { Vec::new() };
        let mut draft = folder.begin(edition, session)?;
        write_tables(&mut draft, results)?;
        let mut warnings = write_networks(&mut draft, results)?;
        self.files.iter().chain(&pictures).try_for_each(|file| draft.add(file))?;
        // Last, so that a script that waits for it finds the rest in place.
        draft.write(SUMMARY, |out| summary::write(out, results))?;
        warnings.extend(draft.commit()?);
        session.warn(warnings);
        Ok(())
    }

    /// Every picture, and the page.
    fn pictures(&self, results: &Results, session: &Session) -> Result<Vec<File>> {
        let charts = [self.charts.clone(), plots::charts(results)].concat();
        let done = AtomicUsize::new(0);
        let draw = |chart: &Chart| {
            session.report("plots", done.fetch_add(1, Ordering::Relaxed) as f64 / charts.len() as f64);
            chart.files().map_err(Error::of_drawing)
        };
        let mut files: Vec<File> = charts.par_iter().map(draw).collect::<Result<Vec<_>>>()?.into_flattened();
        let boards = results
            .runs
            .first()
            .map(|run| surface::boards(&run.surfaces))
            .transpose()
            .map_err(Error::of_drawing)?
            .unwrap_or_default();
        let maps = map_pictures(results)?;
        let page = Page {
            results,
            deck: self.deck,
            remarks: &self.remarks,
            boards: &boards,
            charts: &charts,
            maps: &maps,
        };
        files.push(File { name: PAGE.to_owned(), bytes: page.html().into_bytes() });
        files.extend(boards.into_iter().chain(maps).map(|picture| picture.file));
        Ok(files)
    }
}

fn map_pictures(results: &Results) -> Result<Vec<Picture>> {
    let mut pictures = Vec::new();
    for (prefix, run) in results.steps() {
        let label = if run.label().is_empty() { String::new() } else { format!(" ({})", run.label()) };
        for mut picture in surface::maps(&run.surfaces).map_err(Error::of_drawing)? {
            picture.file.name.insert_str(0, &prefix);
            picture.caption += &label;
            pictures.push(picture);
        }
    }
    Ok(pictures)
}

fn write_tables(draft: &mut Draft, results: &Results) -> Result<()> {
    for Table { name, .. } in results.runs.iter().take(1).flat_map(|run| &run.tables) {
        let parts: Vec<_> = results.runs.iter().filter_map(|run| Some((run, run.table(name)?))).collect();
        draft.write(&table_file(name), |out| csv::write(out, &parts))?;
    }
    for (prefix, run) in results.steps() {
        for (name, bytes) in maps::files(&run.surfaces) {
            draft.add(&File { name: format!("{prefix}{name}"), bytes })?;
        }
    }
    Ok(())
}

/// One Touchstone file for each sweep of each step, and of a step's trials the first. Returns warnings.
fn write_networks(draft: &mut Draft, results: &Results) -> Result<Vec<String>> {
    let mut warnings = Vec::new();
    for (prefix, run) in results.steps() {
        for table in &run.tables {
            let Some(network @ Network { ports, hertz, .. }) = &table.network else { continue };
            let name = format!("{prefix}ports{}.s{}p", table.ordinal(), ports.len());
            let matrices: Vec<_> = network.matrices().map(<[_]>::to_vec).collect();
            let ports: Vec<&str> = ports.iter().map(String::as_str).collect();
            match block::Network::from_impedances(hertz.clone(), &matrices, REFERENCE_OHMS) {
                Some(network) => draft.write(&name, |out| touchstone::write(out, &network, &ports))?,
                None => {
                    warnings.push(format!("`{name}` is not written: the ports have no scattering matrix"))
                }
            }
        }
    }
    Ok(warnings)
}

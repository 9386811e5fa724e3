//! Takes any bytes through a reader, a small solve and the writers, and panics if they misbehave.
//!
//! Input must give a result or an error that can be shown. A result may hold a NaN or an infinity only in a
//! column that a warning names. The seeded tests here and `cargo fuzz run readers` both come in by [`try_file`].

#[cfg(test)]
mod tests;

use std::fs;
use std::io;
use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering};

use crate::analysis::Progress;
use crate::circuit::device::Device;
use crate::design::study::{Stop, Study, StudyPlan};
use crate::formats::tables::{csv, maps, rawfile, summary};
use crate::formats::touchstone;
use crate::import;
use crate::netlist::{Colour, Deck, Diagnostic, decode};
use crate::results::Results;

/// Larger grids are refused, as on a machine with no more memory than this.
const MAX_BYTES: u64 = 64 << 20;
/// Over all the tables of all the runs.
const MAX_ROWS: f64 = 3000.0;
/// A solve is cancelled once it has asked this often whether to go on.
const MAX_POLLS: usize = 300;

/// How far a file got.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reached {
    /// An error.
    Refusal,
    /// A circuit that is too large to solve quickly.
    Circuit,
    /// Result files.
    Results,
}

/// Reads a KiCad board, a Touchstone file or a deck, as its first character suggests.
pub fn try_file(bytes: &[u8]) -> Reached {
    let folder = tempfile::tempdir().expect("a scratch folder");
    let deck = match (bytes.first(), decode(bytes)) {
        (Some(b'('), _) => imported(bytes, folder.path()),
        (Some(b'!' | b'#' | b'['), Ok(text)) => around_block(&text, folder.path()),
        (_, text) => text.ok(),
    };
    deck.map_or(Reached::Refusal, |text| solve(&Deck::parse(folder.path().join("fuzz.cir"), &text)))
}

fn imported(bytes: &[u8], folder: &Path) -> Option<String> {
    let request = import::Request {
        power: "+3V3".into(),
        ground: "GND".into(),
        cell: Some(0.02),
        geometry_file: "geometry.inc".into(),
        ..import::Request::default()
    };
    let imported = import::convert(bytes, &request).ok()?;
    fs::write(folder.join(&request.geometry_file), imported.geometry).expect("a scratch file");
    Some(imported.deck.replace(".ac dec 40", ".ac dec 1"))
}

/// A deck that drives the first port of a Touchstone file, and loads them all.
fn around_block(text: &str, folder: &Path) -> Option<String> {
    let read = |name: String| Some((touchstone::read(text, &name).ok()?.ports(), name));
    let (ports, name) = (1..=4).find_map(|ports| read(format!("block.s{ports}p")))?;
    fs::write(folder.join(&name), text).expect("a scratch file");
    let each = |card: fn(usize) -> String| (1..=ports).map(card).collect::<String>();
    let (nodes, loads) = (each(|port| format!(" p{port} 0")), each(|port| format!("R{port} p{port} 0 1\n")));
    Some(format!(
        "fuzz\n.block b{nodes} file={name}\n{loads}I1 0 p1 AC 1 PWL(0 1 1n 2)\n.op\n.ac dec 1 1k 1g\n.tran 1n 3n\n"
    ))
}

fn solve(deck: &Deck) -> Reached {
    let refusal = |faults: &[Diagnostic]| {
        assert!(faults[0].is_error() && deck.sources().render(faults, Colour::Plain).contains("error"));
        Reached::Refusal
    };
    let mut plan = StudyPlan::default();
    plan.settings.memory = Some(MAX_BYTES);
    let study = match Study::prepare(deck, plan) {
        Ok(study) => study,
        Err(faults) => return refusal(&faults),
    };
    deck.sources().render(&study.job().warnings, Colour::Plain);
    study.job().circuit.elements.iter().for_each(|element| exercise(&element.device));
    if study.table_sizes().iter().map(|size| size.rows).sum::<f64>() * study.runs() as f64 > MAX_ROWS {
        return Reached::Circuit;
    }
    match study.run(&Budget::default()) {
        Ok(results) => {
            check(&results);
            Reached::Results
        }
        Err(Stop::Cancelled) => Reached::Circuit,
        Err(Stop::Failed { errors, partial }) => {
            partial.iter().for_each(check);
            refusal(&errors)
        }
    }
}

/// Tries what a solve would, as many circuits get none.
fn exercise(device: &Device) {
    match device {
        Device::Source { signal, .. } => {
            for (waveform, time) in
                signal.waveform.iter().flat_map(|waveform| [(waveform, 0.0), (waveform, 7e-9)])
            {
                waveform.at(time);
                assert!(waveform.next_breakpoint(time).is_none_or(|corner| corner > time));
                assert!(waveform.fastest_edge().is_none_or(|edge| edge >= 0.0));
            }
        }
        Device::Behavioural { formula, .. } | Device::VariableCapacitor { formula, .. } => {
            let mut slopes = vec![0.0; formula.inputs().len()];
            let value = formula.evaluate(&slopes.clone(), 0.0, &mut slopes);
            assert!(value.is_finite() && slopes.iter().all(|slope| slope.is_finite()));
        }
        _ => {}
    }
}

fn check(results: &Results) {
    for run in &results.runs {
        for table in &run.tables {
            for column in table.columns() {
                let is_finite = (0..table.rows()).all(|row| column.values.at(row).is_finite());
                let is_named =
                    || run.warnings.iter().any(|text| text.contains(&format!("`{}`", column.name)));
                assert!(is_finite || is_named(), "`{}` of `{}` is not finite", column.name, table.name);
            }
            let mut impedances = table.network.iter().flat_map(|network| &network.impedances);
            assert!(impedances.all(|ohms| ohms.is_finite()), "an impedance is not finite");
            csv::write(&mut io::sink(), &[(run, table)]).expect("a table can be written");
        }
        let mut measures = run.measures.iter().filter_map(|measure| measure.value);
        assert!(measures.all(f64::is_finite), "a measure is not finite");
        // In a map, NaN marks a point with no copper.
        let panels = run.surfaces.maps.iter().flat_map(|map| &map.panels);
        assert!(
            !panels.flat_map(|panel| &panel.field.values).any(|value| value.is_infinite()),
            "a map is infinite"
        );
        maps::files(&run.surfaces);
    }
    rawfile::write(&mut io::sink(), results).expect("a rawfile can be written");
    summary::write(&mut io::sink(), results).expect("a summary can be written");
}

/// Ends a solve by a count and not by the clock, so that a slow machine tries the same.
#[derive(Default)]
struct Budget(AtomicUsize);

impl Progress for Budget {
    fn report(&self, _stage: &str, _fraction: f64) {}

    fn is_cancelled(&self) -> bool {
        self.0.fetch_add(1, Ordering::Relaxed) >= MAX_POLLS
    }
}

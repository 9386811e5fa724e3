//! Runs every deck in `netlists/`. They are full-size studies, so this wants an optimised build:
//! `cargo test --release --test netlists`.

use std::fs;
use std::path::{Path, PathBuf};

use quietplane::{Deck, Run};

fn entries(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path())
}

/// What is missing from a run, or is not a number.
fn faults(run: &Run) -> Vec<String> {
    let failed = run.measures().filter(|measure| !measure.1.is_some_and(f64::is_finite));
    let mut faults: Vec<_> = failed.map(|measure| measure.0.to_owned()).collect();
    for table in run.tables() {
        let is_sound = |name: &&str| {
            table.values(name).unwrap_or_default().iter().all(|value| value.is_finite())
                && table.phasors(name).unwrap_or_default().iter().all(|value| value.is_finite())
        };
        faults.extend(table.names().filter(|name| !is_sound(name)).map(str::to_owned));
    }
    faults.extend((run.tables().count() + run.maps().count() == 0).then(|| "any result".to_owned()));
    faults
}

#[test]
fn every_deck_runs_and_gives_numbers() {
    let folders =
        entries(&Path::new(env!("CARGO_MANIFEST_DIR")).join("netlists")).filter(|path| path.is_dir());
    let decks: Vec<_> = folders
        .flat_map(|folder| entries(&folder))
        .filter(|path| path.extension() == Some("cir".as_ref()))
        .collect();
    assert!(decks.len() > 30);
    for path in decks {
        let runs = Deck::read(&path).and_then(|deck| deck.run()).unwrap_or_else(|error| panic!("{error}"));
        assert_eq!(runs.iter().flat_map(faults).collect::<Vec<_>>(), [""; 0], "{}", path.display());
    }
}

//! The commands as functions of the library.

use std::sync::Mutex;

use quietplane::{Deck, Diagnostics, Import, Observer, Optimization, Output, Task, Writing, merge};

use super::RC;
use crate::support::{Sandbox, assert_close};

#[derive(Default)]
struct Record {
    warned_lines: Mutex<Vec<Option<usize>>>,
    summary: Mutex<String>,
    phases: Mutex<Vec<Writing>>,
    cancels_writing: bool,
}

impl Observer for Record {
    fn warn(&self, warnings: &Diagnostics) {
        self.warned_lines.lock().unwrap().extend(warnings.iter().map(|warning| warning.line));
    }

    fn summary(&self, text: &str) {
        self.summary.lock().unwrap().push_str(text);
    }

    fn writing(&self, phase: Writing) {
        self.phases.lock().unwrap().push(phase);
    }

    fn is_cancelled(&self) -> bool {
        self.cancels_writing && !self.phases.lock().unwrap().is_empty()
    }
}

fn tables_only(sandbox: &Sandbox, folder: &str) -> Output {
    let mut output = Output::new(sandbox.path(folder));
    output.with_pictures = false;
    output
}

#[test]
fn an_error_gives_the_place_the_cause_and_the_hint_of_each_fault() {
    let sandbox = Sandbox::new();
    sandbox.write("deck.cir", "t\n.param ohms=1\nV1 a 0 1\nR1 a 0 {ohm}\n.op\n");
    let error = Deck::read(sandbox.path("deck.cir")).unwrap().check(None, &()).unwrap_err();
    let [fault] = &error.diagnostics()[..] else { panic!("{error}") };
    assert_eq!(
        (fault.file.clone(), fault.line, fault.column),
        (Some(sandbox.path("deck.cir")), Some(4), Some(9))
    );
    assert!(fault.is_error && fault.cause.contains("`ohm`") && fault.hint.contains("`ohms`"), "{fault:?}");
    assert!(!error.is_cancelled());
}

#[test]
fn a_run_lists_its_tables_measures_and_maps() {
    let deck = "t\n.plane pp size=40mm,20mm h=0.1mm er=4 t=35um cell=10mm\n.tap a 0 on=pp at=0,0\n.tap b 0 on=pp at=40mm,0\n\
                V1 a 0 1\nR1 b 0 1\n.op\n.tran 0.1n 1n\n.meas tran top MAX v(a)\n.map drop on=pp\n";
    let runs = Deck::parse(deck).run().unwrap();
    assert_eq!(runs[0].tables().map(|table| table.name()).collect::<Vec<_>>(), ["op", "tran"]);
    assert_eq!(runs[0].measures().map(|measure| measure.0).collect::<Vec<_>>(), ["top"]);
    let map = runs[0].maps().next().unwrap();
    assert_eq!((map.shape(), map.points().last()), ([5, 3], Some([0.04, 0.02])));
    assert!(map.columns().count() > 0 && map.columns().all(|(_, values)| values.len() == 15));
}

#[test]
fn the_library_writes_the_files_of_the_program_whole_or_from_shards() {
    let (sandbox, text) = (Sandbox::new(), format!("{RC}.step param r list 1k 2k 3k\n.ac dec 5 1k 1meg\n"));
    let (program, deck, record) = (sandbox.run(&text, &[]).ok(), Deck::parse(&text), Record::default());
    assert_eq!(deck.run_into(&tables_only(&sandbox, "whole"), &record).unwrap().len(), 3);
    assert_eq!(*record.phases.lock().unwrap(), [Writing::Started, Writing::Done]);
    assert!(record.summary.lock().unwrap().contains("Wrote"));
    for (shard, folder) in [("1/2", "one"), ("2/2", "two")] {
        deck.run_shard(shard.parse().unwrap(), &tables_only(&sandbox, folder), &()).unwrap();
    }
    merge(&[sandbox.path("one"), sandbox.path("two")], &tables_only(&sandbox, "merged"), &()).unwrap();
    for folder in ["whole", "merged"] {
        assert_eq!(sandbox.read(&format!("{folder}/ac.csv")), program.file("ac.csv"));
    }
    assert!(!merge(&[], &tables_only(&sandbox, "none"), &()).unwrap_err().is_cancelled());
}

#[test]
fn work_cancelled_while_it_writes_leaves_the_earlier_result() {
    let (sandbox, mut deck) = (Sandbox::new(), Deck::parse(&format!("{RC}.ac dec 5 1k 1meg\n")));
    deck.run_into(&tables_only(&sandbox, "out"), &()).unwrap();
    let (earlier, record) =
        (sandbox.read("out/ac.csv"), Record { cancels_writing: true, ..Record::default() });
    let error =
        deck.assign(&"r=2k".parse().unwrap()).run_into(&tables_only(&sandbox, "out"), &record).unwrap_err();
    assert!(error.is_cancelled());
    assert_eq!(*record.phases.lock().unwrap(), [Writing::Started, Writing::Abandoned]);
    assert_eq!(sandbox.read("out/ac.csv"), earlier);
}

#[test]
fn a_board_is_imported_expanded_and_ranked() {
    let sandbox = Sandbox::new();
    let mut import =
        Import::new(concat!(env!("CARGO_MANIFEST_DIR"), "/netlists/kicad/sensor.kicad_pcb"), "+3V3", "GND");
    (import.cell, import.deck, import.with_pictures) = (Some(10e-3), Some(sandbox.path("rail.cir")), false);
    let path = import.write(&()).unwrap();
    let mut plain = Vec::new();
    Deck::read(&path).unwrap().expand(Some("pcb"), &mut plain, &()).unwrap();
    assert!(String::from_utf8(plain).unwrap().contains(".subckt pcb"));

    sandbox.write("rail.cir", sandbox.read("rail.cir").replace("*.target", ".target"));
    let (deck, output) = (Deck::read(&path).unwrap(), tables_only(&sandbox, "ranked"));
    let ranked = deck.optimize(&Optimization::new(Task::Rank), &output, &()).unwrap();
    let first = |runs: &[quietplane::Run]| runs[0].table("ac").unwrap().impedance("u1", "u1").unwrap()[0];
    assert_close(first(&ranked), first(&deck.run().unwrap()), 1e-5);
    assert_eq!(sandbox.read("ranked/ranking.csv").lines().count(), 5);

    import.power = "+5V5".to_owned();
    assert_eq!(import.write(&()).unwrap_err().diagnostics()[0].file, Some(import.board));
}

#[test]
fn warnings_reach_the_observer_with_their_lines() {
    let record = Record::default();
    Deck::parse(
        "t\n.plane pp size=40mm,20mm h=0.1mm er=4 cell=10mm\n.port a on=pp at=0,0\n.ac lin 1 5g 5g\n",
    )
    .check(None, &record)
    .unwrap();
    assert_eq!(*record.warned_lines.lock().unwrap(), [Some(2)]);
}

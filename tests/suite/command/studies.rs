//! Steps, Monte Carlo trials, and shards of them.

use super::RC;
use crate::support::{Sandbox, assert_close, run, run_with};

/// |z| is spread evenly from 0.9 Ω to 1.1 Ω, so three trials in four meet the target.
const TOLERANCE: &str =
    "t\nR1 a 0 1 tol=10%\n.port p a 0\n.ac lin 2 1k 2k\n.target p z=1.05\n.meas ac ohms MAX z(p)\n";

fn measures(summary: &serde_json::Value, name: &str) -> Vec<f64> {
    serde_json::from_value(summary["measures"][name].clone()).unwrap()
}

#[test]
fn steps_lead_the_table_and_make_each_measure_a_list() {
    let deck = "t\n.param r=1 i=1\nI1 0 a {i}\nR1 a 0 {r}\n.step param r list 1 2\n.step param i 10 30 10\n.op\n.meas op v FIND v(a)";
    let outcome = run(deck).ok();
    let table = outcome.table("op");
    assert_eq!(table.header, ["r", "i", "v(a)"]);
    assert_eq!(table.rows.len(), 6);
    table.rows.iter().for_each(|row| assert_close(row[2], row[0] * row[1], 1e-9));
    assert_eq!(measures(&outcome.summary(), "v"), table.real("v(a)"));
    assert_eq!(outcome.summary()["runs"][3]["run"], serde_json::json!({ "r": 2.0, "i": 20.0 }));
    assert_eq!(
        run_with(deck, &["--threads", "5"]).file("op.csv"),
        run_with(deck, &["--threads", "1"]).file("op.csv")
    );
}

#[test]
fn a_fault_at_one_step_names_that_step() {
    let sandbox = Sandbox::new();
    let deck = "t\n.param h=1mm\n.plane p size=1cm,1cm h={h} er=4 cell=5mm\n.port a on=p at=0,0\n.ac lin 1 1k 1k\n.step param h list 1mm -2mm";
    sandbox.run(deck, &[]).refused(&["h=-2m"]);
    sandbox.quietplane(&["check", "deck.cir", "--no-plots"]).refused(&["h=-2m"]);
    let outcome =
        run(&format!("{RC}.step param r list 1k 1meg\n.tran 1u 5u\n.meas tran half WHEN v(out)=0.5")).ok();
    outcome.says(&["`half` failed", "at r=1M"]);
    assert!(outcome.summary()["measures"]["half"][1].is_null());
}

#[test]
fn steps_that_would_not_share_a_table_are_refused() {
    run("t\n.param n=1\nV1 a 0 1\n.if (n > 1)\nR1 a b 1\n.endif\n.step param n list 1 2\n.op")
        .refused(&["other analyses, signals", "n=2"]);
}

#[test]
fn the_yield_is_the_share_of_trials_that_meet_the_target() {
    let outcome = run(&format!("{TOLERANCE}.montecarlo 400 seed=7"));
    assert_eq!(outcome.status, 3, "{}", outcome.stderr);
    let summary = outcome.summary();
    let ohms = measures(&summary, "ohms");
    assert!(ohms.iter().all(|ohms| (0.9..=1.1).contains(ohms)));
    let passed = ohms.iter().filter(|&&ohms| ohms <= 1.05).count();
    assert_eq!(summary["yield"], passed as f64 / 400.0);
    assert_close(passed as f64 / 400.0, 0.75, 0.07);
    assert_eq!(outcome.table("ac").header[..2], ["trial", "frequency"]);
    assert!(outcome.stdout.contains("yield"));

    let first =
        |seed: u32| measures(&run(&format!("{TOLERANCE}.montecarlo 3 seed={seed}")).summary(), "ohms");
    assert_eq!(first(7), ohms[..3]);
    assert_ne!(first(8), ohms[..3]);
}

#[test]
fn trials_with_nothing_to_vary_are_warned_of() {
    run(&format!("{RC}.op\n.montecarlo 3")).ok().says(&["same result"]);
}

#[test]
fn merged_shards_are_the_files_of_one_run() {
    let sandbox = Sandbox::new();
    let deck = format!(
        "{TOLERANCE}.param c=1u\nC1 a 0 {{c}}\n.step param c list 1u 2u\n.montecarlo 2\n.print ac z(p) vdb(a)\n.meas ac never WHEN zm(p)=9"
    );
    let whole = sandbox.run(&deck, &["--out", "whole"]);
    // Five shards for four runs: the last has none.
    for number in 1..=5 {
        sandbox.run(&deck, &["--shard", &format!("{number}/5")]);
    }
    let folders = [3, 1, 5, 2, 4].map(|number| format!("deck.out/shard-{number}"));
    let merged = sandbox.quietplane(
        &[&["merge", "--no-plots", "--out", "deck.out"], &folders.each_ref().map(String::as_str)[..]]
            .concat(),
    );
    assert_eq!(merged.status, whole.status, "{}", merged.stderr);
    for name in ["ac.csv", "summary.json", "step2-ports.s1p"] {
        assert_eq!(merged.file(name), whole.file(name));
    }
}

#[test]
fn merge_names_what_is_missing_mismatched_or_damaged() {
    let sandbox = Sandbox::new();
    let deck = format!("{RC}.param v=1\n.step param r 1 6 1\n.op");
    for number in ["1", "2", "3"] {
        sandbox.run(&deck, &["--shard", &format!("{number}/3"), "--out", number]).ok();
    }
    sandbox.run(&deck.replace("1n", "2n"), &["--shard", "3/3", "--out", "edited"]).ok();
    sandbox.run(&deck, &["--shard", "3/3", "--out", "set", "--set", "v=2"]).ok();
    sandbox.run(&deck, &["--shard", "3/4", "--out", "quarter"]).ok();
    sandbox.write("damaged/shard.json", sandbox.read("3/shard.json").replace("[\"r\",3.0]", "[\"r\",4.0]"));
    let merge = |folders: &[&str]| sandbox.quietplane(&[&["merge", "--out", "all"], folders].concat());
    merge(&["2"]).refused(&["shards 1/3, 3/3 are missing"]);
    merge(&["1", "2", "2", "3"]).refused(&["2/3 is given twice"]);
    merge(&["1", "2", "edited"]).refused(&["`edited` does not match", "the deck"]);
    merge(&["1", "2", "set"]).refused(&["`set` does not match", "--set"]);
    merge(&["1", "2", "quarter"]).refused(&["cut in 4, not 3"]);
    merge(&["1", "2", "damaged"]).refused(&["`damaged` is damaged"]);
    merge(&["1", "2", "nowhere"]).refused(&["`nowhere` holds no shard", "3/3 is missing"]);
    assert!(!sandbox.path("all").exists());
}

#[test]
fn too_much_output_is_refused_before_solving() {
    run(&format!("{RC}.tran 1n 1m\n.step param r 1 1000 1")).refused(&["too large", "limit"]);
    run(&format!("{RC}.op\n.step param r 1 1000 1\n.montecarlo 10000")).refused(&["too many"]);
}

#[test]
fn maps_and_modes_survive_a_merge() {
    let sandbox = Sandbox::new();
    let deck = "t\n.param er=4\n.plane pp size=40mm,20mm h=0.1mm er={er} cell=5mm\n.port a on=pp at=0,0\nI1 a 0 PWL(0 0 1n 1 2n 0)\n\
                .tran 0.1n 2n\n.map peak on=pp\n.modes on=pp to=3g\n.step param er list 3 4";
    let whole = sandbox.run(deck, &["--out", "whole"]).ok();
    for number in ["1", "2"] {
        sandbox.run(deck, &["--shard", &format!("{number}/2"), "--out", number]).ok();
    }
    let merged = sandbox.quietplane(&["merge", "1", "2", "--no-plots", "--out", "all"]).ok();
    for name in ["summary.json", "step1-map_peak.csv", "step2-modes.csv"] {
        assert_eq!(merged.file(name), whole.file(name));
    }
}

#[test]
fn draws_are_those_of_the_specified_generator() {
    let deck = "t\nI1 0 a 1\nR1 a 0 1 tol=10%\nI2 0 b 1\nR2 b 0\n+ {agauss(1,0.1,1)}\nI3 0 c 1\nX1 c part\n\
                .subckt part n\nR1 n 0 1 tol=10%\n.ends\n.op\n.montecarlo 2 seed=7";
    // Worked out from docs/studies.md by a separate script.
    let trials = [
        [1.0203510132652531, 0.8084652634115829, 1.0290247859499124],
        [1.0282269359824197, 1.0258702571268046, 0.9960997387170784],
    ];
    for line_end in ["\n", "\r\n"] {
        let table = run(&deck.replace('\n', line_end)).ok().table("op");
        for (trial, ohms) in trials.iter().enumerate() {
            for (signal, &ohms) in ["v(a)", "v(b)", "v(c)"].iter().zip(ohms) {
                assert_close(table.real(signal)[trial], ohms, 1e-12);
            }
        }
    }
}

#[test]
fn shards_of_the_first_release_merge_with_each_other_but_not_with_other_draws() {
    let sandbox = Sandbox::new();
    let stored = [include_str!("shards/first.json"), include_str!("shards/second.json")];
    sandbox.write("1/shard.json", stored[0]).write("2/shard.json", stored[1]);
    let merge = |second| sandbox.quietplane(&["merge", "1", second, "--out", "all"]);
    let merged = merge("2").ok();
    merged.says(&["at the sweep's points only"]);
    assert_eq!(merged.summary()["yield"], 1.0);
    assert_eq!(merged.table("op").real("trial"), [1.0, 2.0]);

    let shard: serde_json::Value = serde_json::from_str(stored[0]).unwrap();
    sandbox.run(shard["deck"].as_str().unwrap(), &["--shard", "2/2", "--out", "new"]).ok();
    merge("new").refused(&["does not match", "draws"]);
}

//! The reduced sweep, held to direct solutions and to the general engine.

use std::f64::consts::TAU;

use fastrand::Rng;
use num_complex::Complex64;

use super::{PAIR, SLOTTED};
use crate::support::{Outcome, Table, assert_close, run, run_with};

/// Each value of `coarse` is within `share` of itself in `fine`, which has its frequencies among others.
#[track_caller]
pub fn assert_agree(fine: &Table, coarse: &Table, share: f64) {
    let stride = (fine.rows.len() - 1) / (coarse.rows.len() - 1);
    for (ours, theirs) in fine.rows.iter().step_by(stride).zip(&coarse.rows) {
        assert_close(ours[0], theirs[0], 1e-9 * theirs[0]);
        for (ours, theirs) in ours[1..].chunks(2).zip(theirs[1..].chunks(2)) {
            let [ours, theirs] = [ours, theirs].map(|parts| Complex64::new(parts[0], parts[1]));
            assert_close(ours, theirs, share * theirs.norm());
        }
    }
}

pub fn work(outcome: &Outcome) -> serde_json::Value {
    outcome.summary()["analyses"]["ac"].clone()
}

/// Runs `fine` on the fastest path, and `coarse` on each of the others.
#[track_caller]
fn assert_paths_agree(circuit: &str, fine: &str, coarse: &str) {
    let deck = |sweep| format!("paths\n{circuit}\n.ac {sweep}\n");
    let reduced = run(&deck(fine)).ok();
    assert_eq!(work(&reduced)["paths"][0], "reduced_sweep", "{circuit}");
    let [direct, general] =
        ["direct", "general"].map(|engine| run_with(&deck(coarse), &["--engine", engine]).ok());
    assert_eq!(work(&direct)["paths"][0], "direct_sweep");
    assert_agree(&direct.table("ac"), &general.table("ac"), 1e-7);
    assert_agree(&reduced.table("ac"), &direct.table("ac"), 1e-4);
}

fn random_pair(random: &mut Rng) -> String {
    let size = [random.u32(80..100), random.u32(60..80)];
    let loss = ["", "model=lc", "tand=0.02", "tand=0.005 t=18um"][random.usize(..4)];
    let mut place = || format!("on=pp at={}mm,{}mm", random.u32(0..=size[0]), random.u32(0..=size[1]));
    format!(
        ".plane pp size={}mm,{}mm h=0.1mm er=4.3 cell=4mm {loss}
        .port a {}
        .port b {}
        .decap c1 {} c=10n esr=50m esl=500p
        Rload b 0 2",
        size[0],
        size[1],
        place(),
        place(),
        place()
    )
}

#[test]
fn random_pairs_give_one_answer_on_every_path() {
    let mut random = Rng::with_seed(5);
    for _ in 0..4 {
        assert_paths_agree(&random_pair(&mut random), "lin 121 10meg 1.5g", "lin 6 10meg 1.5g");
    }
}

#[test]
fn a_weak_transfer_between_cavities_keeps_its_digits() {
    let ports = ".port a on=pcb at=5mm,5mm between=p2,gnd radius=0.2mm
        .port b on=pcb at=35mm,20mm between=p1,gnd radius=0.2mm";
    assert_paths_agree(&format!("{SLOTTED}\n{ports}"), "dec 40 100k 1g", "dec 1 100k 1g");
}

#[test]
fn a_sweep_takes_few_factorisations_and_any_number_of_threads_gives_one_answer() {
    let deck = format!("threads\n{PAIR}\n.port a on=pp at=8mm,8mm\n.ac lin 200 10meg 2g\n");
    let [one, three] = ["1", "3"].map(|threads| run_with(&deck, &["--threads", threads]).ok());
    assert_agree(&one.table("ac"), &three.table("ac"), 1e-12);
    assert!(work(&one)["factorisations"].as_u64().unwrap() <= 4, "{}", work(&one));
}

#[test]
fn milliohms_are_not_lost_beside_the_gigohms_of_a_bare_pair() {
    let circuit =
        format!("bare\n{PAIR}\n.tap a 0 on=pp at=0,0\n.tap b 0 on=pp at=80mm,48mm\nVb b 0 0\nI1 0 a 1 AC 1");
    let outcome = run(&format!("{circuit}\n.op\n.ac dec 20 1m 1\n")).ok();
    let resistance = outcome.table("op").value("v(a)");
    assert!((1e-3..1e-2).contains(&resistance));
    for impedance in outcome.table("ac").complex("v(a)") {
        assert_close(impedance.re, resistance, 1e-8 * resistance);
    }
}

#[test]
fn lines_a_quarter_wave_long_have_no_pivots_but_an_answer() {
    let hertz = 299_792_458.0 / 2.0 / 0.01 * 2f64.sqrt() / 4.0;
    let deck = format!(
        "quarter wave
        .plane pp size=50mm,30mm h=1mm er=4 cell=10mm
        .port a on=pp at=10mm,10mm
        Ra a 0 10
        .ac lin 2 1g {hertz}\n"
    );
    assert_agree(
        &run(&deck).ok().table("ac"),
        &run_with(&deck, &["--engine", "general"]).ok().table("ac"),
        1e-4,
    );
}

#[test]
fn the_modal_sum_with_a_capacitor_matches_the_grid() {
    let deck = |model| {
        format!(
            "cavity
            .plane pp size=60mm,40mm h=0.2mm er=4 tand=0.02 t=35um cell=2mm model={model}
            .port a on=pp at=13mm,11mm radius=0.2mm
            .port b on=pp at=45mm,30mm radius=0.2mm between=bottom,top
            .decap c1 on=pp at=30mm,9mm radius=0.2mm c=100n esr=30m esl=400p
            .ac dec 1 1 100meg\n"
        )
    };
    let (cavity, grid) = (run(&deck("cavity")).ok(), run(&deck("lc")).ok());
    assert_eq!(work(&cavity)["paths"][0], "modal_sum");
    assert_agree(&cavity.table("ac"), &grid.table("ac"), 5e-3);
    assert_close(cavity.table("ac").complex("z(a,b)")[0].im, 1.0 / (TAU * 100e-9), 0.01 / (TAU * 100e-9));
}

use std::f64::consts::TAU;

use crate::support::{Outcome, Sandbox, assert_close, run};

/// 1 nH, which is 62.8 mΩ at 10 MHz.
fn inductor(target: &str) -> Outcome {
    run(&format!("t\nL1 a 0 1n\n.port p a 0\n.target p {target}\n.ac dec 10 1meg 100meg\n"))
}

#[track_caller]
fn assert_verdict(target: &str, status: i32, hertz: f64, limit: f64) {
    let out = inductor(target);
    assert_eq!(out.status, status, "{}", out.stderr);
    let verdict = &out.summary()["targets"][0];
    assert_eq!(verdict["met"], status == 0);
    assert_close(verdict["hertz"].as_f64().unwrap(), hertz, 1.0);
    assert_close(verdict["margin_db"].as_f64().unwrap(), 20.0 * (limit / (TAU * hertz * 1e-9)).log10(), 1e-6);
}

#[test]
fn the_verdict_has_the_worst_margin_and_its_frequency() {
    assert_verdict("z=1", 0, 1e8, 1.0);
    assert_verdict("z=0.5", 3, 1e8, 0.5);
    assert_verdict("vdd=3.3 ripple=5% step=2 to=10meg", 0, 1e7, 0.0825);
}

#[test]
fn ends_and_corners_between_the_sweeps_points_count() {
    assert_verdict("z=70m to=12meg", 3, 12e6, 0.07);
    assert_verdict("mask=(1meg 70m 12meg 70m 100meg 7)", 3, 12e6, 0.07);
    assert_verdict("mask=(1meg 1 50meg 1 50meg 0.1 60meg 9)", 3, 50e6, 0.1);
    assert_verdict("mask=(1meg 1 100meg 10m) to=10meg", 0, 1e7, 0.1);
}

#[test]
fn the_band_is_judged_beyond_the_sweep() {
    assert_verdict("z=1 from=10k", 0, 1e8, 1.0);
    assert_verdict("z=1 from=0", 0, 1e8, 1.0);
    assert_verdict("z=1 to=1g", 3, 1e9, 1.0);
    assert_verdict("z=1 from=7meg to=7meg", 0, 7e6, 1.0);
    inductor("z=1 from=1g to=2g").refused(&["misses this target's band"]);
    run("t\nR1 a 0 1\n.port p a 0\n.target p z=2\n.op\n").refused(&["needs an `.ac`"]);
}

#[test]
fn the_grid_must_suit_the_band_and_not_only_the_sweep() {
    let beyond = |top| {
        let plane = ".plane pp size=40mm,30mm h=0.1mm er=4 cell=10mm\nR1 p 0 1\n.port p on=pp at=0,0";
        run(&format!("t\n{plane}\n.target p z=1k to={top}\n.ac list 1meg")).stderr
    };
    assert!(!beyond("10meg").contains("cell") && beyond("10g").contains("cell"));
}

/// A peak of 5 Ω at 3.56 MHz, with a Q of 224.
const TANK: &str = "t\nL1 a 0 1n\nC1 a 0 2u\nR1 a 0 5\n.port p a 0\n.ac dec 10 1meg 10meg\n";

#[test]
fn a_peak_between_points_is_judged_and_drawn() {
    let sandbox = Sandbox::new();
    let outcome =
        sandbox.write("deck.cir", format!("{TANK}.target p z=0.3")).quietplane(&["run", "deck.cir"]);
    assert_eq!(outcome.status, 3);
    assert_close(outcome.summary()["targets"][0]["ohms"].as_f64().unwrap(), 5.0, 1e-3);
    assert_eq!(outcome.table("ac").rows.len(), 11);
    assert!(outcome.stdout.contains("at most 5 Ω, at 3.559 MHz"), "{}", outcome.stdout);
    assert!(outcome.file("impedance.svg").contains("margin -24.44 dB at 3.56 MHz"));
    assert_eq!(run(&format!("{TANK}.target p z=5.01")).ok().stderr, "");
}

#[test]
fn a_resonance_without_loss_never_passes() {
    let outcome = run(&format!("{}.target p z=1g", TANK.replace("R1 a 0 5\n", "")));
    assert_eq!(outcome.status, 3);
    outcome.says(&["without loss at 3.559 MHz"]);
}

#[test]
fn a_measure_on_too_coarse_a_sweep_warns() {
    let peak = ".meas ac peak MAX zm(p)\n";
    run(&format!("{TANK}{peak}")).ok().says(&["too coarse for the measure `peak`", "about 5 Ω"]);
    run(&format!("{}{peak}", TANK.replace("dec 10", "lin 3"))).ok().says(&["about 5 Ω"]);
    let notch =
        "t\nL1 a b 1n\nC1 b c 2u\nR1 c 0 1m\n.port p a 0\n.ac dec 10 1meg 10meg\n.meas ac dip MIN zm(p)";
    run(notch).ok().says(&["`dip`", "about 1 mΩ"]);
    assert_eq!(run(&format!("{}{peak}", TANK.replace("dec 10", "dec 3000"))).ok().stderr, "");
    let smooth = ".meas ac low MAX zm(p) TO=2meg\n.meas ac one FIND zm(p) AT=1meg\n";
    assert_eq!(run(&format!("{TANK}{smooth}")).ok().stderr, "");
}

#[test]
fn faulty_targets_are_refused() {
    for (target, cause) in [
        ("vdd=1 ripple=5 step=1", "fraction"),
        ("z=1 step=1", "no effect"),
        ("mask=(1meg 1 2meg)", "pairs"),
        ("mask=(2meg 1 1meg 1)", "rising"),
        ("mask=(2meg 1 3meg 1) to=4meg", "past the mask"),
        ("z=1 from=5meg to=2meg", "backwards"),
    ] {
        inductor(target).refused(&[cause]);
    }
}

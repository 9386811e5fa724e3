use std::f64::consts::TAU;

use crate::support::{Outcome, assert_close, run};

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
fn a_band_that_is_not_swept_does_not_pass() {
    assert_verdict("z=1 from=10k", 3, 1e8, 1.0);
    inductor("z=1 to=1g").says(&["the sweep only from 1 MHz to 100 MHz"]);
    inductor("z=1 from=1g to=2g").refused(&["misses this target's band"]);
    run("t\nR1 a 0 1\n.port p a 0\n.target p z=2\n.op\n").refused(&["needs an `.ac`"]);
}

#[test]
fn a_peak_between_points_gets_a_warning() {
    let tank = |limit| {
        run(&format!(
            "t\nL1 a 0 1n\nC1 a 0 2u\nR1 a 0 0.5\n.port p a 0\n.target p z={limit}\n.ac dec 10 1meg 10meg\n"
        ))
    };
    tank(0.3).ok().says(&["may cross its target"]);
    assert!(!tank(0.7).ok().stderr.contains("may cross"));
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

//! A verdict, a yield and a choice of capacitors do not depend on the sweep's density.

use std::f64::consts::TAU;

use fastrand::Rng;

use crate::support::{Outcome, Sandbox, assert_close, run};

/// From 1 MHz to 2 GHz, or over a part of that.
const SWEEPS: [&str; 5] =
    ["dec 2 1meg 2g", "dec 7 1meg 2g", "lin 5 0 2g", "list 1meg 2g", "dec 10 10meg 50meg"];
const BAND: &str = "from=1meg to=2g";

fn between(random: &mut Rng, low: f64, high: f64) -> f64 {
    low * (high / low).powf(random.f64())
}

/// A regulator and some capacitors on a plane with little loss.
fn board(random: &mut Rng) -> String {
    let loss = between(random, 1e-4, 2e-2);
    let mut deck = format!(
        "t\n.plane pp size=60mm,40mm h=0.1mm er=4.3 tand={loss} cell=10mm\n.tap vr 0 on=pp at=0,20mm\n\
         Lv vr 0 10n Rser=2m\n.port p on=pp at=50mm,10mm\n"
    );
    for index in 0..random.usize(1..5) {
        let (x, y) = (10 * random.u8(0..=6), 10 * random.u8(0..=4));
        let (farads, ohms) = (between(random, 1e-9, 1e-6), between(random, 2e-3, 5e-2));
        deck += &format!(".decap c{index} on=pp at={x}mm,{y}mm c={farads:e} esr={ohms} esl=0.5n\n");
    }
    deck
}

fn verdict(outcome: &Outcome, key: &str) -> f64 {
    outcome.summary()["targets"][0][key].as_f64().unwrap()
}

#[test]
fn every_sweep_of_a_board_gives_the_peak_of_a_dense_one() {
    let mut random = Rng::with_seed(5);
    for _ in 0..3 {
        let board = board(&mut random);
        let dense = run(&format!("{board}.ac dec 300 1meg 2g\n.target p z=1 {BAND}"));
        let (ohms, hertz) = (verdict(&dense, "ohms"), verdict(&dense, "hertz"));
        assert!(dense.table("ac").complex("z(p,p)").iter().all(|row| row.norm() <= ohms * (1.0 + 1e-9)));
        let solved = run(&format!("{board}.ac list {hertz}")).ok().table("ac").complex("z(p,p)")[0];
        assert_close(solved.norm(), ohms, 1e-3 * ohms);
        for (sweep, (share, status)) in SWEEPS.iter().zip([(0.99, 3), (1.01, 0)].iter().cycle()) {
            let outcome = run(&format!("{board}.ac {sweep}\n.target p z={} {BAND}", share * ohms));
            assert_eq!(outcome.status, *status, "{board}{sweep}\n{}", outcome.stderr);
            assert_close(verdict(&outcome, "ohms"), ohms, 2e-3 * ohms);
        }
    }
}

#[test]
fn a_sharp_peak_that_leaves_little_trace_is_found() {
    let mut random = Rng::with_seed(6);
    for sweep in SWEEPS {
        // A tank of 2 Ω on top of 0.1 Ω. At 5 % from its centre it adds 2 mΩ or less.
        let (hertz, q) = (between(&mut random, 2e6, 1e9), between(&mut random, 1e4, 1e6));
        let (henries, farads) = (2.0 / (q * TAU * hertz), q / (2.0 * TAU * hertz));
        let outcome = run(&format!(
            "t\nR0 a b 0.1\nR1 b 0 2\nL1 b 0 {henries:e}\nC1 b 0 {farads:e}\n.port p a 0\n.ac {sweep}\n.target p z=1 {BAND}"
        ));
        assert_eq!(outcome.status, 3, "{sweep}: {}", outcome.stderr);
        assert_close(verdict(&outcome, "ohms"), 2.1, 1e-3);
        assert_close(verdict(&outcome, "hertz"), hertz, hertz / q);
    }
}

#[test]
fn a_linear_sweep_in_step_with_the_resonances_of_a_line_hides_none() {
    // Each point sees the load through a whole number of half waves. Halfway between, it is Z0² / R.
    let outcome =
        run("t\nT1 a 0 b 0 z0=50 td=50n\nR1 b 0 0.5\n.port p a 0\n.ac lin 21 800meg 1g\n.target p z=1");
    assert!(outcome.table("ac").complex("z(p,p)").iter().all(|row| row.norm() < 0.51));
    assert_close(verdict(&outcome, "ohms"), 5000.0, 1.0);
}

#[test]
fn the_yield_counts_the_true_peak_of_each_trial() {
    for sweep in &SWEEPS[..2] {
        // The peak of a parallel R-L-C is R, which the operating point of R2 tells.
        let outcome = run(&format!(
            "t\n.param r={{unif(5, 0.2)}}\nR1 a 0 {{r}}\nL1 a 0 1n tol=20%\nC1 a 0 100n\nI2 0 b 1\nR2 b 0 {{r}}\n\
             .port p a 0\n.op\n.ac {sweep}\n.target p z=5\n.montecarlo 12"
        ));
        let passed = outcome.table("op").real("v(b)").into_iter().filter(|&ohms| ohms <= 5.0).count();
        assert!((1..12).contains(&passed));
        assert_eq!(outcome.summary()["yield"], passed as f64 / 12.0);
    }
}

#[test]
fn optimize_damps_a_peak_that_falls_between_its_frequencies() {
    // With the cheap part alone the peak is L / (R C) = 0.5 Ω, and 2 % wide.
    let deck = |sweep| {
        format!(
            "t\nL1 a 0 1n Rser=0.1m\n.port p a 0\n.part cheap c=9.1u esr=0.12m\n.part damped c=9.1u esr=5m cost=2\n\
             .site s a 0\n.target p z=0.3 from=1meg to=100meg\n.ac {sweep}"
        )
    };
    for sweep in [SWEEPS[0], "dec 300 1meg 100meg"] {
        let sandbox = Sandbox::new();
        let outcome =
            sandbox.write("deck.cir", deck(sweep)).quietplane(&["optimize", "deck.cir", "--no-plots"]).ok();
        assert!(outcome.file("optimized.cir").contains(".decap s a 0 part=damped"), "{}", outcome.stdout);
    }
}

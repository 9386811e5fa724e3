//! A transient depends on the signals that flow, and not on how the deck happens to describe them.

use std::f64::consts::TAU;

use fastrand::Rng;
use num_complex::Complex64;

use crate::support::{Outcome, assert_close, run, run_with};

/// A lossy pair with a regulator and a capacitor, loaded at `ld` and read at `far`.
fn board(random: &mut Rng) -> String {
    let mut spot = || format!("on=pp at={}mm,{}mm radius=0.15mm", random.u32(2..58), random.u32(2..38));
    format!(
        "t\n.plane pp size=60mm,40mm h=0.1mm er=4.3 tand=0.02 t=35um cell=5mm\n.tap vr 0 {}\n.port ld {}\n.port far {}\n\
         .decap c1 {} c=10n esr=0.2 esl=0.5n\nV1 s 0 1\nR1 s vr 0.3\n",
        spot(),
        spot(),
        spot(),
        spot()
    )
}

fn method(outcome: &Outcome) -> String {
    outcome.summary()["analyses"]["tran"]["paths"][0].as_str().unwrap().to_owned()
}

#[test]
fn a_formula_finds_the_impedance_of_the_sweep_whatever_the_rows() {
    let mut random = Rng::with_seed(1);
    for engine in ["auto", "direct"] {
        let (board, hertz) = (board(&mut random), 1e9 + 3e8 * random.f64());
        let sweep = run(&format!("{board}.ac lin 1 {hertz} {hertz}")).ok();
        let wanted = 0.2 * sweep.table("ac").complex("z(far,ld)")[0].norm();
        let swings = ["50p", "5n"].map(|rows| {
            let load = format!(
                "B1 ld 0 I={{0.1*sin(2*pi*{hertz}*time)}}\n.tran {rows} 60n\n.meas tran pp PP v(far) from=55n"
            );
            run_with(&format!("{board}{load}"), &["--engine", engine]).ok().measure("pp")
        });
        assert_close(swings[0], swings[1], 0.005 * wanted);
        assert_close(swings[1], wanted, 0.08 * wanted);
    }
}

#[test]
fn the_row_step_changes_no_measure_and_no_grid() {
    let mut random = Rng::with_seed(2);
    for (stop, taken) in [("3n", "explicit_grid"), ("3u", "reduced_model")] {
        let deck = board(&mut random)
            + "I1 ld 0 SINSQ(0 1 0.1n 1n 1n 0.2n 1)\n.meas tran low MIN v(far)\n.meas tran high MAX v(ld)\n";
        let [fine, coarse] = [2000, 3].map(|rows| run(&format!("{deck}.tran {{{stop}/{rows}}} {stop}")).ok());
        assert_eq!([method(&fine), method(&coarse)], [taken; 2]);
        for name in ["low", "high"] {
            assert_close(fine.measure(name), coarse.measure(name), 2e-3 * (fine.measure(name) - 1.0).abs());
        }
    }
    let unsized_pair =
        "t\n.plane pp size=60mm,40mm h=0.1mm er=4.3\n.tap a 0 on=pp at=0,0\nI1 a 0 PWL(0 0 50p 1)\n";
    let [fine, coarse] =
        ["1p", "100p"].map(|rows| run(&format!("{unsized_pair}.tran {rows} 100p")).ok().summary());
    assert_eq!(fine["grids"], coarse["grids"]);
}

#[test]
fn a_ripple_and_a_slow_step_do_the_same_as_one_source_or_as_two() {
    let mut random = Rng::with_seed(3);
    let ripple: String = (0..12).map(|cycle| format!("{0}n 0 {0}.2n 0.1 {0}.4n 0 ", cycle)).collect();
    let sources = [
        format!("I1 ld 0 PWL({ripple} 20n 0 60n 10 100n 0 r=0)"),
        format!("I1 ld 0 PWL({ripple} 100n 0 r=0)\nI2 ld 0 PWL(0 0 20n 0 60n 10 100n 0 r=0)"),
    ];
    let board = board(&mut random);
    for (analysis, card) in [("tran", ".tran 1n 15n"), ("periodic", ".periodic")] {
        let swing = |sources: &String| {
            run(&format!("{board}{sources}\n{card}\n.meas {analysis} pp PP v(far) from=10n to=12n"))
                .ok()
                .measure("pp")
        };
        let [one, two] = sources.each_ref().map(swing);
        assert_close(one, two, 1e-3 * two);
    }
}

#[test]
fn a_long_transient_is_the_inverse_transform_of_the_sweep() {
    const PERIOD: f64 = 200e-9;
    const EDGE: f64 = 2e-9;
    const HARMONICS: usize = 600;
    let mut random = Rng::with_seed(4);
    for _ in 0..2 {
        let analyses = format!(".ac lin {} 0 {}\n.tran 0.25n 2u\n", HARMONICS + 1, HARMONICS as f64 / PERIOD);
        let outcome =
            run(&format!("{}I1 0 ld SINSQ(0 1 0 {EDGE} {EDGE} 0 1)\n{analyses}", board(&mut random))).ok();
        assert_eq!(method(&outcome), "reduced_model");
        // The pulse is `sin²` over twice its edge, and has died away within the period.
        let spectrum = |omega: f64| {
            let sinc = |angle: f64| if angle.abs() < 1e-9 { 1.0 } else { angle.sin() / angle };
            let sides = sinc(omega * EDGE - TAU / 2.0) + sinc(omega * EDGE + TAU / 2.0);
            Complex64::cis(-omega * EDGE) * EDGE * (sinc(omega * EDGE) + 0.5 * sides)
        };
        let (ac, tran) = (outcome.table("ac"), outcome.table("tran"));
        let (impedances, volts) = (ac.complex("z(far,ld)"), tran.real("v(far)"));
        let swing = volts.iter().map(|volts| (volts - 1.0).abs()).max_by(f64::total_cmp).unwrap();
        for (time, volts) in tran.axis().into_iter().zip(volts).take(200) {
            let harmonic = |(index, ohms): (usize, &Complex64)| {
                let omega = TAU * index as f64 / PERIOD;
                (ohms * spectrum(omega) * Complex64::cis(omega * time)).re
                    * if index == 0 { 1.0 } else { 2.0 }
            };
            assert_close(
                volts - 1.0,
                impedances.iter().enumerate().map(harmonic).sum::<f64>() / PERIOD,
                0.015 * swing,
            );
        }
    }
}

#[test]
fn a_formula_too_fast_for_the_grid_is_named_in_a_warning() {
    let load = "B1 ld 0 I={0.1*sin(2*pi*8g*time)}\n.tran 1n 5n";
    run(&format!("{}{load}", board(&mut Rng::with_seed(5)))).ok().says(&["reach `pp`", "set `cell`"]);
}

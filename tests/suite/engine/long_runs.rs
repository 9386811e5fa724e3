//! Boards under signals far slower than their cells, held to the general engine.

use fastrand::Rng;

use super::{assert_below, count, gap, path};
use crate::support::{Outcome, run, run_with};

const PAIR: &str = ".plane pp size=30mm,20mm h=0.1mm er=4.3 tand=0.02 t=35um cell=3mm";
const STACK: &str = ".board pp size=30mm,20mm cell=5mm\n.layer a t=35um\n.dielectric h=0.3mm er=4 tand=0.02\n\
                     .layer b t=18um\n.dielectric h=0.1mm er=3 tand=0.004\n.layer c t=35um\n.endboard\n\
                     .via v on=pp at=15mm,9mm radius=0.2mm joins=a,c";
const TAPS: usize = 12;
const REGULATOR: &str = "V1 s 0 1\nR1 s t0 5m";
const LOAD: &str = "I1 t1 0 PWL(0 0 4u 0 6u 2)";

/// Taps at random places, with a capacitor on each but the first four.
fn deck(random: &mut Rng, board: &str, place: &str, circuit: &str) -> String {
    let mut deck = format!("t\n{board}\n{circuit}\n.tran 0.5u 60u\n");
    for tap in 0..TAPS {
        deck += &format!(".tap t{tap} 0 on=pp at={}mm,{}mm {place}\n", random.u32(1..29), random.u32(1..19));
        if tap >= 4 {
            deck += &format!(
                "Rc{tap} t{tap} c{tap} {}m\nC{tap} c{tap} 0 {}u\n",
                random.u32(5..40),
                random.u32(1..30)
            );
        }
    }
    deck
}

/// At the load, and at a tap that nothing drives.
#[track_caller]
fn reduced_like_general(deck: &str) -> Outcome {
    let (reduced, plain) = (run(deck).ok(), run_with(deck, &["--engine", "general"]).ok());
    assert_eq!(path(&reduced), "reduced_model", "{deck}");
    ["v(t1)", "v(t9)"].iter().for_each(|signal| assert_below(gap(&reduced, &plain, signal), 2e-3));
    reduced
}

#[test]
fn a_long_load_step_costs_what_its_waveform_does() {
    let deck = "t\n.plane pp size=30mm,20mm h=0.1mm er=4.3 tand=0.02 t=35um cell=5mm\n.tap cpu 0 on=pp at=25mm,10mm\n\
                .tap vrm 0 on=pp at=5mm,10mm\n.decap c1 on=pp at=20mm,5mm c=100u esr=30m esl=1n\nV1 s 0 1\nR1 s a 5m\nL1 a vrm 50n\n\
                I1 cpu 0 PWL(0 0 10u 0 12u 5)\n.tran 0.2u 100u";
    let (reduced, plain) = (run(deck).ok(), run_with(deck, &["--engine", "general"]).ok());
    assert_eq!(path(&reduced), "reduced_model");
    assert!(count(&reduced, "tran", "steps") < 3000);
    assert_below(gap(&reduced, &plain, "v(cpu)"), 2e-3);
}

#[test]
fn a_board_with_many_taps_is_reduced_for_all_that_can_move_its_circuit() {
    let circuits = [
        format!("{REGULATOR}\n{LOAD}\nI2 t2 0 PWL(0 0 4u 0 6u 2)\nI3 t3 0 PWL(0 0 12u 0 14u 3)"),
        format!("Vr r 0 PWL(0 1 10u 1 12u 1.02)\nE1 s 0 r f 20\nRf t1 f 1k\nCf f 0 1n\nR1 s t0 50m\n{LOAD}"),
        format!(
            "{REGULATOR}\nVg g 0 PWL(0 0 4u 0 8u 3)\nM1 t1 g 0 0 n w=1m l=1u\n.model n nmos vto=0.7 kp=1m"
        ),
        format!("{REGULATOR}\n{LOAD}\n.ic v(c5)=0.9"),
    ];
    let mut random = Rng::with_seed(3);
    for (circuit, (board, place)) in circuits.iter().zip([(PAIR, ""), (STACK, "between=b,c")].iter().cycle())
    {
        let reduced = reduced_like_general(&deck(&mut random, board, place, circuit));
        assert!(
            reduced.summary()["analyses"]["tran"]["driven_residual"].as_f64().unwrap() <= 3e-3,
            "{circuit}"
        );
    }
}

#[test]
fn many_sources_get_a_model_for_any_current() {
    let loads = (2..TAPS).map(|tap| format!("\nI{tap} t{tap} 0 PWL(0 0 {tap}u 0 {}u 0.2)", tap + 2));
    let circuit = format!("{REGULATOR}\n{LOAD}{}", loads.collect::<String>());
    let reduced = reduced_like_general(&deck(&mut Rng::with_seed(4), PAIR, "", &circuit));
    assert!(reduced.summary()["analyses"]["tran"]["driven_residual"].is_null());
}

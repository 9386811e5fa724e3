//! The macromodel of a linear network, held to the general engine and to physics.

use fastrand::Rng;

use super::{assert_below, count, gap, path, worst_error};
use crate::support::{Outcome, Sandbox, assert_close, run};

/// Each with what a tap on it needs besides its place.
const BOARDS: [(&str, &str); 3] = [
    (".plane pp size=30mm,20mm h=0.1mm er=4.3 tand=0.02 t=35um cell=5mm", "radius=0.2mm"),
    (
        ".board pp size=30mm,20mm cell=7.5mm\n.layer a t=35um\n.dielectric h=0.3mm er=4 tand=0.02\n\
         .layer b t=18um\n.dielectric h=0.1mm er=3 tand=0.004\n.layer c t=35um\n.endboard\n\
         .cutout on=pp layer=a rect=(14mm 0 15mm 6mm)\n.via v on=pp at=15mm,12mm radius=0.2mm joins=a,c",
        "between=b,c radius=0.15mm",
    ),
    (".plane pp size=30mm,20mm h=0.2mm er=4 tand=0.03 cell=5mm\n.det edge on=pp l=300p c=10n every=20mm", ""),
];
const TAPS: usize = 8;
const REGULATOR: &str = "V1 s 0 1\nL1 s t0 2n Rser=5m";
const LOAD: &str = "I1 t1 0 SINSQ(0.1 1 10n 20n 20n 60n 1)";

/// Taps at random places. The first three are free, and the others have wiring and a capacitor.
fn deck(random: &mut Rng, (board, place): (&str, &str), circuit: &str) -> String {
    let mut deck = format!("t\n{board}\n{circuit}\n");
    for tap in 0..TAPS {
        deck += &format!(".tap t{tap} 0 on=pp at={}mm,{}mm {place}\n", random.u32(1..29), random.u32(7..19));
        if tap >= 3 {
            let [picohenries, milliohms, nanofarads] =
                [100..900, 5..40, 10..900].map(|range| random.u32(range));
            deck += &format!(
                "Lc{tap} t{tap} c{tap} {picohenries}p Rser={milliohms}m\nC{tap} c{tap} 0 {nanofarads}n\n"
            );
        }
    }
    deck
}

/// At the load, at a tap that nothing drives, and inside the wiring.
#[track_caller]
fn assert_like_general(sandbox: &Sandbox, deck: &str) -> Outcome {
    let reduced = sandbox.run(deck, &["--out", "reduced"]).ok();
    let plain = sandbox.run(deck, &["--engine", "general"]).ok();
    assert_eq!((path(&reduced).as_str(), path(&plain).as_str()), ("reduced_model", "general"), "{deck}");
    for signal in ["v(t1)", "v(t2)", "v(c5)", "i(v1)"] {
        let gap = gap(&plain, &reduced, signal);
        assert!(gap < 0.01, "{signal} is off by {gap}:\n{deck}");
    }
    assert_below(reduced.summary()["analyses"]["tran"]["checked_error"].as_f64().unwrap(), 2e-3);
    reduced
}

#[test]
fn random_boards_with_linear_loads_agree_with_the_general_engine() {
    let circuits = [
        format!("{REGULATOR}\n{LOAD}\nI2 t2 0 SIN(0 0.2 20meg 30n)\nCd t2 0 1n Rser=0.2"),
        format!(
            "Vr r 0 PWL(0 1 40n 1 90n 1.02)\nE1 e 0 r f 20\nRf t1 f 1k\nCf f 0 1n\nV1 e s 0\nR1 s t0 50m\n{LOAD}"
        ),
        format!("{REGULATOR}\n{LOAD}\nLa t2 m 1n\nRa m 0 1\nLb n 0 2n\nRb n 0 0.3\nK1 La Lb 0.7"),
    ];
    let mut random = Rng::with_seed(3);
    for (circuit, board) in circuits.iter().zip(BOARDS) {
        assert_like_general(&Sandbox::new(), &deck(&mut random, board, &format!("{circuit}\n.tran 1n 300n")));
    }
}

#[test]
fn random_boards_with_nonlinear_loads_agree_with_the_general_engine() {
    let die = "Lp t1 d 0.2n Rser=10m\nCd d 0 2n Rser=0.3";
    let circuits = [
        "Vg g 0 SINSQ(0 3 10n 30n 30n 50n 1)\nM1 d g 0 0 n w=1m l=1u\n.model n nmos vto=0.7 kp=0.3m",
        "Vk k 0 SINSQ(1 -0.5 10n 40n 40n 20n 1)\nRk k j 1\nD1 d j dd\n.model dd d is=1e-12",
    ];
    let mut random = Rng::with_seed(4);
    for (circuit, board) in circuits.iter().zip([BOARDS[2], BOARDS[0]]) {
        let circuit = format!("{REGULATOR}\n{die}\n{circuit}\n.tran 1n 200n");
        assert_like_general(&Sandbox::new(), &deck(&mut random, board, &circuit));
    }
}

#[test]
fn any_start_agrees_with_the_general_engine() {
    let starts = [
        ".ic v(c5)=0.9\n.tran 1n 300n",
        ".tran 1n 300n uic",
        ".ic v(t2)=1 v(t1)=1 v(c3)=1 v(c4)=0.5\nLx t2 x 20n ic=0.2\nRx x 0 1\nCx t2 y 10n ic=0.3\nRy y 0 2\n.tran 1n 300n uic",
    ];
    let mut random = Rng::with_seed(5);
    for start in starts {
        let circuit =
            format!("{REGULATOR}\nI1 t1 0 SINSQ(0 1 10n 20n 20n 60n 1)\nRd t1 0 0.5\nRe t2 0 0.5\n{start}");
        assert_like_general(&Sandbox::new(), &deck(&mut random, BOARDS[0], &circuit));
    }
}

#[test]
fn a_fitted_part_a_line_and_a_second_board_agree_with_the_general_engine() {
    let row = |step: i32| {
        let omega = 1e5 * 1.3f64.powi(step);
        format!("{} 0.03 {}\n", omega / std::f64::consts::TAU, omega * 0.5e-9 - 1.0 / (omega * 220e-9))
    };
    let sandbox = Sandbox::new();
    sandbox.write("part.s1p", format!("# Hz Z RI R 1\n{}", (0..45).map(row).collect::<String>()));
    let circuit = format!(
        "{REGULATOR}\n{LOAD}\n.part p file=part.s1p\n.decap fitted on=pp at=9mm,9mm part=p\n\
         T1 t2 0 far 0 z0=5 td=3n\nRt far 0 8\n\
         .plane pkg size=10mm,10mm h=50um er=3.5 tand=0.01 t=12um cell=5mm\n\
         .tap ball 0 on=pkg at=0,0\n.tap bump 0 on=pkg at=5mm,5mm\nLb t1 ball 0.1n Rser=2m\nCb bump 0 20n Rser=20m\n.tran 1n 300n"
    );
    let reduced = assert_like_general(&sandbox, &deck(&mut Rng::with_seed(6), BOARDS[0], &circuit));
    assert_eq!(reduced.summary()["analyses"]["tran"]["paths"][1], "reduced_model");
}

#[test]
fn a_fast_edge_and_a_long_wait_take_few_steps_and_end_at_the_operating_point() {
    let mut random = Rng::with_seed(7);
    for board in BOARDS {
        let circuit = format!("{REGULATOR}\nI1 t1 0 DC 2 PWL(0 0 1u 0 1.001u 2)\n.op\n.tran 1m 0.1");
        let outcome = run(&deck(&mut random, board, &circuit)).ok();
        assert!(count(&outcome, "tran", "steps") < 20_000, "{}", outcome.summary());
        for signal in ["v(t1)", "v(t2)"] {
            assert_close(outcome.table("tran").at(signal, 0.1), outcome.table("op").value(signal), 1e-8);
        }
    }
}

#[test]
fn a_lossless_network_never_gains_energy() {
    // A kick of 1 nC leaves no more than its own energy in the smallest capacitor, whatever then rings.
    let deck = "t\n.plane pp size=30mm,20mm h=0.1mm er=4 cell=5mm model=lc\n.tap a 0 on=pp at=5mm,5mm\n\
                .tap b 0 on=pp at=25mm,15mm\nLa a d 50n\nCd d 0 1n\nLb b e 80n\nCe e 0 3n\nD1 0 d clamp\n.model clamp d is=1e-40\n\
                I1 0 d SINSQ(0 0.2 0 5n 5n 0 1)\n.tran 0.1u 20u\n.meas tran early MAX v(d) to=2u\n.meas tran late MAX v(d) from=18u";
    let outcome = run(deck).ok();
    assert_eq!(path(&outcome), "reduced_model");
    let [early, late] = ["early", "late"].map(|name| outcome.measure(name));
    assert!(early <= 1.0 && late <= 1.001 * early && late > 0.8 * early, "{early} and then {late}");
}

#[test]
fn hundreds_of_taps_need_no_resistance_between_them() {
    let mut deck = String::from(
        "t\n.plane pp size=16mm,15mm h=0.1mm er=4 cell=1mm\nI1 0 n0 PWL(0 0 1m 1)\n.tran 0.1m 2m\n.print tran v(n119)\n",
    );
    for tap in 0..120 {
        deck += &format!(".tap n{tap} 0 on=pp at={}mm,{}mm\nR{tap} n{tap} 0 1.2\n", tap % 17, 2 * (tap / 17));
    }
    let outcome = run(&deck).ok();
    assert_eq!(path(&outcome), "reduced_model");
    assert_below(worst_error(&outcome, "v(n119)", |time| (10.0 * time).min(0.01)), 1e-7);
}

#[test]
fn maps_of_noise_are_those_of_the_general_engine() {
    let circuit = format!("{REGULATOR}\n{LOAD}\n.tran 1n 300n\n.map peak on=pp\n.map bounce on=pp frames=3");
    let sandbox = Sandbox::new();
    let reduced = assert_like_general(&sandbox, &deck(&mut Rng::with_seed(8), BOARDS[0], &circuit));
    let plain = sandbox.quietplane(&["check", "deck.cir", "--no-plots"]).ok();
    let [ours, theirs] = [&reduced, &plain].map(|outcome| outcome.table("map_peak").real("peak"));
    assert_eq!(ours.len(), theirs.len());
    ours.iter().zip(&theirs).for_each(|(&ours, &theirs)| assert_close(ours, theirs, 0.01 * theirs));
}

#[test]
fn a_study_that_shares_its_models_gives_what_each_run_would_alone() {
    let circuit = format!(
        ".param farads=10n amps=1\n.decap d on=pp at=3mm,3mm radius=0.2mm c={{farads}} esr=20m esl=0.5n\n{REGULATOR}\n\
         I1 t1 0 SINSQ(0 {{amps}} 10n 20n 20n 60n 1)\n.tran 1n 3u\n.meas tran low MIN v(t2)"
    );
    let deck = deck(&mut Rng::with_seed(9), BOARDS[0], &circuit);
    for (name, values) in [("farads", ["1n", "30n", "1u"]), ("amps", ["1", "2", "3"])] {
        let study = run(&format!("{deck}.step param {name} list {}", values.join(" "))).ok();
        for (value, low) in values.into_iter().zip(study.measures("low")) {
            let arguments = ["--set", &format!("{name}={value}"), "--engine", "general"];
            let alone = Sandbox::new().run(&deck, &arguments).ok().measure("low");
            assert_close(low, alone, 0.01 * (1.0 - alone));
        }
    }
}

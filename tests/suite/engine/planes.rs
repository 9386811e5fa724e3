//! The tuned paths in time, held to the general engine and to physics.

use super::{assert_below, gap, path, worst_error};
use crate::support::{assert_close, run, run_with};

/// A supply with a regulator, a capacitor and a load at random places on a board named `pp`.
fn random_supply(random: &mut fastrand::Rng, board: &str, place: &str) -> String {
    let mut spot = || format!("on=pp at={}mm,{}mm {place}", random.u32(1..29), random.u32(1..19));
    format!(
        "t\n{board}\n.tap vrm 0 {}\n.tap cpu 0 {}\n.decap c1 {} c=1n esr=0.1 esl=0.5n\nV1 s 0 1\nR1 s vrm 2\n\
         I1 cpu 0 PULSE(0.1 0.3 0.1n 0.4n 0.4n 0.3n 9n)\n.tran 10p 1.5n 0 4p",
        spot(),
        spot(),
        spot()
    )
}

#[test]
fn the_explicit_grid_agrees_with_the_general_engine() {
    let pair = ".plane pp size=30mm,20mm h=0.5mm er=4.3 cell=6mm";
    let stack = ".board pp size=30mm,20mm cell=6mm\n.layer a\n.dielectric h=0.3mm er=4 tand=0.02\n.layer b\n\
                 .dielectric h=0.2mm er=3\n.layer c\n.endboard\n.via v on=pp at=15mm,9mm radius=0.2mm joins=a,c";
    let boards = [
        (format!("{pair}\n.det edge on=pp l=300p c=1n"), ""),
        (format!("{pair} fringe=on"), "radius=0.2mm"),
        (format!("{pair} model=lc"), "radius=0.2mm"),
        (format!("{pair} tand=0.03 t=5um fringe=on"), ""),
        (stack.to_owned(), "between=b,c radius=0.2mm"),
    ];
    let mut random = fastrand::Rng::with_seed(7);
    for (board, place) in boards {
        let deck = random_supply(&mut random, &board, place);
        let (tuned, plain) = (run(&deck).ok(), run_with(&deck, &["--engine", "general"]).ok());
        assert_eq!((path(&tuned).as_str(), path(&plain).as_str()), ("explicit_grid", "general"));
        for signal in ["v(cpu)", "v(vrm)"] {
            assert!(gap(&tuned, &plain, signal) < 0.02, "{signal}: {}\n{deck}", gap(&tuned, &plain, signal));
        }
    }
}

#[test]
fn a_bare_plane_keeps_the_charge_that_it_is_given() {
    let deck = "t\n.plane pp size=30mm,20mm h=0.1mm er=4 cell=10mm\n.det edge on=pp c=1p\n.tap a 0 on=pp at=10mm,10mm\n\
                I1 0 a PWL(0 0 1n 1 2n 0)\n.tran 0.1n 200n";
    let farads = 4.0 * 8.854_187_8e-12 * 6e-4 / 1e-4 + 10e-12;
    assert_close(run(deck).ok().table("tran").at("v(a)", 200e-9), 1e-9 / farads, 5e-3);
}

#[test]
fn a_plane_starts_at_the_voltage_that_ic_gives_a_tap() {
    for uic in ["", "uic"] {
        let deck = format!(
            "t\n.plane pp size=30mm,20mm h=0.1mm er=4 cell=10mm\n.tap a 0 on=pp at=0,0\n.tap b 0 on=pp at=30mm,20mm\n\
             R1 a 0 1k\n.ic v(a)=2\n.tran 1n 50n {uic}"
        );
        let seconds = 1e3 * 4.0 * 8.854_187_8e-12 * 6e-4 / 1e-4;
        assert_below(worst_error(&run(&deck).ok(), "v(b)", |time| 2.0 * (-time / seconds).exp()), 0.01);
    }
}

#[test]
fn a_nonlinear_driver_leaves_the_plane_on_its_tuned_path() {
    let deck = "t\n.plane pp size=30mm,20mm h=0.5mm er=4.3 cell=10mm\n.tap vrm 0 on=pp at=0,0\n.tap vdd 0 on=pp at=20mm,10mm\n\
                V1 s 0 3\nR1 s vrm 1\nVin in 0 PWL(0 3 0.2n 3 0.7n 0)\nMp out in vdd vdd p w=200u l=1u\nMn out in 0 0 n w=100u l=1u\n\
                C1 out 0 5p\n.model n nmos vto=0.7 kp=100u\n.model p pmos vto=-0.7 kp=50u\n.tran 10p 2n";
    let (tuned, plain) = (run(deck).ok(), run_with(deck, &["--engine", "general"]).ok());
    assert_eq!(path(&tuned), "explicit_grid");
    assert_below(gap(&tuned, &plain, "v(vdd)"), 0.01);
}

#[test]
fn threads_do_not_change_a_waveform() {
    let deck = "t\n.plane pp size=200mm,150mm h=0.1mm er=4.3 tand=0.02 t=35um cell=1mm\n.tap a 0 on=pp at=100mm,73mm\n\
                .tap b 0 on=pp at=100mm,78mm\nI1 0 a PWL(0 0 100p 1)\n.tran 5p 100p";
    let [one, two] = ["1", "2"].map(|threads| run_with(deck, &["--threads", threads]).ok());
    assert_eq!(gap(&one, &two, "v(b)"), 0.0);
}

#[test]
fn a_grid_of_plain_lines_is_stepped_as_a_grid() {
    let mut deck = String::from(
        "t\nV1 s 0 PWL(0 1 0.5n 2)\nR1 s n3_3 5\nR2 n9_9 0 10\n.tran 20p 2n\n.print tran v(n9_9)\n",
    );
    for (i, j) in (0..10).flat_map(|i| (0..10).map(move |j| (i, j))) {
        deck += &format!("Tx{i}_{j} n{i}_{j} 0 n{}_{j} 0 z0={} td=50p\n", i + 1, 20 + i);
        deck += &format!("Ty{i}_{j} n{i}_{j} 0 n{i}_{} 0 z0=30 td=50p\n", j + 1);
    }
    let (tuned, plain) = (run(&deck).ok(), run_with(&deck, &["--engine", "general"]).ok());
    assert_eq!(path(&tuned), "explicit_grid");
    assert_below(gap(&tuned, &plain, "v(n9_9)"), 0.01);
}

#[test]
fn a_grid_of_lines_at_half_a_wavelength_a_cell_is_not_singular() {
    let hertz = 299_792_458.0 / (2.0 * 0.01 * 2.0_f64.sqrt());
    let deck = format!(
        "t\n.plane pp size=30mm,20mm h=0.5mm er=4 cell=10mm\n.tap a 0 on=pp at=0,0\n.tap b 0 on=pp at=10mm,0\nI1 0 a AC 1\nR1 b 0 7\n.ac lin 1 {hertz} {hertz}"
    );
    assert_close(run(&deck).ok().table("ac").complex("v(b)")[0], (-7.0).into(), 1e-4);
}

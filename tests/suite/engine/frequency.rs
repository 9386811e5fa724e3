//! Small signals and periodic steady states.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::assert_below;
use crate::support::{assert_close, run, run_with};

#[test]
fn a_lossy_line_has_its_textbook_input_impedance_at_every_length() {
    let deck = "t\nI1 0 a AC 1\nO1 a 0 b 0 line\n.model line ltra r=20 l=250n c=100p g=1m len=0.4\nR1 b 0 80\n.ac dec 3 1 10g";
    let ac = run(deck).ok().table("ac");
    for (hertz, got) in ac.axis().into_iter().zip(ac.complex("v(a)")) {
        let s = Complex64::new(0.0, TAU * hertz);
        let (z, y) = (20.0 + s * 250e-9, 1e-3 + s * 100e-12);
        let (z0, tanh) = ((z / y).sqrt(), (0.4 * (z * y).sqrt()).tanh());
        assert_close(got, z0 * (80.0 + z0 * tanh) / (z0 + 80.0 * tanh), 1e-9);
    }
}

#[test]
fn a_line_at_half_a_wavelength_repeats_its_load() {
    let ac = run("t\nI1 0 a AC 1\nT1 a 0 b 0 z0=50 td=0.5n\nR1 b 0 100\n.ac lin 2 0 1g").ok().table("ac");
    assert_close(ac.complex("v(b)")[0], 100.0.into(), 1e-9);
    assert_close(ac.complex("v(b)")[1], (-100.0).into(), 1e-9);
}

#[test]
fn the_current_of_any_two_terminal_element_can_be_read() {
    let ac = run("t\nV1 a 0 AC 1\nR1 a 0 4\nC1 a 0 1u\n.ac lin 1 1meg 1meg\n.print ac i(r1) i(c1)")
        .ok()
        .table("ac");
    assert_close(ac.complex("i(r1)")[0], 0.25.into(), 1e-12);
    assert_close(ac.complex("i(c1)")[0], Complex64::new(0.0, TAU), 1e-12);
}

#[test]
fn the_periodic_steady_state_is_where_a_long_transient_ends() {
    let deck = "t\nV1 s 0 1\nR1 s a 1\nL1 a b 2n\nC1 b 0 1n\nI1 b 0 PULSE(0 1 3n 1n 1n 2n 10n)\n.tran 50p 100n\n.periodic";
    let outcome = run(deck).ok();
    let (steady, tran) = (outcome.table("periodic"), outcome.table("tran"));
    for (time, got) in steady.axis().into_iter().zip(steady.real("v(b)")) {
        assert_below((got - tran.at("v(b)", 90e-9 + time)).abs(), 3e-3);
    }
}

#[test]
fn a_periodic_steady_state_is_refused_where_there_is_none() {
    run("t\nIstep a 0 PWL(0 0 1n 1)\nR1 a 0 1\n.periodic").refused(&["istep", "does not repeat"]);
    run("t\nV1 a 0 SIN(0 1 1meg)\nD1 a 0 d\n.model d d\n.periodic").refused(&["linear"]);
}

#[test]
fn a_chain_of_many_lines_is_one_long_line() {
    let mut deck = String::from("t\nI1 0 n0 AC 1\nR1 n250 0 50\n.ac lin 3 10meg 110meg\n.print ac v(n250)\n");
    deck.extend((0..250).map(|index| format!("T{index} n{index} 0 n{} 0 z0=50 td=10p\n", index + 1)));
    let ac = run(&deck).ok().table("ac");
    for (hertz, got) in ac.axis().into_iter().zip(ac.complex("v(n250)")) {
        assert_close(got, Complex64::from_polar(50.0, -TAU * hertz * 2.5e-9), 1e-7);
    }
}

#[test]
fn a_large_reciprocal_grid_gives_what_pivoting_gives() {
    let mut deck =
        String::from("t\nV1 n0_0 0 AC 1\nV2 n9_9 tied 0\nL1 tied coil 1n\nL2 coil 0 2n\n.ac dec 2 1meg 1g\n");
    for (x, y) in (0..33).flat_map(|x| (0..33).map(move |y| (x, y))) {
        deck += &format!("Tx{x}_{y} n{x}_{y} 0 n{}_{y} 0 z0=5 td=30p\n", x + 1);
        deck += &format!("Ry{x}_{y} n{x}_{y} n{x}_{} {}\n", y + 1, 1 + (x + y) % 3);
    }
    deck += ".print ac v(n20_7) i(v1) i(v2)\n";
    let [fast, plain] =
        ["auto", "general"].map(|engine| run_with(&deck, &["--engine", engine]).ok().table("ac"));
    for name in ["v(n20_7)", "i(v1)", "i(v2)"] {
        for (fast, plain) in fast.complex(name).into_iter().zip(plain.complex(name)) {
            assert_close(fast, plain, 1e-9 * plain.norm());
        }
    }
}

//! Each way of writing an element or a source, against its closed form.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::assert_op;
use crate::support::{assert_close, run};

#[test]
fn controlled_sources_in_every_form() {
    let cards = "V1 x 0 2\nV2 y 0 3\nR1 x 0 1k
        E1 a 0 (x,y) 2
        H1 b 0 V1 1k
        E2 c 0 POLY(2) x 0 y 0 1 2 3 4 5 6 7 8
        E3 d 0 POLY(1) x 0 5
        H2 e 0 POLY (1) V1 0 0 1meg
        E4 f 0 VALUE = { v(x)*v(y) }
        E5 g 0 TABLE {v(x)} = (0,0) (4,1) (5,9)
        G1 0 h cur='v(y)' m=2
        Rh h 0 {v(x)}
        F1 0 table Vlater 2
        Vlater y z 0
        Rz z 0 1
        Rt table 0 1
        E6 i 0 table 0 1";
    let poly = 1.0 + 2.0 * 2.0 + 3.0 * 3.0 + 4.0 * 4.0 + 5.0 * 6.0 + 6.0 * 9.0 + 7.0 * 8.0 + 8.0 * 12.0;
    let wanted =
        [("v(a)", -2.0), ("v(b)", -2.0), ("v(c)", poly), ("v(d)", 10.0), ("v(e)", 4.0), ("v(f)", 6.0)];
    assert_op(cards, &[&wanted[..], &[("v(g)", 0.5), ("v(h)", 12.0), ("v(i)", 6.0)]].concat());
}

#[test]
fn plain_cards_mean_the_same_as_ones_read_in_full() {
    let cards = ["V1 a 0 2", "R1 a b 3e1", "L1 b c 1e-6", "C1 c 0 1e-9", "R2 c 0 50", "I1 c 0 -0.01"];
    let [plain, full] = ["\n", " m=1\n"].map(|end| {
        let deck = format!("title\n{}{end}I2 0 c AC 1\n.op\n.ac dec 1 1meg 1g", cards.join(end));
        let outcome = run(&deck).ok();
        [outcome.file("op.csv"), outcome.file("ac.csv")]
    });
    assert_eq!(plain, full);
}

#[test]
fn temperature_moves_a_resistor() {
    let cards = ".temp 127\n.model film res(r=2 tc1=1m)
        I1 0 a 1\nR1 a b 1 tc=1m,1u\nR2 b c film 1\nR3 c 0 r=1 tc1=1m temp=37";
    assert_op(cards, &[("v(c)", 1.01), ("v(b)", 1.01 + 2.2), ("v(a)", 1.01 + 2.2 + 1.11)]);
}

#[test]
fn parasitics_and_expressions_give_their_impedance() {
    let s = Complex64::new(0.0, TAU * 1e7);
    let beside = |z: Complex64, y: Complex64| (z.inv() + y).inv();
    let cases = [
        (
            "C1 a 0 1n Rser=2 Lser=10n Rpar=50 Cpar=0.1n m=2",
            beside(2.0 + s * 1e-8 + (s * 1e-9).inv(), 0.02 + s * 1e-10) / 2.0,
        ),
        ("L1 a 0 1u Rser=2 Rpar=500 Cpar=10p", beside(2.0 + s * 1e-6, 0.002 + s * 1e-11)),
        ("L1 a 0 Flux=1u*tanh(x) m=2", s * 0.5e-6),
        ("L1 a 0 L={1u*(1+v(k))}\nVk k 0 2", s * 3e-6),
        ("L1 a b 1u\nL2 b c 1u\nL3 c 0 1u\nK1 L1 L2 L3 0.5", s * 6e-6),
        ("V1 a 0 0 Rser=3\nC1 a 0 1u Rser=1m m=0", 3.0.into()),
        ("R1 a 0 r='2\\\\\n*3'", 6.0.into()),
    ];
    for (cards, ohms) in cases {
        let table = run(&format!("title\nI1 0 a AC 1\n{cards}\n.ac lin 1 10meg 10meg")).ok().table("ac");
        assert_close(table.complex("v(a)")[0], ohms, 1e-6 * ohms.norm());
    }
}

#[test]
fn makers_models_give_their_capacitance_under_bias() {
    let table = run(include_str!("decks/vendors.cir")).ok().table("ac");
    for (n, farads) in (1..).zip([95e-9, 0.6e-6, 0.6e-6, 0.5e-6, 0.5e-6, 2.2e-6]) {
        assert_close(-table.complex(&format!("i(v{n})"))[0].im / (TAU * 1e3), farads, 1e-5 * farads);
    }
}

#[test]
fn sources_have_their_shapes() {
    let cases = [
        ("pulse(1, 3, 1,  1,  2,  1,  6)", [(1.5, 2.0), (4.0, 2.0), (8.5, 3.0)]),
        ("PULSE 0 1 2", [(2.0, 0.0), (2.5, 1.0), (10.0, 1.0)]),
        ("PULSE(0 1 0 1 1 0 2 2)", [(1.0, 1.0), (3.5, 0.5), (5.0, 0.0)]),
        ("SINSQ(0 4 0 3 3 1)", [(1.0, 1.0), (2.0, 3.0), (6.0, 1.0)]),
        ("SINE(1 2 0.25 1 0 90 1)", [(0.5, 3.0), (3.0, -1.0), (7.0, 3.0)]),
        ("EXP(0 1 1 2 5 1)", [(1.0, 0.0), (3.0, 1.0 - (-1f64).exp()), (7.0, (-2f64).exp() - (-3f64).exp())]),
        ("SFFM(0 1 1 0.5 0.25)", [(1.0, 0.5f64.sin()), (2.0, 0.0), (3.0, -0.5f64.sin())]),
        ("PWL(0 5 1 0 2 1 3 0) r=1 td=1", [(0.5, 5.0), (5.0, 1.0), (8.5, 0.5)]),
        ("PWL (0,0) (1,1) (+2,0)", [(1.0, 1.0), (2.0, 0.5), (9.0, 0.0)]),
        ("PWL(0 0 2 0) REPEAT FOR 2 (1 1 2 0) ENDREPEAT", [(3.0, 1.0), (5.0, 1.0), (7.0, 0.0)]),
        ("PWL REPEAT FOREVER (0 0 1 1 2 0) ENDREPEAT", [(3.0, 1.0), (6.5, 0.5), (9.0, 1.0)]),
    ];
    let cards: Vec<String> = (0..).zip(cases).map(|(n, (shape, _))| format!("V{n} n{n} 0 {shape}")).collect();
    let table = run(&format!("title\n{}\n.tran 0.5 10", cards.join("\n"))).ok().table("tran");
    for (n, (shape, points)) in (0..).zip(cases) {
        for (time, volts) in points {
            let got = table.at(&format!("v(n{n})"), time);
            assert!((got - volts).abs() < 2e-3, "{shape} is {got} at {time}, not {volts}");
        }
    }
}

#[test]
fn initial_conditions_start_a_transient() {
    let deck = "title\nC1 a 0 1 ic=2\nR1 a 0 1\nC2 b 0 1\nR2 b 0 1\n.ic v(b)=3\nL1 0 c 1 ic=4\nR3 c 0 1\n.tran 0.1 1 uic";
    let table = run(deck).ok().table("tran");
    for (signal, start) in [("v(a)", 2.0), ("v(b)", 3.0), ("v(c)", 4.0)] {
        assert_close(table.at(signal, 1.0), start * (-1f64).exp(), 5e-3);
    }
}

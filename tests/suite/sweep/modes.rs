//! Modes against the ladder's own closed form, and against the peaks of a sweep.

use std::f64::consts::PI;

use super::{PAIR, row_at};
use crate::support::{Outcome, assert_close, run};

/// Each mode's frequency, and its Q if it has one.
fn modes(outcome: &Outcome) -> Vec<(f64, Option<f64>)> {
    let summary = outcome.summary();
    let listed = summary["modes"]["modes"].as_array().unwrap().iter();
    listed.map(|mode| (mode["frequency"].as_f64().unwrap(), mode["q"].as_f64())).collect()
}

#[test]
fn a_square_with_no_taps_has_every_mode_of_its_ladder_with_repeats() {
    let outcome = run("square\n.plane pp size=100mm,100mm h=0.2mm er=4 cell=10mm model=lc\n.modes on=pp from=500meg to=1.8g\n").ok();
    let half_turn = |order: f64| (order * PI / 20.0).sin();
    let exact = |m, n| 299_792_458.0 / 2.0 / (PI * 0.01) * half_turn(m).hypot(half_turn(n));
    let orders = [(1.0, 0.0), (0.0, 1.0), (1.0, 1.0), (2.0, 0.0), (0.0, 2.0), (2.0, 1.0), (1.0, 2.0)];
    assert_eq!(modes(&outcome).len(), orders.len());
    for ((hertz, q), (m, n)) in modes(&outcome).into_iter().zip(orders) {
        assert_close(hertz, exact(m, n), 1e-6 * hertz);
        assert_eq!(q, None);
    }
    let shapes = outcome.table("modes.shapes");
    let saddle = |x, y| shapes.real("shape(3)")[row_at(&shapes, x, y)];
    assert_close(saddle(20.0, 90.0) / saddle(0.0, 0.0), (0.2 * PI).cos() * (0.9 * PI).cos(), 1e-3);
}

#[test]
fn q_follows_the_loss_tangent() {
    let deck =
        "loss\n.plane pp size=75mm,20mm h=0.2mm er=4 tand=0.01 cell=5mm\n.modes on=pp from=700meg to=1.3g\n";
    let [(hertz, Some(q))] = modes(&run(deck).ok())[..] else { panic!("one damped mode") };
    assert_close(hertz, 1e9, 5e6);
    assert_close(q, 100.0, 1.0);
}

#[test]
fn a_capacitor_rings_with_the_planes_whether_it_is_in_the_mesh_or_on_a_tap() {
    let search = ".modes on=pp from=100meg to=400meg";
    let in_mesh =
        run(&format!("mesh\n{PAIR}\n.decap c1 on=pp at=20mm,12mm c=100n esr=50m esl=1n\n{search}\n")).ok();
    let on_tap = run(&format!(
        "tap\n{PAIR}
        .tap a 0 on=pp at=20mm,12mm
        C1 a b 100n
        R1 b c 50m
        L1 c 0 1n
        .port far on=pp at=80mm,48mm
        .ac lin 301 165meg 195meg\n{search}\n"
    ))
    .ok();
    let ([(hertz, Some(q))], [(other, Some(other_q))]) = (&modes(&in_mesh)[..], &modes(&on_tap)[..]) else {
        panic!("one mode")
    };
    assert_close(*hertz, *other, 1e-6 * hertz);
    assert_close(*q, *other_q, 1e-4 * q);

    let sweep = on_tap.table("ac");
    let resistances = sweep.real("re(z(far,far))");
    let peak = resistances.iter().copied().fold(0.0, f64::max);
    let upper_half: Vec<_> =
        sweep.axis().into_iter().zip(resistances).filter(|point| point.1 > peak / 2.0).collect();
    let (low, high) = (upper_half[0].0, upper_half[upper_half.len() - 1].0);
    assert_close(*hertz, (low + high) / 2.0, 2e-3 * hertz);
    assert_close(*q, hertz / (high - low), 0.03 * q);
}

#[test]
fn a_mode_names_its_own_cavity_on_a_board_whose_copper_stands_partly_alone() {
    let outcome = run("cavities
        .board pcb size=60mm,10mm cell=5mm fringe=off
        .layer p1
        .dielectric h=0.1mm er=4 tand=0.01
        .layer gnd
        .dielectric h=0.1mm er=4 tand=0.01
        .layer p2
        .endboard
        .copper on=pcb layer=p1 rect=(0 0 50mm 10mm)
        .copper on=pcb layer=p2 rect=(0 0 40mm 10mm)
        .modes on=pcb from=1.3g to=2g\n")
    .ok();
    let listed = &outcome.summary()["modes"]["modes"];
    assert_eq!(modes(&outcome).len(), 2);
    for (mode, (hertz, between)) in [(1.5e9, ["p1", "gnd"]), (1.875e9, ["gnd", "p2"])].into_iter().enumerate()
    {
        assert_close(modes(&outcome)[mode].0, hertz, 0.03 * hertz);
        assert_eq!(listed[mode]["between"], serde_json::json!(between));
    }
}

//! What a stack-up does at DC and in frequency.

use std::f64::consts::TAU;

use super::stack;
use crate::support::{assert_close, run};

const OHMS_A_SQUARE: f64 = 1.0 / (58e6 * 35e-6);

#[test]
fn a_thin_split_holds_two_rails_apart() {
    let board = stack("size=20mm,10mm cell=2mm", 2, "h=0.2mm er=4");
    let deck = format!(
        "{board}.cutout on=pcb layer=p0 rect=(8.3mm 0 8.4mm 10mm)
        .tap a 0 on=pcb at=1mm,5mm\n.tap left 0 on=pcb at=8.2mm,5mm
        .tap b 0 on=pcb at=19mm,5mm\n.tap right 0 on=pcb at=8.5mm,5mm
        Va a 0 3.3\nVb b 0 1.2\n.op\n"
    );
    let table = run(&deck).ok().table("op");
    assert_close(table.value("v(left)"), 3.3, 1e-9);
    assert_close(table.value("v(right)"), 1.2, 1e-9);
}

#[test]
fn two_grounds_share_the_return_current_at_dc() {
    let drop = |length: u32| {
        let board = stack(&format!("size={length}mm,4mm cell=1mm fringe=off"), 3, "h=0.2mm er=4");
        let end = length - 2;
        let deck = format!(
            "{board}.tap a 0 on=pcb at=2mm,2mm between=p1,p0 radius=0.2mm
            .via near on=pcb at=2mm,2mm radius=0.2mm joins=p0,p2
            .via far on=pcb at={end}mm,2mm radius=0.2mm joins=p0,p1,p2
            Ia 0 a 1\n.op\n"
        );
        run(&deck).ok().table("op").value("v(a)")
    };
    assert_close(drop(40) - drop(20), 5.0 * 1.5 * OHMS_A_SQUARE, 1e-4 * OHMS_A_SQUARE);
}

#[test]
fn a_disc_has_kirchhoffs_capacitance() {
    let corners = (0..90).map(|corner| (TAU * f64::from(corner) / 90.0).sin_cos());
    let outline: Vec<_> = corners.map(|(y, x)| format!("{} {}", 0.01 * x, 0.01 * y)).collect();
    let board = stack(&format!("outline=({}) cell=1.5mm", outline.join(" ")), 2, "h=0.5mm er=1");
    let z = run(&format!("{board}.port a on=pcb at=0,0\n.ac lin 1 1meg 1meg\n"))
        .ok()
        .table("ac")
        .complex("z(a,a)");
    let kirchhoff = 8.854e-12 * 0.01 * (TAU / 2.0 * 20.0 + (8.0 * TAU * 20.0).ln() - 1.0);
    assert_close(-1.0 / (TAU * 1e6 * z[0].im * kirchhoff), 1.0, 0.01);
}

#[test]
fn edge_termination_follows_an_outline_and_damps_it() {
    let board =
        stack("outline=(0 0 80mm 0 80mm 30mm 30mm 30mm 30mm 60mm 0 60mm) cell=5mm", 2, "h=0.2mm er=4");
    let peak = |termination: &str| {
        let outcome =
            run(&format!("{board}.port a on=pcb at=80mm,0\n{termination}\n.ac lin 60 500meg 1.5g\n")).ok();
        let highest = outcome.table("ac").complex("z(a,a)").iter().map(|z| z.norm()).fold(0.0, f64::max);
        (highest, outcome.summary())
    };
    let ((bare, _), (damped, summary)) = (peak(""), peak(".det edge on=pcb every=10mm"));
    assert!(damped < bare / 10.0, "{damped} against {bare}");
    assert_eq!(summary["terminations"]["edge"]["parts"], 28);
    assert_close(summary["terminations"]["edge"]["r"].as_f64().unwrap(), 376.73 * 0.2 / 10.0, 1e-3);
}

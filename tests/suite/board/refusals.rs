//! Geometry that cannot be meant is refused, with its line and its place.

use super::stack;
use crate::support::run;

fn refused(cards: &str, phrases: &[&str]) {
    let board = stack("size=20mm,10mm cell=2mm", 3, "h=0.2mm er=4");
    let hole = ".cutout on=pcb layer=p1 circle=(5mm 5mm 2mm)";
    run(&format!("{board}{hole}\n{cards}\n.ac lin 1 1meg 1meg\n")).refused(&[phrases, &[":10"]].concat());
}

#[test]
fn a_tap_on_missing_copper() {
    refused(".port a on=pcb at=5mm,6mm between=p1,p0", &["`p1` has no copper at (5mm, 6mm)"]);
}

#[test]
fn a_cutout_outside_the_board() {
    refused(".cutout on=pcb layer=p0 rect=(20mm 0 25mm 5mm)", &["(20mm, 0mm) lies outside the board"]);
}

#[test]
fn a_via_that_joins_nothing() {
    refused(".via v on=pcb at=5mm,5mm radius=0.2mm joins=p0,p1", &["(5mm, 5mm) joins nothing", "`p1`"]);
    refused(".via v on=pcb at=9mm,5mm radius=0.2mm joins=p0,p0", &["(9mm, 5mm) joins nothing"]);
}

#[test]
fn a_via_wider_than_the_board() {
    refused(".port a on=pcb at=9mm,5mm between=p1,p0 radius=0.15", &["radius", "fit the board"]);
}

#[test]
fn an_outline_that_crosses_itself() {
    let board = stack("outline=(0 0 10mm 10mm 10mm 0 0 10mm)", 2, "h=0.2mm er=4");
    run(&format!("{board}.op\n")).refused(&[":2", "crosses itself at (5mm, 5mm)"]);
}

#[test]
fn a_loss_that_no_dielectric_can_have() {
    run(&format!("{}.op\n", stack("size=20mm,10mm", 2, "h=0.2mm er=4 tand=0.5"))).refused(&["causal", "0.5"]);
}

//! The plane and board cards: what they mean, and what they refuse.

use super::{assert_near, mismatch};
use crate::support::run;

const PAIR: &str = ".plane pp size=40mm,30mm h=0.2mm er=4.3 cell=10mm\n";

const STACK: &str = ".board pcb size=20mm,20mm cell=5mm
.layer top
.dielectric h=0.1mm er=4
.layer sig signal
.dielectric h=0.1mm er=4
.layer mid
.dielectric h=0.1mm er=4
.layer low
.endboard
";

fn impedance(cards: &str) -> Vec<quietplane::theory::Complex64> {
    run(&format!("deck\n{cards}\n.ac dec 1 1meg 1g\n")).ok().table("ac").complex("z(a,a)")
}

#[test]
fn cards_may_come_in_any_order_and_case() {
    let plain = impedance(&format!("{PAIR}.port a on=pp at=10mm,10mm"));
    let shuffled =
        ".param x=1cm\n.PORT A AT=({x} 10mm) ON=PP\n.Plane PP cell=10mm ER=4.3 h=200um size=(4cm 3cm)";
    assert!(mismatch(&impedance(shuffled), &plain) < 1e-12);
}

#[test]
fn each_instance_of_a_subcircuit_has_its_own_board() {
    let one = impedance(&format!("{PAIR}.port a on=pp at=0,0"));
    let two = impedance(&format!(
        ".subckt card p\n{PAIR}.tap p 0 on=pp at=0,0\n.ends\nX1 a card\nX2 a card\n.port a a 0"
    ));
    assert_near(2.0 * two[1], one[1], 1e-9);
}

#[test]
fn a_vias_inductance_is_in_series_and_its_capacitance_across() {
    let bare = impedance(&format!("{PAIR}.port a on=pp at=0,0"))[3];
    let via = impedance(&format!("{PAIR}.tap a 0 on=pp at=0,0 l=1n c=2p\n.port a a 0"))[3];
    let s = quietplane::theory::Complex64::new(0.0, std::f64::consts::TAU * 1e9);
    assert_near(via, ((bare + s * 1e-9).inv() + s * 2e-12).inv(), 1e-9);
}

#[test]
fn the_cell_follows_the_fastest_frequency_or_edge() {
    let cell = |cards: &str| {
        let deck = format!("deck\n.plane pp size=100mm,100mm h=1mm er=4\n.port a on=pp at=0,0\n{cards}\n");
        run(&deck).ok().summary()["grids"]["pp"]["cell"].as_f64().unwrap()
    };
    let swept = cell(".ac lin 1 2.5g 2.5g");
    assert!(swept <= 6e-3, "a tenth of the wavelength is 6 mm, not {swept}");
    assert_eq!(cell("I1 a 0 PWL(0 0 200p 1)\n.tran 10p 20p"), swept);
    assert!(cell("I1 a 0 PWL(0 0 100p 1)\n.tran 10p 20p\n.ac lin 1 2.5g 2.5g") < 0.6 * swept);
    run(&format!("deck\n{PAIR}.port a on=pp at=0,0\n.ac lin 1 5g 5g\n")).ok().says(&["wavelength"]);
}

#[test]
fn faults_are_named_where_they_stand() {
    let faults: &[(&str, &[&str])] = &[
        (".port a on=pq at=0,0", &["no board called `pq`", "pp"]),
        (".port a on=pp at=50mm,0", &["outside"]),
        (".port a on=pcb at=1mm,1mm", &["needs `between=`", "top, mid, low"]),
        (".port a on=pcb at=1mm,1mm between=top,mud", &["no layer called `mud`", "mid"]),
        (".port a on=pcb at=1mm,1mm between=top,top", &["itself"]),
        (".port a x y on=pp at=0,0", &["not both"]),
        (".port gnd on=pp at=0,0", &["one node"]),
        (".tap a on=pp at=0,0", &["minus node"]),
        (".tap a 0 on=pp at=0,0 radius=0", &["above zero"]),
        (".det d on=pp every=5mm fmax=1g", &["cannot both"]),
        (".plane pp size=1mm,1mm h=1mm er=4", &["already a board called `pp`"]),
        (".plane size=1mm,1mm h=1mm er=4", &["needs a name"]),
        (".layer loose", &["outside a board"]),
        (".board open size=1mm,1mm", &["never ends"]),
        (".cutout on=pcb layer=mid", &["needs one of `rect=`"]),
        (".cutout on=pcb layer=mid circle=(1mm 1mm)", &["circle=(X Y R)"]),
        (".copper on=pcb layer=mid poly=(0 0 1mm 0 1mm)", &["5 numbers"]),
        (".trace t a b on=pcb ref=sig z0=50 path=(1mm 1mm sig 5mm 1mm sig)", &["signal layer"]),
        (".trace t a b on=pcb ref=top z0=50 path=(1mm 1mm mid 5mm 1mm mid)", &["`mid` is a plane"]),
        (".trace t a b on=pcb ref=top z0=50 path=(1mm 1mm sig 1mm 1mm sig)", &["no length"]),
        (".trace t a b on=pcb ref=top z0=50 path=(1mm 1mm sig 5mm 1mm)", &["each with its layer"]),
        (".trace t a b on=pcb ref=top width=1 path=(1mm 1mm sig 5mm 1mm sig)", &["check the unit"]),
        (".trace t a b on=pcb ref=top z0=50 path=(1mm 1mm sig 25mm 1mm sig)", &["outside"]),
    ];
    for (card, phrases) in faults {
        run(&format!("deck\n{card}\n{PAIR}{STACK}.op\n")).refused(&[*phrases, &[":2"]].concat());
    }
}

#[test]
fn a_stack_up_alternates_layers_and_dielectrics() {
    let slab = ".dielectric h=1mm er=4\n";
    for (layers, phrase) in [
        (format!(".layer a\n.layer b\n{slab}.layer c\n"), "touches"),
        (format!("{slab}.layer a\n{slab}.layer b\n"), "no layer above"),
        (format!(".layer a\n{slab}.layer b\n{slab}"), "no layer under"),
        (format!(".layer a\n{slab}.layer a\n"), "already a layer"),
    ] {
        run(&format!("deck\n.board pcb size=1cm,1cm\n{layers}.endboard\n.op\n")).refused(&[phrase]);
    }
}

#[test]
fn a_faulty_board_is_blamed_once() {
    let outcome = run("deck
        .plane pp size=40mm,30mm h=0.2mm er=4.3 tnad=0.02
        .port a on=pp at=0,0
        .det d on=pp
        .ac lin 1 1g 1g
        .print ac v(a) z(a,a)");
    outcome.refused(&["tnad", "tand"]);
    assert_eq!(outcome.stderr.matches("deck.cir:").count(), 1, "{}", outcome.stderr);
}

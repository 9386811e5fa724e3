//! The imported model against typed decks and closed forms.

use std::f64::consts::TAU;

use super::{CELL, Import, SENSOR, changed, impedance, with, without_power_plane, worst_decibels, zone};
use crate::support::{Sandbox, assert_close};

const TYPED: &str = include_str!("../../../netlists/kicad/sensor_typed.cir");
const EPSILON_0: f64 = 8.854_187_8e-12;

/// Of the planes alone, at 1 MHz.
fn bare_capacitance(import: &Import) -> f64 {
    let deck = import.deck();
    let bare =
        deck.lines().filter(|line| ![".decap", ".site", "Lreg"].iter().any(|card| line.starts_with(card)));
    let ohms = impedance(&import.sandbox, &bare.collect::<Vec<_>>().join("\n"))[20];
    ohms.inv().im / (TAU * 1e6)
}

#[test]
fn the_board_imported_is_the_board_typed_in() {
    let difference = worst_decibels(&Import::of(SENSOR, &[]).impedance(), &impedance(&Sandbox::new(), TYPED));
    assert!(difference < 0.5, "{difference} dB");
}

#[test]
fn at_low_frequency_the_rail_is_the_sum_of_its_capacitors() {
    let import = Import::of(SENSOR, &[]);
    let unregulated = changed(&import.deck(), "rreg=10m", "rreg=1meg");
    let ohms = impedance(&import.sandbox, &unregulated)[0];
    assert_close(-1.0 / (TAU * 1e4 * ohms.im), 14.9e-6, 0.002 * 14.9e-6);
}

#[test]
fn a_part_meets_the_planes_at_the_via_that_crosses_them() {
    let import = Import::of(SENSOR, &[]);
    for (name, via) in [("C1", "14mm,14mm"), ("C2", "84mm,40mm"), ("C3", "70mm,30mm"), ("C4", "50mm,45mm")] {
        let card = import.card(&format!(".decap {name} "));
        assert!(card.contains(&format!("at={via} radius=0.15mm between=In2.Cu,In1.Cu")), "{card}");
    }
}

#[test]
fn a_ground_pour_that_faces_the_rail_adds_its_capacitance_and_one_behind_ground_does_not() {
    let plain = bare_capacitance(&Import::of(SENSOR, &[]));
    let poured = |layer| {
        let via = "(via (at 130 70) (size 0.6) (drill 0.3) (layers F.Cu B.Cu) (net 1))";
        Import::of(with(SENSOR, &(zone(1, layer, [110.0, 55.0, 140.0, 80.0]) + via)), &[])
    };
    assert!(!poured("F.Cu").geometry().contains("layer=F.Cu"));
    // Permittivity is stated at 1 GHz, and is higher at 1 MHz by the same share in both dielectrics.
    let (core, prepreg) = (4.5 * 98e-3 * 58e-3 / 1.04e-3, 4.2 * 30e-3 * 25e-3 / 0.2e-3);
    assert_close(plain / (EPSILON_0 * core), 1.12, 0.05);
    assert_close(bare_capacitance(&poured("B.Cu")) / plain, 1.0 + prepreg / core, 0.03);
}

#[test]
fn another_nets_plane_between_the_two_is_gridded_and_tied_by_its_capacitors() {
    let moved = changed(SENSOR, "(layer \"In2.Cu\") (fill", "(layer \"B.Cu\") (fill");
    let moved = changed(&moved, "(filled_polygon (layer \"In2.Cu\")", "(filled_polygon (layer \"B.Cu\")");
    let between = with(&moved, &zone(3, "In2.Cu", [101.0, 51.0, 199.0, 109.0]));
    let capacitor = "(footprint C_0603 (layer F.Cu) (at 130 60) (property Reference C9) (property Value 10u)
        (pad 1 smd rect (at -0.75 0) (size 0.9 0.9) (layers F.Cu) (net 3))
        (pad 2 smd rect (at 0.75 0) (size 0.9 0.9) (layers F.Cu) (net 1)))
        (via (at 129.25 60) (size 0.6) (drill 0.3) (layers F.Cu B.Cu) (net 3))
        (via (at 130.75 60) (size 0.6) (drill 0.3) (layers F.Cu B.Cu) (net 1))";
    let floating = bare_capacitance(&Import::of(&between, &[]));
    let tied = bare_capacitance(&Import::of(with(&between, capacitor), &[]));
    // Tied, the rail sees the thin dielectric alone; floating, both in series.
    let (core, prepreg) = (1.04 / 4.5, 0.2 / 4.2);
    assert_close(tied / floating, (core + prepreg) / prepreg, 0.35);
}

#[test]
fn a_capacitor_on_the_chips_own_track_is_nearer_than_the_planes() {
    let beside =
        "(footprint C_0402 (layer F.Cu) (at 178.5 68.3 90) (property Reference C6) (property Value 100n)
        (pad 1 smd rect (at -0.5 0 90) (size 0.56 0.62) (layers F.Cu) (net 2))
        (pad 2 smd rect (at 0.5 0 90) (size 0.56 0.62) (layers F.Cu) (net 1)))
        (segment (start 178.5 68.8) (end 178.5 70) (width 0.5) (layer F.Cu) (net 2))
        (via (at 178.5 67.8) (size 0.6) (drill 0.3) (layers F.Cu B.Cu) (net 1))";
    let import = Import::of(with(SENSOR, beside), &[]);
    assert!(!import.card(".decap C6 ").contains("on="));
    // At 100 MHz. The planes are beyond the chip's via: 1.04 mm of it has about 1 nH.
    let henries = |import: &Import| import.impedance()[40].im / (TAU * 1e8);
    let (near, far) = (henries(&import), henries(&Import::of(SENSOR, &[])));
    assert!(near < far - 1e-9 && near > 0.8e-9, "{near} and {far}");
}

#[test]
fn a_rail_of_tracks_alone_has_their_resistance_and_inductance() {
    // From the regulator's via to the chip's, and a branch that ends on the side of that.
    let tracks = "(segment (start 110 90) (end 110 70) (width 0.5) (layer F.Cu) (net 2))
        (arc (start 110 70) (mid 112.9289 62.9289) (end 120 60) (width 0.5) (layer F.Cu) (net 2))
        (segment (start 120 60) (end 190 60) (width 0.5) (layer F.Cu) (net 2))
        (segment (start 180 60.1) (end 180 70) (width 0.5) (layer F.Cu) (net 2))";
    let import = Import::of(with(&without_power_plane(), tracks), &[]);
    import.outcome.says(&["has no plane", "C1's pad at 115.00, 96.00 mm does not reach"]);
    let millimetres = 20.0 + TAU * 10.0 / 4.0 + 60.0 + 10.0 + 4.0 * 1.5;
    let ohms = import.impedance()[20];
    assert_close(ohms.re, 10e-3 + millimetres / (58e3 * 0.5 * 0.035), 3e-3);
    assert_close(ohms.im / (TAU * 1e6), 100e-9 + millimetres * 0.2606e-9, 0.6e-9);
}

#[test]
fn the_commented_target_and_load_step_run_and_the_board_can_be_pruned() {
    let import = Import::of(SENSOR, &[]);
    let deck = changed(&import.deck(), ".ac dec 40", ".ac dec 5");
    let step = changed(&changed(&deck, "*Iload", "Iload"), "*.tran 50p 20n\n*", ".tran 50p 5n\n");
    let table = import.sandbox.run(&step, &["--set", CELL]).ok().table("tran");
    let volts = table.real(&table.header[1]);
    assert_close(volts[0], 3.3, 1e-6);
    // 0.25 A/ns in the 2 nH to 3 nH between the chip and its capacitors, with the planes' ringing on top.
    let droop = 3.3 - volts.iter().copied().fold(f64::INFINITY, f64::min);
    assert!((0.5..1.3).contains(&droop), "{droop}");

    let target =
        changed(&deck, "*.target U1 vdd={vrail} ripple=0.05 step=0.5 to=100meg", ".target U1 z=1 to=1meg");
    let command = ["optimize", "deck.cir", "--prune", "--no-plots", "--set", CELL, "--out", "pruned"];
    let pruned = import.sandbox.write("deck.cir", target).quietplane(&command).ok().file("optimized.cir");
    assert!(pruned.lines().filter(|line| line.starts_with(".decap")).count() <= 1, "{pruned}");
}

#[test]
fn the_noise_study_is_of_the_imported_board_and_more_outputs_make_more_noise() {
    const RAIL: &str = include_str!("../../../netlists/kicad/sensor.inc");
    let import = Import::of(SENSOR, &[]);
    let included = format!("t\n{RAIL}.ac dec 40 10k 1g\n");
    assert!(worst_decibels(&import.impedance(), &impedance(&Sandbox::new(), &included)) < 0.01);

    let study = changed(include_str!("../../../netlists/kicad/ssn.cir"), ".tran 50p 60n", ".tran 50p 20n");
    let outcome = Sandbox::new().write("sensor.inc", RAIL).run(&study, &["--set", CELL]).ok();
    let glitches = outcome.measures("glitch");
    assert!(glitches.len() == 3 && glitches[0] > 0.02 && glitches.is_sorted(), "{glitches:?}");
}

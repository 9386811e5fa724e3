//! What is taken from the file.

use super::{Import, SENSOR, changed, with, worst_decibels};
use crate::support::{Sandbox, assert_close};

const RAIL: [&str; 4] = ["--power", "+3V3", "--ground", "GND"];

#[test]
fn the_summary_counts_fitted_capacitors_and_names_what_was_guessed() {
    let said = Import::of(SENSOR, &[]).outcome.ok().stdout;
    for phrase in ["capacitors: 4, 14.9 µF", "ports: U1\n", "U2 feeds the rail", "not fitted: C5", "5684 mm²"]
    {
        assert!(said.contains(phrase), "`{phrase}` is not in:\n{said}");
    }
}

#[test]
fn a_picture_of_the_board_is_drawn() {
    let sandbox = Sandbox::new();
    let command = [&["import", "pcb.kicad_pcb", "--cell", "10mm"], &RAIL[..]].concat();
    sandbox.write("pcb.kicad_pcb", SENSOR).quietplane(&command).ok();
    let mut files = std::fs::read_dir(sandbox.path("pcb.out")).unwrap();
    assert!(files.any(|file| file.unwrap().path().extension().is_some_and(|ending| ending == "png")));
}

#[test]
fn each_versions_spelling_and_any_encoding_give_the_same_deck() {
    let plain = Import::of(SENSOR, &[]);
    let version_6 = changed(SENSOR, "(property \"Reference\"", "(fp_text reference");
    let version_6 =
        changed(&changed(&version_6, "(property \"Value\"", "(fp_text value"), "smd rect", "smd rect locked");
    let version_9 = changed(&changed(SENSOR, "(31 \"B.Cu\"", "(2 \"B.Cu\""), " (", "\n\t\t(");
    let utf16 = "\u{feff}".encode_utf16().chain(SENSOR.encode_utf16()).flat_map(u16::to_le_bytes).collect();
    for board in
        [version_6.into_bytes(), version_9.into_bytes(), SENSOR.replace('\n', "\r\n").into_bytes(), utf16]
    {
        let import = Import::of(board, &[]);
        assert_eq!((import.deck(), import.geometry()), (plain.deck(), plain.geometry()));
    }
}

#[test]
fn a_capacitor_can_be_marked_unfitted_in_its_value_or_a_field() {
    for marked in [
        "\"100n DNP\"",
        "\"NC\"",
        "\"100n\") (property \"dnp\" \"\"",
        "\"100n\") (property \"Config\" \"DNF\"",
    ] {
        let import = Import::of(changed(SENSOR, "\"100n\"", marked), &[]);
        assert!(import.deck().contains("not fitted: C2 C5"), "{marked}");
    }
}

#[test]
fn sublayers_of_a_dielectric_are_kept() {
    let two = "(thickness 0.5 locked) (epsilon_r 3) (loss_tangent 0.01) addsublayer (thickness 0.54)";
    let deck = Import::of(changed(SENSOR, "(thickness 1.04)", two), &[]).deck();
    assert!(
        deck.contains(".dielectric h=0.5mm er=3 tand=0.01\n.dielectric h=0.54mm er=4.5 tand=0.02\n"),
        "{deck}"
    );
}

#[test]
fn a_hole_in_the_board_is_cut_from_the_planes() {
    let hole =
        "(footprint Hole (layer F.Cu) (at 130 70) (fp_circle (center 0 0) (end 10 0) (layer Edge.Cuts)))";
    let import = Import::of(with(SENSOR, hole), &[]);
    let planes = import.card("* planes");
    let area: f64 = planes.split(['(', ' ']).find_map(|word| word.parse().ok()).unwrap();
    assert_close(area, 98.0 * 58.0 - 314.2, 3.0);
    assert_eq!(import.geometry().matches(".cutout").count(), 2);
}

#[test]
fn a_part_number_or_a_value_takes_a_vendors_model() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "maker.lib",
        ".subckt big a b\nC1 a b 47u Rser=1m\n.ends\n.subckt small a b\nC1 a b 1u Rser=1m\n.ends\n",
    );
    let board = changed(SENSOR, "\"10uF\"", "\"see MPN\") (property \"MPN\" \"XY-476\"");
    let models = ["--model", "xy-476=maker.lib:big", "--model", "0.1uF@0402=maker.lib:small"];
    let import = Import::within(sandbox, board, &[RAIL, models].concat());
    let ohms = super::impedance(&import.sandbox, &changed(&import.deck(), "rreg=10m", "rreg=1meg"))[0];
    assert_close(-1.0 / (std::f64::consts::TAU * 1e4 * ohms.im), 47e-6 + 2e-6 + 4.7e-6, 0.1e-6);
}

#[test]
fn the_source_can_be_named_and_the_regulator_is_then_a_load() {
    let import = Import::of(SENSOR, &["--source", "u1"]);
    import.card("* The regulator, at U1");
    import.card(".port U2 ");
}

#[test]
fn text_from_the_board_cannot_become_a_card() {
    let board = changed(SENSOR, "\"MCU\"", "\"x\\n.include evil\n.end \\\"{(\\\\\"");
    let import = Import::of(changed(&changed(&board, "\"C2\"", "\"C?\""), "\"C3\"", "\"C?\""), &[]);
    import.card(".include");
    assert!(worst_decibels(&import.impedance(), &Import::of(SENSOR, &[]).impedance()) < 1e-3);
}

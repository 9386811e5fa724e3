//! Boards that cannot be imported, or not in full.

use super::{Import, SENSOR, changed, with, without_power_plane};
use crate::support::Sandbox;

#[test]
fn an_unknown_net_gets_the_nearest_names() {
    let import = Import::within(Sandbox::new(), SENSOR, &["--power", "3v3", "--ground", "GND"]);
    import.outcome.refused(&["no net `3v3`", "nearest names are `+3V3`"]);
}

#[test]
fn an_unfilled_zone_is_refused_with_the_way_to_fill_it() {
    let board = with(&without_power_plane(), "(zone (net 2) (layer In2.Cu) (fill (thermal_gap 0.5)))");
    let line = format!("pcb.kicad_pcb:{}:", board.lines().count());
    Import::of(board, &[]).outcome.refused(&[&line, "+3V3 is not filled", "Fill All Zones"]);
}

#[test]
fn a_missing_stackup_is_guessed_with_a_warning() {
    let import = Import::of(changed(SENSOR, "(stackup", "(other"), &[]);
    import.outcome.says(&["no stack-up", "Physical Stackup"]);
    assert_eq!(import.deck().matches(".dielectric h=0.4867mm er=4.5").count(), 3);
}

#[test]
fn a_capacitor_that_cannot_be_read_or_reached_is_left_out_with_a_warning() {
    for (board, phrases) in [
        (changed(SENSOR, "\"10uF\"", "\"106\""), ["C1 is left out", "`106`", "--model C1="]),
        (
            changed(SENSOR, "(via (at 114 96)", "(via (at 105 96)"),
            ["C1's pad at 115.00, 96.00", "+3V3", "route it"],
        ),
    ] {
        let import = Import::of(board, &[]);
        import.outcome.says(&phrases);
        import.card("* capacitors: 3, 4.9 µF");
    }
}

#[test]
fn a_rail_without_a_load_is_seen_from_its_source() {
    let import = Import::of(changed(SENSOR, "(at 176 71.905) (attr smd", "(at 176 71.905) (attr dnp"), &[]);
    import.outcome.says(&["the one port is at U2"]);
    import.card(".port U2 ");
}

#[test]
fn a_lone_hole_is_not_taken_for_the_board() {
    let hole = "(gr_circle (center 130 70) (end 132 70) (layer Edge.Cuts))";
    let board = with(&changed(SENSOR, "(layer \"Edge.Cuts\")", "(layer Margin)"), hole);
    Import::of(board, &[]).outcome.refused(&["cuts off much of a plane", "Edge.Cuts"]);
}

#[test]
fn options_that_name_nothing_are_refused() {
    Import::of(SENSOR, &["--source", "U9"]).outcome.refused(&["no part `U9`", "such as U2"]);
    Import::of(SENSOR, &["--model", "22n=pcb.kicad_pcb:x"]).outcome.refused(&["22n stands for no capacitor"]);
    assert_eq!(Import::of(SENSOR, &["--model", "100n=maker.lib"]).outcome.status, 2);
}

#[test]
fn damaged_files_are_refused_with_their_line() {
    let line_of = |text: &str| format!(":{}:", SENSOR[..SENSOR.find(text).unwrap()].lines().count());
    for (board, phrases) in [
        (changed(SENSOR, "(at 116 96)", "(at 116,5 96)"), [line_of("(at 116 96)"), "`116,5`".into()]),
        (changed(SENSOR, "(at 116 96)", "(at NaN 96)"), [line_of("(at 116 96)"), "`NaN`".into()]),
        (SENSOR[..SENSOR.find("(at 116 96)").unwrap()].into(), [line_of("(at 116 96)"), "file ends".into()]),
        (changed(SENSOR, "20240108", "20171130"), [":1:".into(), "KiCad 5".into()]),
        (format!("(kicad_pcb {}", "(a".repeat(100_000)), [":1:".into(), "more than 64 deep".into()]),
        ("(kicad_sch (version 1))".into(), ["not a KiCad board".into(), ".kicad_pcb file".into()]),
        (changed(SENSOR, "(end 197 50)", "(end 190 50)"), ["ends in the open".into(), "Edge.Cuts".into()]),
    ] {
        Import::of(board, &[]).outcome.refused(&phrases.each_ref().map(String::as_str));
    }
}

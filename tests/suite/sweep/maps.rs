//! Each map against a port or a probe put on the spot, or against a closed form.

use super::{PAIR, SLOTTED, row_at};
use crate::support::{assert_close, largest, run};

/// A regulator, a capacitor on a tap and one in the mesh, and two ports.
const LOADS: &str = ".tap vrm 0 on=pp at=0,24mm
    Vreg reg 0 1 AC 0.5
    Rreg reg mid 5m
    Lreg mid vrm 2n
    .tap cap 0 on=pp at=60mm,8mm radius=0.2mm
    Ctap cap 0 1n
    .decap c1 on=pp at=40mm,40mm c=100n esr=20m esl=500p
    .port a on=pp at=20mm,12mm";

#[test]
fn impedance_maps_read_what_a_port_on_the_spot_would() {
    for hertz in ["10", "700meg"] {
        let maps = run(&format!(
            "maps\n{PAIR}\n{LOADS}
            .map self on=pp freq={hertz}
            .map transfer on=pp freq={hertz} source=a
            .map transfer on=pp freq={hertz} name=sources\n"
        ))
        .ok();
        let ports =
            run(&format!("ports\n{PAIR}\n{LOADS}\n.port b on=pp at=64mm,32mm\n.ac lin 1 {hertz} {hertz}\n"))
                .ok();
        for (map, column, signal) in
            [("map_self", "z", "z(b,b)"), ("map_transfer", "z", "z(b,a)"), ("map_sources", "v", "v(b)")]
        {
            let (map, wanted) = (maps.table(map), ports.table("ac").complex(signal)[0]);
            assert_eq!(map.rows.len(), 21 * 13);
            assert_close(map.complex(column)[row_at(&map, 64.0, 32.0)], wanted, 1e-8 * wanted.norm());
        }
    }
}

#[test]
fn self_impedance_spans_two_cavities_and_sees_another_board() {
    let circuit =
        format!("{SLOTTED}\n{PAIR}\n.tap x 0 on=pp at=8mm,8mm\n.tap x 0 on=pcb at=5mm,5mm between=p1,gnd");
    let map =
        run(&format!("map\n{circuit}\n.map self on=pcb between=p1,p2 freq=1g\n")).ok().table("map_self");
    let port =
        run(&format!("port\n{circuit}\n.port a on=pcb at=30mm,10mm between=p1,p2\n.ac lin 1 1g 1g\n")).ok();
    let wanted = port.table("ac").complex("z(a,a)")[0];
    assert_close(map.complex("z")[row_at(&map, 30.0, 10.0)], wanted, 1e-8 * wanted.norm());
}

#[test]
fn worst_coupling_is_the_peak_of_a_sweep() {
    let outcome = run(&format!(
        "coupling\n{PAIR}\n{LOADS}
        .port b on=pp at=64mm,32mm
        .ac dec 60 200meg 2g
        .map coupling on=pp source=a from=200meg to=2g dec=60\n"
    ))
    .ok();
    let (map, sweep) = (outcome.table("map_coupling"), outcome.table("ac"));
    let transfers = sweep.complex("z(b,a)").into_iter().map(|ohms| ohms.norm()).zip(sweep.axis());
    let (ohms, hertz) = transfers.max_by(|a, b| a.0.total_cmp(&b.0)).unwrap();
    assert_close(map.real("mag(z)")[row_at(&map, 64.0, 32.0)], ohms, 1e-3 * ohms);
    assert_close(map.real("frequency")[row_at(&map, 64.0, 32.0)], hertz, 1e-9 * hertz);
}

#[test]
fn the_best_spot_on_lees_board_is_as_quiet_as_his() {
    let outcome = run(&format!(
        "placement\n{SLOTTED}
        .port noisy on=pcb at=20mm,20mm between=p2,gnd radius=0.15mm
        .map coupling on=pcb between=p1,gnd source=noisy from=2g to=5.5g dec=150 noise=0.1 step=0.1 spots=3\n"
    ))
    .ok();
    let (map, summary) = (outcome.table("map_coupling"), &outcome.summary()["maps"]["map_coupling"]);
    let [first, his] = [(35.0, 20.0), (30.0, 30.0)].map(|(x, y)| row_at(&map, x, y));
    let (ohms, best) = (map.real("mag(z)"), summary["best"].as_array().unwrap());
    assert!(ohms[his] < ohms[first] / 3.0);
    assert!(best.len() == 3 && best[0]["value"].as_f64().unwrap() <= ohms[his]);
    assert_eq!([first, his].map(|row| map.real("keep_out")[row]), [1.0, 0.0]);
}

#[test]
fn a_large_part_stays_on_the_board_and_hears_its_worst_pin() {
    let card = ".map coupling on=pp source=a from=800meg to=1.1g dec=50 spots=1";
    let outcome = run(&format!("size\n{PAIR}\n.port a on=pp at=0,0\n{card} size=16mm\n")).ok();
    let (map, best) = (outcome.table("map_coupling"), &outcome.summary()["maps"]["map_coupling"]["best"][0]);
    let [x, y, ohms] = ["x", "y", "value"].map(|key| best[key].as_f64().unwrap());
    let under: Vec<_> =
        map.rows.iter().filter(|row| (row[0] - x).abs().max((row[1] - y).abs()) < 8.1e-3).collect();
    assert_eq!(under.len(), 25);
    assert_eq!(largest(under.iter().map(|row| row[2])), ohms);
    // The one mode of this band has its null across the middle.
    assert_close(x, 0.04, 1e-9);
}

#[test]
fn drop_and_current_along_a_strip_follow_ohms_law() {
    let outcome = run("strip
        .board pcb size=100mm,10mm cell=2.5mm fringe=off
        .layer vdd t=20um sigma=50meg
        .dielectric h=0.2mm er=4
        .layer gnd t=40um sigma=50meg
        .endboard
        .tap in 0 on=pcb at=0,5mm
        .tap out 0 on=pcb at=100mm,5mm
        Vreg in 0 -2
        Iload 0 out 3
        .op
        .map drop on=pcb
        .map current on=pcb\n")
    .ok();
    let (drop, current) = (outcome.table("map_drop"), outcome.table("map_current"));
    let at = |column, x, y| drop.real(column)[row_at(&drop, x, y)];
    assert_close(at("drop", 70.0, 0.0) - at("drop", 30.0, 10.0), 3.0 * 4.0 * 1.5e-3, 1e-7);
    assert_close(at("drop", 0.0, 5.0), 0.0, 1e-12);
    assert_close(at("v", 100.0, 5.0), outcome.table("op").value("v(out)"), 1e-9);
    for (layer, thickness) in [("j(vdd)", 20e-6), ("j(gnd)", 40e-6)] {
        let wanted = 3.0 / (10e-3 * thickness);
        assert_close(current.real(layer)[row_at(&current, 50.0, 2.5)], wanted, 1e-6 * wanted);
    }
}

#[test]
fn a_plane_that_nothing_holds_has_no_voltage_of_its_own() {
    let deck = format!(
        "floating\n{SLOTTED}
        .tap a 0 on=pcb at=5mm,5mm between=p2,gnd
        Va a 0 1
        .map drop on=pcb between=p2,gnd name=held
        .map drop on=pcb between=p1,gnd name=free\n"
    );
    let outcome = run(&deck).ok();
    assert!(outcome.table("map_held").real("v").iter().all(|volts| (volts - 1.0).abs() < 1e-9));
    assert!(outcome.table("map_free").real_with_gaps("v").iter().all(|volts| volts.is_nan()));
}

#[test]
fn peak_noise_and_frames_follow_a_probe() {
    let outcome = run(&format!(
        "bounce\n{PAIR}
        .tap a 0 on=pp at=20mm,12mm
        .tap b 0 on=pp at=64mm,32mm
        I1 a 0 PWL(0 0 300p 1 600p 0)
        .tran 10p 2n
        .map peak on=pp
        .map peak on=pp to=100p name=early
        .map bounce on=pp frames=4\n"
    ))
    .ok();
    let (waves, peak, frames) =
        (outcome.table("tran"), outcome.table("map_peak"), outcome.table("map_bounce"));
    let (row, lowest) = (row_at(&peak, 64.0, 32.0), waves.real("v(b)").into_iter().fold(0.0, f64::min));
    assert_close(peak.real("lowest")[row], lowest, -0.02 * lowest);
    assert_close(peak.real("peak")[row], -lowest, -0.02 * lowest);
    assert!(outcome.table("map_early").real("peak")[row] < 1e-6);
    assert_eq!(frames.header.len(), 2 + 4);
    for column in &frames.header[2..] {
        let time: f64 = column.trim_start_matches("v(").trim_end_matches(')').parse().unwrap();
        assert_close(frames.real(column)[row], waves.at("v(b)", time), -0.02 * lowest);
    }
}

#[test]
fn maps_see_the_steps_between_rows() {
    for engine in ["auto", "general"] {
        let outcome = run(&format!(
            "coarse rows\n.plane pp size=24mm,16mm h=0.2mm er=4 cell=4mm
            .tap a 0 on=pp at=4mm,4mm
            .tap b 0 on=pp at=20mm,12mm
            I1 a 0 PWL(0 0 300p 1 600p -1 900p 0)
            .options engine={engine}
            .tran 1n 2n
            .meas tran lowest MIN v(b)
            .map peak on=pp
            .map bounce on=pp frames=8\n"
        ))
        .ok();
        let (peak, lowest) = (outcome.table("map_peak"), outcome.measure("lowest"));
        assert!(outcome.table("tran").real("v(b)").iter().all(|&row| row > 0.5 * lowest));
        assert_close(peak.real("lowest")[row_at(&peak, 20.0, 12.0)], lowest, -0.01 * lowest);
        assert_eq!(outcome.table("map_bounce").header.len(), 2 + 8);
    }
}

//! Grids and traces, held to the closed forms.

use std::f64::consts::{PI, TAU};

use quietplane::theory::{Aperture, Cavity, Complex64, PlanePair, Trace, Via, radial};

use super::{assert_near, mismatch};
use crate::support::run;

const LIGHT: f64 = 299_792_458.0;

fn via(x: f64, y: f64) -> Via {
    Via::new([x * 1e-3, y * 1e-3], 0.15e-3)
}

#[test]
fn every_model_of_a_pair_is_the_modal_sum() {
    let cavity = Cavity::new([0.05, 0.03], &[via(7.3, 11.1), via(44.0, 20.5)]);
    let pair = PlanePair::new(0.2e-3, 4.3).with_loss_tangent(0.02).with_conductivity(58e6);
    for (model, hertz, pair) in [
        ("model=tline", 0.7e9, PlanePair::new(0.2e-3, 4.3)),
        ("model=lc tand=0.02 t=35um", 1e9, pair),
        ("model=cavity tand=0.02 t=35um", 1e9, pair),
    ] {
        let table = run(&format!(
            "pair
            .plane pp size=50mm,30mm h=0.2mm er=4.3 cell=1.25mm {model}
            .port a on=pp at=7.3mm,11.1mm radius=0.15mm
            .port b on=pp at=44mm,20.5mm radius=0.15mm
            .ac lin 1 {hertz} {hertz}"
        ))
        .ok()
        .table("ac");
        let z = cavity.impedances(pair.at(hertz));
        assert_near(table.complex("z(a,a)")[0], z[0], 0.01);
        assert_near(table.complex("z(a,b)")[0], z[1], 0.01);
    }
}

#[test]
fn before_its_echo_a_ramp_spreads_as_a_radial_wave() {
    let table = run("radial
        .plane pp size=200mm,200mm h=1.5mm er=4.1 cell=2.5mm
        .tap via 0 on=pp at=100mm,100mm radius=0.375mm
        .tap probe 0 on=pp at=124mm,118mm radius=0.375mm
        I1 0 via PWL(0 0 500p 1)
        .tran 10p 1.1n")
    .ok()
    .table("tran");
    let pair = PlanePair::new(1.5e-3, 4.1);
    for (signal, distance) in [("v(via)", 0.375e-3), ("v(probe)", 0.03)] {
        for time in [0.35e-9, 0.45e-9, 0.9e-9] {
            let exact = radial::ramp_response(&pair, distance, 0.5e-9, time);
            assert_near(table.at(signal, time).into(), exact.into(), 0.04);
        }
    }
}

#[test]
fn a_round_hole_couples_as_its_dipoles() {
    let (radius, height, permittivity) = (2e-3, 0.1e-3, 4.3);
    let table = run("hole
        .board pcb size=30mm,24mm cell=0.75mm fringe=off
        .layer upper sigma=1e12
        .dielectric h=0.1mm er=4.3
        .layer shared sigma=1e12
        .dielectric h=0.1mm er=4.3
        .layer lower sigma=1e12
        .endboard
        .cutout on=pcb layer=shared circle=(14mm 11mm 2mm)
        .port source on=pcb at=3mm,3mm between=upper,shared radius=0.15mm
        .port victim on=pcb at=26mm,20mm between=lower,shared radius=0.15mm
        .ac lin 2 100meg 1.6g")
    .ok()
    .table("ac");
    // A hole far wider than the cavities are high joins the outer planes by its area, and turns the
    // shared plane's current aside as an insulating disc does.
    let volume = PI * radius * radius * height;
    let hole = Aperture::new([0.014, 0.011], permittivity * volume / 2.0, [volume; 2]);
    let pair = PlanePair::new(height, permittivity);
    let dipoles =
        hole.transfer_impedances(&pair, [0.03, 0.024], via(3.0, 3.0), via(26.0, 20.0), &table.axis());
    for (grid, dipoles) in table.complex("z(victim,source)").into_iter().zip(dipoles) {
        assert_near(grid, dipoles, 0.15);
    }
}

/// So thin that a trace's ends hardly load the planes, which the closed form leaves out.
const STRIP_BOARD: &str = "strip
    .board pcb size=40mm,30mm cell=1mm fringe=off
    .layer pwr sigma=1e12
    .dielectric h=10um er=4.1
    .layer high t=1um signal
    .dielectric h=20um er=4.1
    .layer low t=1um signal
    .dielectric h=10um er=4.1
    .layer gnd sigma=1e12
    .endboard
    .tap noise 0 on=pcb at=6mm,9mm radius=0.15mm
    Inoise 0 noise AC 1
    Ra a 0 56
    Cb b 0 2p
    .ac lin 1 1.1g 1.1g
    ";

/// A 50 Ω strip line, with the ends of [`STRIP_BOARD`].
fn strip(length: f64) -> Trace {
    let s = Complex64::new(0.0, TAU * 1.1e9);
    Trace::new(50.0.into(), s * 4.1f64.sqrt() / LIGHT, length)
        .with_terminations([(1.0 / 56.0).into(), s * 2e-12])
}

#[test]
fn a_trace_picks_up_kims_noise() {
    let trace = ".trace t a b on=pcb ref=gnd z0=50 path=(10mm 20mm low 15mm 20mm high 35mm 20mm high)";
    let table = run(&format!("{STRIP_BOARD}{trace}")).ok().table("ac");
    let vias = [via(6.0, 9.0), via(10.0, 20.0), via(15.0, 20.0), via(35.0, 20.0)];
    let z = Cavity::new([0.04, 0.03], &vias).impedances(PlanePair::new(40e-6, 4.1).at(1.1e9));
    let noise = strip(0.025)
        .with_impressed([0.25 * z[1], 0.75 * z[3]])
        .with_discontinuity(0.005, -0.5 * z[2], 0.25 * z[10])
        .noise();
    assert_near(table.complex("v(a)")[0], noise[0].total(), 0.03);
    assert_near(table.complex("v(b)")[0], noise[1].total(), 0.03);
}

#[test]
fn a_trace_picks_up_noise_at_the_edge_of_a_plane() {
    let cards = ".trace t a b on=pcb ref=gnd z0=50 path=(10mm 20mm low 26mm 20mm low)
        .copper on=pcb layer=pwr rect=(0 0 25mm 30mm)";
    let table = run(&format!("{STRIP_BOARD}{cards}")).ok().table("ac");
    let vias = [via(6.0, 9.0), via(10.0, 20.0), via(25.0, 20.0)];
    let z = Cavity::new([0.025, 0.03], &vias).impedances(PlanePair::new(40e-6, 4.1).at(1.1e9));
    let edge = strip(0.016).with_impressed([0.25 * z[1], 0.0.into()]).with_discontinuity(
        0.015,
        0.25 * z[2],
        0.0.into(),
    );
    assert_near(table.complex("v(a)")[0], edge.noise()[0].total(), 0.03);
}

#[test]
fn a_broken_return_path_puts_the_planes_impedance_in_the_line() {
    let outcome = run("through
        .board pcb size=40mm,30mm cell=1mm fringe=off
        .layer top signal
        .dielectric h=0.1mm er=4.1
        .layer gnd sigma=1e12
        .dielectric h=2mm er=4.1
        .layer pwr sigma=1e12
        .dielectric h=0.1mm er=4.1
        .layer bottom signal
        .endboard
        .trace t a b on=pcb ref=gnd z0=50 lvia=1n path=(10mm 20mm top 15mm 20mm bottom 35mm 20mm bottom)
        .tap noise 0 on=pcb at=6mm,9mm between=pwr,gnd radius=0.15mm
        Inoise 0 noise AC 1
        Ra a 0 20
        .ac lin 1 1.1g 1.1g")
    .ok();
    let s = Complex64::new(0.0, TAU * 1.1e9);
    let delay = outcome.summary()["traces"]["t"]["delay"].as_f64().unwrap();
    let z = Cavity::new([0.04, 0.03], &[via(6.0, 9.0), via(15.0, 20.0)])
        .impedances(PlanePair::new(2e-3, 4.1).at(1.1e9));
    let line = Trace::new(50.0.into(), s * delay / 0.025, 0.025).with_terminations([0.05.into(), 0.0.into()]);
    let [near, _] = line.with_discontinuity(0.005, -z[1], z[3] + s * 1e-9).noise();
    assert_near(outcome.table("ac").complex("v(a)")[0], near.total(), 0.01);
}

fn matched_line(dielectric: &str, gauge: &str) -> String {
    format!(
        "line
        .board pcb size=110mm,10mm cell=5mm
        .layer top
        .dielectric h=0.2mm er=4 {dielectric}
        .layer middle t=18um signal
        .dielectric h=0.2mm er=4 {dielectric}
        .layer bottom
        .endboard
        .via near on=pcb at=5mm,5mm radius=0.15mm joins=top,bottom
        .via far on=pcb at=105mm,5mm radius=0.15mm joins=top,bottom
        .trace t a b on=pcb ref=bottom {gauge} path=(5mm 5mm middle 105mm 5mm middle)
        V1 s 0 2 AC 2
        R1 s a 50
        R2 b 0 50
        .op
        .ac lin 1 1g 1g"
    )
}

#[test]
fn a_trace_loses_what_its_dielectric_says() {
    let far = run(&matched_line("tand=0.02", "z0=50")).ok().table("ac").complex("v(b)");
    let radians = TAU * 1e9 * 2.0 * 0.1 / LIGHT;
    assert!(mismatch(&far, &[Complex64::new(-0.01 * radians, -radians).exp()]) < 0.004, "{far:?}");
}

#[test]
fn a_trace_of_a_stated_width_has_its_coppers_resistance() {
    let outcome = run(&matched_line("", "width=0.17mm")).ok();
    let ohms = 0.1 / (58e6 * 0.17e-3 * 18e-6);
    assert_near(outcome.table("op").value("v(b)").into(), (100.0 / (100.0 + ohms)).into(), 1e-4);

    // Pozar's formula for a strip line's conductor loss.
    let (z0, w, b, t) = (50.0, 0.17e-3, 0.418e-3, 18e-6_f64);
    let shape = 1.0 + 2.0 * w / (b - t) + (b + t) / (b - t) * ((2.0 * b - t) / t).ln() / PI;
    let surface = (PI * 1e9 * 4e-7 * PI / 58e6).sqrt();
    let nepers = 0.1 * 2.7e-3 * surface * 4.0 * z0 / (30.0 * PI * (b - t)) * shape;
    assert_near((-outcome.table("ac").complex("v(b)")[0].norm().ln()).into(), nepers.into(), 0.1);
}

//! Nonlinear devices against their own laws.

use std::f64::consts::TAU;

use super::{assert_below, worst_error};
use crate::support::{assert_close, run};

const THERMAL_VOLTS: f64 = 0.025_864_925_8;

#[test]
fn a_diode_follows_its_exponential_and_has_its_slope() {
    let outcome =
        run("t\nI1 0 a 1m AC 1\nD1 a 0 d\n.model d d is=1e-12 n=1.5 rs=2\n.op\n.ac lin 1 1k 1k").ok();
    assert_close(outcome.table("op").value("v(a)"), 1.5 * THERMAL_VOLTS * 1e9_f64.ln() + 2e-3, 1e-7);
    assert_close(outcome.table("ac").complex("v(a)")[0].re, 1.5 * THERMAL_VOLTS / 1e-3 + 2.0, 1e-5);
}

#[test]
fn a_zener_passes_its_rated_current_at_its_rated_voltage() {
    let op = run("t\nI1 0 a 5m\nD1 0 a z\n.model z d bv=5.1 ibv=5m\n.op").ok().table("op");
    assert_close(op.value("v(a)"), 5.1, 1e-6);
}

#[test]
fn a_mosfet_follows_the_square_law_in_either_polarity_and_direction() {
    for (kind, sign) in [("nmos", 1.0), ("pmos", -1.0)] {
        for pins in ["d g 0", "0 g d"] {
            let deck = format!(
                "t\nVg g 0 {}\nVd d 0 0\nM1 {pins} 0 m w=10u l=1u\n.model m {kind} vto={sign} kp=100u lambda=0.1\n.dc Vd 0 {} {}\n.print dc i(vd)",
                3.0 * sign,
                4.0 * sign,
                0.5 * sign
            );
            let dc = run(&deck).ok().table("dc");
            for (volts, amps) in dc.axis().into_iter().map(f64::abs).zip(dc.real("i(vd)")) {
                let along = volts.min(2.0);
                assert_close(-sign * amps, 1e-3 * along * (2.0 - 0.5 * along) * (1.0 + 0.1 * volts), 1e-10);
            }
        }
    }
}

#[test]
fn a_long_chain_of_inverters_finds_its_operating_point() {
    let mut deck = String::from(
        "t\nVdd vdd 0 3\nVin n0 0 1.2\n.model n nmos vto=0.7 kp=100u\n.model p pmos vto=-0.7 kp=100u\n.op\n",
    );
    for stage in 0..40 {
        let next = stage + 1;
        deck += &format!("Mn{stage} n{next} n{stage} 0 0 n\nMp{stage} n{next} n{stage} vdd vdd p\n");
    }
    let op = run(&deck).ok().table("op");
    assert_close(op.value("v(n39)"), 3.0, 1e-6);
    assert_close(op.value("v(n40)"), 0.0, 1e-6);
}

#[test]
fn an_exponential_formula_converges_from_far_away() {
    let op = run("t\nV1 s 0 50\nR1 s a 1k\nB1 a 0 I=1e-14*(exp(v(a)/0.025)-1)\n.op").ok().table("op");
    let volts = op.value("v(a)");
    assert_close(1e-14 * (volts / 0.025).exp(), (50.0 - volts) / 1e3, 1e-8);
}

#[test]
fn a_switch_with_hysteresis_makes_a_relaxation_oscillator() {
    let deck = "t\nI1 0 a 1m\nC1 a 0 1n\nS1 a 0 a 0 sw\n.model sw sw vt=2 vh=1 ron=1 roff=1t\n.tran 10n 10u uic\n\
                .meas tran period TRIG v(a) VAL=2 RISE=2 TARG v(a) VAL=2 RISE=3";
    assert_close(run(deck).ok().measure("period"), 2e-6 + 1e-9 * 3.0_f64.ln(), 2e-9);
}

#[test]
fn both_forms_of_a_variable_capacitor_hold_the_same_charge() {
    for law in ["Q=1n*(v(a)+0.5*v(a)*v(a))", "C={1n*(1+v(a))}"] {
        let outcome = run(&format!("t\nI1 0 a 1m\nC1 a 0 {law}\n.tran 50n 4u uic")).ok();
        assert_below(worst_error(&outcome, "v(a)", |time| (1.0 + 2e6 * time).sqrt() - 1.0), 1e-4);
    }
}

#[test]
fn a_bridge_rectifier_charges_a_floating_capacitor_to_the_peak() {
    let deck = "t\nV1 a 0 SIN(0 20 50)\nD1 a p d\nD2 0 p d\nD3 n a d\nD4 n 0 d\nC1 p n 10m\nR1 p n 100k\n\
                .model d d rs=10m\n.tran 1m 100m\n.print tran v(p,n)";
    let volts = run(deck).ok().table("tran").at("v(p,n)", 0.1);
    assert!((18.2..18.7).contains(&volts), "{volts}");
}

#[test]
fn a_junction_has_its_depletion_capacitance_in_a_sweep() {
    let ac = run("t\nV1 a 0 3 AC 1\nD1 0 a d\n.model d d cjo=10p vj=1 m=0.5\n.ac lin 1 1meg 1meg")
        .ok()
        .table("ac");
    assert_close(-ac.complex("i(v1)")[0].im / (TAU * 1e6), 5e-12, 1e-17);
}

#[test]
fn a_nodeset_chooses_the_state_of_a_latch() {
    for (guess, wanted) in [(2.5, 3.0), (0.5, 0.0)] {
        let deck = format!(
            "t\nVdd vdd 0 3\nMa q n 0 0 n\nMb q n vdd vdd p\nMc n q 0 0 n\nMd n q vdd vdd p\n\
             .model n nmos vto=0.7 lambda=0.02\n.model p pmos vto=-0.7 lambda=0.02\n.nodeset v(q)={guess}\n.op"
        );
        assert_close(run(&deck).ok().table("op").value("v(q)"), wanted, 1e-6);
    }
}

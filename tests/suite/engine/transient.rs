//! Lumped circuits and lines in time.

use std::f64::consts::TAU;

use super::{assert_below, count, worst_error};
use crate::support::{assert_close, run};

#[test]
fn rows_far_apart_do_not_coarsen_a_ringing_waveform() {
    let outcome = run("t\nV1 s 0 1\nR1 s a 2\nL1 a b 1u\nC1 b 0 1n\n.tran 0.17u 10u uic").ok();
    let (decay, rate) = (1e6, (1e15_f64 - 1e12).sqrt());
    let exact =
        |time: f64| 1.0 - (-decay * time).exp() * ((rate * time).cos() + decay / rate * (rate * time).sin());
    assert_below(worst_error(&outcome, "v(b)", exact), 8e-3);
}

#[test]
fn a_tighter_tolerance_gives_a_smaller_error() {
    let error = |reltol: f64| {
        let deck =
            format!("t\nC1 a 0 1n ic=1\nL1 a 0 1u\n.options reltol={reltol} vntol=1n\n.tran 0.1u 5u uic");
        worst_error(&run(&deck).ok(), "v(a)", |time| (1e15_f64.sqrt() * time).cos())
    };
    assert_below(error(1e-5), 0.1 * error(1e-3));
}

#[test]
fn a_ramp_forced_through_an_inductor_does_not_ring() {
    let outcome = run("t\nI1 0 a PWL(0 0 1.03n 0 2.03n 1)\nL1 a b 1n\nR1 b 0 1\n.tran 0.1n 5n").ok();
    let exact =
        |time: f64| ((time - 1.03e-9) / 1e-9).clamp(0.0, 1.0) + f64::from((1.03e-9..2.03e-9).contains(&time));
    assert_below(worst_error(&outcome, "v(a)", exact), 1e-9);
    assert_eq!(count(&outcome, "tran", "rejected_steps"), 0);
}

#[test]
fn a_sine_forced_across_a_capacitor_draws_its_cosine() {
    let outcome = run("t\nV1 a 0 SIN(0 1 1meg)\nC1 a 0 1u\n.tran 0.37u 20u").ok();
    let exact = |time: f64| if time > 0.0 { -TAU * (TAU * 1e6 * time).cos() } else { 0.0 };
    assert_below(worst_error(&outcome, "i(v1)", exact), 3e-3 * TAU);
}

#[test]
fn a_pulse_between_two_rows_is_not_missed() {
    let outcome = run("t\nI1 0 a PWL(0 0 1.4u 0 1.401u 1 1.402u 0)\nC1 a 0 1n\n.tran 1u 100u").ok();
    assert_close(outcome.table("tran").at("v(a)", 50e-6), 1.0, 1e-6);
}

#[test]
fn a_huge_floating_capacitor_survives_tiny_steps() {
    let outcome = run("t\nV1 s 0 PWL(0 0 1p 1)\nR1 s a 1g\nC1 a b 1\nR2 b 0 1g\n.tran 0.1p 5p").ok();
    assert_below(worst_error(&outcome, "v(b)", |time| 0.5 * (time / 1e-12).min(1.0)), 1e-9);
}

#[test]
fn initial_conditions_are_released_at_time_zero() {
    for uic in ["", "uic"] {
        let outcome = run(&format!("t\nR1 a 0 1k\nC1 a 0 1n\n.ic v(a)=2\n.tran 0.1u 5u {uic}")).ok();
        assert_below(worst_error(&outcome, "v(a)", |time| 2.0 * (-1e6 * time).exp()), 5e-4);
    }
}

#[test]
fn capacitors_share_their_initial_charge() {
    let outcome = run("t\nC1 a 0 1n ic=3\nC2 a 0 2n\nL1 b 0 1u ic=2\nR1 b 0 1\n.tran 0.1u 5u uic").ok();
    assert_below(worst_error(&outcome, "v(a)", |_| 1.0), 1e-9);
    assert_below(worst_error(&outcome, "v(b)", |time| -2.0 * (-1e6 * time).exp()), 5e-4);
}

#[test]
fn an_edge_shorter_than_a_row_bounces_along_a_line_unsmeared() {
    let deck = "t\nV1 s 0 PWL(0 1 10p 2)\nR1 s a 25\nT1 a 0 m 0 z0=50 td=0.33n\nT2 m 0 b 0 z0=50 td=0.694n\n.tran 0.1n 12n";
    let ramp = |time: f64| (time / 10e-12).clamp(0.0, 1.0);
    let bounce =
        |time: f64, trip: i32| (-1.0_f64 / 3.0).powi(trip) * ramp(time - f64::from(2 * trip + 1) * 1.024e-9);
    let exact = |time: f64| 1.0 + 4.0 / 3.0 * (0..6).map(|trip| bounce(time, trip)).sum::<f64>();
    assert_below(worst_error(&run(deck).ok(), "v(b)", exact), 1e-6);
}

#[test]
fn a_distortionless_line_only_delays_and_attenuates() {
    let deck = "t\nV1 a 0 PWL(0 0 0.5n 1)\nO1 a 0 b 0 line\n.model line ltra r=10 l=50n c=20p g=4m len=1\nR1 b 0 50\n.tran 50p 4n";
    let exact = |time: f64| (-0.2_f64).exp() * ((time - 1e-9) / 0.5e-9).clamp(0.0, 1.0);
    assert_below(worst_error(&run(deck).ok(), "v(b)", exact), 1e-3);
}

#[test]
fn a_very_short_line_does_not_shorten_the_step() {
    let outcome =
        run("t\nV1 s 0 PWL(0 0 1u 1)\nR1 s a 50\nT1 a 0 b 0 z0=50 td=1p\nR2 b 0 50\n.tran 0.1u 10u").ok();
    assert_below(worst_error(&outcome, "v(b)", |time| 0.5 * (time / 1e-6).min(1.0)), 1e-5);
    assert!(count(&outcome, "tran", "steps") < 300);
}

#[test]
fn a_large_linear_circuit_strides_over_rows_with_few_factorisations() {
    let mut deck = String::from("t\nV1 in 0 PWL(0 0 1u 1)\n.tran 10n 20u\n.print tran v(n7)\n");
    deck.extend((0..120).map(|index| format!("R{index} in n{index} 1k\nC{index} n{index} 0 1n\n")));
    let outcome = run(&deck).ok();
    let ramp = |time: f64| if time > 0.0 { 1e6 * time - 1.0 + (-1e6 * time).exp() } else { 0.0 };
    assert_below(worst_error(&outcome, "v(n7)", |time| ramp(time) - ramp(time - 1e-6)), 3e-4);
    assert!(count(&outcome, "tran", "steps") < 200);
    assert!(count(&outcome, "tran", "factorisations") < 20);
}

#[test]
fn a_run_that_cannot_go_on_says_when_and_where() {
    let deck = "t\nV1 s 0 PWL(0 0 1u 1)\nB1 stuck 0 V=v(s) > 0.5 ? (v(stuck) > 0.5 ? 0 : 1) : 0\nR1 stuck 0 1\n.tran 10n 1u";
    run(deck).refused(&["convergence", "500 ns", "stuck"]);
}

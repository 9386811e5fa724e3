//! The closed forms against the papers' own equations, and against each other.

use std::f64::consts::{PI, TAU};

use quietplane::theory::{Aperture, Cavity, Complex64, Medium, PlanePair, Trace, Via, radial};

use super::assert_near;

const SIZE: [f64; 2] = [0.1, 0.06];

/// The double sum as Novak prints it.
fn double_sum(series: Complex64, shunt: Complex64, from: [f64; 2], to: [f64; 2]) -> Complex64 {
    const MODES: usize = 400;
    let [along_x, along_y] = [0, 1].map(|axis| {
        let term = |mode: usize| {
            let k = mode as f64 * PI / SIZE[axis];
            (
                k * k,
                if mode == 0 { 1.0 } else { 2.0 } * (k * from[axis]).cos() * (k * to[axis]).cos()
                    / SIZE[axis],
            )
        };
        (0..MODES).map(term).collect::<Vec<_>>()
    });
    let pairs = along_x.iter().flat_map(|x| along_y.iter().map(move |y| (x, y)));
    series * pairs.map(|(x, y)| x.1 * y.1 / (x.0 + y.0 + series * shunt)).sum::<Complex64>()
}

#[test]
fn the_single_sum_is_the_double_sum() {
    let spots = [[0.088, 0.04], [0.014, 0.022], [0.05, 0.06]];
    let cavity = Cavity::new(SIZE, &spots.map(|at| Via::new(at, 1e-4)));
    for omega in [1e8, 5e9, 3e10] {
        let (series, shunt) = (omega * Complex64::new(1e-11, 25e-11), omega * Complex64::new(4e-9, 19e-8));
        let z = cavity.impedances(Medium::new(series, shunt));
        for (row, column) in [(0, 1), (2, 0), (1, 2)] {
            assert_near(z[row * 3 + column], double_sum(series, shunt, spots[row], spots[column]), 1e-3);
        }
    }
}

#[test]
fn a_cavity_too_lossy_to_echo_is_a_radial_line() {
    let medium = PlanePair::new(1e-3, 4.0).with_loss_tangent(0.5).at(8e9);
    let radius = 1e-5;
    let vias = [[0.15, 0.1], [0.155, 0.1], [0.15, 0.0]].map(|at| Via::new(at, radius));
    let z = Cavity::new([0.3, 0.2], &vias).impedances(medium);
    let radial = |distance| radial::impedance(medium, distance).unwrap();
    assert_near(z[0], radial(radius), 1e-4);
    assert_near(z[1], radial(0.005), 1e-4);
    assert_near(z[8], 2.0 * radial(radius), 1e-4);
}

#[test]
fn spreading_impedance_runs_smoothly_into_dc() {
    let cavity = Cavity::new(SIZE, &[Via::new([0.01, 0.02], 1e-4), Via::new([0.07, 0.05], 2e-4)]);
    let at = |shunt| cavity.spreading_impedances(Medium::new(Complex64::ONE, Complex64::new(0.0, shunt)));
    for shunt in [1e-9, 0.9e-4, 1.1e-4, 1e-3] {
        at(shunt).into_iter().zip(at(0.0)).for_each(|(near, dc)| assert_near(near, dc, 1e-5));
    }
}

#[test]
fn the_ramp_response_transforms_to_the_radial_impedance() {
    let (height, distance, rise, s, step) = (1.5e-3, 0.04, 0.5e-9, 2e9, 1e-12);
    let pair = PlanePair::new(height, 4.1);
    let times = (0..10_000).map(|n| f64::from(n) * step);
    let voltage: f64 =
        times.map(|t| radial::ramp_response(&pair, distance, rise, t) * (-s * t).exp() * step).sum();
    let current = (1.0 - (-s * rise).exp()) / (s * s * rise);
    let series = s * 4e-7 * PI * height;
    let medium = Medium::new(series.into(), ((s * pair.flight_time(1.0)).powi(2) / series).into());
    assert_near((voltage / current).into(), radial::impedance(medium, distance).unwrap(), 1e-3);
}

#[test]
fn rossers_ramp_formula_holds_only_far_from_the_via() {
    let (pair, rise) = (PlanePair::new(1.5e-3, 4.1), 0.5e-9);
    let excess = |distance| {
        let peak = pair.flight_time(distance) + rise;
        radial::far_ramp_response(&pair, distance, rise, peak)
            / radial::ramp_response(&pair, distance, rise, peak)
    };
    assert!((1.0..1.03).contains(&excess(0.235)));
    assert!(excess(0.005) > 1.5);
}

#[test]
fn a_slot_couples_the_modes_that_both_ports_see() {
    let pair = PlanePair::new(1e-4, 4.3).with_loss_tangent(0.02).with_conductivity(58e6);
    let slot = Aperture::slot([0.0275, 0.02], [0.5e-3, 10e-3]);
    let via = |x: f64, y: f64| Via::new([x * 1e-3, y * 1e-3], 0.15e-3);
    let peak = |source, victim, hertz| {
        slot.transfer_impedances(&pair, [0.04; 2], source, victim, &[hertz])[0].norm()
    };
    let (first, second) = (1.793e9, 3.594e9);
    // In the paper's equations, mode (1,0) alone gives 4.76 Ω.
    assert_near(peak(via(2.5, 2.5), via(35.0, 20.0), first).into(), 4.76.into(), 0.05);
    assert!(
        peak(via(2.5, 2.5), via(35.0, 20.0), first) > 10.0 * peak(via(20.0, 20.0), via(35.0, 20.0), first)
    );
    assert!(
        peak(via(20.0, 20.0), via(35.0, 20.0), second)
            > 10.0 * peak(via(20.0, 20.0), via(30.0, 30.0), second)
    );
}

#[test]
fn one_via_follows_kims_equation_17() {
    let (z0, gamma, length, at) = (Complex64::new(50.0, -1.0), Complex64::new(0.5, 60.0), 0.03, 0.011);
    let (ys, yl) = (Complex64::from(1.0 / 56.0), Complex64::new(0.0, TAU * 1e9 * 2e-12));
    let (vd, zd) = (Complex64::new(0.3, 0.1), Complex64::new(1.0, 9.0));
    let [near, _] =
        Trace::new(z0, gamma, length).with_terminations([ys, yl]).with_discontinuity(at, vd, zd).noise();

    let (sinh, cosh) = (|z: f64| (gamma * z).sinh(), |z: f64| (gamma * z).cosh());
    let broken = zd * (sinh(length - at) + z0 * yl * cosh(length - at)) * (sinh(at) + z0 * ys * cosh(at));
    let whole = z0 * z0 * (ys + yl) * cosh(length) + z0 * sinh(length) * (1.0 + z0 * z0 * ys * yl);
    let expected = vd * z0 * (sinh(at - length) - z0 * yl * cosh(at - length)) / (broken + whole);
    assert_near(near.total(), expected, 1e-12);
}

#[test]
fn a_short_trace_between_equal_loads_sees_half_the_difference() {
    let trace = Trace::new(50.0.into(), Complex64::new(0.0, 1e-6), 0.01);
    let [near, far] =
        trace.with_terminations([0.02.into(); 2]).with_impressed([3.0.into(), 1.0.into()]).noise();
    assert_near(near.direct, 3.0.into(), 1e-12);
    assert_near(near.total(), 1.0.into(), 1e-6);
    assert_near(far.total(), (-1.0).into(), 1e-6);
}

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::*;
use crate::solver::dense::Matrix;

fn at(hertz: f64) -> Complex64 {
    Complex64::new(0.0, TAU * hertz)
}

/// 10 µF with dielectric loss, skin effect and 3 mΩ at its resonance.
fn capacitor(s: Complex64) -> Complex64 {
    (s / 1e3).powf(0.01) / (s * 10e-6) + 2e-3 + 1e-3 * (s / 1e7).sqrt() + s * 0.4e-9
}

fn in_fixture(fixture: Fixture, z: Complex64) -> Vec<Complex64> {
    let (reflected, passed) = match fixture {
        Fixture::Series => (z / (z + 100.0), 100.0 / (z + 100.0)),
        Fixture::Shunt => (-25.0 / (z + 25.0), z / (z + 25.0)),
    };
    vec![reflected, passed, passed, reflected]
}

/// From 1 kHz to 1 GHz.
fn sampled(mut matrix: impl FnMut(Complex64) -> Vec<Complex64>) -> Network {
    let hertz: Vec<f64> = (0..=90).map(|step| 1e3 * 10f64.powf(f64::from(step) / 15.0)).collect();
    let scattering: Vec<_> = hertz.iter().map(|&hertz| matrix(at(hertz))).collect();
    Network { hertz, reference_ohms: vec![50.0; scattering[0].len().isqrt()], scattering }
}

/// `C (s - A)⁻¹ B + D`.
fn response(block: &Block, s: Complex64) -> Matrix<Complex64> {
    let (ports, states) = (block.reference_ohms.len(), block.states);
    let dense = |entries: &[(usize, usize, f64)], rows, columns| {
        let mut matrix = Matrix::<Complex64>::zeros(rows, columns);
        entries.iter().for_each(|&(row, column, value)| matrix[(row, column)] += value);
        matrix
    };
    let mut pencil = dense(&block.a, states, states).map(|value| -value);
    (0..states).for_each(|state| pencil[(state, state)] += s);
    let dynamic =
        dense(&block.c, ports, states).times(&pencil.solve(&dense(&block.b, states, ports)).unwrap());
    let direct = dense(&block.d, ports, ports);
    Matrix::from_fn(ports, ports, |row, column| dynamic[(row, column)] + direct[(row, column)])
}

fn assert_passive(block: &Block) {
    for step in 0..280 {
        let hertz = 10f64.powf(f64::from(step) / 20.0);
        assert!(passivity::gain(&response(block, at(hertz))) < 1.0 + 2e-9, "at {hertz} Hz");
    }
}

fn assert_follows_capacitor(impedance: impl Fn(Complex64) -> Complex64, tolerance: f64) {
    for hertz in [1.1e3, 4.7e4, 2.4e6, 3.3e7, 9e8] {
        let error = (impedance(at(hertz)) / capacitor(at(hertz)) - 1.0).norm();
        assert!(error < tolerance, "{error} at {hertz} Hz");
    }
}

#[test]
fn a_capacitor_in_series_keeps_its_milliohms_and_blocks_dc() {
    let (block, quality) = Block::fit(&sampled(|s| in_fixture(Fixture::Series, capacitor(s))));
    assert!(quality.worst_error < 1e-3 && block.states == quality.poles, "{quality:?}");
    assert_follows_capacitor(|s| 100.0 / response(&block, s)[(1, 0)] - 100.0, 1e-3);
    assert!(response(&block, Complex64::ZERO)[(1, 0)].norm() < 1e-12);
    assert_passive(&block);
}

#[test]
fn a_part_comes_out_of_either_fixture() {
    for fixture in [Fixture::Series, Fixture::Shunt] {
        let network = sampled(|s| in_fixture(fixture, capacitor(s)));
        assert_eq!(Fixture::of(&network), Some(fixture));
        let (block, _) = Block::fit(&fixture.remove(&network));
        let reflection = |s| response(&block, s)[(0, 0)];
        assert_follows_capacitor(
            |s| block.reference_ohms[0] * (1.0 + reflection(s)) / (1.0 - reflection(s)),
            1e-3,
        );
        assert!((reflection(Complex64::ZERO) - 1.0).norm() < 1e-12);
        assert_passive(&block);
    }
    assert_eq!(Fixture::of(&sampled(|_| [0.0, 0.5, 0.5, 0.0].map(Complex64::from).to_vec())), None);
}

#[test]
fn noise_that_breaks_passivity_is_mended_without_losing_the_transmission() {
    let mut random = fastrand::Rng::with_seed(7);
    let mut noise = move || Complex64::new(random.f64() - 0.5, random.f64() - 0.5) * 2e-3;
    let (block, quality) = Block::fit(&sampled(|s| {
        let clean = in_fixture(Fixture::Shunt, capacitor(s));
        vec![
            1.002 * clean[0] + noise(),
            clean[1] * (1.0 + noise()),
            clean[2] * (1.0 + noise()),
            clean[3] + noise(),
        ]
    }));
    assert_eq!(quality.passivity, Passivity::Enforced);
    assert_follows_capacitor(|s| 25.0 / (response(&block, s)[(1, 0)].inv() - 1.0), 0.02);
    assert_passive(&block);
}

#[test]
fn a_lossless_line_is_fitted_and_stays_passive() {
    let line =
        |s: Complex64| vec![Complex64::ZERO, (-s * 0.4e-9).exp(), (-s * 0.4e-9).exp(), Complex64::ZERO];
    let (block, quality) = Block::fit(&sampled(line));
    assert!(quality.worst_error < 0.01, "{quality:?}");
    assert!((response(&block, at(7e8))[(1, 0)] - line(at(7e8))[1]).norm() < 0.01);
    assert_passive(&block);
}

#[test]
fn an_amplifier_keeps_its_gain_and_its_direction() {
    let gain = |s: Complex64| 10.0 / (1.0 + s / 1e8);
    let (block, quality) = Block::fit(&sampled(|s| vec![0.1.into(), 0.01.into(), gain(s), 0.2.into()]));
    assert!(matches!(quality.passivity, Passivity::Active { gain, .. } if gain > 10.0));
    let matrix = response(&block, at(2e7));
    assert!((matrix[(1, 0)] - gain(at(2e7))).norm() + (matrix[(0, 1)] - 0.01).norm() < 1e-6);
}

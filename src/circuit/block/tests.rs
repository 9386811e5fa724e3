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

/// A capacitor, a ferrite bead and a capacitor.
struct Filter {
    /// C, ESR and ESL.
    capacitors: [[f64; 3]; 2],
    /// The resistance at DC, and the inductance, resistance and capacitance in parallel behind it.
    bead: [f64; 4],
}

impl Filter {
    fn random(random: &mut fastrand::Rng) -> Self {
        let mut between = |(low, high): (f64, f64)| low * (high / low).powf(random.f64());
        let capacitors = [(); 2].map(|()| [(1e-7, 1e-4), (1e-3, 3e-2), (2e-10, 2e-9)].map(&mut between));
        Self { capacitors, bead: [(5e-3, 0.3), (1e-7, 5e-6), (30.0, 1e3), (2e-13, 3e-12)].map(between) }
    }

    fn scattering(&self, s: Complex64) -> Vec<Complex64> {
        let [first, second] = self.capacitors.map(|[c, r, l]| 50.0 * s * c / (1.0 + s * c * (r + s * l)));
        let [ohms, l, r, c] = self.bead;
        let bead = 50.0 / (ohms + s * l / (1.0 + s * l * (1.0 / r + s * c)));
        let reflected = |own, other| (1.0 - own) * (1.0 + other) - bead * (first + second);
        let whole = (1.0 + first) * (1.0 + second) + bead * (2.0 + first + second);
        [reflected(first, second), 2.0 * bead, 2.0 * bead, reflected(second, first)]
            .map(|top| top / whole)
            .to_vec()
    }
}

fn transfer_impedance(s: &[Complex64]) -> Complex64 {
    100.0 * s[2] / ((1.0 - s[0]) * (1.0 - s[3]) - s[1] * s[2])
}

/// The resistance between the two ports at DC, and the conductance from both to their return.
fn at_dc(block: &Block) -> (f64, f64) {
    let s = response(block, Complex64::ZERO).map(|value| value.re).into_values();
    let series = 25.0 * ((1.0 + s[0]) * (1.0 + s[3]) - s[1] * s[2]) / s[2];
    (series, ((1.0 - s[0]) * (1.0 - s[3]) - s[1] * s[2]) / (100.0 * s[2]))
}

#[test]
fn random_filters_keep_their_isolation_and_their_resistance_at_dc() {
    for seed in 0..8 {
        let filter = Filter::random(&mut fastrand::Rng::with_seed(seed));
        let network = sampled(|s| filter.scattering(s));
        let (block, quality) = Block::fit(&network);
        assert!(quality.worst_error < 1e-2 && quality.noisy.is_none(), "{seed}: {quality:?}");
        for (&hertz, wanted) in network.hertz.iter().zip(&network.scattering) {
            let got = response(&block, at(hertz)).into_values();
            assert!(
                (transfer_impedance(&got) / transfer_impedance(wanted) - 1.0).norm() < 1e-2,
                "{seed}: {hertz}"
            );
            assert!((got[2] / wanted[2] - 1.0).norm() < quality.worst_error + 1e-6, "{seed}: {hertz}");
        }
        let (ohms, leak) = at_dc(&block);
        assert!((ohms / filter.bead[0] - 1.0).abs() < 1e-4 && leak.abs() < 1e-12, "{seed}: {ohms}, {leak}");
        assert_passive(&block);
    }
}

const FILTER: Filter =
    Filter { capacitors: [[1e-5, 3e-3, 5e-10], [4.7e-6, 5e-3, 6e-10]], bead: [0.05, 1e-6, 120.0, 1e-12] };

#[test]
fn a_noisy_transfer_is_followed_down_to_its_noise_which_is_reported() {
    const FLOOR: f64 = 1e-6;
    let mut random = fastrand::Rng::with_seed(3);
    let mut noise = |size: f64| Complex64::new(random.f64() - 0.5, random.f64() - 0.5) * size;
    let network = sampled(|s| {
        FILTER
            .scattering(s)
            .into_iter()
            .zip([1e-5, FLOOR, FLOOR, 1e-5])
            .map(|(clean, size)| clean + noise(size))
            .collect()
    });
    let (block, quality) = Block::fit(&network);
    for &hertz in &network.hertz {
        let wanted = FILTER.scattering(at(hertz))[2];
        let error = (response(&block, at(hertz))[(1, 0)] - wanted).norm();
        assert!(error < FLOOR + 0.01 * wanted.norm(), "{error} at {hertz} Hz");
    }
    let (entry, [lowest, highest]) = quality.noisy.unwrap();
    assert!(entry == Entry::Port(1, 0) && (lowest..highest).contains(&3e6) && lowest > 1e5, "{quality:?}");
    assert_passive(&block);
}

#[test]
fn a_transfer_that_cannot_be_fitted_is_reported_as_the_worst_entry() {
    // Near 10 MHz the transfer swells with no change of phase, as no causal network's does.
    let swell = |s: Complex64| 1.0 + 0.2 * (-4.0 * (s.im / (TAU * 1e7)).ln().powi(2)).exp();
    let network = sampled(|s| {
        FILTER.scattering(s).iter().zip([1.0, swell(s), swell(s), 1.0]).map(|(a, b)| a * b).collect()
    });
    let (block, quality) = Block::fit(&network);
    let errors = network.hertz.iter().zip(&network.scattering);
    let errors: Vec<f64> =
        errors.map(|(&hertz, s)| (response(&block, at(hertz))[(1, 0)] / s[2] - 1.0).norm()).collect();
    assert_eq!(quality.worst_entry, Entry::Port(1, 0));
    assert!(errors.iter().all(|&error| error < 1.001 * quality.worst_error), "{quality:?}");
    assert!(errors.iter().any(|&error| error > 0.999 * quality.worst_error), "{quality:?}");
}

#[test]
fn a_weak_transfer_that_no_network_has_costs_only_itself() {
    let reflection = |s: Complex64| (s * 1e-8 - 49.0) / (s * 1e-8 + 51.0);
    // A phase that advances with frequency is not causal.
    let transfer = |s: Complex64| 1e-7 * Complex64::cis(2.0 * s.im.ln());
    let mut network = sampled(|s| vec![reflection(s), transfer(s), transfer(s), 0.5.into()]);
    network.hertz.truncate(30);
    network.scattering.truncate(30);
    let (block, quality) = Block::fit(&network);
    assert!(
        quality.is_usable && quality.worst_error > 0.1 && quality.worst_entry == Entry::Port(1, 0),
        "{quality:?}"
    );
    assert!((response(&block, at(1e4))[(0, 0)] - reflection(at(1e4))).norm() < 1e-5);
}

#[test]
fn a_filter_that_is_known_only_above_its_resonance_still_conducts_and_isolates() {
    let lopsided = Filter { capacitors: [[2e-7, 1e-2, 9e-10], [7e-5, 2e-3, 4e-10]], ..FILTER };
    let bulky = Filter { capacitors: [[5e-5, 1e-2, 1e-9], [5e-5, 2e-3, 9e-10]], ..FILTER };
    for filter in [FILTER, lopsided, bulky] {
        let mut network = sampled(|s| filter.scattering(s));
        network.hertz.drain(..32);
        network.scattering.drain(..32);
        let (block, quality) = Block::fit(&network);
        let (ohms, leak) = at_dc(&block);
        assert!((ohms / 0.05 - 1.0).abs() < 1e-2 && leak.abs() < 1e-12, "{ohms}, {leak}");
        assert!(quality.dc.is_settled && quality.worst_error < 1e-2, "{quality:?}");
    }
}

/// A bare plane pair: 80 pF with dielectric loss and this leak, between two halves of its spreading impedance.
fn bare_pair(s: Complex64, leak: f64, sign: f64) -> Vec<Complex64> {
    let (first, second) = (2e-3 + s * 1e-9, 4e-3 + s * 2e-9);
    let shunt = leak + if s == Complex64::ZERO { s } else { s * 8e-11 / (s / 1e9).powf(0.01) };
    // A current through the pair, and a volt on its middle.
    let state = |port, state| match (port, state) {
        (0, 0) => (first, Complex64::ONE),
        (_, 0) => (-sign * second, -sign * Complex64::ONE),
        (0, _) => (1.0 + first * shunt, shunt),
        _ => (sign * Complex64::ONE, Complex64::ZERO),
    };
    PortStates::from_fn(2, state).scattering(&[50.0; 2]).unwrap()
}

#[test]
fn a_shunt_that_is_open_at_dc_leaves_the_series_path_closed() {
    for (leak, sign, has_row) in [(0.0, 1.0, false), (0.0, 1.0, true), (0.0, -1.0, false), (1e-7, 1.0, false)]
    {
        let mut network = sampled(|s| bare_pair(s, leak, sign));
        if has_row {
            network.hertz.insert(0, 0.0);
            network.scattering.insert(0, bare_pair(Complex64::ZERO, leak, sign));
        }
        let (block, quality) = Block::fit(&network);
        assert_eq!((quality.dc.origin == DcOrigin::File, quality.dc.is_settled), (has_row, true));
        let (ohms, found) = at_dc(&block);
        assert!((sign * ohms / 6e-3 - 1.0).abs() < 1e-4, "{ohms}");
        assert!((found - leak).abs() < 1e-13 + 1e-2 * leak, "{found}");
        for hertz in [1e-2, 1.0, 1e2] {
            let s = response(&block, at(hertz)).into_values();
            let series = sign * 25.0 * ((1.0 + s[0]) * (1.0 + s[3]) - s[1] * s[2]) / s[2];
            assert!((series / 6e-3 - 1.0).norm() < 1e-2, "{series} at {hertz} Hz");
        }
        assert_passive(&block);
    }
}

#[test]
fn a_row_at_dc_that_is_not_passive_is_reported_and_spoils_nothing_else() {
    let mut network = sampled(|s| FILTER.scattering(s));
    network.hertz.insert(0, 0.0);
    network
        .scattering
        .insert(0, FILTER.scattering(Complex64::ZERO).iter().map(|value| value + 1e-2).collect());
    let (block, quality) = Block::fit(&network);
    assert!(quality.is_usable && quality.worst_hertz == 0.0 && quality.worst_error > 0.02, "{quality:?}");
    assert!((response(&block, at(3e6))[(1, 0)] / FILTER.scattering(at(3e6))[2] - 1.0).norm() < 1e-3);
    assert_passive(&block);
}

/// A series resonator between two lossy cables, measured with noise from 500 MHz up. By then the cables have turned
/// each reflection so far that it says nothing of DC.
fn resonator_behind_cables(random: &mut fastrand::Rng) -> Network {
    let delays = [(); 2].map(|()| 0.8e-9 * (1.0 + random.f64()));
    let hertz: Vec<f64> = (0..60).map(|step| 5e8 + 2.5e7 * f64::from(step)).collect();
    let mut noise = || Complex64::new(random.f64() - 0.5, random.f64() - 0.5) * 2e-3;
    let matrix = |&hertz: &f64| {
        let s = at(hertz);
        let cables = delays.map(|delay| 0.99 * (-s * delay).exp());
        let inner = in_fixture(Fixture::Series, 2.0 + s * 1e-7 + 1.0 / (s * 2e-13));
        (0..4).map(|index| inner[index] * cables[index / 2] * cables[index % 2] + noise()).collect()
    };
    Network { scattering: hertz.iter().map(matrix).collect(), hertz, reference_ohms: vec![50.0; 2] }
}

#[test]
fn a_guess_at_dc_does_not_spoil_the_band() {
    for seed in 0..4 {
        let network = resonator_behind_cables(&mut fastrand::Rng::with_seed(seed));
        let (block, quality) = Block::fit(&network);
        assert!(quality.dc.is_guess() && quality.measure == Measure::Impedance, "{seed}: {quality:?}");
        for (&hertz, wanted) in network.hertz.iter().zip(&network.scattering) {
            let got = response(&block, at(hertz)).into_values();
            let error = got.iter().zip(wanted).map(|(got, wanted)| (got - wanted).norm()).fold(0.0, f64::max);
            assert!(error < 1.5e-2, "{seed}: {error} at {hertz} Hz");
        }
        assert_passive(&block);
    }
}

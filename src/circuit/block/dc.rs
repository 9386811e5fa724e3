//! A network at DC: its row at 0 Hz, or the limit of its lowest samples.
//!
//! Scattering parameters cannot be extrapolated, as milliohms hide in their differences and a capacitor turns them
//! over below the band. The nodal admittance matrix can, because it holds each branch apart:
//!
//! ```text
//! between ports:  y = -Y[i,j]        to the return:  y = Σ_j Y[i,j]
//! ```
//!
//! 1. Branches that are capacitors are taken out, but for any leak that does not depend on frequency.
//! 2. Modes of the rest that carry no current are open. Their voltages are whole multiples of each other, since
//!    only a transformer has another ratio, and it passes no DC.
//! 3. The other modes see resistance and inductance, for which `Re Z = R + b ω² + …` gives `R`.
//!
//! Each limit is taken from the lowest octave, and again from the next to see whether it can be trusted.

use std::ops::Range;

use num_complex::Complex64;

use super::{Network, PortStates, noise};
use crate::solver::dense::{self, Matrix};

/// This share of the reference goes in series with each port, so that even a short has an admittance.
const PADDING: f64 = 1e-6;
const MIN_WINDOW_SAMPLES: usize = 4;
/// Windows that start less than this ratio apart would agree whatever the data.
const MIN_WINDOW_SPACING: f64 = 1.9;
/// Two limits agree if they differ by less than this share.
const AGREEMENT: f64 = 0.05;
/// A part of an impedance below this share of it is not told from the rest.
const RESOLUTION: f64 = 1e-3;
/// A value stands clear of noise this many times smaller.
const CLEAR: f64 = 10.0;
/// An admittance below this share of the largest is the rounding of arithmetic.
const ROUNDING: f64 = 1e-14;
/// An open mode's voltages are rounded to whole numbers from this far.
const MAX_SNAP: f64 = 0.2;

/// Where a model's behaviour at DC comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DcOrigin {
    /// A row at 0 Hz.
    File,
    Extrapolated,
}

/// What is known of a network below its band.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct DcQuality {
    pub origin: DcOrigin,
    /// Whether the lowest samples above 0 Hz have settled towards a limit. If not, something happens below them.
    pub is_settled: bool,
}

impl DcQuality {
    /// Whether neither a row nor a limit stands behind the values at DC.
    pub fn is_guess(self) -> bool {
        self.origin == DcOrigin::Extrapolated && !self.is_settled
    }
}

/// The scattering matrix at DC, which is real.
pub fn scattering(network: &Network) -> (Matrix<f64>, DcQuality) {
    let (ports, band) = (network.ports(), network.band_start());
    let limit = (band < network.hertz.len())
        .then(|| {
            Foot::new(&network.hertz[band..])
                .extrapolate(&network.scattering[band..], &network.reference_ohms)
        })
        .flatten();
    let is_settled = limit.as_ref().is_some_and(|limit| limit.1);
    let origin = if band > 0 { DcOrigin::File } else { DcOrigin::Extrapolated };
    let first =
        || Matrix::from_fn(ports, ports, |row, column| network.scattering[0][row * ports + column].re);
    let matrix = limit.filter(|_| origin == DcOrigin::Extrapolated).map_or_else(first, |limit| limit.0);
    (matrix, DcQuality { origin, is_settled })
}

/// What an admittance does towards DC.
#[derive(Clone, Copy, PartialEq)]
enum Trend {
    Conducts,
    /// With the conductance of its leak.
    Opens(f64),
    /// Lost in noise.
    Unknown,
}

/// How a value may approach its limit `a` at zero frequency.
#[derive(Clone, Copy)]
enum Curve {
    /// `a`, which averages noise best.
    Flat,
    /// `a + b ω²`.
    Even,
    /// `a + b ω + c ω²`.
    Quadratic,
    /// `a + b ω + c ω² + d ω⁴`.
    Quartic,
    /// `(a + b ω²) / (1 + c ω²)`: the resistance of a ferrite bead, or of two paths side by side.
    Relaxation,
}

/// The foot of the band.
struct Foot {
    /// Frequencies over the lowest.
    ratios: Vec<f64>,
    /// The samples of the lowest octave and of the next.
    windows: [Range<usize>; 2],
    is_settled: bool,
}

impl Foot {
    fn new(hertz: &[f64]) -> Self {
        let octave_above = |sample: usize| hertz.partition_point(|&other| other < 2.0 * hertz[sample]);
        let window =
            |start: usize| start..octave_above(start).max(start + MIN_WINDOW_SAMPLES).min(hertz.len());
        let second =
            octave_above(0).min(hertz.len().saturating_sub(MIN_WINDOW_SAMPLES).max(1)).min(hertz.len() - 1);
        let windows = [window(0), window(second)];
        let ratios = hertz[..windows[1].end].iter().map(|value| value / hertz[0]).collect();
        Self { ratios, windows, is_settled: hertz[second] >= MIN_WINDOW_SPACING * hertz[0] }
    }

    /// The limit of the scattering matrices, and whether they have settled towards it.
    fn extrapolate(mut self, samples: &[Vec<Complex64>], ohms: &[f64]) -> Option<(Matrix<f64>, bool)> {
        let (ports, samples) = (ohms.len(), &samples[..self.ratios.len()]);
        let mut admittances: Vec<_> =
            samples.iter().map(|s| padded_admittance(s, ohms)).collect::<Option<_>>()?;
        let rounding = ROUNDING * admittances[0].values().iter().map(|value| value.norm()).sum::<f64>();
        let whole = admittances.clone();
        let mut leaks = self.remove_capacitors(&mut admittances, rounding);
        let open = self.open_modes(&admittances, rounding, ohms)?;
        let open = self.snapped(open);
        for mode in (0..open.rows()).map(|row| open.block(row..row + 1, 0..ports)) {
            self.confirm_leak(&mut leaks, &mode, &of_mode(&whole, mode.values()), rounding);
        }
        let mut others = Matrix::identity(ports);
        others.add_scaled(-1.0, &open.transposed_times(&open));
        let closed = dense::orthonormal_rows(others, RESOLUTION);
        let resistances = self.resistances(&admittances, &closed, ohms)?;

        // One state for a volt on each open mode, and one for an amp into each of the others.
        let (mut volts, mut amps) = (open.clone(), Matrix::zeros(open.rows(), ports));
        volts.append_rows(&resistances.transposed_times(&closed));
        amps.append_rows(&closed);
        (amps.rows() == ports).then_some(())?;
        amps.add_scaled(1.0, &volts.times_transposed(&leaks));
        let states = PortStates::from_fn(ports, |port, state| {
            let amps = amps[(state, port)];
            ((volts[(state, port)] - PADDING * ohms[port] * amps).into(), amps.into())
        });
        let scattering = Matrix::new(ports, ports, states.scattering(ohms)?).map(|value| value.re);
        Some((scattering, self.is_settled))
    }

    /// Takes the capacitive branches out, and returns the nodal matrix of their leaks.
    fn remove_capacitors(&mut self, admittances: &mut [Matrix<Complex64>], rounding: f64) -> Matrix<f64> {
        let ports = admittances[0].rows();
        let mut leaks = Matrix::zeros(ports, ports);
        let branch = |matrix: &Matrix<Complex64>, row: usize, column: usize| {
            if row == column { matrix.row(row).iter().sum() } else { -matrix[(row, column)] }
        };
        let mut trends = Vec::new();
        for (row, column) in (0..ports * ports).map(|index| (index / ports, index % ports)) {
            let values: Vec<_> = admittances.iter().map(|matrix| branch(matrix, row, column)).collect();
            trends.push((row, column, self.trend(&values, rounding), values));
        }
        // Whether a port is joined to any other may be lost in noise.
        let has = |port: usize, wanted: Trend| {
            trends.iter().any(|&(row, column, trend, _)| row == port && column != port && trend == wanted)
        };
        self.is_settled &= (0..ports).all(|port| has(port, Trend::Conducts) || !has(port, Trend::Unknown));
        // Noise in a large series admittance shows in the shunts at both its ends, and cancels only in their sum.
        if trends.iter().any(|(row, column, trend, _)| row == column && *trend == Trend::Unknown) {
            return leaks;
        }
        for (row, column, trend, values) in trends {
            let Trend::Opens(leak) = trend else { continue };
            admittances.iter_mut().zip(values).for_each(|(matrix, value)| stamp(matrix, row, column, -value));
            stamp(&mut leaks, row, column, leak);
        }
        leaks
    }

    /// Resistance in front of a capacitor looks like a leak at one port, and like its opposite at another. So the
    /// leaks of an open mode's branches count only if its whole admittance shows their sum.
    fn confirm_leak(
        &mut self,
        leaks: &mut Matrix<f64>,
        mode: &Matrix<f64>,
        whole: &[Complex64],
        rounding: f64,
    ) {
        let of_branches = mode.times(leaks).times_transposed(mode)[(0, 0)];
        let found = self.leak(whole).filter(|&leak| leak > rounding);
        if found.is_some_and(|leak| agree(leak, of_branches)) {
            return;
        }
        self.is_settled &= found.is_some() || of_branches <= RESOLUTION * whole[0].norm() + rounding;
        let is_inside = |port: usize| mode[(0, port)].abs() > RESOLUTION;
        *leaks = Matrix::from_fn(leaks.rows(), leaks.rows(), |row, column| {
            let kept = if is_inside(row) || is_inside(column) { 0.0 } else { leaks[(row, column)] };
            kept + found.unwrap_or(0.0) * mode[(0, row)] * mode[(0, column)]
        });
    }

    /// The modes that carry no current at DC, as rows.
    fn open_modes(
        &mut self,
        admittances: &[Matrix<Complex64>],
        rounding: f64,
        ohms: &[f64],
    ) -> Option<Matrix<f64>> {
        let (ports, first) = (ohms.len(), &admittances[0]);
        // Resistance and inductance count as positive and capacitance as negative, so their modes lie apart.
        let signed = |row, column| first[(row, column)].re - first[(row, column)].im;
        let (_, modes) =
            dense::symmetric_eigen(&Matrix::from_fn(ports, ports, |a, b| signed(a, b) + signed(b, a)))?;
        let mut open = Matrix::zeros(0, ports);
        for mode in (0..ports).map(|index| modes.column(index)) {
            let values = of_mode(admittances, &mode);
            let is_open = match self.trend(&values, rounding) {
                Trend::Conducts => false,
                Trend::Opens(_) => true,
                Trend::Unknown => rms(&values) * ohms[0] < noise::MAX_NOISE,
            };
            if is_open {
                open.append_rows(&Matrix::new(1, ports, mode));
            }
        }
        Some(open)
    }

    /// Orthonormal rows that span the nearest space whose reduced echelon form has whole numbers.
    fn snapped(&mut self, mut rows: Matrix<f64>) -> Matrix<f64> {
        for row in 0..rows.rows() {
            let values = rows.row(row).iter().copied().enumerate();
            let (pivot, size) = values.max_by(|a, b| a.1.abs().total_cmp(&b.1.abs())).unwrap_or_default();
            let unit: Vec<f64> = rows.row(row).iter().map(|value| value / size).collect();
            for other in 0..rows.rows() {
                let share = rows[(other, pivot)];
                dense::add_scaled(rows.row_mut(other), -share, &unit);
            }
            rows.row_mut(row).copy_from_slice(&unit);
        }
        let is_whole = rows.values().iter().all(|value| (value - value.round()).abs() < MAX_SNAP);
        self.is_settled &= is_whole;
        dense::orthonormal_rows(if is_whole { rows.map(f64::round) } else { rows }, RESOLUTION)
    }

    /// The resistance matrix of the modes that are the rows of `closed`.
    fn resistances(
        &mut self,
        admittances: &[Matrix<Complex64>],
        closed: &Matrix<f64>,
        ohms: &[f64],
    ) -> Option<Matrix<f64>> {
        let (size, modes) = (closed.rows(), closed.map(Complex64::from));
        if size == 0 {
            return Some(Matrix::zeros(0, 0));
        }
        let impedance = |matrix: &Matrix<Complex64>| modes.times(matrix).times_transposed(&modes).inverse();
        let impedances: Vec<_> = admittances.iter().map(impedance).collect::<Option<_>>()?;
        let limits = |curve: Curve, place| self.limits(curve, |sample| impedances[sample][place].re);
        let spread = |curve: Curve| {
            let of_mode = |mode: usize| {
                let [near, far] = limits(curve, (mode, mode));
                let least = RESOLUTION * impedances[0][(mode, mode)].norm() + PADDING * ohms[0];
                ((near - far) / near.max(least)).abs()
            };
            ((0..size).map(of_mode).max_by(f64::total_cmp).unwrap_or_default(), curve)
        };
        let curves = [Curve::Flat, Curve::Even, Curve::Relaxation];
        let (spread, curve) = curves.map(spread).into_iter().min_by(|a, b| a.0.total_cmp(&b.0))?;
        let resistances = Matrix::from_fn(size, size, |row, column| limits(curve, (row, column))[0]);
        self.is_settled &= spread < AGREEMENT;
        Some(resistances)
    }

    fn trend(&mut self, admittances: &[Complex64], rounding: f64) -> Trend {
        if rms(admittances) <= rounding {
            return Trend::Opens(0.0);
        }
        let impedances: Vec<_> = admittances.iter().map(Complex64::inv).collect();
        // One of the two is smooth even through a resonance.
        let is_smooth = |values: &[Complex64]| CLEAR * noise::scatter(values) < rms(values);
        if !is_smooth(admittances) && !is_smooth(&impedances) {
            return Trend::Unknown;
        }
        let (first, later) = (impedances[0], self.windows[1].start);
        let is_rising = first.norm() > impedances[later].norm() * self.ratios[later].sqrt();
        // In series with resistance and inductance, -ω X = 1/C - ω² L. A false 1/C grows with the window.
        let [near, far] = self.limits(Curve::Even, |sample| -self.ratios[sample] * impedances[sample].im);
        let scaled: Vec<_> =
            impedances.iter().zip(&self.ratios).map(|(value, ratio)| value * ratio).collect();
        let scatter =
            noise::scatter(&impedances).min(noise::scatter(&scaled)) / (self.windows[0].len() as f64).sqrt();
        let is_clear = near > (RESOLUTION * first.norm()).max(CLEAR * scatter);
        let is_capacitor = is_clear && agree(near, far);
        let is_like_one = is_clear && first.im < 0.0 && far.abs() < 2.0 * near;
        if !(is_rising || is_capacitor || is_like_one) {
            return Trend::Conducts;
        }
        if let Some(leak) = self.leak(admittances).filter(|&leak| leak > rounding) {
            return Trend::Opens(leak);
        }
        // Loss that grows towards DC, whether seen in series or in shunt, is that of an inductor in parallel.
        let grows = |values: &[Complex64]| {
            let least = (RESOLUTION * values[0].norm()).max(CLEAR * noise::scatter(values));
            values[0].re > least.max(values[later].re * self.ratios[later].sqrt())
        };
        self.is_settled &= (is_rising || is_capacitor) && !(grows(admittances) && grows(&impedances));
        Trend::Opens(0.0)
    }

    /// Dielectric loss goes as ω and that of a series resistance as ω², so only a leak is left at zero.
    fn leak(&self, admittances: &[Complex64]) -> Option<f64> {
        let [rough, fine] = [Curve::Quadratic, Curve::Quartic]
            .map(|curve| self.limits(curve, |sample| admittances[sample].re));
        // Two limits of a small part of the loss may agree by chance, so that takes a third.
        if agree(fine[0], fine[1]) && agree(fine[0], rough[0]) {
            return Some(fine[0]);
        }
        (agree(rough[0], rough[1]) && 2.0 * rough[0] > admittances[0].re).then_some(rough[0])
    }

    /// From each window, the limit of the curve that fits `value` best.
    fn limits(&self, curve: Curve, value: impl Fn(usize) -> f64) -> [f64; 2] {
        let terms = |sample: usize| {
            let (ratio, square) = (self.ratios[sample], self.ratios[sample].powi(2));
            match curve {
                Curve::Flat => vec![1.0],
                Curve::Even => vec![1.0, square],
                Curve::Quadratic => vec![1.0, ratio, square],
                Curve::Quartic => vec![1.0, ratio, square, square * square],
                Curve::Relaxation => vec![1.0, square, -square * value(sample)],
            }
        };
        self.windows.clone().map(|window| {
            let rows: Vec<_> = window.clone().map(terms).collect();
            let matrix =
                Matrix::from_fn(rows.len(), rows[0].len().min(rows.len()), |row, term| rows[row][term]);
            dense::least_squares(&matrix, &Matrix::new(rows.len(), 1, window.map(&value).collect()))[(0, 0)]
        })
    }
}

fn agree(limit: f64, other: f64) -> bool {
    (limit - other).abs() < AGREEMENT * limit
}

/// `(Z + r)⁻¹`, where `r` is the padding.
fn padded_admittance(scattering: &[Complex64], ohms: &[f64]) -> Option<Matrix<Complex64>> {
    let ports = ohms.len();
    let wave = |state: usize, port: usize, sign: f64| {
        f64::from(state == port) + sign * scattering[port * ports + state]
    };
    let amps = Matrix::from_fn(ports, ports, |state, port| wave(state, port, -1.0) / ohms[port].sqrt());
    let volts = Matrix::from_fn(ports, ports, |state, port| {
        (wave(state, port, 1.0) + PADDING * wave(state, port, -1.0)) * ohms[port].sqrt()
    });
    Some(volts.solve(&amps)?.transposed())
}

/// Adds a branch to one row of a nodal matrix.
fn stamp<T: dense::Scalar>(matrix: &mut Matrix<T>, row: usize, column: usize, admittance: T) {
    matrix[(row, row)] += admittance;
    if row != column {
        matrix[(row, column)] -= admittance;
    }
}

/// `qᵀ Y q` at each sample.
fn of_mode(admittances: &[Matrix<Complex64>], mode: &[f64]) -> Vec<Complex64> {
    let shares = || mode.iter().flat_map(|left| mode.iter().map(move |right| left * right));
    admittances
        .iter()
        .map(|matrix| matrix.values().iter().zip(shares()).map(|(y, share)| y * share).sum())
        .collect()
}

fn rms(values: &[Complex64]) -> f64 {
    (values.iter().map(Complex64::norm_sqr).sum::<f64>() / values.len() as f64).sqrt()
}

//! The responses to fit, and how much each of their errors counts.
//!
//! A milliohm moves a 50 Ω reflection by 4e-5, so a good fit of `S` can be a useless fit of `Z`:
//!
//! ```text
//! δZ / Z = 2 δS / (1 - S²)
//! ```
//!
//! Between ports, small impedances hide in differences of entries. A real rotation `Qᵀ S Q` to the
//! network's own modes brings them to the diagonal, where this weight finds them. It keeps the
//! singular values, and so passivity.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::Network;
use crate::solver::dense::{self, Matrix};
use crate::solver::fit::{Response, is_rough};

/// `|1 - S²|` counts as no less than this: impedances are followed over 13 decades around `R`.
const LEAST_SIZE: f64 = 1e-6;
/// `|S|` counts as no less than this, when errors are relative to it.
const LEAST_SCATTERING: f64 = 1e-4;
/// A difference below this is the rounding of arithmetic.
const ROUNDING: f64 = 1e-13;
/// A difference above this is never taken for noise.
const MOST_NOISE: f64 = 1e-2;
/// The steepest that the real part of a reactive impedance may be, over its imaginary part.
const MOST_LOSS: f64 = 0.3;

/// A row and a column.
type Entry = (usize, usize);

/// What the error of a fit is relative to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Measure {
    Impedance,
    /// For data too noisy to tell the impedance of every mode.
    Scattering,
}

/// A network as a set of responses to fit.
#[derive(Clone)]
pub struct View {
    pub omegas: Vec<f64>,
    /// `Q`: each column is a mode.
    pub modes: Matrix<f64>,
    /// The entries that need no fit, such as the open common mode of a part in series.
    pub constants: Matrix<f64>,
    pub responses: Vec<Response>,
    /// For each response, the entries that it fills.
    pub entries: Vec<Vec<Entry>>,
}

impl View {
    pub fn new(network: &Network, measure: Measure) -> Self {
        let ports = network.ports();
        let modes = match measure {
            Measure::Impedance => modes(network),
            Measure::Scattering => Matrix::identity(ports),
        };
        let turn = modes.map(Complex64::from);
        let rotate =
            |matrix: &Vec<_>| turn.transposed_times(&Matrix::new(ports, ports, matrix.clone())).times(&turn);
        let samples = Samples::new(&network.hertz, network.scattering.iter().map(rotate).collect());

        let ideal: Vec<_> = (0..ports).map(|mode| samples.ideal(mode)).collect();
        let open: Vec<_> = (0..ports).map(|mode| samples.blocks_dc(mode)).collect();
        let constant = |row: usize, column| ideal[row].filter(|_| row == column).unwrap_or(0.0);
        let constants = Matrix::from_fn(ports, ports, constant);
        let mut view =
            Self { omegas: samples.omegas.clone(), modes, constants, responses: vec![], entries: vec![] };
        for (row, column) in by_distance_from_diagonal(ports) {
            if ideal[row].is_some() || ideal[column].is_some() {
                continue;
            }
            for (values, entries) in samples.distinct(row, column) {
                let weights = samples.weights(measure, (row, column), &values);
                let at_zero = (open[row] || open[column]).then_some(f64::from(row == column));
                view.responses.push(Response { values, weights, at_zero });
                view.entries.push(entries);
            }
        }
        view
    }

    /// With about `most` samples. The first ones all stay: in a linear sweep they span whole decades.
    pub fn thinned(&self, most: usize) -> Self {
        let stride = self.omegas.len().div_ceil(most);
        let is_kept =
            |&sample: &usize| sample < most / 5 || (self.omegas.len() - 1 - sample).is_multiple_of(stride);
        let kept = || (0..self.omegas.len()).filter(is_kept);
        let thin = |response: &Response| Response {
            values: kept().map(|sample| response.values[sample]).collect(),
            weights: kept().map(|sample| response.weights[sample]).collect(),
            at_zero: response.at_zero,
        };
        let omegas = kept().map(|sample| self.omegas[sample]).collect();
        Self { omegas, responses: self.responses.iter().map(thin).collect(), ..self.clone() }
    }

    /// The matrix that has these values for the responses.
    pub fn matrix(&self, values: &[Complex64]) -> Matrix<Complex64> {
        let mut matrix = self.constants.map(Complex64::from);
        for (entries, &value) in self.entries.iter().zip(values) {
            entries.iter().for_each(|&entry| matrix[entry] = value);
        }
        matrix
    }
}

/// The upper triangle, with the entries that show the poles best coming first.
fn by_distance_from_diagonal(size: usize) -> impl Iterator<Item = Entry> {
    (0..size).flat_map(move |distance| (distance..size).map(move |column| (column - distance, column)))
}

/// The eigenvectors of the mean reflection, which part what is open from what is short.
/// The low frequencies count most, as that is where the two lie farthest apart.
fn modes(network: &Network) -> Matrix<f64> {
    let ports = network.ports();
    let mean = Matrix::from_fn(ports, ports, |row, column| {
        let both =
            |matrix: &Vec<Complex64>| matrix[row * ports + column].re + matrix[column * ports + row].re;
        network
            .scattering
            .iter()
            .zip(1u32..)
            .map(|(matrix, rank)| both(matrix) / f64::from(rank).powi(2))
            .sum()
    });
    dense::symmetric_eigen(&mean).map_or_else(|| Matrix::identity(ports), |(_, vectors)| vectors)
}

/// Scattering matrices between modes.
struct Samples {
    omegas: Vec<f64>,
    matrices: Vec<Matrix<Complex64>>,
    /// For each frequency and mode, the length of its row of `1 - S²`.
    sizes: Vec<Vec<f64>>,
}

impl Samples {
    fn new(hertz: &[f64], matrices: Vec<Matrix<Complex64>>) -> Self {
        let sizes = |matrix: &Matrix<Complex64>| {
            let square = matrix.times(matrix);
            let size = |row| {
                let power = |column| (f64::from(row == column) - square[(row, column)]).norm_sqr();
                (0..square.columns()).map(power).sum::<f64>().sqrt() + LEAST_SIZE
            };
            (0..square.rows()).map(size).collect()
        };
        let omegas = hertz.iter().map(|hertz| TAU * hertz).collect();
        Self { omegas, sizes: matrices.iter().map(sizes).collect(), matrices }
    }

    fn entry(&self, row: usize, column: usize) -> impl Iterator<Item = Complex64> {
        self.matrices.iter().map(move |matrix| matrix[(row, column)])
    }

    /// The reflection of a mode that is a perfect open or short, but for noise.
    fn ideal(&self, mode: usize) -> Option<f64> {
        let reflection = self.matrices[0][(mode, mode)].re.signum();
        let is_still = |other: usize| {
            let wanted = if other == mode { reflection } else { 0.0 };
            is_noise(self.entry(mode, other).map(|value| value - wanted))
                && is_noise(self.entry(other, mode).map(|value| value - wanted))
        };
        (0..self.matrices[0].rows()).all(is_still).then_some(reflection)
    }

    /// Whether a mode is a capacitor at the foot of the band: below it, no current may leak through.
    fn blocks_dc(&self, mode: usize) -> bool {
        let first = &self.matrices[0];
        if self.omegas[0] == 0.0 {
            return (first[(mode, mode)] - 1.0).norm() < ROUNDING;
        }
        let impedance =
            |matrix: &Matrix<Complex64>| (1.0 + matrix[(mode, mode)]) / (1.0 - matrix[(mode, mode)]);
        let octave = self.omegas.partition_point(|&omega| omega < 2.0 * self.omegas[0]);
        let Some(next) = self.matrices.get(octave) else { return false };
        let (low, high, ratio) = (impedance(first), impedance(next), self.omegas[octave] / self.omegas[0]);
        let is_capacitor = low.re < -MOST_LOSS * low.im && (low.im / high.im / ratio - 1.0).abs() < MOST_LOSS;
        // A line also looks like a capacitor when little is at its far end, but then it passes a wave on.
        let passed_on: f64 =
            (0..first.rows()).filter(|&other| other != mode).map(|other| first[(other, mode)].norm()).sum();
        is_capacitor && passed_on < MOST_LOSS
    }

    /// The responses of an entry and its mirror: one for both, if they differ only by noise.
    fn distinct(&self, row: usize, column: usize) -> Vec<(Vec<Complex64>, Vec<Entry>)> {
        let pairs = || self.entry(row, column).zip(self.entry(column, row));
        let one = |(row, column)| (self.entry(row, column).collect(), vec![(row, column)]);
        if row == column {
            vec![one((row, column))]
        } else if is_noise(pairs().map(|(upper, lower)| upper - lower)) {
            vec![(
                pairs().map(|(upper, lower)| 0.5 * (upper + lower)).collect(),
                vec![(row, column), (column, row)],
            )]
        } else {
            vec![one((row, column)), one((column, row))]
        }
    }

    fn weights(&self, measure: Measure, (row, column): Entry, values: &[Complex64]) -> Vec<f64> {
        if measure == Measure::Impedance {
            return self.sizes.iter().map(|sizes| 2.0 / (sizes[row] * sizes[column]).sqrt()).collect();
        }
        // Its neighbours keep a narrow null from taking over.
        let (floor, reach) = (if row == column { 1.0 } else { LEAST_SCATTERING }, values.len().div_ceil(50));
        let weight = |sample: usize| {
            let near = &values[sample.saturating_sub(reach)..values.len().min(sample + reach + 1)];
            near.iter().map(Complex64::norm_sqr).fold(floor * floor, f64::max).sqrt().recip()
        };
        (0..values.len()).map(weight).collect()
    }
}

fn is_noise(values: impl Iterator<Item = Complex64>) -> bool {
    let values: Vec<_> = values.collect();
    let largest = values.iter().map(|value| value.norm()).fold(0.0, f64::max);
    largest < ROUNDING || (largest < MOST_NOISE && is_rough(&values))
}

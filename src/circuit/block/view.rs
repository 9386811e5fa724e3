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
//!
//! But a weak transfer between two ports is in turn a small difference of modes. So the entries between modes
//! are the functions of the fit, and the entries between ports are further responses, each relative to itself.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::{Network, noise};
use crate::solver::dense::{self, Matrix};
use crate::solver::fit::{Problem, Response, is_rough};

/// `|1 - S²|` counts as no less than this: impedances are followed over 13 decades around `R`.
const MIN_SIZE: f64 = 1e-6;
/// A transfer counts as no less than this, which is -220 dB.
const MIN_TRANSFER: f64 = 1e-11;
/// At a sample that falls in a null, a transfer counts as this share of its neighbours.
const NULL_DEPTH: f64 = 0.1;
/// A difference below this is the rounding of arithmetic.
const ROUNDING: f64 = 1e-13;
/// A mode whose reflection at DC is this near to 1 is open.
const OPEN: f64 = 1e-9;

/// A row and a column.
type Place = (usize, usize);

/// What the error of a fit is relative to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Measure {
    Impedance,
    /// For data too poor to tell the impedance of every mode.
    Scattering,
}

/// What a response is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Entry {
    /// Of the impedances between modes.
    Modal,
    /// Of the scattering matrix: a row and a column, from 0.
    Port(usize, usize),
}

impl Entry {
    fn is_transfer(self) -> bool {
        matches!(self, Self::Port(row, column) if row != column)
    }
}

impl std::fmt::Display for Entry {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        match *self {
            Self::Modal => formatter.write_str("Z"),
            Self::Port(row, column) if row.max(column) < 9 => write!(formatter, "S{}{}", row + 1, column + 1),
            Self::Port(row, column) => write!(formatter, "S{},{}", row + 1, column + 1),
        }
    }
}

/// One response at each sample, the first of which is DC.
pub struct Trace {
    pub entry: Entry,
    /// The entries of its matrix that it stands for: one, or one and its mirror.
    pub places: Vec<Place>,
    values: Vec<Complex64>,
    /// What its error is relative to.
    pub sizes: Vec<f64>,
    /// The same for a transfer that is not held to its own size, but to that of the ports at its ends.
    pub coarse_sizes: Vec<f64>,
    pub noise: Vec<f64>,
}

impl Trace {
    pub fn is_reflection(&self) -> bool {
        self.places[0].0 == self.places[0].1
    }
}

/// A network as a set of responses to fit.
pub struct View {
    pub omegas: Vec<f64>,
    /// `Q`: each column is a mode.
    pub modes: Matrix<f64>,
    /// The entries that need no fit, such as the open common mode of a part in series.
    pub constants: Matrix<f64>,
    /// The functions, and then the entries between ports, unless those are the same.
    pub traces: Vec<Trace>,
    /// The value of each function at DC.
    at_zero: Vec<f64>,
}

impl View {
    /// The model will have the scattering matrix `dc` at zero frequency.
    pub fn new(network: &Network, dc: &Matrix<f64>, measure: Measure) -> Self {
        let ports = network.ports();
        let first = network.band_start();
        let omegas = [0.0].iter().chain(&network.hertz[first..]).map(|hertz| TAU * hertz).collect();
        let square = |matrix: &Vec<_>| Matrix::new(ports, ports, matrix.clone());
        let matrices: Vec<_> = [dc.map(Complex64::from)]
            .into_iter()
            .chain(network.scattering[first..].iter().map(square))
            .collect();

        let is_modal = measure == Measure::Impedance && ports > 1;
        let modes = if is_modal { modes(network, dc) } else { Matrix::identity(ports) };
        let turn = modes.map(Complex64::from);
        let modal =
            Samples::new(matrices.iter().map(|matrix| turn.transposed_times(matrix).times(&turn)).collect());
        let ideal: Vec<_> = (0..ports).map(|mode| modal.ideal(mode)).collect();
        let constant = |row: usize, column| ideal[row].filter(|_| row == column).unwrap_or(0.0);

        let name = |(row, column)| if is_modal { Entry::Modal } else { Entry::Port(row, column) };
        let mut traces: Vec<_> = by_distance_from_diagonal(ports)
            .filter(|&(row, column)| ideal[row].is_none() && ideal[column].is_none())
            .flat_map(|place| modal.traces(place, measure, name))
            .collect();
        let modal_dc = modes.transposed_times(dc).times(&modes);
        let at_zero = traces.iter().map(|trace| mean(&trace.places, &modal_dc)).collect();
        if is_modal && !traces.is_empty() {
            let (samples, name) = (Samples::new(matrices), |(row, column)| Entry::Port(row, column));
            traces.extend(
                by_distance_from_diagonal(ports).flat_map(|place| samples.traces(place, measure, name)),
            );
        }
        Self { omegas, modes, constants: Matrix::from_fn(ports, ports, constant), traces, at_zero }
    }

    /// Puts a file's own row at 0 Hz in place of the model's, which may differ to be real and passive.
    pub fn restore_dc_row(&mut self, row: &[Complex64]) {
        let (ports, turn) = (self.modes.rows(), self.modes.map(Complex64::from));
        let of_ports = Matrix::new(ports, ports, row.to_vec());
        let of_modes = turn.transposed_times(&of_ports).times(&turn);
        for (index, trace) in self.traces.iter_mut().enumerate() {
            let matrix = if index < self.at_zero.len() { &of_modes } else { &of_ports };
            trace.values[0] = mean(&trace.places, matrix);
        }
    }

    pub fn functions(&self) -> &[Trace] {
        &self.traces[..self.at_zero.len()]
    }

    /// The fit of the `kept` samples, in which each error is relative to what `scale` gives.
    pub fn problem(&self, kept: &[usize], scale: impl Fn(&Trace, usize) -> f64) -> Problem {
        let (functions, count) = (self.functions(), self.at_zero.len());
        // What a unit in the places of a function adds to the places of an entry between ports.
        let overlap = |index: usize, function: usize| -> f64 {
            if index < count {
                return f64::from(index == function);
            }
            let share = |&(row, column): &Place| -> f64 {
                let product = |&(left, right): &Place| self.modes[(row, left)] * self.modes[(column, right)];
                functions[function].places.iter().map(product).sum()
            };
            self.traces[index].places.iter().map(share).sum()
        };
        let shares = |places: &dyn Fn(usize, usize) -> usize| {
            Matrix::from_fn(self.traces.len(), count, |index, function| {
                overlap(index, function) / if index < count { 1.0 } else { places(index, function) as f64 }
            })
        };
        let constants = self.modes.times(&self.constants).times_transposed(&self.modes);
        let response = |(index, trace): (usize, &Trace)| {
            let constant = if index < count { 0.0 } else { mean(&trace.places, &constants) };
            Response {
                values: kept.iter().map(|&sample| trace.values[sample] - constant).collect(),
                weights: kept.iter().map(|&sample| scale(trace, sample).recip()).collect(),
            }
        };
        Problem {
            omegas: kept.iter().map(|&sample| self.omegas[sample]).collect(),
            at_zero: self.at_zero.clone(),
            is_held: true,
            responses: self.traces.iter().enumerate().map(response).collect(),
            mixing: shares(&|index, _| self.traces[index].places.len()),
            directions: shares(&|_, function| functions[function].places.len()),
        }
    }

    /// The matrix between modes that has these values for the functions.
    pub fn matrix(&self, values: &[Complex64]) -> Matrix<Complex64> {
        let mut matrix = self.constants.map(Complex64::from);
        for (function, &value) in self.functions().iter().zip(values) {
            function.places.iter().for_each(|&place| matrix[place] = value);
        }
        matrix
    }
}

fn mean<T: dense::Scalar>(places: &[Place], matrix: &Matrix<T>) -> T {
    places.iter().map(|&place| matrix[place]).sum::<T>().scaled((places.len() as f64).recip())
}

/// The lower triangle, with the entries that show the poles best coming first.
fn by_distance_from_diagonal(size: usize) -> impl Iterator<Item = Place> {
    (0..size).flat_map(move |distance| (distance..size).map(move |row| (row, row - distance)))
}

/// The eigenvectors of the mean reflection, which part what is open from what is short. The low frequencies
/// count most, as that is where the two lie farthest apart. No mode mixes what is open at DC with what is not.
fn modes(network: &Network, dc: &Matrix<f64>) -> Matrix<f64> {
    let ports = network.ports();
    let eigen = |entry: &dyn Fn(usize, usize) -> f64| {
        let matrix =
            Matrix::from_fn(ports, ports, |row, column| 0.5 * (entry(row, column) + entry(column, row)));
        dense::symmetric_eigen(&matrix).unwrap_or_else(|| (vec![0.0; ports], Matrix::identity(ports)))
    };
    let mean = Matrix::from_fn(ports, ports, |row, column| {
        let term = |(matrix, rank): (&Vec<Complex64>, u32)| {
            matrix[row * ports + column].re / f64::from(rank).powi(2)
        };
        network.scattering.iter().zip(1..).map(term).sum()
    });
    let (reflections, basis) = eigen(&|row, column| dc[(row, column)]);
    let is_open = |mode: usize| (reflections[mode] - 1.0).abs() < OPEN;
    let mean = basis.transposed_times(&mean).times(&basis);
    let apart = |row, column| if is_open(row) == is_open(column) { mean[(row, column)] } else { 0.0 };
    basis.times(&eigen(&apart).1)
}

/// Scattering matrices between modes or between ports, the first at DC.
struct Samples {
    matrices: Vec<Matrix<Complex64>>,
    /// For each frequency and row, the length of that row of `1 - S²`.
    sizes: Vec<Vec<f64>>,
}

impl Samples {
    fn new(matrices: Vec<Matrix<Complex64>>) -> Self {
        let sizes = |matrix: &Matrix<Complex64>| {
            let square = matrix.times(matrix);
            let size = |row| {
                let power = |column| (f64::from(row == column) - square[(row, column)]).norm_sqr();
                (0..square.columns()).map(power).sum::<f64>().sqrt() + MIN_SIZE
            };
            (0..square.rows()).map(size).collect()
        };
        Self { sizes: matrices.iter().map(sizes).collect(), matrices }
    }

    /// The first sample above DC, if there is one.
    fn first(&self) -> usize {
        1.min(self.matrices.len() - 1)
    }

    fn entry(&self, place: Place) -> impl Iterator<Item = Complex64> {
        self.matrices.iter().map(move |matrix| matrix[place])
    }

    /// The reflection of a mode that is a perfect open or short, but for noise.
    fn ideal(&self, mode: usize) -> Option<f64> {
        let reflection = self.matrices[self.first()][(mode, mode)].re.signum();
        let is_still = |other: usize| {
            let wanted = if other == mode { reflection } else { 0.0 };
            [(mode, other), (other, mode)]
                .into_iter()
                .all(|place| is_noise(self.entry(place).map(|value| value - wanted)))
        };
        (0..self.matrices[0].rows()).all(is_still).then_some(reflection)
    }

    /// An entry and its mirror: one trace for both, if they differ only by noise.
    fn traces(&self, (row, column): Place, measure: Measure, name: impl Fn(Place) -> Entry) -> Vec<Trace> {
        let (own, mirror) = ((row, column), (column, row));
        let groups = if row == column {
            vec![vec![own]]
        } else if is_noise(self.entry(own).zip(self.entry(mirror)).map(|(own, mirror)| own - mirror)) {
            vec![vec![own, mirror]]
        } else {
            vec![vec![own], vec![mirror]]
        };
        groups.into_iter().map(|places| self.trace(name(places[0]), places, measure)).collect()
    }

    fn trace(&self, entry: Entry, places: Vec<Place>, measure: Measure) -> Trace {
        let values: Vec<_> = self.matrices.iter().map(|matrix| mean(&places, matrix)).collect();
        let (band, (row, column)) = (&values[self.first()..], places[0]);
        let in_impedance = |sizes: &Vec<f64>| match measure {
            Measure::Impedance => 0.5 * (sizes[row] * sizes[column]).sqrt(),
            Measure::Scattering => 1.0,
        };
        let mut sizes: Vec<f64> = self.sizes[self.first()..].iter().map(in_impedance).collect();
        let coarse_sizes = sizes.clone();
        if entry.is_transfer() {
            sizes.iter_mut().zip(transfer_sizes(band)).for_each(|(size, own)| *size = size.min(own));
        }
        // DC goes by the first sample: its own size may be nothing.
        let from_dc = |band: Vec<f64>| [&band[..self.first()], &band].concat();
        Trace {
            entry,
            places,
            sizes: from_dc(sizes),
            coarse_sizes: from_dc(coarse_sizes),
            noise: from_dc(noise::floor(band)),
            values,
        }
    }
}

fn transfer_sizes(values: &[Complex64]) -> Vec<f64> {
    let sizes: Vec<f64> = values.iter().map(|value| value.norm()).collect();
    // A zero in a file is a value that was too small for its digits.
    let least =
        sizes.iter().copied().filter(|&size| size > 0.0).reduce(f64::min).unwrap_or(0.0).max(MIN_TRANSFER);
    let beside =
        |sample: usize| sizes[sample.saturating_sub(1)].min(sizes[(sample + 1).min(sizes.len() - 1)]);
    (0..sizes.len()).map(|sample| sizes[sample].max(NULL_DEPTH * beside(sample)).max(least)).collect()
}

fn is_noise(values: impl Iterator<Item = Complex64>) -> bool {
    let values: Vec<_> = values.collect();
    let is_below = |limit: f64| values.iter().all(|value| value.norm() < limit);
    is_below(ROUNDING) || (is_below(noise::MAX_NOISE) && is_rough(&values))
}

//! From a table of scattering matrices to a state-space model, with an account of how well it went.

use super::view::{Measure, View};
use super::{Block, Network, passivity};
use crate::solver::dense::Matrix;
use crate::solver::fit::{self, Misfit, Rational};

/// Data with more gain than this are taken to be active on purpose.
const MOST_MENDED_GAIN: f64 = 1.1;
/// With a larger rms error in impedance, the data may be too noisy to be judged by it.
const IMPEDANCE_HOLDS: f64 = 0.1;
/// About how many samples of a long table take part in the fit. All of them judge it.
const MOST_SAMPLES: usize = 1000;

/// Whether a model can give out more power than it takes in.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Passivity {
    /// The fit was passive as it came.
    Held,
    Enforced,
    /// The data have this gain at this frequency, and the model keeps it.
    Active {
        gain: f64,
        hertz: f64,
    },
}

/// How well a model stands for its data.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Quality {
    pub poles: usize,
    pub measure: Measure,
    /// Relative errors, after passivity was enforced.
    pub rms_error: f64,
    pub worst_error: f64,
    pub worst_hertz: f64,
    pub passivity: Passivity,
}

impl Block {
    /// Fits a network that has at least one frequency.
    pub fn fit(network: &Network) -> (Self, Quality) {
        let first = fit_by(network, Measure::Impedance);
        if first.1.rms_error <= IMPEDANCE_HOLDS || network.ports() == 1 {
            return first;
        }
        let second = fit_by(network, Measure::Scattering);
        if second.1.rms_error < first.1.rms_error { second } else { first }
    }
}

fn fit_by(network: &Network, measure: Measure) -> (Block, Quality) {
    let mut whole = View::new(network, measure);
    let mut view = whole.thinned(MOST_SAMPLES);
    let mut rational = fit::fit(&view.omegas, &view.responses);
    let passivity = match highest_gain(network) {
        (gain, hertz) if gain > MOST_MENDED_GAIN => Passivity::Active { gain, hertz },
        _ if passivity::enforce(&mut view, &mut rational) => Passivity::Enforced,
        _ => Passivity::Held,
    };
    whole.constants = view.constants;
    let misfit = Misfit::of(&rational.errors(&whole.omegas, &whole.responses));
    let quality = Quality {
        poles: rational.poles.order(),
        measure,
        rms_error: misfit.rms,
        worst_error: misfit.worst,
        worst_hertz: network.hertz[misfit.sample],
        passivity,
    };
    (realise(&whole, &rational, network.reference_ohms.clone()), quality)
}

fn highest_gain(network: &Network) -> (f64, f64) {
    let gain =
        |matrix: &Vec<_>| passivity::gain(&Matrix::new(network.ports(), network.ports(), matrix.clone()));
    let gains = network.scattering.iter().map(gain).zip(network.hertz.iter().copied());
    gains.max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default()
}

/// Gives each mode that drives a response its own copy of the poles.
fn realise(view: &View, rational: &Rational, reference_ohms: Vec<f64>) -> Block {
    let (ports, order) = (reference_ohms.len(), rational.poles.order());
    let driving: Vec<usize> =
        (0..ports).filter(|&mode| view.entries.iter().flatten().any(|entry| entry.1 == mode)).collect();
    let states = driving.len() * order;
    let (dynamics, inputs) = rational.poles.realisation();
    let copy =
        |first: usize| dynamics.iter().map(move |&(row, column, value)| (first + row, first + column, value));

    let b = Matrix::from_fn(states, ports, |state, port| {
        inputs[state % order] * view.modes[(port, driving[state / order])]
    });
    let mut c = Matrix::zeros(ports, states);
    for (entries, coefficients) in view.entries.iter().zip(&rational.coefficients) {
        for &(row, column) in entries {
            let first = order * driving.partition_point(|&mode| mode < column);
            c.row_mut(row)[first..][..order].copy_from_slice(&coefficients[..order]);
        }
    }
    let d = view.matrix(&rational.at(f64::INFINITY)).map(|value| value.re);
    Block {
        reference_ohms,
        states,
        a: (0..driving.len()).flat_map(|index| copy(index * order)).collect(),
        b: entries(&b),
        c: entries(&view.modes.times(&c)),
        d: entries(&view.modes.times(&d).times_transposed(&view.modes)),
    }
}

fn entries(matrix: &Matrix<f64>) -> Vec<(usize, usize, f64)> {
    let row = |row| matrix.row(row).iter().enumerate().map(move |(column, &value)| (row, column, value));
    (0..matrix.rows()).flat_map(row).filter(|entry| entry.2 != 0.0).collect()
}

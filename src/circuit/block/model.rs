//! From a table of scattering matrices to a state-space model, with an account of how well it went.

use std::f64::consts::TAU;

use super::dc::{self, DcOrigin, DcQuality};
use super::passivity::Passive;
use super::view::{Entry, Measure, Trace, View};
use super::{Block, Network, passivity};
use crate::solver::dense::Matrix;
use crate::solver::fit::{self, Misfit, Problem, Rational};

/// Data with more gain than this are taken to be active on purpose.
const MAX_MENDED_GAIN: f64 = 1.1;
/// With a larger rms error, a fit has failed.
const MAX_RMS_ERROR: f64 = 0.1;
/// About how many samples of a long table take part in the fit. All of them judge it.
const MAX_SAMPLES: usize = 1000;
/// The fit takes each size as at least this many times its noise, so that noise does not drown the clean samples.
const FITTED_SNR: f64 = 300.0;
/// The same for the errors that are reported. A response that is smaller still is reported as noisy.
const JUDGED_SNR: f64 = 30.0;
/// Real noise leaves a residual of at least this share of itself.
const MIN_RESIDUAL: f64 = 0.2;
/// The poles are sought with no hold on the value at DC, so there it counts as this many times a sample.
const DC_WEIGHT: f64 = 10.0;
/// A guess at DC may make the rms error in the band this many times larger, or as large as `HARMLESS`.
const GUESS_COST: f64 = 1.25;
const HARMLESS: f64 = 2.0 * fit::GOOD;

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
    /// Whether the model follows the data, but perhaps for weak transfers and a row at 0 Hz that is not passive.
    pub is_usable: bool,
    /// Relative errors of the worst entry at each frequency, after passivity was enforced.
    pub rms_error: f64,
    pub worst_error: f64,
    pub worst_hertz: f64,
    pub worst_entry: Entry,
    pub passivity: Passivity,
    pub dc: DcQuality,
    /// The entry that lies deepest in the data's noise, and the band in which it is not clear of it.
    pub noisy: Option<(Entry, [f64; 2])>,
}

/// What the errors of the transfers between ports are fitted relative to.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Transfers {
    OwnSize,
    /// Gives up the weak ones. Their errors are still reported relative to themselves.
    PortSize,
}

impl Block {
    /// Fits a network that has at least one frequency. Poor data get the first looser fit that holds, if any does.
    pub fn fit(network: &Network) -> (Self, Quality) {
        let first = fit_by(network, Measure::Impedance, Transfers::OwnSize);
        if first.1.is_usable || network.ports() == 1 {
            return first;
        }
        let looser = [
            (Measure::Scattering, Transfers::OwnSize),
            (Measure::Impedance, Transfers::PortSize),
            (Measure::Scattering, Transfers::PortSize),
        ];
        let mut fits = looser.into_iter().map(|(measure, transfers)| fit_by(network, measure, transfers));
        fits.find(|fit| fit.1.is_usable).unwrap_or(first)
    }
}

fn fit_by(network: &Network, measure: Measure, transfers: Transfers) -> (Block, Quality) {
    let (gain, hertz) = highest_gain(network);
    let is_active = gain > MAX_MENDED_GAIN;
    let (at_dc, dc) = dc::scattering(network);
    let at_dc = if is_active { at_dc } else { passivity::clipped(&at_dc) };
    let mut view = View::new(network, &at_dc, measure);
    let scale = |transfers: Transfers, snr: f64| {
        move |trace: &Trace, at: usize| {
            let sizes = if transfers == Transfers::OwnSize { &trace.sizes } else { &trace.coarse_sizes };
            sizes[at].max(snr * trace.noise[at])
        }
    };
    let mut problem = view.problem(&thinned(view.omegas.len()), scale(transfers, FITTED_SNR));
    problem.responses.iter_mut().for_each(|response| response.weights[0] *= DC_WEIGHT);
    let finish = |problem: &Problem, fits: &[Rational], limit: f64| match fits {
        [.., best] if is_active => Passive::unchanged(problem, best),
        _ => passivity::best(&view, problem, fits, limit),
    };
    let (model, is_held) = if dc.is_guess() {
        fit_with_guess(&problem, finish)
    } else {
        (finish(&problem, &fit::fit(&problem), MAX_RMS_ERROR), true)
    };
    let passivity = match (is_active, model.was_changed) {
        (true, _) => Passivity::Active { gain, hertz },
        (false, true) => Passivity::Enforced,
        (false, false) => Passivity::Held,
    };
    view.constants = view.constants.map(|value| value * model.scale);
    let rational = model.rational;
    let all: Vec<usize> = (0..view.omegas.len()).collect();
    confirm_noise(&mut view, &rational, &all);
    let judge = |view: &View, transfers| {
        let problem = view.problem(&all, scale(transfers, JUDGED_SNR));
        Misfit::of(&rational.errors(&if is_held { problem } else { problem.released() }))
    };
    let as_fitted = judge(&view, transfers);
    if dc.origin == DcOrigin::File {
        view.restore_dc_row(&network.scattering[0]);
    }
    let misfit = judge(&view, Transfers::OwnSize);
    let quality = Quality {
        poles: rational.poles.order(),
        measure,
        is_usable: !model.was_given_up && as_fitted.rms <= MAX_RMS_ERROR,
        rms_error: misfit.rms,
        worst_error: misfit.worst,
        worst_hertz: view.omegas[misfit.sample] / TAU,
        worst_entry: view.traces.get(misfit.response).map_or(Entry::Modal, |trace| trace.entry),
        passivity,
        dc,
        noisy: noisiest(&view),
    };
    (realise(&view, &rational, network.reference_ohms.clone()), quality)
}

/// A guess at DC has no say in the poles, and is held only if the band does not pay for it. Returns whether it is.
fn fit_with_guess(
    problem: &Problem,
    finish: impl Fn(&Problem, &[Rational], f64) -> Passive,
) -> (Passive, bool) {
    let band = problem.clone().released();
    let fits = fit::fit(&band);
    let free = finish(&band, &fits, MAX_RMS_ERROR);
    if free.was_given_up {
        return (free, false);
    }
    let limit = (GUESS_COST * free.error).clamp(HARMLESS, MAX_RMS_ERROR);
    let best = &fits[fits.len().saturating_sub(passivity::MAX_CANDIDATES)..];
    let fits: Vec<_> = best.iter().map(|fit| fit.held(problem)).collect();
    let held = finish(problem, &fits, limit);
    if held.error <= limit { (held, true) } else { (free, false) }
}

/// The samples to fit. The first ones all stay: in a linear sweep they span whole decades.
fn thinned(samples: usize) -> Vec<usize> {
    let stride = samples.div_ceil(MAX_SAMPLES);
    (0..samples).filter(|&at| at < MAX_SAMPLES / 5 || (samples - 1 - at).is_multiple_of(stride)).collect()
}

/// Coarse samples of a clean response can look like noise, but then the model follows them far more closely.
fn confirm_noise(view: &mut View, rational: &Rational, samples: &[usize]) {
    let errors = rational.errors(&view.problem(samples, |_, _| 1.0));
    for (index, trace) in view.traces.iter_mut().enumerate() {
        let noisy = noisy_samples(trace);
        let power: f64 = noisy.iter().map(|&at| (errors[(at, index)] / trace.noise[at]).norm_sqr()).sum();
        if power < (MIN_RESIDUAL * MIN_RESIDUAL) * noisy.len() as f64 {
            trace.noise.fill(0.0);
        }
    }
}

fn noisy_samples(trace: &Trace) -> Vec<usize> {
    (1..trace.sizes.len()).filter(|&at| JUDGED_SNR * trace.noise[at] > trace.sizes[at]).collect()
}

fn noisiest(view: &View) -> Option<(Entry, [f64; 2])> {
    let band = |trace: &Trace| {
        let (noisy, share) = (noisy_samples(trace), |at: usize| trace.noise[at] / trace.sizes[at]);
        let ends = [noisy.first()?, noisy.last()?].map(|&at| view.omegas[at] / TAU);
        Some((noisy.into_iter().map(share).sum::<f64>(), (trace.entry, ends)))
    };
    view.traces.iter().filter_map(band).max_by(|a, b| a.0.total_cmp(&b.0)).map(|worst| worst.1)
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
    let places = || view.functions().iter().flat_map(|function| &function.places);
    let driving: Vec<usize> = (0..ports).filter(|&mode| places().any(|place| place.1 == mode)).collect();
    let states = driving.len() * order;
    let (dynamics, inputs) = rational.poles.realisation();
    let copy =
        |first: usize| dynamics.iter().map(move |&(row, column, value)| (first + row, first + column, value));

    let b = Matrix::from_fn(states, ports, |state, port| {
        inputs[state % order] * view.modes[(port, driving[state / order])]
    });
    let mut c = Matrix::zeros(ports, states);
    for (index, function) in view.functions().iter().enumerate() {
        for &(row, column) in &function.places {
            let first = order * driving.partition_point(|&mode| mode < column);
            c.row_mut(row)[first..][..order].copy_from_slice(&rational.coefficients.row(index)[..order]);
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

//! The steady state of a linear circuit under repeating sources, without stepping through its start.
//!
//! Each harmonic of the sources goes through the small-signal equations, and the mean through the
//! operating point. The sum is tapered by Lanczos' factors: across an inductance a ramp of current
//! makes a jump of voltage, which a plain sum would overshoot by 9 %.

use std::f64::consts::{PI, TAU};

use num_complex::Complex64;
use rustfft::FftPlanner;

use super::ac::{Points, SmallSignal};
use super::op::{Bias, Levels};
use super::tran::Waveforms;
use super::{Context, SimulationError, SolverStats};
use crate::circuit::device::Signal;
use crate::circuit::waveform::Waveform;
use crate::circuit::{Circuit, ElementId, Probe};

/// Unless told otherwise, the highest harmonic has this many cycles on the fastest edge.
const CYCLES_ON_AN_EDGE: f64 = 8.0;
const MIN_HARMONICS: usize = 64;
pub const MAX_HARMONICS: usize = 100_000;

/// Sources are sampled this many times in a cycle of the highest harmonic, to keep aliases small.
const OVERSAMPLING: usize = 16;

/// Sources are read this many periods in, when any delay has long passed.
const SETTLED_PERIODS: f64 = 1e5;

/// Sources share a period if one of this many multiples of the longest suits them all.
const MAX_MULTIPLES: usize = 1000;

/// One period of the steady state. What is left open follows from the sources.
#[derive(Clone, Copy, Debug, Default)]
pub struct Periodic {
    pub period: Option<f64>,
    pub harmonics: Option<usize>,
}

#[derive(Clone, Debug)]
pub struct PeriodicResult {
    /// From time zero to one period, both included, with two rows for each harmonic.
    pub rows: Waveforms,
    /// From zero up.
    pub hertz: Vec<f64>,
    /// For each probe its mean, then the peak phasor of each harmonic, untapered.
    pub spectra: Vec<Vec<Complex64>>,
    pub work: SolverStats,
}

pub fn run(
    circuit: &Circuit,
    periodic: &Periodic,
    probes: &[Probe],
    context: &Context,
) -> Result<PeriodicResult, SimulationError> {
    let (equations, mut devices) = super::checked_equations(circuit, probes.iter().copied())?;
    if !devices.is_empty() {
        return Err(SimulationError::new(
            "a periodic steady state needs a linear circuit",
            "use .tran, or stand a current source in for each driver",
        ));
    }
    let (period, harmonics) = periodic.resolve(circuit)?;
    let hertz = periodic.frequencies(circuit)?;
    let mut planner = FftPlanner::new();
    let signals = equations.excitations.iter().filter_map(|excitation| {
        Some((excitation.rows, circuit.element(excitation.source).device.signal()?))
    });
    let sources: Vec<_> =
        signals.map(|(rows, signal)| (rows, spectrum(signal, period, harmonics, &mut planner))).collect();
    let readings = equations.readings(probes);

    let means = Levels(sources.iter().map(|source| source.1[0].re).collect());
    let mut bias = Bias::new(circuit, equations.clone(), &mut devices, &[], &means, context.options)?;
    bias.find(&mut devices, &means, "at the sources' mean values")?;
    let system = SmallSignal::new(circuit, equations, devices, Points::Sweep(&hertz[1..]), context)?;
    let responses = system.sweep(context, |index, solver| {
        let drive: Vec<_> =
            sources.iter().filter_map(|(rows, spectrum)| Some((*rows, *spectrum.get(index + 1)?))).collect();
        solver.respond(&[drive], &readings).into_values()
    })?;

    let spectrum_of = |probe: usize| {
        [readings[probe].read(&bias.x).into()]
            .into_iter()
            .chain(responses.iter().map(|response| response[probe]))
            .collect()
    };
    let spectra: Vec<Vec<Complex64>> = (0..probes.len()).map(spectrum_of).collect();
    let times = (0..=2 * harmonics).map(|row| period * row as f64 / (2 * harmonics) as f64).collect();
    let columns = spectra.iter().map(|spectrum| waveform(spectrum, &mut planner)).collect();
    Ok(PeriodicResult { rows: Waveforms { times, columns }, hertz, spectra, work: system.work() })
}

impl Periodic {
    /// Zero, and then each harmonic.
    pub fn frequencies(&self, circuit: &Circuit) -> Result<Vec<f64>, SimulationError> {
        let (period, harmonics) = self.resolve(circuit)?;
        Ok((0..=harmonics).map(|harmonic| harmonic as f64 / period).collect())
    }

    /// The period and the count of harmonics.
    pub fn resolve(&self, circuit: &Circuit) -> Result<(f64, usize), SimulationError> {
        let mut periods = Vec::new();
        let mut edge = f64::INFINITY;
        for (index, element) in circuit.elements.iter().enumerate() {
            let waveform = element.device.signal().and_then(|signal| signal.waveform.as_ref());
            let Some((waveform, own_edge)) = waveform.zip(waveform.and_then(Waveform::fastest_edge)) else {
                continue;
            };
            let cause = || format!("{} does not repeat, so it has no periodic steady state", element.name);
            let refusal = || {
                SimulationError::blaming(
                    vec![ElementId(index)],
                    cause(),
                    "give a PULSE its period, or a PWL r=0",
                )
            };
            periods.push(waveform.period().ok_or_else(refusal)?);
            edge = edge.min(own_edge);
        }
        let longest = periods.iter().copied().reduce(f64::max);
        let longest = longest.ok_or_else(|| {
            SimulationError::new("no source repeats", "add a PULSE with a period, a SIN, or a PWL with r=0")
        })?;
        let suits = |period: &f64| {
            periods
                .iter()
                .map(|own| period / own)
                .all(|cycles| (cycles - cycles.round().max(1.0)).abs() < 1e-6)
        };
        let period = match self.period {
            Some(period) => Some(period).filter(suits),
            None => (1..=MAX_MULTIPLES).map(|multiple| multiple as f64 * longest).find(suits),
        };
        let period = period.ok_or_else(|| {
            SimulationError::new(
                "the sources share no period",
                "make each source repeat a whole number of times in one period",
            )
        })?;
        let harmonics = self
            .harmonics
            .unwrap_or(((CYCLES_ON_AN_EDGE * period / edge).ceil() as usize).max(MIN_HARMONICS));
        if !(1..=MAX_HARMONICS).contains(&harmonics) {
            let cause = format!("the steady state needs too many harmonics; the limit is {MAX_HARMONICS}");
            return Err(SimulationError::new(
                cause,
                "slow the fastest edge, shorten the period, or give harmonics=",
            ));
        }
        Ok((period, harmonics))
    }
}

/// The mean, then the peak phasor of each harmonic unless the source is steady.
fn spectrum(signal: &Signal, period: f64, harmonics: usize, planner: &mut FftPlanner<f64>) -> Vec<Complex64> {
    let Some(waveform) = signal.waveform.as_ref().filter(|waveform| waveform.fastest_edge().is_some()) else {
        return vec![signal.at(0.0).into()];
    };
    let count = (OVERSAMPLING * harmonics).next_power_of_two().max(1 << 16);
    // Sampling between the round times keeps a jump from falling on a sample.
    let sample =
        |index: usize| waveform.at(period * (SETTLED_PERIODS + (index as f64 + 0.5) / count as f64)).into();
    let mut samples: Vec<Complex64> = (0..count).map(sample).collect();
    let peak = samples.iter().map(|sample| sample.re.abs()).fold(0.0, f64::max);
    planner.plan_fft_forward(count).process(&mut samples);
    let phasor = |harmonic: usize| {
        samples[harmonic]
            * Complex64::from_polar(2.0 / count as f64, -0.5 * TAU * harmonic as f64 / count as f64)
    };
    // A mean that is only sampling error must not charge a bare plane for ever.
    let mean = Some(samples[0].re / count as f64).filter(|mean| mean.abs() > 1e-6 * peak).unwrap_or(0.0);
    [mean.into()].into_iter().chain((1..=harmonics).map(phasor)).collect()
}

fn waveform(spectrum: &[Complex64], planner: &mut FftPlanner<f64>) -> Vec<f64> {
    let mut bins = vec![Complex64::ZERO; 2 * (spectrum.len() - 1)];
    for (harmonic, (bin, phasor)) in bins.iter_mut().zip(spectrum).enumerate() {
        let angle = PI * harmonic as f64 / spectrum.len() as f64;
        *bin = phasor * if harmonic == 0 { 1.0 } else { angle.sin() / angle };
    }
    planner.plan_fft_inverse(bins.len()).process(&mut bins);
    bins.iter().chain(&bins[..1]).map(|value| value.re).collect()
}

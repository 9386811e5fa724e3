//! Adaptive rational Krylov reduction of the descriptor system to a few poles.
//!
//! The system is solved at many frequencies. Each round compares the pole-residue model with those
//! solutions, and adds to its basis the worst mixes of inputs at the peaks of the error (tangential
//! interpolation). It ends when the model agrees at every frequency, its own resonances included.

use num_complex::Complex64;
use rayon::prelude::*;

use super::TERMINATION_OHMS;
use super::congruence::Congruence;
use super::parts::{FittedParts, Load};
use super::system::DescriptorSystem;
use crate::analysis::{Context, SimulationError};
use crate::solver::dense::{Matrix, orthonormal_rows};
use crate::solver::null_space::Sum;
use crate::solver::pole_residue::PoleResidue;

/// The relative error allowed up to the signals' knee. Above it, it grows with frequency to the second.
const TOLERANCES: [f64; 2] = [2e-3, 5e-2];
pub const MAX_ORDER: usize = 1600;
const MAX_ROUNDS: usize = 40;
/// A port is as good as shorted or open within this share of its termination, which is far above rounding.
const SHORT_OR_OPEN: [f64; 2] = [1e-6, 1e-5];
/// An output that is coupled more weakly than this to every input need not be right. Above the knee it
/// grows to the second value, as the signals' spectrum falls.
const NO_COUPLING: [f64; 2] = [1e-5, 1e-2];
/// A mix of inputs waits for a later round if its error is below this share of the worst at its frequency.
const LEFT_FOR_LATER: f64 = 0.1;
/// The samples between two peaks that one round mends: in the first round, and the share left for the next.
const FIRST_GAP: f64 = 20.0;
const GAP_SHRINKING: f64 = 0.6;
/// A sample on the slope of a peak is mended too, if it is this far from any other.
const SLOPE_GAP: f64 = 7.0;
/// The real part of each sample: the frequencies that a run of its length cannot tell apart, or a high Q.
const DAMPING_BY_LOWEST: f64 = 0.5;
const MIN_DAMPING: f64 = 1e-4;
/// A floating node has no solution at DC, so a real frequency this far below the lowest stands for it:
/// the first that rounding allows.
const NEARLY_DC: [f64; 3] = [1e-6, 1e-3, 1.0];
/// Below this share of the knee, rounding may hide the small capacitance that holds a floating node.
const FAR_BELOW_THE_KNEE: f64 = 1e-3;
/// A model that rounding keeps from growing is taken within this many times its tolerance.
const WHEN_STALLED: f64 = 5.0;

/// What must be right of a system. Frequencies are angular.
pub struct Specification<'a> {
    /// Rising. The first is as slow as the run can show, and the last far above the band.
    pub frequencies: Vec<f64>,
    /// Where the signals' spectrum starts to fall.
    pub knee: f64,
    /// The system's first inputs are currents into its ports, and the first outputs their voltages. Only
    /// this many ports are driven, with `parts` on the others.
    pub driven: usize,
    pub parts: FittedParts<'a>,
    pub outputs: Vec<Sum>,
}

pub struct Reduction<'a> {
    pub congruence: Congruence<'a>,
    pub model: PoleResidue,
    /// The largest relative error up to the signals' knee.
    pub error: f64,
}

/// The system's own response at one frequency, and what an error there is measured against.
struct Sample {
    s: Complex64,
    tolerance: f64,
    load: Load,
    /// With the fitted parts in place.
    response: Matrix<Complex64>,
    /// For each input, the size of its own response: the root of a port's impedance, or else one.
    input_scales: Vec<f64>,
    /// For each output, its largest scaled response to a port, and to any other input.
    output_scales: Vec<[f64; 2]>,
    /// Turns an error in the ports' matrix into a relative one of the network without its terminations.
    to_relative: Matrix<Complex64>,
}

/// `None` if no model of a useful size agrees with the system.
pub fn reduce<'a>(
    system: &'a DescriptorSystem<'a>,
    specification: &Specification,
    context: &Context,
) -> Result<Option<Reduction<'a>>, SimulationError> {
    let frequencies = &specification.frequencies;
    let band = [frequencies[0], frequencies[frequencies.len() - 1]];
    let mut search = Search { system, specification, inputs: system.inputs(), samples: Vec::new() };
    let mut congruence = Congruence::new(system, band[1]);
    let is_solved = search.sample(frequencies).is_some();
    let Some(first) = search.samples.first().filter(|_| is_solved) else { return Ok(None) };
    let all = Matrix::identity(first.response.columns());
    let mut match_at = |real: f64| search.extend(&mut congruence, &[(real.into(), all.clone())]).is_some();
    if !(NEARLY_DC.iter().any(|share| match_at(share * band[0])) && match_at(band[1])) {
        return Ok(None);
    }
    let mut gap = FIRST_GAP;
    for round in 1..=MAX_ROUNDS {
        context.advance("macromodel", round as f64 / MAX_ROUNDS as f64)?;
        let b = congruence.read(&search.inputs).transposed();
        let Some(model) = PoleResidue::new(&congruence.g, &congruence.c, &b, band) else { break };
        let outputs = congruence.outputs(&specification.outputs, &model);
        let Some(mut errors) = search.errors(&model, &outputs) else { break };
        if errors.iter().all(|error| error.0 <= 1.0) {
            let sampled = search.sample(&search.unsampled_resonances(&model));
            let Some(all) = sampled.and_then(|()| search.errors(&model, &outputs)) else { break };
            errors = all;
        }
        let within = |limit: f64| errors.iter().all(|error| error.0 <= limit);
        let (is_met, is_near) = (within(1.0), within(WHEN_STALLED));
        let in_band =
            search.samples.iter().zip(&errors).filter(|(sample, _)| sample.tolerance == TOLERANCES[0]);
        let error = in_band.map(|(_, error)| error.0 * TOLERANCES[0]).fold(0.0, f64::max);
        let added =
            if is_met { None } else { search.extend(&mut congruence, &search.worst_mixes(errors, gap)) };
        if added.is_none_or(|added| added == 0) {
            return Ok(is_near.then_some(Reduction { congruence, model, error }));
        }
        if congruence.order() > MAX_ORDER {
            break;
        }
        gap *= GAP_SHRINKING;
    }
    Ok(None)
}

struct Search<'a, 's> {
    system: &'a DescriptorSystem<'a>,
    specification: &'s Specification<'s>,
    inputs: Vec<Sum>,
    /// By rising frequency.
    samples: Vec<Sample>,
}

impl Search<'_, '_> {
    /// Solves the system at more frequencies. `None` if it is singular at one that rounding does not excuse.
    fn sample(&mut self, frequencies: &[f64]) -> Option<()> {
        let solve = |&omega: &f64| {
            let sample = self.solve(omega);
            (sample.is_some() || omega < FAR_BELOW_THE_KNEE * self.specification.knee).then_some(sample)
        };
        let new: Vec<_> = frequencies.par_iter().map(solve).collect::<Option<_>>()?;
        self.samples.extend(new.into_iter().flatten());
        self.samples.sort_by(|a, b| a.s.im.total_cmp(&b.s.im));
        // A notch, or a fall steeper than 40 dB a decade, is held only to the level before it.
        for index in 1..self.samples.len() {
            let [last, next] = self.samples.get_disjoint_mut([index - 1, index]).ok()?;
            let fall = (last.s.im / next.s.im).powi(2);
            for (scale, last) in
                next.output_scales.as_flattened_mut().iter_mut().zip(last.output_scales.as_flattened())
            {
                *scale = scale.max(fall * last);
            }
        }
        Some(())
    }

    fn point(&self, omega: f64) -> Complex64 {
        Complex64::new(
            (DAMPING_BY_LOWEST * self.specification.frequencies[0]).max(MIN_DAMPING * omega),
            omega,
        )
    }

    fn solve(&self, omega: f64) -> Option<Sample> {
        let (Specification { knee, driven, parts, outputs, .. }, s) = (self.specification, self.point(omega));
        let (ports, load, unloaded) =
            (*driven, parts.at(s)?, self.system.read(&self.system.solve(s)?, outputs));
        let response = unloaded.times(&load.inputs(&unloaded)?);
        let [short, open] = SHORT_OR_OPEN.map(|share| share * TERMINATION_OHMS);
        let input_scale =
            |input| if input < ports { (response[(input, input)].norm() + short).sqrt() } else { 1.0 };
        let input_scales: Vec<_> = (0..response.columns()).map(input_scale).collect();
        let largest = |output: usize, inputs: std::ops::Range<usize>| {
            inputs.map(|input| response[(output, input)].norm() / input_scales[input]).fold(0.0, f64::max)
        };
        let mut output_scales: Vec<_> = (0..outputs.len())
            .map(|output| [largest(output, 0..ports), largest(output, ports..response.columns())])
            .collect();
        let of_ports = (NO_COUPLING[0] * (omega / knee).powi(2)).clamp(NO_COUPLING[0], NO_COUPLING[1]);
        // A start out of balance moves whole rails, beside which rounding hides anything much weaker.
        for (kind, no_coupling) in [of_ports, NO_COUPLING[1]].into_iter().enumerate() {
            let floor = no_coupling * output_scales.iter().map(|scales| scales[kind]).fold(0.0, f64::max);
            output_scales
                .iter_mut()
                .for_each(|scales| scales[kind] = scales[kind].max(floor).max(f64::MIN_POSITIVE));
        }
        // With `Z' = Z ∥ R`, a change `dZ'` is the relative change `(Z'⁻¹ + (R − Z')⁻¹) dZ'` of `Z`.
        let beside = |sign: f64, ohms: f64| {
            Matrix::from_fn(ports, ports, |a, b| sign * response[(a, b)] + f64::from(a == b) * ohms).inverse()
        };
        let mut to_relative = beside(1.0, short)?;
        to_relative.add_scaled(1.0, &beside(-1.0, TERMINATION_OHMS + open)?);
        let tolerance = (TOLERANCES[0] * omega / knee).clamp(TOLERANCES[0], TOLERANCES[1]);
        Some(Sample { s, tolerance, load, response, input_scales, output_scales, to_relative })
    }

    /// For each sample, its worst error over its tolerance, and all of those with a column for each scaled input.
    fn errors(&self, model: &PoleResidue, outputs: &Matrix<f64>) -> Option<Vec<(f64, Matrix<Complex64>)>> {
        let ports = self.specification.driven;
        let of_sample = |sample: &Sample| {
            let unloaded = outputs.times_complex(&model.state(sample.s));
            let mut missed = unloaded.times(&sample.load.inputs(&unloaded)?);
            missed.add_scaled(-1.0, &sample.response);
            let relative = sample.to_relative.times(&missed.block(0..ports, 0..ports));
            let errors = Matrix::from_fn(ports + missed.rows(), missed.columns(), |row, input| {
                let error = match row.checked_sub(ports) {
                    Some(output) => {
                        missed[(output, input)] / sample.output_scales[output][usize::from(input >= ports)]
                    }
                    None if input < ports => relative[(row, input)] * sample.input_scales[row],
                    None => Complex64::ZERO,
                };
                error / (sample.input_scales[input] * sample.tolerance)
            });
            Some((
                errors.values().iter().map(|error| error.norm()).max_by(f64::total_cmp).unwrap_or(0.0),
                errors,
            ))
        };
        self.samples.par_iter().map(of_sample).collect()
    }

    /// The frequencies of the model's sharp poles that no sample lies on.
    fn unsampled_resonances(&self, model: &PoleResidue) -> Vec<f64> {
        let is_unsampled = |pole: &&Complex64| {
            let width = self.point(pole.im.abs()).re - pole.re;
            let next = self.samples.partition_point(|sample| sample.s.im < pole.im.abs() - width);
            next > 0 && self.samples.get(next).is_some_and(|sample| sample.s.im > pole.im.abs() + width)
        };
        model.poles.iter().filter(is_unsampled).map(|pole| pole.im.abs()).collect()
    }

    /// The samples that fail worst and lie more than `gap` apart, each with the mixes of inputs that fail there.
    fn worst_mixes(
        &self,
        errors: Vec<(f64, Matrix<Complex64>)>,
        gap: f64,
    ) -> Vec<(Complex64, Matrix<Complex64>)> {
        let is_peak = |index: usize| {
            errors[index.saturating_sub(1)..errors.len().min(index + 2)]
                .iter()
                .all(|near| near.0 <= errors[index].0)
        };
        let mut failing: Vec<_> = (0..errors.len()).filter(|&index| errors[index].0 > 1.0).collect();
        failing.sort_by(|&a, &b| errors[b].0.total_cmp(&errors[a].0));
        let mut chosen: Vec<usize> = Vec::new();
        for index in failing {
            let room = if is_peak(index) { gap } else { gap.max(SLOPE_GAP) };
            if chosen.iter().all(|&other| other.abs_diff(index) as f64 > room) {
                chosen.push(index);
            }
        }
        let mixes = |index: usize| {
            let ((worst, errors), sample) = (&errors[index], &self.samples[index]);
            let span = orthonormal_rows(errors.clone(), (LEFT_FOR_LATER * worst).max(0.5));
            let mix = |input: usize, mix| span[(mix, input)].conj() / sample.input_scales[input];
            (sample.s, Matrix::from_fn(span.columns(), span.rows(), mix))
        };
        chosen.into_iter().map(mixes).collect()
    }

    /// Makes the model exact for these mixes of inputs at these frequencies. Returns the columns added.
    fn extend(
        &self,
        congruence: &mut Congruence,
        wanted: &[(Complex64, Matrix<Complex64>)],
    ) -> Option<usize> {
        let snapshots = |(s, mixes): &(Complex64, _)| {
            let (Specification { parts, outputs, .. }, solution) =
                (self.specification, self.system.solve(*s)?);
            self.system.snapshots(
                &solution,
                &parts.at(*s)?.inputs(&self.system.read(&solution, outputs))?.times(mixes),
            )
        };
        let snapshots = wanted.par_iter().map(snapshots).collect::<Option<_>>()?;
        Some(congruence.extend(Matrix::side_by_side(snapshots)))
    }
}

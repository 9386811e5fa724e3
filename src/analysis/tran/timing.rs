//! The time scales of a transient, worked out before it starts.

use std::ops::RangeInclusive;

use super::Transient;
use crate::analysis::SimulationError;
use crate::board::material::Band;
use crate::circuit::Circuit;
use crate::circuit::nonlinear::Devices;

/// A run that must take more steps than this would last for hours, and is refused.
pub const MOST_STEPS: f64 = 1e10;

/// As in SPICE, no step is longer than this part of the run.
const FEWEST_STEPS: f64 = 50.0;

/// A board is sampled once a row, within these counts of samples on the fastest edge.
const SAMPLES_ON_AN_EDGE: RangeInclusive<f64> = 16.0..=40.0;

/// A line this many times shorter than the fastest edge and the row step is lumped.
const SHORT: f64 = 50.0;

/// A source that jumps counts as an edge of this many rows.
const JUMP: f64 = 0.25;

#[derive(Clone, Copy, Debug)]
pub struct Timing {
    pub row_step: f64,
    pub first_row: f64,
    pub stop: f64,
    /// No step is longer.
    pub longest_step: f64,
    /// The fastest edge of any source; infinite if none changes.
    pub edge: f64,
    /// The spacing of samples that would follow the signals at a board.
    pub resolution: f64,
    /// Two times this close are one.
    pub instant: f64,
}

impl Timing {
    pub fn new(circuit: &Circuit, transient: &Transient, devices: &Devices) -> Result<Self, SimulationError> {
        let &Transient { step: row_step, stop, first_row, .. } = transient;
        let (edge, longest_step) = (fastest_edge(circuit, transient), longest_step(transient));
        let period =
            circuit.waveforms().filter_map(|waveform| waveform.period()).fold(f64::INFINITY, f64::min);

        let shortest_scale = row_step.min(longest_step).min(period);
        if !(stop > 0.0 && shortest_scale > 0.0 && stop / shortest_scale <= MOST_STEPS) {
            return Err(too_many_steps(
                stop / shortest_scale,
                "shorten the run, or lengthen its step and the sources' periods",
            ));
        }
        // A nonlinear device makes edges of its own, of which only the deck's step gives a hint.
        let finest_useful =
            if devices.is_empty() && edge.is_finite() { edge / SAMPLES_ON_AN_EDGE.end() } else { 0.0 };
        let resolution = row_step.max(finest_useful).min(coarsest_resolution(circuit, transient));
        let instant = (1e-7 * shortest_scale.min(edge)).max(4e-15 * stop);
        Ok(Self { row_step, first_row, stop, longest_step, edge, resolution, instant })
    }

    /// The longest step that divides the rows evenly and is no longer than `limit`.
    pub fn tick(&self, limit: f64) -> f64 {
        self.row_step / parts(self.row_step, limit.min(self.longest_step))
    }

    /// The time of a row, as the nearest number to its decimal value where that is easy.
    pub fn row(&self, index: u64) -> f64 {
        let rows_per_second = self.row_step.recip().round();
        if rows_per_second.recip() == self.row_step {
            index as f64 / rows_per_second
        } else {
            index as f64 * self.row_step
        }
    }

    /// Whether a line of this delay may as well be an inductor between two capacitors.
    pub fn is_lumped(&self, delay: f64) -> bool {
        SHORT * delay < self.edge.min(self.row_step)
    }

    /// The band in which loss must be right, for signals sampled every `sample_step`.
    pub fn band(&self, sample_step: f64) -> Band {
        Band { lowest: 0.5 / self.stop, highest: 1.0 / sample_step }
    }
}

fn fastest_edge(circuit: &Circuit, transient: &Transient) -> f64 {
    let edge = circuit.fastest_edge().unwrap_or(f64::INFINITY);
    if edge > 0.0 { edge } else { JUMP * transient.step }
}

fn longest_step(transient: &Transient) -> f64 {
    transient.longest_step.unwrap_or(transient.stop).min(transient.stop / FEWEST_STEPS)
}

/// A bound on [`Timing::resolution`], whatever the devices.
pub fn coarsest_resolution(circuit: &Circuit, transient: &Transient) -> f64 {
    (fastest_edge(circuit, transient) / SAMPLES_ON_AN_EDGE.start()).min(longest_step(transient))
}

/// Into how many parts `whole` must be cut for none to be longer than `longest`, forgiving rounding.
pub fn parts(whole: f64, longest: f64) -> f64 {
    (whole / longest * (1.0 - 1e-9)).ceil().max(1.0)
}

pub fn too_many_steps(steps: f64, hint: &str) -> SimulationError {
    SimulationError::new(
        format!("this transient needs {steps:.1e} steps, and the limit is {MOST_STEPS:e}"),
        hint,
    )
}

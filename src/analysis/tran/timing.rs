//! The time scales of a transient. None that changes a result comes from the step of its rows.

use std::f64::consts::TAU;

use super::Transient;
use crate::analysis::SimulationError;
use crate::board::material::Band;
use crate::board::mesh::Mesh;
use crate::circuit::Circuit;

/// A run that must take more steps than this would last for hours, and is refused.
pub const MAX_STEPS: f64 = 1e10;

/// As in SPICE, no step is longer than this part of the run.
const MIN_STEPS: f64 = 50.0;

/// The top of a signal's band has this many cycles on its fastest edge.
const CYCLES_ON_AN_EDGE: f64 = 4.0;

/// A source that jumps, or all but does, counts as an edge of this many seconds, which no board passes.
const JUMP: f64 = 1e-12;

/// A ladder that stands for a line has this many sections on the fastest edge.
pub const SECTIONS_ON_AN_EDGE: f64 = 50.0;

#[derive(Clone, Copy, Debug)]
pub struct Timing {
    pub row_step: f64,
    pub first_row: f64,
    pub stop: f64,
    /// No step is longer.
    pub longest_step: f64,
    /// The fastest edge that is expected: at first that of the sources, and then any that a run has shown.
    pub edge: f64,
    /// Two times this close count as one breakpoint.
    pub min_break: f64,
}

impl Timing {
    pub fn new(circuit: &Circuit, transient: &Transient) -> Result<Self, SimulationError> {
        let &Transient { step: row_step, stop, first_row, .. } = transient;
        let longest_step = transient.longest_step.unwrap_or(stop).min(stop / MIN_STEPS);
        let period =
            circuit.waveforms().filter_map(|waveform| waveform.period()).fold(f64::INFINITY, f64::min);

        let shortest_scale = row_step.min(longest_step).min(period);
        if !(stop > 0.0 && shortest_scale > 0.0 && stop / shortest_scale <= MAX_STEPS) {
            return Err(too_many_steps(
                stop / shortest_scale,
                "shorten the run, or lengthen its step and the sources' periods",
            ));
        }
        let edge = circuit.fastest_edge().unwrap_or(stop).min(stop);
        let shortest_scale = if edge > 0.0 { shortest_scale.min(edge) } else { shortest_scale };
        let min_break = (1e-7 * shortest_scale).max(4e-15 * stop);
        Ok(Self {
            row_step,
            first_row,
            stop,
            longest_step,
            edge: edge.max(JUMP.min(longest_step)),
            min_break,
        })
    }

    /// The longest step that divides the rows evenly and is no longer than `limit`.
    pub fn base_step(&self, limit: f64) -> f64 {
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

    /// The highest angular frequency of the signals.
    pub fn signal_band(&self) -> f64 {
        band_of_edge(self.edge)
    }

    /// The angular frequency above which their spectrum falls.
    pub fn knee(&self) -> f64 {
        0.5 * TAU / self.edge
    }

    /// From the slowest change that the run can show up to the angular frequency `highest`.
    pub fn band(&self, highest: f64) -> Band {
        Band { lowest: (0.5 / self.stop).min(0.1 * highest), highest }
    }

    /// Where a whole mesh's loss must be right: for every wave that it carries.
    pub fn loss_band(&self, mesh: &Mesh) -> Band {
        self.band(mesh.cutoff())
    }
}

/// The highest angular frequency that matters in an edge of this length.
pub fn band_of_edge(edge: f64) -> f64 {
    TAU * CYCLES_ON_AN_EDGE / edge
}

/// The fastest edge that fits in a band.
pub fn edge_of_band(highest: f64) -> f64 {
    TAU * CYCLES_ON_AN_EDGE / highest
}

/// Into how many parts `whole` must be cut for none to be longer than `longest`, forgiving rounding.
pub fn parts(whole: f64, longest: f64) -> f64 {
    (whole / longest * (1.0 - 1e-9)).ceil().max(1.0)
}

pub fn too_many_steps(steps: f64, hint: &str) -> SimulationError {
    SimulationError::new(
        format!("this transient needs {steps:.1e} steps, and the limit is {MAX_STEPS:e}"),
        hint,
    )
}

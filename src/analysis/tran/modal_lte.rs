//! Local truncation error (LTE) control for a macromodel's modes.
//!
//! A mode may err in one step by a share of its own swing, as a capacitor's voltage may, or by as much
//! as moves no signal by that share of the signal's swing.

use bytemuck::cast_slice;
use num_complex::Complex64;

use super::lte::{OF_THE_WIDEST, PER_STEP};
use crate::analysis::Options;
use crate::analysis::macromodel::Macromodel;
use crate::solver::dense::{Matrix, Scalar};

/// The share of `reltol` for a mode above the signals' band, which only a breakpoint sets ringing. Its
/// first cycles are kept, and its tail fades sooner than in truth.
const PER_STEP_ABOVE_THE_BAND: f64 = 0.15;
/// The signals' swings only loosen the control, so they need not be read at every step.
const STEPS_BETWEEN_READINGS: usize = 16;

pub struct ModalLteControl {
    /// For each mode: the share allowed, its swing so far, and the error that no signal would show.
    shares: Vec<f64>,
    swings: Vec<f64>,
    floors: Vec<f64>,
    signals: Matrix<f64>,
    signal_swings: Vec<f64>,
    /// The first signals are the voltages of this many ports.
    ports: usize,
    vntol: f64,
    steps: usize,
}

impl ModalLteControl {
    pub fn new(model: &Macromodel, ports: usize, signal_band: f64, options: Options) -> Self {
        let share =
            |pole: &Complex64| if pole.im.abs() > signal_band { PER_STEP_ABOVE_THE_BAND } else { PER_STEP };
        let mut lte = Self {
            shares: model.poles.iter().map(|pole| options.reltol * share(pole)).collect(),
            swings: vec![0.0; model.poles.len()],
            floors: vec![0.0; model.poles.len()],
            signals: model.signals.clone(),
            signal_swings: vec![0.0; model.signals.rows()],
            ports,
            vntol: options.vntol,
            steps: 0,
        };
        lte.find_floors();
        lte
    }

    /// The worst of the modes' `errors` over its tolerance, in a step that makes these `changes`.
    pub fn error_ratio(&self, changes: &[Complex64], errors: &[Complex64]) -> f64 {
        let mut worst = 0.0;
        let tolerances = self.shares.iter().zip(self.swings.iter().zip(&self.floors));
        for ((change, error), (share, (swing, floor))) in changes.iter().zip(errors).zip(tolerances) {
            let tolerance = share * swing.max(change.size()) + floor;
            if error.size() > worst * tolerance {
                worst = error.size() / tolerance;
            }
        }
        worst
    }

    pub fn accept(&mut self, state: &[f64]) {
        let modes: &[Complex64] = cast_slice(&state[..2 * self.swings.len()]);
        self.swings.iter_mut().zip(modes).for_each(|(swing, mode)| *swing = swing.max(mode.size()));
        self.steps += 1;
        if self.steps.is_multiple_of(STEPS_BETWEEN_READINGS) {
            let (mut values, mut has_grown) = (vec![0.0; self.signal_swings.len()], false);
            self.signals.add_times_vector(state, &mut values);
            for (swing, value) in
                self.signal_swings.iter_mut().zip(values).filter(|(swing, value)| value.abs() > **swing)
            {
                (*swing, has_grown) = (value.abs(), true);
            }
            if has_grown {
                self.find_floors();
            }
        }
    }

    fn find_floors(&mut self) {
        let widest = self.signal_swings[..self.ports].iter().copied().fold(0.0, f64::max);
        self.floors.fill(f64::INFINITY);
        for (signal, swing) in self.signal_swings.iter().enumerate() {
            let weights: &[Complex64] = cast_slice(&self.signals.row(signal)[..2 * self.shares.len()]);
            for ((floor, share), weight) in self.floors.iter_mut().zip(&self.shares).zip(weights) {
                *floor = floor.min((share * (swing + OF_THE_WIDEST * widest) + self.vntol) / weight.size());
            }
        }
    }
}

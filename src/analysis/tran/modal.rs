//! A macromodel's modes in time, and its companion model in the circuit's equations.
//!
//! Each mode obeys `dw/dt = p w + b u`, and takes the same TR-BDF2 stages as the circuit. With `α` the
//! stage's coefficient and `h` what the past gives, a mode changes by
//!
//! ```text
//! Δw = (h + b Δu) / (α − p)
//! ```
//!
//! So the circuit sees each output as a known value plus a resistance times the ports' currents `u`,
//! at a cost of modes times ports. Eliminating the modes by hand changes nothing else: the whole is as
//! stable, and as accurate, as if they were unknowns of the circuit.

use bytemuck::{cast_slice, cast_slice_mut};
use num_complex::Complex64;

use super::modal_lte::ModalLteControl;
use super::tr_bdf2::{BETA, GAMMA, Goal, truncation_error};
use crate::analysis::Options;
use crate::analysis::macromodel::Macromodel;
use crate::circuit::mna::{MnaSystem, Stamps, Unknown};
use crate::solver::dense::Matrix;

pub struct ModalCompanion {
    poles: Vec<Complex64>,
    /// The angular frequency up to which they are right.
    highest: f64,
    /// The real and imaginary part of `b` for each mode, in a row for each input.
    gains: Matrix<f64>,
    /// On the modes alone, with a row for each of `rows`.
    outputs: Matrix<f64>,
    /// What the constant input gives each output at once.
    offsets: Vec<f64>,
    /// The equation of each output, and the unknown of each port's current.
    rows: Vec<Unknown>,
    currents: Vec<Unknown>,
    /// The macromodel's state.
    pub state: Vec<f64>,
    /// `dw/dt` at the start of the step.
    derivative: Vec<Complex64>,
    rate: f64,
    /// `1 / (α − p)`.
    admittances: Vec<Complex64>,
    /// The changes to the two stages, and the error.
    middle: Vec<Complex64>,
    end: Vec<Complex64>,
    error: Vec<Complex64>,
    scratch: Vec<Complex64>,
    values: Vec<f64>,
    lte: ModalLteControl,
}

impl ModalCompanion {
    /// Completes the equation in each of `rows` with the part of its output that follows the ports' `currents` at once.
    pub fn new(
        model: &Macromodel,
        rows: Vec<Unknown>,
        currents: Vec<Unknown>,
        signal_band: f64,
        equations: &mut MnaSystem,
        options: Options,
    ) -> Self {
        let (modes, ports, inputs) = (model.poles.len(), currents.len(), model.gains.rows());
        for (output, &row) in rows.iter().enumerate() {
            let feedthrough = currents.iter().zip(&model.outputs.row(output)[2 * modes..]);
            feedthrough.for_each(|(&current, ohms)| equations.g.add(row, current, -ohms));
        }
        let mut state = vec![0.0; 2 * modes + inputs];
        state[2 * modes + ports..].fill(1.0);
        let zeros = vec![Complex64::ZERO; modes];
        let mut companion = Self {
            poles: model.poles.clone(),
            highest: model.highest,
            gains: Matrix::new(inputs, 2 * modes, cast_slice(model.gains.values()).to_vec()),
            outputs: model.outputs.block(0..rows.len(), 0..2 * modes),
            offsets: (0..rows.len())
                .map(|output| model.outputs.row(output)[2 * modes + ports..].iter().sum())
                .collect(),
            lte: ModalLteControl::new(model, ports, signal_band, options),
            values: Vec::new(),
            rows,
            currents,
            state,
            rate: 0.0,
            derivative: zeros.clone(),
            admittances: zeros.clone(),
            middle: zeros.clone(),
            end: zeros.clone(),
            error: zeros.clone(),
            scratch: zeros,
        };
        companion.find_derivative();
        companion
    }

    pub fn set_rate(&mut self, rate: f64) {
        if rate != self.rate {
            self.rate = rate;
            self.admittances
                .iter_mut()
                .zip(&self.poles)
                .for_each(|(admittance, pole)| *admittance = (rate - pole).inv());
        }
    }

    /// The companion's resistances at this rate, at places that the equations already have.
    pub fn stamps(&self) -> Stamps {
        let mut driven = self.gains.block(0..self.currents.len(), 0..self.gains.columns());
        for (gain, admittance) in cast_slice_mut::<_, Complex64>(driven.values_mut())
            .iter_mut()
            .zip(self.admittances.iter().cycle())
        {
            *gain *= admittance;
        }
        let (ohms, mut stamps) = (self.outputs.times_transposed(&driven), Stamps::default());
        for (output, &row) in self.rows.iter().enumerate() {
            self.currents
                .iter()
                .zip(ohms.row(output))
                .for_each(|(&current, ohms)| stamps.add(row, current, -ohms));
        }
        stamps
    }

    /// Adds to `b` what the outputs would come to at a stage if the ports' currents stayed as they are.
    pub fn load(&mut self, goal: Goal, b: &mut [f64]) {
        let pushes = self.derivative.iter().zip(&self.admittances);
        match goal {
            Goal::Middle => {
                self.middle
                    .iter_mut()
                    .zip(pushes)
                    .for_each(|(change, (derivative, admittance))| *change = 2.0 * derivative * admittance);
            }
            Goal::End => {
                for ((change, middle), (derivative, admittance)) in
                    self.end.iter_mut().zip(&self.middle).zip(pushes)
                {
                    *change = (derivative + self.rate * BETA * middle) * admittance;
                }
            }
        }
        let changes = if goal == Goal::Middle { &self.middle } else { &self.end };
        let modes: &[Complex64] = cast_slice(&self.state[..2 * self.poles.len()]);
        self.scratch
            .iter_mut()
            .zip(modes.iter().zip(changes))
            .for_each(|(reached, (mode, change))| *reached = mode + change);
        self.values.clone_from(&self.offsets);
        self.outputs.add_times_vector(cast_slice(&self.scratch), &mut self.values);
        self.rows.iter().zip(&self.values).for_each(|(row, value)| b[row.index()] += value);
    }

    /// Completes a stage, given the `change` of the circuit's unknowns.
    pub fn follow(&mut self, goal: Goal, change: &[f64]) {
        self.drive(change);
        let changes = if goal == Goal::Middle { &mut self.middle } else { &mut self.end };
        add_products(changes, &self.scratch, &self.admittances);
    }

    /// Adds to `b` what the modes' truncation errors do to the outputs.
    pub fn load_error(&mut self, b: &mut [f64]) {
        let stages = self.derivative.iter().zip(self.middle.iter().zip(&self.end));
        for ((error, admittance), (&derivative, (&middle, &end))) in
            self.error.iter_mut().zip(&self.admittances).zip(stages)
        {
            *error = truncation_error(self.rate, derivative, middle, end) * admittance;
        }
        self.values.fill(0.0);
        self.outputs.add_times_vector(cast_slice(&self.error), &mut self.values);
        self.rows.iter().zip(&self.values).for_each(|(row, value)| b[row.index()] += value);
    }

    /// Completes those errors, given the circuit's.
    pub fn follow_error(&mut self, error: &[f64]) {
        self.drive(error);
        add_products(&mut self.error, &self.scratch, &self.admittances);
    }

    /// The worst of those errors over its tolerance.
    pub fn error_ratio(&self) -> f64 {
        // Faster modes are not the network's own, so they must not ask for shorter steps.
        let radians = self.highest * 2.0 / (GAMMA * self.rate);
        self.lte.error_ratio(&self.end, &self.error) * radians.min(1.0).powi(3)
    }

    /// Moves on to the end of the step, where the circuit's unknowns are `x`.
    pub fn accept(&mut self, x: &[f64]) {
        let (modes, inputs) = self.state.split_at_mut(2 * self.poles.len());
        modes.iter_mut().zip(cast_slice::<_, f64>(&self.end)).for_each(|(part, change)| *part += change);
        inputs.iter_mut().zip(&self.currents).for_each(|(input, current)| *input = x[current.index()]);
        self.find_derivative();
        self.lte.accept(&self.state);
    }

    fn find_derivative(&mut self) {
        let (modes, inputs) = self.state.split_at(2 * self.poles.len());
        let modes = cast_slice::<_, Complex64>(modes).iter().zip(&self.poles);
        self.derivative
            .iter_mut()
            .zip(modes)
            .for_each(|(derivative, (mode, pole))| *derivative = pole * mode);
        self.gains.add_vector_times(inputs.iter().copied(), cast_slice_mut(&mut self.derivative));
    }

    /// Leaves `b Δu` in the scratch.
    fn drive(&mut self, change: &[f64]) {
        self.scratch.fill(Complex64::ZERO);
        let currents = self.currents.iter().map(|current| change[current.index()]);
        self.gains.add_vector_times(currents, cast_slice_mut(&mut self.scratch));
    }
}

fn add_products(sums: &mut [Complex64], left: &[Complex64], right: &[Complex64]) {
    sums.iter_mut().zip(left.iter().zip(right)).for_each(|(sum, (left, right))| *sum += left * right);
}

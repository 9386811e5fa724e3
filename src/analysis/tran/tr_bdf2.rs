//! One step of TR-BDF2: a trapezoidal stage to `γ h`, then a second-order backward difference to `h`.
//!
//! The method is of second order and L-stable: it hardly damps what it resolves, and does not ring. Both
//! stages use the same companion model for a charge `q`, with the coefficient `rate = 2 / (γ h)`, so both
//! have the matrix `G + rate C`. With `f = dq/dt`, and times in units of the step `h`:
//!
//! ```text
//! f(γ) = rate Δq(γ) - f(0)          f(1) = rate (Δq(1) - β Δq(γ))
//! γ = 2 − √2                        β = 1 / (γ (2 − γ))
//! ```
//!
//! R. E. Bank et al., "Transient simulation of silicon devices and circuits", 1985. The error estimate is from
//! M. E. Hosea and L. F. Shampine, "Analysis and implementation of TR-BDF2", 1996.

use std::f64::consts::SQRT_2;
use std::ops::{Add, Mul, Sub};

use super::drive::Drive;
use super::modal::ModalCompanion;
use super::start::{Balance, InitialState};
use super::timing::Timing;
use crate::analysis::Options;
use crate::analysis::newton::{Newton, NewtonError, Problem};
use crate::circuit::mna::MnaSystem;
use crate::circuit::nonlinear::{Devices, EvalContext};
use crate::solver::sparse::LengthSortedCsr;

pub const GAMMA: f64 = 2.0 - SQRT_2;
pub const BETA: f64 = 1.0 / (GAMMA * (2.0 - GAMMA));

/// The local error is this times `h` times the second difference of `f` over the step.
const ERROR_CONSTANT: f64 = (3.0 * GAMMA * GAMMA - 4.0 * GAMMA + 2.0) / (6.0 * (2.0 - GAMMA));

/// Given initial conditions are made consistent in steps this much shorter than a row.
const SETTLING_STEP: f64 = 1e-7;

/// The change of the unknowns and of the charges at one stage.
#[derive(Clone)]
pub struct Stage {
    pub change: Vec<f64>,
    charge: Vec<f64>,
}

pub struct TrBdf2 {
    pub x: Vec<f64>,
    /// The stages of the last attempt, and its error. Without memory there is only the end.
    pub middle: Stage,
    pub end: Stage,
    pub error: Vec<f64>,
    pub has_memory: bool,
    pub newton: Newton,
    pub companion: Option<ModalCompanion>,
    devices: Devices,
    options: Options,
    g: LengthSortedCsr,
    c: LengthSortedCsr,
    /// The steady currents and voltages that lines and boards no longer carry.
    held: Vec<f64>,
    /// `held - G x`.
    base: Vec<f64>,
    derivative: Vec<f64>,
    rate: f64,
    b: Vec<f64>,
    reached: Vec<f64>,
}

/// Which stage a solve is for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Goal {
    Middle,
    End,
}

impl TrBdf2 {
    pub fn new(
        equations: &MnaSystem,
        devices: Devices,
        initial: InitialState,
        companion: Option<ModalCompanion>,
        drive: &mut Drive,
        timing: &Timing,
        options: Options,
    ) -> Result<Self, NewtonError> {
        let newton = Newton::new(equations, &devices, options);
        let (g, c) =
            (newton.matrices.by_rows(&newton.matrices.g), newton.matrices.by_rows(&newton.matrices.c));
        let zeros = vec![0.0; equations.size()];
        let stage = Stage { change: zeros.clone(), charge: zeros.clone() };
        let mut x = initial.x;
        x.resize(equations.size(), 0.0);
        let mut stepper = Self {
            has_memory: c.nnz() > 0 || !equations.state_variables.is_empty() || companion.is_some(),
            companion,
            middle: stage.clone(),
            end: stage,
            error: zeros.clone(),
            held: zeros.clone(),
            base: zeros.clone(),
            derivative: zeros.clone(),
            b: zeros.clone(),
            reached: zeros,
            rate: 0.0,
            x,
            newton,
            devices,
            options,
            g: LengthSortedCsr::new(&g),
            c: LengthSortedCsr::new(&c),
        };
        stepper.begin(initial.balance, drive, SETTLING_STEP * timing.row_step.min(timing.stop))?;
        Ok(stepper)
    }

    pub fn is_linear(&self) -> bool {
        self.devices.is_empty()
    }

    /// Works out the step from `from` to `to`, and leaves `x` where it is.
    pub fn attempt(&mut self, drive: &mut Drive, from: f64, to: f64) -> Result<(), NewtonError> {
        let iterations = self.options.itl4;
        if !self.has_memory {
            self.b.copy_from_slice(&self.base);
            self.reached.copy_from_slice(&self.x);
            return self.solve(Goal::End, drive, to, self.options.itl1);
        }
        let rate = self.set_rate(2.0 / (GAMMA * (to - from)));
        combine(&mut self.b, &self.base, 1.0, &self.derivative);
        self.reached.copy_from_slice(&self.x);
        self.solve(Goal::Middle, drive, from + GAMMA * (to - from), iterations)?;
        combine(&mut self.b, &self.base, rate * BETA, &self.middle.charge);
        self.solve(Goal::End, drive, to, iterations)?;
        let charges = self.middle.charge.iter().zip(&self.end.charge);
        for ((error, &derivative), (&middle, &end)) in
            self.error.iter_mut().zip(&self.derivative).zip(charges)
        {
            *error = truncation_error(rate, derivative, middle, end);
        }
        self.companion.iter_mut().for_each(|companion| companion.load_error(&mut self.error));
        // Through the step's own matrix, an error in charge becomes one in the unknowns, and
        // vanishes where a source dictates the charge.
        self.newton.substitute(&mut self.error);
        self.companion.iter_mut().for_each(|companion| companion.follow_error(&self.error));
        Ok(())
    }

    /// Moves on to the end of the last attempt, at `time`.
    pub fn accept(&mut self, time: f64) {
        for (derivative, (middle, end)) in
            self.derivative.iter_mut().zip(self.middle.charge.iter().zip(&self.end.charge))
        {
            *derivative = self.rate * (end - BETA * middle);
        }
        self.x.iter_mut().zip(&self.end.change).for_each(|(x, change)| *x += change);
        self.companion.iter_mut().for_each(|companion| companion.accept(&self.x));
        self.rest_at(time);
    }

    fn begin(&mut self, balance: Balance, drive: &mut Drive, step: f64) -> Result<(), NewtonError> {
        let setting = self.setting(0.0);
        self.devices.commit(&self.x, setting);
        let charges = match balance {
            Balance::Steady { sources, clamps } => {
                self.g.multiply(&self.x, &mut self.held);
                self.devices.add_currents(&self.x, 1.0, &mut self.held);
                sources.iter().for_each(|&(rows, level)| rows.add_to(&mut self.held, -level));
                clamps.iter().for_each(|&(node, amps)| self.held[node.index()] += amps);
                (!clamps.is_empty()).then(Vec::new)
            }
            Balance::Given { charges, held } => {
                held.iter().for_each(|&(row, value)| self.held[row.index()] = value);
                Some(charges)
            }
        };
        self.rest_at(0.0);
        // A first backward Euler step shares out the charges; a second finds how they then flow.
        for charges in charges.iter().flat_map(|charges| [&charges[..], &[]]) {
            let rate = self.set_rate(1.0 / step);
            self.b.copy_from_slice(&self.base);
            charges.iter().for_each(|&(rows, coulombs)| rows.add_to(&mut self.b, rate * coulombs));
            self.reached.copy_from_slice(&self.x);
            self.solve(Goal::End, drive, 0.0, self.options.itl1)?;
            self.accept(0.0);
        }
        Ok(())
    }

    /// Returns the rate that will be used, as [`Newton::set_rate`] does.
    fn set_rate(&mut self, rate: f64) -> f64 {
        self.rate = self.newton.set_rate(rate);
        if let Some(companion) = &mut self.companion {
            companion.set_rate(self.rate);
            self.newton.set_companion(&self.devices, || companion.stamps());
        }
        self.rate
    }

    fn setting(&self, time: f64) -> EvalContext {
        EvalContext { time, gmin: self.options.gmin }
    }

    fn rest_at(&mut self, time: f64) {
        self.g.multiply(&self.x, &mut self.base);
        self.base.iter_mut().zip(&self.held).for_each(|(base, held)| *base = held - *base);
        self.devices.commit(&self.x, self.setting(time));
    }

    /// Solves one stage whose right-hand side is `b` and the drive, starting from `reached`.
    fn solve(
        &mut self,
        goal: Goal,
        drive: &mut Drive,
        time: f64,
        max_iterations: usize,
    ) -> Result<(), NewtonError> {
        let setting = self.setting(time);
        let stage = match goal {
            Goal::Middle => &mut self.middle,
            Goal::End => &mut self.end,
        };
        drive.load(time, &mut self.b);
        self.companion.iter_mut().for_each(|companion| companion.load(goal, &mut self.b));
        self.devices.restart(&self.reached, setting);
        self.newton.solve(
            &mut self.devices,
            Problem { x: &self.x, b: &self.b, setting, max_iterations },
            &mut stage.change,
        )?;
        self.companion.iter_mut().for_each(|companion| companion.follow(goal, &stage.change));
        self.c.multiply(&stage.change, &mut stage.charge);
        if !self.devices.is_empty() {
            combine(&mut self.reached, &self.x, 1.0, &stage.change);
            self.devices.add_charges(&self.reached, 1.0, &mut stage.charge);
        }
        Ok(())
    }
}

/// `rate` times the local truncation error of a charge, from its `derivative` at the start of the step and its
/// changes to the two stages.
#[inline]
pub fn truncation_error<T>(rate: f64, derivative: T, middle: T, end: T) -> T
where
    T: Copy + Add<Output = T> + Sub<Output = T> + Mul<f64, Output = T>,
{
    let (second, third) = (middle * rate - derivative, (end - middle * BETA) * rate);
    let difference =
        derivative * (1.0 / GAMMA) - second * (1.0 / (GAMMA * (1.0 - GAMMA))) + third * (1.0 / (1.0 - GAMMA));
    difference * (2.0 / GAMMA * ERROR_CONSTANT)
}

/// `sum = first + factor second`.
fn combine(sum: &mut [f64], first: &[f64], factor: f64, second: &[f64]) {
    sum.iter_mut()
        .zip(first.iter().zip(second))
        .for_each(|(sum, (first, second))| *sum = first + factor * second);
}

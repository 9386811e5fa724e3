//! Newton-Raphson iteration for the change `Δ` from a known point `x`. A linear circuit takes one solve.
//!
//! ```text
//! (G + rate C) Δ + i(x + Δ) + rate (q(x + Δ) - q(x)) = b
//! ```
//!
//! `G` and `C` are the MNA matrices, `i` and `q` the nonlinear devices' currents and charges, and `rate` the
//! integration coefficient (SPICE's `ag0`; zero at DC). The Jacobian is `G + rate C` plus the devices'
//! linearisations. Working in changes keeps rounding in proportion to the step, however large `rate C` is.

use std::sync::Arc;

use super::matrices::Matrices;
use super::{Engine, Options};
use crate::circuit::mna::{MnaSystem, Stamps, Unknown};
use crate::circuit::nonlinear::{ConvergenceTolerances, Devices, EvalContext};
use crate::solver::real::{Factoriser, Factors, Wanted};

/// The parts of `reltol` within which a device's inputs, or else its outputs, have converged.
const INPUT_TOLERANCE: f64 = 0.01;
const OUTPUT_TOLERANCE: f64 = 1e-4;

/// Currents are sums of large terms, so they converge no closer than this many `abstol`.
const CURRENT_NOISE: f64 = 1e3;

/// Factors are kept for this many rates, within this many entries in all.
const MAX_KEPT: usize = 16;
pub const MAX_KEPT_ENTRIES: usize = 30_000_000;

/// Why no solution was found, and where.
#[derive(Clone, Copy, Debug)]
pub enum NewtonError {
    Singular(Unknown),
    NoConvergence(Unknown),
}

/// One system to solve, but for its matrix.
#[derive(Clone, Copy)]
pub struct Problem<'a> {
    pub x: &'a [f64],
    pub b: &'a [f64],
    pub setting: EvalContext,
    pub max_iterations: usize,
}

pub struct Newton {
    pub matrices: Matrices,
    pub iterations: usize,
    pub wanted: Wanted,
    settled: ConvergenceTolerances,
    factoriser: Factoriser,
    /// By rate, the latest last.
    kept: Vec<(f64, Factors)>,
    rate: f64,
    leak: f64,
    values: Vec<f64>,
    jacobians: Stamps,
    /// What a macromodel adds at the present rate, by place in the matrix.
    companion: Vec<(usize, f64)>,
    companion_rate: f64,
    trial: Vec<f64>,
}

impl Newton {
    pub fn new(equations: &MnaSystem, devices: &Devices, options: Options) -> Self {
        let is_voltage: Vec<bool> = equations.kinds.iter().map(|kind| kind.is_voltage()).collect();
        let mut jacobians = Stamps::default();
        if !devices.is_empty() {
            stamp_jacobians(devices, 0.0, 0.0, &is_voltage, &mut jacobians);
        }
        let floor =
            |&is_voltage: &bool| if is_voltage { options.vntol } else { CURRENT_NOISE * options.abstol };
        let settled = ConvergenceTolerances {
            input_part: INPUT_TOLERANCE * options.reltol,
            input_floors: is_voltage.iter().map(floor).collect(),
            output_part: OUTPUT_TOLERANCE * options.reltol,
            output_floor: 0.1 * options.abstol,
        };
        let matrices = Matrices::new(equations.size(), &equations.g, &equations.c, &jacobians);
        let factoriser = match options.engine {
            Engine::Auto | Engine::Direct => Factoriser::new(Arc::clone(&matrices.pattern), is_voltage),
            Engine::General => Factoriser::pivoting(Arc::clone(&matrices.pattern), is_voltage),
        };
        Self {
            factoriser,
            values: matrices.g.clone(),
            matrices,
            iterations: 0,
            wanted: Wanted::Everything,
            settled,
            kept: Vec::new(),
            rate: 0.0,
            leak: 0.0,
            jacobians,
            companion: Vec::new(),
            companion_rate: 0.0,
            trial: vec![0.0; equations.size()],
        }
    }

    pub fn factorisations(&self) -> usize {
        self.factoriser.count
    }

    /// Returns the rate that will be used: one already factored, if only rounding tells them apart.
    pub fn set_rate(&mut self, rate: f64) -> f64 {
        self.rate = rate;
        if let Some(index) = self.kept.iter().rposition(|(kept, _)| (kept - rate).abs() <= 1e-8 * rate) {
            self.kept[index..].rotate_left(1);
            self.rate = self.kept.last().map_or(rate, |kept| kept.0);
        }
        self.rate
    }

    /// Adds `stamps` to the matrix at the present rate, at places that the equations already have.
    /// They are asked for only if they will be factored.
    pub fn set_companion(&mut self, devices: &Devices, stamps: impl FnOnce() -> Stamps) {
        if self.companion_rate != self.rate && !(devices.is_empty() && self.is_factored()) {
            let place = |(row, column, value): (u32, u32, f64)| {
                Some((self.matrices.pattern.place(row as usize, column as usize)?, value))
            };
            self.companion = stamps().entries.into_iter().filter_map(place).collect();
            self.companion_rate = self.rate;
        }
    }

    /// Puts this conductance from every node of a nonlinear circuit to ground, as far as `Δ` goes.
    pub fn set_leak(&mut self, siemens: f64) {
        self.leak = siemens;
    }

    /// Starts from the linearisations that `devices` hold, and leaves them at the solution.
    pub fn solve(
        &mut self,
        devices: &mut Devices,
        problem: Problem,
        change: &mut [f64],
    ) -> Result<(), NewtonError> {
        if devices.is_empty() {
            if !self.is_factored() {
                self.factor(devices)?;
            }
            change.copy_from_slice(problem.b);
            self.substitute(change);
            return Ok(());
        }
        let mut unsettled = Unknown::GROUND;
        for _ in 0..problem.max_iterations {
            self.iterations += 1;
            self.factor(devices)?;
            change.copy_from_slice(problem.b);
            devices.add_currents(problem.x, -1.0, change);
            devices.add_charges(problem.x, -self.rate, change);
            self.substitute(change);
            if let Some(overflow) = change.iter().position(|change| !change.is_finite()) {
                return Err(NewtonError::NoConvergence(Unknown::at(overflow)));
            }
            self.trial
                .iter_mut()
                .zip(problem.x.iter().zip(&*change))
                .for_each(|(trial, (x, change))| *trial = x + change);
            match devices.relinearise(&self.trial, problem.setting, self.rate, &self.settled) {
                Some(unknown) => unsettled = unknown,
                None => return Ok(()),
            }
        }
        Err(NewtonError::NoConvergence(unsettled))
    }

    /// Applies the inverse of the matrix last solved with.
    pub fn substitute(&mut self, b: &mut [f64]) {
        b[Unknown::GROUND.index()] = 0.0;
        if let Some((_, factors)) = self.kept.last_mut() {
            factors.solve(b, self.wanted);
        }
    }

    fn is_factored(&self) -> bool {
        self.kept.last().is_some_and(|kept| kept.0 == self.rate)
    }

    fn factor(&mut self, devices: &Devices) -> Result<(), NewtonError> {
        let Matrices { g, c, .. } = &self.matrices;
        self.values.iter_mut().zip(g.iter().zip(c)).for_each(|(value, (g, c))| *value = g + self.rate * c);
        self.companion.iter().for_each(|&(place, value)| self.values[place] += value);
        if !devices.is_empty() {
            stamp_jacobians(devices, self.rate, self.leak, &self.factoriser.is_voltage, &mut self.jacobians);
            self.matrices.add_varying(&self.jacobians, &mut self.values);
        }
        let spent = self.take_spent(devices);
        let factors = self.factoriser.factor(&self.values, spent);
        self.kept.push((
            self.rate,
            factors.map_err(|singular| NewtonError::Singular(Unknown::at(singular.unknown)))?,
        ));
        Ok(())
    }

    /// Factors that will not be solved with again. New linearisations outdate them all.
    fn take_spent(&mut self, devices: &Devices) -> Option<Factors> {
        if self.kept.last()?.0 == self.rate || !devices.is_empty() {
            return self.kept.pop().map(|kept| kept.1);
        }
        let entries: usize = self.kept.iter().map(|kept| kept.1.entries()).sum();
        (self.kept.len() >= MAX_KEPT || entries > MAX_KEPT_ENTRIES).then(|| self.kept.remove(0).1)
    }
}

fn stamp_jacobians(devices: &Devices, rate: f64, leak: f64, is_voltage: &[bool], stamps: &mut Stamps) {
    stamps.entries.clear();
    devices.stamp(rate, stamps);
    for node in (0..is_voltage.len()).filter(|&index| is_voltage[index]).map(Unknown::at) {
        stamps.add(node, node, leak);
    }
}

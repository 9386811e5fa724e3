//! Nonlinear devices, as Newton's method sees them.
//!
//! A device reads a few inputs `u` from the unknowns, and adds `i(u) + dq(u)/dt` to the equations of
//! each of its outputs. Between evaluations it is replaced by its companion model: the values of `i` and `q`,
//! and their Jacobians. A device whose inputs have not moved is bypassed.

use smallvec::SmallVec;

use super::mna::{Difference, Stamps, Unknown};
use super::subset::Renumbering;

/// What an evaluation depends on, besides its inputs.
#[derive(Clone, Copy, Debug)]
pub struct EvalContext {
    pub time: f64,
    /// The conductance across every junction.
    pub gmin: f64,
}

/// A device's currents and charges at one point, with their Jacobians by output, then by input.
#[derive(Clone, Debug)]
pub struct Linearisation {
    pub currents: Vec<f64>,
    pub charges: Vec<f64>,
    pub conductances: Vec<f64>,
    pub capacitances: Vec<f64>,
}

/// A device has converged when its inputs have stopped moving, or when moving them changes nothing
/// that its linearisation did not predict. Each tolerance is a part of the value, plus a floor.
pub struct ConvergenceTolerances {
    pub input_part: f64,
    /// By unknown.
    pub input_floors: Vec<f64>,
    pub output_part: f64,
    pub output_floor: f64,
}

/// The laws of one nonlinear device.
pub trait Nonlinear: Send + Sync {
    /// Fills in `linearisation`. What it never writes stays zero.
    fn evaluate(&mut self, inputs: &[f64], setting: EvalContext, linearisation: &mut Linearisation);

    /// Replaces inputs of zero by a better start for an operating point.
    fn guess(&self, _inputs: &mut [f64]) {}

    /// Pulls `inputs` back towards those of the last evaluation, if the linearisation cannot be trusted so far.
    fn limit(&self, _inputs: &mut [f64], _last: &[f64]) {}

    /// Takes the last evaluation into the device's history.
    fn commit(&mut self) {}

    /// Forgets the evaluations since the last commit.
    fn rewind(&mut self) {}
}

struct Attached {
    model: Box<dyn Nonlinear>,
    inputs: Vec<Difference>,
    outputs: Vec<Difference>,
    /// The inputs at which `linearisation` was taken, and those before them.
    at: Vec<f64>,
    last: Vec<f64>,
    linearisation: Linearisation,
    committed_charges: Vec<f64>,
}

impl Attached {
    /// What the slopes of one output add on the way from the linearisation's point to `x`.
    fn extrapolate(&self, slopes: &[f64], output: usize, x: &[f64]) -> f64 {
        let slopes = &slopes[output * self.at.len()..];
        self.inputs
            .iter()
            .zip(&self.at)
            .zip(slopes)
            .map(|((input, at), slope)| slope * (input.read(x) - at))
            .sum()
    }

    /// How many tolerances the furthest input is from the linearisation's point, and a node of it.
    fn furthest_input(&self, x: &[f64], settled: &ConvergenceTolerances) -> (f64, Unknown) {
        let excesses = self.inputs.iter().zip(&self.at).map(|(input, &at)| {
            let unknown = if input.plus == Unknown::GROUND { input.minus } else { input.plus };
            let tolerance = settled.input_part * at.abs() + settled.input_floors[unknown.index()];
            ((input.read(x) - at).abs() / tolerance, unknown)
        });
        excesses.fold((0.0, Unknown::GROUND), |worst, next| if next.0 > worst.0 { next } else { worst })
    }

    /// Returns whether the old linearisation predicted the new one's values.
    fn relinearise(
        &mut self,
        x: &[f64],
        setting: EvalContext,
        rate: f64,
        settled: &ConvergenceTolerances,
    ) -> bool {
        let gained = |device: &Self, output: usize| {
            device.linearisation.charges[output] - device.committed_charges[output]
        };
        let total = |device: &Self, output: usize| {
            device.linearisation.currents[output] + rate * gained(device, output)
        };
        let foretell = |output| {
            let Linearisation { conductances, capacitances, .. } = &self.linearisation;
            total(self, output)
                + self.extrapolate(conductances, output, x)
                + rate * self.extrapolate(capacitances, output, x)
        };
        let predicted: SmallVec<[f64; 8]> = (0..self.outputs.len()).map(foretell).collect();
        self.move_to(x);
        self.model.limit(&mut self.at, &self.last);
        self.model.evaluate(&self.at, setting, &mut self.linearisation);
        let is_as_predicted = |(output, predicted): (usize, &f64)| {
            (total(self, output) - predicted).abs()
                <= settled.output_part * predicted.abs() + settled.output_floor
        };
        self.furthest_input(x, settled).0 <= 1.0 && predicted.iter().enumerate().all(is_as_predicted)
    }

    fn move_to(&mut self, x: &[f64]) {
        std::mem::swap(&mut self.at, &mut self.last);
        self.at.iter_mut().zip(&self.inputs).for_each(|(at, input)| *at = input.read(x));
    }
}

/// All the nonlinear devices of a circuit.
#[derive(Default)]
pub struct Devices(Vec<Attached>);

impl Devices {
    pub(super) fn attach(
        &mut self,
        model: Box<dyn Nonlinear>,
        inputs: Vec<Difference>,
        outputs: Vec<Difference>,
    ) {
        let (at, values, slopes) =
            (vec![0.0; inputs.len()], vec![0.0; outputs.len()], vec![0.0; inputs.len() * outputs.len()]);
        let linearisation = Linearisation {
            currents: values.clone(),
            charges: values.clone(),
            conductances: slopes.clone(),
            capacitances: slopes,
        };
        self.0.push(Attached {
            model,
            inputs,
            outputs,
            last: at.clone(),
            at,
            linearisation,
            committed_charges: values,
        });
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Those that the devices read or add to.
    pub fn unknowns(&self) -> impl Iterator<Item = Unknown> {
        let pairs = self.0.iter().flat_map(|device| device.inputs.iter().chain(&device.outputs));
        pairs.flat_map(|pair| [pair.plus, pair.minus])
    }

    pub fn renumber(&mut self, numbers: &Renumbering) {
        let pairs = self.0.iter_mut().flat_map(|device| device.inputs.iter_mut().chain(&mut device.outputs));
        pairs.for_each(|pair| *pair = numbers.difference(*pair));
    }

    /// Takes linearisations for a search that knows nothing yet.
    pub fn guess(&mut self, x: &[f64], setting: EvalContext) {
        for device in &mut self.0 {
            device.move_to(x);
            if device.at.iter().all(|&input| input == 0.0) {
                device.model.guess(&mut device.at);
            }
            device.model.rewind();
            device.model.evaluate(&device.at, setting, &mut device.linearisation);
        }
    }

    /// Takes linearisations at `x`, a known solution, and forgets whatever was tried since the last commit.
    pub fn restart(&mut self, x: &[f64], setting: EvalContext) {
        for device in &mut self.0 {
            device.move_to(x);
            device.model.rewind();
            device.model.evaluate(&device.at, setting, &mut device.linearisation);
        }
    }

    /// Takes new linearisations, as near to `x` as their limits allow, for the devices whose inputs have moved.
    /// Returns an input of one that the old linearisation did not predict; `None` means that `x` is a solution.
    pub fn relinearise(
        &mut self,
        x: &[f64],
        setting: EvalContext,
        rate: f64,
        settled: &ConvergenceTolerances,
    ) -> Option<Unknown> {
        let mut worst = (0.0, None);
        for device in &mut self.0 {
            let (excess, unknown) = device.furthest_input(x, settled);
            if excess > 1.0 && !device.relinearise(x, setting, rate, settled) && excess > worst.0 {
                worst = (excess, Some(unknown));
            }
        }
        worst.1
    }

    /// Makes `x` the solution from which charges are counted.
    pub fn commit(&mut self, x: &[f64], setting: EvalContext) {
        for device in &mut self.0 {
            device.move_to(x);
            device.model.evaluate(&device.at, setting, &mut device.linearisation);
            device.model.commit();
            device.committed_charges.copy_from_slice(&device.linearisation.charges);
        }
    }

    /// Adds `factor` times the linearisations' currents at `x`.
    pub fn add_currents(&self, x: &[f64], factor: f64, rows: &mut [f64]) {
        for device in &self.0 {
            for (index, output) in device.outputs.iter().enumerate() {
                let current = device.linearisation.currents[index]
                    + device.extrapolate(&device.linearisation.conductances, index, x);
                output.add_to(rows, factor * current);
            }
        }
    }

    /// Adds `factor` times the charge that the linearisations have gained at `x` since the last commit.
    pub fn add_charges(&self, x: &[f64], factor: f64, rows: &mut [f64]) {
        for device in &self.0 {
            for (index, output) in device.outputs.iter().enumerate() {
                let gained = device.linearisation.charges[index] - device.committed_charges[index];
                output.add_to(
                    rows,
                    factor * (gained + device.extrapolate(&device.linearisation.capacitances, index, x)),
                );
            }
        }
    }

    /// Adds `conductance + rate capacitance` of each linearisation: always the same places, in the same order.
    pub fn stamp<T>(&self, rate: T, stamps: &mut Stamps<T>)
    where
        T: Copy + std::ops::Mul<f64, Output = T> + std::ops::Add<f64, Output = T>,
    {
        for device in &self.0 {
            let places = device
                .outputs
                .iter()
                .flat_map(|output| device.inputs.iter().map(move |input| (*output, *input)));
            let slopes = device.linearisation.conductances.iter().zip(&device.linearisation.capacitances);
            for ((output, input), (&conductance, &capacitance)) in places.zip(slopes) {
                stamps.add(output, input, rate * capacitance + conductance);
            }
        }
    }
}

/// The charge of a capacitance that has no formula for it: `∫ C dv`, by trapezoids between commits.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct ChargeCounter {
    committed: Option<Sample>,
    latest: Sample,
}

#[derive(Clone, Copy, Debug, Default)]
struct Sample {
    volts: f64,
    farads: f64,
    coulombs: f64,
}

/// A counted charge, and how it moves with the voltage and with the capacitance.
pub(super) struct Counted {
    pub coulombs: f64,
    pub per_volt: f64,
    pub per_farad: f64,
}

impl ChargeCounter {
    pub fn count(&mut self, volts: f64, farads: f64) -> Counted {
        let from = self.committed.unwrap_or(Sample { volts, farads, coulombs: 0.0 });
        let (mean, rise) = (0.5 * (farads + from.farads), volts - from.volts);
        self.latest = Sample { volts, farads, coulombs: from.coulombs + mean * rise };
        Counted { coulombs: self.latest.coulombs, per_volt: mean, per_farad: 0.5 * rise }
    }

    pub fn commit(&mut self) {
        self.committed = Some(self.latest);
    }
}

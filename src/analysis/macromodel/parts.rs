//! Fitted one-port parts, such as capacitors from Touchstone files, on the ports of a macromodel.
//!
//! A fit has no form that a congruence would keep passive, so each part stays outside, on a port of its
//! own. But it is linear and known, so the model need only be right with the parts in place, for the few
//! *driven* ports. If the parts draw `Y v − j` and the model has `v = Z u + h`, its inputs `u` follow from
//!
//! ```text
//! (I + Y Z) u = (the driven currents) + j − Y h
//! ```
//!
//! where `h` and `j` come from any imbalance at the start.

use num_complex::Complex64;

use super::{LinearNetwork, TERMINATION_OHMS};
use crate::analysis::ac::{ExternalCircuit, Input, unit};
use crate::analysis::{Context, SimulationError};
use crate::circuit::Circuit;
use crate::solver::dense::Matrix;

pub struct FittedParts<'a> {
    network: &'a LinearNetwork,
    /// The parts, with the termination across every port. `None` if there are none.
    circuit: Option<ExternalCircuit<'a>>,
    inputs: Vec<Input>,
}

/// The parts at one frequency.
pub struct Load {
    driven: usize,
    /// `Y`, less the terminations of the ports that are not driven, and then a column for `j`.
    norton: Option<Matrix<Complex64>>,
}

impl<'a> FittedParts<'a> {
    pub fn new(
        circuit: &'a Circuit,
        network: &'a LinearNetwork,
        context: &Context,
    ) -> Result<Self, SimulationError> {
        let ports = network.ports.iter().map(|port| unit(port.alone()));
        let inputs = ports.chain([network.parts_imbalance.clone()]).collect();
        let external = || {
            ExternalCircuit::new(
                circuit,
                network.terminated(&[&network.parts], network.ports.len()),
                &[],
                context,
            )
        };
        Ok(Self {
            network,
            circuit: (!network.parts.g.entries.is_empty()).then(external).transpose()?,
            inputs,
        })
    }

    /// `None` if they are singular.
    pub fn at(&self, s: Complex64) -> Option<Load> {
        let LinearNetwork { ports, driven, .. } = self.network;
        let Some(circuit) = &self.circuit else { return Some(Load { driven: *driven, norton: None }) };
        let (solution, count) = (circuit.solve(s, &[], &self.inputs).ok()?, ports.len());
        let volts = |port: usize, input| solution[(ports[port].index(), input)];
        let right = Matrix::from_fn(count, count + 1, |port, side| {
            if side < count { f64::from(port == side).into() } else { volts(port, side) }
        });
        let mut norton = Matrix::from_fn(count, count, volts).solve(&right)?;
        (0..count).for_each(|port| {
            norton[(port, port)] -= if port < *driven { 1.0 } else { 2.0 } / TERMINATION_OHMS
        });
        Some(Load { driven: *driven, norton: Some(norton) })
    }
}

impl Load {
    /// The model's inputs, in a column for each driven port and one for any imbalance. The first rows of
    /// `response` are the ports' voltages, in a column for each of the model's inputs.
    pub fn inputs(&self, response: &Matrix<Complex64>) -> Option<Matrix<Complex64>> {
        let Some(norton) = &self.norton else { return Some(Matrix::identity(response.columns())) };
        let (ports, inputs) = (norton.rows(), response.columns());
        let drawn = norton.block(0..ports, 0..ports).times(&response.block(0..ports, 0..inputs));
        let loaded = Matrix::from_fn(inputs, inputs, |a, b| {
            f64::from(a == b) + if a < ports { drawn[(a, b)] } else { Complex64::ZERO }
        });
        let right =
            Matrix::from_fn(inputs, self.driven + inputs - ports, |input, side| match side < self.driven {
                true => f64::from(input == side).into(),
                false if input < ports => norton[(input, ports)],
                false => Complex64::ONE,
            });
        loaded.solve(&right)
    }
}

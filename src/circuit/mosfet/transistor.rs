//! The currents and charges of an N channel: Shichman and Hodges' square law, Meyer's gate.
//!
//! Inputs are `vgs`, `vds` and `vbs`. Outputs run drain to source, bulk to source and drain, and
//! gate to source, drain and bulk.
//!
//! H. Shichman and D. A. Hodges, "Modeling and simulation of insulated-gate field-effect transistor
//! switching circuits", 1968.

use crate::circuit::junction::{Depletion, Injection};
use crate::circuit::nonlinear::{ChargeCounter, EvalContext, Linearisation, Nonlinear};

/// The voltage across each output, in terms of the inputs.
const ACROSS: [[f64; 3]; 6] =
    [[0.0, 1.0, 0.0], [0.0, 0.0, 1.0], [0.0, -1.0, 1.0], [1.0, 0.0, 0.0], [1.0, -1.0, 0.0], [1.0, 0.0, -1.0]];

/// Keeps the gate's capacitance from jumping between source and drain as `vds` changes sign.
const MIN_SATURATION_VOLTS: f64 = 0.025;

pub struct Parameters {
    pub beta: f64,
    /// The threshold without the body's term.
    pub flat_threshold: f64,
    pub gamma: f64,
    pub phi: f64,
    pub lambda: f64,
    pub oxide_farads: f64,
    /// From the gate to source, drain and bulk.
    pub overlaps: [f64; 3],
    /// At the source, then the drain.
    pub bodies: [Body; 2],
}

/// The junction between the bulk and one end of the channel.
pub struct Body {
    pub injection: Injection,
    pub floor: Depletion,
    pub wall: Depletion,
}

pub struct Transistor {
    parameters: Parameters,
    gate_charges: [ChargeCounter; 3],
}

/// The channel, seen from whichever end is lower.
struct Inversion {
    amps: f64,
    /// By the gate, the higher end and the bulk.
    slopes: [f64; 3],
    /// From the gate to the lower end, the higher end and the bulk.
    farads: [f64; 3],
}

impl Transistor {
    pub fn new(parameters: Parameters) -> Self {
        Self { parameters, gate_charges: Default::default() }
    }

    /// For each output, whether it has any capacitance.
    pub fn holds_charge(&self) -> [bool; 6] {
        let [source, drain] =
            self.parameters.bodies.each_ref().map(|body| body.floor.farads + body.wall.farads > 0.0);
        let gate = self.parameters.overlaps.map(|overlap| overlap + self.parameters.oxide_farads > 0.0);
        [false, source, drain, gate[0], gate[1], gate[2]]
    }

    /// The threshold and its slope by `vbs`.
    fn threshold(&self, vbs: f64) -> (f64, f64) {
        let Parameters { flat_threshold, gamma, phi, .. } = self.parameters;
        let reverse_root = (phi - vbs.min(0.0)).sqrt();
        let root = (reverse_root - 0.5 * vbs.max(0.0) / reverse_root).max(0.0);
        (flat_threshold + gamma * root, if root > 0.0 { -0.5 * gamma / reverse_root } else { 0.0 })
    }

    fn inversion(&self, vgs: f64, vds: f64, vbs: f64) -> Inversion {
        let Parameters { beta, lambda, .. } = self.parameters;
        let (threshold, threshold_slope) = self.threshold(vbs);
        let drive = (vgs - threshold).max(0.0);
        let along = vds.min(drive);
        let (square_law, modulation) = (beta * along * (drive - 0.5 * along), 1.0 + lambda * vds);
        let gm = beta * along * modulation;
        Inversion {
            amps: square_law * modulation,
            slopes: [gm, beta * (drive - along) * modulation + square_law * lambda, -gm * threshold_slope],
            farads: self.gate_capacitances(vgs - threshold, vds),
        }
    }

    fn gate_capacitances(&self, overdrive: f64, vds: f64) -> [f64; 3] {
        let Parameters { oxide_farads, phi, .. } = self.parameters;
        let to_channel = oxide_farads * 2.0 / 3.0 * (1.0 + 2.0 * overdrive / phi).clamp(0.0, 1.0);
        let saturation = overdrive.max(MIN_SATURATION_VOLTS);
        let margin = (saturation - vds).max(0.0);
        let share = |volts: f64| to_channel * (1.0 - (volts / (saturation + margin)).powi(2));
        [share(margin), share(saturation), oxide_farads * (-overdrive / phi).clamp(0.0, 1.0)]
    }
}

impl Nonlinear for Transistor {
    fn evaluate(&mut self, inputs: &[f64], setting: EvalContext, linearisation: &mut Linearisation) {
        let (vgs, vds, vbs) = (inputs[0], inputs[1], inputs[2]);
        let channel = if vds >= 0.0 {
            self.inversion(vgs, vds, vbs)
        } else {
            let Inversion { amps, slopes: [gm, gds, gmb], farads } =
                self.inversion(vgs - vds, -vds, vbs - vds);
            Inversion {
                amps: -amps,
                slopes: [-gm, gm + gds + gmb, -gmb],
                farads: [farads[1], farads[0], farads[2]],
            }
        };
        linearisation.currents[0] = channel.amps;
        linearisation.conductances[..3].copy_from_slice(&channel.slopes);
        let volts = ACROSS.map(|[gate, drain, bulk]| gate * vgs + drain * vds + bulk * vbs);
        let set = |slopes: &mut [f64], output: usize, slope: f64| {
            slopes[3 * output..][..3].copy_from_slice(&ACROSS[output].map(|weight| weight * slope));
        };
        for (output, body) in (1..).zip(&self.parameters.bodies) {
            let (amps, siemens) = body.injection.at(volts[output]);
            let (floor, wall) = (body.floor.at(volts[output]), body.wall.at(volts[output]));
            linearisation.currents[output] = amps + setting.gmin * volts[output];
            linearisation.charges[output] = floor.0 + wall.0;
            set(&mut linearisation.conductances, output, siemens + setting.gmin);
            set(&mut linearisation.capacitances, output, floor.1 + wall.1);
        }
        for (side, counter) in self.gate_charges.iter_mut().enumerate() {
            let counted =
                counter.count(volts[3 + side], channel.farads[side] + self.parameters.overlaps[side]);
            linearisation.charges[3 + side] = counted.coulombs;
            set(&mut linearisation.capacitances, 3 + side, counted.per_volt);
        }
    }

    fn guess(&self, inputs: &mut [f64]) {
        inputs.copy_from_slice(&[self.threshold(-1.0).0 + 0.5, 0.0, -1.0]);
    }

    fn limit(&self, inputs: &mut [f64], last: &[f64]) {
        // A voltage may about double its distance from where the law changes, and no more.
        let near = |volts: f64, last: f64, origin: f64| {
            let reach = 0.5 + (last - origin).abs();
            if (volts - last).abs() > reach { last + reach.copysign(volts - last) } else { volts }
        };
        let vds = near(inputs[1], last[1], 0.0);
        // Gate and bulk are held to the lower end of the channel, whichever that is.
        let (asked_low, last_low, low) = (inputs[1].min(0.0), last[1].min(0.0), vds.min(0.0));
        let threshold = self.threshold(last[2] - last_low).0;
        let injection = self.parameters.bodies[usize::from(vds < 0.0)].injection;
        inputs[0] = low + near(inputs[0] - asked_low, last[0] - last_low, threshold);
        inputs[2] = low + injection.limit(inputs[2] - asked_low, last[2] - last_low);
        inputs[1] = vds;
    }

    fn commit(&mut self) {
        self.gate_charges.iter_mut().for_each(ChargeCounter::commit);
    }
}

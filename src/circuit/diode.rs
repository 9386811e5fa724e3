//! The junction diode.

use super::Pair;
use super::junction::{Depletion, Injection, Temperature};
use super::mna::{Difference, StateKind};
use super::nonlinear::{EvalContext, Linearisation, Nonlinear};
use super::stamper::Stamper;

/// A diode from `plus` (anode) to `minus`.
#[derive(Clone, Debug)]
pub struct Diode {
    pub nodes: Pair,
    pub model: DiodeModel,
    /// Area factor times the count in parallel.
    pub area: f64,
    pub celsius: f64,
}

/// Parameters under their SPICE names, in SI units and at `tnom` °C.
#[derive(Clone, Copy, Debug)]
pub struct DiodeModel {
    pub is: f64,
    pub n: f64,
    pub rs: f64,
    pub isr: f64,
    pub nr: f64,
    pub ikf: Option<f64>,
    pub bv: Option<f64>,
    pub ibv: f64,
    pub nbv: Option<f64>,
    pub cjo: f64,
    pub vj: f64,
    pub m: f64,
    pub fc: f64,
    pub tt: f64,
    pub eg: f64,
    pub xti: f64,
    pub tnom: f64,
}

impl Default for DiodeModel {
    fn default() -> Self {
        Self {
            is: 1e-14,
            n: 1.0,
            rs: 0.0,
            isr: 0.0,
            nr: 2.0,
            ikf: None,
            bv: None,
            ibv: 1e-3,
            nbv: None,
            cjo: 0.0,
            vj: 1.0,
            m: 0.5,
            fc: 0.5,
            tt: 0.0,
            eg: 1.11,
            xti: 3.0,
            tnom: 27.0,
        }
    }
}

pub(super) fn stamp(stamper: &mut Stamper, diode: &Diode) {
    let outer = stamper.metered(diode.nodes);
    let across = Difference { plus: stamper.behind(outer.plus, diode.model.rs / diode.area), ..outer };
    stamper.equations.wiring.conducting.push(across);
    if diode.model.cjo != 0.0 || diode.model.tt != 0.0 {
        stamper.equations.add_state(across, StateKind::Voltage);
    }
    stamper.attach(Junction::new(diode), vec![across], vec![across]);
}

/// A diode's junction, at its size and temperature.
struct Junction {
    diffusion: Injection,
    recombination: Injection,
    /// The reverse voltage from which the breakdown current grows, and its law.
    breakdown: Option<(f64, Injection)>,
    high_injection_amps: Option<f64>,
    depletion: Depletion,
    transit_time: f64,
}

impl Junction {
    fn new(&Diode { model, area, celsius, .. }: &Diode) -> Self {
        let (nominal, actual) = (Temperature::from_celsius(model.tnom), Temperature::from_celsius(celsius));
        let (ratio, thermal) = (actual.kelvin / nominal.kelvin, actual.thermal_volts());
        let injection = |amps: f64, emission: f64| Injection {
            saturation: amps
                * area
                * (((ratio - 1.0) * model.eg / thermal + model.xti * ratio.ln()) / emission).exp(),
            slope_volts: emission * thermal,
        };
        let diffusion = injection(model.is, model.n);
        let avalanche = Injection { slope_volts: model.nbv.unwrap_or(model.n) * thermal, ..diffusion };
        // Breakdown sets in early enough to pass `ibv` at `bv`.
        let onset = |volts: f64| {
            volts - avalanche.slope_volts * (model.ibv * area / avalanche.saturation).max(1.0).ln()
        };
        let depletion = Depletion {
            farads: model.cjo * area,
            potential: model.vj,
            grading: model.m,
            straight_from: model.fc,
        };
        Self {
            diffusion,
            recombination: injection(model.isr, model.nr),
            breakdown: model.bv.map(|volts| (onset(volts), avalanche)),
            high_injection_amps: model.ikf.map(|amps| amps * area).filter(|&amps| amps > 0.0),
            depletion: depletion.carried(nominal, actual),
            transit_time: model.tt,
        }
    }

    fn forward(&self, volts: f64) -> (f64, f64) {
        let (mut amps, mut siemens) = self.diffusion.at(volts);
        if self.recombination.saturation > 0.0 {
            let (extra, extra_slope) = self.recombination.at(volts);
            let Depletion { potential, grading, .. } = self.depletion;
            let width = 1.0 - volts / potential;
            let squared = width * width + 0.005;
            let share = squared.powf(0.5 * grading);
            amps += extra * share;
            siemens += share * (extra_slope - extra * grading * width / (potential * squared));
        }
        match self.high_injection_amps {
            Some(knee) if amps > 0.0 => {
                let root = (amps / knee).sqrt();
                (amps / (1.0 + root), siemens * (1.0 + 0.5 * root) / (1.0 + root).powi(2))
            }
            _ => (amps, siemens),
        }
    }
}

impl Nonlinear for Junction {
    fn evaluate(&mut self, inputs: &[f64], setting: EvalContext, linearisation: &mut Linearisation) {
        let volts = inputs[0];
        let (mut amps, mut siemens) = self.forward(volts);
        if let Some((onset, avalanche)) = self.breakdown.filter(|(onset, _)| volts < -onset) {
            let (reverse, slope) = avalanche.at(-volts - onset);
            (amps, siemens) = (amps - reverse, siemens + slope);
        }
        let (coulombs, farads) = self.depletion.at(volts);
        linearisation.charges[0] = coulombs + self.transit_time * amps;
        linearisation.capacitances[0] = farads + self.transit_time * siemens;
        linearisation.currents[0] = amps + setting.gmin * volts;
        linearisation.conductances[0] = siemens + setting.gmin;
    }

    fn guess(&self, inputs: &mut [f64]) {
        inputs[0] = self.diffusion.knee().clamp(0.0, 5.0);
    }

    fn limit(&self, inputs: &mut [f64], last: &[f64]) {
        inputs[0] = match self.breakdown {
            Some((onset, avalanche)) if inputs[0] < -onset => {
                -onset - avalanche.limit(-inputs[0] - onset, -last[0] - onset)
            }
            _ => self.diffusion.limit(inputs[0], last[0]),
        };
    }
}

//! From a model card to the constants of one transistor, at its size and temperature.

use super::transistor::{Body, Parameters};
use super::{Channel, Mosfet, MosfetModel};
use crate::board::material::EPSILON_0;
use crate::circuit::junction::{Depletion, ELECTRON_CHARGE, Injection, Temperature};

const OXIDE_PERMITTIVITY: f64 = 3.9 * EPSILON_0;
const SILICON_PERMITTIVITY: f64 = 11.7 * EPSILON_0;

/// Carriers in a cubic centimetre of pure silicon.
const INTRINSIC_DENSITY: f64 = 1.45e10;

/// The threshold's constants at the nominal temperature; `vto` has the sign of the model card.
struct Threshold {
    vto: f64,
    gamma: f64,
    phi: f64,
}

pub fn parameters(mosfet: &Mosfet) -> Parameters {
    let model = &mosfet.model;
    let (nominal, actual) =
        (Temperature::from_celsius(model.tnom), Temperature::from_celsius(mosfet.celsius));
    let oxide = model.tox.filter(|&tox| tox > 0.0).map(|tox| OXIDE_PERMITTIVITY / tox);
    let kp = model.kp.or(oxide.map(|oxide| 1e-4 * model.uo * oxide)).unwrap_or(2e-5);
    let Threshold { vto, gamma, phi } = threshold(model, oxide, nominal);
    let actual_phi = nominal.carry_potential(phi, actual);
    let gap_shift = 0.5 * (nominal.band_gap() - actual.band_gap());
    let (width, length) = (mosfet.w * mosfet.m, mosfet.l - 2.0 * model.ld);
    Parameters {
        beta: kp * (nominal.kelvin / actual.kelvin).powf(1.5) * width / length,
        flat_threshold: polarity(model) * (vto + gap_shift) - gamma * phi.sqrt() + 0.5 * (actual_phi - phi),
        gamma,
        phi: actual_phi,
        lambda: model.lambda,
        oxide_farads: oxide.unwrap_or(0.0) * width * length,
        overlaps: [model.cgso * width, model.cgdo * width, model.cgbo * length * mosfet.m],
        bodies: [(mosfet.r#as, mosfet.ps, model.cbs), (mosfet.ad, mosfet.pd, model.cbd)]
            .map(|(area, perimeter, farads)| body(mosfet, area, perimeter, farads, [nominal, actual])),
    }
}

fn polarity(model: &MosfetModel) -> f64 {
    if model.channel == Channel::N { 1.0 } else { -1.0 }
}

fn threshold(model: &MosfetModel, oxide: Option<f64>, nominal: Temperature) -> Threshold {
    let Some((oxide, doping)) = oxide.zip(model.nsub.filter(|&doping| doping > INTRINSIC_DENSITY)) else {
        return Threshold {
            vto: model.vto.unwrap_or(0.0),
            gamma: model.gamma.unwrap_or(0.0),
            phi: model.phi.unwrap_or(0.6),
        };
    };
    let (sign, half_gap) = (polarity(model), 0.5 * nominal.band_gap());
    let phi =
        model.phi.unwrap_or((2.0 * nominal.thermal_volts() * (doping / INTRINSIC_DENSITY).ln()).max(0.1));
    let gamma = model.gamma.unwrap_or((2e6 * SILICON_PERMITTIVITY * ELECTRON_CHARGE * doping).sqrt() / oxide);
    let gate_work_function = if model.tpg == 0.0 { 3.2 } else { 3.25 + half_gap * (1.0 - sign * model.tpg) };
    let flat_band =
        gate_work_function - (3.25 + half_gap + 0.5 * sign * phi) - 1e4 * model.nss * ELECTRON_CHARGE / oxide;
    Threshold { vto: model.vto.unwrap_or(flat_band + sign * (gamma * phi.sqrt() + phi)), gamma, phi }
}

fn body(
    mosfet: &Mosfet,
    area: f64,
    perimeter: f64,
    farads: Option<f64>,
    [nominal, actual]: [Temperature; 2],
) -> Body {
    let model = &mosfet.model;
    let amps = if model.js * mosfet.ad * mosfet.r#as > 0.0 { model.js * area } else { model.is };
    let warming =
        (nominal.band_gap() / nominal.thermal_volts() - actual.band_gap() / actual.thermal_volts()).exp();
    let depletion = |farads: f64, grading| {
        Depletion { farads: farads * mosfet.m, potential: model.pb, grading, straight_from: model.fc }
            .carried(nominal, actual)
    };
    Body {
        injection: Injection { saturation: amps * mosfet.m * warming, slope_volts: actual.thermal_volts() },
        floor: depletion(farads.unwrap_or(model.cj * area), model.mj),
        wall: depletion(model.cjsw * perimeter, model.mjsw),
    }
}

//! The level 1 (Shichman-Hodges) MOSFET.

mod process;
mod transistor;

use super::mna::{Difference, StateKind};
use super::stamper::Stamper;
use super::{Node, Pair};
use transistor::Transistor;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Channel {
    N,
    P,
}

/// A transistor. Sizes have their SPICE names, and are in metres.
#[derive(Clone, Debug)]
pub struct Mosfet {
    pub drain: Node,
    pub gate: Node,
    pub source: Node,
    pub bulk: Node,
    pub model: MosfetModel,
    pub w: f64,
    pub l: f64,
    pub ad: f64,
    pub r#as: f64,
    pub pd: f64,
    pub ps: f64,
    pub nrd: f64,
    pub nrs: f64,
    /// The count in parallel.
    pub m: f64,
    pub celsius: f64,
}

/// Parameters under their SPICE names and in SPICE's units, at `tnom` °C.
///
/// One left as `None` is derived from the process (`tox`, `uo`, `nsub`) or takes SPICE's default.
#[derive(Clone, Copy, Debug)]
pub struct MosfetModel {
    pub channel: Channel,
    pub vto: Option<f64>,
    pub kp: Option<f64>,
    pub gamma: Option<f64>,
    pub phi: Option<f64>,
    pub lambda: f64,
    pub rd: Option<f64>,
    pub rs: Option<f64>,
    pub rsh: f64,
    pub cbd: Option<f64>,
    pub cbs: Option<f64>,
    pub is: f64,
    pub js: f64,
    pub pb: f64,
    pub cgso: f64,
    pub cgdo: f64,
    pub cgbo: f64,
    pub cj: f64,
    pub mj: f64,
    pub cjsw: f64,
    pub mjsw: f64,
    pub fc: f64,
    pub tox: Option<f64>,
    pub ld: f64,
    pub uo: f64,
    pub nsub: Option<f64>,
    pub nss: f64,
    pub tpg: f64,
    pub tnom: f64,
}

impl MosfetModel {
    pub fn new(channel: Channel) -> Self {
        Self {
            channel,
            vto: None,
            kp: None,
            gamma: None,
            phi: None,
            lambda: 0.0,
            rd: None,
            rs: None,
            rsh: 0.0,
            cbd: None,
            cbs: None,
            is: 1e-14,
            js: 0.0,
            pb: 0.8,
            cgso: 0.0,
            cgdo: 0.0,
            cgbo: 0.0,
            cj: 0.0,
            mj: 0.5,
            cjsw: 0.0,
            mjsw: 0.5,
            fc: 0.5,
            tox: None,
            ld: 0.0,
            uo: 600.0,
            nsub: None,
            nss: 0.0,
            tpg: 1.0,
            tnom: 27.0,
        }
    }
}

pub(super) fn stamp(stamper: &mut Stamper, mosfet: &Mosfet) {
    let model = &mosfet.model;
    let outer = stamper.metered(Pair { plus: mosfet.drain, minus: mosfet.source });
    let drain = stamper.behind(outer.plus, model.rd.unwrap_or(model.rsh * mosfet.nrd) / mosfet.m);
    let source = stamper.behind(outer.minus, model.rs.unwrap_or(model.rsh * mosfet.nrs) / mosfet.m);
    let (gate, bulk) = (mosfet.gate.into(), mosfet.bulk.into());
    // A P channel is an N channel with every voltage and current reversed.
    let across = |(plus, minus)| match model.channel {
        Channel::N => Difference { plus, minus },
        Channel::P => Difference { plus: minus, minus: plus },
    };
    let inputs = [(gate, source), (drain, source), (bulk, source)].map(across);
    let conducting = [(drain, source), (bulk, source), (bulk, drain)].map(across);
    let insulated = [(gate, source), (gate, drain), (gate, bulk)].map(across);
    let transistor = Transistor::new(process::parameters(mosfet));
    let equations = &mut stamper.equations;
    equations.wiring.conducting.extend(conducting);
    equations.wiring.sensed.push(inputs[0]);
    let outputs = [conducting, insulated].concat();
    for (&output, _) in outputs.iter().zip(transistor.holds_charge()).filter(|(_, holds)| *holds) {
        equations.wiring.blocking.push(output);
        equations.add_state(output, StateKind::Voltage);
    }
    stamper.attach(transistor, inputs.to_vec(), outputs);
}

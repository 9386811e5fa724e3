//! The `.model` cards, each written once however many elements use it.

use std::io::{Result, Write};

use super::cards::Number;
use crate::circuit::Probe;
use crate::circuit::device::{LossyLine, Switch};
use crate::circuit::diode::DiodeModel;
use crate::circuit::mosfet::{Channel, MosfetModel};

/// The text of each model after its name.
#[derive(Default)]
pub struct Models(Vec<String>);

/// The named fields of a struct, each a number or an `Option` of one.
macro_rules! parameters {
    ($model:expr; $($field:ident)*) => {
        [$((stringify!($field), Option::from($model.$field))),*]
    };
}

impl Models {
    pub fn diode(&mut self, model: &DiodeModel) -> String {
        // ngspice turns recombination on whenever its parameters are given.
        let recombination = if model.isr > 0.0 { &parameters!(model; isr nr)[..] } else { &[] };
        self.add(
            "d",
            &[&parameters!(model; is n rs ikf bv ibv nbv cjo vj m fc tt eg xti tnom), recombination].concat(),
        )
    }

    pub fn mosfet(&mut self, model: &MosfetModel) -> String {
        let kind = match model.channel {
            Channel::N => "nmos",
            Channel::P => "pmos",
        };
        let channel = parameters!(model; vto kp gamma phi lambda rd rs rsh tox ld uo nsub nss tpg tnom);
        let charges = parameters!(model; cbd cbs is js pb cgso cgdo cgbo cj mj cjsw mjsw fc);
        self.add(kind, &[&[("level", Some(1.0))], &channel[..], &charges].concat())
    }

    pub fn switch(&mut self, switch: &Switch) -> String {
        let (kind, threshold, hysteresis) = match switch.control {
            Probe::Voltage(_) => ("sw", "vt", "vh"),
            Probe::Current(_) => ("csw", "it", "ih"),
        };
        let levels = [(threshold, switch.threshold), (hysteresis, switch.hysteresis)];
        let values = [levels, [("ron", switch.on_ohms), ("roff", switch.off_ohms)]].concat();
        self.add(kind, &values.into_iter().map(|(name, value)| (name, Some(value))).collect::<Vec<_>>())
    }

    pub fn line(&mut self, line: &LossyLine) -> String {
        let values =
            [("r", line.ohms), ("l", line.henries), ("g", line.siemens), ("c", line.farads), ("len", 1.0)];
        self.add("ltra", &values.map(|(name, value)| (name, Some(value))))
    }

    pub fn write(&self, out: &mut dyn Write) -> Result<()> {
        self.0
            .iter()
            .enumerate()
            .try_for_each(|(index, model)| writeln!(out, ".model {} {model}", name(index)))
    }

    fn add(&mut self, kind: &str, parameters: &[(&str, Option<f64>)]) -> String {
        let given = parameters.iter().filter_map(|&(name, value)| Some(format!("{name}={}", Number(value?))));
        let text = format!("{kind}({})", given.collect::<Vec<_>>().join(" "));
        name(self.0.iter().position(|known| *known == text).unwrap_or_else(|| {
            self.0.push(text);
            self.0.len() - 1
        }))
    }
}

fn name(index: usize) -> String {
    format!("model_{}", index + 1)
}

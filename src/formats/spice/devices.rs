//! Each lumped device as its SPICE card.

use std::io::{Result, Write};

use foldhash::HashMap;

use super::cards::{Number, line_values};
use super::models::Models;
use super::names::Names;
use super::waveforms;
use crate::circuit::device::{CapacitorLaw, Device, Drive, Signal};
use crate::circuit::formula::Formula;
use crate::circuit::mosfet::Mosfet;
use crate::circuit::{ElementId, Probe};

/// The letter that a device's name starts with.
pub fn letter(device: &Device) -> char {
    match device {
        // ngspice would make a milliohm of it.
        Device::Resistor { ohms: 0.0, .. } => 'v',
        Device::Resistor { .. } => 'r',
        Device::Capacitor { .. } | Device::VariableCapacitor { .. } => 'c',
        Device::Inductor { .. } => 'l',
        Device::Coupling { .. } => 'k',
        Device::Source { drives: Drive::Voltage, .. } => 'v',
        Device::Source { drives: Drive::Current, .. } => 'i',
        Device::Controlled { drives, control, .. } => match (drives, control) {
            (Drive::Voltage, Probe::Voltage(_)) => 'e',
            (Drive::Current, Probe::Current(_)) => 'f',
            (Drive::Current, Probe::Voltage(_)) => 'g',
            (Drive::Voltage, Probe::Current(_)) => 'h',
        },
        Device::Behavioural { .. } => 'b',
        Device::Line(_) => 't',
        Device::LossyLine(_) => 'o',
        Device::Switch(switch) if matches!(switch.control, Probe::Current(_)) => 'w',
        Device::Switch(_) => 's',
        Device::Diode(_) => 'd',
        Device::Mosfet(_) => 'm',
        Device::Tap { .. } | Device::Block { .. } => 'x',
    }
}

/// Writes the devices that take one card each.
pub struct Lumped<'a> {
    pub names: &'a Names,
    pub models: Models,
    /// The end of the longest transient.
    pub stop: f64,
    /// The resistances that open loops of inductors, and the start of their names.
    pub openers: HashMap<ElementId, f64>,
    pub opener_prefix: String,
}

impl Lumped<'_> {
    /// Writes the element's 0 V source if it has one, and for all but a tap or a block its own card.
    pub fn write(&mut self, id: ElementId, device: &Device, out: &mut dyn Write) -> Result<()> {
        let mut nodes: Vec<_> = device.terminals().into_iter().map(|node| self.names.node(node)).collect();
        if let Some(sense) = self.names.sense(id) {
            writeln!(out, "{sense} {} {sense} 0", std::mem::replace(&mut nodes[0], sense))?;
        }
        let opener = self.openers.get(&id).map(|&ohms| (format!("{}{}", self.opener_prefix, id.0), ohms));
        if let Some((inner, ohms)) = &opener {
            writeln!(out, "R{inner} {} {inner} {}", std::mem::replace(&mut nodes[0], inner), Number(*ohms))?;
        }
        match self.values(device)? {
            Some(values) => {
                writeln!(out, "{} {values}", [&[self.names.element(id)], &nodes[..]].concat().join(" "))
            }
            None => Ok(()),
        }
    }

    /// What follows the nodes.
    fn values(&mut self, device: &Device) -> Result<Option<String>> {
        Ok(Some(match device {
            Device::Resistor { ohms, .. } => Number(*ohms).to_string(),
            Device::Capacitor { farads, initial_volts, .. } => starting(Number(*farads), *initial_volts),
            Device::Inductor { henries, initial_amps, .. } => starting(Number(*henries), *initial_amps),
            Device::Coupling { inductors, factor } => {
                format!("{} {}", inductors.map(|id| self.names.element(id)).join(" "), Number(*factor))
            }
            Device::Source { signal, .. } => self.signal(signal)?,
            Device::Controlled { control, gain, .. } => {
                format!("{} {}", self.control(*control), Number(*gain))
            }
            Device::Behavioural { drives: Drive::Voltage, formula, .. } => self.formula('v', formula),
            Device::Behavioural { drives: Drive::Current, formula, .. } => self.formula('i', formula),
            Device::VariableCapacitor { law, formula, initial_volts, .. } => starting(
                self.formula(if *law == CapacitorLaw::Charge { 'q' } else { 'c' }, formula),
                *initial_volts,
            ),
            Device::Line(line) => line_values(line.ohms, line.delay),
            Device::LossyLine(line) => self.models.line(line),
            Device::Switch(switch) => {
                let state = if switch.starts_closed { "on" } else { "off" };
                format!("{} {} {state}", self.control(switch.control), self.models.switch(switch))
            }
            Device::Diode(diode) => {
                let model = self.models.diode(&diode.model);
                format!("{model} area={} temp={}", Number(diode.area), Number(diode.celsius))
            }
            Device::Mosfet(mosfet) => self.mosfet(mosfet),
            Device::Tap { .. } | Device::Block { .. } => return Ok(None),
        }))
    }

    fn signal(&self, signal: &Signal) -> Result<String> {
        let Signal { ac, waveform, .. } = signal;
        let mut text = format!("dc {}", Number(signal.steady()));
        if ac.norm() > 0.0 {
            text += &format!(" ac {} {}", Number(ac.norm()), Number(ac.arg().to_degrees()));
        }
        if let Some(waveform) = waveform {
            text += &format!(" {}", waveforms::text(waveform, self.stop)?);
        }
        Ok(text)
    }

    fn control(&self, control: Probe) -> String {
        match control {
            Probe::Voltage(pair) => self.names.pair(pair).join(" "),
            Probe::Current(id) => self.names.ammeter(id).to_owned(),
        }
    }

    fn formula(&self, quantity: char, formula: &Formula) -> String {
        format!("{quantity}={{{}}}", formula.spice(|&probe| self.names.probe(probe)))
    }

    fn mosfet(&mut self, mosfet: &Mosfet) -> String {
        let Mosfet { w, l, ad, r#as, pd, ps, nrd, nrs, m, celsius, .. } = *mosfet;
        let names = ["w", "l", "ad", "as", "pd", "ps", "nrd", "nrs", "m", "temp"];
        let sizes = names.iter().zip([w, l, ad, r#as, pd, ps, nrd, nrs, m, celsius]);
        sizes.fold(self.models.mosfet(&mosfet.model), |text, (name, value)| {
            format!("{text} {name}={}", Number(value))
        })
    }
}

fn starting(value: impl std::fmt::Display, initial: Option<f64>) -> String {
    match initial {
        Some(initial) => format!("{value} ic={}", Number(initial)),
        None => value.to_string(),
    }
}

//! Element cards become devices.

mod controlled;
mod lines;
mod passive;
mod piecewise;
mod plain;
mod semiconductors;
mod sources;

use super::{Instance, Scope};
use crate::circuit::Pair;
use crate::circuit::device::{Device, Drive};
use crate::netlist::{Card, Diagnostic, Fields, Result, Words};

impl<'a> Scope<'a> {
    pub(super) fn read_element(&mut self, card: Card<'a>) -> Result<()> {
        if let Some(device) = self.plain_element(card) {
            return self.define(card.keyword, device, card.span);
        }
        let device = match card.keyword.text.as_bytes().first() {
            Some(b'r') => self.resistor(card),
            Some(b'c') => self.capacitor(card),
            Some(b'l') => self.inductor(card),
            Some(b'k') => self.coupling(card),
            Some(b'v') => self.source(card, Drive::Voltage),
            Some(b'i') => self.source(card, Drive::Current),
            Some(b'e' | b'h') => self.controlled(card, Drive::Voltage),
            Some(b'f' | b'g') => self.controlled(card, Drive::Current),
            Some(b'b') => self.behavioural(card),
            Some(b's' | b'w') => self.switch(card),
            Some(b't') => self.line(card),
            Some(b'o') => self.lossy_line(card),
            Some(b'd') => self.diode(card),
            Some(b'm') => self.mosfet(card),
            _ => Err(unsupported(card)),
        };
        match device {
            Ok(device) => self.define(card.keyword, device, card.span),
            Err(fault) => {
                self.flat.failed.insert(self.qualify(card.keyword.text));
                Err(fault)
            }
        }
    }

    /// The next two words as nodes, in brackets or not.
    fn terminals(&mut self, words: &mut Words<'a>) -> Result<Pair> {
        let first = words.expect("a node")?;
        if first.text.starts_with('(')
            && let [plus, minus] = first.items()[..]
        {
            return Ok(self.pair(plus, minus));
        }
        let second = words.expect("a node")?;
        Ok(self.pair(first, second))
    }

    /// How many of the element stand in parallel: its own `m=` times that of the instances around it.
    fn copies(&self, fields: &mut Fields<'a>) -> Result<f64> {
        Ok(self.frame().copies * fields.optional("m", |word| self.positive(word))?.unwrap_or(1.0))
    }

    fn device_celsius(&self, fields: &mut Fields<'a>) -> Result<f64> {
        if let Some(celsius) = fields.optional("temp", |word| self.celsius(word))? {
            return Ok(celsius);
        }
        let ambient = self.conditions.celsius;
        let is_possible = |rise| super::options::is_above_absolute_zero(ambient + rise);
        Ok(ambient
            + fields
                .optional("dtemp", |word| self.number_that(word, is_possible, "short of absolute zero"))?
                .unwrap_or(0.0))
    }

    /// The value that `--set` or `.step` gives to an element by its name.
    fn value_from_outside(&self, card: Card) -> Option<f64> {
        let name = card.keyword.text;
        let is_settable = !self.overrides.is_empty()
            && self.here() == Instance::TOP
            && !self.frame().parameters.contains_key(name);
        is_settable.then(|| self.overridden(name)).flatten().map(|quantity| quantity.value)
    }

    /// Adds a part of the element of `card`, such as its series resistance.
    fn add_part(&mut self, card: Card, part: &str, device: Device) {
        self.add(self.part_name(card, part), device, card.span);
    }

    /// Puts a part in series at the `plus` end of `nodes`, which moves to a new node behind it.
    fn add_in_series(
        &mut self,
        card: Card,
        part: &str,
        nodes: &mut Pair,
        device: impl FnOnce(Pair) -> Device,
    ) -> Pair {
        let across = Pair { plus: nodes.plus, minus: self.hidden_node(self.part_name(card, part)) };
        self.add_part(card, part, device(across));
        nodes.plus = across.minus;
        across
    }

    fn part_name(&self, card: Card, part: &str) -> String {
        format!("{}#{part}", self.qualify(card.keyword.text))
    }
}

fn unsupported(card: Card) -> Diagnostic {
    let name = card.keyword;
    let kind = match name.text.as_bytes().first() {
        Some(b'a') => "an XSPICE code model or a special function",
        Some(b'j') => "a JFET",
        Some(b'n') => "a Verilog-A or numerical device",
        Some(b'p') => "a coupled multiconductor line",
        Some(b'q') => "a bipolar transistor",
        Some(b'u') => "a distributed RC line or a digital part",
        Some(b'y') => "a TXL line",
        Some(b'z') => "a MESFET or an IGBT",
        Some(b'+') => {
            return name.error(
                "this line continues nothing",
                "the first line of a deck is its title, and cannot be continued",
            );
        }
        _ => {
            let hint = "an element starts with a letter, a directive with a dot, and a comment with `*`";
            return card.error(format!("`{name}` does not start a card"), hint);
        }
    };
    let hint =
        "the elements are B, C, D, E, F, G, H, I, K, L, M, O, R, S, T, V, W and X; a comment starts with `*`";
    name.error(format!("`{name}` is {kind}, which is not supported"), hint)
}

//! A fast path for `NAME NODE NODE NUMBER`, which is nearly every line of an extracted grid.

use crate::circuit::Pair;
use crate::circuit::device::{Device, Drive, Signal};
use crate::elaborate::Scope;
use crate::netlist::Card;
use crate::netlist::number::Literal;

impl<'a> Scope<'a> {
    /// The device, if the card is that plain and nothing outside it bears on its value.
    pub(super) fn plain_element(&mut self, card: Card<'a>) -> Option<Device> {
        let device: fn(Pair, f64) -> Device = match card.keyword.text.as_bytes().first()? {
            b'r' => |nodes, ohms| Device::Resistor { nodes, ohms },
            b'c' => |nodes, farads| Device::Capacitor { nodes, farads, initial_volts: None },
            b'l' => |nodes, henries| Device::Inductor { nodes, henries, initial_amps: None },
            b'v' => |nodes, volts| steady(nodes, Drive::Voltage, volts),
            b'i' => |nodes, amps| steady(nodes, Drive::Current, amps),
            _ => return None,
        };
        let mut words = card.words();
        let (plus, minus) = (words.next()?, words.next()?);
        let number = Literal::parse(words.rest().text).filter(|number| number.suffix.is_empty())?;
        let is_plain = [plus, minus].iter().all(|node| !node.text.starts_with(['(', '=']))
            && self.frame().copies == 1.0
            && self.value_from_outside(card).is_none();
        is_plain.then(|| device(self.pair(plus, minus), number.value))
    }
}

fn steady(nodes: Pair, drives: Drive, value: f64) -> Device {
    Device::Source { nodes, drives, signal: Box::new(Signal { dc: Some(value), ..Signal::default() }) }
}

//! One board as a `.subckt`, with all that is fitted to it.

use std::collections::BTreeSet;
use std::io::{Result, Write};

use foldhash::HashMap;

use super::names::{Names, plain};
use super::{Reach, circuit};
use crate::circuit::device::Device;
use crate::circuit::{BoardId, Circuit, ElementId, Node, Probe};

pub struct Subcircuit<'a> {
    pub circuit: &'a Circuit,
    pub board: BoardId,
    /// Where the rest of the circuit is cut off. A last pin for ground is added.
    pub pins: Vec<Node>,
    /// Elements that belong to the board, though they may lie between two pins.
    pub fittings: &'a [ElementId],
    pub reach: Reach,
}

impl Subcircuit<'_> {
    pub fn write(&self, out: &mut dyn Write) -> Result<()> {
        let elements = self.elements();
        let probes = elements.iter().flat_map(|&id| self.circuit.element(id).device.controls());
        let mut names = Names::new(self.circuit, probes.copied());
        names.lift_ground();
        let name = plain(&self.circuit.boards[self.board.0].name);
        let pins: Vec<_> = self.pins.iter().chain([&Node::GROUND]).map(|&pin| names.node(pin)).collect();
        writeln!(out, "* The board {name}, from quietplane. Its last pin is what the deck calls node 0.")?;
        writeln!(out, ".subckt {name} {}", pins.join(" "))?;
        circuit::write(self.circuit, &elements, [self.board].into_iter(), self.reach, &mut names, out)?;
        writeln!(out, ".ends {name}")
    }

    /// The fittings and the taps, and all that hangs on them short of a pin: a vendor's model of a capacitor, say.
    fn elements(&self) -> Vec<ElementId> {
        let all = || {
            (0..self.circuit.elements.len()).map(ElementId).map(|id| (id, &self.circuit.element(id).device))
        };
        let mut on_node: HashMap<Node, Vec<ElementId>> = HashMap::default();
        for (id, device) in all() {
            device.terminals().into_iter().for_each(|node| on_node.entry(node).or_default().push(id));
        }
        for pin in self.pins.iter().chain([&Node::GROUND]) {
            on_node.remove(pin);
        }

        let taps =
            all().filter(|(_, device)| matches!(device, Device::Tap { board, .. } if *board == self.board));
        let mut pending: Vec<_> = taps.map(|(id, _)| id).chain(self.fittings.iter().copied()).collect();
        let mut chosen = BTreeSet::new();
        while let Some(id) = pending.pop() {
            chosen.insert(id);
            let device = &self.circuit.element(id).device;
            let read = device.controls().iter().filter_map(|probe| match *probe {
                Probe::Voltage(pair) => Some([pair.plus, pair.minus]),
                Probe::Current(_) => None,
            });
            let nodes = device.terminals().into_iter().chain(read.flatten());
            pending.extend(nodes.filter_map(|node| on_node.remove(&node)).flatten());
        }
        for (id, device) in all() {
            if matches!(device, Device::Coupling { inductors, .. } if inductors.iter().all(|id| chosen.contains(id)))
            {
                chosen.insert(id);
            }
        }
        chosen.into_iter().collect()
    }
}

//! Splits a circuit into the passive network around its boards, and the rest.
//!
//! Nonlinear devices, changing sources, lines, dependent sources and multiport blocks stay outside. Resistors,
//! capacitors, inductors, fitted parts and steady sources may go either way, and go so that the two parts share the
//! fewest nodes: a minimum vertex cut between the outside and the taps, found by augmenting paths
//! (Ford and Fulkerson, "Maximal flow through a network", 1956). Those nodes are the macromodel's ports.

use std::collections::VecDeque;

use crate::circuit::device::Device;
use crate::circuit::mna::{MnaSystem, Unknown, UnknownKind};
use crate::circuit::{Circuit, ElementId};

const UNCUTTABLE: i32 = i32::MAX / 2;

/// Where an element goes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    Outside,
    Inside,
    /// A one-port block that only the inside touches. It stays in the circuit, but the model allows for it.
    FittedPart,
}

#[derive(Clone, Debug)]
pub struct Partition {
    /// For each element.
    pub sides: Vec<Side>,
    /// For each unknown, whether only elements inside touch it.
    pub is_hidden: Vec<bool>,
    /// For each unknown, whether an element inside or a fitted part touches it.
    pub is_in_network: Vec<bool>,
    /// The nodes that the inside shares with the outside, and then those that it shares only with fitted parts.
    pub ports: Vec<Unknown>,
    /// The count of the first kind.
    pub driven: usize,
}

impl Partition {
    /// `pinned` are the unknowns that must stay outside, besides those of the elements that do.
    /// `None` if one of them is the current of a tap.
    pub fn new(
        circuit: &Circuit,
        equations: &MnaSystem,
        pinned: impl IntoIterator<Item = Unknown>,
        stays_outside: impl Fn(ElementId) -> bool,
    ) -> Option<Self> {
        // Each unknown is two vertices, with an edge between them that only a node lets be cut.
        let (size, elements) = (equations.size(), circuit.elements.len());
        let (entry, exit) =
            (|unknown: Unknown| 2 * unknown.index(), |unknown: Unknown| 2 * unknown.index() + 1);
        let (first_element, source, sink) = (2 * size, 2 * size + elements, 2 * size + elements + 1);
        let mut graph = FlowGraph { edges: Vec::new(), leaving: vec![Vec::new(); sink + 1] };
        let is_node = |unknown: Unknown| matches!(equations.kinds[unknown.index()], UnknownKind::Node(_));
        for unknown in (1..size).map(Unknown::at) {
            graph.add(entry(unknown), exit(unknown), if is_node(unknown) { 1 } else { UNCUTTABLE });
        }
        let touched = equations.unknowns_by_element(circuit);
        for (index, unknowns) in touched.iter().enumerate() {
            if !is_passive(&circuit.elements[index].device) || stays_outside(ElementId(index)) {
                graph.add(source, first_element + index, UNCUTTABLE);
            }
            for &unknown in unknowns {
                graph.add(first_element + index, entry(unknown), UNCUTTABLE);
                graph.add(exit(unknown), first_element + index, UNCUTTABLE);
            }
        }
        pinned.into_iter().for_each(|unknown| graph.add(source, entry(unknown), UNCUTTABLE));
        equations.taps.iter().for_each(|tap| graph.add(exit(tap.current), sink, UNCUTTABLE));

        let is_outside = graph.min_cut(source, sink)?;
        let unknowns = || (0..size).map(Unknown::at);
        let is_port =
            |&node: &Unknown| node != Unknown::GROUND && is_outside[entry(node)] && !is_outside[exit(node)];
        let mut ports: Vec<_> = unknowns().filter(is_port).collect();
        let is_in_network: Vec<_> =
            unknowns().map(|unknown| unknown != Unknown::GROUND && !is_outside[exit(unknown)]).collect();
        let (mut is_hidden, driven) = (is_in_network.clone(), ports.len());
        ports.iter().for_each(|port| is_hidden[port.index()] = false);
        let side = |index: usize| match circuit.elements[index].device {
            _ if is_outside[first_element + index] => Side::Outside,
            Device::Block { .. } => Side::FittedPart,
            _ => Side::Inside,
        };
        let sides: Vec<_> = (0..elements).map(side).collect();
        for (_, unknowns) in sides.iter().zip(&touched).filter(|(side, _)| **side == Side::FittedPart) {
            let exposed = unknowns.iter().filter(|unknown| std::mem::take(&mut is_hidden[unknown.index()]));
            ports.extend(exposed.filter(|&&unknown| is_node(unknown)));
        }
        Some(Self { sides, is_hidden, is_in_network, ports, driven })
    }
}

/// Whether a device is linear and passive, with any source steady.
fn is_passive(device: &Device) -> bool {
    match device {
        Device::Resistor { ohms: value, .. }
        | Device::Capacitor { farads: value, .. }
        | Device::Inductor { henries: value, .. } => *value >= 0.0,
        Device::Source { signal, .. } => signal.waveform.is_none(),
        Device::Block { ports, .. } => ports.len() == 1,
        Device::Coupling { .. } | Device::Tap { .. } => true,
        Device::Controlled { .. }
        | Device::Behavioural { .. }
        | Device::VariableCapacitor { .. }
        | Device::Line(_)
        | Device::LossyLine(_)
        | Device::Switch(_)
        | Device::Diode(_)
        | Device::Mosfet(_) => false,
    }
}

struct FlowGraph {
    /// Each edge's head and the capacity that it has left. An edge and its reverse are neighbours.
    edges: Vec<(usize, i32)>,
    leaving: Vec<Vec<usize>>,
}

impl FlowGraph {
    fn add(&mut self, from: usize, to: usize, capacity: i32) {
        for (tail, head, capacity) in [(from, to, capacity), (to, from, 0)] {
            self.leaving[tail].push(self.edges.len());
            self.edges.push((head, capacity));
        }
    }

    /// For each vertex, whether it is on the source's side of the minimum cut that lies nearest the source.
    /// `None` if no cut is finite.
    fn min_cut(&mut self, source: usize, sink: usize) -> Option<Vec<bool>> {
        loop {
            let reached_by = self.search(source);
            let before = |&edge: &usize| reached_by[self.edges[edge ^ 1].0];
            let path: Vec<_> = std::iter::successors(reached_by[sink], before).collect();
            if path.is_empty() {
                let is_reached = |(vertex, edge): (usize, &Option<usize>)| vertex == source || edge.is_some();
                return Some(reached_by.iter().enumerate().map(is_reached).collect());
            }
            if path.iter().all(|&edge| self.edges[edge].1 > UNCUTTABLE / 2) {
                return None;
            }
            for edge in path {
                self.edges[edge].1 -= 1;
                self.edges[edge ^ 1].1 += 1;
            }
        }
    }

    /// The edge by which a breadth-first search first comes to each vertex.
    fn search(&self, source: usize) -> Vec<Option<usize>> {
        let (mut reached_by, mut queue) = (vec![None; self.leaving.len()], VecDeque::from([source]));
        while let Some(vertex) = queue.pop_front() {
            for &edge in &self.leaving[vertex] {
                let (head, capacity) = self.edges[edge];
                if capacity > 0 && head != source && reached_by[head].is_none() {
                    reached_by[head] = Some(edge);
                    queue.push_back(head);
                }
            }
        }
        reached_by
    }
}

//! The electrical model of a rail: planes for the grid, and leads from them to the parts.

mod copper;
mod draft;
mod graph;
mod lead;
mod taps;
mod tracks;
mod wiring;

use std::collections::BTreeMap;

pub use copper::{Copper, SMALL_HOLE};
pub use graph::Node;
pub use lead::Lead;
pub use wiring::Wiring;

use super::Notes;
use super::figure::{Point, along};
use super::parts::{self, Part};
use super::pcb::{Layer, Pad};
use draft::{Draft, Pins};
use graph::Graph;

/// SPICE's node 0.
pub const GROUND: Node = 0;

/// A via between a layer of the rail, or of another net, and a layer of ground.
#[derive(Clone, Copy)]
pub struct Place {
    pub at: Point,
    pub radius: f64,
    pub between: [Layer; 2],
}

pub struct Tap {
    pub nodes: [Node; 2],
    pub place: Place,
}

#[derive(Clone, Copy)]
pub enum Terminals {
    Nodes([Node; 2]),
    /// Straight on the planes: a capacitor that shares its wiring with nothing.
    Place(Place),
}

pub struct Mounted<'a> {
    pub part: Part<'a>,
    pub terminals: Terminals,
    /// What is in series with a capacitor; other parts have none.
    pub mount: Option<Lead>,
}

pub struct Network<'a> {
    pub parts: Vec<Mounted<'a>>,
    pub taps: Vec<Tap>,
    pub leads: Vec<([Node; 2], Lead)>,
}

impl<'a> Network<'a> {
    pub fn new(wiring: &Wiring, joined: &[bool], parts: Vec<Part<'a>>, notes: &mut Notes) -> Self {
        let joints = |pads: &Vec<&Pad>| pads.iter().filter_map(|pad| wiring.joint_of(pad)).collect();
        let pins: Vec<Pins> = parts.iter().map(|part| part.pads.each_ref().map(joints)).collect();
        let mut draft = Draft::new(wiring, joined, &pins);
        let mount = |(part, pins): (Part<'a>, &Pins)| Mounted {
            terminals: Terminals::Nodes(draft.terminals(pins)),
            mount: part.capacitor().map(|_| span(wiring, &part)),
            part,
        };
        let parts = parts.into_iter().zip(&pins).map(mount).collect();
        let (mut graph, taps) = draft.finish(notes);

        let mut network = Self { parts, taps, leads: Vec::new() };
        graph.reduce(&network.uses().into_keys().chain([GROUND]).collect());
        for index in 0..network.parts.len() {
            network.absorb_leads(index, &mut graph);
            network.absorb_tap(index, &mut graph);
        }
        Self { leads: graph.leads().collect(), ..network }
    }

    /// How many parts and taps end on each node.
    fn uses(&self) -> BTreeMap<Node, usize> {
        let of_parts = self.parts.iter().filter_map(|mounted| match mounted.terminals {
            Terminals::Nodes(nodes) => Some(nodes),
            Terminals::Place(_) => None,
        });
        let mut uses = BTreeMap::new();
        for node in of_parts.chain(self.taps.iter().map(|tap| tap.nodes)).flatten() {
            *uses.entry(node).or_default() += 1;
        }
        uses
    }

    /// A lead that only a capacitor's current passes is part of its mounting.
    fn absorb_leads(&mut self, index: usize, graph: &mut Graph) {
        let uses = self.uses();
        let Mounted { terminals: Terminals::Nodes(nodes), mount: Some(mount), .. } = &mut self.parts[index]
        else {
            return;
        };
        for node in nodes.iter_mut().filter(|node| **node != GROUND && uses[*node] == 1) {
            if let [(end, lead)] = graph.arms(*node)[..] {
                graph.remove(std::mem::replace(node, end));
                *mount = *mount + lead;
            }
        }
    }

    /// A capacitor that is alone on a tap takes the tap's place, with any lead on the way back.
    fn absorb_tap(&mut self, index: usize, graph: &mut Graph) {
        let uses = self.uses();
        let Mounted { terminals, mount: Some(mount), .. } = &mut self.parts[index] else { return };
        let Terminals::Nodes([plus, minus]) = *terminals else { return };
        let is_alone = plus != GROUND && uses[&plus] == 2 && graph.arms(plus).is_empty();
        let Some(tap) = self.taps.iter().position(|tap| is_alone && tap.nodes[0] == plus) else { return };
        let back = self.taps[tap].nodes[1];
        match graph.arms(back)[..] {
            _ if back == minus => {}
            [(end, lead)] if end == minus && back != GROUND && uses[&back] == 1 => {
                graph.remove(back);
                *mount = *mount + lead;
            }
            _ => return,
        }
        *terminals = Terminals::Place(self.taps.remove(tap).place);
    }
}

/// A capacitor's body, as a strip over the plane. Its resistance is the part's ESR.
fn span(wiring: &Wiring, part: &Part) -> Lead {
    let [a, b] = part.pads.each_ref().map(|pads| pads[0]);
    Lead { ohms: 0.0, ..wiring.strip(a.layer, along(a.at, b.at, 0.5), parts::pitch(part.footprint), a.width) }
}

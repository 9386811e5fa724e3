//! The wiring as a circuit: joints become nodes, and contacts with planes become taps.

use std::collections::{BTreeMap, BTreeSet};

use super::graph::{Graph, Node};
use super::lead::Lead;
use super::taps::{Attacher, Attachment, Contact, Landing};
use super::wiring::{JointId, Wiring};
use super::{GROUND, Place, Tap};
use crate::import::Notes;
use crate::import::figure::{along, distance};
use crate::solver::union_find::UnionFind;

/// A tap may move this many mm to find copper on both planes; a lead covers any more.
const FREE_MOVE: f64 = 1.0;
/// Taps of one group that are closer than this many mm are one.
const SAME_SPOT: f64 = 0.3;

/// A part's joints on its own net, and those on ground. Neither list is empty.
pub type Pins = [Vec<JointId>; 2];

/// The circuit while its nodes are still being merged.
pub struct Draft<'a> {
    wiring: &'a Wiring<'a>,
    nodes: UnionFind,
    leads: Vec<([Node; 2], Lead)>,
    taps: Vec<Tap>,
    /// How far each tap that needed a lead stands from its via or pad, in mm.
    moves: Vec<f64>,
}

/// What a joint starts as. As many nodes again are kept for the far ends of leads to taps.
fn node(joint: JointId) -> Node {
    joint + 1
}

impl<'a> Draft<'a> {
    pub fn new(wiring: &'a Wiring<'a>, joined: &[bool], pins: &[Pins]) -> Self {
        let count = wiring.joints.len();
        let mut draft = Self {
            wiring,
            nodes: UnionFind::new(node(2 * count)),
            leads: Vec::new(),
            taps: Vec::new(),
            moves: Vec::new(),
        };
        let mut groups = UnionFind::new(count);
        wiring.wires.iter().for_each(|wire| groups.join_all(wire.ends));
        for part in pins {
            groups.join_all(part.concat());
            part.iter().for_each(|side| draft.nodes.join_all(side.iter().map(|&joint| node(joint))));
        }
        let mut contacts = BTreeMap::<_, Vec<_>>::new();
        for (id, joint) in wiring.joints.iter().enumerate().filter(|&(id, _)| joined[id]) {
            contacts.entry(groups.find(id)).or_default().extend(joint.plane.map(|plane| (id, plane)));
        }
        let attacher = Attacher::new(wiring);
        let mut used = BTreeSet::new();
        for (group, contacts) in contacts {
            let ground_pin =
                pins.iter().map(|[_, ground]| ground[0]).find(|&joint| groups.find(joint) == group);
            if ground_pin.is_some() || draft.is_bridge(&contacts) {
                draft.attach(&attacher.attach(&contacts), ground_pin);
                used.insert(group);
            }
        }
        let wires = wiring.wires.iter().filter(|wire| used.contains(&groups.find(wire.ends[0])));
        draft.leads.extend(wires.map(|wire| (wire.ends.map(node), wire.lead)));
        draft
    }

    /// Whether wiring with no part on it matters: it joins two planes, or crosses a gap in one.
    /// Ground's planes are joined by their vias.
    fn is_bridge(&self, contacts: &[Contact]) -> bool {
        let Some(&(first, plane)) = contacts.first() else { return false };
        let Wiring { copper, joints, rail, .. } = self.wiring;
        let is_cut = |joint: JointId| {
            let way = (1..16).map(|step| along(joints[first].at, joints[joint].at, f64::from(step) / 16.0));
            way.into_iter().any(|point| !copper.planes[&plane].touches(point, SAME_SPOT))
        };
        copper.pieces[plane].net != rail.ground
            && contacts.iter().any(|&(joint, other)| other != plane || is_cut(joint))
    }

    /// Taps float, so any one node of a group may be node 0: a ground pin, if the reference is not ground.
    fn attach(&mut self, attachment: &Attachment, ground_pin: Option<JointId>) {
        let is_grounded = attachment.reference == self.wiring.rail.ground;
        let reference =
            attachment.returns.first().filter(|_| !is_grounded).map_or(GROUND, |&joint| node(joint));
        attachment.returns.iter().for_each(|&joint| self.nodes.join(reference, node(joint)));
        self.nodes.join(GROUND, ground_pin.filter(|_| !is_grounded).map_or(reference, node));

        let first = self.taps.len();
        for landing in &attachment.landings {
            let mut nodes = [self.lead_to(landing), reference];
            let mut between = landing.planes.map(|plane| self.wiring.copper.pieces[plane].layer);
            if !is_grounded {
                nodes.reverse();
                between.reverse();
            }
            let place = Place { at: landing.at, radius: self.wiring.joints[landing.joint].radius, between };
            let is_same =
                |tap: &&Tap| tap.place.between == between && distance(tap.place.at, place.at) < SAME_SPOT;
            match self.taps[first..].iter().find(is_same) {
                Some(same) => same.nodes.into_iter().zip(nodes).for_each(|(a, b)| self.nodes.join(a, b)),
                None => self.taps.push(Tap { nodes, place }),
            }
        }
    }

    /// The node at a landing's spot.
    fn lead_to(&mut self, landing: &Landing) -> Node {
        let from = self.wiring.joints[landing.joint].at;
        let moved = distance(landing.at, from);
        if moved <= FREE_MOVE {
            return node(landing.joint);
        }
        let end = node(self.wiring.joints.len() + landing.joint);
        let layer = self.wiring.copper.pieces[landing.planes[0]].layer;
        self.leads.push((
            [node(landing.joint), end],
            self.wiring.strip(layer, from, moved - FREE_MOVE, 2.0 * FREE_MOVE),
        ));
        self.moves.push(moved);
        end
    }

    pub fn terminals(&mut self, pins: &Pins) -> [Node; 2] {
        pins.each_ref().map(|joints| self.nodes.find(node(joints[0])))
    }

    pub fn finish(mut self, notes: &mut Notes) -> (Graph, Vec<Tap>) {
        if let Some(farthest) = self.moves.iter().copied().reduce(f64::max) {
            notes.guess(format!(
                "where a via or a pad meets a plane that no other faces ({} in all), a strip leads to the nearest \
                 spot where one does, up to {farthest:.1} mm away",
                self.moves.len()
            ));
        }
        let mut graph = Graph::default();
        for ([a, b], lead) in self.leads {
            graph.add(self.nodes.find(a), self.nodes.find(b), lead);
        }
        self.taps.iter_mut().for_each(|tap| tap.nodes = tap.nodes.map(|node| self.nodes.find(node)));
        (graph, self.taps)
    }
}

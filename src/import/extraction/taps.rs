//! How a group of connected wiring meets the planes.
//!
//! The leads' inductances have their return current in a plane, so that plane is one node of the
//! group: its reference. Wherever the group meets a plane of another net, there is a tap between the
//! two. A part on the top of a board with ground above power thus has its taps at its power vias, and
//! one on the bottom at its ground vias: at the vias that cross the cavity.

use std::collections::BTreeMap;

use super::copper::PieceId;
use super::wiring::{Joint, JointId, Wiring};
use crate::import::figure::{Point, distance, least};
use crate::import::island::{self, Island};
use crate::import::pcb::Net;

/// How far inside both planes a tap stands, in mm.
const MARGIN: f64 = 0.1;
/// What it costs, as mm of distance, to return through a plane that the group does not touch.
const UNTOUCHED: f64 = 2.0;

/// A joint and the plane that it is on.
pub type Contact = (JointId, PieceId);

/// A joint on a plane, and where it is tapped against the reference.
#[derive(Clone, Copy)]
pub struct Landing {
    pub joint: JointId,
    /// The joint's plane, and the reference's.
    pub planes: [PieceId; 2],
    /// The spot nearest to the joint where both have copper.
    pub at: Point,
    /// How far the current is from the reference, in mm.
    cost: f64,
}

pub struct Attachment {
    pub reference: Net,
    /// The joints on planes of the reference net.
    pub returns: Vec<JointId>,
    pub landings: Vec<Landing>,
}

pub struct Attacher<'a> {
    wiring: &'a Wiring<'a>,
    /// Where two planes of different nets overlap.
    overlaps: BTreeMap<[PieceId; 2], Vec<Island>>,
}

impl<'a> Attacher<'a> {
    pub fn new(wiring: &'a Wiring<'a>) -> Self {
        let (planes, pieces) = (&wiring.copper.planes, &wiring.copper.pieces);
        let mut overlaps = BTreeMap::new();
        for (&a, shape) in planes {
            for (&b, other) in planes.range(..a) {
                if pieces[a].net != pieces[b].net && pieces[a].layer != pieces[b].layer {
                    overlaps.insert([b, a], island::intersection(std::slice::from_ref(shape), other));
                }
            }
        }
        Self { wiring, overlaps }
    }

    /// Takes as the reference the net whose planes are nearer to the group's wiring.
    pub fn attach(&self, contacts: &[Contact]) -> Attachment {
        let rail = self.wiring.rail;
        let by_ground = self.against(rail.ground, contacts);
        // The reference is one node, so it must not join two planes that only this wiring joins.
        let mut powered = contacts.iter().filter(|(_, plane)| self.net(*plane) == rail.power);
        if powered.next().is_none_or(|(_, first)| powered.any(|(_, plane)| plane != first)) {
            return by_ground;
        }
        let by_power = self.against(rail.power, contacts);
        let is_whole = by_power.returns.len() + by_power.landings.len() == contacts.len();
        if is_whole && by_power.mean_cost() < by_ground.mean_cost() { by_power } else { by_ground }
    }

    fn net(&self, plane: PieceId) -> Net {
        self.wiring.copper.pieces[plane].net
    }

    fn against(&self, reference: Net, contacts: &[Contact]) -> Attachment {
        let (returns, others): (Vec<Contact>, Vec<_>) =
            contacts.iter().partition(|(_, plane)| self.net(*plane) == reference);
        let land = |(joint, plane): Contact| {
            least(self.wiring.copper.planes_of(reference).filter_map(|partner| {
                let landing = self.landing(joint, [plane, partner])?;
                let is_touched = returns.iter().any(|&(_, touched)| touched == partner);
                Some((landing.cost + if is_touched { 0.0 } else { UNTOUCHED }, landing))
            }))
        };
        let landings = others.into_iter().filter_map(land).collect();
        Attachment { reference, returns: returns.into_iter().map(|(joint, _)| joint).collect(), landings }
    }

    fn landing(&self, joint: JointId, planes @ [plane, partner]: [PieceId; 2]) -> Option<Landing> {
        let Joint { at: wanted, layer, .. } = self.wiring.joints[joint];
        let overlap = self.overlaps.get(&[plane.min(partner), plane.max(partner)])?;
        let spots = overlap.iter().filter_map(|island| island.nearest_inside(wanted, MARGIN));
        let at = least(spots.map(|spot| (distance(spot, wanted), spot)))?;
        // Parts are on the outside of the board, on the side that the joint is reached from.
        let (stackup, pieces) = (&self.wiring.pcb.stackup, &self.wiring.copper.pieces);
        let side = if layer < pieces[plane].layer || layer == 0 { 0 } else { stackup.bottom() };
        Some(Landing {
            joint,
            planes,
            at,
            cost: distance(at, wanted) + stackup.between(side, pieces[partner].layer),
        })
    }
}

impl Attachment {
    /// Not a number where nothing is tapped, which fails every comparison.
    fn mean_cost(&self) -> f64 {
        self.landings.iter().map(|landing| landing.cost).sum::<f64>() / self.landings.len() as f64
    }
}

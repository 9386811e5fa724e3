//! Tracks, vias and small pours as a network of leads, which ends where it meets a plane.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use super::copper::{Copper, Piece, PieceId};
use super::lead::Lead;
use crate::import::Rail;
use crate::import::figure::{Point, along, distance};
use crate::import::pcb::{Barrel, Layer, Net, Pad, Pcb};
use crate::solver::union_find::UnionFind;

/// A plane this near a via surrounds it, in mm.
const AROUND_A_VIA: f64 = 1.5;
/// The return current of a via is taken to be no farther away than this, in mm.
const FARTHEST_RETURN: f64 = 3.0;
/// Beyond this many mm, a ground pour between two vias to the ground plane adds nothing to that plane.
const NEARBY: f64 = 2.0;
/// Current enters a plane from a pad or a track as from a via of at most this radius, in mm.
pub const WIDEST_ENTRY: f64 = 0.3;

/// Index into [`Wiring::joints`].
pub type JointId = usize;

#[derive(Clone, Copy)]
pub struct Joint {
    pub at: Point,
    /// For the end of a via on a plane, the layer that it comes from.
    pub layer: Layer,
    pub radius: f64,
    /// The plane that it is on.
    pub plane: Option<PieceId>,
}

#[derive(Clone, Copy)]
pub struct Wire {
    pub ends: [JointId; 2],
    pub lead: Lead,
}

/// A barrel that joins two planes or more.
pub struct Stitch {
    pub at: Point,
    pub radius: f64,
    pub planes: Vec<PieceId>,
}

pub struct Wiring<'a> {
    pub pcb: &'a Pcb,
    pub copper: &'a Copper,
    pub rail: Rail,
    large: Vec<&'a Piece>,
    pub joints: Vec<Joint>,
    pub wires: Vec<Wire>,
    pub stitches: Vec<Stitch>,
    /// By the pad's address.
    pads: HashMap<*const Pad, JointId>,
    /// The joints on each piece that is no plane.
    members: BTreeMap<PieceId, Vec<JointId>>,
    /// The joints of the vias that go to a ground plane.
    grounded: BTreeSet<JointId>,
}

impl<'a> Wiring<'a> {
    pub fn trace(pcb: &'a Pcb, copper: &'a Copper, rail: Rail) -> Self {
        let mut wiring = Self {
            pcb,
            copper,
            rail,
            large: copper.large().map(|(_, piece)| piece).collect(),
            joints: Vec::new(),
            wires: Vec::new(),
            stitches: Vec::new(),
            pads: HashMap::new(),
            members: BTreeMap::new(),
            grounded: BTreeSet::new(),
        };
        wiring.nets().into_iter().for_each(|net| wiring.trace_net(net));
        for (piece, members) in std::mem::take(&mut wiring.members) {
            wiring.link_across(&copper.pieces[piece], &members);
        }
        wiring
    }

    fn nets(&self) -> Vec<Net> {
        [vec![self.rail.power, self.rail.ground], self.copper.neighbours(self.rail)].concat()
    }

    pub fn joint_of(&self, pad: &Pad) -> Option<JointId> {
        self.pads.get(&std::ptr::from_ref(pad)).copied()
    }

    fn trace_net(&mut self, net: Net) {
        let pcb = self.pcb;
        let barrels = pcb.barrels.iter().enumerate().filter(|(_, barrel)| barrel.net == net);
        let lands: BTreeMap<_, _> = barrels.map(|(index, barrel)| (index, self.add_barrel(barrel))).collect();
        for pad in pcb.footprints.iter().flat_map(|footprint| footprint.pads_on(net)) {
            let (at, radius) = match pad.barrel {
                Some(index) => (pcb.barrels[index].at, pcb.barrels[index].radius),
                None => (pad.at, (pad.width / 2.0).min(WIDEST_ENTRY)),
            };
            let land = pad.barrel.and_then(|index| lands[&index].get(&pad.layer).copied());
            let joint = land.unwrap_or_else(|| {
                self.add_joint(at, pad.layer, radius, self.copper.piece_at(net, pad.layer, at, radius))
            });
            self.pads.insert(pad, joint);
        }
        for layer in 0..=pcb.stackup.bottom() {
            let tracks = pcb.tracks.iter().filter(|track| (track.net, track.layer) == (net, layer));
            self.add_tracks(&tracks.collect::<Vec<_>>());
        }
    }

    pub(super) fn add_joint(
        &mut self,
        at: Point,
        layer: Layer,
        radius: f64,
        piece: Option<PieceId>,
    ) -> JointId {
        let (id, plane) = (self.joints.len(), piece.filter(|&piece| self.copper.is_plane(piece)));
        self.joints.push(Joint { at, layer, radius, plane });
        if let Some(piece) = piece.filter(|_| plane.is_none()) {
            self.members.entry(piece).or_default().push(id);
        }
        id
    }

    /// A strip on `layer` about `at`, over the nearest large copper, or else the far side of the board.
    pub fn strip(&self, layer: Layer, at: Point, length: f64, width: f64) -> Lead {
        let stackup = &self.pcb.stackup;
        let returns =
            self.large.iter().filter(|piece| piece.layer != layer && piece.shape.touches(at, width));
        let heights = returns.map(|piece| stackup.between(layer, piece.layer));
        let height = heights.fold(stackup.between(0, stackup.bottom()), f64::min);
        Lead::strip(length, width, stackup.layers[layer].thickness, height)
    }

    /// Returns the barrel's joints on the layers where it meets no plane.
    fn add_barrel(&mut self, barrel: &Barrel) -> BTreeMap<Layer, JointId> {
        let Barrel { at, radius, .. } = *barrel;
        let copper = self.copper;
        let (planes, others): (Vec<_>, Vec<_>) = copper.pierced(barrel).partition(|&id| copper.is_plane(id));
        let layer_of = |id: PieceId| copper.pieces[id].layer;
        let lands: BTreeMap<_, _> = others
            .into_iter()
            .map(|id| (layer_of(id), self.add_joint(at, layer_of(id), radius, Some(id))))
            .collect();
        let spacing = self.return_spacing(barrel);
        for (&layer, &land) in &lands {
            // Each land leads one layer on: towards the nearest plane, or with no plane, downwards.
            let target = planes.iter().copied().min_by_key(|&id| layer_of(id).abs_diff(layer));
            let next = if target.is_some_and(|id| layer_of(id) < layer) { layer - 1 } else { layer + 1 };
            let end = match target.filter(|&id| layer_of(id) == next) {
                Some(plane) => self.add_joint(at, layer, radius, Some(plane)),
                None if lands.contains_key(&next) => lands[&next],
                None => continue,
            };
            let is_in_cavity = target.is_some() && self.is_behind_a_plane(barrel, layer, next);
            let lead = Lead::barrel(
                self.pcb.stackup.between(layer, next),
                radius,
                (!is_in_cavity).then_some(spacing),
            );
            self.wires.push(Wire { ends: [land, end], lead });
        }
        if barrel.net == self.rail.ground && !planes.is_empty() {
            self.grounded.extend(lands.values());
        }
        let is_twin = |other: &Stitch| distance(other.at, at) < radius && other.planes == planes;
        if planes.len() > 1 && !self.stitches.iter().any(is_twin) {
            self.stitches.push(Stitch { at, radius, planes });
        }
        lands
    }

    /// Whether a barrel that goes from `layer` to `next` has already passed another net's plane.
    fn is_behind_a_plane(&self, barrel: &Barrel, layer: Layer, next: Layer) -> bool {
        self.copper.planes.iter().any(|(&id, shape)| {
            let plane = &self.copper.pieces[id];
            let is_passed = if next > layer { plane.layer <= layer } else { plane.layer >= layer };
            plane.net != barrel.net && is_passed && shape.touches(barrel.at, AROUND_A_VIA)
        })
    }

    fn return_spacing(&self, barrel: &Barrel) -> f64 {
        let returns =
            self.pcb.barrels.iter().filter(|other| other.net != barrel.net && self.rail.has(other.net));
        returns.map(|other| distance(other.at, barrel.at)).fold(FARTHEST_RETURN, f64::min)
    }

    /// Joins the joints on a pad or a small pour by their shortest spanning tree, and each to its two
    /// nearest. A link is as wide as it is long, up to the width of the piece.
    fn link_across(&mut self, piece: &Piece, members: &[JointId]) {
        let at = |index: usize| self.joints[members[index]].at;
        let mut pairs: Vec<_> =
            (0..members.len()).flat_map(|a| (0..a).map(move |b| (distance(at(a), at(b)), a, b))).collect();
        pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (mut tree, mut links) = (UnionFind::new(members.len()), vec![0; members.len()]);
        let widest = piece.shape.width();
        for (length, a, b) in pairs {
            if tree.are_joined(a, b) && links[a].min(links[b]) >= 2 {
                continue;
            }
            tree.join(a, b);
            (links[a], links[b]) = (links[a] + 1, links[b] + 1);
            let ends = [members[a], members[b]];
            if length < NEARBY || !ends.iter().all(|end| self.grounded.contains(end)) {
                let [from, to] = ends.map(|end| self.joints[end]);
                let width = length.min(widest).max(from.radius + to.radius);
                let lead = self.strip(piece.layer, along(from.at, to.at, 0.5), length, width);
                self.wires.push(Wire { ends, lead });
            }
        }
    }

    /// For each joint, whether copper leads from it to the body of its net: its largest plane, or
    /// with no plane, its largest group of pads.
    pub fn joined(&self) -> Vec<bool> {
        let plane = |id: PieceId| self.joints.len() + id;
        let mut sets = UnionFind::new(plane(self.copper.pieces.len()));
        self.wires.iter().for_each(|wire| sets.join_all(wire.ends));
        self.stitches.iter().for_each(|stitch| sets.join_all(stitch.planes.iter().map(|&id| plane(id))));
        for (id, joint) in self.joints.iter().enumerate() {
            sets.join_all([id].into_iter().chain(joint.plane.map(plane)));
        }
        let mut bodies = BTreeSet::new();
        for net in self.nets() {
            let pads = self.pcb.footprints.iter().flat_map(|footprint| footprint.pads_on(net));
            let roots: Vec<_> = pads.filter_map(|pad| Some(sets.find(self.joint_of(pad)?))).collect();
            let fullest = || {
                roots.iter().copied().max_by_key(|root| roots.iter().filter(|other| *other == root).count())
            };
            bodies.extend(self.copper.main_plane(net).map(|id| sets.find(plane(id))).or_else(fullest));
        }
        (0..self.joints.len()).map(|id| bodies.contains(&sets.find(id))).collect()
    }
}

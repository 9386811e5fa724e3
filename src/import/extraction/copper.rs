//! Pieces of copper, and which of them are planes: gridded, where the rest is lumped.

use std::collections::{BTreeMap, BTreeSet};

use crate::import::figure::{Contour, Point, area, least, sides};
use crate::import::island::{self, Island, surrounds, total_area};
use crate::import::pcb::{Barrel, Fill, Layer, Net, Pcb};
use crate::import::{ImportError, Notes, Rail};
use crate::solver::union_find::UnionFind;

/// Holes up to this many mm² are filled: the antipads of vias, and the gaps of thermal reliefs.
pub const SMALL_HOLE: f64 = 1.2;
/// No plane is smaller, in mm². A hole below it is filled where a via that may be a tap passes.
const SMALLEST_PLANE: f64 = 10.0;
/// A piece of the rail is a plane from this share of its largest piece.
const MIN_SHARE: f64 = 0.05;
/// Another piece is a plane if this share of it, or of the rail's plane, faces the other.
const MIN_FACING: f64 = 0.1;
/// Pads may overhang the board's edge, but this share of a plane is inside it.
const MIN_INSIDE: f64 = 0.75;
/// How far a plane's edge may move when corners are dropped, in mm; well under any clearance.
const EDGE_TOLERANCE: f64 = 0.025;

const REFILL: &str =
    "open the board in KiCad, fill all zones (Edit > Fill All Zones), save, and import again";

/// Index into [`Copper::pieces`].
pub type PieceId = usize;

/// Zone fills, pads and lands of one net that touch each other on one layer.
pub struct Piece {
    pub net: Net,
    pub layer: Layer,
    pub shape: Island,
}

pub struct Copper {
    pub pieces: Vec<Piece>,
    on_layer: BTreeMap<(Net, Layer), Vec<PieceId>>,
    /// The planes, each with its shape as it is gridded.
    pub planes: BTreeMap<PieceId, Island>,
}

impl Copper {
    pub fn new(pcb: &Pcb, rail: Rail, notes: &mut Notes) -> Result<Self, ImportError> {
        check_fills(pcb, rail, notes)?;
        let mut copper = Self::cut(pcb, rail);
        let chosen = copper.choose_planes(pcb, rail).into_iter();
        copper.planes =
            chosen.map(|id| Ok((id, copper.gridded_shape(pcb, rail, id)?))).collect::<Result<_, _>>()?;
        if copper.main_plane(rail.ground).is_none() {
            return Err(ImportError::new(
                format!("{} has no plane, so its currents have no known way back", pcb.name(rail.ground)),
                "pour a zone of the ground net and fill it, or check --ground",
            ));
        }
        copper.list_other_planes(pcb, rail, notes);
        Ok(copper)
    }

    fn cut(pcb: &Pcb, rail: Rail) -> Self {
        let nets: BTreeSet<_> =
            pcb.zones.iter().map(|zone| zone.net).chain([rail.power, rail.ground]).collect();
        let mut contours = BTreeMap::<_, Vec<Contour>>::new();
        for patch in pcb.patches.iter().filter(|patch| nets.contains(&patch.net)) {
            contours.entry((patch.net, patch.layer)).or_default().push(patch.contour.clone());
        }
        let (mut pieces, mut on_layer) = (Vec::new(), BTreeMap::new());
        for ((net, layer), contours) in contours {
            let first = pieces.len();
            pieces.extend(island::union(contours).into_iter().map(|shape| Piece {
                net,
                layer,
                shape: shape.without_holes(|hole| -area(hole) <= SMALL_HOLE),
            }));
            on_layer.insert((net, layer), (first..pieces.len()).collect());
        }
        Self { pieces, on_layer, planes: BTreeMap::new() }
    }

    /// The piece of a net that a disc lies on, or else one that it touches.
    pub fn piece_at(&self, net: Net, layer: Layer, at: Point, radius: f64) -> Option<PieceId> {
        let ids = self.on_layer.get(&(net, layer))?.iter().copied();
        ids.filter(|&id| self.pieces[id].shape.touches(at, radius))
            .min_by_key(|&id| !self.pieces[id].shape.contains(at))
    }

    /// The piece that a barrel meets on each of its layers.
    pub fn pierced(&self, barrel: &Barrel) -> impl Iterator<Item = PieceId> {
        barrel.layers.clone().filter_map(|layer| self.piece_at(barrel.net, layer, barrel.at, barrel.radius))
    }

    /// The pieces that are large enough to carry a return current.
    pub fn large(&self) -> impl Iterator<Item = (PieceId, &Piece)> {
        self.pieces.iter().enumerate().filter(|(_, piece)| piece.shape.area() >= SMALLEST_PLANE)
    }

    pub fn is_plane(&self, id: PieceId) -> bool {
        self.planes.contains_key(&id)
    }

    pub fn planes_of(&self, net: Net) -> impl Iterator<Item = PieceId> {
        self.planes.keys().copied().filter(move |&id| self.pieces[id].net == net)
    }

    /// The largest plane of a net.
    pub fn main_plane(&self, net: Net) -> Option<PieceId> {
        self.largest(self.planes_of(net))
    }

    fn largest(&self, among: impl Iterator<Item = PieceId>) -> Option<PieceId> {
        least(among.map(|id| (-self.pieces[id].shape.area(), id)))
    }

    /// The rail's large pieces over ground, and all that they face up to the first ground. If there
    /// are none, ground alone. Ground counts only where vias join it to its largest piece.
    fn choose_planes(&self, pcb: &Pcb, rail: Rail) -> BTreeSet<PieceId> {
        let large_of = |net| self.large().filter(move |(_, piece)| piece.net == net).map(|(id, _)| id);
        let area = |id: PieceId| self.pieces[id].shape.area();
        let largest_ground = self.largest(large_of(rail.ground));
        let mut stitched = UnionFind::new(self.pieces.len());
        pcb.barrels.iter().for_each(|barrel| stitched.join_all(self.pierced(barrel)));
        let is_stitched =
            |id: &PieceId| largest_ground.is_some_and(|largest| stitched.are_joined(*id, largest));
        let grounds: BTreeSet<_> = large_of(rail.ground).filter(is_stitched).collect();

        let min_area = MIN_SHARE * self.largest(large_of(rail.power)).map_or(0.0, area);
        let mut chosen = BTreeSet::new();
        for power in large_of(rail.power).filter(|&id| area(id) >= min_area) {
            let layer = self.pieces[power].layer;
            let mut facing = self.facing(power, (0..layer).rev(), rail, &grounds);
            facing.extend(self.facing(power, layer + 1..=pcb.stackup.bottom(), rail, &grounds));
            if facing.iter().any(|id| grounds.contains(id)) {
                chosen.extend(facing.into_iter().chain([power]));
            }
        }
        if chosen.is_empty() { grounds } else { chosen }
    }

    /// What a piece of the rail sees through these layers. Ground hides what lies behind it.
    fn facing(
        &self,
        power: PieceId,
        layers: impl Iterator<Item = Layer>,
        rail: Rail,
        grounds: &BTreeSet<PieceId>,
    ) -> Vec<PieceId> {
        let own = &self.pieces[power].shape;
        let mut exposed = vec![own.clone()];
        let mut found = Vec::new();
        for (id, piece) in
            layers.flat_map(|layer| self.large().filter(move |(_, piece)| piece.layer == layer))
        {
            let is_ground = grounds.contains(&id);
            let enough = (MIN_FACING * piece.shape.area().min(own.area())).max(SMALLEST_PLANE / 2.0);
            if (is_ground || !rail.has(piece.net))
                && total_area(&island::intersection(&exposed, &piece.shape)) >= enough
            {
                found.push(id);
                if is_ground {
                    exposed = island::difference(&exposed, &piece.shape);
                }
            }
        }
        found
    }

    /// Within the board, with fewer corners, and whole where the rail's vias pass.
    fn gridded_shape(&self, pcb: &Pcb, rail: Rail, id: PieceId) -> Result<Island, ImportError> {
        let Piece { net, layer, ref shape } = self.pieces[id];
        let is_antipad = |hole: &[Point]| {
            let mut barrels = pcb.barrels.iter().filter(|barrel| rail.has(barrel.net));
            -area(hole) < SMALLEST_PLANE && barrels.any(|barrel| surrounds(sides(hole), barrel.at))
        };
        let inside = island::intersection(&[shape.without_holes(is_antipad)], &pcb.outline);
        let parts = inside.iter().flat_map(|part| part.thinned(EDGE_TOLERANCE));
        let largest = least(parts.map(|part| (-part.area(), part)));
        largest.filter(|part| part.area() >= MIN_INSIDE * shape.area()).ok_or_else(|| {
            let (net, layer) = (pcb.name(net), &pcb.stackup.layers[layer].name);
            ImportError::new(
                format!("the outline of the board cuts off much of a plane of {net} on {layer}"),
                "check Edge.Cuts and fill the zones again; of a panel, import one board's own file",
            )
        })
    }

    /// The nets other than the rail's two that have a plane in the model.
    pub fn neighbours(&self, rail: Rail) -> Vec<Net> {
        let nets: BTreeSet<_> = self.planes.keys().map(|&id| self.pieces[id].net).collect();
        nets.into_iter().filter(|&net| !rail.has(net)).collect()
    }

    fn list_other_planes(&self, pcb: &Pcb, rail: Rail, notes: &mut Notes) {
        let left_out = self.large().filter(|&(id, piece)| !self.is_plane(id) && !rail.has(piece.net));
        let names: BTreeSet<_> = left_out.map(|(_, piece)| pcb.name(piece.net)).collect();
        if !names.is_empty() {
            let names = Vec::from_iter(names).join(" ");
            notes.leave_out(format!("other nets' pours that face no plane of the rail: {names}"));
        }
    }
}

fn check_fills(pcb: &Pcb, rail: Rail, notes: &mut Notes) -> Result<(), ImportError> {
    for zone in pcb.zones.iter().filter(|zone| zone.fill != Fill::Copper) {
        let has_copper = pcb.zones.iter().any(|other| other.net == zone.net && other.fill == Fill::Copper);
        let cause = format!("a zone of {} is not filled", pcb.name(zone.net));
        if rail.has(zone.net) && (zone.fill == Fill::Never || !has_copper) {
            return Err(ImportError::new(cause, REFILL).at(zone.line));
        }
        notes.warn(format!(
            "{cause} (line {}), and is left out; if it should hold copper, {REFILL}",
            zone.line
        ));
    }
    Ok(())
}

//! The multilayer finite-difference grid of any stack-up and any shapes, with cut cells.

mod areas;
mod forest;
mod fringing;
mod links;
mod lone;
mod necks;
mod neighbours;
mod overlaps;
mod pieces;
mod planes;
mod rasterise;
mod strips;

use std::collections::{BTreeMap, VecDeque};

use self::forest::SpanningForest;
use self::links::Sited;

use self::fringing::EdgeFringing;
use self::neighbours::Neighbours;
use self::overlaps::OverlapAreas;
pub use self::pieces::Piece;
use self::pieces::Pieces;
use self::planes::Planes;

use super::artwork::Artwork;
use super::dof_map::EdgeSite;
use super::error::BoardWarning;
use super::grid::Grid;
use super::layout::Layout;
use super::material::CavityDielectric;
use super::mesh::Cell;
use super::region::Region;
use super::shape::Point;
use super::stack::LayerId;
use super::terms::{LinkList, Terms};

/// How the unknowns of a mesh lie on the copper.
#[derive(Clone, Debug)]
pub struct Cut {
    planes: Planes,
    pieces: Pieces,
    /// Of each piece.
    copper: Vec<f32>,
    forest: SpanningForest,
    neighbours: Neighbours,
    /// For each group of edges.
    sites: Vec<Vec<Sited>>,
}

/// The part of a mesh that is the planes alone.
pub struct Bare {
    pub cells: Vec<Cell>,
    pub fillings: Vec<CavityDielectric>,
    pub edges: Vec<LinkList>,
}

impl Cut {
    pub fn new(
        layout: &Layout,
        artwork: &Artwork,
        grid: Grid,
        cautions: &mut Vec<BoardWarning>,
    ) -> (Self, Bare) {
        let (planes, pieces, OverlapAreas { mut overlaps, areas: copper }) =
            lay_out(layout, artwork, grid, cautions);
        let rims = EdgeFringing {
            planes: &planes,
            is_fringing: layout.fringe,
            tolerance: artwork.tolerance / 100.0,
        };
        let regions = planes.copper(artwork);
        let (mut strips, fringes) = rayon::join(
            || necks::correct(&pieces, &regions, strips::find(&pieces, Some(&rims))),
            || rims.areas(&pieces, &regions),
        );
        // A width that is only what a cancellation left would tie two pieces by next to nothing.
        let least = strips::NARROWEST * grid.cell() / 100.0;
        strips.retain(|strip| strip.conductors.len() > 1 && strip.width > least);
        overlaps.extend(fringes);
        let overlaps = overlaps::reconciled(overlaps, &strips, &grid);

        let forest = SpanningForest::new(&pieces, &planes, &overlaps);
        let neighbours = Neighbours::new(pieces.count(), &strips);
        let mut cut = Self { planes, pieces, copper, forest, neighbours, sites: Vec::new() };
        let (mut areas, annexes) = cut.settle(&overlaps);
        cut.forest.cells.extend(annexes.iter().map(|annex| annex.pair));
        areas.extend(annexes.iter().map(|annex| annex.area));
        let edges = cut.edges(&strips, &annexes);
        cut.sites = edges.sites;
        cut.even_out(&mut areas, &edges.stiffness);
        let (cells, fillings) = cut.cells(areas);
        (cut, Bare { cells, fillings, edges: edges.groups })
    }

    fn cells(&self, areas: Vec<f64>) -> (Vec<Cell>, Vec<CavityDielectric>) {
        let (mut fillings, mut known) = (Vec::new(), BTreeMap::new());
        let cells = self.forest.cells.iter().zip(areas).map(|(pair, area)| {
            let [upper, lower] = pair.map(|piece| self.pieces.plane(piece));
            let filling = *known.entry([upper, lower]).or_insert_with(|| {
                let filling = self.planes.filling(upper, lower);
                fillings.iter().position(|other| *other == filling).unwrap_or_else(|| {
                    fillings.push(filling);
                    fillings.len() - 1
                })
            });
            Cell { area, filling: filling as u32 }
        });
        (cells.collect(), fillings)
    }

    pub fn edge(&self, group: usize, link: usize) -> EdgeSite {
        self.sites[group][link].0
    }

    pub fn edge_layers(&self, group: usize, link: usize) -> Vec<LayerId> {
        self.sites[group][link].1.iter().map(|&plane| self.planes.all[usize::from(plane)].layer).collect()
    }

    /// Each piece of a layer at a node, with its area.
    pub fn pieces(&self, node: usize, layer: LayerId) -> impl Iterator<Item = (Piece, f32)> + '_ {
        let pieces = self.planes.find(layer).map_or(0..0, |plane| self.pieces.of(node, plane));
        pieces.map(|piece| (piece, self.copper[piece as usize]))
    }

    pub fn largest(&self, node: usize, layer: LayerId) -> Option<Piece> {
        self.pieces(node, layer).max_by(|a, b| a.1.total_cmp(&b.1)).map(|piece| piece.0)
    }

    /// The first piece of all that the edges join to this one.
    pub fn conductor(&self, piece: Piece) -> Piece {
        self.neighbours.conductor(piece)
    }

    pub fn count(&self) -> usize {
        self.pieces.count()
    }

    pub fn voltage(&self, plus: Piece, minus: Piece) -> Option<Terms> {
        self.forest.voltage(plus, minus)
    }

    /// The copper of a layer that is nearest to a point, followed as far as it goes among some nodes.
    pub fn follow(
        &self,
        layer: LayerId,
        copper: &Region,
        at: Point,
        nodes: &[usize],
    ) -> BTreeMap<usize, Piece> {
        let start = self.planes.find(layer).and_then(|plane| {
            let holding = self.pieces.near(rasterise::node_at(&self.pieces.grid, at), plane, at);
            let borders = nodes.iter().flat_map(|&node| self.pieces.borders(node, plane));
            let nearest = || pieces::nearest(borders.map(|border| (border.segment, border.piece)), at);
            holding.filter(|_| copper.reaches(at, 0.0)).or_else(nearest)
        });
        let (mut found, mut waiting) = (BTreeMap::new(), VecDeque::from_iter(start));
        while let Some(piece) = waiting.pop_front() {
            let node = self.pieces.node(piece);
            if !found.contains_key(&node) && nodes.binary_search(&node).is_ok() {
                found.insert(node, piece);
                waiting.extend(self.neighbours.of(piece));
            }
        }
        found
    }
}

/// Cuts the planes into pieces, with the surroundings if some copper needs them.
fn lay_out(
    layout: &Layout,
    artwork: &Artwork,
    grid: Grid,
    cautions: &mut Vec<BoardWarning>,
) -> (Planes, Pieces, OverlapAreas) {
    let cut_up = |planes: Planes| {
        let pieces = Pieces::new(grid, &planes.copper(artwork));
        let survey = overlaps::survey(&pieces);
        (planes, pieces, survey)
    };
    let (planes, pieces, survey) = cut_up(Planes::new(&layout.stack));
    let find_lone =
        || lone::find(&pieces, &strips::find(&pieces, None), &survey.overlaps, planes.mean_height());
    let lone = if artwork.has_two_full_planes() { None } else { find_lone() };
    let Some(lone) = lone else { return (planes, pieces, survey) };
    if let Some(piece) = lone.bridge {
        let layer = layout.stack.name(planes.all[pieces.plane(piece)].layer).to_owned();
        cautions.push(BoardWarning::LoneCopper { layer, at: grid.position(pieces.node(piece)) });
    }
    cut_up(planes.surrounded(artwork))
}

//! A board as it was gridded: its outline, what touches it, and which copper is one conductor.

use super::gauge::raster;
use crate::board::sets::Sets;
use crate::board::{Axis, Board, EdgeSite, Grid, LayerId, Place};
use crate::circuit::Circuit;
use crate::results::Unit;
use crate::results::surface::{Field, Floor, Map, Mark, MarkKind, Panel, Style, Surfaces};

/// Adds the picture of each board's planes.
pub fn layers(circuit: &Circuit, surfaces: &mut Surfaces) {
    lay(circuit, surfaces);
    surfaces.layers = circuit.boards.iter().enumerate().map(|(floor, board)| copper(floor, board)).collect();
}

/// Adds the floors, unless they are there.
pub(super) fn lay(circuit: &Circuit, surfaces: &mut Surfaces) {
    if surfaces.floors.is_empty() {
        surfaces.floors = circuit.boards.iter().map(|board| floor(board)).collect();
    }
}

/// The nodes at the start and the end of an edge.
pub(super) fn ends(grid: Grid, edge: EdgeSite) -> [usize; 2] {
    [edge.node, edge.node + if edge.axis == Axis::X { 1 } else { grid.columns }]
}

fn floor(board: &Board) -> Floor {
    let mark = |kind, name: &str, at, layers: &[LayerId]| Mark {
        name: name.to_owned(),
        at,
        kind,
        layers: layers.iter().map(|layer| layer.0).collect(),
    };
    let placed = |kind, name, place: &Place| mark(kind, name, place.at, &place.layers());
    let vias = board.vias.iter().map(|via| mark(MarkKind::Via, &via.name, via.at, &via.joins));
    let parts = board.parts.iter().map(|part| placed(MarkKind::Part, &part.name, &part.place));
    let taps = board.taps.iter().map(|tap| placed(MarkKind::Tap, &tap.name, &tap.place));
    Floor {
        outline: board.atlas.outline.islands.concat(),
        copper: board.atlas.copper.iter().map(|region| region.islands.concat()).collect(),
        marks: vias.chain(parts).chain(taps).collect(),
    }
}

fn copper(floor: usize, board: &Board) -> Map {
    let (grid, stack) = (board.atlas.grid, &board.layout.stack);
    let panel = |label: String, layers: Vec<usize>, values| Panel {
        field: Field::new(&label, values),
        label,
        layers,
    };
    let panels = if board.mesh.lattice.is_some() {
        let names: Vec<_> = stack.planes().map(|plane| stack.name(plane)).collect();
        vec![panel(names.join(" and "), (0..stack.layers.len()).collect(), vec![0.0; grid.nodes()])]
    } else {
        let planes = stack.planes().zip(conductors(board));
        planes.map(|(plane, values)| panel(stack.name(plane).to_owned(), vec![plane.0], values)).collect()
    };
    let cell = Unit::Metre.format(grid.cell());
    Map {
        name: format!("board_{}", board.name),
        title: format!("{} as gridded: {} × {} cells of {cell}", board.name, grid.columns - 1, grid.rows - 1),
        floor,
        raster: raster(grid, 1),
        style: Style::Copper,
        unit: Unit::None,
        panels,
        extras: Vec::new(),
    }
}

/// For each plane, its values as [`Style::Copper`] has them. The largest conductor is number zero.
fn conductors(board: &Board) -> Vec<Vec<f64>> {
    let (nodes, stack) = (board.atlas.grid.nodes(), &board.layout.stack);
    let coverages: Vec<_> = stack.planes().map(|plane| (plane, board.atlas.coverage(plane))).collect();
    let mut joined = connections(board);
    let mut root = |plane: LayerId, node: usize| joined.find(plane.0 * nodes + node);
    let mut areas = vec![0.0; stack.layers.len() * nodes];
    for (plane, shares) in &coverages {
        shares.iter().enumerate().for_each(|(node, &share)| areas[root(*plane, node)] += share);
    }
    let mut by_area: Vec<_> = (0..areas.len()).filter(|&root| areas[root] > 0.0).collect();
    by_area.sort_by(|&a, &b| areas[b].total_cmp(&areas[a]));
    let numbers: foldhash::HashMap<usize, f64> = by_area.into_iter().zip((0..).map(f64::from)).collect();
    let mut value = |plane, node, share: f32| match share > 0.0 {
        true => numbers[&root(plane, node)] + 1.0 - f64::from(share.clamp(1e-3, 1.0)),
        false => f64::NAN,
    };
    coverages
        .iter()
        .map(|(plane, shares)| (0..nodes).map(|node| value(*plane, node, shares[node])).collect())
        .collect()
}

/// Joins the nodes of each layer that edges or vias do.
fn connections(board: &Board) -> Sets {
    let (atlas, grid, layers) = (&board.atlas, board.atlas.grid, board.layout.stack.layers.len());
    let mut joined = Sets::new((layers + 1) * grid.nodes());
    let member = |plane: LayerId, node: usize| plane.0 * grid.nodes() + node;
    for (group, links) in board.mesh.edges.iter().enumerate() {
        for link in 0..links.squares.len() {
            let [start, end] = ends(grid, atlas.edge(group, link));
            atlas
                .edge_layers(group, link)
                .into_iter()
                .for_each(|plane| joined.join(member(plane, start), member(plane, end)));
        }
    }
    for via in &board.vias {
        let node = grid.nearest(via.at);
        via.joins.windows(2).for_each(|pair| joined.join(member(pair[0], node), member(pair[1], node)));
    }
    joined
}

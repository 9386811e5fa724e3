//! A board as it was gridded: its outline, what touches it, and which copper is one conductor.

use std::collections::BTreeMap;

use super::sampler::raster;
use crate::board::{Board, LayerId, Place};
use crate::circuit::Circuit;
use crate::results::Unit;
use crate::results::surface::{BoardOverlay, Field, Map, Mark, MarkKind, Panel, Style, Surfaces};

/// Adds the picture of each board's planes.
pub fn layers(circuit: &Circuit, surfaces: &mut Surfaces) {
    lay(circuit, surfaces);
    surfaces.layers = circuit.boards.iter().enumerate().map(|(floor, board)| copper(floor, board)).collect();
}

/// Builds the board overlays once.
pub(super) fn lay(circuit: &Circuit, surfaces: &mut Surfaces) {
    if surfaces.floors.is_empty() {
        surfaces.floors = circuit.boards.iter().map(|board| floor(board)).collect();
    }
}

fn floor(board: &Board) -> BoardOverlay {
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
    BoardOverlay {
        outline: board.dof_map.outline.islands.concat(),
        copper: board.dof_map.copper.iter().map(|region| region.islands.concat()).collect(),
        marks: vias.chain(parts).chain(taps).collect(),
    }
}

fn copper(floor: usize, board: &Board) -> Map {
    let (grid, stack) = (board.dof_map.grid, &board.layout.stack);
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
    let pieces =
        |plane| board.dof_map.conductors(plane, &board.vias).into_iter().zip(board.dof_map.coverage(plane));
    let planes: Vec<Vec<_>> = board.layout.stack.planes().map(|plane| pieces(plane).collect()).collect();
    let mut areas = BTreeMap::<u32, f32>::new();
    for (conductor, share) in planes.iter().flatten() {
        conductor.iter().for_each(|&conductor| *areas.entry(conductor).or_insert(0.0) += share);
    }
    let mut by_area: Vec<u32> = areas.keys().copied().collect();
    by_area.sort_by(|a, b| areas[b].total_cmp(&areas[a]));
    let numbers: BTreeMap<u32, f64> = by_area.into_iter().zip((0..).map(f64::from)).collect();
    let value = |&(conductor, share): &(Option<u32>, f32)| {
        conductor.map_or(f64::NAN, |conductor| numbers[&conductor] + 1.0 - f64::from(share.clamp(1e-3, 1.0)))
    };
    planes.iter().map(|plane| plane.iter().map(value).collect()).collect()
}

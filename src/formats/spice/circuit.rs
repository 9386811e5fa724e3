//! Chosen elements of a circuit, with the boards that they touch.

use std::f64::consts::TAU;
use std::io::{Result, Write};

use super::cards::Cards;
use super::devices::Lumped;
use super::models::Models;
use super::names::Names;
use super::{Reach, block, loops, mesh};
use crate::board::{Board, Model};
use crate::circuit::device::Device;
use crate::circuit::{BoardId, Circuit, ElementId, Node, Pair};
use crate::results::Unit;

pub fn write(
    circuit: &Circuit,
    elements: &[ElementId],
    boards: impl Iterator<Item = BoardId>,
    reach: Reach,
    names: &mut Names,
    out: &mut dyn Write,
) -> Result<()> {
    let (openers, opener_prefix) = (loops::openers(circuit), names.prefix("loop"));
    let mut lumped = Lumped { names, models: Models::default(), stop: reach.stop, openers, opener_prefix };
    elements.iter().try_for_each(|&id| lumped.write(id, &circuit.element(id).device, out))?;
    lumped.models.write(out)?;

    for element in elements.iter().map(|&id| circuit.element(id)) {
        if let Device::Block { ports, model } = &element.device {
            writeln!(out, "\n* The fitted model of {}", element.name)?;
            let prefix = names.prefix(&element.name);
            let ports: Vec<_> = ports.iter().map(|&port| names.pair(port)).collect();
            block::write(model, &ports, &mut Cards::new(out, prefix, names.node(Node::GROUND)))?;
        }
    }
    for id in boards {
        let board = &circuit.boards[id.0];
        let prefix = names.prefix(&board.name);
        let taps = elements.iter().filter_map(|&element| match circuit.element(element).device {
            Device::Tap { nodes: Pair { plus, minus }, board, tap } if board == id => {
                Some((tap.0, [names.sense(element).unwrap_or(names.node(plus)), names.node(minus)]))
            }
            _ => None,
        });
        write_board(board, taps.collect(), reach, prefix, names.node(Node::GROUND), out)?;
    }
    Ok(())
}

/// `taps` holds the index and the nodes of each tap that the circuit uses.
fn write_board(
    board: &Board,
    mut taps: Vec<(usize, [&str; 2])>,
    reach: Reach,
    prefix: String,
    ground: &str,
    out: &mut dyn Write,
) -> Result<()> {
    let (mesh, grid) = (&board.mesh, board.dof_map.grid);
    writeln!(out, "\n* The grid of {}: {} x {} cells", board.name, grid.columns - 1, grid.rows - 1)?;
    let band = reach.band(board);
    if !board.layout.stack.is_lossless() {
        let [from, to] = [band.lowest, band.highest].map(|omega| Unit::Hertz.format(omega / TAU));
        writeln!(out, "* Its loss is exact at DC, and fitted from {from} to {to}.")?;
    }
    if board.layout.model == Model::Cavity {
        writeln!(out, "* The ladder stands in for the modal sum.")?;
    }
    let name = |unknown: usize| match mesh.lattice {
        Some(lattice) if unknown < mesh.cells.len() => {
            format!("{prefix}{}_{}", unknown % lattice.columns, unknown / lattice.columns)
        }
        _ => format!("{prefix}{unknown}"),
    };
    let mut nodes: Vec<_> = (0..mesh.unknowns).map(name).collect();

    // A grounded tap on a single unknown needs no element: the unknown takes the name of its node.
    taps.retain(|&(tap, [plus, minus])| match (mesh.taps[tap].indices(), mesh.taps[tap].data()) {
        (&[unknown], [1.0])
            if minus == ground && plus != ground && nodes[unknown as usize].starts_with(&prefix) =>
        {
            nodes[unknown as usize] = plus.to_owned();
            false
        }
        _ => true,
    });

    let mut cards = Cards::new(out, prefix, ground);
    for (tap, [plus, minus]) in taps {
        let inside =
            mesh::terms(mesh.taps[tap].iter(), &nodes).into_iter().map(|(node, weight)| (node, -weight));
        cards.branch([(plus, 1.0), (minus, -1.0)].into_iter().chain(inside).collect(), &[])?;
    }
    mesh::write(mesh, &nodes, band, &mut cards)
}

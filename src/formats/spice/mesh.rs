//! A board's grid as elements. Each unknown is a node, at the voltage across its cavity.
//!
//! A sheet's impedance matrix is split as `Z = Σ d dᵀ z`, each `z` a passive chain. A direction `d`
//! within one cavity is a chain in that cavity's loop; any other is a chain that several loops share
//! through transformers.

use std::io::Result;

use super::cards::{Cards, Series};
use super::loops::LOOP_OHMS;
use crate::board::material::{Band, Sheet};
use crate::board::mesh::{Mesh, Propagation, SeriesBranches, SeriesRlc};
use crate::solver::null_space::NullSpace;
use crate::solver::sparse::Csr;

/// Across each pair of conductors, since SPICE finds no operating point for a node without a path to ground.
const LEAK_OHMS: f64 = 1e9;

/// `nodes` names each unknown.
pub fn write(mesh: &Mesh, nodes: &[String], band: Band, cards: &mut Cards) -> Result<()> {
    match mesh.propagation {
        Propagation::Lines { delay } => write_lines(mesh, delay, nodes, band, cards)?,
        Propagation::Ladder => {
            write_cells(mesh, nodes, band, cards)?;
            mesh.edges.iter().try_for_each(|links| write_links(links, nodes, band, cards))?;
        }
    }
    mesh.via_branches.iter().try_for_each(|links| write_links(links, nodes, band, cards))?;
    for shunt in &mesh.shunts {
        cards.branch(terms(shunt.row.iter(), nodes), &chain_of(shunt.branch))?;
    }
    floating(mesh)
        .into_iter()
        .try_for_each(|unknown| cards.value('R', &nodes[unknown], cards.ground, LEAK_OHMS))
}

pub fn terms<'a, 'b>(
    row: impl Iterator<Item = (usize, &'b f64)>,
    nodes: &'a [String],
) -> Vec<(&'a str, f64)> {
    row.map(|(unknown, &weight)| (nodes[unknown].as_str(), weight)).collect()
}

fn row_terms<'a>(rows: &Csr, row: usize, nodes: &'a [String]) -> Vec<(&'a str, f64)> {
    rows.outer_view(row).map(|row| terms(row.iter(), nodes)).unwrap_or_default()
}

fn chain_of(SeriesRlc { ohms, henries, farads }: SeriesRlc) -> Vec<Series> {
    let resistor = (ohms > 0.0).then_some(Series::Resistor(ohms));
    let inductor = (henries > 0.0).then_some(Series::Inductor(henries));
    [resistor, inductor, farads.map(Series::Capacitor)].into_iter().flatten().collect()
}

/// One unknown for each voltage that nothing in the mesh fixes at DC.
fn floating(mesh: &Mesh) -> Vec<usize> {
    let mut space = NullSpace::new(mesh.unknowns);
    let links = mesh.links().flat_map(|links| links.rows.outer_iterator());
    let leaks =
        mesh.shunts.iter().filter(|shunt| shunt.branch.farads.is_none()).map(|shunt| shunt.row.view());
    for row in links.chain(leaks) {
        space.constrain(row.iter().map(|(unknown, &weight)| (unknown, weight)));
    }
    space.free()
}

/// Capacitance that the lines do not hold, as that of fringing at the rim, becomes an open stub.
fn write_lines(mesh: &Mesh, delay: f64, nodes: &[String], band: Band, cards: &mut Cards) -> Result<()> {
    let per_area = mesh.fillings[0].fit(band).instant;
    let mut left_over: Vec<_> = mesh.cells.iter().map(|cell| cell.area * per_area).collect();
    for links in &mesh.edges {
        let henries = links.sheet.fit(band).inductance[0];
        for (row, squares) in links.rows.outer_iterator().zip(&links.squares) {
            let (ends, ohms) = ([0, 1].map(|end| row.indices()[end] as usize), henries / squares / delay);
            ends.iter().for_each(|&end| left_over[end] -= 0.5 * delay / ohms);
            cards.line(&nodes[ends[0]], &nodes[ends[1]], ohms, delay)?;
        }
    }
    for ((cell, node), farads) in mesh.cells.iter().zip(nodes).zip(left_over) {
        if farads > 1e-9 * cell.area * per_area {
            let open = cards.node();
            cards.line(node, &open, 0.5 * delay / farads, 0.5 * delay)?;
        }
    }
    Ok(())
}

fn write_cells(mesh: &Mesh, nodes: &[String], band: Band, cards: &mut Cards) -> Result<()> {
    let fits: Vec<_> = mesh.fillings.iter().map(|filling| filling.fit(band)).collect();
    for (cell, node) in mesh.cells.iter().zip(nodes) {
        let fit = &fits[cell.filling as usize];
        cards.value('C', node, cards.ground, fit.instant * cell.area)?;
        for pole in &fit.poles {
            let farads = pole.strength * cell.area;
            cards.chain(
                node,
                cards.ground,
                &[Series::Resistor(1.0 / (pole.rate * farads)), Series::Capacitor(farads)],
            )?;
        }
    }
    Ok(())
}

fn write_links(links: &SeriesBranches, nodes: &[String], band: Band, cards: &mut Cards) -> Result<()> {
    let Split { own, shared } = Split::new(&links.sheet, band);
    for (link, squares) in links.squares.iter().enumerate() {
        let scaled =
            |chain: &[Series]| chain.iter().map(|element| element.scaled(1.0 / squares)).collect::<Vec<_>>();
        let shared_nodes: Vec<_> = shared.iter().map(|_| cards.node()).collect();
        for ((_, chain), node) in shared.iter().zip(&shared_nodes) {
            cards.chain(node, cards.ground, &scaled(chain))?;
        }
        for (cavity, chain) in own.iter().enumerate() {
            let mut terms = row_terms(&links.rows, link * own.len() + cavity, nodes);
            let drops = shared.iter().zip(&shared_nodes);
            terms.extend(drops.map(|((direction, _), node)| (node.as_str(), -direction[cavity])));
            cards.branch(terms, &scaled(chain))?;
        }
    }
    Ok(())
}

/// The chains of one square of a sheet.
struct Split {
    /// One for each cavity.
    own: Vec<Vec<Series>>,
    /// Each with its direction, whose first weight is 1.
    shared: Vec<(Vec<f64>, Vec<Series>)>,
}

impl Split {
    fn new(sheet: &Sheet, band: Band) -> Self {
        let fit = sheet.fit(band);
        let opening = if sheet.is_lossless() { vec![Series::Resistor(LOOP_OHMS)] } else { Vec::new() };
        let mut split = Self { own: vec![opening; sheet.cavities()], shared: Vec::new() };
        split.add_matrix(&fit.resistance, Series::Resistor(1.0));
        split.add_matrix(&fit.inductance, Series::Inductor(1.0));
        for pole in &fit.poles {
            split.add(&pole.weights, Series::Parallel { ohms: 1.0, henries: 1.0 / pole.rate });
        }
        split
    }

    /// Each entry off the diagonal is a chain that two cavities share; the rest of the diagonal is their own.
    fn add_matrix(&mut self, matrix: &[f64], unit: Series) {
        let size = self.own.len();
        for (row, entries) in matrix.chunks(size).enumerate() {
            for (column, entry) in entries.iter().enumerate().skip(row + 1).filter(|entry| *entry.1 != 0.0) {
                let mut weights = vec![0.0; size];
                (weights[row], weights[column]) = (1.0, entry.signum());
                self.add(&weights, unit.scaled(entry.abs()));
            }
            let rest = 2.0 * entries[row] - entries.iter().map(|entry| entry.abs()).sum::<f64>();
            if rest.abs() > 1e-9 * entries[row] {
                self.own[row].push(unit.scaled(rest));
            }
        }
    }

    /// Adds `weights weightsᵀ element`.
    fn add(&mut self, weights: &[f64], element: Series) {
        let Some(first) = weights.iter().position(|&weight| weight != 0.0) else { return };
        let element = element.scaled(weights[first].powi(2));
        if weights[first + 1..].iter().all(|&weight| weight == 0.0) {
            return self.own[first].push(element);
        }
        let direction: Vec<_> = weights.iter().map(|weight| weight / weights[first]).collect();
        match self.shared.iter_mut().find(|known| known.0 == direction) {
            Some((_, chain)) => chain.push(element),
            None => self.shared.push((direction, vec![element])),
        }
    }
}

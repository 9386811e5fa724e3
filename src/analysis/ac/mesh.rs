//! The plain path in frequency: every branch of a board is a branch of the circuit.

use num_complex::Complex64;

use crate::analysis::embedding::Embedding;
use crate::board::mesh::{Mesh, Propagation, SeriesBranches};
use crate::circuit::BoardId;
use crate::circuit::mna::{MnaSystem, PlacedTap, Stamps, Unknown};
use crate::solver::null_space::Sum;

pub struct StampedMesh<'a> {
    mesh: &'a Mesh,
    /// Empty when lines hold the capacitance.
    cells: Vec<Unknown>,
    lumped: Vec<(&'a SeriesBranches, Vec<Unknown>)>,
    shunts: Vec<Sum>,
}

impl<'a> StampedMesh<'a> {
    pub fn new(equations: &mut MnaSystem, board: BoardId, taps: &[PlacedTap], mesh: &'a Mesh) -> Self {
        let mut embedding = Embedding::new(board);
        embedding.connect(equations, taps, &mesh.taps);
        let shunts = mesh.shunts.iter().map(|shunt| embedding.row(equations, shunt.row.view())).collect();
        let mut stamped = Self { mesh, cells: Vec::new(), lumped: Vec::new(), shunts };
        let mut lumped: Vec<&SeriesBranches> = mesh.via_branches.iter().collect();
        match mesh.propagation {
            Propagation::Ladder => {
                stamped.cells =
                    (0..mesh.cells.len()).map(|cell| embedding.unknown(equations, cell)).collect();
                lumped.extend(&mesh.edges);
            }
            Propagation::Lines { delay } => embedding.lines(equations, mesh, delay),
        }
        stamped.lumped =
            lumped.into_iter().map(|links| (links, embedding.link_currents(equations, links))).collect();
        stamped
    }

    pub fn stamp(&self, s: Complex64, stamps: &mut Stamps<Complex64>) {
        let per_area: Vec<Complex64> =
            self.mesh.fillings.iter().map(|filling| s * filling.capacitance(s)).collect();
        for (&unknown, cell) in self.cells.iter().zip(&self.mesh.cells) {
            stamps.add(unknown, unknown, per_area[cell.filling as usize] * cell.area);
        }
        for (links, currents) in &self.lumped {
            let (sheet, cavities) = (links.sheet.impedance(s), links.sheet.cavities());
            for (currents, squares) in currents.chunks(cavities).zip(&links.squares) {
                for (place, ohms) in sheet.iter().enumerate() {
                    stamps.add(currents[place / cavities], currents[place % cavities], -ohms / squares);
                }
            }
        }
        for (row, shunt) in self.shunts.iter().zip(&self.mesh.shunts) {
            stamps.add(&row[..], &row[..], shunt.branch.admittance(s));
        }
    }
}

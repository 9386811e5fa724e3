//! A plain rectangular pair by the modal sum, with its parts folded in.
//!
//! With `t` for the taps, `p` for the parts and `M = Z_pp + diag(z)`:
//!
//! ```text
//! Z = Z_tt − Z_tp M⁻¹ Z_pt,     T = T_t − Z_tp M⁻¹ T_p,     Y = y a b + T_pᵀ M⁻¹ T_p
//! ```

use num_complex::Complex64;

use super::Hybrid;
use crate::board::mesh::Row;
use crate::board::{Board, Model, Place};
use crate::solver::dense::Matrix;
use crate::theory::{Cavity, Medium, Via};

pub struct ModalSum<'a> {
    board: &'a Board,
    cavity: Cavity,
    area: f64,
    /// For each tap and then each part, the share of the planes' voltage that it reads.
    shares: Vec<f64>,
}

impl<'a> ModalSum<'a> {
    /// `None` unless the board asks for this model.
    pub fn new(board: &'a Board) -> Option<Self> {
        let lattice = board.mesh.lattice.filter(|_| board.layout.model == Model::Cavity)?;
        let (grid, nodes) = (board.atlas.grid, [lattice.columns, lattice.rows]);
        let size = [0, 1].map(|axis| (nodes[axis] - 1) as f64 * lattice.pitch[axis] + 2.0 * lattice.fringe);
        let via = |place: &Place| {
            let at = if place.radius.is_some() { place.at } else { grid.position(grid.nearest(place.at)) };
            let radius = place.radius.unwrap_or(grid.node_radius());
            Via::new([0, 1].map(|axis| at[axis] - grid.origin[axis] + lattice.fringe), radius)
        };
        let places =
            board.taps.iter().map(|tap| &tap.place).chain(board.parts.iter().map(|part| &part.place));
        let vias: Vec<_> = places.map(via).collect();
        let rows = board.mesh.taps.iter().chain(board.mesh.shunts.iter().map(|shunt| &shunt.row));
        let on_cells =
            |row: &Row| row.iter().filter(|term| term.0 < board.mesh.cells.len()).map(|term| term.1).sum();
        let shares = rows.map(on_cells).collect();
        Some(Self { board, cavity: Cavity::new(size, &vias), area: size[0] * size[1], shares })
    }

    pub fn at(&self, s: Complex64) -> Option<Hybrid> {
        let mesh = &self.board.mesh;
        let (taps, vias) = (mesh.taps.len(), self.shares.len());
        let per_area = s * mesh.fillings[0].capacitance(s);
        let spreading =
            self.cavity.spreading_impedances(Medium::new(mesh.edges[0].sheet.impedance(s)[0], per_area));
        // The taps, then φ, then the parts.
        let via = |row: usize| (row != taps).then(|| row - usize::from(row > taps));
        let mut whole = Matrix::from_fn(vias + 1, vias + 1, |row, column| match (via(row), via(column)) {
            (Some(a), Some(b)) => spreading[a * vias + b] * self.shares[a] * self.shares[b],
            (Some(only), None) | (None, Some(only)) => self.shares[only].into(),
            (None, None) => -per_area * self.area,
        });
        let (kept, parts) = (0..taps + 1, taps + 1..vias + 1);
        parts
            .clone()
            .zip(&mesh.shunts)
            .for_each(|(row, shunt)| whole[(row, row)] += shunt.branch.admittance(s).inv());
        let coupling = whole.block(parts.clone(), kept.clone());
        let mut matrix = whole.block(kept.clone(), kept);
        matrix.add_scaled(
            -1.0,
            &coupling.transposed_times(&whole.block(parts.clone(), parts).solve(&coupling)?),
        );
        let is_finite = matrix.values().iter().all(|value| value.is_finite());
        is_finite.then(|| Hybrid { taps, statics: 1, matrix: matrix.into_values() })
    }
}

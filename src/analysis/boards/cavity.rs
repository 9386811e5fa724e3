//! A plain rectangular pair by the modal sum, with its parts folded in.

use num_complex::Complex64;

use super::{Estimated, Hybrid};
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

/// Whether the board asks for this model.
pub fn is_modal(board: &Board) -> bool {
    board.layout.model == Model::Cavity && board.mesh.lattice.is_some()
}

impl<'a> ModalSum<'a> {
    /// `None` unless the board asks for this model.
    pub fn new(board: &'a Board) -> Option<Self> {
        let lattice = board.mesh.lattice.filter(|_| is_modal(board))?;
        let (grid, nodes) = (board.dof_map.grid, [lattice.columns, lattice.rows]);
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
        let vias = self.shares.len();
        let per_area = s * mesh.fillings[0].capacitance(s);
        let spreading =
            self.cavity.spreading_impedances(Medium::new(mesh.edges[0].sheet.impedance(s)[0], per_area));
        // The taps, then the parts, then φ.
        let via = |row: usize| (row < vias).then_some(row);
        let bare = Matrix::from_fn(vias + 1, vias + 1, |row, column| match (via(row), via(column)) {
            (Some(a), Some(b)) => spreading[a * vias + b] * self.shares[a] * self.shares[b],
            (Some(only), None) | (None, Some(only)) => self.shares[only].into(),
            (None, None) => -per_area * self.area,
        });
        let parts: Vec<_> = mesh.shunts.iter().map(|shunt| shunt.branch).collect();
        let hybrid = Estimated::exact(Hybrid::new(vias, bare)).shunted(&parts, s)?.hybrid;
        hybrid.matrix.iter().all(|value| value.is_finite()).then_some(hybrid)
    }
}

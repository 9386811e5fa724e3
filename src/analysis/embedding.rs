//! How a board's unknowns take their place among a circuit's.

use std::ops::Mul;

use num_complex::Complex64;
use sprs::CsVecViewI;

use super::boards::Hybrid;
use crate::board::mesh::{Mesh, Row, SeriesBranches};
use crate::circuit::BoardId;
use crate::circuit::mna::{MnaSystem, PlacedLine, PlacedTap, Stamps, Unknown, UnknownKind};
use crate::solver::null_space::Sum;

/// The boards that the circuit touches, each with its taps. Any other has no bearing on it.
pub fn tapped_boards(equations: &MnaSystem) -> Vec<(BoardId, Vec<PlacedTap>)> {
    let mut taps = equations.taps.clone();
    taps.sort_by_key(|tap| tap.board.0);
    taps.chunk_by(|a, b| a.board == b.board).map(|taps| (taps[0].board, taps.to_vec())).collect()
}

/// A board as a multiport: the currents of its taps, and its static patterns.
pub struct BoardPorts {
    /// Each with its row in the board's [`Hybrid`].
    unknowns: Vec<(Unknown, usize)>,
    pub patterns: Vec<Unknown>,
}

impl BoardPorts {
    pub fn new(equations: &mut MnaSystem, board: BoardId, taps: &[PlacedTap], shape: &Hybrid) -> Self {
        let patterns: Vec<Unknown> =
            (0..shape.statics).map(|_| equations.add_unknown(UnknownKind::Plane(board))).collect();
        let currents = taps.iter().map(|tap| (tap.current, tap.tap.0));
        Self { unknowns: currents.chain(patterns.iter().copied().zip(shape.taps..)).collect(), patterns }
    }

    pub fn stamp_hybrid(&self, hybrid: &Hybrid, stamps: &mut Stamps<Complex64>) {
        let size = hybrid.taps + hybrid.statics;
        self.stamp(|row, column| Some(hybrid.matrix[row * size + column]), stamps);
    }

    /// Subtracts a matrix laid out like the board's [`Hybrid`]. An entry of `None` gets no place.
    pub fn stamp<T: Copy + Mul<f64, Output = T>>(
        &self,
        entry: impl Fn(usize, usize) -> Option<T>,
        stamps: &mut Stamps<T>,
    ) {
        for &(row, in_row) in &self.unknowns {
            for &(column, in_column) in &self.unknowns {
                entry(in_row, in_column).into_iter().for_each(|value| stamps.add(row, column, value * -1.0));
            }
        }
    }
}

/// Gives each unknown of a mesh an unknown of the circuit, when it is first needed.
pub struct Embedding {
    pub board: BoardId,
    /// In the order in which they were asked for.
    pub placed: Vec<(usize, Unknown)>,
    places: foldhash::HashMap<usize, Unknown>,
}

impl Embedding {
    pub fn new(board: BoardId) -> Self {
        Self { board, placed: Vec::new(), places: foldhash::HashMap::default() }
    }

    pub fn unknown(&mut self, equations: &mut MnaSystem, index: usize) -> Unknown {
        *self.places.entry(index).or_insert_with(|| {
            let unknown = equations.add_unknown(UnknownKind::Plane(self.board));
            self.placed.push((index, unknown));
            unknown
        })
    }

    pub fn row(&mut self, equations: &mut MnaSystem, row: CsVecViewI<f64, u32>) -> Sum {
        row.iter().map(|(index, &weight)| (self.unknown(equations, index).index(), weight)).collect()
    }

    /// A new current that reads its voltage from `row`, and is drawn through it.
    pub fn branch(&mut self, equations: &mut MnaSystem, row: CsVecViewI<f64, u32>) -> Unknown {
        let (row, current) =
            (self.row(equations, row), equations.add_unknown(UnknownKind::InBoard(self.board)));
        equations.g.add_mirrored(&row[..], current, 1.0);
        current
    }

    /// The currents of each link, one for each cavity.
    pub fn link_currents(&mut self, equations: &mut MnaSystem, links: &SeriesBranches) -> Vec<Unknown> {
        links.rows.outer_iterator().map(|row| self.branch(equations, row)).collect()
    }

    /// Makes each edge a lossless line of this delay. Capacitance that those leave out, as fringing
    /// does at the rim, becomes an open stub of half the delay.
    pub fn lines(&mut self, equations: &mut MnaSystem, mesh: &Mesh, delay: f64) {
        let (inner_node, current) = (UnknownKind::Plane(self.board), UnknownKind::InBoard(self.board));
        let line = |ends: [Unknown; 2], delay: f64, farads: f64| {
            let (ends, henries) = (ends.map(Unknown::alone), delay * delay / farads);
            PlacedLine { ends, ohms: 0.0, henries, siemens: 0.0, farads, inner_node, current }
        };
        let mut in_lines = vec![0.0; mesh.cells.len()];
        for links in &mesh.edges {
            let per_square = links.sheet.impedance(Complex64::ONE)[0].re;
            for (row, squares) in links.rows.outer_iterator().zip(&links.squares) {
                let (cells, farads) =
                    ([0, 1].map(|end| row.indices()[end] as usize), delay * delay * squares / per_square);
                cells.iter().for_each(|&cell| in_lines[cell] += 0.5 * farads);
                let ends = cells.map(|cell| self.unknown(equations, cell));
                equations.lines.push(line(ends, delay, farads));
            }
        }
        for (index, (cell, in_lines)) in mesh.cells.iter().zip(in_lines).enumerate() {
            let left_out = cell.area * mesh.fillings[cell.filling as usize].settled() - in_lines;
            if left_out > 1e-9 * in_lines {
                let ends = [self.unknown(equations, index), equations.add_unknown(inner_node)];
                equations.lines.push(line(ends, 0.5 * delay, left_out));
            }
        }
    }

    /// Completes each tap's branch equation with the voltage that its row reads.
    pub fn connect(&mut self, equations: &mut MnaSystem, taps: &[PlacedTap], rows: &[Row]) {
        for tap in taps {
            let row = self.row(equations, rows[tap.tap.0].view());
            equations.g.add_mirrored(&row[..], tap.current, -1.0);
        }
    }
}

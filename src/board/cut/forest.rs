//! Chooses the unknowns: at each node, a maximum spanning tree of the cavities between its pieces.
//!
//! The cavities of most capacitance are taken. The voltage between any two pieces of a node is then
//! the sum along the path from one to the other.

use super::overlaps::Overlap;
use super::pieces::{Piece, Pieces};
use super::planes::Planes;
use crate::board::terms::Terms;

#[derive(Clone, Debug)]
pub struct SpanningForest {
    /// For each unknown, its upper and lower piece.
    pub cells: Vec<[Piece; 2]>,
    /// For each piece, the unknown that leads towards the root of its tree.
    stems: Vec<Option<u32>>,
}

impl SpanningForest {
    /// From overlaps in the order of their nodes.
    pub fn new(pieces: &Pieces, planes: &Planes, overlaps: &[Overlap]) -> Self {
        let mut forest = Self { cells: Vec::new(), stems: vec![None; pieces.count()] };
        let mut is_reached = vec![false; pieces.count()];
        for of_node in overlaps.chunk_by(|a, b| pieces.node(a.pair[0]) == pieces.node(b.pair[0])) {
            let weighed = of_node.iter().map(|&Overlap { pair, area }| {
                (area * planes.capacity(pieces.plane(pair[0]), pieces.plane(pair[1])), pair)
            });
            let mut waiting: Vec<_> = weighed.collect();
            waiting.sort_by(|a, b| b.0.total_cmp(&a.0));
            while let Some(&(_, largest)) = waiting.first() {
                let touches =
                    |(_, pair): &&(f64, [Piece; 2])| pair.iter().any(|&piece| is_reached[piece as usize]);
                let pair = waiting.iter().find(touches).map_or(largest, |next| next.1);
                let leaf = pair[usize::from(!is_reached[pair[1] as usize])];
                pair.iter().for_each(|&piece| is_reached[piece as usize] = true);
                forest.stems[leaf as usize] = Some(forest.cells.len() as u32);
                forest.cells.push(pair);
                waiting.retain(|(_, pair)| pair.iter().any(|&piece| !is_reached[piece as usize]));
            }
        }
        forest
    }

    /// The unknown between two pieces, if the tree joins them directly.
    pub fn cell(&self, pair: [Piece; 2]) -> Option<usize> {
        let stems = pair.into_iter().filter_map(|piece| self.stems[piece as usize]);
        stems.map(|cell| cell as usize).find(|&cell| self.cells[cell] == pair)
    }

    /// The potential of one piece over another; `None` unless they are on one tree.
    pub fn voltage(&self, plus: Piece, minus: Piece) -> Option<Terms> {
        let mut terms = Terms::default();
        let roots = [(plus, 1.0), (minus, -1.0)].map(|(mut piece, sign)| {
            while let Some(cell) = self.stems[piece as usize] {
                let [upper, lower] = self.cells[cell as usize];
                terms.add(cell as usize, if piece == upper { sign } else { -sign });
                piece = if piece == upper { lower } else { upper };
            }
            piece
        });
        (roots[0] == roots[1]).then_some(terms)
    }
}

//! The copper of each plane, cut along the walls between nodes.
//!
//! A piece is all the copper that hangs together within one node's square, and it has one potential.
//! A square that a split runs through holds two pieces of that plane, however thin the split is.

use std::cmp::Ordering;
use std::ops::Range;

use foldhash::HashMap;
use rayon::prelude::*;

use super::rasterise::{Chain, Run, rasterise, run_at};
use crate::board::grid::{Axis, Grid};
use crate::board::region::Region;
use crate::board::shape::{Point, Segment};
use crate::solver::union_find::UnionFind;

/// Pieces are counted node by node, and from the top within a node.
pub type Piece = u32;

/// A bit of the edge of a piece, which lies on its left.
#[derive(Clone, Copy, Debug)]
pub struct Border {
    pub segment: Segment,
    pub piece: Piece,
}

/// A slot is one plane at one node.
#[derive(Clone, Debug)]
pub struct Pieces {
    pub grid: Grid,
    pub planes: usize,
    /// Of each slot, and one more.
    first: Vec<Piece>,
    /// Of each piece.
    slots: Vec<u32>,
    /// By slot.
    borders: HashMap<usize, Vec<Border>>,
    runs: Vec<[Vec<Vec<Run>>; 2]>,
}

impl Pieces {
    pub fn new(grid: Grid, copper: &[Region]) -> Self {
        let rasters: Vec<_> = copper.par_iter().map(|region| rasterise(&grid, region)).collect();
        let (mut first, mut slots, mut borders) = (vec![0], Vec::new(), HashMap::default());
        for node in 0..grid.nodes() {
            for rasterise in &rasters {
                let left_wall = &rasterise.runs[Axis::X as usize][grid.steps(node)[0]];
                let is_walled_in = run_at(left_wall, grid.position(node)[1]).is_some();
                let slot = first.len() - 1;
                let count = rasterise.chains.get(&node).map_or(usize::from(is_walled_in), |chains| {
                    let (count, labels) = label(chains, is_walled_in);
                    let labelled = chains.iter().zip(labels).flat_map(|(chain, label)| {
                        let piece = first[slot] + label as Piece;
                        chain.segments.iter().map(move |&segment| Border { segment, piece })
                    });
                    borders.insert(slot, labelled.collect());
                    count
                });
                slots.extend(std::iter::repeat_n(slot as u32, count));
                first.push(slots.len() as Piece);
            }
        }
        Self {
            grid,
            planes: copper.len(),
            first,
            slots,
            borders,
            runs: rasters.into_iter().map(|rasterise| rasterise.runs).collect(),
        }
    }

    pub fn count(&self) -> usize {
        self.slots.len()
    }

    pub fn node(&self, piece: Piece) -> usize {
        self.slots[piece as usize] as usize / self.planes
    }

    pub fn plane(&self, piece: Piece) -> usize {
        self.slots[piece as usize] as usize % self.planes
    }

    pub fn of(&self, node: usize, plane: usize) -> Range<Piece> {
        let slot = node * self.planes + plane;
        self.first[slot]..self.first[slot + 1]
    }

    /// Empty if the plane fills the square or misses it.
    pub fn borders(&self, node: usize, plane: usize) -> &[Border] {
        self.borders.get(&(node * self.planes + plane)).map_or(&[], Vec::as_slice)
    }

    /// A plane's copper on the walls where a step along an axis begins.
    pub fn runs(&self, plane: usize, axis: Axis, step: usize) -> &[Run] {
        &self.runs[plane][axis as usize][step]
    }

    /// The piece of a slot that holds a point of its square, or else the nearest.
    pub fn near(&self, node: usize, plane: usize, at: Point) -> Option<Piece> {
        let mut pieces = self.of(node, plane);
        if pieces.len() < 2 {
            return pieces.next();
        }
        nearest(self.borders(node, plane).iter().map(|border| (border.segment, border.piece)), at)
    }
}

/// The label of the segment that is nearest to a point.
pub fn nearest<T>(labelled: impl Iterator<Item = (Segment, T)>, at: Point) -> Option<T> {
    let measured = labelled.map(|(segment, label)| (segment.distance(at), label));
    measured.min_by(|a, b| a.0.total_cmp(&b.0)).map(|nearest| nearest.1)
}

/// How many pieces a square holds, and which of them each chain borders.
fn label(chains: &[Chain], is_walled_in: bool) -> (usize, Vec<usize>) {
    let mut gates = Vec::new();
    for (index, chain) in chains.iter().enumerate() {
        gates.extend(
            chain.gates.into_iter().flat_map(|[entry, exit]| [(entry, true, index), (exit, false, index)]),
        );
    }
    gates.sort_by(|a, b| a.partial_cmp(b).unwrap_or(Ordering::Equal));

    // From where a chain leaves, its piece's edge follows the walls to where the next comes in.
    let mut sets = UnionFind::new(chains.len());
    for (place, &(_, _, chain)) in gates.iter().enumerate().filter(|(_, gate)| !gate.1) {
        if let Some(next) = gates[place..].iter().chain(&gates).find(|gate| gate.1) {
            sets.join(chain, next.2);
        }
    }
    let is_inner_hole = |chain: &Chain| chain.is_hole && chain.gates.is_none();
    let mut count = usize::from(is_walled_in && gates.is_empty());
    let mut labels = vec![0; chains.len()];
    for index in (0..chains.len()).filter(|&index| !is_inner_hole(&chains[index])) {
        let first = sets.find(index);
        labels[index] = if first == index { count } else { labels[first] };
        count += usize::from(first == index);
    }
    for (index, hole) in chains.iter().enumerate().filter(|(_, chain)| is_inner_hole(chain)) {
        let around = chains
            .iter()
            .enumerate()
            .filter(|(_, chain)| chain.island == hole.island && !is_inner_hole(chain));
        let edges =
            around.flat_map(|(other, chain)| chain.segments.iter().map(move |&segment| (segment, other)));
        labels[index] = nearest(edges, hole.segments[0].0).map_or(0, |other| labels[other]);
    }
    (count.max(1), labels)
}

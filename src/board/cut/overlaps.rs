//! The areas over which pieces face each other, with no copper between them.
//!
//! A square is cut into slabs at the height of every corner in it. Within a slab all widths change
//! linearly, so the line through its middle gives its areas exactly, unless edges of two planes cross.

use rayon::prelude::*;

use super::pieces::{Border, Piece, Pieces};
use super::rasterise::{run_at, wall};
use super::strips::{NARROWEST, Strip};
use crate::board::grid::{Axis, Grid};

const NODES_FOR_A_THREAD: usize = 256;

/// Bounds the error where the edges of two planes cross.
const MIN_SLABS: usize = 16;

#[derive(Clone, Copy, Debug)]
pub struct Overlap {
    /// The upper piece and the lower, of one node.
    pub pair: [Piece; 2],
    pub area: f64,
}

pub struct OverlapAreas {
    pub overlaps: Vec<Overlap>,
    /// Of each piece.
    pub areas: Vec<f32>,
}

/// Sorts overlaps by node, and adds up those of the same pair.
fn merge(overlaps: &mut Vec<Overlap>) {
    overlaps.sort_by_key(|overlap| overlap.pair);
    overlaps.dedup_by(|next, kept| {
        let is_same = next.pair == kept.pair;
        kept.area += if is_same { next.area } else { 0.0 };
        is_same
    });
}

/// Without the specks that rounding leaves, and with every pair whose voltage a strip reads.
pub fn reconciled(mut overlaps: Vec<Overlap>, strips: &[Strip], grid: &Grid) -> Vec<Overlap> {
    merge(&mut overlaps);
    overlaps.retain(|overlap| overlap.area.abs() > NARROWEST * grid.pitch[0] * grid.pitch[1]);
    let is_missing = |pair: &[Piece; 2]| overlaps.binary_search_by_key(pair, |overlap| overlap.pair).is_err();
    let missing: Vec<_> = strips.iter().flat_map(Strip::cavities).filter(is_missing).collect();
    overlaps.extend(missing.into_iter().map(|pair| Overlap { pair, area: 0.0 }));
    merge(&mut overlaps);
    overlaps
}

pub fn survey(pieces: &Pieces) -> OverlapAreas {
    let measure = |first: usize| {
        let mut square = Square { pieces, node: 0, stack: Vec::new(), found: Vec::new(), areas: Vec::new() };
        let mut overlaps = Vec::new();
        for node in first..pieces.grid.nodes().min(first + NODES_FOR_A_THREAD) {
            square.node = node;
            square.measure();
            merge(&mut square.found);
            overlaps.append(&mut square.found);
        }
        (overlaps, square.areas)
    };
    let parts: Vec<_> =
        (0..pieces.grid.nodes()).into_par_iter().step_by(NODES_FOR_A_THREAD).map(measure).collect();
    let mut survey = OverlapAreas { overlaps: Vec::new(), areas: vec![0.0; pieces.count()] };
    for (overlaps, areas) in parts {
        survey.overlaps.extend(overlaps);
        areas.into_iter().for_each(|(piece, area)| survey.areas[piece as usize] += area);
    }
    survey
}

struct Square<'a> {
    pieces: &'a Pieces,
    node: usize,
    /// The piece of each plane at the point that has been reached.
    stack: Vec<Option<Piece>>,
    found: Vec<Overlap>,
    areas: Vec<(Piece, f32)>,
}

/// Where a border crosses the middle of a slab.
struct Change {
    x: f64,
    piece: Piece,
    starts_copper: bool,
}

impl Square<'_> {
    fn measure(&mut self) {
        let (pieces, node) = (self.pieces, self.node);
        let mut waiting: Vec<&Border> =
            (0..pieces.planes).flat_map(|plane| pieces.borders(node, plane)).collect();
        if waiting.is_empty() {
            self.stack = (0..pieces.planes).map(|plane| pieces.of(node, plane).next()).collect();
            return self.add(pieces.grid.pitch[0] * pieces.grid.pitch[1]);
        }
        let bottom = wall(&pieces.grid, Axis::Y, pieces.grid.steps(node)[1]);
        let even = (0..=MIN_SLABS).map(|slab| bottom + pieces.grid.pitch[1] * slab as f64 / MIN_SLABS as f64);
        let mut heights: Vec<f64> = waiting.iter().flat_map(|border| border.heights()).chain(even).collect();
        heights.sort_by(f64::total_cmp);
        heights.dedup_by(|next, kept| *next - *kept < 1e-12 * pieces.grid.pitch[1]);
        waiting.sort_by(|a, b| b.heights()[0].total_cmp(&a.heights()[0]));

        let (mut crossed, mut changes): (Vec<&Border>, _) = (Vec::new(), Vec::new());
        for slab in heights.windows(2) {
            let y = (slab[0] + slab[1]) / 2.0;
            crossed.extend(std::iter::from_fn(|| waiting.pop_if(|border| border.heights()[0] <= y)));
            crossed.retain(|border| border.heights()[1] > y);
            changes.clear();
            changes.extend(crossed.iter().map(|&&Border { segment, piece }| Change {
                x: segment.x_at(y),
                piece,
                starts_copper: segment.1[1] < segment.0[1],
            }));
            changes.sort_by(|a, b| a.x.total_cmp(&b.x));
            self.scan(y, slab[1] - slab[0], &changes);
        }
    }

    fn scan(&mut self, y: f64, height: f64, changes: &[Change]) {
        let (pieces, node) = (self.pieces, self.node);
        let column = pieces.grid.steps(node)[0];
        let mut x = wall(&pieces.grid, Axis::X, column);
        self.stack.clear();
        self.stack.extend((0..pieces.planes).map(|plane| {
            match changes.iter().find(|change| pieces.plane(change.piece) == plane) {
                Some(first) => (!first.starts_copper).then_some(first.piece),
                None => run_at(pieces.runs(plane, Axis::X, column), y)
                    .and_then(|_| pieces.near(node, plane, [x, y])),
            }
        }));
        for change in changes {
            self.add((change.x - x) * height);
            self.stack[pieces.plane(change.piece)] = change.starts_copper.then_some(change.piece);
            x = change.x;
        }
        self.add((wall(&pieces.grid, Axis::X, column + 1) - x) * height);
    }

    fn add(&mut self, area: f64) {
        if area <= 0.0 {
            return;
        }
        let mut above = None;
        for &piece in self.stack.iter().flatten() {
            self.areas.push((piece, area as f32));
            let Some(upper) = above.replace(piece) else { continue };
            match self.found.iter_mut().rev().take(16).find(|overlap| overlap.pair == [upper, piece]) {
                Some(overlap) => overlap.area += area,
                None => self.found.push(Overlap { pair: [upper, piece], area }),
            }
        }
    }
}

impl Border {
    /// The lower and the higher `y` of its ends.
    fn heights(&self) -> [f64; 2] {
        let (start, end) = (self.segment.0[1], self.segment.1[1]);
        [start.min(end), start.max(end)]
    }
}

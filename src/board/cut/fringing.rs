//! Fringing at the edges of copper.
//!
//! An edge acts as if its plane were wider by `δ`, in capacitance and inductance but not in
//! resistance. So where it crosses a wall, the outermost copper, `inset` wide, is taken off the plane
//! and put over a thinner cavity of height `h'`, with
//!
//! ```text
//! inset / h' = (inset + δ) / h
//! ```
//!
//! where `h` is the height to the planes over and under it, in parallel. Only powers of one ratio
//! serve as `h'`, so that a board has few sheets: a rim is shared between the two nearest.

use smallvec::SmallVec;

use super::overlaps::Overlap;
use super::pieces::Pieces;
use super::planes::Planes;
use super::rasterise::{Run, node_at, rasterise, run_at, wall};
use super::strips::{Kind, Line, Strip};
use crate::board::fringe;
use crate::board::grid::{Axis, Grid};
use crate::board::region::Region;

const LEVEL_RATIO: f64 = 3.0;
/// The most that `h / h'` may be, which only a wall that grazes a corner asks for.
const MAX_THINNING: f64 = 128.0;
/// An edge that runs nearly along a wall counts as if it crossed at this cosine.
const MIN_COSINE: f64 = 0.25;
/// Edges are measured along this many lines a cell, so that a row of small holes cannot hide.
const LINES_A_CELL: usize = 4;

pub fn height_of(level: i32) -> f64 {
    LEVEL_RATIO.powi(level)
}

pub struct EdgeFringing<'a> {
    pub planes: &'a Planes,
    /// If not, only copper with no plane near it has rims, because its field is all fringe.
    pub is_fringing: bool,
    /// Edges closer than this end together.
    pub tolerance: f64,
}

/// One end of a run, among the runs of every plane on its line.
#[derive(Clone, Copy)]
struct Edge<'a> {
    runs: &'a [&'a [Run]],
    plane: usize,
    run: usize,
    end: usize,
}

/// A plane over or under an edge, which ends later. Lengths are at right angles to the edge.
struct Reference {
    plane: usize,
    height: f64,
    overhang: f64,
    chord: f64,
    breadth: f64,
}

struct Rim {
    /// The edge's own, and then its references.
    planes: SmallVec<[usize; 3]>,
    inset: f64,
    widening: f64,
    /// `h'`.
    height: f64,
    has_lossy_return: bool,
}

impl<'a> Edge<'a> {
    fn all(runs: &'a [&'a [Run]], plane: usize) -> impl Iterator<Item = Self> {
        (0..2 * runs[plane].len()).map(move |index| Self { runs, plane, run: index / 2, end: index % 2 })
    }

    fn own(self) -> &'a Run {
        &self.runs[self.plane][self.run]
    }

    fn cosine(self) -> f64 {
        self.own().cosines[self.end]
    }

    /// The position on the line that lies this far inside.
    fn inside(self, depth: f64) -> f64 {
        self.own().ends[self.end] + [depth, -depth][self.end]
    }

    fn chord(self, run: &Run) -> f64 {
        (run.ends[1] - run.ends[0]) * self.cosine()
    }

    /// To the next copper of the same plane.
    fn gap(self) -> f64 {
        let next = (self.run + 2 * self.end).checked_sub(1).and_then(|next| self.runs[self.plane].get(next));
        next.map_or(f64::INFINITY, |next| (next.ends[1 - self.end] - self.inside(0.0)).abs() * self.cosine())
    }
}

impl EdgeFringing<'_> {
    /// A plane's runs along a line of walls, less their rims, which go to `strips`.
    pub fn trim(&self, line: Line, plane: usize, strips: &mut Vec<Strip>) -> Vec<Run> {
        let runs: Vec<_> = (0..self.planes.all.len()).map(|plane| line.runs(plane)).collect();
        let mut trimmed = runs[plane].to_vec();
        for edge in Edge::all(&runs, plane) {
            let Some(rim) = self.rim(edge) else { continue };
            let width = rim.inset / edge.cosine().max(MIN_COSINE);
            trimmed[edge.run].ends[edge.end] = edge.inside(width);
            for (middle, width) in line.parts([edge.inside(0.0), edge.inside(width)]) {
                // A reference may have a gap of its own within the rim, but never at the very edge.
                let is_backed = rim.planes.iter().all(|&plane| run_at(runs[plane], middle).is_some());
                let position = if is_backed { middle } else { edge.inside(self.tolerance) };
                strips.extend(levels(rim.height).filter_map(|(level, share)| {
                    let kind = Kind::Rim { level, has_lossy_return: rim.has_lossy_return };
                    line.strip(position, rim.planes.iter().copied(), kind, share * width)
                }));
            }
        }
        trimmed
    }

    /// What widening adds to the cavities beside each edge, and takes from the one around it.
    pub fn areas(&self, pieces: &Pieces, copper: &[Region]) -> Vec<Overlap> {
        let [columns, rows] = Axis::BOTH.map(|axis| (pieces.grid.count(axis) - 1) * LINES_A_CELL + 1);
        let fine = Grid {
            columns,
            rows,
            pitch: pieces.grid.pitch.map(|pitch| pitch / LINES_A_CELL as f64),
            ..pieces.grid
        };
        let rasters: Vec<_> = copper.iter().map(|region| rasterise(&fine, region).runs).collect();
        let mut areas = Vec::new();
        for (axis, step) in
            Axis::BOTH.into_iter().flat_map(|axis| (1..fine.count(axis)).map(move |step| (axis, step)))
        {
            let runs: Vec<_> = rasters.iter().map(|lines| lines[axis as usize][step].as_slice()).collect();
            for edge in (0..runs.len()).flat_map(|plane| Edge::all(&runs, plane)) {
                let Some(rim) = self.rim(edge) else { continue };
                // An edge crosses a line once in this length, on average.
                let sine = (1.0 - edge.cosine().powi(2)).max(0.0).sqrt();
                let length = (edge.cosine() / fine.pitch[axis as usize]
                    + sine / fine.pitch[axis.across() as usize])
                    .recip();
                let mut at = [edge.inside(self.tolerance); 2];
                at[axis as usize] = wall(&fine, axis, step);
                let piece =
                    |index: usize| pieces.near(node_at(&pieces.grid, at), *rim.planes.get(index)?, at);
                areas.extend([(0, 1, 1.0), (0, 2, 1.0), (1, 2, -1.0)].into_iter().filter_map(
                    |(a, b, sign)| {
                        let (b, a) = (piece(b)?, piece(a)?);
                        Some(Overlap { pair: [a.min(b), a.max(b)], area: sign * rim.widening * length })
                    },
                ));
            }
        }
        areas
    }

    fn rim(&self, edge: Edge) -> Option<Rim> {
        let is_real = |plane: usize| Some(plane) != self.planes.surroundings;
        let has_copper = |plane: usize| run_at(edge.runs[plane], edge.inside(self.tolerance)).is_some();
        let is_lone = is_real(edge.plane)
            && !(0..edge.runs.len()).any(|plane| plane != edge.plane && is_real(plane) && has_copper(plane));
        let above = (0..edge.plane).rev().find_map(|plane| self.reference(edge, plane));
        let below = (edge.plane + 1..edge.runs.len()).find_map(|plane| self.reference(edge, plane));
        let references: SmallVec<[Reference; 2]> = above.into_iter().chain(below).collect();

        // A rim's current returns by a path of its own, which is a poor likeness of a narrow plane.
        let chord = edge.chord(edge.own());
        let spread = references.iter().map(|reference| reference.chord).reduce(f64::max)? / chord;
        let inset = (self.planes.mean_height() / 4.0)
            .min(edge.gap() / 8.0)
            .min(chord * if spread > 4.0 { 0.4 } else { 0.1 });
        if inset < self.tolerance || !(self.is_fringing || is_lone) {
            return None;
        }
        let planes: SmallVec<_> =
            std::iter::once(edge.plane).chain(references.iter().map(|reference| reference.plane)).collect();
        let height = self.planes.parallel_height(edge.plane, planes[1..].iter().copied());
        let free = height * squares(chord.min(edge.own().breadth), &references);
        // The field of lone copper closes around it, and not by way of the far surroundings.
        let widening = if is_lone { free } else { fringe::across_gap(free, edge.gap()) }
            .min((MAX_THINNING - 1.0) * inset);
        Some(Rim {
            planes,
            inset,
            widening,
            height: height * inset / (inset + widening),
            has_lossy_return: spread < 2.0,
        })
    }

    /// Of planes that end together, the upper counts as ending first.
    fn reference(&self, edge: Edge, plane: usize) -> Option<Reference> {
        let run = run_at(edge.runs[plane], edge.inside(self.tolerance))?;
        let beyond = (run.ends[edge.end] - edge.inside(0.0)) * [-1.0, 1.0][edge.end];
        (plane > edge.plane || beyond > self.tolerance).then(|| Reference {
            plane,
            height: self.planes.height(edge.plane, plane),
            overhang: beyond.max(0.0) * edge.cosine(),
            chord: edge.chord(run),
            breadth: run.breadth,
        })
    }
}

/// Towards each reference, between those of a flush edge and of one that is overhung for good.
fn squares(width: f64, references: &[Reference]) -> f64 {
    let towards = |&Reference { plane, height, overhang, breadth, .. }: &Reference| {
        let behind = references.iter().find(|other| other.plane != plane).map(|other| other.height);
        let flush = fringe::flush(width.min(breadth), height);
        flush + (fringe::overhung(width, height, behind) - flush) * overhang / (overhang + height)
    };
    references.iter().map(towards).sum()
}

/// The levels around a height, and the shares of a width that give it the same inductance on them.
fn levels(height: f64) -> impl Iterator<Item = (i32, f64)> {
    let level = height.log(LEVEL_RATIO).floor() as i32;
    let thinner = (height_of(level + 1) / height - 1.0) / (LEVEL_RATIO - 1.0);
    [(level, thinner), (level + 1, 1.0 - thinner)].into_iter().filter(|level| level.1 > 1e-9)
}

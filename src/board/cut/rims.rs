//! Fringing, wherever an edge of copper crosses a wall.
//!
//! An edge acts as if its plane were wider by `δ`, in capacitance and inductance but not in
//! resistance. So the outermost copper, `inset` wide, is taken off the plane and put over a thinner
//! cavity of height `h'`, with
//!
//! ```text
//! inset / h' = (inset + δ) / h
//! ```
//!
//! where `h` is the height to the planes over and under it, in parallel. Only powers of one ratio
//! serve as `h'`, so that a board has few sheets: a rim is shared between the two nearest.

use smallvec::SmallVec;

use super::overlaps::Overlap;
use super::planes::Planes;
use super::strips::{Kind, Line, Strip, Strips};
use super::walk::{Run, run_at};
use crate::board::fringe;

const LEVEL_RATIO: f64 = 3.0;
/// The most that `h / h'` may be, which only a wall that grazes a corner asks for.
const MOST_THINNING: f64 = 128.0;
/// An edge that runs nearly along a wall counts as if it crossed at this cosine.
const LEAST_COSINE: f64 = 0.25;

pub fn height_of(level: i32) -> f64 {
    LEVEL_RATIO.powi(level)
}

pub struct Rims<'a> {
    pub planes: &'a Planes,
    /// If not, only copper with no plane near it has rims, because its field is all fringe.
    pub is_fringing: bool,
    /// Edges closer than this end together.
    pub tolerance: f64,
}

/// One end of a run. Lengths are at right angles to the edge.
struct Edge {
    plane: usize,
    position: f64,
    cosine: f64,
    /// Across the copper.
    chord: f64,
    breadth: f64,
    /// To the next copper of the same plane.
    gap: f64,
    /// The nearest plane over it and under it, of those that end later.
    references: SmallVec<[Reference; 2]>,
    is_lone: bool,
}

struct Reference {
    plane: usize,
    overhang: f64,
    chord: f64,
    breadth: f64,
}

impl Rims<'_> {
    /// A plane's runs along a line, less their rims, which go to `found`.
    pub fn trim(&self, line: Line, plane: usize, found: &mut Strips) -> Vec<Run> {
        let mut runs = line.runs(plane).to_vec();
        for (index, run) in runs.iter_mut().enumerate() {
            for (end, outwards) in [(0, -1.0), (1, 1.0)] {
                let edge = self.edge(line, plane, index, end, outwards);
                if !edge.references.is_empty() && (self.is_fringing || edge.is_lone) {
                    run.ends[end] -= outwards * self.lay(line, &edge, outwards, found).unwrap_or(0.0);
                }
            }
        }
        runs
    }

    fn edge(&self, line: Line, plane: usize, index: usize, end: usize, outwards: f64) -> Edge {
        let runs = line.runs(plane);
        let (position, cosine) = (runs[index].ends[end], runs[index].cosines[end]);
        let chord = |run: &Run| (run.ends[1] - run.ends[0]) * cosine;
        let beside = |other: usize| run_at(line.runs(other), position - outwards * self.tolerance);
        // Of planes that end together, the upper counts as ending first.
        let reference = |other: usize| {
            let run = beside(other)?;
            let beyond = outwards * (run.ends[end] - position);
            let reference = Reference {
                plane: other,
                overhang: beyond.max(0.0) * cosine,
                chord: chord(run),
                breadth: run.breadth,
            };
            (other > plane || beyond > self.tolerance).then_some(reference)
        };
        let count = self.planes.all.len();
        let sides = [(0..plane).rev().find_map(reference), (plane + 1..count).find_map(reference)];
        let next = (index + 2 * end).checked_sub(1).and_then(|next| runs.get(next));
        let is_other = |other: usize| other != plane && Some(other) != self.planes.surroundings;
        Edge {
            plane,
            position,
            cosine,
            chord: chord(&runs[index]),
            breadth: runs[index].breadth,
            gap: next.map_or(f64::INFINITY, |next| (next.ends[1 - end] - position).abs() * cosine),
            references: sides.into_iter().flatten().collect(),
            is_lone: Some(plane) != self.planes.surroundings
                && !(0..count).any(|other| is_other(other) && beside(other).is_some()),
        }
    }

    /// How much wider than it is the copper acts.
    fn widening(&self, edge: &Edge, height: f64) -> f64 {
        let width = edge.chord.min(edge.breadth);
        let height_to = |reference: &Reference| self.planes.height(edge.plane, reference.plane);
        let squares = edge.references.iter().map(|reference| {
            let behind = edge.references.iter().find(|other| other.plane != reference.plane).map(height_to);
            let height = height_to(reference);
            let flush = fringe::flush(width.min(reference.breadth), height);
            flush
                + (fringe::overhung(width, height, behind) - flush) * reference.overhang
                    / (reference.overhang + height)
        });
        let widening = squares.sum::<f64>() * height;
        // The field of lone copper closes around it, and not by way of the far surroundings.
        if edge.is_lone { widening } else { fringe::across_gap(widening, edge.gap) }
    }

    /// Adds an edge's rim and its areas. Returns how much of the line the rim takes.
    fn lay(&self, line: Line, edge: &Edge, outwards: f64, found: &mut Strips) -> Option<f64> {
        let references = edge.references.iter().map(|reference| reference.plane);
        let height = self.planes.parallel_height(edge.plane, references.clone());
        // A rim's current returns by a path of its own, which is a poor likeness of a narrow plane.
        let spread = edge.references.iter().map(|reference| reference.chord).fold(0.0, f64::max) / edge.chord;
        let share = if spread > 4.0 { 0.4 } else { 0.1 };
        let inset = (self.planes.mean_height() / 4.0).min(edge.gap / 8.0).min(share * edge.chord);
        if inset < self.tolerance {
            return None;
        }
        let widening = self.widening(edge, height).min((MOST_THINNING - 1.0) * inset);
        let width = inset / edge.cosine.max(LEAST_COSINE);
        let inside = edge.position - outwards * self.tolerance;
        let strip = line.strip(inside, std::iter::once(edge.plane).chain(references), Kind::Planes, width)?;

        // An edge crosses a wall once in this length, on average. Each end gets half.
        let pitch = line.pieces.grid.pitch;
        let sine = (1.0 - edge.cosine.powi(2)).max(0.0).sqrt();
        let length =
            (edge.cosine / pitch[line.axis as usize] + sine / pitch[line.axis.across() as usize]).recip();
        for end in 0..2 {
            let mut add = |a: usize, b: usize, area: f64| {
                let (a, b) = (strip.conductors[a][end], strip.conductors[b][end]);
                found.fringes.push(Overlap { pair: [a.min(b), a.max(b)], area });
            };
            let area = widening * length / 2.0;
            (1..strip.conductors.len()).for_each(|reference| add(0, reference, area));
            (2..strip.conductors.len()).for_each(|below| add(1, below, -area));
        }

        for (level, share) in levels(height * inset / (inset + widening)) {
            let kind = Kind::Rim { level, has_lossy_return: spread < 2.0 };
            found.all.push(Strip { kind, width: share * width, ..strip.clone() });
        }
        Some(width)
    }
}

/// The levels around a height, and the shares of a width that give it the same inductance on them.
fn levels(height: f64) -> impl Iterator<Item = (i32, f64)> {
    let level = height.log(LEVEL_RATIO).floor() as i32;
    let thinner = (height_of(level + 1) / height - 1.0) / (LEVEL_RATIO - 1.0);
    [(level, thinner), (level + 1, 1.0 - thinner)].into_iter().filter(|level| level.1 > 1e-9)
}

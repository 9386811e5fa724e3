//! The copper that crosses each wall between two nodes.
//!
//! A wall is cut wherever a plane starts or ends. Each part is a strip: a bundle of conductors with
//! a cavity between each and the next, so that cavities merge where a plane is missing.

use smallvec::SmallVec;

use rayon::prelude::*;

use super::pieces::{Piece, Pieces};

use super::fringing::EdgeFringing;
use super::rasterise::{Run, step_at, wall};
use crate::board::dof_map::EdgeSite;
use crate::board::grid::Axis;

/// Of a cell. Edges that were meant to meet differ by less, from the rounding of polygons.
pub const NARROWEST: f64 = 1e-5;

#[derive(Clone, Debug)]
pub struct Strip {
    pub site: EdgeSite,
    pub kind: Kind,
    /// The pieces at both ends of each conductor.
    pub conductors: SmallVec<[[Piece; 2]; 4]>,
    pub width: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Kind {
    /// Its conductors are in order from the top.
    Planes,
    /// The outermost copper of its first conductor, over the others. See [`EdgeFringing`].
    Rim { level: i32, has_lossy_return: bool },
}

/// All the walls where one step along an axis begins.
#[derive(Clone, Copy)]
pub struct Line<'a> {
    pub pieces: &'a Pieces,
    pub axis: Axis,
    pub step: usize,
}

impl Strip {
    /// The pairs of pieces whose voltage it reads, each with the upper first.
    pub fn cavities(&self) -> impl Iterator<Item = [Piece; 2]> + '_ {
        (1..self.conductors.len()).flat_map(|conductor| {
            let other = if self.kind == Kind::Planes { conductor - 1 } else { 0 };
            let [a, b] = [self.conductors[other], self.conductors[conductor]];
            [0, 1].map(|end| [a[end].min(b[end]), a[end].max(b[end])])
        })
    }
}

/// In the order of their nodes, which is that of the unknowns.
pub fn find(pieces: &Pieces, rims: Option<&EdgeFringing>) -> Vec<Strip> {
    let lines_across = |axis| (1..pieces.grid.count(axis)).map(move |step| Line { pieces, axis, step });
    let along = |line: Line| {
        let mut found = Vec::new();
        let trimmed =
            |plane| rims.map_or_else(|| line.runs(plane).to_vec(), |rims| rims.trim(line, plane, &mut found));
        let runs: Vec<_> = (0..pieces.planes).map(trimmed).collect();
        line.cut(&runs, &mut found);
        merge(&mut found);
        found
    };
    let lines: Vec<_> = Axis::BOTH.into_iter().flat_map(lines_across).collect();
    let mut strips: Vec<_> = lines.into_par_iter().flat_map_iter(along).collect();
    strips.sort_by_cached_key(|strip| strip.site.node);
    strips
}

/// Adds up the strips of the same conductors.
pub fn merge(strips: &mut Vec<Strip>) {
    strips.sort_by(|a, b| (&a.conductors, a.kind).cmp(&(&b.conductors, b.kind)));
    strips.dedup_by(|next, kept| {
        let is_same = (&next.conductors, next.kind) == (&kept.conductors, kept.kind);
        kept.width += if is_same { next.width } else { 0.0 };
        is_same
    });
}

impl<'a> Line<'a> {
    pub fn runs(self, plane: usize) -> &'a [Run] {
        self.pieces.runs(plane, self.axis, self.step)
    }

    /// A strip of some planes, at a position where each has copper.
    pub fn strip(
        self,
        position: f64,
        planes: impl Iterator<Item = usize>,
        kind: Kind,
        width: f64,
    ) -> Option<Strip> {
        let (grid, axis) = (&self.pieces.grid, self.axis);
        let node = (self.step - 1) * grid.stride(axis)
            + step_at(grid, axis.across(), position) * grid.stride(axis.across());
        let mut at = [position; 2];
        at[axis as usize] = wall(grid, axis, self.step);
        let ends = |plane| {
            Some([self.pieces.near(node, plane, at)?, self.pieces.near(node + grid.stride(axis), plane, at)?])
        };
        Some(Strip {
            site: EdgeSite { node, axis },
            kind,
            conductors: planes.map(ends).collect::<Option<_>>()?,
            width,
        })
    }

    /// The middle and the width of each wall's part of a stretch of the line.
    pub fn parts(self, [a, b]: [f64; 2]) -> impl Iterator<Item = (f64, f64)> {
        let (grid, across, low, high) = (&self.pieces.grid, self.axis.across(), a.min(b), a.max(b));
        let parts = (step_at(grid, across, low)..=step_at(grid, across, high)).map(move |step| {
            let (from, to) = (wall(grid, across, step).max(low), wall(grid, across, step + 1).min(high));
            ((from + to) / 2.0, to - from)
        });
        parts.filter(|part| part.1 > NARROWEST * grid.cell())
    }

    fn cut(self, runs: &[Vec<Run>], strips: &mut Vec<Strip>) {
        let ends = runs
            .iter()
            .enumerate()
            .flat_map(|(plane, runs)| runs.iter().flat_map(move |run| run.ends.map(|end| (end, plane))));
        let mut ends: Vec<_> = ends.collect();
        ends.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut has_copper = vec![false; runs.len()];
        for pair in ends.windows(2) {
            has_copper[pair[0].1] ^= true;
            let planes = (0..runs.len()).filter(|&plane| has_copper[plane]);
            if has_copper.contains(&true) {
                let parts = self.parts([pair[0].0, pair[1].0]);
                strips.extend(
                    parts.filter_map(|(middle, width)| {
                        self.strip(middle, planes.clone(), Kind::Planes, width)
                    }),
                );
            }
        }
    }
}

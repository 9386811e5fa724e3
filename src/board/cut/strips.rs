//! The copper that crosses each wall between two nodes.
//!
//! A wall is cut wherever a plane starts or ends. Each part is a strip: a bundle of conductors with
//! a cavity between each and the next, so that cavities merge where a plane is missing.

use smallvec::SmallVec;

use super::overlaps::Overlap;
use super::pieces::{Piece, Pieces};
use super::planes::Planes;
use super::rims::Rims;
use super::walk::{Run, step_at, wall};
use crate::board::atlas::EdgeSite;
use crate::board::grid::Axis;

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
    /// The outermost copper of its first conductor, over the others. See [`Rims`].
    Rim { level: i32, has_lossy_return: bool },
}

/// All the walls where one step along an axis begins.
#[derive(Clone, Copy)]
pub struct Line<'a> {
    pub pieces: &'a Pieces,
    pub axis: Axis,
    pub step: usize,
}

#[derive(Default)]
pub struct Strips {
    pub all: Vec<Strip>,
    /// The areas that fringing adds, and takes away.
    pub fringes: Vec<Overlap>,
}

impl Strips {
    pub fn new(pieces: &Pieces, planes: &Planes, rims: Option<&Rims>) -> Self {
        let mut strips = Self::default();
        for axis in Axis::BOTH {
            for step in 1..pieces.grid.count(axis) {
                let line = Line { pieces, axis, step };
                let mut found = Self::default();
                let runs: Vec<Vec<Run>> = (0..planes.all.len())
                    .map(|plane| match rims {
                        Some(rims) => rims.trim(line, plane, &mut found),
                        None => line.runs(plane).to_vec(),
                    })
                    .collect();
                line.cut(&runs, &mut found.all);
                merge(&mut found.all);
                strips.all.append(&mut found.all);
                strips.fringes.append(&mut found.fringes);
            }
        }
        // Solvers then meet the unknowns in their order.
        strips.all.sort_by_cached_key(|strip| strip.site.node);
        strips
    }
}

fn merge(strips: &mut Vec<Strip>) {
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

    fn cut(self, runs: &[Vec<Run>], strips: &mut Vec<Strip>) {
        let (grid, across) = (&self.pieces.grid, self.axis.across());
        let mut cuts: Vec<(f64, Option<usize>)> =
            (1..grid.count(across)).map(|step| (wall(grid, across, step), None)).collect();
        for (plane, runs) in runs.iter().enumerate() {
            cuts.extend(runs.iter().flat_map(|run| run.ends).map(|end| (end, Some(plane))));
        }
        cuts.sort_by(|a, b| a.0.total_cmp(&b.0));
        // Edges that were meant to meet differ by the rounding of the polygons.
        let narrowest = 1e-8 * grid.bounds().longer_side();
        let mut has_copper = vec![false; runs.len()];
        for pair in cuts.windows(2) {
            let [(from, toggled), (to, _)] = [pair[0], pair[1]];
            if let Some(plane) = toggled {
                has_copper[plane] ^= true;
            }
            if to - from > narrowest && has_copper.contains(&true) {
                let planes = (0..runs.len()).filter(|&plane| has_copper[plane]);
                strips.extend(self.strip((from + to) / 2.0, planes, Kind::Planes, to - from));
            }
        }
    }
}

//! Necks of copper that are narrower than a cell.
//!
//! The width of copper on a wall gives an edge its squares, which is right for whatever runs on for
//! a cell or more, at any angle. A short neck either hides between walls or counts as a cell long. So
//! the plane around it is solved on a finer grid, with a uniform field along `x` and then along `y`
//! at the rim. With `I` the current through a wall and `V` the drop between the mean potentials of
//! the pieces beside it, the squares that fit both solutions best are `Σ I V / Σ V²`.

use std::collections::{BTreeMap, BTreeSet};

use rayon::prelude::*;

use super::overlaps::survey;
use super::pieces::{Piece, Pieces};
use super::rasterise::node_at;
use super::strips::{self, Kind, Strip};
use crate::board::grid::{Axis, Grid};
use crate::board::region::Region;
use crate::board::shape::{distance, sides};
use crate::solver::banded::solve_banded;
use crate::solver::dense::Matrix;

/// Odd, so that the finer grid has a wall wherever the board's has.
const REFINEMENT: usize = 11;
/// Of the finer grid on each side of the node: through the squares beside its own.
const FINE_STEPS: usize = 3 * REFINEMENT / 2;
/// In cells.
const WIDEST_NECK: f64 = 1.0;
/// The cosine of the least turn that makes a corner. Round holes have none, and are left alone.
const CORNER: f64 = 0.75;
/// In cells. A wall that both solutions put a lower drop across keeps most of its plain squares.
const MIN_DROP: f64 = 0.1;
const MAX_CHANGE: f64 = 30.0;

/// For the pieces at the start and the end of a conductor, its true squares over its plain ones.
type Factors = BTreeMap<[Piece; 2], f64>;

/// Strips that a neck has crowded out are left with no width, or less.
pub fn correct(pieces: &Pieces, copper: &[Region], strips: Vec<Strip>) -> Vec<Strip> {
    let windows: Vec<_> = (0..copper.len())
        .flat_map(|plane| {
            necked_nodes(pieces, plane, &copper[plane]).into_iter().map(move |node| (plane, node))
        })
        .collect();
    let solve = |&(plane, node): &(usize, usize)| Window::new(pieces, plane, &copper[plane], node).factors();
    let mut factors = Factors::new();
    factors.extend(windows.par_iter().filter_map(solve).collect::<Vec<_>>().into_iter().flatten());
    if factors.is_empty() {
        return strips;
    }
    let rescale = |wall: &[Strip]| {
        let mut strips: Vec<_> = wall.iter().flat_map(|strip| rescaled(strip, &factors)).collect();
        strips::merge(&mut strips);
        strips
    };
    strips.chunk_by(|a, b| a.site == b.site).flat_map(rescale).collect()
}

/// Where an inner corner faces another edge across copper.
fn necked_nodes(pieces: &Pieces, plane: usize, copper: &Region) -> BTreeSet<usize> {
    let (grid, mut nodes) = (&pieces.grid, BTreeSet::new());
    let widths = strips::NARROWEST * grid.cell()..WIDEST_NECK * grid.cell();
    let turns = copper
        .contours()
        .flat_map(|contour| sides(contour).zip(sides(contour).skip(1).chain(sides(contour))));
    for (before, after) in
        turns.filter(|(before, after)| before.offset(after.1) < 0.0 && before.cosine(*after) < CORNER)
    {
        let corner = before.1;
        let near = grid.nodes_around(corner, 0.0).into_iter().flat_map(|node| pieces.borders(node, plane));
        for border in near {
            let across = border.segment.nearest(corner);
            let width = distance(corner, across);
            let is_on_copper = before.offset(across).max(after.offset(across)) > width / 2.0;
            if widths.contains(&width) && is_on_copper && border.segment.offset(corner) > width / 2.0 {
                nodes.extend([corner, across].map(|point| node_at(grid, point)));
            }
        }
    }
    nodes
}

/// The same copper with each conductor's width scaled by its own factor, the narrower within the wider.
fn rescaled(strip: &Strip, factors: &Factors) -> Vec<Strip> {
    let factor = |ends: &[Piece; 2]| factors.get(ends).copied().unwrap_or(1.0);
    if strip.kind != Kind::Planes {
        return vec![Strip { width: strip.width * factor(&strip.conductors[0]), ..strip.clone() }];
    }
    let mut levels: Vec<f64> = strip.conductors.iter().map(factor).chain([0.0, 1.0]).collect();
    levels.sort_by(f64::total_cmp);
    levels.dedup();
    let of = |factors: std::ops::Range<f64>, share: f64| {
        let conductors = strip.conductors.iter().copied().filter(|ends| factors.contains(&factor(ends)));
        Strip { conductors: conductors.collect(), width: share * strip.width, ..strip.clone() }
    };
    // What a conductor gains lies over the others, which are then counted twice unless taken off.
    let layers = levels.windows(2).flat_map(|level| {
        let (top, share) = (level[1], level[1] - level[0]);
        [of(top.min(1.0)..f64::INFINITY, share), of(1.0..top, -share)]
    });
    layers.filter(|strip| strip.conductors.len() > 1).collect()
}

/// One plane around one node, on the finer grid.
struct Window<'a> {
    coarse: &'a Pieces,
    plane: usize,
    node: usize,
    fine: Pieces,
    strips: Vec<Strip>,
}

impl<'a> Window<'a> {
    fn new(coarse: &'a Pieces, plane: usize, copper: &Region, node: usize) -> Self {
        let pitch = coarse.grid.pitch.map(|pitch| pitch / REFINEMENT as f64);
        let origin = [0, 1].map(|axis| coarse.grid.position(node)[axis] - FINE_STEPS as f64 * pitch[axis]);
        let grid = Grid { origin, pitch, columns: 2 * FINE_STEPS + 1, rows: 2 * FINE_STEPS + 1 };
        let fine = Pieces::new(grid, &[copper.clipped(grid.bounds())]);
        Self { coarse, plane, node, strips: strips::find(&fine, None), fine }
    }

    fn squares(&self, strip: &Strip) -> f64 {
        strip.width / self.fine.grid.pitch[strip.site.axis as usize]
    }

    /// For each fine piece, its potential under each of the two fields, in cells.
    fn potentials(&self) -> Option<Matrix<f64>> {
        // Every piece is drawn to the uniform field: hard at the rim, and elsewhere just enough to hold an island.
        let steps = |piece: usize| self.fine.grid.steps(self.fine.node(piece as Piece));
        let pull = |piece: usize| {
            if steps(piece).iter().any(|step| step % (2 * FINE_STEPS) == 0) { 1e6 } else { 1e-9 }
        };
        let count = self.fine.count();
        let own = (0..count).map(|piece| ((piece as Piece, piece as Piece), pull(piece)));
        let links = self.strips.iter().flat_map(|strip| {
            let ([start, end], squares) = (strip.conductors[0], self.squares(strip));
            [((start, start), squares), ((end, end), squares), ((end, start), -squares)]
        });
        let mut potentials = Matrix::from_fn(count, 2, |piece, axis| {
            pull(piece) * steps(piece)[axis] as f64 / REFINEMENT as f64
        });
        solve_banded(&own.chain(links).collect::<Vec<_>>(), &mut potentials)?;
        Some(potentials)
    }

    /// The piece of the board's own grid that holds a fine one.
    fn owner(&self, piece: Piece) -> Option<Piece> {
        let centre = self.fine.grid.position(self.fine.node(piece));
        let border = self.fine.borders(self.fine.node(piece), 0).iter().find(|border| border.piece == piece);
        let inside = border.map_or(centre, |border| border.segment.at(0.5));
        self.coarse.near(node_at(&self.coarse.grid, centre), self.plane, inside)
    }

    /// For the conductors through the walls of the node.
    fn factors(&self) -> Option<Factors> {
        let potentials = self.potentials()?;
        let owners: Vec<_> = (0..self.fine.count() as Piece).map(|piece| self.owner(piece)).collect();
        let mut means: BTreeMap<Option<Piece>, [f64; 3]> = BTreeMap::new();
        for (piece, area) in survey(&self.fine).areas.into_iter().map(f64::from).enumerate() {
            add(
                means.entry(owners[piece]).or_default(),
                [potentials[(piece, 0)], potentials[(piece, 1)], 1.0],
                area,
            );
        }
        let mut currents: BTreeMap<[Piece; 2], [f64; 3]> = BTreeMap::new();
        for strip in &self.strips {
            let [start, end] = strip.conductors[0].map(|piece| piece as usize);
            let (Some(from), Some(to)) = (owners[start], owners[end]) else { continue };
            if from != to && [from, to].iter().any(|&piece| self.coarse.node(piece) == self.node) {
                let [x, y] = Axis::BOTH
                    .map(|axis| potentials[(start, axis as usize)] - potentials[(end, axis as usize)]);
                add(
                    currents.entry([from, to]).or_default(),
                    [x, y, 1.0 / REFINEMENT as f64],
                    self.squares(strip),
                );
            }
        }
        let factors = currents.into_iter().map(|(ends, [along_x, along_y, plain])| {
            let [from, to] = ends.map(|piece| means[&Some(piece)]);
            let [x, y] = [0, 1].map(|axis| from[axis] / from[2] - to[axis] / to[2]);
            let fitted =
                ((along_x * x + along_y * y) / plain + MIN_DROP.powi(2)) / (x * x + y * y + MIN_DROP.powi(2));
            (ends, fitted.clamp(MAX_CHANGE.recip(), MAX_CHANGE))
        });
        Some(factors.filter(|factor| factor.1.is_finite()).collect())
    }
}

fn add(sums: &mut [f64; 3], values: [f64; 3], weight: f64) {
    sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += weight * value);
}

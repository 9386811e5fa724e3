//! Rasterises one plane's copper: follows its polygon edges through the squares around the nodes.

use std::collections::BTreeMap;

use crate::board::fringe;
use crate::board::grid::{Axis, Grid};
use crate::board::region::Region;
use crate::board::shape::{Point, Segment, sides};

/// Walls are shifted by this share of a cell, so that no corner of round coordinates lies on one.
const NUDGE: f64 = 1.234_567e-8;

/// Where the squares of the nodes at `step` along an axis begin.
pub fn wall(grid: &Grid, axis: Axis, step: usize) -> f64 {
    grid.origin[axis as usize] + (step as f64 - 0.5 + NUDGE) * grid.pitch[axis as usize]
}

/// The step along an axis whose squares hold this coordinate.
pub fn step_at(grid: &Grid, axis: Axis, coordinate: f64) -> usize {
    (((coordinate - wall(grid, axis, 0)) / grid.pitch[axis as usize]) as usize).min(grid.count(axis) - 1)
}

pub fn node_at(grid: &Grid, at: Point) -> usize {
    Axis::BOTH.map(|axis| step_at(grid, axis, at[axis as usize]) * grid.stride(axis)).iter().sum()
}

/// A length of copper along a line of walls.
#[derive(Clone, Copy, Debug)]
pub struct Run {
    pub ends: [f64; 2],
    /// At each end, of the angle between the line and the normal of the copper's edge.
    pub cosines: [f64; 2],
    /// Of its island.
    pub breadth: f64,
}

/// The run that holds a position, of runs in rising order.
pub fn run_at(runs: &[Run], position: f64) -> Option<&Run> {
    runs.get(runs.partition_point(|run| run.ends[1] < position)).filter(|run| run.ends[0] <= position)
}

/// A point on the walls of a square. They sort anticlockwise, from the lower left corner.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub struct Gate(u8, f64);

/// A part of a contour within one square, with the copper on its left.
pub struct Chain {
    pub island: usize,
    pub is_hole: bool,
    /// Where it comes in and goes out; `None` for a contour that never leaves.
    pub gates: Option<[Gate; 2]>,
    pub segments: Vec<Segment>,
}

pub struct Walk {
    /// By node.
    pub chains: BTreeMap<usize, Vec<Chain>>,
    /// For each axis and each step along it, the copper on the walls where that step begins.
    pub runs: [Vec<Vec<Run>>; 2],
}

#[derive(Clone)]
struct Crossing {
    position: f64,
    starts_copper: bool,
    cosine: f64,
    breadth: f64,
}

/// A contour's step from one square into the next.
struct Passage {
    axis: Axis,
    is_forward: bool,
    /// The step whose wall is crossed.
    wall: usize,
    at: Point,
}

impl Passage {
    /// The gate of the square that is left, and that of the one entered.
    fn gates(&self) -> [Gate; 2] {
        let position = self.at[self.axis.across() as usize];
        let (far, near) = match self.axis {
            Axis::X => (Gate(1, position), Gate(3, -position)),
            Axis::Y => (Gate(2, -position), Gate(0, position)),
        };
        if self.is_forward { [far, near] } else { [near, far] }
    }
}

struct Walker<'a> {
    grid: &'a Grid,
    chains: BTreeMap<usize, Vec<Chain>>,
    crossings: [Vec<Vec<Crossing>>; 2],
}

pub fn rasterise(grid: &Grid, copper: &Region) -> Walk {
    let crossings = Axis::BOTH.map(|axis| vec![Vec::new(); grid.count(axis)]);
    let mut walker = Walker { grid, chains: BTreeMap::new(), crossings };
    for (island, contours) in copper.islands.iter().enumerate() {
        let breadth = fringe::breadth(&contours[0]);
        for (index, contour) in contours.iter().enumerate() {
            walker.follow(contour, island, index > 0, breadth);
        }
    }
    Walk { chains: walker.chains, runs: walker.crossings.map(|lines| lines.into_iter().map(runs).collect()) }
}

impl Walker<'_> {
    fn follow(&mut self, contour: &[Point], island: usize, is_hole: bool, breadth: f64) {
        let mut node = node_at(self.grid, contour[0]);
        let (mut segments, mut entry, mut first) = (Vec::new(), None, None);
        for side in sides(contour) {
            let mut from = side.0;
            while let Some(passage) = self.next_passage(side, node) {
                self.note(&passage, side, breadth);
                segments.push(Segment(from, passage.at));
                let ([exit, next_entry], done) = (passage.gates(), std::mem::take(&mut segments));
                match entry.replace(next_entry) {
                    Some(entry) => {
                        self.keep(node, Chain { island, is_hole, gates: Some([entry, exit]), segments: done })
                    }
                    None => first = Some((exit, done)),
                }
                let stride = self.grid.stride(passage.axis);
                (node, from) = (if passage.is_forward { node + stride } else { node - stride }, passage.at);
            }
            segments.push(Segment(from, side.1));
        }
        let gates = entry.zip(first).map(|(entry, (exit, start))| {
            segments.extend(start);
            [entry, exit]
        });
        self.keep(node, Chain { island, is_hole, gates, segments });
    }

    fn keep(&mut self, node: usize, chain: Chain) {
        self.chains.entry(node).or_default().push(chain);
    }

    /// Where a side leaves a node's square, unless it ends there.
    fn next_passage(&self, side: Segment, node: usize) -> Option<Passage> {
        let (here, goal) = (self.grid.steps(node), self.grid.steps(node_at(self.grid, side.1)));
        let exits =
            Axis::BOTH.into_iter().filter(|&axis| here[axis as usize] != goal[axis as usize]).map(|axis| {
                let k = axis as usize;
                let step = here[k] + usize::from(goal[k] > here[k]);
                (axis, step, (wall(self.grid, axis, step) - side.0[k]) / (side.1[k] - side.0[k]))
            });
        let (axis, step, share) = exits.min_by(|a, b| a.2.total_cmp(&b.2))?;
        Some(Passage { axis, is_forward: step > here[axis as usize], wall: step, at: side.at(share) })
    }

    fn note(&mut self, passage: &Passage, side: Segment, breadth: f64) {
        self.crossings[passage.axis as usize][passage.wall].push(Crossing {
            position: passage.at[passage.axis.across() as usize],
            starts_copper: passage.is_forward == (passage.axis == Axis::X),
            cosine: side.direction()[passage.axis as usize].abs(),
            breadth,
        });
    }
}

fn runs(mut crossings: Vec<Crossing>) -> Vec<Run> {
    crossings.sort_by(|a, b| a.position.total_cmp(&b.position));
    // Pairing in order, rather than in turn, forgives two crossings that rounding has swapped.
    let (starts, ends): (Vec<_>, Vec<_>) = crossings.into_iter().partition(|crossing| crossing.starts_copper);
    let runs = starts.iter().zip(&ends).map(|(start, end)| Run {
        ends: [start.position, end.position],
        cosines: [start.cosine, end.cosine],
        breadth: start.breadth,
    });
    runs.filter(|run| run.ends[0] < run.ends[1]).collect()
}

//! Finds copper that matters and has no other plane over or under it.
//!
//! Current is counted in loops between planes, so such copper would carry none.

use super::overlaps::Overlap;
use super::pieces::{Piece, Pieces};
use super::strips::{NARROWEST, Strip};
use crate::solver::union_find::UnionFind;

/// The share of a plane's copper that may lie idle. It is small, because even the line under a
/// thin split in the other plane would bar the way to direct current.
const MAX_IDLE: f64 = 1e-5;

/// Lone copper is worth a warning once it is this many cavity heights across. Less is the like of
/// a pad over an antipad, whose inductance is no greater than that of the planes around it.
const NOTABLE_HEIGHTS: f64 = 5.0;

pub struct Lone {
    /// A piece of some that is of notable size, and the only way between two parts of a conductor.
    pub bridge: Option<Piece>,
}

pub fn find(pieces: &Pieces, strips: &[Strip], overlaps: &[Overlap], height: f64) -> Option<Lone> {
    let (lone, bundled): (Vec<_>, Vec<_>) = strips.iter().partition(|strip| strip.conductors.len() == 1);
    let bridges = bridges(pieces, &lone, &bundled, overlaps);
    let width = |strips: &[&Strip], plane: usize| -> f64 {
        let conductors =
            strips.iter().flat_map(|strip| strip.conductors.iter().map(|ends| (ends[0], strip.width)));
        conductors.filter(|&(piece, _)| pieces.plane(piece) == plane).map(|conductor| conductor.1).sum()
    };
    if bridges.is_empty()
        && (0..pieces.planes).all(|plane| width(&lone, plane) <= MAX_IDLE * width(&bundled, plane))
    {
        return None;
    }
    let (mut patches, mut areas) = (joined(pieces, &lone), vec![0.0; pieces.count()]);
    for strip in lone {
        areas[patches.find(strip.conductors[0][0] as usize)] += strip.width * pieces.grid.cell() / 2.0;
    }
    let is_notable =
        |piece: &Piece| areas[patches.find(*piece as usize)] > (NOTABLE_HEIGHTS * height).powi(2);
    Some(Lone { bridge: bridges.into_iter().find(is_notable) })
}

fn joined(pieces: &Pieces, strips: &[&Strip]) -> UnionFind {
    let mut sets = UnionFind::new(pieces.count());
    strips
        .iter()
        .flat_map(|strip| &strip.conductors)
        .for_each(|&[start, end]| sets.join(start as usize, end as usize));
    sets
}

/// Where lone copper joins two parts that each face a plane.
fn bridges(pieces: &Pieces, lone: &[&Strip], bundled: &[&Strip], overlaps: &[Overlap]) -> Vec<Piece> {
    let (mut sets, mut is_live) = (joined(pieces, bundled), vec![false; pieces.count()]);
    let speck = NARROWEST * pieces.grid.pitch[0] * pieces.grid.pitch[1];
    for piece in overlaps.iter().filter(|overlap| overlap.area > speck).flat_map(|overlap| overlap.pair) {
        is_live[sets.find(piece as usize)] = true;
    }
    let mut bridges = Vec::new();
    for ends in lone.iter().map(|strip| strip.conductors[0]) {
        let [a, b] = ends.map(|piece| sets.find(piece as usize));
        bridges.extend((a != b && is_live[a] && is_live[b]).then_some(ends[0]));
        sets.join(a, b);
        is_live[sets.find(a)] = is_live[a] || is_live[b];
    }
    bridges
}

//! Finds copper that matters and has no other plane over or under it.
//!
//! Current is counted in loops between planes, so such copper would carry none.

use super::overlaps::Overlap;
use super::pieces::{Piece, Pieces};
use super::strips::{NARROWEST, Strip};
use crate::board::sets::Sets;

/// The share of a plane's copper that may lie idle. Its resistance is too high by about as much.
const MOST_IDLE: f64 = 0.03;

pub enum Lone {
    /// It would lower a resistance.
    Wide,
    /// It is the only way between two parts of a conductor; this piece is on it.
    Bridge(Piece),
}

pub fn find(pieces: &Pieces, strips: &[Strip], overlaps: &[Overlap]) -> Option<Lone> {
    let (lone, bundled): (Vec<_>, Vec<_>) = strips.iter().partition(|strip| strip.conductors.len() == 1);
    let mut sets = Sets::new(pieces.count());
    let mut widths = vec![[0.0; 2]; pieces.planes];
    for strip in bundled {
        for &[start, end] in &strip.conductors {
            sets.join(start as usize, end as usize);
            widths[pieces.plane(start)][0] += strip.width;
        }
    }
    let mut is_live = vec![false; pieces.count()];
    let speck = NARROWEST * pieces.grid.pitch[0] * pieces.grid.pitch[1];
    for piece in overlaps.iter().filter(|overlap| overlap.area > speck).flat_map(|overlap| overlap.pair) {
        is_live[sets.find(piece as usize)] = true;
    }
    for strip in lone {
        let ends = strip.conductors[0];
        let [a, b] = ends.map(|piece| sets.find(piece as usize));
        if a != b && is_live[a] && is_live[b] {
            return Some(Lone::Bridge(ends[0]));
        }
        sets.join(a, b);
        is_live[sets.find(a)] = is_live[a] || is_live[b];
        widths[pieces.plane(ends[0])][1] += strip.width;
    }
    widths.iter().any(|[bundled, lone]| *lone > MOST_IDLE * (bundled + lone)).then_some(Lone::Wide)
}

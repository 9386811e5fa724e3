//! Which pieces carry on into which, across the walls.

use super::pieces::Piece;
use super::strips::Strip;
use crate::solver::union_find::UnionFind;

#[derive(Clone, Debug)]
pub struct Neighbours {
    starts: Vec<u32>,
    all: Vec<Piece>,
    conductors: Vec<Piece>,
}

impl Neighbours {
    pub fn new(pieces: usize, strips: &[Strip]) -> Self {
        let conductors = strips.iter().flat_map(|strip| &strip.conductors);
        let mut pairs: Vec<_> = conductors.flat_map(|&[start, end]| [(start, end), (end, start)]).collect();
        pairs.sort_unstable();
        pairs.dedup();
        let mut starts = vec![0; pieces + 1];
        pairs.iter().for_each(|pair| starts[pair.0 as usize + 1] += 1);
        (0..pieces).for_each(|piece| starts[piece + 1] += starts[piece]);
        let mut sets = UnionFind::new(pieces);
        pairs.iter().for_each(|pair| sets.join(pair.0 as usize, pair.1 as usize));
        let conductors = (0..pieces).map(|piece| sets.find(piece) as Piece).collect();
        Self { starts, all: pairs.iter().map(|pair| pair.1).collect(), conductors }
    }

    /// The first piece of all that carry on into this one.
    pub fn conductor(&self, piece: Piece) -> Piece {
        self.conductors[piece as usize]
    }

    pub fn of(&self, piece: Piece) -> &[Piece] {
        &self.all[self.starts[piece as usize] as usize..self.starts[piece as usize + 1] as usize]
    }
}

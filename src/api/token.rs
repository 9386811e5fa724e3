//! What ties a handle to the circuit that made it.

use std::hash::{BuildHasher, RandomState};

/// A random mark that a node or a plane shares with its handles. Each has its own, so a copy of a circuit
/// takes the handles made before the copy, and refuses those that the original made later.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Token(u64);

impl Token {
    /// That of ground, which every circuit has.
    pub const GROUND: Self = Self(0);

    pub fn unique() -> Self {
        Self(RandomState::new().hash_one(()))
    }
}

//! Writing results, so that a failure or an interruption never loses earlier ones.

pub mod disk;
pub mod folder;
pub mod publish;

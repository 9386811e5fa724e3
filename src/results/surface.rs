//! Quantities over the surface of a board.

use serde::{Deserialize, Serialize};

/// The maps and modes of one run, and its boards as they were gridded.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Surfaces {}

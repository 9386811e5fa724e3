//! A board as its taps see it, in frequency.

mod cavity;
mod hybrid;
mod interpolation;
mod multiport;
mod projected;
mod sampling;
mod splitting;
mod statics;
mod sweep;

use num_complex::Complex64;

pub use hybrid::{Estimated, Hybrid};
pub(super) use interpolation::Band;
pub use multiport::{LiftedBoard, Multiport};
pub use projected::{Cells, MAX_BASIS_VECTORS, ProjectedBoard};
pub(super) use sampling::{band_of, frequencies, resonances, samples};
pub(super) use splitting::DcSplitting;
pub(super) use statics::Steady;
pub use statics::{Statics, statics};
pub use sweep::{PlannedSweep, Sweep};

use super::SimulationError;
use crate::board::Board;
use crate::results::Unit;

/// The error for a frequency at which a board's equations have no sound solution.
pub(crate) fn unsolvable(board: &Board, s: Complex64) -> SimulationError {
    let hertz = Unit::Hertz.format(s.im / std::f64::consts::TAU);
    SimulationError::new(
        format!("the planes of `{}` cannot be solved at {hertz}", board.name),
        "lossless planes have no finite answer at a resonance: move the frequency, or give them some loss",
    )
}

//! A board as its taps see it, in frequency.

mod cavity;
mod coordinates;
mod multiport;
mod plates;
mod reduced;
mod sampling;
mod statics;
mod sweep;

use num_complex::Complex64;

pub(super) use coordinates::Coordinates;
pub use multiport::Multiport;
pub use plates::Plates;
pub use reduced::{Reduced, reduce};
pub(super) use sampling::{frequencies, resonances, samples};
pub(super) use statics::Steady;
pub use statics::{Statics, statics};
pub use sweep::Sweep;

use super::SimulationError;
use crate::board::Board;
use crate::results::Unit;
use crate::solver::dense::Matrix;

/// A board at one frequency, with `taps + statics` rows:
///
/// ```text
/// | v |   | Z   T |  | i |
/// | 0 | = | Tᵀ -Y |  | φ |
/// ```
///
/// `i` flows into the taps, and `φ` weighs the patterns of voltage that drive no current along any
/// link: one for each pair of conductors. Keeping them apart makes the matrix exact at DC, and
/// keeps a small inductance from drowning in a large capacitive reactance near it.
#[derive(Clone, Debug)]
pub struct Hybrid {
    pub taps: usize,
    pub statics: usize,
    /// Symmetric, row-major.
    pub matrix: Vec<Complex64>,
}

impl Hybrid {
    /// From a board's network as its border sees it.
    pub(crate) fn from_complement(taps: usize, complement: &Matrix<Complex64>) -> Self {
        Self { taps, statics: complement.rows() - taps, matrix: complement.map(|value| -value).into_values() }
    }
}

/// The error for a frequency at which a board's equations have no sound solution.
pub(crate) fn unsolvable(board: &Board, s: Complex64) -> SimulationError {
    let hertz = Unit::Hertz.format(s.im / std::f64::consts::TAU);
    SimulationError::new(
        format!("the planes of `{}` cannot be solved at {hertz}", board.name),
        "lossless planes have no finite answer at a resonance: move the frequency, or give them some loss",
    )
}

//! A board as its taps see it, in frequency.

use num_complex::Complex64;

use super::{Context, SimulationError};
use crate::board::Board;
use crate::board::material::Band;
use crate::board::mesh::Mesh;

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

/// A board at DC.
#[derive(Clone, Debug)]
pub struct Statics {
    /// Real. Under perfect copper `Z` is zero.
    pub hybrid: Hybrid,
    /// `taps x taps`: under perfect copper, the inductance that shares out a current among taps.
    pub inductance: Option<Vec<f64>>,
    /// `statics x statics`: the charge that `φ` holds, the shunts' capacitors included.
    pub capacitance: Vec<f64>,
    /// Each tap's voltage in terms of `φ` when no current flows; free of rounding noise.
    pub tap_patterns: Vec<Vec<(usize, f64)>>,
    /// The same for each shunt that conducts at DC.
    pub leak_patterns: Vec<Vec<(usize, f64)>>,
}

pub fn statics(_board: &Board) -> Result<Statics, SimulationError> {
    todo!()
}

/// A board made ready for a sweep. Shared by all threads.
pub struct Sweep<'a> {
    board: &'a Board,
}

impl<'a> Sweep<'a> {
    /// Chooses the fastest path for these frequencies, all above zero, and does its shared work.
    pub fn prepare(_board: &'a Board, _hertz: &[f64], _context: &Context) -> Result<Self, SimulationError> {
        todo!()
    }

    /// The board at the frequency of this index. Every index gives the same shape.
    pub fn at(&self, _index: usize) -> Result<Hybrid, SimulationError> {
        todo!()
    }

    /// What was done, once every frequency has been asked for.
    pub fn work(&self) -> super::Work {
        todo!()
    }
}

/// A small mesh that its taps cannot tell from `mesh` within `band` and at DC, for long transients.
/// `None` if that would take more than `most_unknowns`.
pub fn reduce(
    _mesh: &Mesh,
    _band: Band,
    _most_unknowns: usize,
    _context: &Context,
) -> Result<Option<Reduced>, SimulationError> {
    todo!()
}

/// A mesh projected on a few patterns of voltage.
pub struct Reduced {
    pub unknowns: usize,
    /// Edges and spokes alike, with dense rows, and no more links in a group than its rank needs.
    pub links: Vec<crate::board::mesh::Links>,
    /// For each of the mesh's fillings, the projected areas: `unknowns x unknowns`.
    pub areas: Vec<Vec<f64>>,
    pub shunts: Vec<crate::board::mesh::Shunt>,
    pub taps: Vec<crate::board::mesh::Row>,
    /// For each unknown, its pattern over the unknowns of the full mesh.
    pub patterns: Vec<Vec<f64>>,
    pub work: super::Work,
}

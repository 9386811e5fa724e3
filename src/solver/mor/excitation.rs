//! The currents that a model must answer, and the residual that each may leave.
//!
//! A real board has a port at each via, but the circuit on those has few terminals, so most mixes of
//! port currents never flow. A model grown only for those that do is several times smaller.

use num_complex::Complex64;

use super::system::Unknowns;
use crate::solver::dense::{Matrix, Scalar};

/// The residual allowed for each ampere, where the error goes as its square.
const TOLERANCE: f64 = 0.03;
/// The same for a transient, which is judged against its swing and not at each frequency.
const FIRST_ORDER_TOLERANCE: f64 = 0.1;
/// Between these couplings of one drive to another, the error allowed shrinks with the coupling.
const WEAK_COUPLINGS: [f64; 2] = [1e-4, 1e-2];

/// A circuit on the ports of a network, with a few drives.
pub trait Termination: Sync {
    fn drives(&self) -> usize;

    /// With the network given by its Schur complement on the border. `None` if the whole is singular.
    fn respond(&self, s: Complex64, schur_complement: &Matrix<Complex64>) -> Option<Response>;
}

/// What the drives of a [`Termination`] do, with a column for each.
pub struct Response {
    /// The unknowns of the network's border.
    pub border: Matrix<Complex64>,
    /// How strong the signals are at this frequency, up to one.
    pub strength: f64,
}

#[derive(Clone, Copy)]
pub enum Excitation<'a> {
    /// One ampere into each port in turn. The model then holds for any circuit.
    EveryPort,
    Terminated(&'a dyn Termination),
}

/// An excitation at one frequency.
pub(super) struct Drives {
    /// The unknowns of the border, in columns whose port currents have the length of the signals' strength.
    pub border: Matrix<Complex64>,
    /// The residual that each column may leave.
    pub tolerances: Vec<f64>,
}

impl Excitation<'_> {
    pub(super) fn count(self, unknowns: Unknowns) -> usize {
        match self {
            Self::EveryPort => unknowns.ports,
            Self::Terminated(termination) => termination.drives(),
        }
    }

    pub(super) fn at(
        self,
        s: Complex64,
        unknowns: Unknowns,
        schur_complement: &Matrix<Complex64>,
    ) -> Option<Drives> {
        let Self::Terminated(termination) = self else {
            let border = unknowns.port_drives(schur_complement)?;
            return Some(Drives { tolerances: tolerances(&schur_complement.times(&border)), border });
        };
        let Response { border, strength } = termination.respond(s, schur_complement)?;
        let powers = border.block(0..unknowns.ports, 0..border.columns()).column_powers();
        // A drive that does not reach the ports leaves no residual.
        let scale = |drive: usize| if powers[drive] > 0.0 { strength / powers[drive].sqrt() } else { 0.0 };
        Some(Drives {
            tolerances: vec![FIRST_ORDER_TOLERANCE; powers.len()],
            border: Matrix::from_fn(border.rows(), powers.len(), |row, drive| {
                border[(row, drive)] * scale(drive)
            }),
        })
    }
}

/// For each drive, from the transfer matrix in the first rows of `transfer`.
fn tolerances(transfer: &Matrix<Complex64>) -> Vec<f64> {
    let drives = 0..transfer.columns();
    let own: Vec<_> = drives.clone().map(|drive| transfer[(drive, drive)].norm()).collect();
    let coupling = |a: usize, b: usize| (transfer[(a, b)].power() / (own[a] * own[b])).sqrt();
    let [floor, weak] = WEAK_COUPLINGS;
    let weakest = |a| drives.clone().map(|b| coupling(a, b)).fold(weak, f64::min).max(floor);
    drives.clone().map(|drive| TOLERANCE * (weakest(drive) / weak).sqrt()).collect()
}

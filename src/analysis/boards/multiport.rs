//! A board at any one complex frequency, with no approximation beyond its model.

use num_complex::Complex64;

use super::cavity::ModalSum;
use super::{Coordinates, Hybrid, unsolvable};
use crate::analysis::SimulationError;
use crate::board::Board;
use crate::solver::reduce::Network;

/// The work that all frequencies share.
pub struct Multiport<'a> {
    board: &'a Board,
    method: Method<'a>,
}

enum Method<'a> {
    Grid(Network),
    ModalSum(ModalSum<'a>),
}

impl<'a> Multiport<'a> {
    pub fn new(board: &'a Board) -> Result<Self, SimulationError> {
        let method = match ModalSum::new(board) {
            Some(sum) => Method::ModalSum(sum),
            None => {
                let coordinates = Coordinates::for_taps(board);
                Method::Grid(coordinates.network(coordinates.families(board.mesh.propagation))?)
            }
        };
        Ok(Self { board, method })
    }

    /// Every `s` but zero gives the same shape.
    pub fn at(&self, s: Complex64) -> Result<Hybrid, SimulationError> {
        let hybrid = match &self.method {
            Method::Grid(network) => network
                .factor_soundly(s)
                .map(|factors| Hybrid::from_complement(network.unknowns.ports, &factors.complement())),
            Method::ModalSum(sum) => sum.at(s),
        };
        hybrid.ok_or_else(|| unsolvable(self.board, s))
    }

    /// `None` for the modal sum.
    pub(super) fn network(&self) -> Option<&Network> {
        match &self.method {
            Method::Grid(network) => Some(network),
            Method::ModalSum(_) => None,
        }
    }
}

//! A board at any one complex frequency, with no approximation beyond its model.

use std::sync::Arc;

use num_complex::Complex64;

use super::cavity::ModalSum;
use super::{DcSplitting, Hybrid, unsolvable};
use crate::analysis::{SimulationError, Store};
use crate::board::Board;
use crate::board::mesh::{Row, Shunt};
use crate::solver::mor::AffineSystem;

/// A board whose `lifted` shunts are taken out, each leaving a further tap in its place.
///
/// As a key in a [`Store`], it equals any board that differs only in the values of those shunts.
#[derive(Clone)]
pub struct LiftedBoard {
    pub board: Arc<Board>,
    /// Rising indices into the mesh's shunts.
    pub lifted: Vec<usize>,
}

impl LiftedBoard {
    /// Whether other values in the lifted shunts can make it `board`.
    pub fn stands_for(&self, board: &Arc<Board>) -> bool {
        let are_lifted =
            |shunts: Vec<usize>| shunts.iter().all(|shunt| self.lifted.binary_search(shunt).is_ok());
        Arc::ptr_eq(&self.board, board)
            || self.board.mesh.differing_shunts(&board.mesh).is_some_and(are_lifted)
    }

    /// The rows of the lifted shunts.
    pub(super) fn probes(&self) -> Vec<Row> {
        self.lifted.iter().map(|&shunt| self.board.mesh.shunts[shunt].row.clone()).collect()
    }

    pub(super) fn kept_shunts(&self) -> impl Iterator<Item = &Shunt> {
        let shunts = self.board.mesh.shunts.iter().enumerate();
        shunts.filter(|(shunt, _)| self.lifted.binary_search(shunt).is_err()).map(|(_, shunt)| shunt)
    }

    /// Its equations, ordered for factoring.
    pub fn network(&self, store: &Store) -> Result<Arc<AffineSystem>, SimulationError> {
        let build = || {
            let network = network(&self.board, &self.probes(), self.kept_shunts())?;
            let bytes = network.bytes() + self.board.plan.bytes;
            Ok((network, bytes))
        };
        store.get_or_build(self.clone(), build)
    }
}

impl PartialEq for LiftedBoard {
    fn eq(&self, other: &Self) -> bool {
        self.lifted == other.lifted && self.stands_for(&other.board)
    }
}

fn network<'s>(
    board: &Board,
    probes: &[Row],
    shunts: impl IntoIterator<Item = &'s Shunt>,
) -> Result<AffineSystem, SimulationError> {
    let splitting = DcSplitting::with_probes(board, probes);
    splitting.network(splitting.affine_terms_with(board.mesh.propagation, shunts))
}

/// The work that all frequencies share.
pub struct Multiport<'a> {
    board: &'a Board,
    method: Method<'a>,
}

enum Method<'a> {
    Grid(Arc<AffineSystem>),
    ModalSum(ModalSum<'a>),
}

impl<'a> Multiport<'a> {
    pub fn new(board: &'a Board) -> Result<Self, SimulationError> {
        match Self::modal_sum(board) {
            Some(multiport) => Ok(multiport),
            None => Ok(Self::on_grid(board, Arc::new(network(board, &[], &board.mesh.shunts)?))),
        }
    }

    /// `None` unless the board asks for that model.
    pub(super) fn modal_sum(board: &'a Board) -> Option<Self> {
        ModalSum::new(board).map(|sum| Self { board, method: Method::ModalSum(sum) })
    }

    pub(super) fn on_grid(board: &'a Board, network: Arc<AffineSystem>) -> Self {
        Self { board, method: Method::Grid(network) }
    }

    /// Every `s` but zero gives the same shape.
    pub fn at(&self, s: Complex64) -> Result<Hybrid, SimulationError> {
        let hybrid = match &self.method {
            Method::Grid(network) => network.factor_checked(s).map(|factors| {
                Hybrid::from_schur_complement(network.unknowns.ports, &factors.schur_complement())
            }),
            Method::ModalSum(sum) => sum.at(s),
        };
        hybrid.ok_or_else(|| unsolvable(self.board, s))
    }

    /// Whether threads should share one factorisation, where one for each might not fit in memory.
    pub(super) fn is_large(&self) -> bool {
        self.network().is_some_and(AffineSystem::is_large)
    }

    /// `None` for the modal sum.
    pub(super) fn network(&self) -> Option<&AffineSystem> {
        match &self.method {
            Method::Grid(network) => Some(network),
            Method::ModalSum(_) => None,
        }
    }
}

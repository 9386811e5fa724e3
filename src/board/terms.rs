//! Rows of a mesh while they are put together, before the count of unknowns is known.

use smallvec::SmallVec;

use super::material::Sheet;
use super::mesh::{Row, SeriesBranches};
use crate::solver::sparse::CsrBuilder;

/// Weights are shares of one, so less than this is left over from a cancellation.
const CANCELLED: f64 = 1e-13;

/// A weighted sum of unknowns, in rising order.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Terms(SmallVec<[(u32, f64); 4]>);

impl Terms {
    pub fn of(unknown: usize) -> Self {
        Self(SmallVec::from_slice(&[(unknown as u32, 1.0)]))
    }

    pub fn add(&mut self, unknown: usize, weight: f64) {
        match self.0.binary_search_by_key(&(unknown as u32), |term| term.0) {
            Ok(place) if (self.0[place].1 + weight).abs() < CANCELLED => drop(self.0.remove(place)),
            Ok(place) => self.0[place].1 += weight,
            Err(_) if weight.abs() < CANCELLED => {}
            Err(place) => self.0.insert(place, (unknown as u32, weight)),
        }
    }

    pub fn plus(mut self, other: &Self, times: f64) -> Self {
        other.iter().for_each(|(unknown, weight)| self.add(unknown, times * weight));
        self
    }

    pub fn iter(&self) -> impl Iterator<Item = (usize, f64)> + '_ {
        self.0.iter().map(|&(unknown, weight)| (unknown as usize, weight))
    }

    pub fn row(&self, unknowns: usize) -> Row {
        let (indices, weights) = self.0.iter().copied().unzip();
        Row::new(unknowns, indices, weights)
    }
}

/// A growing group of links.
pub struct LinkList {
    pub sheet: Sheet,
    squares: Vec<f64>,
    rows: CsrBuilder,
}

impl LinkList {
    /// With room for this many links of one cavity.
    pub fn new(sheet: Sheet, links: usize) -> Self {
        Self { sheet, squares: Vec::with_capacity(links), rows: CsrBuilder::with_capacity(links) }
    }

    /// Starts a link, whose rows must follow.
    pub fn start(&mut self, squares: f64) {
        self.squares.push(squares);
    }

    pub fn add_row(&mut self, terms: impl IntoIterator<Item = (usize, f64)>) {
        self.rows.push_sorted(terms);
    }

    pub fn finish(self, unknowns: usize) -> SeriesBranches {
        SeriesBranches { sheet: self.sheet, squares: self.squares, rows: self.rows.finish(unknowns) }
    }
}

//! A board as the solvers see it: a reciprocal, passive network of sparse rows.
//!
//! An unknown is the voltage across one cavity at one node. Every branch is a row `t` that reads
//! the voltage `t·v` and draws the current `t i`, so the nodal admittance is
//!
//! ```text
//! Y(s) = Σ links  squares Bᵀ Z(s)⁻¹ B  +  diag(area s C(s))  +  Σ shunts  tᵀ y(s) t
//! ```

use num_complex::Complex64;
use sprs::CsVecI;

use super::error::Fault;
use super::material::{CavityDielectric, Sheet};
use crate::solver::sparse::Csr;

/// Weights on the unknowns of a mesh.
pub type Row = CsVecI<f64, u32>;

/// A gridded board with everything that touches it.
#[derive(Clone, Debug, PartialEq)]
pub struct Mesh {
    /// The count of all unknowns. Those of `cells` come first; the rest lie on the barrels of
    /// vias, and have no capacitance.
    pub unknowns: usize,
    pub cells: Vec<Cell>,
    pub fillings: Vec<CavityDielectric>,
    /// The edges of the grid. Their rows name cells only.
    pub edges: Vec<SeriesBranches>,
    /// The copper between a via's barrel and the nodes around it.
    pub via_branches: Vec<SeriesBranches>,
    pub shunts: Vec<Shunt>,
    /// Where the lumped circuit connects; indexed by [`TapId`].
    pub taps: Vec<Row>,
    pub propagation: Propagation,
    /// Present when `cells` and `edges` are one uniform rectangle, which has a faster update.
    pub lattice: Option<Lattice>,
}

impl Mesh {
    /// The highest angular frequency that a wave can have on its whole cells.
    pub fn cutoff(&self) -> f64 {
        let area = self.cells.iter().map(|cell| cell.area).fold(0.0, f64::max);
        self.fillings.iter().map(|filling| filling.speed() * (8.0 / area).sqrt()).fold(0.0, f64::max)
    }

    /// The edges, and then the via branches.
    pub fn links(&self) -> impl Iterator<Item = &SeriesBranches> {
        self.edges.iter().chain(&self.via_branches)
    }

    /// The shunts whose values differ from those in `other`; `None` if anything else differs.
    pub fn differing_shunts(&self, other: &Self) -> Option<Vec<usize>> {
        let Self { unknowns, cells, fillings, edges, via_branches, shunts, taps, propagation, lattice } =
            self;
        let is_alike = (unknowns, propagation, lattice)
            == (&other.unknowns, &other.propagation, &other.lattice)
            && (fillings, taps, cells) == (&other.fillings, &other.taps, &other.cells)
            && (via_branches, edges) == (&other.via_branches, &other.edges)
            && shunts.iter().map(|shunt| &shunt.row).eq(other.shunts.iter().map(|shunt| &shunt.row));
        let differs = |&index: &usize| shunts[index].branch != other.shunts[index].branch;
        is_alike.then(|| (0..shunts.len()).filter(differs).collect())
    }
}

/// The capacitance at one unknown.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Cell {
    /// In m², above zero.
    pub area: f64,
    /// Index into [`Mesh::fillings`].
    pub filling: u32,
}

/// Series branches that share one stack of planes.
#[derive(Clone, Debug, PartialEq)]
pub struct SeriesBranches {
    pub sheet: Sheet,
    /// Width over length of each link, above zero: its impedance is the sheet's divided by this.
    pub squares: Vec<f64>,
    /// For each link in turn, one row for each of the sheet's cavities: the voltage along it.
    pub rows: Csr,
}

/// A series R-L-C across the planes. It has a resistance or a capacitor, so it is never a short.
#[derive(Clone, Debug, PartialEq)]
pub struct Shunt {
    pub row: Row,
    pub branch: SeriesRlc,
}

/// A resistor, an inductor and perhaps a capacitor, in series.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SeriesRlc {
    pub ohms: f64,
    pub henries: f64,
    pub farads: Option<f64>,
}

impl SeriesRlc {
    pub(super) fn check(&self) -> Result<(), Fault> {
        Fault::if_negative("the resistance", self.ohms)?;
        Fault::if_negative("the inductance", self.henries)?;
        match self.farads {
            Some(farads) => Fault::unless_positive("the capacitance", farads),
            None if self.ohms > 0.0 => Ok(()),
            None => Err(Fault::Short),
        }
    }

    pub fn impedance(&self, s: Complex64) -> Complex64 {
        self.ohms + s * self.henries + self.farads.map_or(Complex64::ZERO, |farads| (s * farads).inv())
    }

    pub fn admittance(&self, s: Complex64) -> Complex64 {
        let series = self.ohms + s * self.henries;
        match self.farads {
            Some(farads) => s * farads / (1.0 + s * farads * series),
            None => series.inv(),
        }
    }
}

/// Index into [`Mesh::taps`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct TapId(pub usize);

/// How a wave crosses an edge of the grid.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Propagation {
    /// Lumped inductance on edges and capacitance at nodes.
    Ladder,
    /// Every edge is a lossless line of this delay, which holds the cells' capacitance: an edge
    /// of inductance `L` has the impedance `L / delay`. Via branches stay lumped.
    Lines { delay: f64 },
}

/// One cavity on a uniform rectangle, with one filling and one group of edges.
///
/// Unknown `j * columns + i` is the node at `(i pitch[0], j pitch[1])`. A node's width along an axis
/// is the pitch, or at the rim half of it plus `fringe`. Its area is the product of its widths, and
/// an edge's squares are its nodes' width across it over the pitch along it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Lattice {
    pub columns: usize,
    pub rows: usize,
    pub pitch: [f64; 2],
    pub fringe: f64,
}

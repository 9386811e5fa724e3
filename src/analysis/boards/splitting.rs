//! Null-space splitting of a board's voltages, `v = P φ + δ`, against low-frequency breakdown.
//!
//! The columns of `P` are the *DC modes*: voltages that drive no current in any link. Each is one at a *free* node,
//! where `δ` is zero, so the count of unknowns stays the same. Links then act on `δ` alone, exactly,
//! and the tiny current that charges a plane near DC is never a difference of large ones.
//!
//! With the taps' currents `i` as further unknowns, the network's matrix is
//!
//! ```text
//! |  Y(s)  −Tᵀ | | v |
//! | −T      0  | | i |
//! ```
//!
//! and its complement on `i` and the `φ` that taps see is minus the board's [`super::Hybrid`].

use num_complex::Complex64;
use sprs::CsVecViewI;

use crate::analysis::SimulationError;
use crate::board::Board;
use crate::board::material::{CavityDielectric, Sheet};
use crate::board::mesh::{Mesh, Propagation, Row, SeriesBranches, SeriesRlc, Shunt};
use crate::solver::dense::Matrix;
use crate::solver::mor::{AffineSystem, AffineTerm, Unknowns};
use crate::solver::null_space::NullSpace;
use crate::solver::sparse::{Csr, CsrBuilder};

/// The weights of one row.
type Terms = Vec<(u32, f64)>;

/// Weights are fractions of a cell, so a sum of them below this is cancellation.
const CANCELLED: f64 = 1e-9;

pub struct DcSplitting<'a> {
    board: &'a Board,
    pub unknowns: Unknowns,
    /// The board's taps, and any probes after them.
    taps: Vec<&'a Row>,
    /// The place of each mesh unknown's `δ`; of its `φ`, if it is free.
    places: Vec<u32>,
    /// The rows of `P`, over the free unknowns of the mesh.
    patterns: Csr,
}

impl<'a> DcSplitting<'a> {
    /// With those `φ` on the border that a tap sees.
    pub fn for_taps(board: &'a Board) -> Self {
        Self::with_probes(board, &[])
    }

    /// The same, with further rows that count as taps.
    pub fn with_probes(board: &'a Board, probes: &'a [Row]) -> Self {
        let mut splitting = Self::new(board, probes);
        let mut is_seen = vec![false; splitting.unknowns.statics];
        let seen = splitting.taps.iter().flat_map(|tap| splitting.pattern(tap.view()));
        seen.for_each(|(index, _)| is_seen[index] = true);
        let old = splitting.unknowns;
        let statics = is_seen.iter().filter(|&&seen| seen).count();
        let unknowns = Unknowns { hidden: old.statics - statics, statics, ..old };
        let mut next = [unknowns.plain, unknowns.inner() + unknowns.ports];
        let free = splitting.places.iter_mut().filter(|place| **place as usize >= old.plain);
        for (place, seen) in free.zip(is_seen) {
            *place = next[usize::from(seen)] as u32;
            next[usize::from(seen)] += 1;
        }
        Self { unknowns, ..splitting }
    }

    /// With every `φ` on the border.
    pub fn for_statics(board: &'a Board) -> Self {
        Self::new(board, &[])
    }

    fn new(board: &'a Board, probes: &'a [Row]) -> Self {
        let mesh = &board.mesh;
        let taps: Vec<_> = mesh.taps.iter().chain(probes).collect();
        let mut space = NullSpace::new(mesh.unknowns);
        for row in mesh.links().flat_map(|links| links.rows.outer_iterator()) {
            space.constrain(row.iter().map(|(unknown, &weight)| (unknown, weight)));
        }
        let free = space.free();
        let unknowns =
            Unknowns { plain: mesh.unknowns - free.len(), hidden: 0, ports: taps.len(), statics: free.len() };
        let (mut patterns, mut places, mut terms) = (CsrBuilder::default(), Vec::new(), Terms::new());
        for unknown in 0..mesh.unknowns {
            terms.clear();
            terms.extend(space.resolve([(unknown, 1.0)]).iter().map(|&(free, weight)| (free as u32, weight)));
            patterns.push(&mut terms);
            places.push(match free.binary_search(&unknown) {
                Ok(index) => unknowns.plain + unknowns.ports + index,
                Err(free_before) => unknown - free_before,
            } as u32);
        }
        Self { board, unknowns, taps, places, patterns: patterns.finish(mesh.unknowns) }
    }

    /// A row of the mesh in terms of the `φ` on the border, which are counted from zero.
    pub fn pattern(&self, row: CsVecViewI<f64, u32>) -> Vec<(usize, f64)> {
        let first = self.unknowns.inner() + self.unknowns.ports;
        let on_border = |(place, weight): (u32, f64)| Some(((place as usize).checked_sub(first)?, weight));
        self.terms(row).into_iter().filter_map(on_border).collect()
    }

    /// A row of the mesh in these unknowns.
    pub fn terms(&self, row: CsVecViewI<f64, u32>) -> Terms {
        let mut terms = Terms::new();
        self.fill(row.iter().map(|(unknown, &weight)| (unknown, weight)), &mut terms);
        terms
    }

    /// Rows of the mesh in these unknowns.
    pub fn rows<'r>(&self, rows: impl IntoIterator<Item = CsVecViewI<'r, f64, u32>>) -> Csr {
        let mut list = CsrBuilder::default();
        rows.into_iter().for_each(|row| list.push(&mut self.terms(row)));
        list.finish(self.unknowns.all())
    }

    /// Some of the mesh's unknowns, each as a row.
    pub fn unit_rows(&self, unknowns: impl IntoIterator<Item = usize>) -> Csr {
        let (mut list, mut terms) = (CsrBuilder::default(), Terms::new());
        for unknown in unknowns {
            self.fill([(unknown, 1.0)], &mut terms);
            list.push(&mut terms);
        }
        list.finish(self.unknowns.all())
    }

    /// Each group of links, edges first, with the admittance that `coefficient` gives its sheet.
    pub fn links(
        &self,
        coefficient: fn(&Sheet, Complex64) -> Vec<Complex64>,
        propagation: Propagation,
    ) -> Vec<AffineTerm> {
        let mesh = &self.board.mesh;
        let edges = mesh.edges.iter().map(|links| (links, propagation));
        let affine_term = |(links, propagation): (&SeriesBranches, Propagation)| {
            let sheet = links.sheet.clone();
            AffineTerm::new(sheet.cavities(), links.squares.clone(), self.link_rows(links), move |s| {
                let factor = along_line(propagation, s);
                coefficient(&sheet, s).into_iter().map(|siemens| siemens * factor).collect()
            })
        };
        edges
            .chain(mesh.via_branches.iter().map(|links| (links, Propagation::Ladder)))
            .map(affine_term)
            .collect()
    }

    /// The cells of each filling.
    pub fn cells(&self, propagation: Propagation) -> Vec<AffineTerm> {
        let mesh = &self.board.mesh;
        let affine_term = |(index, filling): (usize, &CavityDielectric)| {
            let cells = || (0..mesh.cells.len()).filter(|&cell| mesh.cells[cell].filling as usize == index);
            let (areas, filling) = (cells().map(|cell| mesh.cells[cell].area).collect(), filling.clone());
            AffineTerm::new(1, areas, self.unit_rows(cells()), move |s| {
                vec![s * filling.capacitance(s) * at_line_ends(propagation, s)]
            })
        };
        mesh.fillings.iter().enumerate().map(affine_term).collect()
    }

    /// One affine term for each different branch.
    pub fn shunts<'s>(&self, shunts: impl IntoIterator<Item = &'s Shunt>) -> Vec<AffineTerm> {
        let key = |branch: SeriesRlc| {
            [branch.ohms, branch.henries, branch.farads.unwrap_or(-1.0)].map(f64::to_bits)
        };
        let mut shunts: Vec<_> = shunts.into_iter().collect();
        shunts.sort_by_key(|shunt| key(shunt.branch));
        let affine_term = |alike: &[&Shunt]| {
            let (rows, branch) = (self.rows(alike.iter().map(|shunt| shunt.row.view())), alike[0].branch);
            AffineTerm::new(1, vec![1.0; alike.len()], rows, move |s| vec![branch.admittance(s)])
        };
        shunts.chunk_by(|a, b| a.branch == b.branch).map(affine_term).collect()
    }

    /// What joins each tap's row to its current: a branch for each term, so that the terms of one
    /// row need no entries between them.
    pub fn taps(&self) -> AffineTerm {
        let mut rows = CsrBuilder::default();
        for (tap, current) in self.taps.iter().zip(self.unknowns.inner() as u32..) {
            for term in self.terms(tap.view()) {
                rows.push(&mut [term]);
                rows.push(&mut [(current, 1.0)]);
            }
        }
        let rows = rows.finish(self.unknowns.all());
        AffineTerm::new(2, vec![1.0; rows.rows() / 2], rows, |_| {
            [0.0, -1.0, -1.0, 0.0].map(Complex64::from).to_vec()
        })
    }

    /// All of the board: its links, then its cells, shunts and taps.
    pub fn affine_terms(&self, propagation: Propagation) -> Vec<AffineTerm> {
        self.affine_terms_with(propagation, &self.board.mesh.shunts)
    }

    /// The same with only some of the shunts.
    pub fn affine_terms_with<'s>(
        &self,
        propagation: Propagation,
        shunts: impl IntoIterator<Item = &'s Shunt>,
    ) -> Vec<AffineTerm> {
        let mut affine_terms = self.links(|sheet, s| inverse(sheet, sheet.impedance(s)), propagation);
        affine_terms.extend(self.cells(propagation));
        affine_terms.extend(self.shunts(shunts));
        affine_terms.push(self.taps());
        affine_terms
    }

    pub fn network(&self, affine_terms: Vec<AffineTerm>) -> Result<AffineSystem, SimulationError> {
        AffineSystem::new(self.unknowns, affine_terms).ok_or_else(|| {
            let Board { name, mesh: Mesh { unknowns, .. }, .. } = self.board;
            SimulationError::new(
                format!("`{name}` has {unknowns} unknowns, too many to factor"),
                "use a larger `cell`",
            )
        })
    }

    fn fill(&self, row: impl IntoIterator<Item = (usize, f64)>, terms: &mut Terms) {
        terms.clear();
        let mut add = |place: u32, weight: f64| match terms.iter_mut().find(|term| term.0 == place) {
            Some(term) => term.1 += weight,
            None => terms.push((place, weight)),
        };
        for (unknown, weight) in row {
            if self.is_plain(unknown) {
                add(self.places[unknown], weight);
            }
            let span = self.patterns.indptr().outer_inds_sz(unknown);
            for (&free, share) in
                self.patterns.indices()[span.clone()].iter().zip(&self.patterns.data()[span])
            {
                add(self.places[free as usize], weight * share);
            }
        }
        terms.retain(|term| (term.0 as usize) < self.unknowns.plain || term.1.abs() > CANCELLED);
    }

    fn is_plain(&self, unknown: usize) -> bool {
        (self.places[unknown] as usize) < self.unknowns.plain
    }

    fn link_rows(&self, links: &SeriesBranches) -> Csr {
        let (mut list, mut terms) = (CsrBuilder::default(), Terms::new());
        for row in links.rows.outer_iterator() {
            terms.clear();
            let plain = row.iter().filter(|term| self.is_plain(term.0));
            terms.extend(plain.map(|(unknown, &weight)| (self.places[unknown], weight)));
            list.push(&mut terms);
        }
        list.finish(self.unknowns.all())
    }
}

/// The inverse of a matrix with a row for each of a sheet's cavities; not a number if it has none.
pub fn inverse(sheet: &Sheet, ohms: Vec<Complex64>) -> Vec<Complex64> {
    match (sheet.cavities(), &ohms[..]) {
        (_, [only]) => vec![only.inv()],
        (size, _) => Matrix::new(size, size, ohms)
            .inverse()
            .map_or(vec![f64::NAN.into(); size * size], Matrix::into_values),
    }
}

/// A line is a π section whose series admittance is its inductance's times this.
fn along_line(propagation: Propagation, s: Complex64) -> Complex64 {
    match propagation {
        Propagation::Ladder => Complex64::ONE,
        Propagation::Lines { delay } => s * delay / (s * delay).sinh(),
    }
}

/// The section's shunt admittance is its capacitance's times this.
fn at_line_ends(propagation: Propagation, s: Complex64) -> Complex64 {
    match propagation {
        Propagation::Ladder => Complex64::ONE,
        Propagation::Lines { delay } => (s * delay / 2.0).tanh() / (s * delay / 2.0),
    }
}

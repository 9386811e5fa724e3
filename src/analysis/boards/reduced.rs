//! A small mesh for long transients: the sweep's Galerkin model, written out as branches again.
//!
//! The links of a group add `Σ squares (B V)ᵀ Z⁻¹ (B V)`. Any rows with the same Gram matrix do the
//! same, so its Cholesky factor stands in for them all.

use std::f64::consts::TAU;

use super::plates::{self, Plates};
use super::{Coordinates, frequencies, resonances, samples};
use crate::analysis::{Context, Path, SimulationError, Work};
use crate::board::Board;
use crate::board::material::Band;
use crate::board::mesh::{Links, Mesh, Propagation, Row, Shunt};
use crate::solver::dense::{Matrix, add_scaled, square_root};
use crate::solver::reduce::{Excitation, Model};
use crate::solver::sparse::{RowList, Rows};

/// Every board's copper is a plain resistor at this frequency, so it stands for DC.
const NEARLY_DC: f64 = 1.0;

/// A mesh projected on a few patterns of voltage.
pub struct Reduced {
    /// Edges and spokes alike, with dense rows, and no more links in a group than its rank needs.
    pub links: Vec<Links>,
    pub plates: Vec<Plates>,
    pub shunts: Vec<Shunt>,
    pub taps: Vec<Row>,
    /// For each unknown, its pattern over the unknowns of the full mesh.
    pub patterns: Vec<Vec<f64>>,
    pub work: Work,
}

/// A small mesh that `currents` cannot tell from the board's within `band` and at DC.
/// `None` if that would take more than `most_unknowns`.
pub fn reduce(
    board: &Board,
    band: Band,
    most_unknowns: usize,
    context: &Context,
) -> Result<Option<Reduced>, SimulationError> {
    let (mesh, coordinates) = (&board.mesh, Coordinates::for_taps(board));
    let most_patterns =
        most_unknowns.saturating_sub(coordinates.unknowns.hidden + coordinates.unknowns.statics);
    let (lowest, highest) = ((band.lowest / TAU).min(NEARLY_DC), band.highest / TAU);
    if resonances(mesh, highest) + mesh.taps.len() as f64 > most_patterns as f64 {
        return Ok(None);
    }
    let hertz = samples(mesh, [lowest, highest]);
    let network = coordinates.network(coordinates.families(Propagation::Ladder))?;
    let advance =
        |model: &Model| context.advance("planes", model.basis.patterns() as f64 / most_patterns as f64);
    let found =
        network.model(frequencies(mesh, &hertz), Excitation::EveryPort, most_patterns, &|model, _| {
            advance(model)
        })?;
    let Some((model, account)) = found.filter(|found| found.0.basis.patterns() <= most_patterns) else {
        return Ok(None);
    };
    let mut reduced = Projection::new(&coordinates, &model).mesh(mesh);
    reduced.work = Work {
        paths: vec![Path::ReducedModel],
        unknowns: mesh.unknowns,
        factorisations: account.factorisations,
        reduced_order: Some(reduced.patterns.len()),
        residual: Some(account.residual),
        ..Work::default()
    };
    Ok(Some(reduced))
}

struct Projection<'a> {
    coordinates: &'a Coordinates<'a>,
    model: &'a Model<'a>,
    /// A column for each unknown of the small mesh, with its weights on the basis.
    mixes: Matrix<f64>,
}

impl<'a> Projection<'a> {
    /// On the columns of the basis that are voltages: all but the taps' currents.
    fn new(coordinates: &'a Coordinates, model: &'a Model) -> Self {
        let (unknowns, size) = (coordinates.unknowns, model.basis.size());
        let mixes = Matrix::from_fn(size, size - unknowns.ports, |row, column| {
            f64::from(row == if column < unknowns.hidden { column } else { column + unknowns.ports })
        });
        Self { coordinates, model, mixes }
    }

    fn mesh(mut self, mesh: &Mesh) -> Reduced {
        let (unknowns, kinds) = (self.mixes.columns(), self.coordinates.unknowns);
        let groups: Vec<_> = mesh.links().collect();
        let areas = mesh.fillings.iter().zip((groups.len()..).map(|family| self.gram(family)));
        let (plates, mixes) = plates::separate(areas, kinds.hidden + kinds.statics, unknowns);
        self.mixes = self.mixes.times(&mixes);
        let row = |row: &Row| {
            let values = self.project(&self.coordinates.rows([row.view()])).into_values();
            let (places, weights) = (0..).zip(values).filter(|term| term.1 != 0.0).unzip();
            Row::new(unknowns, places, weights)
        };
        let patterns = self.project(&self.coordinates.unit_rows(0..mesh.unknowns));
        Reduced {
            links: groups.iter().enumerate().map(|(family, links)| self.links(family, links)).collect(),
            plates,
            shunts: mesh
                .shunts
                .iter()
                .map(|shunt| Shunt { row: row(&shunt.row), branch: shunt.branch })
                .collect(),
            taps: mesh.taps.iter().map(row).collect(),
            patterns: (0..unknowns).map(|unknown| patterns.column(unknown)).collect(),
            work: Work::default(),
        }
    }

    fn project(&self, rows: &Rows) -> Matrix<f64> {
        let mut projected = Matrix::zeros(rows.rows(), self.model.basis.size());
        for (&weight, (row, unknown)) in rows {
            add_scaled(projected.row_mut(row as usize), weight, self.model.basis.row(unknown as usize));
        }
        projected.times(&self.mixes)
    }

    fn gram(&self, family: usize) -> Matrix<f64> {
        let (whole, size, unknowns) = (self.model.gram(family), self.mixes.rows(), self.mixes.columns());
        let mixes = Matrix::from_fn(whole.rows(), whole.rows() / size * unknowns, |row, column| {
            if row / size == column / unknowns { self.mixes[(row % size, column % unknowns)] } else { 0.0 }
        });
        mixes.transposed_times(&whole.times(&mixes))
    }

    fn links(&self, family: usize, links: &Links) -> Links {
        let (factor, mut rows) = (square_root(self.gram(family)), RowList::default());
        for row in factor.iter().flat_map(|link| link.chunks(self.mixes.columns())) {
            rows.push_rising(row.iter().copied().enumerate().filter(|term| term.1 != 0.0));
        }
        Links {
            sheet: links.sheet.clone(),
            squares: vec![1.0; factor.len()],
            rows: rows.finish(self.mixes.columns()),
        }
    }
}

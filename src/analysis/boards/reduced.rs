//! A small mesh for long transients: the sweep's Galerkin model, written out as branches again.
//!
//! The links of a group add `Σ squares (B V)ᵀ Z⁻¹ (B V)`. Any rows with the same Gram matrix do the
//! same, so its Cholesky factor stands in for them all.

use std::f64::consts::TAU;

use super::{Coordinates, frequencies, resonances, samples};
use crate::analysis::{Context, Path, SimulationError, Work};
use crate::board::Board;
use crate::board::material::Band;
use crate::board::mesh::{Links, Mesh, Propagation, Row, Shunt};
use crate::solver::dense::{Matrix, square_root};
use crate::solver::reduce::Model;
use crate::solver::sparse::{RowList, Rows};

/// Every board's copper is a plain resistor at this frequency, so it stands for DC.
const NEARLY_DC: f64 = 1.0;

/// A mesh projected on a few patterns of voltage.
pub struct Reduced {
    pub unknowns: usize,
    /// Edges and spokes alike, with dense rows, and no more links in a group than its rank needs.
    pub links: Vec<Links>,
    /// For each of the mesh's fillings, the projected areas: `unknowns x unknowns`.
    pub areas: Vec<Vec<f64>>,
    pub shunts: Vec<Shunt>,
    pub taps: Vec<Row>,
    /// For each unknown, its pattern over the unknowns of the full mesh.
    pub patterns: Vec<Vec<f64>>,
    pub work: Work,
}

/// A small mesh that its taps cannot tell from the board's within `band` and at DC.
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
        |model: &Model, _| context.advance("planes", model.basis.patterns() as f64 / most_patterns as f64);
    let found = network.model(frequencies(mesh, &hertz), most_patterns, &advance)?;
    let Some((model, account)) = found.filter(|found| found.0.basis.patterns() <= most_patterns) else {
        return Ok(None);
    };
    let mut reduced = Projection::new(&coordinates, &model).mesh(mesh);
    reduced.work = Work {
        paths: vec![Path::ReducedModel],
        unknowns: mesh.unknowns,
        factorisations: account.factorisations,
        reduced_order: Some(reduced.unknowns),
        residual: Some(account.residual),
        ..Work::default()
    };
    Ok(Some(reduced))
}

struct Projection<'a> {
    coordinates: &'a Coordinates<'a>,
    model: &'a Model<'a>,
    /// The columns of the basis that are voltages: all but the taps' currents.
    columns: Vec<usize>,
}

impl<'a> Projection<'a> {
    fn new(coordinates: &'a Coordinates, model: &'a Model) -> Self {
        let unknowns = coordinates.unknowns;
        let columns =
            (0..unknowns.hidden).chain(unknowns.hidden + unknowns.ports..model.basis.size()).collect();
        Self { coordinates, model, columns }
    }

    fn mesh(&self, mesh: &Mesh) -> Reduced {
        let unknowns = self.columns.len();
        let groups: Vec<_> = mesh.edges.iter().chain(&mesh.spokes).collect();
        let row = |row: &Row| {
            let values = self.project(&self.coordinates.rows([row.view()])).into_values();
            let (places, weights) = (0..).zip(values).filter(|term| term.1 != 0.0).unzip();
            Row::new(unknowns, places, weights)
        };
        let patterns = self.project(&self.coordinates.unit_rows(0..mesh.unknowns));
        Reduced {
            unknowns,
            links: groups.iter().enumerate().map(|(family, links)| self.links(family, links)).collect(),
            areas: (0..mesh.fillings.len())
                .map(|filling| self.gram(groups.len() + filling).into_values())
                .collect(),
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
        let mut projected = Matrix::zeros(rows.rows(), self.columns.len());
        for (weight, (row, unknown)) in rows {
            let values = self.model.basis.row(unknown as usize);
            let sums = projected.row_mut(row as usize).iter_mut();
            sums.zip(&self.columns).for_each(|(sum, &column)| *sum += weight * values[column]);
        }
        projected
    }

    fn gram(&self, family: usize) -> Matrix<f64> {
        let (whole, size) = (self.model.gram(family), self.model.basis.size());
        let blocks = (0..whole.rows()).step_by(size);
        let kept: Vec<_> =
            blocks.flat_map(|first| self.columns.iter().map(move |column| first + column)).collect();
        Matrix::from_fn(kept.len(), kept.len(), |a, b| whole[(kept[a], kept[b])])
    }

    fn links(&self, family: usize, links: &Links) -> Links {
        let (factor, mut rows) = (square_root(self.gram(family)), RowList::default());
        for row in factor.iter().flat_map(|link| link.chunks(self.columns.len())) {
            rows.push_rising(row.iter().copied().enumerate().filter(|term| term.1 != 0.0));
        }
        Links {
            sheet: links.sheet.clone(),
            squares: vec![1.0; factor.len()],
            rows: rows.finish(self.columns.len()),
        }
    }
}

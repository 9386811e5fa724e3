//! A board projected on a few basis vectors, as plain matrices that outlive the search for them.
//!
//! Branches of one material add `Σ weight (B V)ᵀ Y(s) (B V)` to the nodal matrix, where `B` holds their
//! rows and `V` the basis vectors. That depends on `B V` only through its Gram matrix, which is all that is kept.

use std::f64::consts::TAU;

use num_complex::Complex64;
use rayon::prelude::*;

use super::{DcSplitting, LiftedBoard, frequencies, samples};
use crate::analysis::ac::DrivenCircuit;
use crate::analysis::{Context, SimulationError, SolverStats};
use crate::board::material::{Band, CavityDielectric, Sheet};
use crate::board::mesh::{Mesh, Propagation};
use crate::solver::dense::{Matrix, add_scaled};
use crate::solver::mor::{AffineSystem, Excitation, ReducedModel};
use crate::solver::sparse::Csr;

/// A larger basis would take longer to find and reduce again than any run could repay.
pub const MAX_BASIS_VECTORS: usize = 1200;
/// Fillings that have relaxed by the same share at this frequency, to this precision, relax alike.
const TELLING_HERTZ: f64 = 1e9;
const ALIKE: f64 = 1e-9;

/// Whether a projection keeps what a map needs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Cells {
    Kept,
    Dropped,
}

/// Its unknowns are the weights of the basis vectors, the DC modes that no tap sees, and last those that one does.
pub struct ProjectedBoard {
    /// The count of those last.
    pub statics: usize,
    /// Each Gram matrix has a block of the unknowns for each of the sheet's cavities.
    pub sheets: Vec<(Sheet, Matrix<f64>)>,
    pub fillings: Vec<(CavityDielectric, Matrix<f64>)>,
    /// A row for each of the mesh's shunts, and for each of its taps.
    pub shunts: Matrix<f64>,
    pub taps: Matrix<f64>,
    /// A row for each cell of the mesh, or none.
    pub cells: Matrix<f64>,
    pub work: SolverStats,
}

impl ProjectedBoard {
    /// Right within `band` and exact at DC, for any values of the lifted shunts, and checked at the angular
    /// frequency `knee`. Given the count of DC modes, `terminate` gives the circuit on the taps, if
    /// the model need only answer that. `None` if it would be too large.
    pub fn new<'a>(
        board: &LiftedBoard,
        band: Band,
        knee: f64,
        cells: Cells,
        terminate: impl FnOnce(usize) -> Result<Option<DrivenCircuit<'a>>, SimulationError>,
        context: &Context,
    ) -> Result<Option<Self>, SimulationError> {
        let (mesh, probes) = (&board.board.mesh, board.probes());
        let splitting = DcSplitting::with_probes(&board.board, &probes);
        let hertz = samples(mesh, [band.lowest / TAU, band.highest / TAU]);
        let network =
            splitting.network(splitting.affine_terms_with(Propagation::Ladder, board.kept_shunts()))?;
        let circuit = terminate(network.unknowns.statics)?;
        let excitation =
            circuit.as_ref().map_or(Excitation::EveryPort, |circuit| Excitation::Terminated(circuit));
        let done = std::sync::atomic::AtomicUsize::new(0);
        let advance = |_: &ReducedModel, passed: Vec<_>| {
            let done = done.fetch_add(passed.len(), std::sync::atomic::Ordering::Relaxed) + passed.len();
            context.advance("planes", done as f64 / hertz.len() as f64)
        };
        let Some((model, stats)) =
            network.model(frequencies(mesh, &hertz), excitation, MAX_BASIS_VECTORS, &advance)?
        else {
            return Ok(None);
        };
        let mut projected = Projector::new(&splitting, &model).board(mesh, cells);
        // Just beside the knee, which may itself be a sample.
        let checked = Complex64::new(0.0, 0.99 * knee.min(band.highest));
        projected.work = SolverStats {
            unknowns: mesh.unknowns,
            factorisations: stats.factorisations + 2,
            residual: Some(stats.residual),
            driven_residual: circuit.is_some().then_some(stats.residual),
            checked_error: checked_error(&network, &model, circuit.as_ref(), checked),
            ..SolverStats::default()
        };
        Ok(Some(projected))
    }

    pub fn size(&self) -> usize {
        self.taps.columns()
    }

    pub fn bytes(&self) -> usize {
        let grams =
            self.sheets.iter().map(|sheet| &sheet.1).chain(self.fillings.iter().map(|filling| &filling.1));
        grams.chain([&self.shunts, &self.taps, &self.cells]).map(|matrix| size_of_val(matrix.values())).sum()
    }
}

/// The model's worst error in a transfer at `s`, against a solve of the whole mesh that it was not built
/// from. Each is a share of the geometric mean of its two ends' own responses.
fn checked_error(
    network: &AffineSystem,
    model: &ReducedModel,
    circuit: Option<&DrivenCircuit>,
    s: Complex64,
) -> Option<f64> {
    let transfer = |schur_complement: Matrix<Complex64>| match circuit {
        Some(circuit) => Some(circuit.transfer(&circuit.solve(s, &schur_complement)?)),
        None => Some(schur_complement.times(&network.unknowns.port_drives(&schur_complement)?)),
    };
    let exact = transfer(network.factor_checked(s)?.schur_complement())?;
    let reduced = transfer(model.schur_complement(&network.coefficients(s))?)?;
    let drives = 0..exact.columns();
    let errors = drives.clone().flat_map(|a| drives.clone().map(move |b| (a, b))).map(|(a, b)| {
        let own = (exact[(a, a)] * exact[(b, b)]).norm().sqrt();
        if own > 0.0 { (reduced[(a, b)] - exact[(a, b)]).norm() / own } else { 0.0 }
    });
    errors.max_by(f64::total_cmp)
}

struct Projector<'a> {
    splitting: &'a DcSplitting<'a>,
    model: &'a ReducedModel<'a>,
    /// The column of the basis for each unknown. Those of the taps' currents are left out.
    columns: Vec<usize>,
}

impl<'a> Projector<'a> {
    fn new(splitting: &'a DcSplitting, model: &'a ReducedModel) -> Self {
        let unknowns = splitting.unknowns;
        let kept = unknowns.hidden + unknowns.border();
        let columns =
            (kept..model.basis.size()).chain(0..unknowns.hidden).chain(kept - unknowns.statics..kept);
        Self { splitting, model, columns: columns.collect() }
    }

    fn board(&self, mesh: &Mesh, cells: Cells) -> ProjectedBoard {
        let terms = (0..mesh.links().count() + mesh.fillings.len()).into_par_iter().with_max_len(1);
        let mut grams = terms.map(|term| self.gram(term)).collect::<Vec<_>>().into_iter();
        let mut sheets: Vec<(Sheet, Matrix<f64>)> = Vec::new();
        for (links, gram) in mesh.links().zip(&mut grams) {
            match sheets.iter_mut().find(|known| known.0 == links.sheet) {
                Some(known) => known.1.add_scaled(1.0, &gram),
                None => sheets.push((links.sheet.clone(), gram)),
            }
        }
        let relaxed = |filling: &CavityDielectric| {
            filling.capacitance(Complex64::new(0.0, TAU * TELLING_HERTZ)) / filling.settled()
        };
        let mut fillings: Vec<(CavityDielectric, Matrix<f64>)> = Vec::new();
        for (filling, gram) in mesh.fillings.iter().zip(grams) {
            match fillings.iter_mut().find(|known| (relaxed(&known.0) - relaxed(filling)).norm() < ALIKE) {
                Some(known) => known.1.add_scaled(filling.settled() / known.0.settled(), &gram),
                None => fillings.push((filling.clone(), gram)),
            }
        }
        let cells = 0..if cells == Cells::Kept { mesh.cells.len() } else { 0 };
        ProjectedBoard {
            statics: self.splitting.unknowns.statics,
            sheets,
            fillings,
            shunts: self.project(&self.splitting.rows(mesh.shunts.iter().map(|shunt| shunt.row.view()))),
            taps: self.project(&self.splitting.rows(mesh.taps.iter().map(|tap| tap.view()))),
            cells: self.project(&self.splitting.unit_rows(cells)),
            work: SolverStats::default(),
        }
    }

    fn project(&self, rows: &Csr) -> Matrix<f64> {
        let (mut values, mut sum) = (Vec::new(), vec![0.0; self.model.basis.size()]);
        for row in rows.outer_iterator() {
            sum.fill(0.0);
            row.iter()
                .for_each(|(unknown, &weight)| add_scaled(&mut sum, weight, self.model.basis.row(unknown)));
            values.extend(self.columns.iter().map(|&column| sum[column]));
        }
        Matrix::new(rows.rows(), self.columns.len(), values)
    }

    fn gram(&self, affine_term: usize) -> Matrix<f64> {
        let (whole, stride, size) =
            (self.model.gram(affine_term), self.model.basis.size(), self.columns.len());
        let place = |index: usize| index / size * stride + self.columns[index % size];
        let rows = whole.rows() / stride * size;
        Matrix::from_fn(rows, rows, |row, column| whole[(place(row), place(column))])
    }
}

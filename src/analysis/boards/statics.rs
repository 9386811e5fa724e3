//! A board at DC, where only its copper and its leaks conduct.
//!
//! Perfect copper has no resistance to share out a current, and its inductance does so instead:
//! the same equations are solved with `L` for `R`.

use num_complex::Complex64;

use super::splitting::inverse;
use super::{DcSplitting, Hybrid, unsolvable};
use crate::analysis::SimulationError;
use crate::board::Board;
use crate::board::material::Sheet;
use crate::board::mesh::{Propagation, Shunt};
use crate::solver::dense::Matrix;
use crate::solver::mor::AffineSystem;
use crate::solver::multifrontal::Factors;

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

pub fn statics(board: &Board) -> Result<Statics, SimulationError> {
    let steady = Steady::new(board)?;
    let (taps, mesh) = (board.mesh.taps.len(), &board.mesh);
    let schur_complement = steady.factor()?.schur_complement();
    let pattern = |row: &crate::board::mesh::Row| steady.splitting.pattern(row.view());
    Ok(Statics {
        hybrid: Hybrid::from_schur_complement(
            taps,
            &steady.resistive(&schur_complement).map(Complex64::from),
        ),
        inductance: steady
            .is_perfect
            .then(|| schur_complement.block(0..taps, 0..taps).map(|value| -value).into_values()),
        capacitance: steady.capacitance().into_values(),
        tap_patterns: mesh.taps.iter().map(pattern).collect(),
        leak_patterns: leaks(board).map(|shunt| pattern(&shunt.row)).collect(),
    })
}

/// The network that a steady current flows in.
pub struct Steady<'a> {
    board: &'a Board,
    pub splitting: DcSplitting<'a>,
    pub network: AffineSystem,
    /// If so, the network's `δ` is a flux, and it has no leaks.
    pub is_perfect: bool,
}

impl<'a> Steady<'a> {
    pub fn new(board: &'a Board) -> Result<Self, SimulationError> {
        let splitting = DcSplitting::for_statics(board);
        let is_perfect = board.mesh.links().all(|links| links.sheet.is_lossless());
        let mut affine_terms = splitting.links(Self::conductance, Propagation::Ladder);
        affine_terms.extend(splitting.shunts(leaks(board).filter(|_| !is_perfect)));
        affine_terms.push(splitting.taps());
        Ok(Self { board, network: splitting.network(affine_terms)?, splitting, is_perfect })
    }

    /// Of one square. Perfect planes give `1 / L`, which beside real copper is as good as a short.
    pub fn conductance(sheet: &Sheet, _: Complex64) -> Vec<Complex64> {
        inverse(sheet, sheet.impedance(f64::from(sheet.is_lossless()).into()))
    }

    pub fn factor(&self) -> Result<Factors<'_, f64>, SimulationError> {
        let coefficients = self.network.coefficients(Complex64::ZERO);
        let coefficients = coefficients
            .iter()
            .map(|coefficient| coefficient.iter().map(|siemens| siemens.re).collect())
            .collect();
        self.network.factor(&coefficients).ok_or_else(|| unsolvable(self.board, Complex64::ZERO))
    }

    /// The complement in volts and amperes, from that of the network.
    pub fn resistive(&self, schur_complement: &Matrix<f64>) -> Matrix<f64> {
        let (taps, size) = (self.board.mesh.taps.len(), schur_complement.rows());
        if !self.is_perfect {
            return schur_complement.clone();
        }
        let mut matrix =
            Matrix::from_fn(size, size, |a, b| if a.max(b) < taps { 0.0 } else { schur_complement[(a, b)] });
        for shunt in leaks(self.board) {
            add_outer(
                &mut matrix,
                taps,
                &self.splitting.pattern(shunt.row.view()),
                shunt.branch.ohms.recip(),
            );
        }
        matrix
    }

    fn capacitance(&self) -> Matrix<f64> {
        let (mesh, unknowns) = (&self.board.mesh, self.splitting.unknowns);
        let mut matrix = Matrix::zeros(unknowns.statics, unknowns.statics);
        let per_area: Vec<_> = mesh.fillings.iter().map(|filling| filling.settled()).collect();
        let (first, mut pattern) = (unknowns.all() - unknowns.statics, Vec::new());
        for (row, cell) in self.splitting.unit_rows(0..mesh.cells.len()).outer_iterator().zip(&mesh.cells) {
            pattern.clear();
            pattern
                .extend(row.iter().filter_map(|(place, &weight)| Some((place.checked_sub(first)?, weight))));
            add_outer(&mut matrix, 0, &pattern, cell.area * per_area[cell.filling as usize]);
        }
        for shunt in &mesh.shunts {
            add_outer(
                &mut matrix,
                0,
                &self.splitting.pattern(shunt.row.view()),
                shunt.branch.farads.unwrap_or(0.0),
            );
        }
        matrix
    }
}

fn leaks(board: &Board) -> impl Iterator<Item = &Shunt> {
    board.mesh.shunts.iter().filter(|shunt| shunt.branch.farads.is_none())
}

/// Adds `factor · pattern patternᵀ` to the rows and columns from `first` on.
fn add_outer(matrix: &mut Matrix<f64>, first: usize, pattern: &[(usize, f64)], factor: f64) {
    for &(a, left) in pattern {
        pattern.iter().for_each(|&(b, right)| matrix[(first + a, first + b)] += factor * left * right);
    }
}

//! A board's matrix on its taps, and what can be done with it.

use num_complex::Complex64;

use crate::board::mesh::SeriesRlc;
use crate::solver::dense::Matrix;

/// As a share of the largest. A tap on the very node at which a `φ` is taken has a row of zeros in `Z`.
const MIN_OWN_IMPEDANCE: f64 = 1e-6;

/// A board at one frequency, with `taps + statics` rows:
///
/// ```text
/// | v |   | Z   T |  | i |
/// | 0 | = | Tᵀ -Y |  | φ |
/// ```
///
/// `i` flows into the taps, and `φ` weighs the patterns of voltage that drive no current along any
/// link: one for each pair of conductors. Keeping them apart makes the matrix exact at DC, and
/// keeps a small inductance from drowning in a large capacitive reactance near it.
#[derive(Clone, Debug)]
pub struct Hybrid {
    pub taps: usize,
    pub statics: usize,
    /// Symmetric, row-major.
    pub matrix: Vec<Complex64>,
}

/// A board's matrix, with an estimate of its error if it was interpolated.
pub struct Estimated {
    pub hybrid: Hybrid,
    pub error: Option<Hybrid>,
}

impl Hybrid {
    /// From a board's network as its border sees it.
    pub(crate) fn from_schur_complement(taps: usize, schur_complement: &Matrix<Complex64>) -> Self {
        Self::new(taps, schur_complement.map(|value| -value))
    }

    pub(super) fn new(taps: usize, matrix: Matrix<Complex64>) -> Self {
        Self { taps, statics: matrix.rows() - taps, matrix: matrix.into_values() }
    }

    pub(super) fn into_matrix(self) -> Matrix<Complex64> {
        Matrix::new(self.taps + self.statics, self.taps + self.statics, self.matrix)
    }

    /// The Hermitian `G` for which `xᴴ G x` is the power lost, where `x = (i, φ)`. Each entry of its
    /// diagonal is raised by `floor` times the magnitude of the matrix's own.
    pub(super) fn loss(&self, floor: f64) -> Matrix<Complex64> {
        let size = self.taps + self.statics;
        let ohms = (0..self.taps).map(|tap| self.matrix[tap * (size + 1)].norm());
        let min_ohms = MIN_OWN_IMPEDANCE * ohms.fold(0.0, f64::max);
        Matrix::from_fn(size, size, |row, column| {
            let value = self.matrix[row * size + column];
            let least = if row < self.taps { min_ohms } else { 0.0 };
            let own = value.norm().max(least).max(f64::MIN_POSITIVE.sqrt());
            let raised = if row == column { floor * own } else { 0.0 };
            match (row < self.taps, column < self.taps) {
                (true, true) => (raised + value.re).into(),
                (false, false) => (raised - value.re).into(),
                (true, false) => Complex64::new(0.0, value.im),
                (false, true) => Complex64::new(0.0, -value.im),
            }
        })
    }
}

impl Estimated {
    pub(super) fn exact(hybrid: Hybrid) -> Self {
        Self { hybrid, error: None }
    }

    /// With a branch across each of the last taps, which are then taps no more. `None` if that is singular.
    ///
    /// With `p` for those taps, `k` for all other rows and `z` for the branches' impedances,
    /// `H′ = H_kk + H_kp X` where `X = −(H_pp + diag z)⁻¹ H_pk`.
    pub(super) fn shunted(self, branches: &[SeriesRlc], s: Complex64) -> Option<Self> {
        let (size, taps) = (self.hybrid.taps + self.hybrid.statics, self.hybrid.taps - branches.len());
        if branches.is_empty() {
            return Some(self);
        }
        let shunted: Vec<_> = (taps..self.hybrid.taps).collect();
        let kept: Vec<_> = (0..taps).chain(self.hybrid.taps..size).collect();
        let block = |whole: &Hybrid, rows: &[usize], columns: &[usize]| {
            Matrix::from_fn(rows.len(), columns.len(), |a, b| whole.matrix[rows[a] * size + columns[b]])
        };
        let mut loops = block(&self.hybrid, &shunted, &shunted);
        branches.iter().enumerate().for_each(|(row, branch)| loops[(row, row)] += branch.impedance(s));
        let coupling = block(&self.hybrid, &shunted, &kept);
        let currents = loops.solve(&coupling)?.map(|value| -value);
        let mut matrix = block(&self.hybrid, &kept, &kept);
        matrix.add_scaled(1.0, &coupling.transposed_times(&currents));
        // To first order, an error is seen through the same currents from both sides.
        let error = self.error.map(|error| {
            let mut through = block(&error, &shunted, &kept);
            let mut seen = block(&error, &kept, &kept);
            seen.add_scaled(1.0, &through.transposed_times(&currents));
            through.add_scaled(1.0, &block(&error, &shunted, &shunted).times(&currents));
            seen.add_scaled(1.0, &currents.transposed_times(&through));
            Hybrid::new(taps, seen)
        });
        let is_finite = matrix.values().iter().all(|value| value.is_finite());
        is_finite.then(|| Self { hybrid: Hybrid::new(taps, matrix), error })
    }
}

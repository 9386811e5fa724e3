//! The full-order system, and its direct solution at one frequency.
//!
//! For any `x` with `A_ii x_i + A_ib x_b ≈ 0`, `xᵀ A x` equals `x_bᵀ S x_b` but for the *square*
//! of the error in `x`. One back substitution so tests an `S` that was found without pivoting.

use num_complex::Complex64;

use super::affine::AffineTerm;
use crate::solver::dense::{Matrix, Scalar};
use crate::solver::multifrontal::{Factors, Pattern};

/// A lossless network can meet a zero pivot on the imaginary axis, though it has an answer there.
/// So each attempt adds a share of `|s|` to `s`, and has a relative error that it may show.
const ATTEMPTS: [(f64, f64); 4] = [(0.0, 1e-7), (1e-7, 1e-6), (1e-6, 1e-5), (1e-5, 1e-5)];

/// The memory that may go on holding several sets of factors.
pub const FACTOR_BYTES: usize = 256 << 20;

/// From this many currents on, two threads take half of the branches each.
pub(super) const SHARED_CURRENTS: usize = 200_000;

/// How many unknowns there are of each kind, in the order in which they are numbered.
#[derive(Clone, Copy, Debug)]
pub struct Unknowns {
    /// Those that a model may approximate.
    pub plain: usize,
    /// Those that a model keeps, though they are eliminated.
    pub hidden: usize,
    /// The start of the border: the currents into the ports.
    pub ports: usize,
    /// The rest of the border: voltages that are driven only through the ports.
    pub statics: usize,
}

impl Unknowns {
    pub fn border(self) -> usize {
        self.ports + self.statics
    }

    pub fn inner(self) -> usize {
        self.plain + self.hidden
    }

    pub fn all(self) -> usize {
        self.inner() + self.border()
    }

    /// The border's unknowns for one ampere into each port in turn, as columns.
    pub fn port_drives(self, schur_complement: &Matrix<Complex64>) -> Option<Matrix<Complex64>> {
        let statics = self.ports..self.border();
        let pushed = schur_complement.block(statics.clone(), 0..self.ports).map(|value| -value);
        let mut drives = Matrix::identity(self.ports).into_values();
        drives.extend(schur_complement.block(statics.clone(), statics).solve(&pushed)?.into_values());
        Some(Matrix::new(self.border(), self.ports, drives))
    }
}

/// The value of each term's coefficient.
pub type Coefficients<T> = Vec<Vec<T>>;

pub struct AffineSystem {
    pub unknowns: Unknowns,
    pub(super) affine_terms: Vec<AffineTerm>,
    pub(super) pattern: Pattern,
}

impl AffineSystem {
    /// `None` if its factors would be too large to index.
    pub fn new(unknowns: Unknowns, affine_terms: Vec<AffineTerm>) -> Option<Self> {
        let mut entries = Vec::new();
        affine_terms
            .iter()
            .for_each(|affine_term| affine_term.for_each_entry(|entry, _, _| entries.push(entry)));
        let pattern = Pattern::analyse(unknowns.all(), unknowns.border(), &entries)?;
        Some(Self { unknowns, affine_terms, pattern })
    }

    /// About the memory that it holds.
    pub fn bytes(&self) -> usize {
        let terms: usize = self
            .affine_terms
            .iter()
            .map(|affine_term| affine_term.rows.nnz() + affine_term.weights.len())
            .sum();
        16 * terms + self.pattern.bytes()
    }

    /// How many sets of factors are small enough to be held together; zero if one is already large.
    pub(super) fn factors_at_once(&self) -> usize {
        FACTOR_BYTES / (self.pattern.stored() * size_of::<Complex64>()).max(1)
    }

    /// Whether threads should share one factorisation, where one for each might not fit in memory.
    pub fn is_large(&self) -> bool {
        self.factors_at_once() < 2
    }

    pub fn coefficients(&self, s: Complex64) -> Coefficients<Complex64> {
        self.affine_terms.iter().map(|affine_term| (affine_term.coefficient)(s)).collect()
    }

    pub fn factor<T: Scalar>(&self, coefficients: &Coefficients<T>) -> Option<Factors<'_, T>> {
        self.pattern.factor(|filler| {
            for (affine_term, coefficient) in self.affine_terms.iter().zip(coefficients) {
                affine_term.for_each_entry(|_, place, factor| filler.push(coefficient[place].scaled(factor)));
            }
        })
    }

    /// `A · voltages`, branch by branch.
    pub fn currents<T: Scalar>(&self, coefficients: &Coefficients<T>, voltages: &Matrix<T>) -> Matrix<T> {
        let share = |part: usize, parts: usize| {
            let mut currents = Matrix::zeros(voltages.rows(), voltages.columns());
            for (affine_term, coefficient) in self.affine_terms.iter().zip(coefficients) {
                let count = affine_term.weights.len();
                affine_term.add_currents(
                    part * count / parts..(part + 1) * count / parts,
                    coefficient,
                    voltages,
                    &mut currents,
                );
            }
            currents
        };
        if voltages.values().len() < SHARED_CURRENTS {
            return share(0, 1);
        }
        let (mut currents, rest) = rayon::join(|| share(0, 2), || share(1, 2));
        currents.add_scaled(1.0, &rest);
        currents
    }

    /// The currents that `voltages` leave unbalanced at the unknowns that a model approximates.
    pub(super) fn residual(
        &self,
        coefficients: &Coefficients<Complex64>,
        voltages: &Matrix<Complex64>,
    ) -> Matrix<Complex64> {
        let mut currents = self.currents(coefficients, voltages);
        currents.values_mut()[self.unknowns.plain * voltages.columns()..].fill(Complex64::ZERO);
        currents
    }

    /// Factors whose complement has been tested; `None` if none can be trusted.
    pub fn factor_checked(&self, s: Complex64) -> Option<Factors<'_, Complex64>> {
        ATTEMPTS.iter().find_map(|&(nudge, allowed)| {
            let coefficients = self.coefficients(s + nudge * s.norm());
            self.factor(&coefficients).filter(|factors| self.is_sound(&coefficients, factors, allowed))
        })
    }

    /// Every unknown, for each column of values on the border.
    pub fn spread<T: Scalar>(&self, factors: &Factors<T>, border: &Matrix<T>) -> Matrix<T> {
        let mut values = Matrix::zeros(self.unknowns.all(), border.columns());
        values.values_mut()[self.unknowns.inner() * border.columns()..].copy_from_slice(border.values());
        factors.solve(&mut values);
        values
    }

    /// `rowᵀ A⁻¹ row` for each branch of the last term, whose branches have one row each.
    pub fn self_responses(
        &self,
        factors: Factors<Complex64>,
        on_border: Matrix<Complex64>,
    ) -> Vec<Complex64> {
        let Some(affine_term) = self.affine_terms.last() else { return Vec::new() };
        let inverse = factors.into_inverse_entries(on_border);
        let read = affine_term.reader();
        let count = |branch| (1..=read(branch).0.len()).sum::<usize>();
        let branches = 0..affine_term.weights.len();
        let mut entries = inverse[inverse.len() - branches.clone().map(count).sum::<usize>()..].iter();
        let response = |branch| {
            let shares = read(branch).1;
            let pairs = (0..shares.len()).flat_map(|a| (a..shares.len()).map(move |b| (a, b)));
            let factors = pairs.map(|(a, b)| shares[a] * shares[b] * if a == b { 1.0 } else { 2.0 });
            factors.zip(entries.by_ref()).map(|(factor, entry)| entry * factor).sum()
        };
        branches.map(response).collect()
    }

    fn is_sound(
        &self,
        coefficients: &Coefficients<Complex64>,
        factors: &Factors<Complex64>,
        allowed: f64,
    ) -> bool {
        let schur_complement = factors.schur_complement();
        let mut random = fastrand::Rng::with_seed(1);
        let trial = Matrix::from_fn(schur_complement.rows(), 1, |row, _| {
            let own = schur_complement[(row, row)].norm().sqrt();
            Complex64::from(if own > 0.0 { (1.0 + random.f64()) / own } else { 0.0 })
        });
        let form = |matrix: &Matrix<Complex64>| trial.transposed_times(&matrix.times(&trial))[(0, 0)];
        let spread = self.spread(factors, &trial);
        let truth = spread.transposed_times(&self.currents(coefficients, &spread))[(0, 0)];
        (truth - form(&schur_complement)).norm()
            <= allowed * form(&schur_complement.map(|value| value.norm().into())).re
    }
}

//! The projection basis: real, nearly orthonormal vectors over a network's unknowns, and their products.

use std::ops::Range;

use bytemuck::{cast_slice_mut, cast_vec};
use faer::MatRef;
use num_complex::Complex64;
use rayon::prelude::*;

use super::affine::AffineTerm;
use super::sketch::Sketch;
use super::system::Unknowns;
use crate::solver::dense::tall::{TASK_ROWS, add_tall_product, sum_over_tasks};
use crate::solver::dense::{Matrix, add_product, add_scaled, symmetric_eigen};
use crate::solver::vectorised;

/// The random columns that measure residuals.
pub(super) const RESIDUAL_PROBES: usize = 16;
/// The numbers gathered for one product, few enough to stay in cache.
const GATHERED: usize = 16_384;
/// The numbers that a small basis may hold in reserve, so that it is seldom moved.
const SPARE: usize = 1 << 20;
/// What is left of a vector is rounding noise below this share of its length.
const NOISE: f64 = 1e-10;
/// Unit vectors repeat each other if a mix of them has a squared length below this.
const REPEATED: f64 = 1e-9;
/// New basis vectors that rounding has left further from orthonormal than this are made so again.
const ORTHOGONALITY_TOLERANCE: f64 = 1e-6;

/// Row-major columns: the residual probes, a unit vector for each unknown that is kept, then the basis vectors.
pub struct Basis {
    unknowns: Unknowns,
    values: Vec<f64>,
    columns: usize,
    stride: usize,
    sketch: Sketch,
}

impl Basis {
    /// `probes` has a row for each unknown.
    pub(super) fn new(unknowns: Unknowns, probes: &Matrix<f64>, max_order: usize) -> Self {
        let columns = RESIDUAL_PROBES + unknowns.all() - unknowns.plain;
        let mut values = vec![0.0; unknowns.all() * columns];
        for (unknown, row) in values.chunks_exact_mut(columns).enumerate() {
            match unknown.checked_sub(unknowns.plain) {
                None => row[..RESIDUAL_PROBES].copy_from_slice(probes.row(unknown)),
                Some(kept) => row[RESIDUAL_PROBES + kept] = 1.0,
            }
        }
        Self { unknowns, values, columns, stride: columns, sketch: Sketch::new(unknowns.plain, max_order) }
    }

    /// The columns that are not residual probes.
    pub fn size(&self) -> usize {
        self.columns - RESIDUAL_PROBES
    }

    /// The columns that are not unit vectors either.
    pub fn basis_vectors(&self) -> usize {
        self.size() - (self.unknowns.all() - self.unknowns.plain)
    }

    /// One unknown in every column but the residual probes.
    pub fn row(&self, unknown: usize) -> &[f64] {
        &self.values[unknown * self.stride..][RESIDUAL_PROBES..self.columns]
    }

    /// Every unknown, for each column of weights on the basis.
    pub fn expand(&self, weights: &Matrix<Complex64>) -> Matrix<Complex64> {
        let mut result = Matrix::zeros(self.unknowns.all(), weights.columns());
        add_tall_product(
            cast_slice_mut(result.values_mut()),
            1.0,
            self.view().get(.., RESIDUAL_PROBES..self.columns),
            weights.parts(),
        );
        result
    }

    /// Adds what is new in the real and imaginary parts of `vectors`, and returns how many columns that took.
    pub(super) fn extend(&mut self, vectors: Matrix<Complex64>) -> usize {
        let parts = Matrix::new(vectors.rows(), 2 * vectors.columns(), cast_vec(vectors.into_values()));
        self.extend_real(parts, 2)
    }

    /// The same for real columns, each `group` of which were worked out together and share their noise.
    pub(super) fn extend_real(&mut self, mut parts: Matrix<f64>, group: usize) -> usize {
        let kept = self.unknowns.plain * parts.columns();
        parts.values_mut()[kept..].fill(0.0);
        let powers = parts.column_powers();
        let floor = |powers: &[f64]| vec![NOISE * NOISE * powers.iter().sum::<f64>(); group];
        let floors: Vec<_> = powers.chunks(group).flat_map(floor).collect();
        let mut parts = self.orthonormalise(parts, &floors);
        let mut sketched = self.sketch.of(&parts);
        if self.sketch.skew(&sketched) > ORTHOGONALITY_TOLERANCE {
            let floors = vec![REPEATED; parts.columns()];
            parts = self.orthonormalise(parts, &floors);
            sketched = self.sketch.of(&parts);
        }
        self.sketch.append(&sketched);
        self.append(&parts);
        parts.columns()
    }

    /// `(B V)ᵀ weight (B V)` summed over a term, for the last `count` columns against all,
    /// residual probes included. Rows and columns come in one block for each of a branch's rows.
    pub(super) fn project(&self, affine_term: &AffineTerm, count: usize) -> Matrix<f64> {
        let size = (affine_term.width * count, affine_term.width * self.columns);
        sum_over_tasks(affine_term.weights.len(), size, |branches, sum| {
            vectorised(
                #[inline(always)]
                || self.project_branches(affine_term, branches, count, sum),
            );
        })
    }

    #[inline(always)]
    fn project_branches(
        &self,
        affine_term: &AffineTerm,
        branches: Range<usize>,
        count: usize,
        sum: &mut Matrix<f64>,
    ) {
        let (read, width, columns) = (affine_term.reader(), affine_term.width, self.columns);
        let batch = (GATHERED / (width * columns)).max(64).min(branches.len());
        let (mut all, mut last) = (vec![0.0; batch * width * columns], vec![0.0; batch * width * count]);
        for first in branches.clone().step_by(batch) {
            let taken = batch.min(branches.end - first);
            let targets = all.chunks_exact_mut(columns).zip(last.chunks_exact_mut(count));
            for (row, (across, weighted)) in (first * width..(first + taken) * width).zip(targets) {
                let (unknowns, shares) = read(row);
                self.gather(across, unknowns, shares);
                let weight = affine_term.weights[row / width];
                weighted
                    .iter_mut()
                    .zip(&across[columns - count..])
                    .for_each(|(to, value)| *to = weight * value);
            }
            let left = MatRef::from_row_major_slice(&last, batch, width * count).get(..taken, ..);
            let right = MatRef::from_row_major_slice(&all, batch, width * columns).get(..taken, ..);
            add_product(sum.view_mut(), 1.0, left.transpose(), right);
        }
    }

    /// One sparse row times the basis.
    #[inline(always)]
    fn gather(&self, sums: &mut [f64], unknowns: &[u32], shares: &[f64]) {
        let row = |unknown: u32| &self.values[unknown as usize * self.stride..][..self.columns];
        // Nearly every row has two terms, which take one pass.
        if let (&[a, b], &[first, second]) = (unknowns, shares) {
            for (sum, (a, b)) in sums.iter_mut().zip(row(a).iter().zip(row(b))) {
                *sum = first * a + second * b;
            }
            return;
        }
        sums.fill(0.0);
        for (&unknown, &share) in unknowns.iter().zip(shares) {
            add_scaled(sums, share, row(unknown));
        }
    }

    /// Takes the basis vectors out of `vectors`, drops each whose squared length is then below its
    /// floor, and returns columns that span the rest and have orthonormal sketches.
    fn orthonormalise(&self, mut vectors: Matrix<f64>, floors: &[f64]) -> Matrix<f64> {
        let (count, basis_vectors) = (vectors.columns(), self.columns - self.basis_vectors()..self.columns);
        let overlaps = self.sketch.overlaps(self.sketch.of(&vectors));
        add_tall_product(vectors.values_mut(), -1.0, self.view().get(.., basis_vectors), overlaps.view());
        let sketched = self.sketch.of(&vectors);
        let gram = sketched.transposed_times(&sketched);
        let scale = |part: usize| {
            if gram[(part, part)] > floors[part] { gram[(part, part)].sqrt().recip() } else { 0.0 }
        };
        let scaled = Matrix::from_fn(count, count, |a, b| scale(a) * gram[(a, b)] * scale(b));
        let (powers, mixes) = symmetric_eigen(&scaled).unwrap_or_default();
        let first = powers.partition_point(|&power| power < REPEATED);
        let mix = |part, kept: usize| scale(part) * mixes[(part, first + kept)] / powers[first + kept].sqrt();
        let mix = Matrix::from_fn(count, powers.len() - first, mix);
        let mut mixed = Matrix::zeros(vectors.rows(), mix.columns());
        add_tall_product(mixed.values_mut(), 1.0, vectors.view(), mix.view());
        mixed
    }

    fn append(&mut self, vectors: &Matrix<f64>) {
        let (rows, wanted) = (self.unknowns.all(), self.columns + vectors.columns());
        if wanted > self.stride {
            let spare = vectors.columns().max(12).max(wanted.min(SPARE / rows));
            self.spread_out((wanted + spare).next_multiple_of(4));
        }
        let (rows, new) =
            (self.values.par_chunks_exact_mut(self.stride).with_min_len(TASK_ROWS), self.columns..wanted);
        rows.enumerate().for_each(|(unknown, row)| row[new.clone()].copy_from_slice(vectors.row(unknown)));
        self.columns = wanted;
    }

    /// In place, since a second copy would double the peak of memory.
    fn spread_out(&mut self, stride: usize) {
        let (old, columns, mut unmoved) = (self.stride, self.columns, self.unknowns.all());
        self.values.reserve_exact(unmoved * (stride - old));
        self.values.resize(unmoved * stride, 0.0);
        // The last rows land beyond all that have yet to move, so threads can share them.
        while unmoved > TASK_ROWS && (unmoved * old).div_ceil(stride) < unmoved {
            let first = (unmoved * old).div_ceil(stride);
            let (sources, targets) = self.values.split_at_mut(first * stride);
            let moves =
                targets.par_chunks_mut(stride).zip(sources[first * old..unmoved * old].par_chunks(old));
            moves
                .with_min_len(TASK_ROWS / 8)
                .for_each(|(to, from)| to[..columns].copy_from_slice(&from[..columns]));
            unmoved = first;
        }
        for row in (1..unmoved).rev() {
            self.values.copy_within(row * old..row * old + columns, row * stride);
        }
        self.stride = stride;
    }

    fn view(&self) -> MatRef<'_, f64> {
        MatRef::from_row_major_slice(&self.values, self.unknowns.all(), self.stride)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_basis_is_far_from_singular_though_its_vectors_nearly_repeat() {
        let unknowns = Unknowns { plain: 5000, hidden: 0, ports: 1, statics: 0 };
        let mut basis = Basis::new(unknowns, &Matrix::zeros(unknowns.all(), RESIDUAL_PROBES), 100);
        let bump = |step: usize| {
            let value = |row: usize, _| Complex64::new(row as f64 / 5e3 - step as f64 / 40.0, 0.2).inv();
            Matrix::from_fn(unknowns.all(), 1, value)
        };
        let spike =
            |place: usize| Matrix::from_fn(unknowns.all(), 1, |row, _| f64::from(row == place).into());
        (0..40).for_each(|step| _ = basis.extend(bump(step)));
        assert!(basis.basis_vectors() < 80 && basis.extend(bump(7)) == 0, "{}", basis.basis_vectors());
        (0..40).for_each(|place| assert_eq!(basis.extend(spike(100 * place)), 1));
        let basis_vectors =
            Matrix::from_view(basis.view().get(.., basis.columns - basis.basis_vectors()..basis.columns));
        let (powers, _) = symmetric_eigen(&basis_vectors.transposed_times(&basis_vectors)).unwrap();
        assert!(powers.iter().all(|power| (0.3..3.0).contains(power)), "{powers:?}");
    }

    #[test]
    fn a_tall_basis_keeps_its_rows_when_they_are_spread_out() {
        let unknowns = Unknowns { plain: 4 * TASK_ROWS + 1, hidden: 1, ports: 2, statics: 0 };
        let mut basis = Basis::new(
            unknowns,
            &Matrix::from_fn(unknowns.all(), RESIDUAL_PROBES, |row, column| (row + column) as f64),
            0,
        );
        let rows = |basis: &Basis| Matrix::from_view(basis.view().get(.., ..basis.columns));
        let before = rows(&basis);
        for stride in [20, 24, 64] {
            basis.spread_out(stride);
            assert!(rows(&basis) == before, "{stride}");
        }
    }
}

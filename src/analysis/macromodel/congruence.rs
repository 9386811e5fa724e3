//! The congruence `Wᵀ G W`, `Wᵀ C W` of a descriptor system, on a basis `W` that grows.
//!
//! A congruence keeps `C` and `G + Gᵀ` positive semidefinite, so the small system is passive whatever
//! the basis, and it is exact at each frequency whose solution the basis holds (Odabasioglu, Celik and
//! Pileggi, "PRIMA: passive reduced-order interconnect macromodeling algorithm", 1998).
//!
//! The unknowns have many units, so the basis is made orthonormal in energy: that stored, plus that lost
//! in the shortest time of interest.

use bytemuck::cast_vec;
use num_complex::Complex64;
use rayon::prelude::*;

use super::system::{DescriptorSystem, Operator};
use crate::solver::dense::{Matrix, add_scaled, symmetric_eigen};
use crate::solver::null_space::Sum;
use crate::solver::pole_residue::PoleResidue;

/// What is left of a snapshot is rounding noise below this share of its length.
const NOISE: f64 = 1e-8;
/// Unit vectors repeat each other if a mix of them has a squared length below this.
const REPEATED: f64 = 1e-10;

const NONE: Operator = Operator { g: 0.0, g_transposed: 0.0, c: 0.0 };

pub struct Congruence<'a> {
    system: &'a DescriptorSystem<'a>,
    energy: Operator,
    /// The columns of `W`, as they were added.
    blocks: Vec<Matrix<f64>>,
    pub g: Matrix<f64>,
    pub c: Matrix<f64>,
}

impl<'a> Congruence<'a> {
    /// With no columns yet. `highest` is the top angular frequency of interest.
    pub fn new(system: &'a DescriptorSystem<'a>, highest: f64) -> Self {
        let energy = Operator { g: 0.5 / highest, g_transposed: 0.5 / highest, c: 1.0 };
        Self { system, energy, blocks: Vec::new(), g: Matrix::default(), c: Matrix::default() }
    }

    pub fn order(&self) -> usize {
        self.g.rows()
    }

    /// Adds what is new in the real and imaginary parts of `snapshots`, and returns how many columns that took.
    pub fn extend(&mut self, snapshots: Matrix<Complex64>) -> usize {
        let parts = Matrix::new(snapshots.rows(), 2 * snapshots.columns(), cast_vec(snapshots.into_values()));
        // The second pass removes what rounding left of the old columns in the first.
        let new = self.orthonormalise(self.orthonormalise(parts, 2), 1);
        if new.columns() == 0 {
            return 0;
        }
        let old = self.order();
        let products = |operator| self.system.apply(operator, &new);
        let images = [
            Operator { g: 1.0, ..NONE },
            Operator { g_transposed: 1.0, ..NONE },
            Operator { c: 1.0, ..NONE },
        ];
        let images: Vec<_> = images.into_par_iter().map(products).collect();
        self.blocks.push(new);
        let [g, g_transposed, c] = [0, 1, 2].map(|image| self.project(&images[image]));
        let widen = |known: &Matrix<f64>, columns: &Matrix<f64>, rows: &Matrix<f64>| {
            Matrix::from_fn(columns.rows(), columns.rows(), |row, column| match (row < old, column < old) {
                (true, true) => known[(row, column)],
                (false, true) => rows[(column, row - old)],
                (_, false) => columns[(row, column - old)],
            })
        };
        (self.g, self.c) = (widen(&self.g, &g, &g_transposed), widen(&self.c, &c, &c));
        self.order() - old
    }

    /// Each of `rows` over the state of `model`, which is this congruence in pole-residue form.
    pub fn outputs(&self, rows: &[Sum], model: &PoleResidue) -> Matrix<f64> {
        let mut outputs = self.read(rows).times(&model.unknowns);
        let last_input = outputs.columns() - 1;
        rows.iter()
            .enumerate()
            .for_each(|(row, sum)| outputs[(row, last_input)] += self.system.feedthrough(sum));
        outputs
    }

    /// `rows W`.
    pub fn read(&self, rows: &[Sum]) -> Matrix<f64> {
        let of_block = |block: &Matrix<f64>| {
            let mut read = Matrix::zeros(rows.len(), block.columns());
            for (row, terms) in rows.iter().enumerate() {
                terms
                    .iter()
                    .for_each(|&(place, weight)| add_scaled(read.row_mut(row), weight, block.row(place)));
            }
            read
        };
        Matrix::side_by_side(
            [Matrix::zeros(rows.len(), 0)].into_iter().chain(self.blocks.iter().map(of_block)).collect(),
        )
    }

    /// `Wᵀ vectors`.
    fn project(&self, vectors: &Matrix<f64>) -> Matrix<f64> {
        let parts: Vec<_> =
            self.blocks.iter().flat_map(|block| block.tall_transposed_times(vectors).into_values()).collect();
        Matrix::new(self.blocks.iter().map(Matrix::columns).sum(), vectors.columns(), parts)
    }

    /// One pass of block Gram-Schmidt. Each `group` of columns was worked out together, and shares its noise.
    fn orthonormalise(&self, mut vectors: Matrix<f64>, group: usize) -> Matrix<f64> {
        let count = vectors.columns();
        if count == 0 {
            return vectors;
        }
        let weighted = self.system.apply(self.energy, &vectors);
        let mut before = vec![0.0; count];
        for (row, weighted) in vectors.values().chunks(count).zip(weighted.values().chunks(count)) {
            (0..count).for_each(|column| before[column / group] += row[column] * weighted[column]);
        }
        for block in &self.blocks {
            vectors.add_tall_product(-1.0, block, &block.tall_transposed_times(&weighted));
        }
        let gram = vectors.tall_transposed_times(&self.system.apply(self.energy, &vectors));
        let scale = |column: usize| {
            let left = gram[(column, column)];
            if left > NOISE * NOISE * before[column / group].abs() { left.sqrt().recip() } else { 0.0 }
        };
        let scaled = Matrix::from_fn(count, count, |a, b| scale(a) * gram[(a, b)] * scale(b));
        let (lengths, mixes) = symmetric_eigen(&scaled).unwrap_or_default();
        let first = lengths.partition_point(|&length| length < REPEATED);
        let mixes = Matrix::from_fn(count, lengths.len() - first, |column, kept| {
            scale(column) * mixes[(column, first + kept)] / lengths[first + kept].sqrt()
        });
        let mut mixed = Matrix::zeros(vectors.rows(), mixes.columns());
        mixed.add_tall_product(1.0, &vectors, &mixes);
        mixed
    }
}

//! The capacitance of a reduced model, as few capacitors on short rows.
//!
//! Each capacitor has a state for every relaxation of its dielectric, and each state is tied to the whole
//! row. So fillings of one dielectric are taken together, and the patterns are mixed until those of
//! the main one no longer charge each other.

use std::f64::consts::TAU;

use num_complex::Complex64;

use crate::board::material::Filling;
use crate::solver::dense::{Matrix, square_root, symmetric_eigen};

/// Fillings that have relaxed by the same share at this frequency, to this precision, relax alike.
const TELLING_HERTZ: f64 = 1e9;
const ALIKE: f64 = 1e-9;
/// A pattern with less than this share of the largest area has none.
const NO_AREA: f64 = 1e-13;

/// Capacitors of one filling. The area of each is in its row, as `rowᵀ row`.
pub struct Plates {
    pub filling: Filling,
    pub rows: Matrix<f64>,
}

/// From the projected areas of each filling. Also returns the mixes, as orthonormal columns, that the
/// rows act on. The first `statics` unknowns are left unmixed, so that they stay exact.
pub(super) fn separate<'a>(
    projected: impl Iterator<Item = (&'a Filling, Matrix<f64>)>,
    statics: usize,
    unknowns: usize,
) -> (Vec<Plates>, Matrix<f64>) {
    let mut kinds = gather(projected);
    let lossy_farads = |(filling, areas): &(&Filling, Matrix<f64>)| {
        let area: f64 = (0..unknowns).map(|unknown| areas[(unknown, unknown)]).sum();
        if filling.is_lossless() { 0.0 } else { area * filling.settled() }
    };
    kinds.sort_by(|a, b| lossy_farads(b).total_cmp(&lossy_farads(a)));
    let eigen =
        kinds.first().and_then(|main| symmetric_eigen(&main.1.block(statics..unknowns, statics..unknowns)));
    let mixes = Matrix::from_fn(unknowns, unknowns, |row, column| match &eigen {
        Some((_, vectors)) if row.min(column) >= statics => vectors[(row - statics, column - statics)],
        _ => f64::from(row == column),
    });
    let plates = kinds.into_iter().enumerate().map(|(rank, (filling, areas))| {
        let areas = mixes.transposed_times(&areas.times(&mixes));
        let rows = if rank == 0 && eigen.is_some() { short_rows(areas, statics) } else { square_root(areas) };
        Plates { filling: filling.clone(), rows: Matrix::new(rows.len(), unknowns, rows.concat()) }
    });
    (plates.collect(), mixes)
}

/// One filling for each way of relaxing, with the areas that make it stand for the others.
fn gather<'a>(
    projected: impl Iterator<Item = (&'a Filling, Matrix<f64>)>,
) -> Vec<(&'a Filling, Matrix<f64>)> {
    let relaxed =
        |filling: &Filling| filling.capacitance(Complex64::new(0.0, TAU * TELLING_HERTZ)) / filling.settled();
    let mut kinds: Vec<(&Filling, Matrix<f64>)> = Vec::new();
    for (filling, areas) in projected {
        match kinds.iter_mut().find(|kind| (relaxed(kind.0) - relaxed(filling)).norm() < ALIKE) {
            Some((kind, sum)) => sum.add_scaled(filling.settled() / kind.settled(), &areas),
            None => kinds.push((filling, areas)),
        }
    }
    kinds
}

/// A square root of `areas`, which is diagonal but for its first `statics` rows and columns.
fn short_rows(areas: Matrix<f64>, statics: usize) -> Vec<Vec<f64>> {
    let patterns = statics..areas.rows();
    let floor = NO_AREA * patterns.clone().map(|pattern| areas[(pattern, pattern)]).fold(0.0, f64::max);
    let (mut rows, mut left) = (Vec::new(), areas.block(0..statics, 0..statics));
    for pattern in patterns.filter(|&pattern| areas[(pattern, pattern)] > floor) {
        let mut row = vec![0.0; areas.rows()];
        for unknown in (0..statics).chain([pattern]) {
            row[unknown] = areas[(pattern, unknown)] / areas[(pattern, pattern)].sqrt();
        }
        left.add_scaled(-1.0, &Matrix::from_fn(statics, statics, |a, b| row[a] * row[b]));
        rows.push(row);
    }
    for mut row in square_root(left) {
        row.resize(areas.rows(), 0.0);
        rows.push(row);
    }
    rows
}

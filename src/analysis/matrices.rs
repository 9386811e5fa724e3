//! Stamps become sparse matrices that share one pattern.

use std::sync::Arc;

use num_complex::Complex64;
use sprs::TriMatI;

use crate::circuit::mna::Stamps;
use crate::solver::pattern::Pattern;
use crate::solver::sparse::Csr;

/// `G` and `C`, with room for entries whose values come later.
pub struct Matrices {
    pub pattern: Arc<Pattern>,
    pub g: Vec<f64>,
    pub c: Vec<f64>,
    /// Where each of the varying entries goes.
    places: Vec<u32>,
}

impl Matrices {
    /// Only the places of `varying` count. Ground's equation is `x = b`.
    pub fn new<T>(size: usize, g: &Stamps, c: &Stamps, varying: &Stamps<T>) -> Self {
        // Carrying C as the imaginary part of G sums and sorts both at once.
        let in_g = g.entries.iter().map(|&(row, column, value)| (row, column, Complex64::new(value, 0.0)));
        let in_c = c.entries.iter().map(|&(row, column, value)| (row, column, Complex64::new(0.0, value)));
        let later = varying.entries.iter().map(|&(row, column, _)| (row, column, Complex64::ZERO));
        let entries = in_g.chain(in_c).chain(later).chain([(0, 0, Complex64::ONE)]);
        let (starts, rows, values) = triplets(size, entries).to_csc().into_raw_storage();
        let pattern = Pattern { starts, rows };
        let place = |&(row, column, _): &(u32, u32, T)| pattern.place(row as usize, column as usize);
        let places = varying.entries.iter().filter_map(place).map(|place| place as u32).collect();
        let (g, c) = values.iter().map(|value| (value.re, value.im)).unzip();
        Self { pattern: Arc::new(pattern), g, c, places }
    }

    /// Adds entries that lie where the varying ones did, in the same order.
    pub fn add_varying<T: Copy + std::ops::AddAssign>(&self, varying: &Stamps<T>, values: &mut [T]) {
        debug_assert_eq!(varying.entries.len(), self.places.len());
        for (&place, entry) in self.places.iter().zip(&varying.entries) {
            values[place as usize] += entry.2;
        }
    }

    /// The matrix with these `values`, by rows and without its zeros: the form for products.
    pub fn by_rows(&self, values: &[f64]) -> Csr {
        let size = self.pattern.size();
        let (mut starts, mut rows, mut kept) = (vec![0], Vec::new(), Vec::new());
        for column in 0..size {
            for place in self.pattern.places(column).filter(|&place| values[place] != 0.0) {
                rows.push(self.pattern.rows[place]);
                kept.push(values[place]);
            }
            starts.push(rows.len() as u32);
        }
        Csr::new_csc((size, size), starts, rows, kept).to_csr()
    }
}

/// Half of all stamps fall on the diagonal, where they are summed without being sorted.
fn triplets(size: usize, entries: impl Iterator<Item = (u32, u32, Complex64)>) -> TriMatI<Complex64, u32> {
    let mut matrix = TriMatI::with_capacity((size, size), entries.size_hint().0);
    let mut diagonal = vec![None; size];
    for (row, column, value) in entries {
        if row == column {
            *diagonal[row as usize].get_or_insert(Complex64::ZERO) += value;
        } else {
            matrix.add_triplet(row as usize, column as usize, value);
        }
    }
    for (index, value) in diagonal.into_iter().enumerate() {
        value.into_iter().for_each(|value| matrix.add_triplet(index, index, value));
    }
    matrix
}

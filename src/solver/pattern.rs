//! The sparsity pattern of a square matrix, in compressed sparse column (CSC) form.

use std::ops::Range;

use faer::sparse::SymbolicSparseColMatRef;

use super::scalar::Scalar;

/// Where a square matrix has entries, column by column.
#[derive(Clone, Debug, Default)]
pub struct Pattern {
    pub starts: Vec<u32>,
    pub rows: Vec<u32>,
}

impl Pattern {
    pub fn size(&self) -> usize {
        self.starts.len() - 1
    }

    /// The places of a column's entries.
    #[inline]
    pub fn places(&self, column: usize) -> Range<usize> {
        self.starts[column] as usize..self.starts[column + 1] as usize
    }

    /// The place of one entry, if the rows of each column are sorted.
    pub fn place(&self, row: usize, column: usize) -> Option<usize> {
        let places = self.places(column);
        Some(places.start + self.rows[places].binary_search(&(row as u32)).ok()?)
    }

    /// For each entry, the place of its mirror image, if all have one. Rows must be sorted.
    pub(super) fn mirrors(&self) -> Option<Vec<u32>> {
        let mut next = self.starts.clone();
        let mut mirrors = Vec::with_capacity(self.rows.len());
        for column in 0..self.size() {
            for &row in &self.rows[self.places(column)] {
                let mirror = next[row as usize];
                if mirror == self.starts[row as usize + 1] || self.rows[mirror as usize] as usize != column {
                    return None;
                }
                mirrors.push(mirror);
                next[row as usize] += 1;
            }
        }
        Some(mirrors)
    }

    /// To within rounding: the stamps of one entry may be summed in another order than its mirror's.
    pub(super) fn is_symmetric<T: Scalar>(&self, mirrors: &[u32], values: &[T]) -> bool {
        (0..self.size()).all(|column| {
            let largest = values[self.places(column)].iter().map(|value| value.size()).fold(0.0, f64::max);
            self.places(column)
                .all(|place| (values[mirrors[place] as usize] - values[place]).size() <= 1e-14 * largest)
        })
    }

    /// `from -= A x`, for the matrix with these `values`.
    pub(super) fn subtract_product<T: Scalar>(&self, values: &[T], x: &[T], from: &mut [T]) {
        for (column, &factor) in x.iter().enumerate() {
            for place in self.places(column) {
                from[self.rows[place] as usize] -= values[place] * factor;
            }
        }
    }

    pub(super) fn view(&self) -> SymbolicSparseColMatRef<'_, u32> {
        SymbolicSparseColMatRef::new_unsorted_checked(
            self.size(),
            self.size(),
            &self.starts,
            None,
            &self.rows,
        )
    }
}

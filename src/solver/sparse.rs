//! Sparse real matrices in compressed sparse row (CSR) form.

/// In CSR form.
pub type Csr = sprs::CsMatI<f64, u32>;

/// [`Csr`] in the making.
pub struct CsrBuilder {
    starts: Vec<u32>,
    unknowns: Vec<u32>,
    weights: Vec<f64>,
}

impl Default for CsrBuilder {
    fn default() -> Self {
        Self::with_capacity(0)
    }
}

impl CsrBuilder {
    /// With room for this many rows of two terms.
    pub fn with_capacity(rows: usize) -> Self {
        let mut starts = Vec::with_capacity(rows + 1);
        starts.push(0);
        Self { starts, unknowns: Vec::with_capacity(2 * rows), weights: Vec::with_capacity(2 * rows) }
    }

    /// Adds a row that names no unknown twice.
    pub fn push(&mut self, terms: &mut [(u32, f64)]) {
        terms.sort_unstable_by_key(|term| term.0);
        self.push_sorted(terms.iter().map(|&(unknown, weight)| (unknown as usize, weight)));
    }

    /// Adds a row whose unknowns rise.
    pub fn push_sorted(&mut self, terms: impl IntoIterator<Item = (usize, f64)>) {
        for (unknown, weight) in terms {
            self.unknowns.push(unknown as u32);
            self.weights.push(weight);
        }
        self.starts.push(self.unknowns.len() as u32);
    }

    pub fn finish(self, unknowns: usize) -> Csr {
        Csr::new((self.starts.len() - 1, unknowns), self.starts, self.unknowns, self.weights)
    }
}

/// `y = matrix x`.
pub fn multiply(matrix: &Csr, x: &[f64], y: &mut [f64]) {
    debug_assert!(matrix.is_csr());
    let starts = matrix.indptr().into_raw_storage();
    let (columns, values) = (matrix.indices(), matrix.data());
    for (y, ends) in y.iter_mut().zip(starts.windows(2)) {
        let places = ends[0] as usize..ends[1] as usize;
        *y = dot(&columns[places.clone()], &values[places], x);
    }
}

/// Rows sorted by length, for many products. Short rows of mixed lengths mislead the processor at
/// the end of nearly every one.
pub struct LengthSortedCsr {
    groups: Vec<Group>,
    rows: usize,
}

/// The rows of one length.
struct Group {
    rows: Vec<u32>,
    columns: Vec<u32>,
    weights: Vec<f64>,
}

impl LengthSortedCsr {
    pub fn new(matrix: &Csr) -> Self {
        let mut rows: Vec<_> = matrix.outer_iterator().zip(0..).collect();
        rows.sort_by_key(|(row, _)| row.nnz());
        let groups = rows.chunk_by(|a, b| a.0.nnz() == b.0.nnz()).map(|rows| Group {
            rows: rows.iter().map(|row| row.1).collect(),
            columns: rows.iter().flat_map(|row| row.0.indices()).copied().collect(),
            weights: rows.iter().flat_map(|row| row.0.data()).copied().collect(),
        });
        Self { groups: groups.collect(), rows: matrix.rows() }
    }

    pub fn rows(&self) -> usize {
        self.rows
    }

    /// `y = self x`.
    pub fn multiply(&self, x: &[f64], y: &mut [f64]) {
        for group in &self.groups {
            // The commonest lengths get loops of their own.
            match group.columns.len() / group.rows.len() {
                0 => group.rows.iter().for_each(|&row| y[row as usize] = 0.0),
                1 => group.multiply(1, x, y),
                2 => group.multiply(2, x, y),
                3 => group.multiply(3, x, y),
                4 => group.multiply(4, x, y),
                length => group.multiply(length, x, y),
            }
        }
    }
}

impl Group {
    #[inline(always)]
    fn multiply(&self, length: usize, x: &[f64], y: &mut [f64]) {
        let terms = self.columns.chunks_exact(length).zip(self.weights.chunks_exact(length));
        for (&row, (columns, weights)) in self.rows.iter().zip(terms) {
            y[row as usize] = dot(columns, weights, x);
        }
    }
}

#[inline(always)]
fn dot(columns: &[u32], weights: &[f64], x: &[f64]) -> f64 {
    columns.iter().zip(weights).fold(0.0, |sum, (&column, weight)| sum + weight * x[column as usize])
}

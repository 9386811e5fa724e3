//! Sparse real `L D Lᵀ` without pivoting, for a matrix that will be solved with many times.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::SparseColMatRef;
use faer::sparse::linalg::amd;
use faer::sparse::linalg::cholesky::supernodal::SupernodalLdltRef;
use faer::sparse::linalg::cholesky::{
    SymbolicCholesky, SymbolicCholeskyRaw, SymmetricOrdering, factorize_symbolic_cholesky,
};
use faer::{Par, Side};

use super::lu::Triangle;
use super::pattern::Pattern;

/// The unknowns in an order of elimination that fills in little.
pub fn sparse_order(upper: &Pattern) -> Option<Vec<u32>> {
    let size = upper.size();
    let (mut order, mut inverse) = (vec![0; size], vec![0; size]);
    let mut memory = MemBuffer::new(amd::order_maybe_unsorted_scratch::<u32>(size, upper.rows.len()));
    amd::order_maybe_unsorted(
        &mut order,
        &mut inverse,
        upper.view(),
        Default::default(),
        MemStack::new(&mut memory),
    )
    .ok()?;
    Some(order)
}

/// An upper triangle, in the order of elimination, with the pattern of its factors.
pub struct SymbolicLdlt {
    upper: Pattern,
    symbolic: SymbolicCholesky<u32>,
}

impl SymbolicLdlt {
    pub fn new(upper: Pattern) -> Option<Self> {
        let symbolic = factorize_symbolic_cholesky(
            upper.view(),
            Side::Upper,
            SymmetricOrdering::Identity,
            Default::default(),
        )
        .ok()?;
        Some(Self { upper, symbolic })
    }

    /// `None` at a zero pivot.
    pub fn factor(&self, values: &[f64]) -> Option<Ldlt> {
        let mut packed = vec![0.0; self.symbolic.len_val()];
        let mut memory =
            MemBuffer::new(self.symbolic.factorize_numeric_ldlt_scratch::<f64>(Par::Seq, Default::default()));
        let (matrix, stack) = (SparseColMatRef::new(self.upper.view(), values), MemStack::new(&mut memory));
        self.symbolic
            .factorize_numeric_ldlt(
                &mut packed,
                matrix,
                Side::Upper,
                Default::default(),
                Par::Seq,
                stack,
                Default::default(),
            )
            .ok()?;
        let (mut lower, mut pivots) = (Triangle::with_capacity(packed.len()), Vec::new());
        match self.symbolic.raw() {
            SymbolicCholeskyRaw::Simplicial(symbolic) => {
                for ends in symbolic.col_ptr().windows(2) {
                    pivots.push(packed[ends[0] as usize]);
                    lower.push_column(
                        (ends[0] as usize + 1..ends[1] as usize)
                            .map(|place| (symbolic.row_idx()[place], packed[place])),
                    );
                }
            }
            SymbolicCholeskyRaw::Supernodal(symbolic) => {
                let factors = SupernodalLdltRef::new(symbolic, &packed);
                for block in (0..symbolic.n_supernodes()).map(|index| factors.supernode(index)) {
                    let (start, width) = (block.start(), block.val().ncols());
                    for (index, column) in block.val().col_iter().enumerate() {
                        pivots.push(column[index]);
                        let rows = (start + index + 1..start + width)
                            .map(|row| row as u32)
                            .chain(block.pattern().iter().copied());
                        lower.push_column(
                            rows.zip(column.iter().skip(index + 1).copied()).filter(|entry| entry.1 != 0.0),
                        );
                    }
                }
            }
        }
        Some(Ldlt { lower, inverse_pivots: pivots.into_iter().map(f64::recip).collect() })
    }
}

/// `L` as plain columns, which are quicker to solve with than faer's blocks.
pub struct Ldlt {
    pub lower: Triangle<f64>,
    inverse_pivots: Vec<f64>,
}

impl Ldlt {
    pub fn size(&self) -> usize {
        self.inverse_pivots.len()
    }

    /// Replaces `y` by the solution that has it as right-hand side.
    pub fn solve(&self, y: &mut [f64]) {
        for (column, inverse_pivot) in self.inverse_pivots.iter().enumerate() {
            let value = y[column];
            self.lower.subtract(column, value, y);
            y[column] = value * inverse_pivot;
        }
        for column in (0..y.len()).rev() {
            // The nearest rows were found last, so they are summed last.
            y[column] =
                self.lower.column(column).rev().fold(y[column], |sum, (row, factor)| sum - factor * y[row]);
        }
    }
}

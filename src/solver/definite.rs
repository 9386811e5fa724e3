//! The fast path for large real symmetric systems, such as supply grids.
//!
//! With its voltage sources merged away such a matrix is definite, or a definite block of nodes
//! beside a definite block of currents, and `L D Lᵀ` needs no pivoting.

use std::sync::Arc;

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::SparseColMatRef;
use faer::sparse::linalg::amd;
use faer::sparse::linalg::cholesky::supernodal::SupernodalLdltRef;
use faer::sparse::linalg::cholesky::{
    SymbolicCholesky, SymbolicCholeskyRaw, SymmetricOrdering, factorize_symbolic_cholesky,
};
use faer::{Par, Side};

use super::lu::{Pattern, Triangle};
use super::merge::{GONE, Merger};

/// The backward error above which factors made without pivoting are not trusted.
const TRUSTED: f64 = 1e-7;

/// What all matrices of one pattern and one set of sources share.
pub struct Plan {
    pattern: Arc<Pattern>,
    /// For each entry, the place of its mirror image.
    mirrors: Vec<u32>,
    merger: Merger,
    /// The upper triangle of the merged matrix, in the order of elimination.
    upper: Pattern,
    /// For each entry, its place in `upper`.
    targets: Vec<u32>,
    symbolic: SymbolicCholesky<u32>,
}

impl Plan {
    /// `None` if the matrix is not of this kind.
    pub fn new(pattern: Arc<Pattern>, values: &[f64], is_voltage: &[bool]) -> Option<Self> {
        let mirrors = mirrors(&pattern).filter(|mirrors| is_symmetric(&pattern, mirrors, values))?;
        let mut merger = Merger::new(&pattern, values, is_voltage)?;
        let mut order = sparse_order(&merged_upper(&pattern, &merger).0)?;
        // Currents go first: a node between inductors has no pivot until they have.
        let mut is_node = vec![true; merger.size];
        for (&place, &is_voltage) in merger.places.iter().zip(is_voltage).filter(|(place, _)| **place != GONE)
        {
            is_node[place as usize] = is_voltage;
        }
        order.sort_by_key(|&place| is_node[place as usize]);
        merger.reorder(&order);
        let (upper, targets) = merged_upper(&pattern, &merger);
        let symbolic = factorize_symbolic_cholesky(
            upper.view(),
            Side::Upper,
            SymmetricOrdering::Identity,
            Default::default(),
        )
        .ok()?;
        Some(Self { pattern, mirrors, merger, upper, targets, symbolic })
    }

    /// `L` as plain columns, which are quicker to solve with than faer's blocks, and `D`.
    fn factor(&self, values: &[f64]) -> Option<(Triangle<f64>, Vec<f64>)> {
        let mut upper = vec![0.0; self.upper.rows.len()];
        for (&target, value) in self.targets.iter().zip(values).filter(|entry| *entry.0 != GONE) {
            upper[target as usize] += value;
        }
        let mut packed = vec![0.0; self.symbolic.len_val()];
        let mut memory =
            MemBuffer::new(self.symbolic.factorize_numeric_ldlt_scratch::<f64>(Par::Seq, Default::default()));
        let (matrix, stack) = (SparseColMatRef::new(self.upper.view(), &upper), MemStack::new(&mut memory));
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
        Some((lower, pivots))
    }
}

fn mirrors(pattern: &Pattern) -> Option<Vec<u32>> {
    let mut next = pattern.starts.clone();
    let mut mirrors = Vec::with_capacity(pattern.rows.len());
    for column in 0..pattern.size() {
        for &row in &pattern.rows[pattern.places(column)] {
            let mirror = next[row as usize];
            if mirror == pattern.starts[row as usize + 1] || pattern.rows[mirror as usize] as usize != column
            {
                return None;
            }
            mirrors.push(mirror);
            next[row as usize] += 1;
        }
    }
    Some(mirrors)
}

/// To within rounding: the stamps of one entry may be summed in another order than its mirror's.
fn is_symmetric(pattern: &Pattern, mirrors: &[u32], values: &[f64]) -> bool {
    (0..pattern.size()).all(|column| {
        let largest =
            values[pattern.places(column)].iter().fold(0.0, |largest: f64, value| largest.max(value.abs()));
        pattern
            .places(column)
            .all(|place| (values[mirrors[place] as usize] - values[place]).abs() <= 1e-14 * largest)
    })
}

/// The pattern of the merged matrix's upper triangle, and where each entry goes in it.
fn merged_upper(pattern: &Pattern, merger: &Merger) -> (Pattern, Vec<u32>) {
    let mut members: Vec<u32> =
        (0..pattern.size() as u32).filter(|&unknown| merger.places[unknown as usize] != GONE).collect();
    members.sort_unstable_by_key(|&unknown| merger.places[unknown as usize]);
    let mut upper = Pattern { starts: vec![0], rows: Vec::new() };
    let mut targets = vec![GONE; pattern.rows.len()];
    let mut last_place = vec![GONE; merger.size];
    let same_tree = |a: &u32, b: &u32| merger.places[*a as usize] == merger.places[*b as usize];
    for (column, tree) in members.chunk_by(same_tree).enumerate() {
        for place in tree.iter().flat_map(|&unknown| pattern.places(unknown as usize)) {
            let row = merger.places[pattern.rows[place] as usize];
            if row as usize <= column {
                let target = &mut last_place[row as usize];
                if *target == GONE || *target < upper.starts[column] {
                    *target = upper.rows.len() as u32;
                    upper.rows.push(row);
                }
                targets[place] = *target;
            }
        }
        upper.starts.push(upper.rows.len() as u32);
    }
    (upper, targets)
}

/// The unknowns in an order of elimination that fills in little.
fn sparse_order(upper: &Pattern) -> Option<Vec<u32>> {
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

/// The factors of one matrix.
pub struct Definite {
    plan: Arc<Plan>,
    values: Vec<f64>,
    lower: Triangle<f64>,
    inverse_pivots: Vec<f64>,
    merged: Vec<f64>,
    right_side: Vec<f64>,
}

impl Definite {
    /// `None` if this matrix does not fit the plan, or needs pivoting.
    pub fn new(plan: Arc<Plan>, values: &[f64]) -> Option<Self> {
        if !is_symmetric(&plan.pattern, &plan.mirrors, values) {
            return None;
        }
        let (lower, pivots) = plan.factor(values)?;
        let inverse_pivots = pivots.into_iter().map(f64::recip).collect();
        let (merged, right_side) = (vec![0.0; plan.merger.size], vec![0.0; plan.pattern.size()]);
        let mut definite = Self { plan, values: values.to_vec(), lower, inverse_pivots, merged, right_side };
        definite.passes_a_trial().then_some(definite)
    }

    pub fn entries(&self) -> usize {
        self.lower.entries() + self.values.len()
    }

    /// Replaces `x` by the solution that has it as right-hand side.
    pub fn solve(&mut self, x: &mut [f64]) {
        let Plan { pattern, merger, .. } = &*self.plan;
        self.right_side.copy_from_slice(x);
        merger.gather(pattern, &self.values, &self.right_side, x, &mut self.merged);
        let y = &mut self.merged[..];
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
        merger.scatter(pattern, &self.values, &self.right_side, &self.merged, x);
    }

    fn passes_a_trial(&mut self) -> bool {
        let pattern = Arc::clone(&self.plan.pattern);
        let mut random = fastrand::Rng::with_seed(0);
        let wanted: Vec<f64> = (0..pattern.size()).map(|_| 1.0 + random.f64()).collect();
        let product = |values: &[f64], x: &[f64], row| -> f64 {
            pattern.places(row).map(|place| values[place] * x[pattern.rows[place] as usize]).sum()
        };
        let b: Vec<f64> = (0..pattern.size()).map(|row| product(&self.values, &wanted, row)).collect();
        let mut x = b.clone();
        self.solve(&mut x);
        (0..pattern.size()).all(|row| {
            let size: f64 = self.values[pattern.places(row)].iter().map(|value| value.abs()).sum();
            let is_close = (x[row] - wanted[row]).abs() < 1e-3;
            is_close && (product(&self.values, &x, row) - b[row]).abs() <= TRUSTED * size
        })
    }
}

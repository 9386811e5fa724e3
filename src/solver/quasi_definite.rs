//! Quasi-definite `L D Lᵀ` for large real symmetric systems, such as supply grids.
//!
//! With its voltage sources eliminated such a matrix is definite, or a definite block of nodes
//! beside a definite block of currents, and needs no pivoting. Nets that do not touch,
//! such as a supply and its ground, are factored and solved in parallel.
//!
//! R. J. Vanderbei, "Symmetric quasidefinite matrices", 1995.

use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;

use super::ldlt::{Ldlt, SymbolicLdlt, sparse_order};
use super::pattern::Pattern;
use super::source_elimination::{GONE, SourceElimination};
use super::union_find::UnionFind;

/// The backward error above which factors made without pivoting are not trusted.
const TRUSTED: f64 = 1e-7;

/// Separate nets are gathered into at most this many parts.
const MAX_PARTS: usize = 4;

/// A part with fewer entries is solved before a second thread could wake.
const WORTH_SHARING: usize = 50_000;

/// What all matrices of one pattern and one set of sources share.
pub struct Symbolic {
    pattern: Arc<Pattern>,
    /// For each entry, the place of its mirror image.
    mirrors: Vec<u32>,
    elimination: SourceElimination,
    /// For each entry, its place in the upper triangle of the merged matrix.
    targets: Vec<u32>,
    /// The blocks of that triangle, each with the places of its entries.
    parts: Vec<(SymbolicLdlt, Range<usize>)>,
}

impl Symbolic {
    /// `None` if the matrix is not of this kind.
    pub fn new(pattern: Arc<Pattern>, values: &[f64], is_voltage: &[bool]) -> Option<Self> {
        let mirrors = pattern.mirrors().filter(|mirrors| pattern.is_symmetric(mirrors, values))?;
        let mut elimination = SourceElimination::new(&pattern, values, is_voltage)?;
        let mut is_node = vec![true; elimination.size];
        for (&place, &is_voltage) in
            elimination.places.iter().zip(is_voltage).filter(|(place, _)| **place != GONE)
        {
            is_node[place as usize] = is_voltage;
        }
        let unordered = merged_upper(&pattern, &elimination).0;
        let order_part = |members: Vec<u32>| {
            let mut order = sparse_order(&block(&unordered, &members))?;
            order.iter_mut().for_each(|place| *place = members[*place as usize]);
            // Currents go first: a node between inductors has no pivot until they have.
            order.sort_by_key(|&place| is_node[place as usize]);
            Some(order)
        };
        let orders: Vec<Vec<u32>> =
            separate(&unordered).into_par_iter().map(order_part).collect::<Option<_>>()?;
        elimination.reorder(&orders.concat());

        let (upper, targets) = merged_upper(&pattern, &elimination);
        let ends = orders
            .iter()
            .scan(0, |end, order| Some(*end..*end + order.len()).inspect(|columns| *end = columns.end));
        let analyse = |columns: Range<usize>| {
            let places = upper.starts[columns.start] as usize..upper.starts[columns.end] as usize;
            let members: Vec<u32> = columns.map(|column| column as u32).collect();
            Some((SymbolicLdlt::new(block(&upper, &members))?, places))
        };
        let parts = ends.collect::<Vec<_>>().into_par_iter().map(analyse).collect::<Option<_>>()?;
        Some(Self { pattern, mirrors, elimination, targets, parts })
    }

    fn factor(&self, values: &[f64]) -> Option<Vec<Ldlt>> {
        let mut upper = vec![0.0; self.parts.last().map_or(0, |part| part.1.end)];
        for (&target, value) in self.targets.iter().zip(values).filter(|entry| *entry.0 != GONE) {
            upper[target as usize] += value;
        }
        self.parts.par_iter().map(|(part, places)| part.factor(&upper[places.clone()])).collect()
    }
}

/// The unknowns, in parts of about equal size that no entry joins.
fn separate(upper: &Pattern) -> Vec<Vec<u32>> {
    let mut sets = UnionFind::new(upper.size());
    for column in 0..upper.size() {
        upper.rows[upper.places(column)].iter().for_each(|&row| sets.join(row as usize, column));
    }
    let mut unknowns: Vec<(usize, u32)> =
        (0..upper.size()).map(|unknown| (sets.find(unknown), unknown as u32)).collect();
    unknowns.sort_by_key(|unknown| unknown.0);
    let mut nets: Vec<_> = unknowns.chunk_by(|a, b| a.0 == b.0).collect();
    nets.sort_by_key(|net| std::cmp::Reverse(net.len()));
    let mut parts = vec![Vec::new(); MAX_PARTS.min(nets.len())];
    for net in nets {
        let smallest = parts.iter_mut().min_by_key(|part| part.len());
        smallest.into_iter().for_each(|part| part.extend(net.iter().map(|unknown| unknown.1)));
    }
    parts
}

/// The rows and columns of `members`, which no entry joins to any other.
fn block(upper: &Pattern, members: &[u32]) -> Pattern {
    let mut places = vec![GONE; upper.size()];
    members.iter().zip(0..).for_each(|(&member, place)| places[member as usize] = place);
    let mut block = Pattern { starts: vec![0], rows: Vec::new() };
    for &member in members {
        block.rows.extend(upper.rows[upper.places(member as usize)].iter().map(|&row| places[row as usize]));
        block.starts.push(block.rows.len() as u32);
    }
    block
}

/// The pattern of the merged matrix's upper triangle, and where each entry goes in it.
fn merged_upper(pattern: &Pattern, elimination: &SourceElimination) -> (Pattern, Vec<u32>) {
    let mut members: Vec<u32> =
        (0..pattern.size() as u32).filter(|&unknown| elimination.places[unknown as usize] != GONE).collect();
    members.sort_unstable_by_key(|&unknown| elimination.places[unknown as usize]);
    let mut upper = Pattern { starts: vec![0], rows: Vec::new() };
    let mut targets = vec![GONE; pattern.rows.len()];
    let mut last_place = vec![GONE; elimination.size];
    let same_tree = |a: &u32, b: &u32| elimination.places[*a as usize] == elimination.places[*b as usize];
    for (column, tree) in members.chunk_by(same_tree).enumerate() {
        for place in tree.iter().flat_map(|&unknown| pattern.places(unknown as usize)) {
            let row = elimination.places[pattern.rows[place] as usize];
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

fn solve_parts(parts: &[Ldlt], y: &mut [f64]) {
    let Some((first, others)) = parts.split_first() else { return };
    let (own, rest) = y.split_at_mut(first.size());
    if first.lower.entries() < WORTH_SHARING || others.is_empty() {
        first.solve(own);
        solve_parts(others, rest);
    } else {
        rayon::join(|| first.solve(own), || solve_parts(others, rest));
    }
}

/// Which unknowns a solve must find.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Wanted {
    Everything,
    /// The currents of voltage sources may be left at zero: no other unknown depends on them.
    NoSourceCurrents,
}

/// The factors of one matrix.
pub struct QuasiDefiniteLdlt {
    symbolic: Arc<Symbolic>,
    values: Vec<f64>,
    parts: Vec<Ldlt>,
    merged: Vec<f64>,
    right_side: Vec<f64>,
}

impl QuasiDefiniteLdlt {
    /// `None` if this matrix does not fit the symbolic factorisation, or needs pivoting.
    pub fn new(symbolic: Arc<Symbolic>, values: &[f64]) -> Option<Self> {
        if !symbolic.pattern.is_symmetric(&symbolic.mirrors, values) {
            return None;
        }
        let parts = symbolic.factor(values)?;
        let (merged, right_side) = (vec![0.0; symbolic.elimination.size], vec![0.0; symbolic.pattern.size()]);
        let mut definite = Self { symbolic, values: values.to_vec(), parts, merged, right_side };
        definite.passes_a_trial().then_some(definite)
    }

    pub fn entries(&self) -> usize {
        self.parts.iter().map(|part| part.lower.entries()).sum::<usize>() + self.values.len()
    }

    /// Replaces `x` by the solution that has it as right-hand side.
    pub fn solve(&mut self, x: &mut [f64], wanted: Wanted) {
        let Symbolic { pattern, elimination, .. } = &*self.symbolic;
        self.right_side.copy_from_slice(x);
        elimination.gather(pattern, &self.values, &self.right_side, x, &mut self.merged);
        solve_parts(&self.parts, &mut self.merged);
        elimination.scatter(&self.merged, x);
        if wanted == Wanted::Everything {
            elimination.find_currents(pattern, &self.values, &self.right_side, x);
        }
    }

    fn passes_a_trial(&mut self) -> bool {
        let pattern = Arc::clone(&self.symbolic.pattern);
        let mut random = fastrand::Rng::with_seed(0);
        let wanted: Vec<f64> = (0..pattern.size()).map(|_| 1.0 + random.f64()).collect();
        let product = |values: &[f64], x: &[f64], row| -> f64 {
            pattern.places(row).map(|place| values[place] * x[pattern.rows[place] as usize]).sum()
        };
        let b: Vec<f64> = (0..pattern.size()).map(|row| product(&self.values, &wanted, row)).collect();
        let mut x = b.clone();
        self.solve(&mut x, Wanted::Everything);
        (0..pattern.size()).all(|row| {
            let size: f64 = self.values[pattern.places(row)].iter().map(|value| value.abs()).sum();
            let is_close = (x[row] - wanted[row]).abs() < 1e-3;
            is_close && (product(&self.values, &x, row) - b[row]).abs() <= TRUSTED * size
        })
    }
}

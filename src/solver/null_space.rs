//! The solutions of many short equations `row · x = 0`, found without rounding trouble.
//!
//! This is union-find, widened so that an unknown may stand for a sum of others. Rows that say
//! "these two are equal" cost almost nothing, which is nearly all that a circuit or a grid has.

use smallvec::SmallVec;

/// Weights are small integers or fractions of a cell, so anything below this is cancellation.
const CANCELLED: f64 = 1e-9;

/// A weighted sum of unknowns.
pub type Sum = SmallVec<[(usize, f64); 4]>;

#[derive(Clone)]
enum Binding {
    Free,
    Same(usize),
    Sum(Box<[(usize, f64)]>),
}

/// The vectors that satisfy every row given so far.
#[derive(Clone)]
pub struct NullSpace {
    bindings: Vec<Binding>,
}

impl NullSpace {
    /// All vectors of `unknowns` entries.
    pub fn new(unknowns: usize) -> Self {
        Self { bindings: vec![Binding::Free; unknowns] }
    }

    /// Requires `row · x = 0`. Returns false if earlier rows already imply it.
    pub fn constrain(&mut self, row: impl IntoIterator<Item = (usize, f64)>) -> bool {
        let mut sum = self.resolve(row);
        // The last unknown of the largest weight goes, so that the first ones stay free.
        let by_weight =
            |&a: &usize, &b: &usize| sum[a].1.abs().total_cmp(&sum[b].1.abs()).then(sum[a].0.cmp(&sum[b].0));
        let Some(place) = (0..sum.len()).max_by(by_weight) else {
            return false;
        };
        let (bound, weight) = sum.swap_remove(place);
        for term in &mut sum {
            term.1 /= -weight;
        }
        self.bind(bound, &sum);
        true
    }

    /// The unknowns that can be chosen at will, in rising order: one for each basis vector.
    pub fn free(&self) -> Vec<usize> {
        (0..self.bindings.len()).filter(|&unknown| matches!(self.bindings[unknown], Binding::Free)).collect()
    }

    /// `row` in terms of the free unknowns alone. Empty if it is zero on the whole space.
    pub fn resolve(&mut self, row: impl IntoIterator<Item = (usize, f64)>) -> Sum {
        let mut sum = Sum::new();
        for (unknown, weight) in row {
            self.flatten(unknown);
            self.add_bound(unknown, weight, &mut sum);
        }
        sum.retain(|term| term.1.abs() > CANCELLED);
        sum
    }

    fn add_bound(&self, unknown: usize, weight: f64, sum: &mut Sum) {
        let mut add = |unknown: usize, weight: f64| match sum.iter_mut().find(|term| term.0 == unknown) {
            Some(term) => term.1 += weight,
            None => sum.push((unknown, weight)),
        };
        match &self.bindings[unknown] {
            Binding::Free => add(unknown, weight),
            Binding::Same(other) => add(*other, weight),
            Binding::Sum(terms) => terms.iter().for_each(|&(other, share)| add(other, weight * share)),
        }
    }

    fn bind(&mut self, unknown: usize, sum: &[(usize, f64)]) {
        self.bindings[unknown] = match *sum {
            [(other, weight)] if (weight - 1.0).abs() < CANCELLED => Binding::Same(other),
            _ => Binding::Sum(sum.into()),
        };
    }

    fn parts(&self, unknown: usize) -> Sum {
        match &self.bindings[unknown] {
            Binding::Free => Sum::new(),
            Binding::Same(other) => Sum::from_slice(&[(*other, 1.0)]),
            Binding::Sum(terms) => Sum::from_slice(terms),
        }
    }

    /// Whether the binding of `unknown` names free unknowns only.
    fn is_flat(&self, unknown: usize) -> bool {
        let is_free = |other: usize| matches!(self.bindings[other], Binding::Free);
        match &self.bindings[unknown] {
            Binding::Free => true,
            Binding::Same(other) => is_free(*other),
            Binding::Sum(terms) => terms.iter().all(|term| is_free(term.0)),
        }
    }

    /// Path compression, with its own stack because a chain may be a million long.
    fn flatten(&mut self, unknown: usize) {
        if self.is_flat(unknown) {
            return;
        }
        let mut pending: SmallVec<[usize; 8]> = SmallVec::from_slice(&[unknown]);
        while let Some(&top) = pending.last() {
            let parts = self.parts(top);
            if let Some(&(deeper, _)) = parts.iter().find(|part| !self.is_flat(part.0)) {
                pending.push(deeper);
                continue;
            }
            let mut sum = Sum::new();
            for (part, weight) in parts {
                self.add_bound(part, weight, &mut sum);
            }
            sum.retain(|term| term.1.abs() > CANCELLED);
            self.bind(top, &sum);
            pending.pop();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_loop_is_implied_by_its_other_edges() {
        let mut space = NullSpace::new(4);
        assert!(space.constrain([(2, 1.0), (1, -1.0)]));
        assert!(space.constrain([(1, 1.0), (0, -1.0)]));
        assert!(!space.constrain([(2, 1.0), (0, -1.0)]));
        assert_eq!(space.free(), [0, 3]);
    }

    #[test]
    fn an_unknown_can_be_a_sum_of_others() {
        let mut space = NullSpace::new(4);
        space.constrain([(0, 1.0), (1, 1.0), (2, -1.0)]);
        space.constrain([(3, 1.0), (2, -1.0)]);
        space.constrain([(1, 1.0)]);
        assert_eq!(space.resolve([(3, 2.0)]).as_slice(), [(0, 2.0)]);
        assert!(space.resolve([(1, 1.0)]).is_empty());
    }
}

//! Substitution for a few right-hand sides, where calling a product would cost more than most fronts do.

use super::factor::Factors;
use super::pattern::Front;
use crate::solver::dense::Scalar;
use crate::solver::vectorised;

/// From this many entries on, a front does repay the call.
const LARGE_FRONT: usize = 2000;

impl<T: Scalar> Factors<'_, T> {
    /// `values` has a row of `SIDES` for each step of the elimination.
    pub(super) fn substitute_few<const SIDES: usize>(&self, values: &mut [T]) {
        let (values, (fronts, border)) = (values.as_chunks_mut::<SIDES>().0, self.pattern.split());
        let (given, mut below, mut rows) = (values[border.steps.clone()].to_vec(), Vec::new(), Vec::new());
        let is_large = |front: &Front| SIDES > 1 && front.panel().len() >= LARGE_FRONT;
        vectorised(
            #[inline(always)]
            || {
                for front in fronts {
                    if is_large(front) {
                        self.forward_by_products(front, values.as_flattened_mut(), SIDES, &mut rows);
                    } else {
                        self.forward(front, values, &mut below);
                    }
                }
                values[border.steps.clone()].copy_from_slice(&given);
                for front in fronts.iter().rev() {
                    if is_large(front) {
                        self.backward_by_products(front, values.as_flattened_mut(), SIDES, &mut rows);
                    } else {
                        self.backward(front, values, &mut below);
                    }
                }
            },
        );
    }

    #[inline(always)]
    fn forward<const SIDES: usize>(
        &self,
        front: &Front,
        values: &mut [[T; SIDES]],
        below: &mut Vec<[T; SIDES]>,
    ) {
        let (panel, own, zeros) =
            (self.panel(front), &mut values[front.steps.clone()], [T::default(); SIDES]);
        if own.iter().all(|row| *row == zeros) {
            return;
        }
        below.clear();
        below.resize(front.below.len(), zeros);
        for step in 0..own.len() {
            let (known, (near, far)) = (own[step], panel.column(step).split_at(own.len()));
            subtract_multiples(&mut own[step + 1..], &near[step + 1..], known);
            subtract_multiples(below, far, known);
        }
        for (&step, row) in self.below(front).iter().zip(below) {
            values[step as usize].iter_mut().zip(row).for_each(|(sum, value)| *sum += *value);
        }
    }

    #[inline(always)]
    fn backward<const SIDES: usize>(
        &self,
        front: &Front,
        values: &mut [[T; SIDES]],
        below: &mut Vec<[T; SIDES]>,
    ) {
        below.clear();
        below.extend(self.below(front).iter().map(|&step| values[step as usize]));
        let (panel, own) = (self.panel(front), &mut values[front.steps.clone()]);
        for step in (0..own.len()).rev() {
            let (near, far) = panel.column(step).split_at(own.len());
            let (from_own, from_below) = (dot(&near[step + 1..], &own[step + 1..]), dot(far, below));
            for side in 0..SIDES {
                own[step][side] = own[step][side] * near[step] - from_own[side] - from_below[side];
            }
        }
    }
}

#[inline(always)]
fn subtract_multiples<T: Scalar, const SIDES: usize>(
    rows: &mut [[T; SIDES]],
    factors: &[T],
    known: [T; SIDES],
) {
    for (row, &factor) in rows.iter_mut().zip(factors) {
        for side in 0..SIDES {
            row[side] -= factor * known[side];
        }
    }
}

#[inline(always)]
fn dot<T: Scalar, const SIDES: usize>(factors: &[T], rows: &[[T; SIDES]]) -> [T; SIDES] {
    let mut sums = [T::default(); SIDES];
    for (row, &factor) in rows.iter().zip(factors) {
        for side in 0..SIDES {
            sums[side] += factor * row[side];
        }
    }
    sums
}

//! Plane cards, traces, and the studies from the literature.

mod cards;
mod closed_forms;
mod expansion;
mod grids;
mod studies;

use quietplane::theory::Complex64;

use crate::support::largest;

#[track_caller]
fn assert_near(found: Complex64, expected: Complex64, relative: f64) {
    assert!((found - expected).norm() <= relative * expected.norm(), "found {found}, expected {expected}");
}

/// The largest difference, as a share of the largest value that is expected.
fn mismatch<T: Copy + Into<Complex64>>(found: &[T], expected: &[T]) -> f64 {
    assert_eq!(found.len(), expected.len());
    let differences = found.iter().zip(expected).map(|(&a, &b)| (a.into() - b.into()).norm());
    largest(differences) / largest(expected.iter().map(|&value| value.into().norm()))
}

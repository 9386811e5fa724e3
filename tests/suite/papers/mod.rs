//! Plane cards, traces, and the studies from the literature.

mod closed_forms;

use quietplane::theory::Complex64;

#[track_caller]
fn assert_near(found: Complex64, expected: Complex64, relative: f64) {
    assert!((found - expected).norm() <= relative * expected.norm(), "found {found}, expected {expected}");
}

//! The solvers against closed forms and each other.

mod devices;
mod frequency;
mod library;
mod operating_point;
mod planes;
mod transient;

use crate::support::Outcome;

/// The largest distance of a transient's signal from `wanted(time)`, over all rows.
fn worst_error(outcome: &Outcome, signal: &str, wanted: impl Fn(f64) -> f64) -> f64 {
    let table = outcome.table("tran");
    let errors =
        table.axis().into_iter().zip(table.real(signal)).map(|(time, got)| (got - wanted(time)).abs());
    errors.max_by(f64::total_cmp).unwrap()
}

/// One of the counts in the summary of an analysis.
fn count(outcome: &Outcome, analysis: &str, what: &str) -> u64 {
    outcome.summary()["analyses"][analysis][what].as_u64().unwrap()
}

#[track_caller]
fn assert_below(value: f64, limit: f64) {
    assert!(value < limit, "{value:e} is not below {limit:e}");
}

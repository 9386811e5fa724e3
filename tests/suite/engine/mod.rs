//! The solvers against closed forms and each other.

mod devices;
mod frequency;
mod library;
mod macromodel;
mod operating_point;
mod planes;
mod planner;
mod transient;

use crate::support::Outcome;

/// The largest distance of a transient's signal from `wanted(time)`, over all rows.
fn worst_error(outcome: &Outcome, signal: &str, wanted: impl Fn(f64) -> f64) -> f64 {
    let table = outcome.table("tran");
    let errors =
        table.axis().into_iter().zip(table.real(signal)).map(|(time, got)| (got - wanted(time)).abs());
    errors.max_by(f64::total_cmp).unwrap()
}

/// The largest gap between two runs, as a part of the first one's swing.
fn gap(first: &Outcome, second: &Outcome, signal: &str) -> f64 {
    let (first, second) = (first.table("tran").real(signal), second.table("tran").real(signal));
    assert_eq!(first.len(), second.len());
    let swing = first.iter().map(|value| (value - first[0]).abs()).fold(0.0, f64::max);
    first.iter().zip(&second).map(|(a, b)| (a - b).abs()).max_by(f64::total_cmp).unwrap() / swing
}

fn path(outcome: &Outcome) -> String {
    outcome.summary()["analyses"]["tran"]["paths"][0].as_str().unwrap().to_owned()
}

/// One of the counts in the summary of an analysis.
fn count(outcome: &Outcome, analysis: &str, what: &str) -> u64 {
    outcome.summary()["analyses"][analysis][what].as_u64().unwrap()
}

#[track_caller]
fn assert_below(value: f64, limit: f64) {
    assert!(value < limit, "{value:e} is not below {limit:e}");
}

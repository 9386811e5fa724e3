//! Decks as people write them: what they mean, and what is said when they mean nothing.

mod elements;
mod faults;
mod files;
mod structure;
mod values;

use crate::support::{assert_close, run};

/// Runs `cards` with `.op`, and holds each signal to its value.
#[track_caller]
fn assert_op(cards: &str, wanted: &[(&str, f64)]) {
    let table = run(&format!("title\n{cards}\n.op\n")).ok().table("op");
    for &(signal, value) in wanted {
        assert_close(table.value(signal), value, 1e-6 * value.abs() + 1e-12);
    }
}

//! From curves to decisions.

pub mod choice;
pub mod expansion;
pub mod placement;
pub mod study;
mod target;

//! From curves to decisions.

pub mod choice;
pub mod placement;
pub mod study;

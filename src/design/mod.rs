//! From curves to decisions.

pub mod decap_opt;
pub mod expansion;
pub mod placement;
pub mod study;
mod target;

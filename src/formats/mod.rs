//! Other programs' files.

pub mod spice;
pub mod tables;
pub mod touchstone;

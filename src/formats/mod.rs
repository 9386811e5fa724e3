//! Other programs' files.

pub mod kicad;
pub mod spice;
pub mod tables;
pub mod touchstone;

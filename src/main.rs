//! The `quietplane` program.

fn main() {}

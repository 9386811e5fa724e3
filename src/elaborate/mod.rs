//! A deck's names, parameters and subcircuits become a circuit.

pub mod boards;
pub mod outputs;
pub mod parts;
pub mod surfaces;

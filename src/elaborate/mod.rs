//! A deck's names, parameters and subcircuits become a circuit.

mod analyses;
pub mod boards;
mod elements;
mod expression;
mod flatten;
mod functions;
mod index;
mod job;
mod models;
mod names;
mod options;
pub mod outputs;
mod parameters;
pub mod parts;
mod random;
mod range;
mod scope;
mod steps;
mod subcircuit;
pub mod surfaces;
mod values;

pub use analyses::Request;
pub use job::{Job, Settings, elaborate};
pub use parameters::Assignment;
pub use random::{Draw, GENERATOR};
pub use scope::{Instance, Scope};
pub use steps::Steps;

pub use crate::netlist::expression::Leaf;

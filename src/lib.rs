//! A SPICE-style circuit simulator that understands power and ground planes.

#![allow(dead_code)]

mod analysis;
#[doc(hidden)]
pub mod bench;
mod board;
mod circuit;
#[doc(hidden)]
pub mod cli;
mod design;
mod elaborate;
mod formats;
mod netlist;
mod report;
mod results;
mod solver;
pub mod theory;

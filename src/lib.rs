//! A SPICE-style circuit simulator that understands power and ground planes.
//!
//! Build a [`Circuit`] in code, or run a [`Deck`]; [`theory`] holds the closed forms that the grids
//! are checked against. The library prints nothing and keeps no global state. Its threads are those
//! of the rayon pool that it is called in.
//!
//! Each command of the `quietplane` program is a function here. Each takes an [`Observer`], which hears
//! progress and warnings and may cancel the work, and fails with an [`Error`] that lists [`Diagnostic`]s.
//! Without the default feature `cli`, the program and its dependencies are left out.
//!
//! | command | function |
//! |---|---|
//! | `run` | [`Deck::run_into`], [`Deck::run_shard`]; [`Deck::run`] and [`Deck::run_with`] write nothing |
//! | `check` | [`Deck::check`] |
//! | `optimize` | [`Deck::optimize`] |
//! | `expand` | [`Deck::expand`], [`Deck::expand_to_file`] |
//! | `import` | [`Import::write`] |
//! | `merge` | [`merge`] |
//! | `-b -r` | [`Deck::run_to_rawfile`] |
//!
//! ```
//! use quietplane::{Circuit, Decap, Node, PlanePair, Source};
//!
//! let mut circuit = Circuit::new();
//! let plane = circuit.plane(PlanePair::new([0.1, 0.06], 0.2e-3, 4.3).cell(5e-3))?;
//! let cpu = circuit.port("cpu", plane.at(0.07, 0.03).via(0.15e-3))?;
//! circuit.decap(plane.at(0.06, 0.03), Decap::new(100e-9, 20e-3, 1e-9))?;
//!
//! // At 100 kHz the port sees 100 nF, and the planes' own 1.1 nF.
//! let impedance = circuit.sweep(&[1e5, 1e8])?.impedance("cpu", "cpu").unwrap();
//! assert!((impedance[0].norm() - 15.73).abs() < 0.01);
//!
//! // A load that draws an amp in a nanosecond pulls the rail down.
//! circuit.current_source([cpu, Node::GROUND], Source::piecewise(&[(0.0, 0.0), (1e-9, 1.0)]))?;
//! let noise = circuit.transient(20e-12, 2e-9)?;
//! assert!(noise.values("v(cpu)").unwrap()[50] < -0.3);
//! # Ok::<(), quietplane::Error>(())
//! ```

mod analysis;
mod api;
#[doc(hidden)]
pub mod bench;
mod board;
mod circuit;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
mod design;
mod elaborate;
mod formats;
#[cfg(any(test, fuzzing))]
#[doc(hidden)]
pub mod fuzz;
mod import;
mod netlist;
mod report;
mod results;
mod solver;
pub mod theory;

pub use api::{
    Assignment, Circuit, Decap, Deck, Diagnostic, Diagnostics, Engine, Error, Import, Map, Node, Observer,
    Optimization, Output, Place, PlaneId, PlanePair, Run, Shard, Source, Table, Task, VendorModel, Writing,
    merge,
};
pub use num_complex::Complex64;

//! What the library promises: all that a command does, as typed functions. The modules below are free to change.

mod circuit;
mod commands;
mod deck;
mod diagnostic;
mod error;
mod files;
mod machine;
mod observer;
mod options;
mod plane;
mod results;
mod session;
mod token;

pub use circuit::{Circuit, Node, Source};
pub use commands::{Import, merge};
pub use deck::Deck;
pub use diagnostic::{Diagnostic, Diagnostics};
pub use error::Error;
pub use observer::{Observer, Writing};
pub use options::{Assignment, Output, Shard, VendorModel};
pub use plane::{Decap, Place, PlaneId, PlanePair};
pub use results::{Map, Run, Table};

pub use crate::analysis::Engine;
pub use crate::design::decap_opt::{Optimization, Task};

type Result<T> = std::result::Result<T, Error>;

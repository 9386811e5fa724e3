//! What the library promises: a small face on the modules below, free to change behind it.

mod circuit;
mod deck;
mod error;
mod plane;
mod results;
mod token;

pub use circuit::{Circuit, Node, Source};
pub use deck::Deck;
pub use error::Error;
pub use plane::{Decap, Place, PlaneId, PlanePair};
pub use results::{Run, Table};

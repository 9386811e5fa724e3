//! Quantities over the surface of a board, and its modes.

mod impedance;
mod loaded;
mod modes;
mod overlays;
mod sampler;

mod steady;
mod watch;

pub use overlays::layers;
pub use watch::Watch;

use super::{Context, Engine, MemoryEstimate, SimulationError};
use crate::board::{Board, LayerId};
use crate::circuit::{BoardId, Circuit};
use crate::results::surface::{Map, Surfaces};

/// One `.map` or `.modes`.
#[derive(Clone, Debug)]
pub struct Request {
    /// The stem of its files.
    pub name: String,
    pub board: BoardId,
    pub subject: Subject,
}

/// What is to be mapped.
#[derive(Clone, Debug)]
pub enum Subject {
    /// A quantity of the voltage of one plane over another.
    Across([LayerId; 2], Quantity),
    /// The density of the steady current in each of these planes.
    Current(Vec<LayerId>),
    Modes(ModeSearch),
}

impl Subject {
    /// About the memory that solving for it takes.
    pub fn bytes(&self, local_copper: MemoryEstimate, engine: Engine) -> f64 {
        match self {
            Self::Across(_, Quantity::Peak { .. } | Quantity::Bounce { .. }) => 0.0,
            Self::Across(_, Quantity::Drop) | Self::Current(_) => local_copper.steady(),
            Self::Across(_, Quantity::SelfImpedance { .. } | Quantity::Transfer { .. }) => {
                local_copper.sweep(1, engine)
            }
            Self::Across(_, Quantity::Coupling { hertz, .. }) => local_copper.sweep(hertz.len(), engine),
            Self::Modes(_) => local_copper.sweep(usize::MAX, Engine::Auto),
        }
    }
}

#[derive(Clone, Debug)]
pub enum Quantity {
    SelfImpedance {
        hertz: f64,
    },
    /// The response to one ampere into a port of the circuit, or else to its AC sources.
    Transfer {
        hertz: f64,
        port: Option<usize>,
    },
    /// The largest transfer impedance from a port, at any of these rising frequencies.
    Coupling {
        hertz: Vec<f64>,
        port: usize,
        wishes: MapOptions,
    },
    Drop,
    Peak {
        window: [f64; 2],
    },
    Bounce {
        window: [f64; 2],
        frames: usize,
    },
}

/// What is asked of a placement.
#[derive(Clone, Copy, Debug)]
pub struct MapOptions {
    /// The ohms above which a spot is kept out of.
    pub limit: Option<f64>,
    pub spots: usize,
    /// The side of the square that the part's pins cover.
    pub size: f64,
}

#[derive(Clone, Copy, Debug)]
pub struct ModeSearch {
    /// In hertz.
    pub band: [f64; 2],
    pub min_q: f64,
}

/// The map of a request; `None` if it comes from a transient, through a [`Watch`].
pub fn solve(
    circuit: &Circuit,
    request: &Request,
    context: &Context,
) -> Result<Option<Map>, SimulationError> {
    let task = Task { circuit, request, context };
    let (between, quantity) = match &request.subject {
        Subject::Across(between, quantity) => (*between, quantity),
        Subject::Current(layers) => return task.current(layers).map(Some),
        Subject::Modes(search) => return task.modes(*search).map(Some),
    };
    let sampler = sampler::VoltageSampler::new(task.board(), between, usize::MAX);
    if sampler.is_empty() {
        let cause =
            format!("the planes {} of `{}` have no copper over each other", sampler.label, task.board().name);
        return Err(SimulationError::new(cause, "name two planes that overlap in `between=`"));
    }
    match quantity {
        Quantity::SelfImpedance { hertz } => task.self_impedance(&sampler, *hertz).map(Some),
        Quantity::Transfer { hertz, port } => task.transfer(&sampler, *hertz, *port).map(Some),
        Quantity::Coupling { hertz, port, .. } => task.coupling(&sampler, hertz, *port).map(Some),
        Quantity::Drop => task.drop(&sampler).map(Some),
        Quantity::Peak { .. } | Quantity::Bounce { .. } => Ok(None),
    }
}

/// Adds a map, with the floors that it is drawn on.
pub fn keep(circuit: &Circuit, map: Map, surfaces: &mut Surfaces) {
    overlays::lay(circuit, surfaces);
    surfaces.maps.push(map);
}

/// A request with its setting.
struct Task<'a> {
    circuit: &'a Circuit,
    request: &'a Request,
    context: &'a Context<'a>,
}

impl Task<'_> {
    fn board(&self) -> &Board {
        &self.circuit.boards[self.request.board.0]
    }
}

//! Operating point, sweeps, transients and what is read from them.

pub mod ac;
pub mod boards;
mod context;
pub mod dc;
mod error;
pub mod measure;
pub mod op;
pub mod surfaces;
pub mod tran;

pub use context::{Context, Engine, Options, Path, Progress, Silent, Work};
pub use error::SimulationError;

/// One analysis that a deck asks for.
#[derive(Clone, Debug)]
pub enum Analysis {
    Op,
    Dc(dc::DcSweep),
    Ac(ac::AcSweep),
    Tran(tran::Transient),
}

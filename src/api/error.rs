//! The library's one error.

use crate::analysis::SimulationError;
use crate::board::{BoardError, Fault};

/// Why a circuit or a deck could not be run. Its text gives the cause and a hint, and for a deck
/// the file and line of every fault.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{0}")]
pub struct Error(pub(super) String);

impl Error {
    pub(super) fn new(cause: impl std::fmt::Display, hint: &str) -> Self {
        Self(format!("{cause}; {hint}"))
    }

    /// Refuses `value` unless it is finite and `is_allowed`.
    pub(super) fn unless(is_allowed: bool, what: &str, value: f64) -> Result<(), Self> {
        if is_allowed && value.is_finite() { Ok(()) } else { Err(Self(format!("{what} cannot be {value}"))) }
    }

    pub(super) fn of_simulation(error: SimulationError) -> Self {
        match &error {
            SimulationError::Failed { cause, hint, .. } => Self::new(cause, hint),
            SimulationError::Cancelled => Self(error.to_string()),
        }
    }

    pub(super) fn of_fault(fault: Fault) -> Self {
        Self::new(&fault, &fault.hint())
    }

    pub(super) fn of_board(errors: Vec<BoardError>) -> Self {
        Self(errors.into_iter().map(|error| Self::of_fault(error.fault).0).collect::<Vec<_>>().join("\n"))
    }
}

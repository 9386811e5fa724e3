//! Why an analysis can fail.

use crate::circuit::ElementId;

#[derive(Clone, Debug, thiserror::Error)]
pub enum SimulationError {
    /// The circuit has no answer, or none was found, or the job is past a limit.
    #[error("{cause}")]
    Failed {
        cause: String,
        hint: String,
        /// The elements to point at in the deck, if any are to blame.
        culprits: Vec<ElementId>,
    },
    #[error("the run was interrupted")]
    Cancelled,
}

impl SimulationError {
    pub fn new(cause: impl Into<String>, hint: impl Into<String>) -> Self {
        Self::blaming(Vec::new(), cause, hint)
    }

    pub fn blaming(culprits: Vec<ElementId>, cause: impl Into<String>, hint: impl Into<String>) -> Self {
        Self::Failed { cause: cause.into(), hint: hint.into(), culprits }
    }
}

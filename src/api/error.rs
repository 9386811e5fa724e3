//! The library's one error.

use std::fmt::Display;
use std::io::{self, ErrorKind};
use std::path::Path;

use super::Diagnostics;
use crate::analysis::SimulationError;
use crate::board::{BoardError, Fault};
use crate::import::ImportError;
use crate::netlist::{Diagnostic, Sources};
use crate::report::canvas::DrawError;

/// Why some work was not done. Its text gives the cause and a hint, and for a deck the file and line of
/// every fault. [`Error::diagnostics`] gives the same as data.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{text}")]
pub struct Error {
    text: String,
    /// Empty for work that was cancelled.
    diagnostics: Box<Diagnostics>,
}

impl Error {
    /// Every fault, and any warnings that were found with them.
    pub fn diagnostics(&self) -> &Diagnostics {
        &self.diagnostics
    }

    /// Whether an [`Observer`](super::Observer) stopped the work.
    pub fn is_cancelled(&self) -> bool {
        self.diagnostics.is_empty()
    }

    /// One that points at no line.
    pub(crate) fn new(cause: impl Display, hint: impl Display) -> Self {
        let (cause, hint) = (cause.to_string(), hint.to_string());
        let text = if hint.is_empty() { cause.clone() } else { format!("{cause}; {hint}") };
        Self { text, ..Self::located(&Sources::default(), &[Diagnostic::error(None, cause, hint)]) }
    }

    pub(super) fn located(sources: &Sources, diagnostics: &[Diagnostic]) -> Self {
        let diagnostics = Box::new(Diagnostics::new(sources, diagnostics));
        Self { text: diagnostics.to_string(), diagnostics }
    }

    pub(super) fn cancelled() -> Self {
        Self { text: SimulationError::Cancelled.to_string(), ..Self::located(&Sources::default(), &[]) }
    }

    pub(super) fn and(mut self, more: Diagnostics) -> Self {
        self.text = format!("{}\n{more}", self.text.trim_end());
        self.diagnostics.append(more);
        self
    }

    /// Refuses `value` unless it is finite and `is_allowed`.
    pub(super) fn unless(is_allowed: bool, what: &str, value: f64) -> Result<(), Self> {
        if is_allowed && value.is_finite() {
            Ok(())
        } else {
            Err(Self::new(format!("{what} cannot be {value}"), ""))
        }
    }

    pub(super) fn of_simulation(error: SimulationError) -> Self {
        match &error {
            SimulationError::Failed { cause, hint, .. } => Self::new(cause, hint),
            SimulationError::Cancelled => Self::cancelled(),
        }
    }

    pub(super) fn of_fault(fault: Fault) -> Self {
        Self::new(&fault, fault.hint())
    }

    pub(super) fn of_board(errors: Vec<BoardError>) -> Self {
        let faults = || errors.iter().map(|error| &error.fault);
        let lines: Vec<_> = faults().map(|fault| format!("{fault}; {}", fault.hint())).collect();
        let diagnostics: Vec<_> =
            faults().map(|fault| Diagnostic::error(None, fault.to_string(), fault.hint())).collect();
        Self { text: lines.join("\n"), ..Self::located(&Sources::default(), &diagnostics) }
    }

    pub(super) fn of_import(board: &Path, error: &ImportError) -> Self {
        let line = error.line().map(|line| format!(":{line}")).unwrap_or_default();
        let mut located =
            Self::new(format!("{}{line}: {error}", board.display()), error.hint().unwrap_or_default());
        for diagnostic in &mut located.diagnostics.list {
            (diagnostic.cause, diagnostic.file, diagnostic.line) =
                (error.to_string(), Some(board.to_owned()), error.line());
        }
        located
    }

    pub(crate) fn of_writing(what: impl Display, error: &io::Error) -> Self {
        let hint = match error.kind() {
            ErrorKind::StorageFull | ErrorKind::QuotaExceeded => {
                "the disk is full: make room, or write to another"
            }
            ErrorKind::FileTooLarge => "files are limited in size here: name fewer signals with `.print`",
            ErrorKind::PermissionDenied | ErrorKind::ReadOnlyFilesystem => {
                "the place is read-only to you: name another"
            }
            ErrorKind::NotADirectory | ErrorKind::AlreadyExists => "a file stands where a folder is needed",
            _ => "name another place for it",
        };
        Self::new(
            format!("{what} cannot be written: {error}"),
            format!("{hint}; earlier results are as they were"),
        )
    }

    pub(super) fn of_drawing(error: DrawError) -> Self {
        Self::new(error, "`--no-plots` gives the tables without pictures")
    }
}

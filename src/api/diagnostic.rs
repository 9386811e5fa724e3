//! Errors and warnings, with their places.

use std::fmt;
use std::ops::Deref;
use std::path::PathBuf;

use crate::netlist::{self, Colour, Sources};

/// One error or warning.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Diagnostic {
    /// Whether it stopped the work. If not, it is a warning.
    pub is_error: bool,
    /// What is wrong.
    pub cause: String,
    /// What to do about it. It may be empty.
    pub hint: String,
    /// The file at fault, if one is.
    pub file: Option<PathBuf>,
    /// The line in that file, from 1.
    pub line: Option<usize>,
    /// The byte in that line, from 1.
    pub column: Option<usize>,
}

/// A list of [`Diagnostic`]s. Its text shows each with its line and a caret, as the command line does.
#[derive(Clone, Debug)]
pub struct Diagnostics {
    pub(super) list: Vec<Diagnostic>,
    plain: String,
    coloured: String,
}

impl Diagnostics {
    pub(super) fn new(sources: &Sources, diagnostics: &[netlist::Diagnostic]) -> Self {
        let locate = |diagnostic: &netlist::Diagnostic| {
            let position = diagnostic.span.map(|span| sources.position(span));
            Diagnostic {
                is_error: diagnostic.is_error(),
                cause: diagnostic.cause.clone(),
                hint: diagnostic.hint.clone(),
                file: diagnostic.span.map(|span| sources.path(span).to_owned()),
                line: position.map(|[_, line, _]| line),
                column: position.map(|[_, _, column]| column),
            }
        };
        Self {
            list: diagnostics.iter().map(locate).collect(),
            plain: sources.render(diagnostics, Colour::Plain),
            coloured: sources.render(diagnostics, Colour::Ansi),
        }
    }

    /// Warnings that point at no line.
    pub(crate) fn warnings(causes: impl IntoIterator<Item = String>) -> Self {
        let warning = |cause| netlist::Diagnostic::warning(None, cause, "");
        Self::new(&Sources::default(), &causes.into_iter().map(warning).collect::<Vec<_>>())
    }

    /// The same text, with a terminal's colour codes.
    pub fn coloured(&self) -> &str {
        &self.coloured
    }

    pub(super) fn append(&mut self, more: Self) {
        self.list.extend(more.list);
        self.plain += &more.plain;
        self.coloured += &more.coloured;
    }
}

impl Deref for Diagnostics {
    type Target = [Diagnostic];

    fn deref(&self) -> &[Diagnostic] {
        &self.list
    }
}

impl fmt::Display for Diagnostics {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(&self.plain)
    }
}

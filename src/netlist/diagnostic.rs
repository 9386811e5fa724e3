//! What is wrong, where, and what to do about it.

use std::cmp::Reverse;

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};

use super::{Sources, Span};

/// Past this many, diagnostics are counted and not shown.
const MAX_SHOWN: usize = 50;
/// A cause that quotes more than this is cut in the middle.
const MAX_CAUSE_CHARACTERS: usize = 400;

pub type Result<T> = std::result::Result<T, Diagnostic>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Severity {
    Error,
    Warning,
}

/// Whether rendered text may hold a terminal's colour codes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Colour {
    Plain,
    Ansi,
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{cause}")]
pub struct Diagnostic {
    pub severity: Severity,
    pub span: Option<Span>,
    pub cause: String,
    pub hint: String,
    /// Other places that bear on it, each with its label.
    pub related: Vec<(Span, &'static str)>,
}

impl Diagnostic {
    pub fn error(span: impl Into<Option<Span>>, cause: impl Into<String>, hint: impl Into<String>) -> Self {
        let cause = shortened(cause.into());
        Self { severity: Severity::Error, span: span.into(), cause, hint: hint.into(), related: Vec::new() }
    }

    pub fn warning(span: impl Into<Option<Span>>, cause: impl Into<String>, hint: impl Into<String>) -> Self {
        Self { severity: Severity::Warning, ..Self::error(span, cause, hint) }
    }

    pub fn related(mut self, span: Span, label: &'static str) -> Self {
        self.related.push((span, label));
        self
    }

    pub fn is_error(&self) -> bool {
        self.severity == Severity::Error
    }
}

fn shortened(cause: String) -> String {
    let length = cause.chars().count();
    if length <= MAX_CAUSE_CHARACTERS {
        return cause;
    }
    let kept = MAX_CAUSE_CHARACTERS / 2;
    cause.chars().take(kept).chain("...".chars()).chain(cause.chars().skip(length - kept)).collect()
}

impl Sources {
    /// Each diagnostic with its line, a caret and its hint.
    pub fn render(&self, diagnostics: &[Diagnostic], colour: Colour) -> String {
        let renderer = match colour {
            Colour::Plain => Renderer::plain(),
            Colour::Ansi => Renderer::styled(),
        };
        let shown = diagnostics.iter().take(MAX_SHOWN);
        let mut text: String =
            shown.map(|diagnostic| renderer.render(&[self.group(diagnostic)]) + "\n\n").collect();
        if diagnostics.len() > MAX_SHOWN {
            text += &format!("{} more are not shown\n", diagnostics.len() - MAX_SHOWN);
        }
        text
    }

    fn group<'a>(&'a self, diagnostic: &'a Diagnostic) -> Group<'a> {
        let level = if diagnostic.is_error() { Level::ERROR } else { Level::WARNING };
        let primary = diagnostic.span.map(|span| (span, AnnotationKind::Primary, None));
        let related =
            diagnostic.related.iter().map(|&(span, label)| (span, AnnotationKind::Context, Some(label)));
        let snippets = primary.into_iter().chain(related).map(|(span, kind, label)| {
            let (lines, marked) = self.lines_around(span);
            Snippet::source(lines)
                .line_start(self.line(span))
                .path(self.path(span).to_string_lossy())
                .annotation(kind.span(marked).label(label))
        });
        let hint = (!diagnostic.hint.is_empty()).then(|| Level::HELP.message(&diagnostic.hint));
        Group::with_title(level.primary_title(&diagnostic.cause)).elements(snippets).elements(hint)
    }

    /// The line that `span` starts on, and the part of it that `span` covers.
    fn lines_around(&self, span: Span) -> (&str, std::ops::Range<usize>) {
        let (text, range) = (self.file_text(span), span.range());
        let start = text[..range.start].rfind('\n').map_or(0, |at| at + 1);
        let end = text[range.start..].find('\n').map_or(text.len(), |at| range.start + at);
        (&text[start..end], range.start - start..range.end.min(end) - start)
    }
}

/// The candidate that `name` is most likely a misspelling of, if any is close.
pub fn nearest<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    const LONGEST_COMPARED: usize = 64;
    let slack = name.len().div_ceil(3);
    let shared_start =
        |other: &str| name.bytes().zip(other.bytes()).take_while(|(one, other)| one == other).count();
    candidates
        .into_iter()
        .filter(|candidate| name.len() <= LONGEST_COMPARED && candidate.len().abs_diff(name.len()) <= slack)
        .map(|candidate| (strsim::osa_distance(name, candidate), candidate))
        .filter(|&(distance, _)| distance <= slack && distance < name.len())
        .min_by_key(|&(distance, candidate)| (distance, Reverse(shared_start(candidate)), candidate))
        .map(|(_, candidate)| candidate)
}

/// A hint that offers the nearest candidate, or `otherwise` if none is close.
pub fn suggest<'a>(
    name: &str,
    candidates: impl IntoIterator<Item = &'a str>,
    otherwise: impl Into<String>,
) -> String {
    nearest(name, candidates).map_or_else(|| otherwise.into(), |near| format!("did you mean `{near}`?"))
}

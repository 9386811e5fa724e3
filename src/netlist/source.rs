//! The files that were read, and places in them.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

/// A stretch of one file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Span {
    file: u32,
    start: u32,
    end: u32,
}

impl Span {
    /// The bytes of the file that it covers.
    pub fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }

    /// A part of it, counted from its start.
    pub fn slice(self, part: Range<usize>) -> Self {
        Self { file: self.file, start: self.start + part.start as u32, end: self.start + part.end as u32 }
    }

    /// From its start to the end of `last`, which is later in the same file.
    pub fn to(self, last: Self) -> Self {
        Self { end: last.end, ..self }
    }

    pub fn contains(self, other: Self) -> bool {
        self.file == other.file && self.start <= other.start && other.end <= self.end
    }

    /// Whether it is in the first file read, and not in one that was included.
    pub fn is_in_main_file(self) -> bool {
        self.file == 0
    }

    pub(super) fn file(self) -> usize {
        self.file as usize
    }
}

/// The text of every file, as it was typed.
#[derive(Clone, Debug, Default)]
pub struct Sources {
    files: Vec<(PathBuf, String)>,
    /// For each file, where its lines start, once that is asked for.
    line_starts: Vec<OnceLock<Vec<usize>>>,
}

impl Sources {
    /// Returns the span of the whole file.
    pub fn add(&mut self, path: impl Into<PathBuf>, text: String) -> Span {
        let whole = Span { file: self.files.len() as u32, start: 0, end: text.len() as u32 };
        self.files.push((path.into(), text));
        self.line_starts.push(OnceLock::new());
        whole
    }

    /// Each file's path and text, the main one first.
    pub fn files(&self) -> impl Iterator<Item = (&Path, &str)> {
        self.files.iter().map(|(path, text)| (path.as_path(), text.as_str()))
    }

    pub fn text(&self, span: Span) -> &str {
        &self.file_text(span)[span.range()]
    }

    pub fn path(&self, span: Span) -> &Path {
        &self.files[span.file()].0
    }

    /// The line that `span` starts on, from 1.
    pub fn line(&self, span: Span) -> usize {
        self.position(span)[1]
    }

    /// Where `span` starts, each from 1: its file in the order of reading, its line, and its byte in that line.
    pub fn position(&self, span: Span) -> [usize; 3] {
        let starts = self.line_starts[span.file()].get_or_init(|| {
            let breaks = self.file_text(span).match_indices('\n');
            std::iter::once(0).chain(breaks.map(|(place, _)| place + 1)).collect()
        });
        let line = starts.partition_point(|&start| start <= span.range().start);
        [span.file() + 1, line, span.range().start - starts[line - 1] + 1]
    }

    /// All of the first file.
    pub fn main(&self) -> Span {
        Span { file: 0, start: 0, end: self.files.first().map_or(0, |(_, text)| text.len() as u32) }
    }

    pub(super) fn file_text(&self, span: Span) -> &str {
        &self.files[span.file()].1
    }
}

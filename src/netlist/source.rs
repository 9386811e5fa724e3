//! The files that were read, and places in them.

use std::ops::Range;
use std::path::{Path, PathBuf};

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
}

impl Sources {
    /// Returns the span of the whole file.
    pub fn add(&mut self, path: impl Into<PathBuf>, text: String) -> Span {
        let whole = Span { file: self.files.len() as u32, start: 0, end: text.len() as u32 };
        self.files.push((path.into(), text));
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
        self.file_text(span).as_bytes()[..span.range().start].iter().filter(|&&byte| byte == b'\n').count()
            + 1
    }

    /// All of the first file.
    pub fn main(&self) -> Span {
        Span { file: 0, start: 0, end: self.files.first().map_or(0, |(_, text)| text.len() as u32) }
    }

    pub(super) fn file_text(&self, span: Span) -> &str {
        &self.files[span.file()].1
    }
}

//! Touchstone files, versions 1 and 2.

mod convert;
mod header;
mod read;
#[cfg(test)]
mod tests;
mod write;

pub use read::read;
pub use write::write;

/// Why a file cannot be read.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("line {line}: {cause}")]
pub struct TouchstoneError {
    /// From 1.
    pub line: usize,
    pub cause: String,
    pub hint: &'static str,
}

type Result<T> = std::result::Result<T, TouchstoneError>;

/// The number of a line, from 1.
#[derive(Clone, Copy, Debug)]
struct Line(usize);

impl Line {
    fn error(self, cause: impl Into<String>, hint: &'static str) -> TouchstoneError {
        TouchstoneError { line: self.0, cause: cause.into(), hint }
    }

    /// An error about a word, which is cut short if the file is no text at all.
    fn error_about(self, word: &str, fault: &str, hint: &'static str) -> TouchstoneError {
        let shown: String = word.chars().take(40).flat_map(char::escape_debug).collect();
        self.error(format!("`{shown}` {fault}"), hint)
    }

    fn number(self, word: &str) -> Result<f64> {
        word.parse().map_err(|_| {
            let hint = if word.contains([',', ';']) {
                "Touchstone has a decimal point, and spaces between its numbers"
            } else {
                "a comment starts with `!`"
            };
            self.error_about(word, "is not a number", hint)
        })
    }
}

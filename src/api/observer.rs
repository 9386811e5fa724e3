//! How a caller follows long work, and stops it.

use super::Diagnostics;

/// Hears what a command has to say, from any thread. Every method has a default, and `()` ignores it all.
///
/// ```
/// struct Impatient;
///
/// impl quietplane::Observer for Impatient {
///     fn is_cancelled(&self) -> bool {
///         true
///     }
/// }
///
/// let deck = quietplane::Deck::parse("rc\nV1 a 0 1\nR1 a b 1k\nC1 b 0 1n\n.tran 1n 1u\n");
/// assert!(deck.run_with(&Impatient).unwrap_err().is_cancelled());
/// ```
pub trait Observer: Sync {
    /// `fraction` of the stage called `stage` is done.
    fn progress(&self, _stage: &str, _fraction: f64) {}

    /// A sentence to show at once, such as that a job will be long.
    fn notice(&self, _text: &str) {}

    /// Warnings, as they are found.
    fn warn(&self, _warnings: &Diagnostics) {}

    /// A few lines of what was found or written: what the command line prints on standard output.
    fn summary(&self, _text: &str) {}

    /// Files are about to be replaced, or that is over. A process should not exit in between.
    fn writing(&self, _phase: Writing) {}

    /// Asked often. Once it is true, the work ends with an error and earlier results stay as they were.
    fn is_cancelled(&self) -> bool {
        false
    }
}

impl Observer for () {}

/// How far the writing of a set of files has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Writing {
    /// One of the other two will follow.
    Started,
    /// The new files are whole, and in place.
    Done,
    /// Earlier files are as they were.
    Abandoned,
}

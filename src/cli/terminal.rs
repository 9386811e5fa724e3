//! All that is printed: results to standard output; progress, warnings and errors to standard error.

use std::fs::File;
use std::io::{self, BufWriter, ErrorKind, IsTerminal, Write};
use std::sync::{Arc, Mutex, OnceLock};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

use super::Status;
use super::interrupt::Interrupt;
use crate::{Diagnostics, Error, Observer, Writing};

/// Work that ends sooner than this shows no bar.
const PATIENCE: Duration = Duration::from_millis(400);
const BAR_LENGTH: u64 = 1000;

pub struct Terminal {
    is_quiet: bool,
    shows_progress: bool,
    started: Instant,
    bar: Mutex<Option<ProgressBar>>,
    log: OnceLock<File>,
    /// The first failure to print.
    failure: OnceLock<Error>,
    interrupt: Arc<Interrupt>,
}

/// Standard output. It leaves any failure with the terminal, and so never fails itself.
struct Stdout<'a>(&'a Terminal);

impl Terminal {
    pub fn new(is_quiet: bool) -> Self {
        Self {
            is_quiet,
            shows_progress: !is_quiet && io::stderr().is_terminal(),
            started: Instant::now(),
            bar: Mutex::default(),
            log: OnceLock::new(),
            failure: OnceLock::new(),
            interrupt: Interrupt::listen(),
        }
    }

    /// From now on, what is printed goes to `log` too.
    pub fn copy_to(&self, log: File) {
        self.log.get_or_init(|| log);
    }

    pub fn stdout(&self) -> impl Write {
        BufWriter::new(Stdout(self))
    }

    /// Fails if anything could not be printed.
    pub fn check(&self) -> Result<(), Error> {
        self.failure.get().cloned().map_or(Ok(()), Err)
    }

    pub fn fail(&self, error: &Error) -> Status {
        if error.is_cancelled() {
            self.interrupt.leave();
        }
        self.warn(error.diagnostics());
        Status::Failed
    }

    /// A reader that has seen enough, as `head` has, is no error.
    fn note(&self, what: &str, written: io::Result<()>) {
        if let Some(error) = written.err().filter(|error| error.kind() != ErrorKind::BrokenPipe) {
            self.failure.get_or_init(|| Error::of_writing(what, &error));
        }
    }

    fn clear_bar(&self) {
        if let Some(bar) = self.bar.lock().ok().and_then(|mut bar| bar.take()) {
            bar.finish_and_clear();
        }
    }
}

impl Observer for Terminal {
    fn progress(&self, stage: &str, fraction: f64) {
        if !self.shows_progress || self.started.elapsed() < PATIENCE {
            return;
        }
        // A thread that finds another drawing goes back to its work.
        let Ok(mut bar) = self.bar.try_lock() else { return };
        let bar = bar.get_or_insert_with(|| {
            let style = ProgressStyle::with_template("{msg} {wide_bar} {percent:>3}% {eta:>4} left");
            ProgressBar::new(BAR_LENGTH).with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
        });
        if bar.message() != stage {
            bar.reset();
            bar.set_message(stage.to_owned());
        }
        bar.set_position((fraction * BAR_LENGTH as f64) as u64);
    }

    fn notice(&self, text: &str) {
        if !self.is_quiet {
            self.clear_bar();
            let _ = writeln!(io::stderr(), "note: {text}");
        }
    }

    fn warn(&self, diagnostics: &Diagnostics) {
        self.clear_bar();
        let has_colour =
            io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
        let plain = diagnostics.to_string();
        // There is nowhere left to say that an error could not be said.
        let _ = io::stderr().write_all(if has_colour { diagnostics.coloured() } else { &plain }.as_bytes());
        let _ = self.log.get().map(|mut log| log.write_all(plain.as_bytes()));
    }

    fn summary(&self, text: &str) {
        if self.is_quiet {
            return;
        }
        // A user's text must not steer the terminal.
        let text = text.replace(|letter: char| letter.is_control() && letter != '\n', " ") + "\n";
        if let Some(mut log) = self.log.get() {
            self.note("the log", log.write_all(text.as_bytes()));
        }
        let _ = Stdout(self).write_all(text.as_bytes());
    }

    fn writing(&self, phase: Writing) {
        self.interrupt.follow(phase);
    }

    fn is_cancelled(&self) -> bool {
        self.interrupt.is_asked()
    }
}

impl Write for Stdout<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.clear_bar();
        let mut out = io::stdout().lock();
        self.0.note("standard output", out.write_all(bytes).and_then(|()| out.flush()));
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        self.clear_bar();
    }
}

//! All that is printed: results to standard output; progress, warnings and errors to standard error.

use std::fs::File;
use std::io::{self, BufWriter, ErrorKind, IsTerminal, Write};
use std::sync::{Arc, Mutex, OnceLock};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

use super::interrupt::Interrupt;
use super::{Failure, Result, disk};
use crate::analysis::Progress;
use crate::netlist::{Colour, Diagnostic, Sources};
use crate::report::digest::Line;

/// Work that ends sooner than this shows no bar.
const PATIENCE: Duration = Duration::from_millis(400);
const BAR_LENGTH: u64 = 1000;
/// A longer subject does not push the other lines' text further right.
const WIDEST_SUBJECT: usize = 24;

pub struct Terminal {
    is_quiet: bool,
    shows_progress: bool,
    started: Instant,
    bar: Mutex<Option<ProgressBar>>,
    log: OnceLock<File>,
    interrupt: Arc<Interrupt>,
}

impl Terminal {
    pub fn new(is_quiet: bool) -> Self {
        Self {
            is_quiet,
            shows_progress: !is_quiet && io::stderr().is_terminal(),
            started: Instant::now(),
            bar: Mutex::default(),
            log: OnceLock::new(),
            interrupt: Interrupt::listen(),
        }
    }

    pub fn interrupt(&self) -> &Interrupt {
        &self.interrupt
    }

    pub fn elapsed(&self) -> Duration {
        self.started.elapsed()
    }

    /// From now on, what is printed goes to `log` too.
    pub fn copy_to(&self, log: File) {
        self.log.get_or_init(|| log);
    }

    /// Errors and warnings, each with its line.
    pub fn diagnose(&self, sources: &Sources, diagnostics: &[Diagnostic]) {
        if diagnostics.is_empty() {
            return;
        }
        self.clear_bar();
        let has_colour =
            io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
        let text = sources.render(diagnostics, if has_colour { Colour::Ansi } else { Colour::Plain });
        // There is nowhere left to say that an error could not be said.
        let _ = io::stderr().write_all(text.as_bytes());
        let _ = self
            .log
            .get()
            .map(|mut log| log.write_all(sources.render(diagnostics, Colour::Plain).as_bytes()));
    }

    /// Warnings that point at no line.
    pub fn warn(&self, warnings: impl IntoIterator<Item = String>) {
        let warnings: Vec<_> =
            warnings.into_iter().map(|warning| Diagnostic::warning(None, warning, "")).collect();
        self.diagnose(&Sources::default(), &warnings);
    }

    /// Prints text, unless told to be quiet. A user's text cannot steer the terminal.
    pub fn say(&self, text: &str) -> Result<()> {
        if self.is_quiet {
            return Ok(());
        }
        let text = text.trim_end().replace(|letter: char| letter.is_control() && letter != '\n', " ") + "\n";
        if let Some(mut log) = self.log.get() {
            log.write_all(text.as_bytes()).map_err(|error| disk::failure("the log", &error))?;
        }
        self.stream(|out| out.write_all(text.as_bytes()))
    }

    /// Prints a heading, and lines in two columns below it.
    pub fn list(&self, heading: &str, lines: &[Line]) -> Result<()> {
        let widths = lines.iter().map(|(subject, _)| subject.chars().count());
        let width = widths.filter(|&width| width <= WIDEST_SUBJECT).max().unwrap_or(0);
        let body: String =
            lines.iter().map(|(subject, text)| format!("\n  {subject:width$}  {text}")).collect();
        self.say(&format!("{heading}{body}"))
    }

    /// Writes to standard output. A reader that has seen enough, as `head` has, is no error.
    pub fn stream(&self, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
        self.clear_bar();
        let mut out = BufWriter::new(io::stdout().lock());
        match write(&mut out).and_then(|()| out.flush()) {
            Err(error) if error.kind() != ErrorKind::BrokenPipe => {
                Err(disk::failure("standard output", &error))
            }
            _ => Ok(()),
        }
    }

    /// Shows errors at their lines, and gives the failure that stands for them.
    pub fn refuse(&self, sources: &Sources, diagnostics: &[Diagnostic]) -> Failure {
        self.diagnose(sources, diagnostics);
        Failure::Shown
    }

    fn clear_bar(&self) {
        if let Some(bar) = self.bar.lock().ok().and_then(|mut bar| bar.take()) {
            bar.finish_and_clear();
        }
    }
}

impl Progress for Terminal {
    fn report(&self, stage: &str, fraction: f64) {
        if !self.shows_progress || self.elapsed() < PATIENCE {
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

    fn announce(&self, notice: &str) {
        if !self.is_quiet {
            self.clear_bar();
            let _ = writeln!(io::stderr(), "note: {notice}");
        }
    }

    fn is_cancelled(&self) -> bool {
        self.interrupt.is_asked()
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        self.clear_bar();
    }
}

//! One call of a command: its clock, and what it tells its observer.

use std::time::{Duration, Instant};

use super::{Diagnostics, Observer, Writing};
use crate::analysis::Progress;
use crate::netlist::{Diagnostic, Sources};
use crate::report::digest::Line;

/// A longer subject does not push the other lines' text further right.
const WIDEST_SUBJECT: usize = 24;

pub struct Session<'a> {
    observer: &'a dyn Observer,
    started: Instant,
}

/// Tells the observer that files are being written, until it is dropped.
pub struct WriteGuard<'a> {
    observer: &'a dyn Observer,
    pub outcome: Writing,
}

impl<'a> Session<'a> {
    pub fn new(observer: &'a dyn Observer) -> Self {
        Self { observer, started: Instant::now() }
    }

    pub fn elapsed(&self) -> Duration {
        self.started.elapsed()
    }

    /// Warnings, each with its line.
    pub fn diagnose(&self, sources: &Sources, warnings: &[Diagnostic]) {
        self.pass_on(&Diagnostics::new(sources, warnings));
    }

    /// Warnings that point at no line.
    pub fn warn(&self, warnings: impl IntoIterator<Item = String>) {
        self.pass_on(&Diagnostics::warnings(warnings));
    }

    pub fn say(&self, text: &str) {
        self.observer.summary(text.trim_end());
    }

    /// A heading, and lines in two columns below it.
    pub fn list(&self, heading: &str, lines: &[Line]) {
        let widths = lines.iter().map(|(subject, _)| subject.chars().count());
        let width = widths.filter(|&width| width <= WIDEST_SUBJECT).max().unwrap_or(0);
        let body: String =
            lines.iter().map(|(subject, text)| format!("\n  {subject:width$}  {text}")).collect();
        self.say(&format!("{heading}{body}"));
    }

    pub fn begin_writing(&self) -> WriteGuard<'a> {
        self.observer.writing(Writing::Started);
        WriteGuard { observer: self.observer, outcome: Writing::Abandoned }
    }

    fn pass_on(&self, warnings: &Diagnostics) {
        if !warnings.is_empty() {
            self.observer.warn(warnings);
        }
    }
}

impl Progress for Session<'_> {
    fn report(&self, stage: &str, fraction: f64) {
        self.observer.progress(stage, fraction);
    }

    fn announce(&self, notice: &str) {
        self.observer.notice(notice);
    }

    fn is_cancelled(&self) -> bool {
        self.observer.is_cancelled()
    }
}

impl Drop for WriteGuard<'_> {
    fn drop(&mut self) {
        self.observer.writing(self.outcome);
    }
}

//! Turns the steps of a transient into its rows, and shows them to whoever listens.

use super::field::Coupled;
use super::route::Surface;
use super::stepper::GAMMA;
use super::timing::Timing;
use super::{Listener, Recording, SurfaceWatcher, Waveforms};
use crate::circuit::equations::{Difference, Equations};

/// The way of the unknowns across one step.
#[derive(Clone, Copy)]
pub enum Shape<'a> {
    Straight,
    /// Through this change at the middle stage.
    Parabola {
        middle: &'a [f64],
    },
}

pub struct Recorder<'r> {
    pub rows: Waveforms,
    timing: Timing,
    next_row: u64,
    probes: Vec<Difference>,
    measured: Vec<Difference>,
    listener: Option<Listener<'r>>,
    watchers: Vec<&'r mut dyn SurfaceWatcher>,
    surfaces: Vec<Surface>,
    values: Vec<f64>,
}

impl<'r> Recorder<'r> {
    pub fn new(
        equations: &Equations,
        timing: &Timing,
        recording: Recording<'r>,
        surfaces: Vec<Surface>,
    ) -> Self {
        let count = ((timing.stop - timing.first_row) / timing.row_step) as usize + 2;
        let columns = recording.probes.iter().map(|_| Vec::with_capacity(count)).collect();
        Self {
            rows: Waveforms { times: Vec::with_capacity(count), columns },
            timing: *timing,
            next_row: 0,
            probes: equations.readings(recording.probes),
            measured: equations.readings(recording.measured),
            listener: recording.listener,
            watchers: recording.watchers,
            surfaces,
            values: Vec::new(),
        }
    }

    pub fn is_watching(&self) -> bool {
        !self.watchers.is_empty()
    }

    pub fn next_row_time(&self) -> f64 {
        self.timing.row(self.next_row)
    }

    pub fn begin(&mut self, x: &[f64]) {
        self.keep_row(|reading| reading.read(x));
        self.tell(0.0, |reading| reading.read(x));
    }

    /// Takes in a step over which `x` moves by `change`.
    pub fn record(&mut self, [from, to]: [f64; 2], x: &[f64], change: &[f64], shape: Shape) {
        let value = |reading: Difference, along: f64| {
            let chord = reading.read(change);
            let bulge = match shape {
                Shape::Straight => 0.0,
                Shape::Parabola { middle } => {
                    (reading.read(middle) - GAMMA * chord) / (GAMMA * (1.0 - GAMMA))
                }
            };
            reading.read(x) + along * (chord + (1.0 - along) * bulge)
        };
        loop {
            let time = self.next_row_time();
            if time > to + self.timing.instant {
                break;
            }
            let along = if time < to - self.timing.instant { (time - from) / (to - from) } else { 1.0 };
            self.keep_row(|reading| value(reading, along));
            if along < 1.0 {
                self.tell(time, |reading| value(reading, along));
            }
        }
        self.tell(to, |reading| value(reading, 1.0));
    }

    /// Shows each watcher its board, if it wants it now.
    pub fn show_surfaces(&mut self, time: f64, x: &[f64], fields: &[Coupled]) {
        for watcher in self.watchers.iter_mut().filter(|watcher| watcher.wants(time)) {
            let board = watcher.board();
            if let Some(surface) = self.surfaces.iter().find(|surface| surface.board == board) {
                surface.read(x, &mut self.values);
            } else if let Some(field) = fields
                .iter()
                .find(|field| field.board == Some(board) && field.next_sample() <= time + self.timing.instant)
            {
                field.read_surface(x, &mut self.values);
            } else {
                continue;
            }
            watcher.observe(time, &self.values);
        }
    }

    fn keep_row(&mut self, value: impl Fn(Difference) -> f64) {
        let time = self.next_row_time();
        self.next_row += 1;
        if time + self.timing.instant >= self.timing.first_row {
            self.rows.times.push(time);
            self.rows
                .columns
                .iter_mut()
                .zip(&self.probes)
                .for_each(|(column, &reading)| column.push(value(reading)));
        }
    }

    fn tell(&mut self, time: f64, value: impl Fn(Difference) -> f64) {
        if let Some(listener) = &mut self.listener {
            self.values.clear();
            self.values.extend(self.measured.iter().map(|&reading| value(reading)));
            listener(time, &self.values);
        }
    }
}

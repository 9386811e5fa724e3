//! Turns the steps of a transient into its rows, and shows them to whoever listens.

use super::fdtd::FdtdBoard;
use super::timing::Timing;
use super::tr_bdf2::{GAMMA, TrBdf2};
use super::{Recording, Waveforms};
use crate::analysis::macromodel::ModalSurface;
use crate::circuit::BoardId;
use crate::circuit::mna::{Difference, MnaSystem, Unknown};
use crate::circuit::subset::Renumbering;

/// Where the probes of a [`Recording`] are read.
pub struct Readings {
    probes: Vec<Difference>,
    measured: Vec<Difference>,
}

impl Readings {
    pub fn new(equations: &MnaSystem, recording: &Recording) -> Self {
        Self {
            probes: equations.readings(recording.probes),
            measured: equations.readings(recording.measured),
        }
    }

    pub fn all(&self) -> impl Iterator<Item = Difference> {
        self.probes.iter().chain(&self.measured).copied()
    }

    pub fn renumber(&mut self, numbers: &Renumbering) {
        self.probes
            .iter_mut()
            .chain(&mut self.measured)
            .for_each(|reading| *reading = numbers.difference(*reading));
    }
}

/// Where the cells of a board that is not an explicit grid are read.
pub enum Surface {
    /// Each of the mesh's unknowns that is one of the circuit's.
    Stamped {
        board: BoardId,
        cells: usize,
        placed: Vec<(usize, Unknown)>,
    },
    Modal(ModalSurface),
}

impl Surface {
    fn board(&self) -> BoardId {
        match self {
            Self::Stamped { board, .. } | Self::Modal(ModalSurface { board, .. }) => *board,
        }
    }

    fn read(&self, stepper: &TrBdf2, volts: &mut Vec<f64>) {
        volts.clear();
        match self {
            Self::Stamped { cells, placed, .. } => {
                volts.resize(*cells, 0.0);
                placed
                    .iter()
                    .filter(|placed| placed.0 < *cells)
                    .for_each(|&(cell, unknown)| volts[cell] = stepper.x[unknown.index()]);
            }
            Self::Modal(ModalSurface { projection, unknowns, .. }) => {
                let mut weights = vec![0.0; unknowns.rows()];
                stepper
                    .companion
                    .iter()
                    .for_each(|companion| unknowns.add_times_vector(&companion.state, &mut weights));
                volts.resize(projection.cells.rows(), 0.0);
                projection.cells.add_times_vector(&weights, volts);
            }
        }
    }
}

/// The way of the unknowns across one step.
#[derive(Clone, Copy)]
pub enum Shape<'a> {
    Straight,
    /// Through this change at the middle stage.
    Parabola {
        middle: &'a [f64],
    },
}

pub struct Recorder<'r, 'w> {
    pub rows: Waveforms,
    timing: Timing,
    next_row: u64,
    readings: Readings,
    recording: &'r mut Recording<'w>,
    surfaces: Vec<Surface>,
    values: Vec<f64>,
}

impl<'r, 'w> Recorder<'r, 'w> {
    pub fn new(
        readings: Readings,
        timing: &Timing,
        recording: &'r mut Recording<'w>,
        surfaces: Vec<Surface>,
    ) -> Self {
        let count = ((timing.stop - timing.first_row) / timing.row_step) as usize + 2;
        let columns = readings.probes.iter().map(|_| Vec::with_capacity(count)).collect();
        let rows = Waveforms { times: Vec::with_capacity(count), columns };
        Self { rows, timing: *timing, next_row: 0, readings, recording, surfaces, values: Vec::new() }
    }

    pub fn is_watching(&self) -> bool {
        !self.recording.watchers.is_empty()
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
            let interpolation_error = match shape {
                Shape::Straight => 0.0,
                Shape::Parabola { middle } => {
                    (reading.read(middle) - GAMMA * chord) / (GAMMA * (1.0 - GAMMA))
                }
            };
            reading.read(x) + along * (chord + (1.0 - along) * interpolation_error)
        };
        loop {
            let time = self.next_row_time();
            if time > to + self.timing.min_break {
                break;
            }
            let along = if time < to - self.timing.min_break { (time - from) / (to - from) } else { 1.0 };
            self.keep_row(|reading| value(reading, along));
            if along < 1.0 {
                self.tell(time, |reading| value(reading, along));
            }
        }
        self.tell(to, |reading| value(reading, 1.0));
    }

    /// Shows each watcher its board, if it wants it now.
    pub fn show_surfaces(&mut self, time: f64, stepper: &TrBdf2, grids: &[FdtdBoard]) {
        for watcher in self.recording.watchers.iter_mut().filter(|watcher| watcher.wants(time)) {
            let board = watcher.board();
            if let Some(surface) = self.surfaces.iter().find(|surface| surface.board() == board) {
                surface.read(stepper, &mut self.values);
            } else if let Some(grid) = grids
                .iter()
                .find(|grid| grid.board == Some(board) && grid.next_sample() <= time + self.timing.min_break)
            {
                grid.read_surface(&stepper.x, &mut self.values);
            } else {
                continue;
            }
            watcher.observe(time, &self.values);
        }
    }

    fn keep_row(&mut self, value: impl Fn(Difference) -> f64) {
        let time = self.next_row_time();
        self.next_row += 1;
        if time + self.timing.min_break >= self.timing.first_row {
            self.rows.times.push(time);
            self.rows
                .columns
                .iter_mut()
                .zip(&self.readings.probes)
                .for_each(|(column, &reading)| column.push(value(reading)));
        }
    }

    fn tell(&mut self, time: f64, value: impl Fn(Difference) -> f64) {
        if let Some(listener) = &mut self.recording.listener {
            self.values.clear();
            self.values.extend(self.readings.measured.iter().map(|&reading| value(reading)));
            listener.hear(time, &self.values);
        }
    }
}

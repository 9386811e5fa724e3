//! A circuit and its boards, written as plain SPICE that ngspice runs unchanged.

mod block;
mod cards;
mod circuit;
mod deck;
mod devices;
mod mesh;
mod models;
mod names;
mod subcircuit;
mod waveforms;

use std::f64::consts::TAU;

pub use deck::{Deck, Run, RunKind};
pub use subcircuit::Subcircuit;

use crate::board::Board;
use crate::board::material::{Band, LIGHT_SPEED};

/// The times and frequencies over which what is written must hold.
#[derive(Clone, Copy, Debug)]
pub struct Reach {
    /// The end of the longest transient, up to which a waveform is spelt out if SPICE lacks it.
    stop: f64,
    /// In rad/s.
    lowest: f64,
    highest: f64,
}

impl Reach {
    /// From 1 MHz up to whatever a board's cells can carry.
    pub fn new() -> Self {
        Self { stop: 0.0, lowest: TAU * 1e6, highest: TAU * 1e7 }
    }

    pub fn with_frequency(self, hertz: f64) -> Self {
        let omega = TAU * hertz;
        if omega > 0.0 {
            Self { lowest: self.lowest.min(omega), highest: self.highest.max(omega), ..self }
        } else {
            self
        }
    }

    pub fn with_time(self, stop: f64) -> Self {
        Self { stop: self.stop.max(stop), lowest: self.lowest.min(1.0 / stop), ..self }
    }

    fn band(self, board: &Board) -> Band {
        // In a common dielectric, that is a wave of about six cells.
        let grid = LIGHT_SPEED / 2.0 / board.atlas.grid.cell();
        Band { lowest: self.lowest, highest: self.highest.max(grid) }
    }
}

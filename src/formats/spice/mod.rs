//! A circuit and its boards, written as plain SPICE that ngspice runs unchanged.

mod block;
mod cards;
mod circuit;
mod deck;
mod devices;
mod loops;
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

/// The times and frequencies over which what is written must hold. Each decade costs elements.
#[derive(Clone, Copy, Debug)]
pub struct Reach {
    /// The end of the longest transient, up to which a waveform is spelt out if SPICE lacks it.
    stop: f64,
    /// In rad/s.
    lowest: f64,
    highest: f64,
    /// Whether it also runs up to whatever a board's cells can carry.
    is_open: bool,
}

impl Reach {
    pub const NONE: Self = Self { stop: 0.0, lowest: f64::INFINITY, highest: 0.0, is_open: false };

    /// From 1 MHz up, for analyses that are not known.
    pub const WIDE: Self = Self { lowest: TAU * 1e6, is_open: true, ..Self::NONE };

    pub fn with_frequency(self, hertz: f64) -> Self {
        if hertz <= 0.0 {
            return self;
        }
        Self { lowest: self.lowest.min(TAU * hertz), highest: self.highest.max(TAU * hertz), ..self }
    }

    pub fn with_time(self, stop: f64) -> Self {
        Self { stop: self.stop.max(stop), lowest: self.lowest.min(1.0 / stop), is_open: true, ..self }
    }

    fn band(self, board: &Board) -> Band {
        if self.lowest.is_infinite() {
            return Self::WIDE.band(board);
        }
        // In a common dielectric, that is a wave of about six cells.
        let grid = LIGHT_SPEED / 2.0 / board.dof_map.grid.cell();
        let highest = if self.is_open { self.highest.max(grid) } else { self.highest };
        Band { lowest: self.lowest.min(highest / 10.0), highest }
    }
}

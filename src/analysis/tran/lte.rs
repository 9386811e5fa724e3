//! Local truncation error (LTE) control for the circuit's state variables.
//!
//! Each is judged against its own swing so far, not its level: the noise on a supply is what
//! is wanted, and it may be a thousandth of the supply. [`super::tr_bdf2`] estimates the error.

use super::sources::Sources;
use crate::analysis::{MethodUsed, Options};
use crate::circuit::mna::{MnaSystem, StateKind, StateVariable, Unknown};

/// The part of `reltol` allowed in one step, since the errors of many add up.
pub const PER_STEP: f64 = 0.02;

/// An explicit grid's own sampling error is larger, so finer steps beside it would buy nothing.
const PER_STEP_BESIDE_A_GRID: f64 = 0.3;

/// A state variable is held to no less than this part of the widest swing of its kind.
pub const OF_THE_WIDEST: f64 = 0.03;

const KINDS: [StateKind; 3] = [StateKind::Voltage, StateKind::Current, StateKind::BlockState];

struct Watched {
    store: StateVariable,
    initial: f64,
    swing: f64,
}

pub struct LteControl {
    watched: Vec<Watched>,
    /// By kind.
    widest: [f64; KINDS.len()],
    floors: [f64; KINDS.len()],
    relative: f64,
}

impl LteControl {
    pub fn new(equations: &MnaSystem, sources: &Sources, paths: &[MethodUsed], options: Options) -> Self {
        let floor = |kind| match kind {
            StateKind::Voltage => options.vntol,
            StateKind::Current | StateKind::BlockState => 1e3 * options.abstol,
        };
        let relative = options.reltol
            * if paths.contains(&MethodUsed::ExplicitGrid) { PER_STEP_BESIDE_A_GRID } else { PER_STEP };
        Self {
            watched: equations
                .state_variables
                .iter()
                .map(|&store| Watched { store, initial: 0.0, swing: 0.0 })
                .collect(),
            widest: KINDS.map(|kind| sources.widest_swing(kind)),
            floors: KINDS.map(floor),
            relative,
        }
    }

    pub fn begin(&mut self, x: &[f64]) {
        self.watched.iter_mut().for_each(|watched| watched.initial = watched.store.reading.read(x));
    }

    /// The worst `error` over its tolerance, and where.
    pub fn error_ratio(&self, change: &[f64], error: &[f64]) -> (f64, Unknown) {
        let floors: [f64; KINDS.len()] =
            std::array::from_fn(|kind| self.relative * OF_THE_WIDEST * self.widest[kind] + self.floors[kind]);
        let mut worst = (0.0, Unknown::GROUND);
        for &Watched { store: StateVariable { reading, kind }, swing, .. } in &self.watched {
            let tolerance = self.relative * swing.max(reading.read(change).abs()) + floors[kind as usize];
            let error = reading.read(error).abs();
            if error > worst.0 * tolerance {
                worst = (error / tolerance, reading.plus);
            }
        }
        worst
    }

    pub fn accept(&mut self, x: &[f64]) {
        for watched in &mut self.watched {
            let swing = (watched.store.reading.read(x) - watched.initial).abs();
            if swing > watched.swing {
                watched.swing = swing;
                let widest = &mut self.widest[watched.store.kind as usize];
                *widest = widest.max(swing);
            }
        }
    }

    pub fn watches(&self, kind: StateKind) -> bool {
        self.watched.iter().any(|watched| watched.store.kind == kind)
    }
}

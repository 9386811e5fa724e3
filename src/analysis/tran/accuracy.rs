//! How much error a step may make.
//!
//! Each store is judged against its own swing so far, not its level: the noise on a supply is what
//! is wanted, and it may be a thousandth of the supply.

use super::sources::Sources;
use crate::analysis::{Options, Path};
use crate::circuit::equations::{Equations, Store, Stored, Unknown};

/// The part of `reltol` allowed in one step, since the errors of many add up.
pub const PER_STEP: f64 = 0.02;

/// An explicit grid's own sampling error is larger, so finer steps beside it would buy nothing.
const PER_STEP_BESIDE_A_GRID: f64 = 0.3;

/// A store is held to no less than this part of the widest swing of its kind.
pub const OF_THE_WIDEST: f64 = 0.03;

const KINDS: [Stored; 3] = [Stored::Voltage, Stored::Current, Stored::BlockState];

struct Watched {
    store: Store,
    origin: f64,
    swing: f64,
}

pub struct Accuracy {
    watched: Vec<Watched>,
    /// By kind.
    widest: [f64; KINDS.len()],
    floors: [f64; KINDS.len()],
    relative: f64,
}

impl Accuracy {
    pub fn new(equations: &Equations, sources: &Sources, paths: &[Path], options: Options) -> Self {
        let floor = |kind| match kind {
            Stored::Voltage => options.vntol,
            Stored::Current | Stored::BlockState => 1e3 * options.abstol,
        };
        let relative = options.reltol
            * if paths.contains(&Path::ExplicitGrid) { PER_STEP_BESIDE_A_GRID } else { PER_STEP };
        Self {
            watched: equations
                .stores
                .iter()
                .map(|&store| Watched { store, origin: 0.0, swing: 0.0 })
                .collect(),
            widest: KINDS.map(|kind| sources.widest_swing(kind)),
            floors: KINDS.map(floor),
            relative,
        }
    }

    pub fn begin(&mut self, x: &[f64]) {
        self.watched.iter_mut().for_each(|watched| watched.origin = watched.store.reading.read(x));
    }

    /// The worst `error` over its tolerance, and where.
    pub fn judge(&self, change: &[f64], error: &[f64]) -> (f64, Unknown) {
        let floors: [f64; KINDS.len()] =
            std::array::from_fn(|kind| self.relative * OF_THE_WIDEST * self.widest[kind] + self.floors[kind]);
        let mut worst = (0.0, Unknown::GROUND);
        for &Watched { store: Store { reading, kind }, swing, .. } in &self.watched {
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
            let swing = (watched.store.reading.read(x) - watched.origin).abs();
            if swing > watched.swing {
                watched.swing = swing;
                let widest = &mut self.widest[watched.store.kind as usize];
                *widest = widest.max(swing);
            }
        }
    }

    pub fn watches(&self, kind: Stored) -> bool {
        self.watched.iter().any(|watched| watched.store.kind == kind)
    }
}

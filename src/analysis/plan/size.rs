//! An upper estimate of the memory that solving a board takes, known before it is gridded.
//!
//! The constants are fitted to measured peaks, and lean high.

use crate::analysis::{Analysis, Engine};
use crate::board::{Board, GridPlan};
use crate::circuit::Circuit;
use crate::solver::mor::{BASIS_BYTES, FACTOR_BYTES};

/// A reduced sweep seldom has more sub-bands, each with its factors.
const USUAL_SUB_BANDS: f64 = 8.0;
/// Those that a transient keeps for other lengths of step.
const KEPT_FACTOR_BYTES: f64 = 12.0 * crate::analysis::newton::MAX_KEPT_ENTRIES as f64;

/// What a board's memory depends on. Floats, as a deck may ask for more than a count holds.
#[derive(Clone, Copy, Debug)]
pub struct MemoryEstimate {
    unknowns: f64,
    cavities: f64,
    taps: f64,
}

impl MemoryEstimate {
    pub fn new(plan: &GridPlan) -> Self {
        let unknowns = plan.unknowns as f64;
        Self { unknowns, cavities: unknowns / plan.grid.nodes() as f64, taps: plan.taps as f64 }
    }

    /// Of a board that has been gridded, whose cavities may each cover only part of it.
    pub fn of_board(board: &Board) -> Self {
        let unknowns = board.mesh.unknowns as f64;
        Self {
            unknowns,
            cavities: (unknowns / board.plan.grid.nodes() as f64).max(1.0),
            ..Self::new(&board.plan)
        }
    }

    /// How many lie over each node, on average.
    pub fn cavities(self) -> f64 {
        self.cavities
    }

    pub fn explicit_bytes(self) -> f64 {
        self.unknowns * (200.0 + 100.0 * self.cavities)
    }

    /// While a basis of this many basis vectors is found.
    pub fn projection_bytes(self, basis_vectors: f64) -> f64 {
        let factors = self.unknowns * 16.0 * self.entries();
        self.unknowns * (900.0 + 16.0 * basis_vectors)
            + (USUAL_SUB_BANDS * factors).min(FACTOR_BYTES as f64).max(factors)
    }

    /// In bytes, as are all below.
    pub fn of(self, analysis: &Analysis, circuit: &Circuit, engine: Engine) -> f64 {
        match analysis {
            Analysis::Op | Analysis::Dc(_) => self.steady(),
            Analysis::Ac(sweep) if engine == Engine::General => {
                self.as_branches() * threads(sweep.hertz.len())
            }
            Analysis::Periodic(_) if engine == Engine::General => self.as_branches() * threads(usize::MAX),
            Analysis::Ac(sweep) => self.sweep(sweep.hertz.len(), engine),
            Analysis::Periodic(_) => self.sweep(usize::MAX, engine),
            Analysis::Tran(_) => {
                // The planner takes a method that fits, and the explicit grid is the smallest.
                let stepping =
                    if engine == Engine::General { self.as_branches() } else { self.explicit_bytes() };
                let mut signals = circuit.elements.iter().filter_map(|element| element.device.signal());
                let is_at_rest =
                    circuit.initial_voltages.is_empty() && signals.all(|signal| signal.at(0.0) == 0.0);
                if is_at_rest { stepping } else { stepping.max(self.steady()) }
            }
        }
    }

    pub fn steady(self) -> f64 {
        self.unknowns * (400.0 + 8.0 * self.entries())
    }

    /// At this many frequencies.
    pub fn sweep(self, points: usize, engine: Engine) -> f64 {
        let factors = self.unknowns * 16.0 * self.entries();
        let at_once = (FACTOR_BYTES as f64 / factors).floor().max(1.0);
        let direct = factors * if at_once < 2.0 { 1.0 } else { threads(points) };
        let sub_bands = (points as f64 / 4.0).clamp(1.0, USUAL_SUB_BANDS);
        let basis = (self.unknowns * 8.0 * (50.0 + 5.0 * sub_bands * self.taps)).min(BASIS_BYTES as f64);
        let reduced = factors * at_once.min(sub_bands) + basis;
        let may_reduce = engine == Engine::Auto && points > 1;
        self.unknowns * 900.0 + if may_reduce { direct.max(reduced) } else { direct }
    }

    /// With every branch in the circuit's equations, over a whole transient.
    pub fn implicit(self) -> f64 {
        self.as_branches() + KEPT_FACTOR_BYTES
    }

    pub(super) fn as_branches(self) -> f64 {
        self.unknowns * (4000.0 + 6000.0 * self.cavities + 100.0 * self.entries())
    }

    /// In the sparse factors, for each unknown.
    fn entries(self) -> f64 {
        4.5 * self.cavities * ((self.unknowns / self.cavities).log2() - 6.0).max(1.0)
    }
}

/// Those that work on this many frequencies at once.
fn threads(points: usize) -> f64 {
    rayon::current_num_threads().min(points) as f64
}

//! What every analysis is given, and the account that it gives of its work.

use serde::{Deserialize, Serialize};

/// Which solvers may be used.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Engine {
    /// The fastest path that fits the job.
    #[default]
    Auto,
    /// As `Auto`, but never a reduced model.
    Direct,
    /// Boards become ordinary branches of the circuit's equations.
    General,
}

/// Tolerances and choices, under the names of SPICE's `.options`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Options {
    pub engine: Engine,
    pub reltol: f64,
    pub vntol: f64,
    pub abstol: f64,
    pub gmin: f64,
    /// Newton iterations allowed for an operating point.
    pub itl1: usize,
    /// Newton iterations allowed for a time step.
    pub itl4: usize,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            engine: Engine::Auto,
            reltol: 1e-3,
            vntol: 1e-6,
            abstol: 1e-12,
            gmin: 1e-12,
            itl1: 150,
            itl4: 20,
        }
    }
}

/// Hears how a long analysis is getting on, from any thread.
pub trait Progress: Sync {
    /// `fraction` of the stage called `stage` is done.
    fn report(&self, stage: &str, fraction: f64);

    /// Whether the analysis should give up.
    fn is_cancelled(&self) -> bool;
}

/// Progress that nobody watches.
pub struct Silent;

impl Progress for Silent {
    fn report(&self, _stage: &str, _fraction: f64) {}

    fn is_cancelled(&self) -> bool {
        false
    }
}

/// The setting of an analysis. Threads come from the rayon pool that it is called in.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub options: Options,
    pub progress: &'a dyn Progress,
}

impl Default for Context<'_> {
    fn default() -> Self {
        Self { options: Options::default(), progress: &Silent }
    }
}

impl Context<'_> {
    /// Reports progress, and fails if the run was cancelled.
    pub fn advance(&self, stage: &str, fraction: f64) -> Result<(), super::SimulationError> {
        self.progress.report(stage, fraction);
        if self.progress.is_cancelled() { Err(super::SimulationError::Cancelled) } else { Ok(()) }
    }
}

/// A way of solving, as the summary names it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Path {
    General,
    ExplicitGrid,
    ReducedModel,
    DirectSweep,
    ReducedSweep,
    ModalSum,
}

impl std::fmt::Display for Path {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str(match self {
            Self::General => "general engine",
            Self::ExplicitGrid => "explicit grid",
            Self::ReducedModel => "reduced model",
            Self::DirectSweep => "direct sweep",
            Self::ReducedSweep => "reduced sweep",
            Self::ModalSum => "modal sum",
        })
    }
}

/// What an analysis did.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Work {
    /// One for each board, or the general engine alone.
    pub paths: Vec<Path>,
    pub unknowns: usize,
    /// Of a board's matrix on a tuned path, and otherwise of the circuit's.
    pub factorisations: usize,
    pub steps: usize,
    pub rejected_steps: usize,
    pub newton_iterations: usize,
    /// The size of a reduced model.
    pub reduced_order: Option<usize>,
    /// The worst true residual of a reduced model, relative to its drive.
    pub residual: Option<f64>,
    /// Doubts about the result, for the user.
    #[serde(skip)]
    pub warnings: Vec<String>,
}

impl Work {
    /// Adds the work done on one part of the job.
    pub fn absorb(&mut self, part: Self) {
        self.paths.extend(part.paths);
        self.unknowns += part.unknowns;
        self.factorisations += part.factorisations;
        self.steps += part.steps;
        self.rejected_steps += part.rejected_steps;
        self.newton_iterations += part.newton_iterations;
        self.reduced_order = self.reduced_order.into_iter().chain(part.reduced_order).reduce(|a, b| a + b);
        self.residual = self.residual.into_iter().chain(part.residual).reduce(f64::max);
        self.warnings.extend(part.warnings);
    }
}

//! What every analysis is given.

/// Which solvers may be used.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Engine {
    /// The fastest path that fits the job.
    #[default]
    Auto,
    /// The full-order reference: as `Auto`, but never a reduced model.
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

    /// A sentence that the user should see now, and not when the work is done.
    fn announce(&self, _notice: &str) {}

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
    /// The bytes that it may use, if that is known.
    pub memory: Option<u64>,
    /// Without one, nothing is kept.
    pub cache: Option<&'a super::Cache>,
}

impl Default for Context<'_> {
    fn default() -> Self {
        Self { options: Options::default(), progress: &Silent, memory: None, cache: None }
    }
}

impl Context<'_> {
    /// Reports progress, and fails if the run was cancelled.
    pub fn advance(&self, stage: &str, fraction: f64) -> Result<(), super::SimulationError> {
        self.progress.report(stage, fraction);
        if self.progress.is_cancelled() { Err(super::SimulationError::Cancelled) } else { Ok(()) }
    }
}

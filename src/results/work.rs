//! The account that an analysis gives of its work.

use serde::{Deserialize, Serialize};

/// A way of solving, as the summary names it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum MethodUsed {
    /// Sparse equations of the whole circuit.
    General,
    /// A board stepped in time as a grid, with no matrix.
    ExplicitGrid,
    /// The boards and the linear network around them, stepped in time as one macromodel.
    ReducedModel,
    /// A board factored at every frequency.
    DirectSweep,
    /// A board factored at a few frequencies, and projected for the rest.
    ReducedSweep,
    /// A board factored at a few frequencies, and interpolated for the rest.
    InterpolatedSweep,
    /// A rectangular pair as the sum of its modes.
    ModalSum,
}

impl std::fmt::Display for MethodUsed {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str(match self {
            Self::General => "general engine",
            Self::ExplicitGrid => "explicit grid",
            Self::ReducedModel => "reduced model",
            Self::DirectSweep => "direct sweep",
            Self::ReducedSweep => "reduced sweep",
            Self::InterpolatedSweep => "interpolated sweep",
            Self::ModalSum => "modal sum",
        })
    }
}

/// What an analysis did.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct SolverStats {
    /// One for each board, or the general engine alone.
    pub paths: Vec<MethodUsed>,
    /// Why the planner chose them.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
    /// The size of the equations.
    pub unknowns: usize,
    /// Of a board's matrix on a tuned path, and otherwise of the circuit's.
    pub factorisations: usize,
    /// Time steps taken.
    pub steps: usize,
    /// Time steps tried and taken back.
    pub rejected_steps: usize,
    /// Over the whole analysis.
    pub newton_iterations: usize,
    /// The size of a reduced model.
    pub reduced_order: Option<usize>,
    /// The worst true residual of a reduced model, relative to its drive.
    pub residual: Option<f64>,
    /// The same, of a model for only the currents that its circuit drives. Its error is not squared.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) driven_residual: Option<f64>,
    /// The largest relative error of a macromodel that was found by solving what it stands for.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) checked_error: Option<f64>,
    /// The time step of an explicit grid, in seconds.
    pub sample_step: Option<f64>,
    /// Doubts about the result, for the user.
    #[serde(skip)]
    pub warnings: Vec<String>,
}

impl SolverStats {
    /// The most that a reduced model's impedances are off, relative to the board's largest.
    pub fn error_bound(&self) -> Option<f64> {
        let squared = self.residual.map(|residual| residual * residual);
        self.checked_error.or(squared.into_iter().chain(self.driven_residual).reduce(f64::max))
    }

    /// Adds the work done on one part of the job.
    pub(crate) fn absorb(&mut self, part: Self) {
        self.paths.extend(part.paths);
        self.reason = self.reason.take().or(part.reason);
        self.unknowns += part.unknowns;
        self.factorisations += part.factorisations;
        self.steps += part.steps;
        self.rejected_steps += part.rejected_steps;
        self.newton_iterations += part.newton_iterations;
        self.reduced_order = self.reduced_order.into_iter().chain(part.reduced_order).reduce(|a, b| a + b);
        self.residual = self.residual.into_iter().chain(part.residual).reduce(f64::max);
        self.driven_residual = self.driven_residual.or(part.driven_residual);
        self.checked_error = self.checked_error.into_iter().chain(part.checked_error).reduce(f64::max);
        self.sample_step = self.sample_step.into_iter().chain(part.sample_step).reduce(f64::min);
        self.warnings.extend(part.warnings);
    }
}

/// The paths taken and what they cost: `reduced sweep, 11040 unknowns, 8 factorisations`.
impl std::fmt::Display for SolverStats {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        let mut paths: Vec<String> = self.paths.iter().map(MethodUsed::to_string).collect();
        paths.dedup();
        formatter.write_str(&paths.join(" and "))?;
        for (count, noun) in
            [(self.unknowns, "unknown"), (self.steps, "step"), (self.factorisations, "factorisation")]
        {
            if count > 0 {
                write!(formatter, ", {}", super::counted(count, noun))?;
            }
        }
        self.error_bound().map_or(Ok(()), |bound| write!(formatter, ", error bound {bound:.0e}"))
    }
}

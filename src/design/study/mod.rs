//! Runs a deck: every analysis, at every step, in every Monte Carlo trial.

mod coarse_sweep;
mod forecast;
mod peak_detector;
mod readings;
mod run;
mod shard;
mod size;

use std::path::Path;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use rayon::prelude::*;

pub use readings::REFERENCE_OHMS;
pub use shard::{Shard, ShardResults, merge};

use crate::analysis::{self, Cache, Context, Progress, SimulationError};
use crate::elaborate::outputs::Breadth;
use crate::elaborate::{Draw, Job, Settings, elaborate};
use crate::netlist::{Deck, Diagnostic};
use crate::results::surface::Surfaces;
use crate::results::{Facts, Results, Run};

/// How a deck is to be run.
#[derive(Clone, Debug, Default)]
pub struct StudyPlan {
    /// Values for parameters, the engine, and the memory that may be used.
    pub settings: Settings,

    pub breadth: Breadth,
    /// Whether the results should hold the boards' copper and taps, to draw them.
    pub with_outlines: bool,
    /// Only these of the runs.
    pub shard: Option<Shard>,
}

/// Why a study did not finish.
#[derive(Debug)]
pub enum Stop {
    Cancelled,
    Failed {
        errors: Vec<Diagnostic>,
        /// If a transient gave up on its way: the runs before it, and as much of its own as there is.
        partial: Option<Results>,
    },
}

impl From<Vec<Diagnostic>> for Stop {
    fn from(errors: Vec<Diagnostic>) -> Self {
        Self::Failed { errors, partial: None }
    }
}

/// A deck that is sound and of a size that can be run.
pub struct Study<'a> {
    deck: &'a Deck,
    plan: StudyPlan,
    /// At the first step, with every value at its nominal.
    job: Job,
}

impl<'a> Study<'a> {
    /// Finds what is wrong with the deck, and solves nothing. The error holds the warnings too.
    pub fn prepare(deck: &'a Deck, plan: StudyPlan) -> Result<Self, Vec<Diagnostic>> {
        let job = elaborate(deck, &plan.settings)?;
        let study = Self { deck, plan, job };
        study.check_size(&study.job).map_err(|error| [vec![error], study.job.warnings.clone()].concat())?;
        Ok(study)
    }

    pub fn job(&self) -> &Job {
        &self.job
    }

    /// The grids and values chosen at the first step.
    pub fn facts(&self) -> Vec<Facts> {
        run::facts(&self.job)
    }

    /// Every file that the deck reads, itself included.
    pub fn inputs(&self) -> impl Iterator<Item = &Path> {
        self.deck.sources().files().map(|(path, _)| path).chain(self.job.files.iter().map(Path::new))
    }

    pub fn deck(&self) -> &'a Deck {
        self.deck
    }

    /// The stem of each analysis's file.
    pub fn table_names(&self) -> impl Iterator<Item = String> {
        (0..self.job.analyses.len()).map(|index| run::table_name(&self.job, index))
    }

    /// Steps times trials, over all shards.
    pub fn runs(&self) -> usize {
        self.job.steps.count().saturating_mul(self.trials())
    }

    /// Finds what is wrong with the wiring, and at the steps after the first. Returns all their warnings.
    pub fn check_steps(&self, progress: &dyn Progress) -> Result<Vec<Diagnostic>, Stop> {
        run::check(&self.job)?;
        let mut warnings = self.job.warnings.clone();
        for step in 1..self.job.steps.count() {
            progress.report("steps", step as f64 / self.job.steps.count() as f64);
            let index = step * self.trials();
            let job = self.elaborate(index).and_then(|job| run::check(&job).map(|()| job));
            let job = job.map_err(|errors| self.locate(index, errors.into()))?;
            let is_new = |warning: &Diagnostic| warnings.iter().all(|known| known.span != warning.span);
            warnings.extend(job.warnings.into_iter().filter(is_new).collect::<Vec<_>>());
        }
        warnings.extend(self.idleness());
        Ok(warnings)
    }

    /// A warning, if there is nothing to solve.
    fn idleness(&self) -> Option<Diagnostic> {
        let is_idle = self.job.analyses.is_empty() && self.job.surfaces.is_empty();
        is_idle.then(|| {
            Diagnostic::warning(None, "the deck asks for no analysis", "add `.op`, `.dc`, `.ac` or `.tran`")
        })
    }

    /// The boards of the first step, as they were gridded.
    pub fn outlines(&self) -> Surfaces {
        let mut surfaces = Surfaces::default();
        analysis::surfaces::layers(&self.job.circuit, &mut surfaces);
        surfaces
    }

    /// Solves every run of the plan, on the threads of the current pool.
    pub fn run(&self, progress: &dyn Progress) -> Result<Results, Stop> {
        if let Some(warning) = self.idleness() {
            return Err(vec![Diagnostic::error(None, warning.cause, warning.hint)].into());
        }
        let indices: Vec<usize> = self.plan.shard.unwrap_or(Shard::WHOLE).runs(self.runs()).collect();
        self.announce(indices.len(), progress);
        let mut results = Results { title: self.job.title.clone(), runs: Vec::new() };
        for (index, outcome) in self.run_all(&indices, progress) {
            match outcome.map_err(|stop| self.locate(index, stop)) {
                Ok(run) => results.runs.push(run),
                Err(Stop::Failed { errors, partial: Some(partial) }) => {
                    results.runs.extend(partial.runs);
                    return Err(Stop::Failed { errors, partial: Some(results) });
                }
                Err(stop) => return Err(stop),
            }
        }
        Ok(results)
    }

    /// The outcomes in order, at least as far as the first that failed.
    fn run_all(&self, indices: &[usize], progress: &dyn Progress) -> Vec<(usize, Result<Run, Stop>)> {
        if let &[index] = indices {
            return vec![(index, self.run_one(index, progress))];
        }
        let (next, done, has_failed) = (AtomicUsize::new(0), AtomicUsize::new(0), AtomicBool::new(false));
        let work = |_| {
            let mut outcomes = Vec::new();
            while !has_failed.load(Ordering::Relaxed)
                && let Some(&index) = indices.get(next.fetch_add(1, Ordering::Relaxed))
            {
                let outcome = self.run_one(index, &OneOfMany(progress));
                has_failed.fetch_or(outcome.is_err(), Ordering::Relaxed);
                progress
                    .report("runs", (done.fetch_add(1, Ordering::Relaxed) + 1) as f64 / indices.len() as f64);
                outcomes.push((index, outcome));
            }
            outcomes
        };
        // A fixed number of workers bounds the memory: an idle thread would start run after run.
        let mut outcomes: Vec<_> = (0..self.runs_at_once()).into_par_iter().flat_map_iter(work).collect();
        outcomes.sort_by_key(|&(index, _)| index);
        outcomes
    }

    fn run_one(&self, index: usize, progress: &dyn Progress) -> Result<Run, Stop> {
        if progress.is_cancelled() {
            return Err(Stop::Cancelled);
        }
        let own = (index > 0 || self.job.outputs.monte_carlo.is_some())
            .then(|| self.elaborate(index))
            .transpose()?;
        let job = own.as_ref().unwrap_or(&self.job);
        let cache = Some(&self.cache_for(job));
        let context = Context { options: job.options, progress, memory: self.memory_for_a_run(), cache };
        let mut run = self.blank_run(index);
        run.warnings.extend(job.warnings.iter().map(|warning| self.one_line(warning)));
        if self.plan.with_outlines && index == 0 {
            analysis::surfaces::layers(&job.circuit, &mut run.surfaces);
        }
        match run::solve(job, self.plan.breadth, &context, &mut run) {
            Ok(()) => Ok(run),
            Err((SimulationError::Cancelled, _)) => Err(Stop::Cancelled),
            Err((error, span)) => {
                let error = run::diagnose(error, span, job);
                run.warnings.push(format!("the result is partial: {}", error.cause));
                let is_partial = run.tables.iter().any(|table| table.partial);
                let partial = is_partial.then(|| Results { title: job.title.clone(), runs: vec![run] });
                Err(Stop::Failed { errors: vec![error], partial })
            }
        }
    }

    fn cache_for(&self, job: &Job) -> Cache {
        let cache = Cache::new(self.plan.settings.store.clone(), &self.job.circuit.boards, self.runs());
        cache.expecting(job.later_sweeps())
    }

    /// A warning as the results hold it.
    pub fn one_line(&self, warning: &Diagnostic) -> String {
        let sources = self.deck.sources();
        let place = warning.span.map(|span| {
            let file = sources.path(span).file_name().unwrap_or_default();
            format!("{}:{}: ", file.display(), sources.line(span))
        });
        let hint = if warning.hint.is_empty() { String::new() } else { format!("; {}", warning.hint) };
        format!("{}{}{hint}", place.unwrap_or_default(), warning.cause)
    }

    fn trials(&self) -> usize {
        self.job.outputs.monte_carlo.map_or(1, |monte_carlo| monte_carlo.trials)
    }

    fn blank_run(&self, index: usize) -> Run {
        let steps = &self.job.steps;
        let names = steps.names().into_iter().map(str::to_owned);
        Run {
            parameters: names.zip(steps.values(index / self.trials())).collect(),
            step: index / self.trials() + 1,
            trial: self.job.outputs.monte_carlo.map(|_| index % self.trials() + 1),
            ..Run::default()
        }
    }

    /// Each step sees the same draws, so that what differs between steps is the step alone.
    fn elaborate(&self, index: usize) -> Result<Job, Vec<Diagnostic>> {
        let trial = (index % self.trials() + 1) as u64;
        let draw =
            self.job.outputs.monte_carlo.map(|monte_carlo| Draw { seed: monte_carlo.seed, run: trial });
        let job = elaborate(
            self.deck,
            &Settings { step: index / self.trials(), draw, ..self.plan.settings.clone() },
        )
        .map_err(|diagnostics| diagnostics.into_iter().filter(Diagnostic::is_error).collect::<Vec<_>>())?;
        self.check_size(&job).and_then(|()| self.check_shape(&job)).map_err(|error| vec![error])?;
        Ok(job)
    }

    /// Says in which run the errors arose.
    fn locate(&self, index: usize, mut stop: Stop) -> Stop {
        let label = self.blank_run(index).label();
        if let Stop::Failed { errors, .. } = &mut stop
            && !label.is_empty()
        {
            errors.iter_mut().for_each(|error| error.cause += &format!(" (at {label})"));
        }
        stop
    }
}

/// What a run hears and tells while others run beside it: only whether to stop.
struct OneOfMany<'a>(&'a dyn Progress);

impl Progress for OneOfMany<'_> {
    fn report(&self, _stage: &str, _fraction: f64) {}

    fn is_cancelled(&self) -> bool {
        self.0.is_cancelled()
    }
}

//! A board over many frequencies, by the method that the planner chooses.

use std::f64::consts::TAU;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use num_complex::Complex64;
use rayon::prelude::*;

use super::interpolation::{Band, Interpolant};
use super::multiport::LiftedBoard;
use super::{Estimated, Hybrid, Multiport, band_of, frequencies, unsolvable};
use crate::analysis::plan::sweep::{Lifting, SweepJob, SweepMethod, SweepPlan, advice, choose};
use crate::analysis::plan::{Choice, Forecast, Method};
use crate::analysis::{Cache, Context, MethodUsed, SimulationError, SolverStats};
use crate::board::Board;
use crate::board::mesh::SeriesRlc;
use crate::solver::mor::{ReducedModel, ReductionStats, Solution};

const STAGE: &str = "planes";

/// A board whose method is chosen, and for which nothing has been solved.
pub struct PlannedSweep<'a> {
    board: &'a Arc<Board>,
    hertz: Vec<f64>,
    choice: Choice<SweepPlan>,
    varied_shunts: Vec<usize>,
    /// From an earlier sweep of this run.
    kept: Option<Arc<KeptInterpolant>>,
}

struct KeptInterpolant {
    lifted: LiftedBoard,
    interpolant: Arc<Interpolant>,
}

/// A board's matrix at those frequencies of a sweep that were solved ahead.
#[derive(Default)]
struct Table {
    hybrids: Vec<OnceLock<Hybrid>>,
    /// Of the projection, if that gave any.
    stats: Option<ReductionStats>,
    factorisations: usize,
}

/// A board made ready for a sweep. Shared by all threads.
pub struct Sweep<'a> {
    board: &'a Board,
    /// Has a further tap for each of `lifted`, as have the table and the interpolant.
    multiport: Multiport<'a>,
    lifted: Vec<SeriesRlc>,
    hertz: Vec<f64>,
    table: Arc<Table>,
    interpolant: Option<Arc<Interpolant>>,
    /// The frequencies that were solved when they were asked for.
    solved_late: AtomicUsize,
    work: SolverStats,
}

impl<'a> PlannedSweep<'a> {
    /// For rising frequencies above zero.
    pub fn new(board: &'a Arc<Board>, hertz: &[f64], context: &Context) -> Self {
        let nothing = Cache::default();
        let cache = context.cache.unwrap_or(&nothing);
        let sharing = cache.sharing(board);
        let kept = cache.own.find::<_, KeptInterpolant>(|(lifted, band): &(LiftedBoard, Band)| {
            hertz.iter().any(|&hertz| band.contains(hertz)) && lifted.stands_for(board)
        });
        let covered =
            |kept: &Arc<KeptInterpolant>| hertz.iter().filter(|&&at| kept.interpolant.covers(at)).count();
        let job = SweepJob {
            mesh: &board.mesh,
            hertz,
            is_modal: super::cavity::is_modal(board),
            runs: sharing.runs,
            varied_shunts: sharing.varied_shunts.len(),
            later_sweeps: cache.later_sweeps,
            covered: kept.as_ref().map_or(0, covered),
        };
        let choice = choose(&job, context);
        Self { board, hertz: hertz.to_vec(), choice, varied_shunts: sharing.varied_shunts, kept }
    }

    pub fn forecast(&self, context: &Context) -> Forecast {
        Forecast::new(&self.choice, advice(context))
    }

    /// Does the work that the frequencies share.
    pub fn prepare(self, context: &Context) -> Result<Sweep<'a>, SimulationError> {
        let Self { board, hertz, choice: Choice { method: plan, reason, .. }, varied_shunts, kept } = self;
        let nothing = Cache::default();
        let cache = context.cache.unwrap_or(&nothing);
        let kept = kept.filter(|_| plan.method == SweepMethod::KeptInterpolant);
        let lifted = match (&kept, plan.lifting) {
            (Some(kept), _) => kept.lifted.lifted.clone(),
            (None, Lifting::None) => Vec::new(),
            (None, Lifting::Varied) => varied_shunts,
            (None, Lifting::All) => (0..board.mesh.shunts.len()).collect(),
        };
        let key = LiftedBoard { board: Arc::clone(board), lifted };
        let multiport = match Multiport::modal_sum(board) {
            Some(multiport) => multiport,
            None => Multiport::on_grid(board, key.network(&cache.shared)?),
        };
        let unknowns = multiport.network().map_or(0, |_| board.mesh.unknowns);
        let mut sweep = Sweep {
            board,
            multiport,
            lifted: key.lifted.iter().map(|&shunt| board.mesh.shunts[shunt].branch).collect(),
            hertz,
            table: Arc::default(),
            interpolant: kept.map(|kept| Arc::clone(&kept.interpolant)),
            solved_late: AtomicUsize::new(0),
            work: SolverStats {
                paths: vec![plan.path()],
                reason: Some(reason),
                unknowns,
                ..SolverStats::default()
            },
        };
        match plan.method {
            SweepMethod::Interpolation => sweep.interpolate(key, cache, context)?,
            SweepMethod::Direct | SweepMethod::Projection if plan.is_shared => {
                let build = || {
                    let table = sweep.tabulate(plan, context)?;
                    let matrices =
                        table.hybrids.iter().filter_map(OnceLock::get).map(|hybrid| &hybrid.matrix[..]);
                    let bytes = matrices.map(size_of_val).sum::<usize>() + board.plan.bytes;
                    Ok::<_, SimulationError>((table, bytes))
                };
                sweep.table = cache.shared.get_or_build((key, sweep.hertz.clone(), plan.method), build)?;
            }
            SweepMethod::Projection => sweep.table = Arc::new(sweep.tabulate(plan, context)?),
            SweepMethod::Direct | SweepMethod::ModalSum | SweepMethod::KeptInterpolant => {}
        }
        Ok(sweep)
    }
}

impl Sweep<'_> {
    /// With no values: every frequency has this shape.
    pub fn shape(&self) -> Hybrid {
        let statics = self.multiport.network().map_or(1, |network| network.unknowns.statics);
        Hybrid { taps: self.board.mesh.taps.len(), statics, matrix: Vec::new() }
    }

    /// The board at the frequency of this index, by the quickest means.
    pub fn at(&self, index: usize) -> Result<Estimated, SimulationError> {
        match self.interpolant.as_ref().and_then(|interpolant| interpolant.at(self.hertz[index])) {
            Some(estimated) => self.shunted(estimated, index),
            None => self.solved_at(index).map(Estimated::exact),
        }
    }

    /// The same, never from an interpolant.
    pub fn solved_at(&self, index: usize) -> Result<Hybrid, SimulationError> {
        let hybrid = match self.table.hybrids.get(index).and_then(OnceLock::get) {
            Some(hybrid) => hybrid.clone(),
            None => {
                self.solved_late.fetch_add(1, Ordering::Relaxed);
                self.multiport.at(self.point(index))?
            }
        };
        Ok(self.shunted(Estimated::exact(hybrid), index)?.hybrid)
    }

    /// Whether frequencies should be asked for one at a time, as their factors might not fit in memory.
    pub fn is_large(&self) -> bool {
        self.multiport.is_large()
    }

    /// What was done, once every frequency has been asked for. Work that runs share counts in each.
    pub fn work(&self) -> SolverStats {
        let (mut work, late) = (self.work.clone(), self.solved_late.load(Ordering::Relaxed));
        if work.paths == [MethodUsed::ModalSum] {
            return work;
        }
        work.factorisations += self.table.factorisations + late;
        work.reduced_order = self.table.stats.map(|stats| stats.order);
        work.residual = self.table.stats.map(|stats| stats.residual);
        let interpolant = self.interpolant.as_ref().filter(|_| late < self.hertz.len());
        work.checked_error = interpolant.and_then(|interpolant| interpolant.error());
        if work.paths != [MethodUsed::DirectSweep] && work.residual.or(work.checked_error).is_none() {
            work.reason = Some(format!("the {} did not reach its tolerance", work.paths[0]));
            work.paths = vec![MethodUsed::DirectSweep];
        }
        work
    }

    fn point(&self, index: usize) -> Complex64 {
        Complex64::new(0.0, TAU * self.hertz[index])
    }

    fn shunted(&self, lifted: Estimated, index: usize) -> Result<Estimated, SimulationError> {
        lifted
            .shunted(&self.lifted, self.point(index))
            .ok_or_else(|| unsolvable(self.board, self.point(index)))
    }

    fn interpolate(
        &mut self,
        lifted: LiftedBoard,
        cache: &Cache,
        context: &Context,
    ) -> Result<(), SimulationError> {
        let Some(band) = band_of(&self.board.mesh, &self.hertz) else { return Ok(()) };
        let done = Mutex::new(0.0_f64);
        let advance = |share: f64| {
            let mut done = done.lock().unwrap_or_else(PoisonError::into_inner);
            *done += share;
            context.advance(STAGE, done.min(1.0))
        };
        let build = || {
            let interpolant = Interpolant::new(&self.multiport, band, &advance)?;
            let bytes = interpolant.bytes() + self.board.plan.bytes;
            Ok::<_, SimulationError>((interpolant, bytes))
        };
        let interpolant = cache.shared.get_or_build((lifted.clone(), band), build)?;
        let kept = KeptInterpolant { lifted: lifted.clone(), interpolant: Arc::clone(&interpolant) };
        cache.own.insert((lifted, band), Arc::new(kept), interpolant.bytes());
        self.work.factorisations = interpolant.factorisations;
        self.interpolant = Some(interpolant);
        Ok(())
    }

    /// By projection if the plan has one. A table that is shared is completed by direct solutions.
    fn tabulate(&self, plan: SweepPlan, context: &Context) -> Result<Table, SimulationError> {
        let (points, done) = (self.hertz.len(), AtomicUsize::new(0));
        let advance = |count| {
            context.advance(STAGE, (done.fetch_add(count, Ordering::Relaxed) + count) as f64 / points as f64)
        };
        let mut table = Table { hybrids: vec![OnceLock::new(); points], ..Table::default() };
        if let Some(network) = self.multiport.network().filter(|_| plan.method != SweepMethod::Direct) {
            let accept = |_: &ReducedModel, solutions: Vec<(usize, Solution)>| {
                for (index, solution) in &solutions {
                    table.hybrids[*index].get_or_init(|| {
                        Hybrid::from_schur_complement(network.unknowns.ports, &solution.schur_complement)
                    });
                }
                advance(solutions.len())
            };
            let stats = network.sweep(frequencies(&self.board.mesh, &self.hertz), &accept)?;
            table.stats = (done.load(Ordering::Relaxed) > 0).then_some(stats);
            table.factorisations = stats.factorisations;
        }
        if plan.is_shared {
            let unsolved: Vec<_> =
                (0..points).filter(|&index| table.hybrids[index].get().is_none()).collect();
            let together = if self.is_large() { usize::MAX } else { 1 };
            unsolved.par_iter().with_min_len(together).try_for_each(|&index| {
                let hybrid = self.multiport.at(self.point(index))?;
                table.hybrids[index].get_or_init(|| hybrid);
                advance(1)
            })?;
            table.factorisations += unsolved.len();
        }
        Ok(table)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analysis::Progress;
    use crate::analysis::ac::{self, AcSweep};
    use crate::elaborate::{Job, Settings, elaborate};
    use crate::netlist::Deck;

    /// Counts the reports of the work that a sweep's frequencies share.
    #[derive(Default)]
    struct Preparations(AtomicUsize);

    impl Progress for Preparations {
        fn report(&self, stage: &str, _: f64) {
            self.0.fetch_add(usize::from(stage == STAGE), Ordering::Relaxed);
        }

        fn is_cancelled(&self) -> bool {
            false
        }
    }

    /// Twelve ports, and a capacitor on the planes whose value is stepped.
    fn job(settings: &Settings, step: usize) -> Job {
        let port =
            |index: usize| format!(".port p{index} on=pp at={}mm,{}mm\n", 6 * index, 4 * (index * 5 % 12));
        let text = format!(
            "t\n.plane pp size=80mm,48mm h=0.2mm er=4 tand=0.02 t=35um cell=3mm\n{}.param k=1\n\
             .decap c1 on=pp at=70mm,20mm c={{k*20n}} esr=20m esl=500p\n.step param k 1 50 1\n.ac lin 1 1g 1g\n",
            (0..12).map(port).collect::<String>()
        );
        elaborate(&Deck::parse("deck.cir", text), &Settings { step, ..settings.clone() }).ok().unwrap()
    }

    /// Whether anything was prepared, and the factorisations reported.
    fn sweep(job: &Job, cache: &Cache, hertz: impl Iterator<Item = f64>) -> (bool, usize) {
        let progress = Preparations::default();
        let context = Context { progress: &progress, cache: Some(cache), ..Context::default() };
        let work = ac::run(&job.circuit, &AcSweep { hertz: hertz.collect() }, &[], &context).unwrap().work;
        (progress.0.into_inner() > 0, work.factorisations)
    }

    #[test]
    fn later_runs_and_later_sweeps_factor_nothing() {
        let settings = Settings::default();
        let jobs = [0, 1, 2].map(|step| job(&settings, step));
        let cache = || Cache::new(settings.store.clone(), &jobs[0].circuit.boards, 50);
        let band = || (1..=100).map(|step| 1e7 * f64::from(step));
        // Among fifty runs, direct solutions cost least, unless other frequencies are to follow.
        assert_eq!(sweep(&jobs[1], &cache(), band()), (true, 100));
        assert_eq!(sweep(&jobs[2], &cache(), band()), (false, 100));
        let (is_built, count) = sweep(&jobs[1], &cache().expecting(3), band());
        assert!(is_built && count < 30, "{count}");
        let own = cache().expecting(3);
        assert_eq!(sweep(&jobs[2], &own, band()), (false, count));
        assert_eq!(sweep(&jobs[2], &own, [3.33e7, 4.44e8].into_iter()), (false, 0));
        assert!(Arc::ptr_eq(&jobs[0].circuit.boards[0], &job(&settings, 0).circuit.boards[0]));
    }
}

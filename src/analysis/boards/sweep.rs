//! A board over many frequencies: reduced where that pays, and otherwise direct.

use std::f64::consts::TAU;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

use num_complex::Complex64;

use super::{Hybrid, Multiport, frequencies};
use crate::analysis::{Context, Engine, Path, SimulationError, Work};
use crate::board::Board;
use crate::solver::reduce::{Account, Excitation, Model, Solution, Termination};

const STAGE: &str = "planes";

/// A board made ready for a sweep. Shared by all threads.
pub struct Sweep<'a> {
    multiport: Multiport<'a>,
    hertz: Vec<f64>,
    /// Those solved ahead. The rest are solved when they are asked for.
    solved: Vec<OnceLock<Hybrid>>,
    work: Work,
}

impl<'a> Sweep<'a> {
    /// Chooses the fastest path for these frequencies, all above zero, and does its shared work.
    /// Given the count of the board's static patterns, `terminate` gives the circuit on its taps, if a
    /// model need only answer that.
    pub fn prepare<T: Termination>(
        board: &'a Board,
        hertz: &[f64],
        terminate: impl FnOnce(usize) -> Result<Option<T>, SimulationError>,
        context: &Context,
    ) -> Result<Self, SimulationError> {
        let work = Work { paths: vec![Path::ModalSum], ..Work::default() };
        let solved = vec![OnceLock::new(); hertz.len()];
        let mut sweep = Self { multiport: Multiport::new(board)?, hertz: hertz.to_vec(), solved, work };
        let Some(network) = sweep.multiport.network() else { return Ok(sweep) };

        let done = AtomicUsize::new(0);
        let advance = |count| {
            context.advance(
                STAGE,
                (done.fetch_add(count, Ordering::Relaxed) + count) as f64 / hertz.len() as f64,
            )
        };
        let accept = |_: &Model, solutions: Vec<(usize, Solution)>| {
            for (index, solution) in &solutions {
                sweep.solved[*index]
                    .get_or_init(|| Hybrid::from_complement(network.unknowns.ports, &solution.complement));
            }
            advance(solutions.len())
        };
        let account = match context.options.engine {
            Engine::Auto => {
                let termination = terminate(network.unknowns.statics)?;
                let excitation = termination
                    .as_ref()
                    .map_or(Excitation::EveryPort, |circuit| Excitation::Terminated(circuit));
                network.sweep(frequencies(&board.mesh, hertz), excitation, &accept)?
            }
            Engine::Direct | Engine::General => Account::default(),
        };
        let reduced = done.load(Ordering::Relaxed);
        // Threads share one large factorisation, where many at once might not fit in memory.
        for index in
            (0..hertz.len()).filter(|&index| network.is_large() && sweep.solved[index].get().is_none())
        {
            let hybrid = sweep.at(index)?;
            sweep.solved[index].get_or_init(|| hybrid);
            advance(1)?;
        }
        sweep.work = Work {
            paths: vec![if reduced > 0 { Path::ReducedSweep } else { Path::DirectSweep }],
            unknowns: board.mesh.unknowns,
            factorisations: account.factorisations + hertz.len() - reduced,
            reduced_order: (reduced > 0).then_some(account.order),
            residual: (reduced > 0).then_some(account.residual),
            ..Work::default()
        };
        Ok(sweep)
    }

    /// The board at the frequency of this index. Every index gives the same shape.
    pub fn at(&self, index: usize) -> Result<Hybrid, SimulationError> {
        match self.solved[index].get() {
            Some(hybrid) => Ok(hybrid.clone()),
            None => self.multiport.at(Complex64::new(0.0, TAU * self.hertz[index])),
        }
    }

    /// What was done, once every frequency has been asked for.
    pub fn work(&self) -> Work {
        self.work.clone()
    }
}

//! The way in for `benches/kernels.rs`. Not part of the API: it may change in any release.

use crate::analysis::tran::fdtd::{self, CflStep};
use crate::analysis::{Context, Engine, Options, boards};
use crate::board::Board;
use crate::board::material::Band;
use crate::elaborate::{self, Job, Settings};
use crate::netlist::Deck;

/// A deck that has been read and gridded.
pub struct Subject(Job);

impl Subject {
    /// `None` if the deck has an error.
    pub fn read(text: &str) -> Option<Self> {
        elaborate::elaborate(&Deck::parse("bench.cir", text), &Settings::default()).ok().map(Self)
    }

    fn board(&self) -> &Board {
        &self.0.circuit.boards[0]
    }

    /// The nodes of the first board's grid.
    pub fn nodes(&self) -> usize {
        self.board().mesh.cells.len()
    }

    /// One step of that grid at each call.
    pub fn stepper(&self) -> impl FnMut() + use<> {
        let mesh = &self.board().mesh;
        let mut grid = fdtd::grid(mesh, &CflStep::stable(mesh, Band { lowest: 1e8, highest: 1e10 }));
        // A wave everywhere, as a front that runs into zeros leaves slow subnormal numbers ahead of it.
        grid.volts_mut().iter_mut().zip(0..).for_each(|(volts, node)| *volts = f64::from(node).sin());
        move || grid.advance()
    }

    /// Solves the first board at each frequency by the fastest path, and gives the count of factorisations.
    pub fn sweep(&self, hertz: &[f64]) -> Option<usize> {
        self.solve(hertz, Engine::Auto)
    }

    /// The same with one factorisation for each frequency.
    pub fn factor(&self, hertz: &[f64]) -> Option<usize> {
        self.solve(hertz, Engine::Direct)
    }

    fn solve(&self, hertz: &[f64], engine: Engine) -> Option<usize> {
        let context = Context { options: Options { engine, ..Options::default() }, ..Context::default() };
        let planned = boards::PlannedSweep::new(&self.0.circuit.boards[0], hertz, &context);
        let sweep = planned.prepare(&context).ok()?;
        (0..hertz.len()).try_for_each(|index| sweep.at(index).map(drop)).ok()?;
        Some(sweep.work().factorisations)
    }
}

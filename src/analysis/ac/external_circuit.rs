//! The lumped circuit around boards whose matrices the caller supplies, as a reduced model does.

use num_complex::Complex64;

use super::Input;
use super::small_signal::{Point, Points, SmallSignal};
use crate::analysis::boards::Hybrid;
use crate::analysis::embedding::BoardPorts;
use crate::analysis::{Context, SimulationError};
use crate::circuit::mna::{Difference, MnaSystem, Stamps, Unknown};
use crate::circuit::nonlinear::Devices;
use crate::circuit::{BoardId, Circuit};
use crate::solver::dense::Matrix;
use crate::solver::mor::{Response, Termination};

/// However weak the signals are at a resonance, a model must still have it about right.
const MIN_STRENGTH: f64 = 0.03;

/// The size of a board's [`Hybrid`].
#[derive(Clone, Copy)]
pub struct BoardShape {
    pub board: BoardId,
    pub taps: usize,
    pub statics: usize,
}

pub struct ExternalCircuit<'a> {
    system: SmallSignal<'a>,
    /// For each supplied board, its unknowns, and those in the order of its matrix.
    boards: Vec<(BoardPorts, Vec<Unknown>)>,
    /// The currents of the taps of any other board, each of which became one ohm.
    other_taps: Vec<Unknown>,
}

impl<'a> ExternalCircuit<'a> {
    /// Of linear `equations`. Any further unknowns come after theirs.
    pub fn new(
        circuit: &'a Circuit,
        mut equations: MnaSystem,
        shapes: &[BoardShape],
        context: &Context,
    ) -> Result<Self, SimulationError> {
        let mut boards = Vec::new();
        for &BoardShape { board, taps, statics } in shapes {
            let placed: Vec<_> = equations.taps.extract_if(.., |tap| tap.board == board).collect();
            let shape = Hybrid { taps, statics, matrix: Vec::new() };
            let ports = BoardPorts::new(&mut equations, board, &placed, &shape);
            ports.stamp(|_, _| Some(0.0), &mut equations.g);
            let mut border = vec![Unknown::GROUND; taps];
            placed.iter().for_each(|tap| border[tap.tap.0] = tap.current);
            border.extend(&ports.patterns);
            boards.push((ports, border));
        }
        let other_taps: Vec<_> = equations.taps.drain(..).map(|tap| tap.current).collect();
        other_taps.iter().for_each(|&current| equations.g.add(current, current, -1.0));
        let system = SmallSignal::new(circuit, equations, Devices::default(), Points::Any, context)?;
        Ok(Self { system, boards, other_taps })
    }

    /// Every unknown, in a column for each of `inputs`. `hybrids` has one for each supplied board.
    pub fn solve(
        &self,
        s: Complex64,
        hybrids: &[Hybrid],
        inputs: &[Input],
    ) -> Result<Matrix<Complex64>, SimulationError> {
        let (mut solver, mut stamps) = (self.system.solver(), Stamps::default());
        self.boards.iter().zip(hybrids).for_each(|(board, hybrid)| board.0.stamp_hybrid(hybrid, &mut stamps));
        self.system.factor_with(Point { index: 0, s }, &stamps, &mut solver)?;
        let unknowns: Vec<_> = (0..self.system.size()).map(|index| Unknown::at(index).alone()).collect();
        Ok(solver.respond(inputs, &unknowns))
    }

    /// The taps' currents and the static patterns of one supplied board, from a solution.
    pub fn border(&self, board: usize, solution: &Matrix<Complex64>) -> Matrix<Complex64> {
        let unknowns = &self.boards[board].1;
        Matrix::from_fn(unknowns.len(), solution.columns(), |row, input| {
            solution[(unknowns[row].index(), input)]
        })
    }
}

/// One board's circuit with the inputs that can drive it.
pub struct DrivenCircuit<'a> {
    external: ExternalCircuit<'a>,
    taps: usize,
    inputs: Vec<Input>,
    /// The angular frequency above which the signals' spectrum falls.
    knee: f64,
}

impl<'a> DrivenCircuit<'a> {
    /// Whatever another board does, it is one ohm and some voltage at each tap, so those are inputs too.
    pub fn new(
        circuit: &'a Circuit,
        equations: MnaSystem,
        shape: BoardShape,
        mut inputs: Vec<Input>,
        knee: f64,
        context: &Context,
    ) -> Result<Self, SimulationError> {
        let external = ExternalCircuit::new(circuit, equations, &[shape], context)?;
        inputs.extend(external.other_taps.iter().map(|current| super::unit(current.alone())));
        Ok(Self { external, taps: shape.taps, inputs, knee })
    }

    /// What each input's own rows read, in a column for each input.
    pub fn transfer(&self, solution: &Matrix<Complex64>) -> Matrix<Complex64> {
        Matrix::from_fn(self.inputs.len(), self.inputs.len(), |read, driven| {
            let at = |unknown: Unknown| solution[(unknown.index(), driven)];
            let term =
                |&(Difference { plus, minus }, phasor): &(_, Complex64)| phasor * (at(plus) - at(minus));
            self.inputs[read].iter().map(term).sum()
        })
    }

    pub fn solve(&self, s: Complex64, schur_complement: &Matrix<Complex64>) -> Option<Matrix<Complex64>> {
        self.external
            .solve(s, &[Hybrid::from_schur_complement(self.taps, schur_complement)], &self.inputs)
            .ok()
    }
}

impl Termination for DrivenCircuit<'_> {
    fn drives(&self) -> usize {
        self.inputs.len()
    }

    fn respond(&self, s: Complex64, schur_complement: &Matrix<Complex64>) -> Option<Response> {
        let solution = self.solve(s, schur_complement)?;
        let strength = (self.knee / s.norm()).powi(2).clamp(MIN_STRENGTH, 1.0);
        Some(Response { border: self.external.border(0, &solution), strength })
    }
}

//! A circuit as one of its boards sees it.

use num_complex::Complex64;

use super::Linearised;
use super::small_signal::{Point, Points, SmallSignal};
use crate::analysis::{Context, SimulationError};
use crate::circuit::equations::{Difference, Unknown};
use crate::circuit::{BoardId, Circuit};
use crate::solver::dense::Matrix;

/// The circuit with each tap of one board replaced by one ohm, so that it always has an answer.
pub struct Surroundings<'a> {
    system: SmallSignal<'a>,
    /// The current of each of the mesh's taps; ground for one that nothing is connected to.
    currents: Vec<Difference>,
    drives: Vec<Vec<(Difference, Complex64)>>,
}

impl<'a> Surroundings<'a> {
    pub fn new(circuit: &'a Circuit, board: BoardId, context: &Context) -> Result<Self, SimulationError> {
        let Linearised { mut equations, devices, sources, ports, .. } =
            Linearised::new(circuit, &[], context)?;
        let mut currents = vec![Unknown::GROUND.alone(); circuit.boards[board.0].mesh.taps.len()];
        for tap in equations.taps.extract_if(.., |tap| tap.board == board) {
            equations.g.add(tap.current, tap.current, -1.0);
            currents[tap.tap.0] = tap.current.alone();
        }
        let unit_drives = currents.iter().chain(&ports).map(|&rows| vec![(rows, Complex64::ONE)]);
        let drives = unit_drives.chain([sources]).collect();
        Ok(Self {
            system: SmallSignal::new(circuit, equations, devices, Points::Any, context)?,
            currents,
            drives,
        })
    }

    /// The current into each tap, in a column for each drive: one volt in series with each tap,
    /// one amp into each of the circuit's ports, and last the deck's AC sources.
    pub fn at(&self, s: Complex64) -> Result<Matrix<Complex64>, SimulationError> {
        let mut solver = self.system.solver();
        self.system.factor(Point { index: 0, s }, &mut solver)?;
        let columns = self.drives.iter().flat_map(|drive| solver.respond(drive, &self.currents)).collect();
        Ok(Matrix::new(self.drives.len(), self.currents.len(), columns).transposed())
    }
}

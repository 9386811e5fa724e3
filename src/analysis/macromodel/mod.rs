//! One passive macromodel of the whole linear network around the boards, seen from its few ports.
//!
//! 1. [`Partition`] finds the network and its ports.
//! 2. Each board's mesh is projected on the basis vectors that those ports drive, with its
//!    materials exact ([`ProjectedBoard`]).
//! 3. Its loss is fitted with real poles, which makes boards and lumped network one descriptor system.
//! 4. That is reduced by congruence, and diagonalised to poles and residues.
//!
//! Each step keeps passivity by its form and is exact at DC. A port's impedance may grow without bound
//! at either end of the band, which poles cannot follow. So the model is of the network with a resistor
//! across each port, and whoever uses it takes that resistor away again.

mod board;
mod branch;
mod congruence;
mod network;
mod partition;
mod parts;
mod reduction;
mod system;

use std::f64::consts::TAU;
use std::sync::Arc;

use num_complex::Complex64;

pub use network::LinearNetwork;
pub use partition::{Partition, Side};
pub use reduction::MAX_ORDER;

use super::ac::{BoardShape, DrivenCircuit};
use super::boards::{Cells, LiftedBoard, ProjectedBoard, samples};
use super::{Context, MethodUsed, SimulationError, SolverStats};
use crate::board::Board;
use crate::board::material::Band;
use crate::circuit::{BoardId, Circuit};
use crate::solver::dense::Matrix;
use crate::solver::null_space::Sum;
use board::BoardSystem;
use parts::FittedParts;
use reduction::{Reduction, Specification};
use system::DescriptorSystem;

/// Across each port.
pub const TERMINATION_OHMS: f64 = 100.0;
/// The model is held to the damped network up to this many times the boards' band.
const HEADROOM: f64 = 30.0;
/// This many times higher again stands for infinity.
const FAR_ABOVE: f64 = 1e4;
/// A board's projection is refused if it misses a full solve by more than this.
const MAX_CHECKED_ERROR: f64 = 0.01;
/// The cells of a mapped board at which the model is checked, as it is at the other outputs.
const CHECKED_CELLS: usize = 8;

/// How a board is to be projected.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct BoardRequest {
    pub board: BoardId,
    pub band: Band,
    pub drives: Drives,
    pub cells: Cells,
}

/// The currents that a board's projection answers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Drives {
    /// Those that the network's ports drive.
    Ports,
    /// Any, so that it serves every run of a study that changes only lumped values.
    EveryTap,
}

/// `dw/dt = p w + b u` for each complex mode `w`. The inputs `u` are the currents into the ports, and then
/// a constant one for any imbalance. Outputs are real rows over the *state*: the real and the imaginary
/// part of each mode in turn, and then the inputs.
pub struct Macromodel {
    pub poles: Vec<Complex64>,
    /// The angular frequency up to which it is held to the network.
    pub highest: f64,
    /// `b`, with a row for each input.
    pub gains: Matrix<Complex64>,
    /// Those asked for.
    pub outputs: Matrix<f64>,
    /// The ports' voltages, and the other signals that it was made right for.
    pub signals: Matrix<f64>,
    pub surfaces: Vec<ModalSurface>,
    pub work: SolverStats,
}

/// The cells of a mapped board, in two factors.
#[derive(Clone)]
pub struct ModalSurface {
    pub board: BoardId,
    pub projection: Arc<ProjectedBoard>,
    /// The projection's unknowns as outputs.
    pub unknowns: Matrix<f64>,
}

/// All that a macromodel depends on.
#[derive(Clone, PartialEq)]
pub struct Request {
    pub network: LinearNetwork,
    pub boards: Vec<BoardRequest>,
    /// The angular frequency above which the signals' spectrum falls.
    pub knee: f64,
    pub outputs: Vec<Sum>,
}

impl Macromodel {
    /// `None` if no model of a useful size was found. The runs of a study that ask for the same one share it.
    pub fn find(
        circuit: &Circuit,
        request: &Request,
        context: &Context,
    ) -> Result<Arc<Option<Self>>, SimulationError> {
        let boards = || request.boards.iter().map(|request| &circuit.boards[request.board.0]);
        let Some(cache) = context.cache.filter(|cache| boards().all(|board| cache.sharing(board).runs > 1))
        else {
            return Self::new(circuit, request, context).map(Arc::new);
        };
        let whole = |board: &Arc<Board>| LiftedBoard { board: Arc::clone(board), lifted: Vec::new() };
        cache.shared.get_or_build((request.clone(), boards().map(whole).collect::<Vec<_>>()), || {
            let model = Self::new(circuit, request, context)?;
            let bytes =
                model.as_ref().map_or(0, Self::bytes) + boards().map(|board| board.plan.bytes).sum::<usize>();
            Ok((model, bytes))
        })
    }

    fn bytes(&self) -> usize {
        let surfaces = self.surfaces.iter().map(|surface| surface.projection.bytes());
        size_of_val(self.gains.values())
            + size_of_val(self.outputs.values())
            + size_of_val(self.signals.values())
            + surfaces.sum::<usize>()
    }

    fn new(circuit: &Circuit, request: &Request, context: &Context) -> Result<Option<Self>, SimulationError> {
        let &Request { ref network, ref boards, knee, ref outputs } = request;
        let (ports, driven) = (network.ports.len(), network.driven);
        let (mut work, mut projections, mut systems) = (SolverStats::default(), Vec::new(), Vec::new());
        for request in boards {
            let Some(projection) = project(circuit, network, request, knee, context)? else {
                return Ok(None);
            };
            let is_sound = projection.work.checked_error.is_none_or(|error| error <= MAX_CHECKED_ERROR);
            let shunts = &circuit.boards[request.board.0].mesh.shunts;
            let Some(system) = BoardSystem::new(&projection, shunts, request.band).filter(|_| is_sound)
            else {
                return Ok(None);
            };
            work.absorb(projection.work.clone());
            projections.push(projection);
            systems.push((request.board, system));
        }
        let (equations, inputs) = (
            network.terminated(&[&network.equations], ports),
            network.inputs(ports, network.imbalance.clone()),
        );
        let mut system = DescriptorSystem::new(circuit, &equations, systems, &inputs, context)?;
        let frequencies = frequencies(circuit, boards);
        let highest = frequencies[frequencies.len() - 1];
        if inputs.len() > ports {
            system.separate_feedthrough(FAR_ABOVE * highest);
        }
        let firsts = || system.boards.iter().map(|board| board.2.start);
        let volts = network.ports.iter().map(|port| Sum::from_slice(&[(port.index(), 1.0)]));
        let cells =
            projections.iter().zip(firsts()).flat_map(|(projection, first)| checked_cells(projection, first));
        let specification = Specification {
            frequencies,
            knee,
            driven,
            parts: FittedParts::new(circuit, network, context)?,
            outputs: volts.chain(network.signals.iter().cloned()).chain(cells).collect(),
        };
        let Some(Reduction { congruence, model, error }) =
            reduction::reduce(&system, &specification, context)?
        else {
            return Ok(None);
        };

        let read = |rows: &[Sum]| congruence.outputs(rows, &model);
        let mapped =
            boards.iter().zip(projections).zip(firsts()).filter(|board| board.0.0.cells == Cells::Kept);
        let surfaces = mapped.map(|((request, projection), first)| {
            let unknowns: Vec<_> =
                (first..first + projection.size()).map(|place| Sum::from_slice(&[(place, 1.0)])).collect();
            ModalSurface { board: request.board, unknowns: read(&unknowns), projection }
        });
        work.paths = vec![MethodUsed::ReducedModel; boards.len()];
        work.reduced_order = Some(congruence.order());
        work.checked_error = Some(work.checked_error.unwrap_or(0.0) + error);
        let (outputs, signals, surfaces) = (read(outputs), read(&specification.outputs), surfaces.collect());
        Ok(Some(Self { poles: model.poles, highest, gains: model.gains, outputs, signals, surfaces, work }))
    }
}

fn project(
    circuit: &Circuit,
    network: &LinearNetwork,
    request: &BoardRequest,
    knee: f64,
    context: &Context,
) -> Result<Option<Arc<ProjectedBoard>>, SimulationError> {
    let (board, &BoardRequest { band, cells, drives, .. }) = (&circuit.boards[request.board.0], request);
    let terminate = |statics| {
        let shape = BoardShape { board: request.board, taps: board.mesh.taps.len(), statics };
        let driven = || {
            let equations = network.terminated(&[&network.equations, &network.parts], network.driven);
            let inputs =
                network.inputs(network.driven, [&network.imbalance[..], &network.parts_imbalance].concat());
            DrivenCircuit::new(circuit, equations, shape, inputs, knee, context)
        };
        (drives == Drives::Ports).then(driven).transpose()
    };
    let cache = context.cache.filter(|cache| drives == Drives::EveryTap && cache.sharing(board).runs > 1);
    let lifted = cache.map_or(Vec::new(), |cache| cache.sharing(board).varied_shunts);
    let lifted = LiftedBoard { board: Arc::clone(board), lifted };
    let build = || Ok(ProjectedBoard::new(&lifted, band, knee, cells, terminate, context)?.map(Arc::new));
    let Some(cache) = cache else { return build() };
    let kept = cache.shared.get_or_build((lifted.clone(), band, knee, cells), || {
        let projection = build()?;
        let bytes = board.plan.bytes + projection.as_ref().map_or(0, |projection| projection.bytes());
        Ok::<_, SimulationError>((projection, bytes))
    })?;
    Ok(Arc::unwrap_or_clone(kept))
}

/// Cells spread evenly through a mapped board, whose unknowns start at `first`.
fn checked_cells(projection: &ProjectedBoard, first: usize) -> impl Iterator<Item = Sum> {
    let cells = &projection.cells;
    let stride = cells.rows().div_ceil(CHECKED_CELLS).max(1);
    (stride / 2..cells.rows())
        .step_by(stride)
        .map(move |cell| (first..).zip(cells.row(cell).iter().copied()).collect())
}

/// Angular frequencies that find every board's resonances, and go on far above them.
fn frequencies(circuit: &Circuit, boards: &[BoardRequest]) -> Vec<f64> {
    const ABOVE_THE_BAND: i32 = 15;
    let of_board = |request: &BoardRequest| {
        samples(
            &circuit.boards[request.board.0].mesh,
            [request.band.lowest / TAU, request.band.highest / TAU],
        )
    };
    let mut frequencies: Vec<_> = boards.iter().flat_map(of_board).map(|hertz| TAU * hertz).collect();
    frequencies.sort_by(f64::total_cmp);
    frequencies.dedup_by(|next, kept| *next < 1.001 * *kept);
    let top = frequencies[frequencies.len() - 1];
    frequencies.extend(
        (1..=ABOVE_THE_BAND).map(|step| top * HEADROOM.powf(f64::from(step) / f64::from(ABOVE_THE_BAND))),
    );
    frequencies
}

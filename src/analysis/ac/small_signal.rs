//! The circuit's matrix at each frequency of a sweep: `G + s C`, the linearisations, lines and boards.

use std::f64::consts::TAU;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering as Counting};

use num_complex::Complex64;
use rayon::prelude::*;

use super::mesh::StampedMesh;
use super::solver::Solver;
use crate::analysis::boards::{Estimated, Multiport, PlannedSweep, Sweep};
use crate::analysis::embedding::{BoardPorts, tapped_boards};
use crate::analysis::matrices::Matrices;
use crate::analysis::newton::NewtonError;
use crate::analysis::{Context, Engine, MethodUsed, SimulationError, SolverStats, plan, topology};
use crate::circuit::Circuit;
use crate::circuit::line::LinePorts;
use crate::circuit::mna::{MnaSystem, PlacedLine, Stamps, Unknown};
use crate::circuit::nonlinear::Devices;
use crate::results::Unit;
use crate::solver::complex_symmetric;
use crate::solver::lu::Ordering;

/// Stands in for 0 Hz, where islands and loops would make the matrix singular.
pub const NEARLY_DC: f64 = 1e-12;

/// With fewer lines, their currents cost little, and keep every digit.
const MANY_LINES: usize = 200;

/// A sweep is shared among threads in this many runs of frequencies.
const RUNS: usize = 64;

/// Where a [`SmallSignal`] will be asked for its matrix.
#[derive(Clone, Copy)]
pub enum Points<'a> {
    Sweep(&'a [f64]),
    /// Anywhere in the complex plane.
    Any,
}

/// One place at which to factor.
#[derive(Clone, Copy)]
pub struct Point {
    /// Its place in the sweep, if there is one.
    pub index: usize,
    pub s: Complex64,
}

impl Point {
    fn swept(hertz: &[f64], index: usize) -> Self {
        Self { index, s: Complex64::new(0.0, TAU * hertz[index]) }
    }
}

enum BoardResponse<'a> {
    Swept {
        ports: BoardPorts,
        sweep: Box<Sweep<'a>>,
    },
    Direct {
        ports: BoardPorts,
        multiport: Box<Multiport<'a>>,
    },
    /// With the planner's reason.
    Branches(StampedMesh<'a>, String),
}

/// Where the values of a swept board come from.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Values {
    /// Nowhere: only their places count.
    Zeros,
    Quickest,
    /// Never from an interpolant.
    Solved,
}

/// The parts whose entries are not simply `G + s C`.
struct Varying<'a> {
    devices: Devices,
    lines: Vec<LinePorts>,
    nodal_lines: Vec<PlacedLine>,
    boards: Vec<BoardResponse<'a>>,
}

impl Varying<'_> {
    fn stamp(
        &self,
        Point { index, s }: Point,
        values: Values,
        stamps: &mut Stamps<Complex64>,
        errors: &mut Stamps<Complex64>,
    ) -> Result<(), SimulationError> {
        stamps.entries.clear();
        errors.entries.clear();
        self.devices.stamp(s, stamps);
        self.lines.iter().for_each(|line| line.stamp(s, stamps));
        for alike in self.nodal_lines.chunk_by(|a, b| a.kind() == b.kind()) {
            let admittances = alike[0].admittances(s);
            alike.iter().for_each(|line| line.stamp_admittances(admittances, stamps));
        }
        for board in &self.boards {
            match board {
                BoardResponse::Swept { ports, sweep } => match values {
                    Values::Zeros => ports.stamp(|_, _| Some(Complex64::ZERO), stamps),
                    Values::Solved => ports.stamp_hybrid(&sweep.solved_at(index)?, stamps),
                    Values::Quickest => {
                        let Estimated { hybrid, error } = sweep.at(index)?;
                        ports.stamp_hybrid(&hybrid, stamps);
                        error.iter().for_each(|error| ports.stamp_hybrid(error, errors));
                    }
                },
                BoardResponse::Direct { ports, multiport } => ports.stamp_hybrid(&multiport.at(s)?, stamps),
                BoardResponse::Branches(mesh, _) => mesh.stamp(s, stamps),
            }
        }
        Ok(())
    }
}

pub struct SmallSignal<'a> {
    circuit: &'a Circuit,
    equations: MnaSystem,
    hertz: Vec<f64>,
    varying: Varying<'a>,
    matrices: Matrices,
    ordering: Arc<Ordering>,
    reciprocal: Option<complex_symmetric::Symbolic>,
}

impl<'a> SmallSignal<'a> {
    /// `devices` hold the linearisations of the operating point.
    pub fn new(
        circuit: &'a Circuit,
        mut equations: MnaSystem,
        devices: Devices,
        points: Points,
        context: &Context,
    ) -> Result<Self, SimulationError> {
        let hertz: Vec<f64> = match points {
            Points::Sweep([]) => {
                return Err(SimulationError::new("the sweep has no frequencies", "ask for at least one"));
            }
            Points::Sweep(hertz) => hertz.iter().map(|hertz| hertz.max(NEARLY_DC)).collect(),
            Points::Any => vec![1.0],
        };
        let first_point = Point::swept(&hertz, 0);
        equations.stamp_capacitors();
        let is_plain = context.options.engine == Engine::General;
        let mut boards = Vec::new();
        for (id, taps) in tapped_boards(&equations) {
            let board = &circuit.boards[id.0];
            if let Some(forecast) = plan::sweep::general_engine(board, &hertz, context) {
                let mesh = StampedMesh::new(&mut equations, id, &taps, &board.mesh);
                boards.push(BoardResponse::Branches(mesh, forecast.reason));
            } else if let Points::Sweep(_) = points {
                let sweep = Box::new(PlannedSweep::new(board, &hertz, context).prepare(context)?);
                let ports = BoardPorts::new(&mut equations, id, &taps, &sweep.shape());
                boards.push(BoardResponse::Swept { ports, sweep });
            } else {
                let multiport = Box::new(Multiport::new(board)?);
                let ports = BoardPorts::new(&mut equations, id, &taps, &multiport.at(first_point.s)?);
                boards.push(BoardResponse::Direct { ports, multiport });
            }
        }
        let nodal_lines = match points {
            Points::Sweep(_) if !is_plain => take_nodal(&mut equations.lines, &hertz),
            _ => Vec::new(),
        };
        let lines = std::mem::take(&mut equations.lines)
            .into_iter()
            .map(|line| LinePorts::new(&mut equations, line))
            .collect();
        let varying = Varying { devices, lines, nodal_lines, boards };
        let mut stamps = Stamps::default();
        varying.stamp(first_point, Values::Zeros, &mut stamps, &mut Stamps::default())?;
        let matrices = Matrices::new(equations.size(), &equations.g, &equations.c, &stamps);
        let ordering = Arc::new(Ordering::new(Arc::clone(&matrices.pattern)));
        let reciprocal =
            if is_plain { None } else { complex_symmetric::Symbolic::new(Arc::clone(&matrices.pattern)) };
        Ok(Self { circuit, equations, hertz, varying, matrices, ordering, reciprocal })
    }

    /// Factors the matrix at each frequency, on all threads, and hands it to `read` with its index.
    /// Where an interpolated board spoils a reading, the board is solved and `read` is called again.
    pub fn sweep<T: Send>(
        &self,
        context: &Context,
        read: impl Fn(usize, &mut Solver) -> T + Sync,
    ) -> Result<Vec<T>, SimulationError> {
        let (points, done) = (self.hertz.len(), AtomicUsize::new(0));
        let solve = |index: usize, values: Values, solver: &mut Solver| {
            context.advance("ac", done.load(Counting::Relaxed) as f64 / points as f64)?;
            self.factor_from(Point::swept(&self.hertz, index), values, &Stamps::default(), solver)?;
            let answer = Some(read(index, solver)).filter(|_| !solver.is_inaccurate);
            done.fetch_add(usize::from(answer.is_some()), Counting::Relaxed);
            Ok(answer)
        };
        // Pivots pass from one frequency to the next, so fixed runs keep even the rounding the same.
        let run_length = points.div_ceil(RUNS);
        let solve_run = |first: usize| {
            let mut solver = self.solver();
            let attempt = |index: usize| {
                let answer = solve(index, Values::Quickest, &mut solver)?;
                answer.map_or_else(|| solve(index, Values::Solved, &mut solver), |answer| Ok(Some(answer)))
            };
            (first..points.min(first + run_length)).map(attempt).collect::<Result<Vec<_>, SimulationError>>()
        };
        let firsts: Vec<_> = (0..points).step_by(run_length).collect();
        let is_large =
            |board: &BoardResponse| matches!(board, BoardResponse::Swept { sweep, .. } if sweep.is_large());
        let runs: Result<Vec<_>, _> = match self.varying.boards.iter().any(is_large) {
            true => firsts.into_iter().map(solve_run).collect(),
            false => firsts.into_par_iter().map(solve_run).collect(),
        };
        Ok(runs?.into_iter().flatten().flatten().collect())
    }

    pub fn solver(&self) -> Solver<'_> {
        Solver::new(self.equations.size(), Arc::clone(&self.ordering), self.reciprocal.as_ref())
    }

    /// The count of unknowns, ground included.
    pub fn size(&self) -> usize {
        self.equations.size()
    }

    pub fn factor(&self, point: Point, solver: &mut Solver) -> Result<(), SimulationError> {
        self.factor_with(point, &Stamps::default(), solver)
    }

    /// With `more` added, at places that the equations already have.
    pub fn factor_with(
        &self,
        point: Point,
        more: &Stamps<Complex64>,
        solver: &mut Solver,
    ) -> Result<(), SimulationError> {
        self.factor_from(point, Values::Quickest, more, solver)
    }

    fn factor_from(
        &self,
        point: Point,
        values: Values,
        more: &Stamps<Complex64>,
        solver: &mut Solver,
    ) -> Result<(), SimulationError> {
        solver.values.clear();
        solver.values.extend(self.matrices.g.iter().zip(&self.matrices.c).map(|(g, c)| g + point.s * c));
        self.varying.stamp(point, values, &mut solver.stamps, &mut solver.errors)?;
        self.matrices.add_varying(&solver.stamps, &mut solver.values);
        for &(row, column, value) in &more.entries {
            let place = self.matrices.pattern.place(row as usize, column as usize);
            solver.values[place.expect("the equations have room for it")] += value;
        }
        solver.factor().map_err(|singular| {
            let when = format!("at {}", Unit::Hertz.format(point.s.im / TAU));
            topology::explain(
                self.circuit,
                &self.equations,
                NewtonError::Singular(Unknown::at(singular.unknown)),
                &when,
            )
        })
    }

    /// What was done, once the sweep has run.
    pub fn work(&self) -> SolverStats {
        let mut work = SolverStats { unknowns: self.equations.size() - 1, ..SolverStats::default() };
        for board in &self.varying.boards {
            match board {
                BoardResponse::Swept { sweep, .. } => work.absorb(sweep.work()),
                BoardResponse::Direct { .. } => work.paths.push(MethodUsed::DirectSweep),
                BoardResponse::Branches(_, reason) => {
                    work.paths.push(MethodUsed::General);
                    work.reason.get_or_insert_with(|| reason.clone());
                }
            }
        }
        if work.paths.iter().all(|&path| path == MethodUsed::General) {
            (work.paths, work.factorisations) = (vec![MethodUsed::General], self.hertz.len());
        }
        work
    }
}

/// Takes out the lines of a large circuit that have an admittance matrix at every frequency.
fn take_nodal(lines: &mut Vec<PlacedLine>, hertz: &[f64]) -> Vec<PlacedLine> {
    if lines.len() < MANY_LINES {
        return Vec::new();
    }
    let is_nodal =
        |line: &PlacedLine| (0..hertz.len()).all(|index| line.has_admittances(Point::swept(hertz, index).s));
    // A grid has few kinds of line, and each kind is worked out once.
    lines.sort_by_key(PlacedLine::kind);
    let kinds = lines.par_chunk_by(|a, b| a.kind() == b.kind());
    let (nodal, others): (Vec<_>, Vec<_>) = kinds.partition(|alike| is_nodal(&alike[0]));
    let nodal = nodal.concat();
    *lines = others.concat();
    nodal
}

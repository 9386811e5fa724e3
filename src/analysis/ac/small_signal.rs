//! The circuit's matrix at each frequency of a sweep: `G + s C`, the tangents, lines and boards.

use std::f64::consts::{PI, TAU};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering as Counting};

use num_complex::Complex64;
use rayon::prelude::*;

use super::mesh::StampedMesh;
use super::{BoardShape, DrivenCircuit, ErrorOrder, Input};
use crate::analysis::boards::{Hybrid, Multiport, Sweep};
use crate::analysis::embedding::{BoardPorts, tapped_boards};
use crate::analysis::matrices::Matrices;
use crate::analysis::newton::Stuck;
use crate::analysis::{Context, Engine, Path, SimulationError, Work, topology};
use crate::board::mesh::{Mesh, Propagation};
use crate::circuit::Circuit;
use crate::circuit::equations::{Difference, Equations, PlacedLine, Stamps, Unknown};
use crate::circuit::line::LinePorts;
use crate::circuit::nonlinear::Devices;
use crate::results::Unit;
use crate::solver::lu::{Lu, Ordering, Singular};
use crate::solver::reciprocal;

/// Stands in for 0 Hz, where islands and loops would make the matrix singular.
const NEARLY_DC: f64 = 1e-12;

/// The nodal form of a grid of lines is not used this close, in radians, to half a wavelength a cell.
const NEAR_HALF_WAVE: f64 = 1e-3;

/// With fewer lines, their currents cost little, and keep every digit.
const MANY_LINES: usize = 200;

/// A sweep is shared among threads in this many runs of frequencies.
const RUNS: usize = 64;

/// Where a [`SmallSignal`] will be asked for its matrix.
#[derive(Clone, Copy)]
pub enum Points<'a> {
    /// `terminals` are all the places at which the circuit will be driven or read.
    Sweep { hertz: &'a [f64], terminals: &'a [Input] },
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
    Swept { ports: BoardPorts, sweep: Box<Sweep<'a>>, first: Hybrid },
    Direct { ports: BoardPorts, multiport: Box<Multiport<'a>> },
    Branches(StampedMesh<'a>),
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
        stamps: &mut Stamps<Complex64>,
    ) -> Result<(), SimulationError> {
        stamps.entries.clear();
        self.devices.stamp(s, stamps);
        self.lines.iter().for_each(|line| line.stamp(s, stamps));
        for alike in self.nodal_lines.chunk_by(|a, b| a.kind() == b.kind()) {
            let admittances = alike[0].admittances(s);
            alike.iter().for_each(|line| line.stamp_admittances(admittances, stamps));
        }
        for board in &self.boards {
            match board {
                BoardResponse::Swept { ports, first, .. } if index == 0 => ports.stamp_hybrid(first, stamps),
                BoardResponse::Swept { ports, sweep, .. } => ports.stamp_hybrid(&sweep.at(index)?, stamps),
                BoardResponse::Direct { ports, multiport } => ports.stamp_hybrid(&multiport.at(s)?, stamps),
                BoardResponse::Branches(mesh) => mesh.stamp(s, stamps),
            }
        }
        Ok(())
    }
}

pub struct SmallSignal<'a> {
    circuit: &'a Circuit,
    equations: Equations,
    hertz: Vec<f64>,
    varying: Varying<'a>,
    matrices: Matrices,
    ordering: Arc<Ordering>,
    reciprocal: Option<reciprocal::Plan>,
}

impl<'a> SmallSignal<'a> {
    /// `devices` hold the tangents of the operating point.
    pub fn new(
        circuit: &'a Circuit,
        mut equations: Equations,
        devices: Devices,
        points: Points,
        context: &Context,
    ) -> Result<Self, SimulationError> {
        let hertz: Vec<f64> = match points {
            Points::Sweep { hertz: [], .. } => {
                return Err(SimulationError::new("the sweep has no frequencies", "ask for at least one"));
            }
            Points::Sweep { hertz, .. } => hertz.iter().map(|hertz| hertz.max(NEARLY_DC)).collect(),
            Points::Any => vec![1.0],
        };
        let first_point = Point::swept(&hertz, 0);
        equations.stamp_capacitors();
        let mut boards = Vec::new();
        let lumped = (!equations.taps.is_empty()).then(|| equations.clone());
        for (id, taps) in tapped_boards(&equations) {
            let board = &*circuit.boards[id.0];
            boards.push(
                if context.options.engine == Engine::General || nears_half_wave(&board.mesh, &hertz) {
                    BoardResponse::Branches(StampedMesh::new(&mut equations, id, &taps, &board.mesh))
                } else if let Points::Any = points {
                    let multiport = Box::new(Multiport::new(board)?);
                    BoardResponse::Direct {
                        ports: BoardPorts::new(&mut equations, id, &taps, &multiport.at(first_point.s)?),
                        multiport,
                    }
                } else {
                    let terminate = |statics| {
                        let Points::Sweep { terminals, .. } = points else { return Ok(None) };
                        let drives = terminals.len() + equations.taps.len() - taps.len();
                        let lumped =
                            lumped.as_ref().filter(|_| 2 * drives < taps.len() && circuit.is_reciprocal());
                        let shape = BoardShape { board: id, taps: board.mesh.taps.len(), statics };
                        let driven = |lumped: &Equations| {
                            DrivenCircuit::new(
                                circuit,
                                lumped.clone(),
                                shape,
                                terminals.to_vec(),
                                ErrorOrder::Second,
                                context,
                            )
                        };
                        lumped.map(driven).transpose()
                    };
                    let sweep = Box::new(Sweep::prepare(board, &hertz, terminate, context)?);
                    let first = sweep.at(0)?;
                    BoardResponse::Swept {
                        ports: BoardPorts::new(&mut equations, id, &taps, &first),
                        sweep,
                        first,
                    }
                },
            );
        }
        let nodal_lines = if let Points::Sweep { .. } = points {
            take_nodal(&mut equations.lines, &hertz)
        } else {
            Vec::new()
        };
        let lines = std::mem::take(&mut equations.lines)
            .into_iter()
            .map(|line| LinePorts::new(&mut equations, line))
            .collect();
        let varying = Varying { devices, lines, nodal_lines, boards };
        let mut stamps = Stamps::default();
        varying.stamp(first_point, &mut stamps)?;
        let matrices = Matrices::new(equations.size(), &equations.g, &equations.c, &stamps);
        let ordering = Arc::new(Ordering::new(Arc::clone(&matrices.pattern)));
        let is_plain = context.options.engine == Engine::General;
        let reciprocal = if is_plain { None } else { reciprocal::Plan::new(Arc::clone(&matrices.pattern)) };
        Ok(Self { circuit, equations, hertz, varying, matrices, ordering, reciprocal })
    }

    /// Factors the matrix at each frequency, on all threads, and hands it to `read` with its index.
    pub fn sweep<T: Send>(
        &self,
        context: &Context,
        read: impl Fn(usize, &mut Solver) -> T + Sync,
    ) -> Result<Vec<T>, SimulationError> {
        let (points, done) = (self.hertz.len(), AtomicUsize::new(0));
        // Pivots pass from one frequency to the next, so fixed runs keep even the rounding the same.
        let run_length = points.div_ceil(RUNS);
        let solve_run = |first: usize| {
            let mut solver = self.solver();
            let solve = |index: usize| {
                context.advance("ac", done.fetch_add(1, Counting::Relaxed) as f64 / points as f64)?;
                self.factor(Point::swept(&self.hertz, index), &mut solver)?;
                Ok(read(index, &mut solver))
            };
            (first..points.min(first + run_length)).map(solve).collect::<Result<Vec<T>, SimulationError>>()
        };
        let runs: Result<Vec<_>, _> =
            (0..points).into_par_iter().step_by(run_length).map(solve_run).collect();
        Ok(runs?.into_iter().flatten().collect())
    }

    pub fn solver(&self) -> Solver<'_> {
        Solver {
            plan: self.reciprocal.as_ref(),
            reciprocal: None,
            lu: Lu::new(Arc::clone(&self.ordering)),
            values: Vec::new(),
            stamps: Stamps::default(),
            size: self.equations.size(),
        }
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
        solver.values.clear();
        solver.values.extend(self.matrices.g.iter().zip(&self.matrices.c).map(|(g, c)| g + point.s * c));
        self.varying.stamp(point, &mut solver.stamps)?;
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
                Stuck::Singular(Unknown::at(singular.unknown)),
                &when,
            )
        })
    }

    /// What was done, once the sweep has run.
    pub fn work(&self) -> Work {
        let mut work = Work { unknowns: self.equations.size() - 1, ..Work::default() };
        for board in &self.varying.boards {
            match board {
                BoardResponse::Swept { sweep, .. } => work.absorb(sweep.work()),
                BoardResponse::Direct { .. } => work.paths.push(Path::DirectSweep),
                BoardResponse::Branches(_) => work.paths.push(Path::General),
            }
        }
        if work.paths.iter().all(|&path| path == Path::General) {
            (work.paths, work.factorisations) = (vec![Path::General], self.hertz.len());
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

fn nears_half_wave(mesh: &Mesh, hertz: &[f64]) -> bool {
    let Propagation::Lines { delay } = mesh.propagation else { return false };
    hertz
        .iter()
        .map(|hertz| TAU * hertz * delay)
        .any(|angle| angle > 0.5 * PI && angle.sin().abs() < NEAR_HALF_WAVE)
}

/// The circuit at one frequency.
pub struct Solver<'a> {
    /// Given up once a matrix needs pivoting, as its neighbours in frequency are likely to.
    plan: Option<&'a reciprocal::Plan>,
    reciprocal: Option<reciprocal::Factors<'a>>,
    lu: Lu<Complex64>,
    values: Vec<Complex64>,
    stamps: Stamps<Complex64>,
    size: usize,
}

impl Solver<'_> {
    fn factor(&mut self) -> Result<(), Singular> {
        // The old factors go first, so that two sets are never held.
        self.reciprocal = None;
        self.reciprocal = self.plan.and_then(|plan| plan.factor(&self.values));
        if self.reciprocal.is_some() {
            return Ok(());
        }
        self.plan = None;
        self.lu.factor(&self.values)
    }

    /// The `readings` when each phasor is added to its rows of the right-hand side.
    pub fn respond(&mut self, drive: &[(Difference, Complex64)], readings: &[Difference]) -> Vec<Complex64> {
        let x = self.solve(if readings.is_empty() { &[] } else { drive });
        readings.iter().map(|reading| reading.read(&x)).collect()
    }

    /// Every unknown, for the same.
    pub fn solve(&mut self, drive: &[(Difference, Complex64)]) -> Vec<Complex64> {
        let mut x = vec![Complex64::ZERO; self.size];
        if !drive.is_empty() {
            drive.iter().for_each(|&(rows, phasor)| rows.add_to(&mut x, phasor));
            x[Unknown::GROUND.index()] = Complex64::ZERO;
            match &self.reciprocal {
                Some(factors) => factors.solve(&self.values, &mut x),
                None => self.lu.solve_refined(&self.values, &mut x),
            }
        }
        x
    }
}

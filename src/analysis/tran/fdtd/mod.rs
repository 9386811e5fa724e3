//! A board by two-dimensional finite differences in time (FDTD), coupled to the circuit at a few cells.
//!
//! The grid is stepped by leapfrog. Over one step a cell's mean voltage is `v = e + R j`, where `j` is
//! the current from outside, `R` is half the step over the cell's capacitance, and `e` is known from
//! earlier steps. The circuit sees that as a Norton companion model, with `e` interpolated linearly between
//! samples, and takes its own steps in between. Via branches, which would be too stiff, go with the circuit.
//!
//! A grid of lines of one delay is exactly leapfrog with that delay as its step. To be sampled `k`
//! times in a delay it is kept as `k` interleaved grids.
//!
//! K. S. Yee, "Numerical solution of initial boundary value problems involving Maxwell's equations in
//! isotropic media", 1966.

mod cfl;
mod filter;
mod graph;
mod lattice;
mod leapfrog;
mod lossless;
mod terminations;

use std::collections::VecDeque;

pub use cfl::CflStep;

use super::mesh_stamper::MeshStamper;
use crate::analysis::embedding::Embedding;
use crate::analysis::{MethodUsed, SolverStats};
use crate::board::mesh::{Mesh, SeriesRlc};
use crate::circuit::mna::{MnaSystem, PlacedTap, Unknown};
use crate::circuit::{BoardId, Circuit};
use crate::results::Unit;
use filter::CellFilter;
use terminations::Terminations;

/// A current whose slope changes by this part of its peak between samples is not being followed.
const TOO_ROUGH: f64 = 0.5;

/// The voltages and currents of a board at one time.
pub trait Grid: Send {
    /// One step, with no current from outside.
    fn advance(&mut self);

    /// Where a cell of the mesh lies in [`Self::volts`].
    fn place(&self, cell: usize) -> usize;

    fn volts(&self) -> &[f64];

    fn volts_mut(&mut self) -> &mut [f64];
}

/// A grid for `mesh`, at rest.
pub fn grid(mesh: &Mesh, sampling: &CflStep) -> Box<dyn Grid> {
    let Some(lattice) = mesh.lattice else { return Box::new(graph::GraphGrid::new(mesh, sampling)) };
    match lossless::LosslessGrid::new(mesh, lattice, sampling) {
        Some(grid) => Box::new(grid),
        None => Box::new(lattice::LatticeGrid::new(mesh, lattice, sampling)),
    }
}

/// A cell that the circuit touches.
struct NortonPort {
    place: usize,
    unknown: Unknown,
    siemens: f64,
    resting_volts: f64,
    /// `e` at the last sample and the next.
    open_volts: [f64; 2],
    /// `j` at the last two samples.
    amps: [f64; 2],
}

pub struct FdtdBoard {
    /// `None` for a grid that the deck wrote out as lines.
    pub board: Option<BoardId>,
    /// The first is the one that has been stepped to the next sample.
    grids: VecDeque<Box<dyn Grid>>,
    contacts: Vec<NortonPort>,
    terminations: Terminations,
    sample_step: f64,
    samples: u64,
    highest_amps: f64,
    sharpest_bend: f64,
    /// Every cell's voltage before the last step, if the surface is watched.
    before: Option<Vec<f64>>,
    cells: usize,
}

impl FdtdBoard {
    /// A board's grid. Its via branches and taps, and the parts that share a cell, go into the equations.
    pub fn of_board(mesh: &Mesh, taps: &[PlacedTap], sampling: &CflStep, mut branches: MeshStamper) -> Self {
        mesh.via_branches.iter().for_each(|links| branches.links(links));
        branches.embedding.connect(branches.equations, taps, &mesh.taps);
        let (alone, shared) = terminations::split(mesh, &branches.embedding.placed);
        shared.into_iter().for_each(|shunt| branches.shunt(shunt));
        let MeshStamper { equations, embedding: Embedding { board, mut placed, .. }, .. } = branches;
        placed.retain(|placed| placed.0 < mesh.cells.len());
        Self { board: Some(board), ..Self::new(mesh, sampling, &placed, &alone, equations, &[]) }
    }

    /// `contacts` and `parts` are by cell. An unknown beyond `initial` starts from zero.
    pub fn new(
        mesh: &Mesh,
        sampling: &CflStep,
        contacts: &[(usize, Unknown)],
        parts: &[(usize, SeriesRlc)],
        equations: &mut MnaSystem,
        initial: &[f64],
    ) -> Self {
        let grids: VecDeque<_> = (0..sampling.interleave).map(|_| grid(mesh, sampling)).collect();
        let filters: Vec<_> =
            mesh.fillings.iter().map(|filling| CellFilter::new(filling, sampling)).collect();
        let ohms = |cell: usize| {
            0.5 * filters[mesh.cells[cell].filling as usize].volts_per_amp / mesh.cells[cell].area
        };
        let parts = parts.iter().map(|&(cell, branch)| (grids[0].place(cell), ohms(cell), branch));
        let contacts = contacts.iter().map(|&(cell, unknown)| {
            let (siemens, resting_volts) =
                (1.0 / ohms(cell), initial.get(unknown.index()).copied().unwrap_or(0.0));
            equations.g.add(unknown, unknown, siemens);
            NortonPort {
                place: grids[0].place(cell),
                unknown,
                siemens,
                resting_volts,
                open_volts: [0.0; 2],
                amps: [0.0; 2],
            }
        });
        Self {
            board: None,
            contacts: contacts.collect(),
            terminations: Terminations::new(parts, sampling.step),
            grids,
            sample_step: sampling.step,
            samples: 1,
            highest_amps: 0.0,
            sharpest_bend: 0.0,
            before: None,
            cells: mesh.cells.len(),
        }
    }

    pub fn work(&self) -> SolverStats {
        SolverStats {
            paths: vec![MethodUsed::ExplicitGrid],
            unknowns: self.cells,
            sample_step: Some(self.sample_step),
            ..SolverStats::default()
        }
    }

    pub fn next_sample(&self) -> f64 {
        self.samples as f64 * self.sample_step
    }

    pub fn load(&self, time: f64, b: &mut [f64]) {
        let short_of_next = (self.next_sample() - time) / self.sample_step;
        for NortonPort { unknown, siemens, open_volts: [last, next], .. } in &self.contacts {
            b[unknown.index()] += siemens * (next - short_of_next * (next - last));
        }
    }

    /// Gives the grid the circuit's currents at the next sample, and steps on to the one after.
    pub fn exchange(&mut self, x: &[f64]) {
        let volts = self.grids[0].volts_mut();
        for contact in &mut self.contacts {
            let rise = x[contact.unknown.index()] - contact.resting_volts - contact.open_volts[1];
            volts[contact.place] += 2.0 * rise;
            let amps = contact.siemens * rise;
            // A run from given conditions may start with a jump, which is no fault of the step.
            if self.samples > 2 {
                self.sharpest_bend =
                    self.sharpest_bend.max((amps - 2.0 * contact.amps[1] + contact.amps[0]).abs());
            }
            self.highest_amps = self.highest_amps.max(amps.abs());
            contact.amps = [contact.amps[1], amps];
        }
        self.samples += 1;
        self.grids.rotate_left(1);
        let grid = &mut self.grids[0];
        for contact in &mut self.contacts {
            contact.open_volts = [contact.open_volts[1], 0.5 * grid.volts()[contact.place]];
        }
        self.before.iter_mut().for_each(|before| before.copy_from_slice(grid.volts()));
        self.terminations.before_step(grid.volts());
        grid.advance();
        self.terminations.after_step(grid.volts_mut());
        self.contacts
            .iter_mut()
            .for_each(|contact| contact.open_volts[1] += 0.5 * grid.volts()[contact.place]);
    }

    pub fn keep_surface(&mut self) {
        self.before = Some(vec![0.0; self.grids[0].volts().len()]);
    }

    /// Each cell's voltage at the next sample, where the circuit has reached `x`.
    pub fn read_surface(&self, x: &[f64], cells: &mut Vec<f64>) {
        let (grid, before) = (&self.grids[0], self.before.as_deref().unwrap_or_default());
        let mut means: Vec<f64> =
            before.iter().zip(grid.volts()).map(|(before, after)| 0.5 * (before + after)).collect();
        self.contacts.iter().for_each(|contact| means[contact.place] = x[contact.unknown.index()]);
        cells.clear();
        cells.extend((0..self.cells).map(|cell| means[grid.place(cell)]));
    }

    /// A warning, if the circuit's currents changed too quickly for the samples.
    pub fn doubt(&self, circuit: &Circuit) -> Option<String> {
        (self.highest_amps > 1e-9 && self.sharpest_bend > TOO_ROUGH * self.highest_amps).then(|| {
            let name = self.board.map_or("the grid of lines", |board| &circuit.boards[board.0].name);
let step = Unit::Second.format(self.sample_step);
            format!("the current into {name} has edges shorter than its time step of {step}, so peaks may be off; give .tran a shorter longest step (its fourth value), or slow those edges")
        })
    }
}

//! The time step of an FDTD grid, within the Courant-Friedrichs-Lewy (CFL) stability limit.
//!
//! Leapfrog is stable while `step² λ ≤ 4` for every eigenvalue `λ` of `C⁻¹ Bᵀ L⁻¹ B`. `B` is the incidence
//! matrix of edges on cells, and `C` and `L` are their capacitance and inductance at infinite frequency.
//! Loss only adds to those, so it cannot make a step unstable.

use crate::analysis::tran::timing::{Timing, parts};
use crate::board::material::Band;
use crate::board::mesh::{Mesh, Propagation};
use crate::solver::dense::Matrix;

/// At the limit itself a chequered pattern would grow.
const COURANT_NUMBER: f64 = 0.99;

/// Rounds that tighten the bound on the largest eigenvalue of a mesh that is not uniform.
const TIGHTENING_ROUNDS: usize = 12;

/// The samples on the fastest edge. One much faster than a cell is not worth more than the second count
/// in the grid's own step.
const SAMPLES_ON_AN_EDGE: f64 = 32.0;
const FINEST_DIVISION: f64 = 12.0;

/// Cells that the copper's edge cuts shorten the stable step about this many times.
const CUT_CELLS: f64 = 2.5;

#[derive(Clone, Copy, Debug)]
pub struct CflStep {
    /// Between samples.
    pub step: f64,
    /// How many grids are interleaved, each stepped by `interleave * step`.
    pub interleave: usize,
    pub band: Band,
    /// The longest step that the mesh allows.
    longest: f64,
    /// Whether the step is fixed by the delay of the edges.
    is_tied: bool,
}

impl CflStep {
    /// The longest step that the mesh allows.
    pub fn stable(mesh: &Mesh, band: Band) -> Self {
        let (step, is_tied) = match mesh.propagation {
            Propagation::Lines { delay } => (delay, true),
            Propagation::Ladder => (COURANT_NUMBER * 2.0 / largest_eigenvalue(mesh, band).sqrt(), false),
        };
        Self { step, interleave: 1, band, longest: step, is_tied }
    }

    /// A step that is stable and follows the signals.
    pub(in crate::analysis::tran) fn new(mesh: &Mesh, timing: &Timing) -> Self {
        let stable = Self::stable(mesh, timing.loss_band(mesh));
        let wanted = wanted_step(stable.step, timing);
        if stable.is_tied {
            let interleave = parts(stable.step, wanted);
            Self { step: stable.step / interleave, interleave: interleave as usize, ..stable }
        } else {
            Self { step: wanted.min(stable.step), ..stable }
        }
    }

    /// About what [`Self::new`] would give, without the work.
    pub(in crate::analysis) fn expected_step(mesh: &Mesh, timing: &Timing) -> f64 {
        let stable = 2.0 / mesh.cutoff() / if mesh.lattice.is_some() { 1.0 } else { CUT_CELLS };
        wanted_step(stable, timing).min(stable)
    }

    /// The fastest edge that this step follows, if a faster one would get a shorter step.
    pub fn refinable_edge(&self) -> Option<f64> {
        (self.step > 1.5 * self.longest / FINEST_DIVISION).then_some(SAMPLES_ON_AN_EDGE * self.step)
    }

    /// Gives grids whose step is free the same one, so that they are sampled together.
    pub fn share(all: &mut [Self]) {
        let shortest = all.iter().map(|sampling| sampling.step).fold(f64::INFINITY, f64::min);
        all.iter_mut().filter(|sampling| !sampling.is_tied).for_each(|sampling| sampling.step = shortest);
    }

    /// The step of each grid.
    pub fn stride(&self) -> f64 {
        self.step * self.interleave as f64
    }
}

fn wanted_step(stable: f64, timing: &Timing) -> f64 {
    (timing.edge / SAMPLES_ON_AN_EDGE).max(stable / FINEST_DIVISION).min(timing.longest_step)
}

/// A sure bound: for any positive `v`, no eigenvalue exceeds the largest `(|A| v)ᵢ / vᵢ`.
fn largest_eigenvalue(mesh: &Mesh, band: Band) -> f64 {
    let instants: Vec<f64> = mesh.fillings.iter().map(|filling| filling.fit(band).instant).collect();
    let reluctances: Vec<Matrix<f64>> = mesh
        .edges
        .iter()
        .map(|links| {
            let cavities = links.sheet.cavities();
            let inductance = Matrix::new(cavities, cavities, links.sheet.fit(band).inductance);
            inductance.inverse().expect("a cavity has inductance").map(f64::abs)
        })
        .collect();
    let mut pattern = vec![1.0; mesh.cells.len()];
    let mut bound = f64::INFINITY;
    for _ in 0..if mesh.lattice.is_some() { 1 } else { TIGHTENING_ROUNDS } {
        let mut image = vec![0.0; pattern.len()];
        let mut drops = Vec::new();
        for (links, reluctance) in mesh.edges.iter().zip(&reluctances) {
            let cavities = reluctance.rows();
            drops.clear();
            drops.extend(
                links
                    .rows
                    .outer_iterator()
                    .map(|row| row.iter().map(|(cell, weight)| weight.abs() * pattern[cell]).sum::<f64>()),
            );
            for (index, row) in links.rows.outer_iterator().enumerate() {
                let (link, cavity) = (index / cavities, index % cavities);
                let flow: f64 =
                    reluctance.row(cavity).iter().zip(&drops[link * cavities..]).map(|(a, b)| a * b).sum();
                row.iter()
                    .for_each(|(cell, weight)| image[cell] += weight.abs() * links.squares[link] * flow);
            }
        }
        image
            .iter_mut()
            .zip(&mesh.cells)
            .for_each(|(image, cell)| *image /= cell.area * instants[cell.filling as usize]);
        bound =
            bound.min(image.iter().zip(&pattern).map(|(image, pattern)| image / pattern).fold(0.0, f64::max));
        pattern = image.iter().map(|image| (image / bound).max(1e-30)).collect();
    }
    bound
}

//! The fast path for a uniform rectangle with no loss at all.
//!
//! Each thread's stripe has a border of ghost nodes, which are set before a step so that the rule
//! of an inner node is right for every node. Rows are then whole, aligned vectors.

use pulp::Arch;
use rayon::prelude::*;

use super::filter::{CellFilter, EdgeFilter};
use super::lattice::{Curvature, rows_in_a_stripe};
use super::leapfrog::{LeapfrogKernel, Stencil};
use super::{CflStep, Grid};
use crate::board::mesh::{Lattice, Mesh};

/// The values in a line of the cache, and in the widest vector.
const LINE: usize = 8;

/// Zeros that start on a line of the cache.
struct Aligned {
    values: Vec<f64>,
    first: usize,
}

impl Aligned {
    fn new(length: usize) -> Self {
        let mut values = vec![0.0; length + LINE];
        let first = values.as_ptr().align_offset(LINE * size_of::<f64>()).min(LINE);
        values.truncate(first + length);
        Self { values, first }
    }

    fn as_mut(&mut self) -> &mut [f64] {
        &mut self.values[self.first..]
    }
}

pub struct LosslessGrid {
    lattice: Lattice,
    rule: Stencil,
    /// On each axis, the share of the step inward that a ghost outside the rim takes.
    leanings: [f64; 2],
    /// Even, and without the ghosts.
    stripe_rows: usize,
    volts: Aligned,
    inflows: Aligned,
    arch: Arch,
}

impl LosslessGrid {
    /// `None` if the copper or the dielectric has any loss.
    pub fn new(mesh: &Mesh, lattice: Lattice, sampling: &CflStep) -> Option<Self> {
        let cells = Some(CellFilter::new(&mesh.fillings[0], sampling)).filter(|cells| cells.planes() == 0)?;
        let curvatures =
            Curvature::of(lattice, EdgeFilter::new(&mesh.edges[0].sheet, sampling).lossless_gain()?);
        let rule = Stencil {
            stride: (lattice.columns + 2).next_multiple_of(LINE),
            curvatures: curvatures.map(|curvature| curvature.inner),
            volts_per_amp: cells.volts_per_amp,
        };
        let stripe_rows = rows_in_a_stripe(lattice, 2).next_multiple_of(2);
        let length = lattice.rows.div_ceil(stripe_rows) * (stripe_rows + 2) * rule.stride;
        Some(Self {
            lattice,
            rule,
            leanings: curvatures.map(|curvature| curvature.rim / curvature.inner - 1.0),
            stripe_rows,
            volts: Aligned::new(length),
            inflows: Aligned::new(length),
            arch: Arch::new(),
        })
    }

    /// The place of a row's first node.
    fn start(&self, row: usize) -> usize {
        (row + 1 + 2 * (row / self.stripe_rows)) * self.rule.stride + 1
    }

    fn set_ghosts(&mut self) {
        let (Lattice { columns, rows, .. }, stride) = (self.lattice, self.rule.stride);
        let [along, across] = self.leanings;
        let ghost = |rim: f64, inward: f64, leaning: f64| rim + leaning * (inward - rim);
        for first in (0..rows).step_by(self.stripe_rows) {
            let (start, count) = (self.start(first), self.stripe_rows.min(rows - first));
            for row in self.volts.as_mut()[start - 1..].chunks_exact_mut(stride).take(count) {
                row[0] = ghost(row[1], row[2], along);
                row[columns + 1] = ghost(row[columns], row[columns - 1], along);
            }
            if let Some(below) = first.checked_sub(1).map(|row| self.start(row)) {
                self.volts.as_mut().copy_within(below..below + columns, start - stride);
                self.volts.as_mut().copy_within(start..start + columns, below + stride);
            }
        }
        let [bottom, second, last_but_one, top] = [0, 1, rows - 2, rows - 1].map(|row| self.start(row));
        for starts in [[bottom - stride, bottom, second], [top + stride, top, last_but_one]] {
            let rows = self.volts.as_mut().get_disjoint_mut(starts.map(|start| start..start + columns));
            let [ghosts, rim, inward] = rows.expect("a lattice has two rows or more");
            for (volts, (&rim, &inward)) in ghosts.iter_mut().zip(rim.iter().zip(&*inward)) {
                *volts = ghost(rim, inward, across);
            }
        }
    }
}

impl Grid for LosslessGrid {
    fn advance(&mut self) {
        self.set_ghosts();
        let (rule, arch, length) = (self.rule, self.arch, (self.stripe_rows + 2) * self.rule.stride);
        let (volts, inflows) = (self.volts.as_mut(), self.inflows.as_mut());
        if volts.len() == length {
            return arch.dispatch(LeapfrogKernel { rule, volts, inflows });
        }
        let stripes = volts.par_chunks_mut(length).zip(inflows.par_chunks_mut(length));
        stripes.for_each(|(volts, inflows)| arch.dispatch(LeapfrogKernel { rule, volts, inflows }));
    }

    fn place(&self, cell: usize) -> usize {
        self.start(cell / self.lattice.columns) + cell % self.lattice.columns
    }

    fn volts(&self) -> &[f64] {
        &self.volts.values[self.volts.first..]
    }

    fn volts_mut(&mut self) -> &mut [f64] {
        self.volts.as_mut()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analysis::tran::fdtd::graph::GraphGrid;
    use crate::board::material::Band;
    use crate::board::{Builder, Dielectric, Layout, Metal};

    #[test]
    fn it_steps_as_any_mesh_does_whatever_its_shape_and_its_stripes() {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(3).build().unwrap();
        for (size, fringe) in
            [([1.0, 1.0], false), ([5.0, 2.0], true), ([6.5, 7.0], true), ([9e3, 16.0], false)]
        {
            let size = size.map(|millimetres| 1e-3 * millimetres);
            let pair = Layout::pair("pair".to_owned(), size, Dielectric::lossless(2e-4, 4.0), Metal::Perfect);
            let layout = Layout { cell: Some(1e-3), fringe, ..pair };
            let mesh = Builder::new(layout).unwrap().build(None).unwrap().mesh;
            let sampling = CflStep::stable(&mesh, Band { lowest: 1e8, highest: 1e10 });
            let after_steps = |grid: &mut dyn Grid| -> Vec<f64> {
                let places: Vec<_> = (0..mesh.cells.len()).map(|cell| grid.place(cell)).collect();
                places
                    .iter()
                    .zip(0..)
                    .for_each(|(&place, cell)| grid.volts_mut()[place] = f64::from(cell).sin());
                (0..5).for_each(|_| grid.advance());
                places.iter().map(|&place| grid.volts()[place]).collect()
            };
            let mut fast =
                pool.install(|| LosslessGrid::new(&mesh, mesh.lattice.unwrap(), &sampling)).unwrap();
            let pairs =
                after_steps(&mut fast).into_iter().zip(after_steps(&mut GraphGrid::new(&mesh, &sampling)));
            assert!(pairs.into_iter().all(|(fast, plain)| (fast - plain).abs() < 1e-9), "{size:?}");
        }
    }
}

//! The explicit update of a uniform rectangle.
//!
//! All edges are alike, so the copper's filter can act on each node's Laplacian instead of on its
//! edges: one state for each node, the current per area that flows into it. A row's voltage is
//! updated as soon as the next row has read it, so a step passes over memory once.

use pulp::{Arch, Simd, WithSimd};
use rayon::prelude::*;

use super::filter::{CellFilter, EdgeFilter};
use super::{CflStep, Grid};
use crate::board::mesh::{Lattice, Mesh};

/// A thread is worth waking for this many values.
pub const VALUES_PER_THREAD: usize = 100_000;

/// The second difference along one axis, for a node inside and one on the rim.
#[derive(Clone, Copy)]
pub struct Curvature {
    pub inner: f64,
    pub rim: f64,
}

impl Curvature {
    /// Along a row and across rows, times `gain`.
    pub fn of(lattice: Lattice, gain: f64) -> [Self; 2] {
        lattice.pitch.map(|pitch| {
            let over = |width: f64| gain / (pitch * width);
            Self { inner: over(pitch), rim: over(0.5 * pitch + lattice.fringe) }
        })
    }
}

/// The rows that each thread takes, where a node has this many values.
pub fn rows_in_a_stripe(lattice: Lattice, values: usize) -> usize {
    let threads = lattice.columns * lattice.rows * values / VALUES_PER_THREAD;
    lattice.rows.div_ceil(threads.clamp(1, rayon::current_num_threads())).max(2)
}

struct Rule {
    columns: usize,
    /// Along a row, and across rows.
    curvatures: [Curvature; 2],
    edges: EdgeFilter,
    cells: CellFilter,
    /// Whether the curvatures hold the edges' whole filter.
    is_lossless: bool,
    arch: Arch,
}

/// The rows that one thread updates.
struct Stripe {
    /// For each row, the planes of the edges' filter, then those of the cells'.
    state: Vec<f64>,
    /// The rows below and above the stripe, as they were before the step.
    neighbours: [Option<Vec<f64>>; 2],
    scratch: Vec<f64>,
}

pub struct LatticeGrid {
    rule: Rule,
    volts: Vec<f64>,
    stripes: Vec<Stripe>,
    stripe_length: usize,
}

impl LatticeGrid {
    pub fn new(mesh: &Mesh, lattice: Lattice, sampling: &CflStep) -> Self {
        let edges = EdgeFilter::new(&mesh.edges[0].sheet, sampling);
        let cells = CellFilter::new(&mesh.fillings[0], sampling);
        let (columns, planes, gain) =
            (lattice.columns, edges.planes() + cells.planes(), edges.lossless_gain());
        let curvatures = Curvature::of(lattice, gain.unwrap_or(1.0));
        let volts = vec![0.0; columns * lattice.rows];
        let stripe_length = columns * rows_in_a_stripe(lattice, planes + 1);
        let last = (volts.len() - 1) / stripe_length;
        let stripes = volts.chunks(stripe_length).enumerate().map(|(index, volts)| Stripe {
            state: vec![0.0; volts.len() * planes],
            neighbours: [index > 0, index < last].map(|exists| exists.then(|| vec![0.0; columns])),
            scratch: vec![0.0; 2 * columns],
        });
        let rule = Rule { columns, curvatures, edges, cells, is_lossless: gain.is_some(), arch: Arch::new() };
        Self { rule, stripes: stripes.collect(), volts, stripe_length }
    }
}

impl Grid for LatticeGrid {
    fn advance(&mut self) {
        let (rule, columns) = (&self.rule, self.rule.columns);
        if let [stripe] = &mut self.stripes[..] {
            return rule.arch.dispatch(Sweep { rule, stripe, volts: &mut self.volts });
        }
        for (index, stripe) in self.stripes.iter_mut().enumerate() {
            let starts =
                [(index * self.stripe_length).saturating_sub(columns), (index + 1) * self.stripe_length];
            for (row, start) in stripe.neighbours.iter_mut().zip(starts) {
                row.iter_mut().for_each(|row| row.copy_from_slice(&self.volts[start..][..columns]));
            }
        }
        let stripes = self.stripes.par_iter_mut().zip(self.volts.par_chunks_mut(self.stripe_length));
        stripes.for_each(|(stripe, volts)| rule.arch.dispatch(Sweep { rule, stripe, volts }));
    }

    fn place(&self, cell: usize) -> usize {
        cell
    }

    fn volts(&self) -> &[f64] {
        &self.volts
    }

    fn volts_mut(&mut self) -> &mut [f64] {
        &mut self.volts
    }
}

/// One step of one stripe, compiled once for each width of vector that a CPU may have.
struct Sweep<'a> {
    rule: &'a Rule,
    stripe: &'a mut Stripe,
    volts: &'a mut [f64],
}

impl WithSimd for Sweep<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        let Self { rule, stripe: Stripe { state, neighbours: [first_below, last_above], scratch }, volts } =
            self;
        let (columns, rows) = (rule.columns, volts.len() / rule.columns);
        let (edge_length, row_length) = (columns * rule.edges.planes(), state.len() / rows);
        let (laplacian, means) = scratch.split_at_mut(columns);
        for row in 0..=rows {
            if row < rows {
                let at = |row: usize| &volts[row * columns..][..columns];
                let below = if row > 0 { Some(at(row - 1)) } else { first_below.as_deref() };
                let above = if row + 1 < rows { Some(at(row + 1)) } else { last_above.as_deref() };
                let state = &mut state[row * row_length..][..edge_length];
                if rule.is_lossless {
                    rule.add_laplacian(below, at(row), above, state);
                } else {
                    laplacian.fill(0.0);
                    rule.add_laplacian(below, at(row), above, laplacian);
                    rule.edges.advance(laplacian, state, means);
                }
            }
            if let Some(row) = row.checked_sub(1) {
                let (inflow, state) = state[row * row_length..][..row_length].split_at_mut(edge_length);
                rule.cells.advance(&inflow[..columns], &mut volts[row * columns..][..columns], state, means);
            }
        }
    }
}

impl Rule {
    /// A missing neighbour is the node itself, towards which nothing flows.
    #[inline(always)]
    fn add_laplacian(&self, below: Option<&[f64]>, here: &[f64], above: Option<&[f64]>, sum: &mut [f64]) {
        let [along, across] = self.curvatures;
        let across = if below.is_some() && above.is_some() { across.inner } else { across.rim };
        let (below, above, last) = (below.unwrap_or(here), above.unwrap_or(here), here.len() - 1);
        for (end, inward) in [(0, 1), (last, last - 1)] {
            sum[end] +=
                along.rim * (here[inward] - here[end]) + across * (below[end] + above[end] - 2.0 * here[end]);
        }
        let inner = last - 1;
        let (left, middle, right) = (&here[..inner], &here[1..][..inner], &here[2..][..inner]);
        let (below, above, sum) = (&below[1..][..inner], &above[1..][..inner], &mut sum[1..][..inner]);
        for column in 0..inner {
            let twice = middle[column] + middle[column];
            sum[column] += along.inner * (left[column] + right[column] - twice)
                + across * (below[column] + above[column] - twice);
        }
    }
}

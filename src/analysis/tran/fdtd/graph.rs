//! The explicit update of any mesh: gather each edge's voltages, filter, gather each cell's currents.
//!
//! Edges and cells are cut into batches of one material that fit the cache. Batches
//! only read what the other half of the step wrote, so threads can share them out in any way.

use pulp::{Arch, Simd, WithSimd};
use rayon::prelude::*;
use sprs::TriMatI;

use super::filter::{CellFilter, EdgeFilter};
use super::lattice::VALUES_PER_THREAD;
use super::{CflStep, Grid};
use crate::board::mesh::Mesh;
use crate::solver::sparse::LengthSortedCsr;

/// The currents or voltages in one batch. Not a power of two, or its planes would share cache sets.
const BATCH: usize = 360;

/// Edges or cells of one material.
struct Batch {
    filter: usize,
    /// What drives each of them, from the other half's values.
    rows: LengthSortedCsr,
    state: Vec<f64>,
}

pub struct GraphGrid {
    edge_filters: Vec<EdgeFilter>,
    cell_filters: Vec<CellFilter>,
    edges: Vec<Batch>,
    cells: Vec<Batch>,
    /// Both have [`BATCH`] places for each batch.
    amps: Vec<f64>,
    volts: Vec<f64>,
    places: Vec<u32>,
    arch: Arch,
}

impl GraphGrid {
    pub fn new(mesh: &Mesh, sampling: &CflStep) -> Self {
        let edge_filters: Vec<_> =
            mesh.edges.iter().map(|links| EdgeFilter::new(&links.sheet, sampling)).collect();
        let cell_filters: Vec<_> =
            mesh.fillings.iter().map(|filling| CellFilter::new(filling, sampling)).collect();
        let filling = |cell: &usize| mesh.cells[*cell].filling as usize;
        let mut order: Vec<usize> = (0..mesh.cells.len()).collect();
        order.sort_by_key(filling);
        let cell_batches: Vec<&[usize]> =
            order.chunk_by(|a, b| filling(a) == filling(b)).flat_map(|cells| cells.chunks(BATCH)).collect();
        let mut places = vec![0; mesh.cells.len()];
        for (batch, cells) in cell_batches.iter().enumerate() {
            cells.iter().zip(batch * BATCH..).for_each(|(&cell, place)| places[cell] = place as u32);
        }
        let volts = vec![0.0; cell_batches.len() * BATCH];

        let mut edges = Vec::new();
        let mut inflows = vec![Vec::new(); cell_batches.len()];
        for (filter, links) in mesh.edges.iter().enumerate() {
            let cavities = edge_filters[filter].cavities;
            for (batch, squares) in links.squares.chunks(BATCH / cavities).enumerate() {
                let mut rows = TriMatI::new((cavities * squares.len(), volts.len()));
                let first = batch * (BATCH / cavities) * cavities;
                for (index, row) in
                    links.rows.slice_outer(first..first + rows.rows()).outer_iterator().enumerate()
                {
                    let (link, cavity) = (index / cavities, index % cavities);
                    let slot = cavity * squares.len() + link;
                    for (cell, &weight) in row.iter() {
                        let place = places[cell] as usize;
                        rows.add_triplet(slot, place, weight);
                        inflows[place / BATCH].push((
                            place % BATCH,
                            edges.len() * BATCH + slot,
                            -weight * squares[link] / mesh.cells[cell].area,
                        ));
                    }
                }
                edges.push(Batch::new(filter, &rows, edge_filters[filter].planes() * squares.len()));
            }
        }
        let amps = vec![0.0; edges.len() * BATCH];

        let cells = cell_batches.iter().zip(inflows).map(|(cells, inflows)| {
            let mut rows = TriMatI::new((cells.len(), amps.len()));
            inflows.into_iter().for_each(|(cell, edge, weight)| rows.add_triplet(cell, edge, weight));
            let filter = filling(&cells[0]);
            Batch::new(filter, &rows, cell_filters[filter].planes() * cells.len())
        });
        Self {
            cells: cells.collect(),
            edge_filters,
            cell_filters,
            edges,
            amps,
            volts,
            places,
            arch: Arch::new(),
        }
    }
}

impl Batch {
    fn new(filter: usize, rows: &TriMatI<f64, u32>, states: usize) -> Self {
        Self { filter, rows: LengthSortedCsr::new(&rows.to_csr()), state: vec![0.0; states] }
    }
}

/// The filters of one half of a step.
#[derive(Clone, Copy)]
enum Half<'a> {
    Edges(&'a [EdgeFilter]),
    Cells(&'a [CellFilter]),
}

/// Half a step of one batch, compiled once for each width of vector that a CPU may have.
struct Update<'a> {
    half: Half<'a>,
    batch: &'a mut Batch,
    /// All that the other half wrote, and this batch's part of what this half writes.
    from: &'a [f64],
    values: &'a mut [f64],
    scratch: &'a mut [[f64; BATCH]; 2],
}

impl WithSimd for Update<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        let Self { half, batch: Batch { filter, rows, state }, from, values, scratch: [driving, scratch] } =
            self;
        let length = rows.rows();
        let (driving, values, scratch) =
            (&mut driving[..length], &mut values[..length], &mut scratch[..length]);
        rows.multiply(from, driving);
        match half {
            Half::Edges(filters) => {
                filters[*filter].advance(driving, state, scratch);
                values.copy_from_slice(&state[..length]);
            }
            Half::Cells(filters) => filters[*filter].advance(driving, values, state, scratch),
        }
    }
}

fn update_all(arch: Arch, half: Half, batches: &mut [Batch], from: &[f64], values: &mut [f64]) {
    let update = |scratch: &mut [[f64; BATCH]; 2], (batch, values): (&mut Batch, &mut [f64])| {
        arch.dispatch(Update { half, batch, from, values, scratch });
    };
    // A gathered value costs about twenty streamed ones.
    if 20 * values.len() < 2 * VALUES_PER_THREAD {
        let mut scratch = [[0.0; BATCH]; 2];
        batches.iter_mut().zip(values.chunks_mut(BATCH)).for_each(|work| update(&mut scratch, work));
    } else {
        batches.par_iter_mut().zip(values.par_chunks_mut(BATCH)).for_each_init(|| [[0.0; BATCH]; 2], update);
    }
}

impl Grid for GraphGrid {
    fn advance(&mut self) {
        update_all(self.arch, Half::Edges(&self.edge_filters), &mut self.edges, &self.volts, &mut self.amps);
        update_all(self.arch, Half::Cells(&self.cell_filters), &mut self.cells, &self.amps, &mut self.volts);
    }

    fn place(&self, cell: usize) -> usize {
        self.places[cell] as usize
    }

    fn volts(&self) -> &[f64] {
        &self.volts
    }

    fn volts_mut(&mut self) -> &mut [f64] {
        &mut self.volts
    }
}

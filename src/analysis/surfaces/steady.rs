//! Maps at the operating point: the drop across a rail, and the density of current in its copper.

use foldhash::HashMap;
use num_complex::Complex64;

use super::Task;
use super::sampler::{VoltageSampler, raster};
use crate::analysis::boards::Steady;
use crate::analysis::{SimulationError, op};
use crate::board::{Axis, LayerId, Metal};
use crate::circuit::device::Device;
use crate::circuit::{ElementId, Probe};
use crate::results::Unit;
use crate::results::surface::{Field, Map, Panel, Style};
use crate::solver::dense::{Matrix, least_squares, sparse_times};

/// A voltage floats if more than this much of it is left open by the taps and leaks.
const FLOATING: f64 = 1e-6;

/// A board at the operating point.
struct Flow<'a> {
    steady: Steady<'a>,
    /// Each unknown of the network.
    values: Matrix<f64>,
    /// A change of `φ` that nothing opposes, in no special direction.
    slack: Vec<f64>,
}

impl Task<'_> {
    pub(super) fn drop(&self, sampler: &VoltageSampler) -> Result<Map, SimulationError> {
        let flow = self.flow()?;
        let splitting = &flow.steady.splitting;
        let volts = sparse_times(&splitting.rows(sampler.rows.outer_iterator()), &flow.values).into_values();
        // Points over one pair of conductors share a pattern, and are measured from their own best.
        let patterns: Vec<_> = sampler.rows.outer_iterator().map(|row| splitting.pattern(row)).collect();
        let key = |point: usize| {
            patterns[point]
                .iter()
                .fold(0, |key, &(index, _)| key ^ fastrand::Rng::with_seed(index as u64).u64(..))
        };
        let mut best = HashMap::default();
        for (point, &volts) in volts.iter().enumerate() {
            let best = best.entry(key(point)).or_insert(volts);
            *best = if volts.abs() > best.abs() { volts } else { *best };
        }
        let floats = |point: usize| {
            patterns[point].iter().map(|&(index, weight)| weight * flow.slack[index]).sum::<f64>().abs()
                > FLOATING
        };
        let points = 0..volts.len();
        let fields = vec![
            sampler.field("drop", points.clone().map(|point| (best[&key(point)] - volts[point]).abs())),
            sampler.field("v", points.map(|point| if floats(point) { f64::NAN } else { volts[point] })),
        ];
        Ok(sampler.map(self.request, "DC drop".to_owned(), Style::Linear, Unit::Volt, fields))
    }

    pub(super) fn current(&self, layers: &[LayerId]) -> Result<Map, SimulationError> {
        let (flow, board) = (self.flow()?, self.board());
        let volts = sparse_times(&flow.steady.splitting.unit_rows(0..board.mesh.unknowns), &flow.values);
        let panel = |&layer: &LayerId| {
            let name = board.layout.stack.name(layer);
            let field = Field::new(format!("j({name})"), self.densities(layer, &volts));
            Panel { label: name.to_owned(), layers: vec![layer.0], field }
        };
        let (title, panels) = ("DC current density".to_owned(), layers.iter().map(panel).collect());
        Ok(self.request.map(
            title,
            raster(board.dof_map.grid, 1),
            Style::Logarithmic,
            Unit::AmperePerSquareMetre,
            panels,
        ))
    }

    /// At each node: along each axis, the current in the edges on either side over their cross-section.
    fn densities(&self, layer: LayerId, volts: &Matrix<f64>) -> Vec<f64> {
        let board = self.board();
        let (dof_map, grid) = (&board.dof_map, board.dof_map.grid);
        let Some(Metal::Foil { thickness, .. }) = board.layout.stack.metal(layer) else {
            return vec![f64::NAN; grid.nodes()];
        };
        let mut sums = vec![[(0.0, 0.0); 2]; grid.nodes()];
        for (group, links) in board.mesh.edges.iter().enumerate() {
            let (cavities, siemens) =
                (links.sheet.cavities(), Steady::conductance(&links.sheet, Complex64::ZERO));
            for (link, along) in sparse_times(&links.rows, volts).values().chunks(cavities).enumerate() {
                let Some(plane) = dof_map.edge_layers(group, link).iter().position(|&other| other == layer)
                else {
                    continue;
                };
                let (edge, squares) = (dof_map.edge(group, link), links.squares[link]);
                let axis = usize::from(edge.axis == Axis::Y);
                let flow = |row: &[Complex64]| {
                    row.iter().zip(along).map(|(siemens, volts)| siemens.re * volts).sum::<f64>()
                };
                let in_cavity = |cavity: usize| siemens.chunks(cavities).nth(cavity).map_or(0.0, flow);
                // A plane carries the current of the cavity under it, and the return of the one over it.
                let amps = squares * (in_cavity(plane) - plane.checked_sub(1).map_or(0.0, in_cavity));
                for node in [edge.node, edge.node + [1, grid.columns][axis]] {
                    sums[node][axis].0 += amps;
                    sums[node][axis].1 += squares * grid.pitch[axis] * thickness;
                }
            }
        }
        let density = |axes: &[(f64, f64); 2]| {
            let along = axes.iter().filter(|sum| sum.1 > 0.0).map(|(amps, section)| (amps / section).abs());
            along.reduce(f64::hypot).unwrap_or(f64::NAN)
        };
        sums.iter().map(density).collect()
    }

    /// The circuit gives each tap's current and voltage, and those give `φ`.
    fn flow(&self) -> Result<Flow<'_>, SimulationError> {
        let (mut taps, mut probes) = (Vec::new(), Vec::new());
        for (index, element) in self.circuit.elements.iter().enumerate() {
            if let Device::Tap { nodes, board, tap } = element.device
                && board == self.request.board
            {
                taps.push(tap.0);
                probes.extend([Probe::Current(ElementId(index)), Probe::Voltage(nodes)]);
            }
        }
        let readings = op::run(self.circuit, &probes, self.context)?.values;
        let steady = Steady::new(self.board())?;
        let (factors, unknowns) = (steady.factor()?, steady.network.unknowns);
        let (schur_complement, statics) = (factors.schur_complement(), unknowns.ports..unknowns.border());
        let mut border = Matrix::zeros(unknowns.border(), 1);
        taps.iter().zip(readings.chunks(2)).for_each(|(&tap, reading)| border[(tap, 0)] += reading[0]);

        let equations: Vec<_> = taps.iter().copied().chain(statics.clone()).collect();
        let matrix = Matrix::from_fn(equations.len(), statics.len(), |row, column| {
            schur_complement[(equations[row], statics.start + column)]
        });
        let pushed = schur_complement.times(&border);
        let right = |row: usize, _| -readings.get(2 * row + 1).unwrap_or(&0.0) - pushed[(equations[row], 0)];
        let levels = least_squares(&matrix, &Matrix::from_fn(equations.len(), 1, right));
        border.values_mut()[statics.clone()].copy_from_slice(levels.values());

        let mut random = fastrand::Rng::with_seed(1);
        let mut slack = Matrix::from_fn(statics.len(), 1, |_, _| 1.0 + random.f64());
        slack.add_scaled(-1.0, &least_squares(&matrix, &matrix.times(&slack)));
        let values = steady.network.spread(&factors, &border);
        std::mem::drop(factors);
        Ok(Flow { steady, values, slack: slack.into_values() })
    }
}

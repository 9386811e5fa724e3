//! Reads the voltage between two planes over a board, and lays the readings out as a map.

use super::Request;

use crate::board::{Board, Grid, LayerId};
use crate::results::Unit;
use crate::results::surface::{Field, Map, Panel, Raster, Style};
use crate::solver::sparse::{Csr, CsrBuilder};

pub struct VoltageSampler {
    pub raster: Raster,
    /// `vdd, gnd`.
    pub label: String,
    pub between: [LayerId; 2],
    /// Those of the raster at which both planes have copper.
    points: Vec<usize>,
    /// One for each of `points`, over the mesh's unknowns.
    pub rows: Csr,
}

impl VoltageSampler {
    /// At every node; or at every few, so that a side has at most `max_points`.
    pub fn new(board: &Board, between: [LayerId; 2], max_points: usize) -> Self {
        let grid = board.dof_map.grid;
        let stride = grid.columns.max(grid.rows).div_ceil(max_points);
        let raster = raster(grid, stride);
        let (mut points, mut rows) = (Vec::new(), CsrBuilder::default());
        for point in 0..raster.points() {
            let node = stride * (point / raster.columns * grid.columns + point % raster.columns);
            let Some(row) = board.dof_map.row(node, between) else { continue };
            rows.push_sorted(row.iter().map(|(unknown, &weight)| (unknown, weight)));
            points.push(point);
        }
        let label = between.map(|layer| board.layout.stack.name(layer)).join(", ");
        Self { raster, label, between, points, rows: rows.finish(board.mesh.unknowns) }
    }

    pub fn is_empty(&self) -> bool {
        self.points.is_empty()
    }

    /// From a value for each of its rows.
    pub fn field(&self, column: impl Into<String>, readings: impl IntoIterator<Item = f64>) -> Field {
        let mut values = vec![f64::NAN; self.raster.points()];
        self.points.iter().zip(readings).for_each(|(&point, reading)| values[point] = reading);
        Field::new(column, values)
    }

    pub fn panel(&self, label: String, field: Field) -> Panel {
        Panel { label, layers: self.between.map(|layer| layer.0).to_vec(), field }
    }

    /// A map that draws the first of `fields`.
    pub fn map(
        &self,
        request: &Request,
        title: String,
        style: Style,
        unit: Unit,
        mut fields: Vec<Field>,
    ) -> Map {
        let panels = vec![self.panel(format!("between {}", self.label), fields.remove(0))];
        Map { extras: fields, ..request.map(title, self.raster, style, unit, panels) }
    }
}

impl Request {
    pub(super) fn map(
        &self,
        title: String,
        raster: Raster,
        style: Style,
        unit: Unit,
        panels: Vec<Panel>,
    ) -> Map {
        Map {
            name: self.name.clone(),
            title,
            floor: self.board.0,
            raster,
            style,
            unit,
            panels,
            extras: Vec::new(),
        }
    }
}

/// Every `stride`th node of a grid, each way.
pub fn raster(grid: Grid, stride: usize) -> Raster {
    Raster {
        origin: grid.origin,
        pitch: grid.pitch.map(|pitch| pitch * stride as f64),
        columns: grid.columns.div_ceil(stride),
        rows: grid.rows.div_ceil(stride),
    }
}

//! The uniform grid of a plain rectangular pair.

use super::cut::{Bare, Piece};
use super::dof_map::EdgeSite;
use super::fringe;
use super::grid::{Axis, Grid};
use super::layout::{Layout, Model};
use super::material::{EPSILON_0, MU_0};
use super::mesh::{Cell, Lattice, Propagation};
use super::shape::Bounds;
use super::stack::{LayerId, Stack};
use super::terms::LinkList;

/// A lattice widens the copper with the field, and so lowers its resistance. This much is let pass.
const MAX_WIDENING: f64 = 0.01;

/// A pair whose every node has both planes.
#[derive(Clone, Copy, Debug)]
pub struct Uniform {
    pub planes: [LayerId; 2],
    /// What its outermost nodes span.
    pub bounds: Bounds,
    fringe: f64,
    model: Model,
}

impl Uniform {
    /// `None` if the layout needs cut cells.
    pub fn new(layout: &Layout, outline: Bounds) -> Option<Self> {
        let (planes, model) = (layout.plain_pair()?, layout.model);
        let height = layout.stack.distance(planes[0], planes[1]);
        let breadth = fringe::breadth(&outline.contour());
        let fringe = if layout.fringe { height * fringe::flush(breadth, height) } else { 0.0 };
        let keeps_resistance = layout.stack.sheet(&planes).is_lossless() || fringe < MAX_WIDENING * breadth;
        match model {
            // Lines hold their own capacitance, so a rim cannot be given more than its share.
            Model::Lines => Some(Self { planes, bounds: outline.grown(fringe), fringe: 0.0, model }),
            Model::Ladder if !keeps_resistance => None,
            _ => Some(Self { planes, bounds: outline, fringe, model }),
        }
    }

    pub fn lattice(&self, grid: &Grid) -> Lattice {
        Lattice { columns: grid.columns, rows: grid.rows, pitch: grid.pitch, fringe: self.fringe }
    }

    pub fn propagation(&self, stack: &Stack, grid: &Grid) -> Propagation {
        let filling = stack.filling(self.planes[0], self.planes[1]);
        let [x, y] = grid.pitch;
        let squared = MU_0 * EPSILON_0 * filling.permittivity() * x * y / (x / y + y / x);
        if self.model == Model::Lines {
            Propagation::Lines { delay: squared.sqrt() }
        } else {
            Propagation::Ladder
        }
    }

    pub fn bare(&self, stack: &Stack, grid: &Grid) -> Bare {
        let fillings = vec![stack.filling(self.planes[0], self.planes[1])];
        Bare { cells: self.cells(grid), fillings, edges: vec![self.edges(stack, grid)] }
    }

    fn cells(&self, grid: &Grid) -> Vec<Cell> {
        let [across, up] = Axis::BOTH.map(|axis| self.widths(grid, axis));
        let mut cells = Vec::with_capacity(grid.nodes());
        for height in up {
            cells.extend(across.iter().map(|width| Cell { area: width * height, filling: 0 }));
        }
        cells
    }

    fn edges(&self, stack: &Stack, grid: &Grid) -> LinkList {
        let widths = Axis::BOTH.map(|axis| self.widths(grid, axis));
        let count = 2 * grid.nodes() - grid.columns - grid.rows;
        let mut links = LinkList::new(stack.sheet(&self.planes), count);
        for EdgeSite { node, axis } in (0..count).map(|link| Self::edge(grid, link)) {
            let across = axis.across() as usize;
            links.start(widths[across][grid.steps(node)[across]] / grid.pitch[axis as usize]);
            links.add_row([(node, 1.0), (node + grid.stride(axis), -1.0)]);
        }
        links
    }

    pub fn piece(&self, node: usize, layer: LayerId) -> Option<Piece> {
        self.planes.iter().position(|&plane| plane == layer).map(|side| (2 * node + side) as Piece)
    }

    /// The edges along `x` come first, and each kind in the order of its nodes.
    pub fn edge(grid: &Grid, link: usize) -> EdgeSite {
        match link.checked_sub(grid.nodes() - grid.rows) {
            Some(node) => EdgeSite { node, axis: Axis::Y },
            None => EdgeSite { node: link + link / (grid.columns - 1), axis: Axis::X },
        }
    }

    pub fn coverage(grid: &Grid) -> Vec<f32> {
        let share = |step: usize, count: usize| if step == 0 || step + 1 == count { 0.5 } else { 1.0 };
        let steps = (0..grid.nodes()).map(|node| grid.steps(node));
        steps.map(|[column, row]| share(column, grid.columns) * share(row, grid.rows)).collect()
    }

    fn widths(&self, grid: &Grid, axis: Axis) -> Vec<f64> {
        let (pitch, count) = (grid.pitch[axis as usize], grid.count(axis));
        (0..count)
            .map(|step| if step == 0 || step + 1 == count { pitch / 2.0 + self.fringe } else { pitch })
            .collect()
    }
}

//! The nodes laid over a board, and the choice of their pitch.

use super::error::Fault;
use super::shape::{Bounds, Point};

const MAX_UNKNOWNS: usize = 50_000_000;
/// A cell that is chosen for the user gives no more unknowns than this.
const MAX_UNKNOWNS_UNASKED: f64 = 1e6;
/// Waves then run slow by 0.4 % at most.
const CELLS_A_WAVELENGTH: f64 = 20.0;
/// Along the longer side, however low the frequency.
const MIN_CELLS: f64 = 50.0;

/// Nodes on the corners of equal cells. Node `j * columns + i` is in column `i` and row `j`, and
/// stands for all that lies within half a pitch of it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Grid {
    pub origin: Point,
    pub pitch: [f64; 2],
    pub columns: usize,
    pub rows: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Axis {
    X,
    Y,
}

/// The size of a board's job, known before any of it is done.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct GridPlan {
    pub grid: Grid,
    /// As if every cavity reached every node.
    pub unknowns: usize,
    pub taps: usize,
    /// The memory that gridding takes; solving takes more.
    pub bytes: usize,
}

impl Axis {
    pub const BOTH: [Self; 2] = [Self::X, Self::Y];

    pub fn across(self) -> Self {
        match self {
            Self::X => Self::Y,
            Self::Y => Self::X,
        }
    }
}

impl Grid {
    /// The fewest equal cells of at most `cell` that fill `bounds`.
    pub(super) fn over(bounds: Bounds, cell: f64, cavities: usize) -> Result<Self, Fault> {
        let size = bounds.size();
        let cells = size.map(|side| (side / cell * (1.0 - 1e-9)).ceil().max(1.0));
        let unknowns = (cells[0] + 1.0) * (cells[1] + 1.0) * cavities as f64;
        if unknowns > MAX_UNKNOWNS as f64 {
            let fitting_cell = finest_cell(bounds, MAX_UNKNOWNS as f64 / cavities as f64);
            return Err(Fault::TooLarge { unknowns, limit: MAX_UNKNOWNS, fitting_cell });
        }
        let [columns, rows] = cells.map(|cells| cells as usize + 1);
        Ok(Self { origin: bounds.low, pitch: [size[0] / cells[0], size[1] / cells[1]], columns, rows })
    }

    pub fn count(&self, axis: Axis) -> usize {
        [self.columns, self.rows][axis as usize]
    }

    /// How far the index of a node is from that of the next along an axis.
    pub fn stride(&self, axis: Axis) -> usize {
        [1, self.columns][axis as usize]
    }

    /// Column and row.
    pub fn steps(&self, node: usize) -> [usize; 2] {
        [node % self.columns, node / self.columns]
    }

    /// The node in a column and row, if there is one.
    pub(super) fn node(&self, [column, row]: [i64; 2]) -> Option<usize> {
        let (column, row) = (usize::try_from(column).ok()?, usize::try_from(row).ok()?);
        (column < self.columns && row < self.rows).then(|| row * self.columns + column)
    }

    /// The nodes that lie less than a cell and a half outside a square of this radius, in order.
    pub(super) fn nodes_around(&self, at: Point, radius: f64) -> Vec<usize> {
        let [low, high] = [-1.0, 1.0].map(|sign| {
            self.steps(self.nearest([0, 1].map(|axis| at[axis] + sign * (radius + self.pitch[axis]))))
        });
        (low[1]..=high[1])
            .flat_map(|row| (low[0]..=high[0]).map(move |column| row * self.columns + column))
            .collect()
    }

    pub(super) fn bounds(&self) -> Bounds {
        Bounds { low: self.origin, high: self.position(self.nodes() - 1) }
    }

    pub fn nodes(&self) -> usize {
        self.columns * self.rows
    }

    /// The longer side of a cell.
    pub fn cell(&self) -> f64 {
        self.pitch[0].max(self.pitch[1])
    }

    /// Of the via that has the inductance of a node: 0.1985 of a square cell.
    pub fn node_radius(&self) -> f64 {
        (-std::f64::consts::EULER_GAMMA).exp() * self.pitch[0].hypot(self.pitch[1]) / 4.0
    }

    pub fn position(&self, node: usize) -> Point {
        let steps = self.steps(node);
        [0, 1].map(|axis| self.origin[axis] + steps[axis] as f64 * self.pitch[axis])
    }

    pub fn nearest(&self, at: Point) -> usize {
        let steps = |axis: usize| ((at[axis] - self.origin[axis]) / self.pitch[axis]).round() as usize;
        steps(1).min(self.rows - 1) * self.columns + steps(0).min(self.columns - 1)
    }
}

/// A round cell that resolves both the board and the shortest wave.
pub(super) fn choose_cell(bounds: Bounds, wavelength: Option<f64>, cavities: usize) -> f64 {
    let for_waves = wavelength.map_or(f64::INFINITY, |wavelength| wavelength / CELLS_A_WAVELENGTH);
    let wanted = for_waves.min(bounds.longer_side() / MIN_CELLS);
    let decade = 10f64.powf(wanted.log10().floor());
    let mut round = [10.0, 5.0, 4.0, 2.5, 2.0].into_iter().map(|digits| digits * decade);
    let cell = round.find(|&cell| cell <= wanted * (1.0 + 1e-9)).unwrap_or(decade);
    cell.max(finest_cell(bounds, MAX_UNKNOWNS_UNASKED / cavities as f64))
}

/// Solves `(x / cell + 2) (y / cell + 2) = nodes`, with a little to spare for rounding in print.
fn finest_cell(bounds: Bounds, nodes: f64) -> f64 {
    let [x, y] = bounds.size();
    1.001 * (x + y + ((x - y).powi(2) + nodes * x * y).sqrt()) / (nodes - 4.0)
}

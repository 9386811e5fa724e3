//! The nodes laid over a board, and the choice of their pitch.

use super::shape::Point;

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
pub struct Plan {
    pub grid: Grid,
    /// As if every plane were full.
    pub unknowns: usize,
    /// The memory that gridding takes; solving takes more.
    pub bytes: usize,
}

impl Grid {
    pub fn nodes(&self) -> usize {
        self.columns * self.rows
    }

    /// The longer side of a cell.
    pub fn cell(&self) -> f64 {
        self.pitch[0].max(self.pitch[1])
    }

    pub fn position(&self, node: usize) -> Point {
        let steps = [node % self.columns, node / self.columns];
        [0, 1].map(|axis| self.origin[axis] + steps[axis] as f64 * self.pitch[axis])
    }

    pub fn nearest(&self, at: Point) -> usize {
        let steps = |axis: usize| ((at[axis] - self.origin[axis]) / self.pitch[axis]).round() as usize;
        steps(1).min(self.rows - 1) * self.columns + steps(0).min(self.columns - 1)
    }
}

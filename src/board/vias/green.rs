//! What the grid misses of the field around vias, in squares.
//!
//! A unit current into a sheet lowers the potential at the distance `d` by `ln(d / r₀) / 2π`. On the
//! grid, with `g` the squares of an edge along each axis, the node `(m, n)` lies lower by
//!
//! ```text
//! 1/π ∫₀^π (1 - cos nθ exp(-m γ)) / (2 gx sinh γ) dθ,     cosh γ = 1 + (gy / gx) (1 - cos θ)
//! ```
//!
//! Far away the two agree if `r₀ = exp(-0.5772) / 4` times the diagonal of a cell. Their difference
//! is so short in reach that only the nearest vias, and mirror images in the nearest edges, count.

use std::collections::BTreeMap;
use std::f64::consts::{PI, TAU};

use crate::board::grid::Grid;
use crate::board::shape::{Point, around, distance};

/// Farther nodes than this take the logarithm.
const TABLED: usize = 13;
const ANGLES: usize = 256;

/// A column and a row, which may lie off the grid.
pub type Steps = [i64; 2];

/// The wall of a via, which takes its current evenly.
pub struct Ring {
    pub centre: Point,
    pub radius: f64,
    pub points: Vec<Point>,
    /// The share of each node in the mean of the voltage around it.
    pub shares: Vec<(Steps, f64)>,
}

impl Ring {
    pub fn new(grid: &Grid, centre: Point, radius: f64) -> Self {
        let count = 8 * (3.0 + 2.0 * radius / grid.pitch[0].min(grid.pitch[1])) as usize;
        let points: Vec<_> = (0..count)
            .map(|point| around(centre, radius, TAU * (point as f64 + 0.5) / count as f64))
            .collect();
        Self { centre, radius, shares: shares(grid, &points), points }
    }
}

/// The mean of bilinear weights over some points.
pub fn shares(grid: &Grid, points: &[Point]) -> Vec<(Steps, f64)> {
    let mut shares = BTreeMap::new();
    for point in points {
        let [columns, rows] = [0, 1].map(|axis| {
            let steps = (point[axis] - grid.origin[axis]) / grid.pitch[axis];
            let (below, past) = (steps.floor() as i64, steps - steps.floor());
            [(below, 1.0 - past), (below + 1, past)]
        });
        for (column, across) in columns {
            for (row, up) in rows {
                *shares.entry([column, row]).or_insert(0.0) += across * up / points.len() as f64;
            }
        }
    }
    shares.into_iter().filter(|share| share.1 > 1e-7).collect()
}

pub struct Green {
    pitch: [f64; 2],
    node_radius: f64,
    table: [[f64; TABLED]; TABLED],
}

impl Green {
    pub fn new(grid: &Grid) -> Self {
        let pitch = grid.pitch;
        let (along_x, mut table) = (pitch[1] / pitch[0], [[0.0; TABLED]; TABLED]);
        for angle in (0..ANGLES).map(|step| PI * (step as f64 + 0.5) / ANGLES as f64) {
            let decay = (1.0 + (1.0 - angle.cos()) / along_x.powi(2)).acosh();
            let weight = (2.0 * along_x * decay.sinh() * ANGLES as f64).recip();
            let waves: [f64; TABLED] = std::array::from_fn(|n| (n as f64 * angle).cos());
            for (m, column) in table.iter_mut().enumerate() {
                let left = (-(m as f64) * decay).exp();
                column.iter_mut().zip(waves).for_each(|(drop, wave)| *drop += weight * (1.0 - wave * left));
            }
        }
        Self { pitch, node_radius: grid.node_radius(), table }
    }

    /// How much higher one ring truly lies than the grid has it, for a unit current into the other.
    pub fn shortfall(&self, a: &Ring, b: &Ring) -> f64 {
        let on_sheet = |&point: &Point| self.on_sheet(distance(point, b.centre).max(b.radius));
        let truly = a.points.iter().map(on_sheet).sum::<f64>() / a.points.len() as f64;
        let from = |&(from, share): &(Steps, f64)| {
            share * b.shares.iter().map(|&(to, other)| other * self.on_grid(from, to)).sum::<f64>()
        };
        a.shares.iter().map(from).sum::<f64>() - truly
    }

    fn on_sheet(&self, distance: f64) -> f64 {
        (distance / self.node_radius).ln() / TAU
    }

    fn on_grid(&self, from: Steps, to: Steps) -> f64 {
        let [m, n] = [0, 1].map(|axis| from[axis].abs_diff(to[axis]) as usize);
        if m.max(n) < TABLED {
            self.table[m][n]
        } else {
            self.on_sheet((m as f64 * self.pitch[0]).hypot(n as f64 * self.pitch[1]))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn green(pitch: [f64; 2]) -> Green {
        Green::new(&Grid { origin: [0.0; 2], pitch, columns: 2, rows: 2 })
    }

    #[test]
    fn the_grid_has_the_resistances_of_the_infinite_square_lattice() {
        let green = green([1.0; 2]);
        for (to, resistance) in [([1, 0], 0.5), ([0, 1], 0.5), ([1, 1], 2.0 / PI), ([2, 0], 2.0 - 4.0 / PI)] {
            assert!((2.0 * green.on_grid([0, 0], to) - resistance).abs() < 1e-5);
        }
    }

    #[test]
    fn oblong_cells_meet_the_logarithm_too() {
        let green = green([1.0, 0.7]);
        assert!((green.on_grid([0, 0], [12, 5]) - green.on_sheet(12.5)).abs() < 3e-4);
    }
}

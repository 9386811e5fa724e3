//! Least-distance programming: the shortest vector within some half spaces.
//!
//! ```text
//! least |y|²  with  G y ≤ h       is       y = -Gᵀ λ,   λ ≥ 0,   G Gᵀ λ + h ≥ 0
//! ```
//!
//! solved for `λ` by Lawson and Hanson's active set.

use crate::solver::dense::Matrix;

/// Keeps `G Gᵀ` regular when two half spaces are nearly the same.
const RIDGE: f64 = 1e-13;

/// The points with `normal · y ≤ bound`.
#[derive(Clone, Debug)]
pub struct HalfSpace {
    normal: Vec<f64>,
    bound: f64,
    /// Its `λ` in the last solution, from which the next one starts.
    force: f64,
}

impl HalfSpace {
    /// `None` if `normal` has no direction.
    pub fn new(mut normal: Vec<f64>, bound: f64) -> Option<Self> {
        let length = normal.iter().map(|value| value * value).sum::<f64>().sqrt();
        normal.iter_mut().for_each(|value| *value /= length);
        length.is_normal().then_some(Self { normal, bound: bound / length, force: 0.0 })
    }

    /// Whether the last solution lay on its edge.
    pub fn binds(&self) -> bool {
        self.force > 0.0
    }
}

pub fn nearest_point(spaces: &mut [HalfSpace], dimensions: usize) -> Vec<f64> {
    let values = spaces.iter().flat_map(|space| &space.normal).copied().collect();
    let normals = Matrix::new(spaces.len(), dimensions, values);
    let gram = normals.times_transposed(&normals);
    let slack = 1e-12 * spaces.iter().map(|space| -space.bound).fold(0.0, f64::max);
    let mut active: Vec<usize> = (0..spaces.len()).filter(|&index| spaces[index].binds()).collect();
    for _ in 0..3 * spaces.len() {
        let excess = |index: usize| {
            let pushed: f64 = active.iter().map(|&other| gram[(index, other)] * spaces[other].force).sum();
            (index, -pushed - spaces[index].bound)
        };
        let idle = (0..spaces.len()).filter(|&index| !spaces[index].binds());
        let worst = idle.map(excess).max_by(|a, b| a.1.total_cmp(&b.1));
        let Some((entering, _)) = worst.filter(|&(_, excess)| excess > slack) else { break };
        active.push(entering);
        balance(spaces, &gram, &mut active);
        if !spaces[entering].binds() {
            break;
        }
    }
    let forces = Matrix::new(1, spaces.len(), spaces.iter().map(|space| -space.force).collect());
    forces.times(&normals).into_values()
}

/// Moves the forces towards those that meet every active edge, letting go of any that reaches zero.
fn balance(spaces: &mut [HalfSpace], gram: &Matrix<f64>, active: &mut Vec<usize>) {
    while !active.is_empty() {
        let size = active.len();
        let entry = |row: usize, column: usize| {
            gram[(active[row], active[column])] + RIDGE * f64::from(row == column)
        };
        let right = Matrix::from_fn(size, 1, |row, _| -spaces[active[row]].bound);
        let Some(goal) = Matrix::from_fn(size, size, entry).solve(&right) else { return };
        let pairs = || active.iter().copied().zip(goal.values().iter().copied());
        let reach = |(index, goal): (usize, f64)| (index, spaces[index].force / (spaces[index].force - goal));
        let leaving = pairs().filter(|&(_, goal)| goal < 0.0).map(reach).min_by(|a, b| a.1.total_cmp(&b.1));
        let step = leaving.map_or(1.0, |(_, step)| step);
        for (index, goal) in pairs() {
            spaces[index].force += step * (goal - spaces[index].force);
        }
        let Some((leaving, _)) = leaving else { return };
        spaces[leaving].force = 0.0;
        active.retain(|&index| index != leaving);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_nearest_point_lies_on_the_edges_that_matter() {
        let spaces = [([-1.0, -1.0], -2.5), ([-1.0, 0.0], -1.0), ([0.0, -2.0], -4.0), ([1.0, 0.0], 9.0)];
        let mut spaces = spaces.map(|(normal, bound)| HalfSpace::new(normal.to_vec(), bound).unwrap());
        let point = nearest_point(&mut spaces, 2);
        assert!((point[0] - 1.0).abs() + (point[1] - 2.0).abs() < 1e-9);
        assert_eq!(spaces.each_ref().map(HalfSpace::binds), [false, true, true, false]);
    }
}

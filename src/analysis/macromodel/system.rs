//! The lumped network and its projected boards as one descriptor system, in passive form:
//!
//! ```text
//! (G + s C) z = B u,        C = Cᵀ ≥ 0,        G + Gᵀ ≥ 0
//! ```
//!
//! `z` holds the lumped unknowns and then those of each board. The form is that of modified nodal
//! analysis with the rows of currents negated. The matrices are never formed: they are only applied and solved.

use std::ops::Range;

use num_complex::Complex64;

use super::board::BoardSystem;
use crate::analysis::ac::{BoardShape, ExternalCircuit, Input};
use crate::analysis::{Context, SimulationError};
use crate::circuit::mna::MnaSystem;
use crate::circuit::{BoardId, Circuit};
use crate::solver::dense::{Matrix, add_scaled};
use crate::solver::null_space::Sum;

/// A node's resistors and capacitors carry nothing if their terms cancel to this share.
const IDLE: f64 = 1e-3;

/// A weighted sum of `G`, `Gᵀ` and `C`.
#[derive(Clone, Copy, Default)]
pub struct Operator {
    pub g: f64,
    pub g_transposed: f64,
    pub c: f64,
}

impl Operator {
    /// The weight of an entry of the symmetric `G`, given the signs of its row and its column.
    fn of_g(self, row: f64, column: f64) -> f64 {
        self.g * row + self.g_transposed * column
    }
}

pub struct DescriptorSystem<'a> {
    lumped: &'a MnaSystem,
    /// For each lumped unknown: 1 for a voltage, and −1 for a current.
    signs: Vec<f64>,
    external: ExternalCircuit<'a>,
    /// Each with the places of its unknowns in `z`.
    pub boards: Vec<(BoardId, BoardSystem, Range<usize>)>,
    /// The columns of `B`, for the symmetric form.
    inputs: &'a [Input],
    /// The nodes that follow the last input at once, and by how much. That part is left out of `z`.
    feedthrough: Vec<(usize, f64)>,
}

/// The lumped unknowns and each projection's, in a column for each input.
pub struct Solution {
    s: Complex64,
    lumped: Matrix<Complex64>,
    boards: Vec<Matrix<Complex64>>,
}

impl<'a> DescriptorSystem<'a> {
    pub fn new(
        circuit: &'a Circuit,
        lumped: &'a MnaSystem,
        boards: Vec<(BoardId, BoardSystem)>,
        inputs: &'a [Input],
        context: &Context,
    ) -> Result<Self, SimulationError> {
        let shape = |(board, system): &(BoardId, BoardSystem)| BoardShape {
            board: *board,
            taps: system.taps.rows(),
            statics: system.statics,
        };
        let external = ExternalCircuit::new(
            circuit,
            lumped.clone(),
            &boards.iter().map(shape).collect::<Vec<_>>(),
            context,
        )?;
        let mut end = lumped.size();
        let place = |(id, system): (BoardId, BoardSystem)| {
            let places = end..end + system.order();
            end = places.end;
            (id, system, places)
        };
        let signs = lumped.kinds.iter().map(|kind| kind.sign()).collect();
        let boards = boards.into_iter().map(place).collect();
        Ok(Self { lumped, signs, external, boards, inputs, feedthrough: Vec::new() })
    }

    /// For a last input that is an imbalance. Its voltages divide at once among inductors in series, which
    /// moves the nodes between them with no energy, so no basis could tell that part from the rest.
    /// `infinity` is an angular frequency far above every pole.
    pub fn separate_feedthrough(&mut self, infinity: f64) {
        let voltages = |imbalance: &Input| {
            imbalance.iter().filter(|(rows, _)| self.signs[rows.plus.index()] < 0.0).copied().collect()
        };
        let input: Option<Input> = self.inputs.last().map(voltages).filter(|input: &Input| !input.is_empty());
        let Some(solution) = input.and_then(|input| self.solve_for(infinity.into(), &[input])) else {
            return;
        };
        let volts =
            |unknown: usize| if self.signs[unknown] > 0.0 { solution.lumped[(unknown, 0)].re } else { 0.0 };
        let mut is_idle: Vec<_> = self.signs.iter().map(|&sign| sign > 0.0).collect();
        for stamps in [&self.lumped.g, &self.lumped.c] {
            let mut sums = vec![[0.0; 2]; is_idle.len()];
            for &(row, column, value) in &stamps.entries {
                let (term, [sum, size]) = (value * volts(column as usize), sums[row as usize]);
                sums[row as usize] = [sum + term, size + term.abs()];
            }
            is_idle
                .iter_mut()
                .zip(sums)
                .for_each(|(is_idle, [sum, size])| *is_idle &= sum.abs() <= IDLE * size);
        }
        let nodes = (1..is_idle.len()).filter(|&node| is_idle[node]);
        self.feedthrough = nodes.map(|node| (node, volts(node))).collect();
    }

    /// What the last input adds to an output, beyond `z`.
    pub fn feedthrough(&self, output: &Sum) -> f64 {
        let of_term = |&(place, weight): &(usize, f64)| {
            let found = self.feedthrough.binary_search_by_key(&place, |entry| entry.0);
            found.map_or(0.0, |index| weight * self.feedthrough[index].1)
        };
        output.iter().map(of_term).sum()
    }

    pub fn order(&self) -> usize {
        self.boards.last().map_or(self.lumped.size(), |board| board.2.end)
    }

    /// The columns of `B`.
    pub fn inputs(&self) -> Vec<Sum> {
        let terms = |input: &Input| {
            let ends =
                input.iter().flat_map(|(rows, value)| [(rows.plus, value.re), (rows.minus, -value.re)]);
            ends.map(|(row, value)| (row.index(), self.signs[row.index()] * value)).collect()
        };
        self.inputs.iter().map(terms).collect()
    }

    pub fn solve(&self, s: Complex64) -> Option<Solution> {
        self.solve_for(s, self.inputs)
    }

    fn solve_for(&self, s: Complex64, inputs: &[Input]) -> Option<Solution> {
        let solved: Vec<_> = self.boards.iter().map(|board| board.1.solve(s)).collect::<Option<_>>()?;
        let (hybrids, voltages): (Vec<_>, Vec<_>) =
            solved.into_iter().map(|board| (board.hybrid, board.voltages)).unzip();
        let lumped = self.external.solve(s, &hybrids, inputs).ok()?;
        let boards = voltages
            .iter()
            .enumerate()
            .map(|(board, unit)| unit.times(&self.external.border(board, &lumped)));
        Some(Solution {
            s,
            boards: boards.collect(),
            lumped: lumped.block(0..self.lumped.size(), 0..lumped.columns()),
        })
    }

    /// Each of `outputs`, which read no state of a branch, in a column for each input.
    pub fn read(&self, solution: &Solution, outputs: &[Sum]) -> Matrix<Complex64> {
        let row = |place: usize| match self.boards.iter().position(|board| board.2.contains(&place)) {
            Some(board) => solution.boards[board].row(place - self.boards[board].2.start),
            None => solution.lumped.row(place),
        };
        let mut read = Matrix::zeros(outputs.len(), self.inputs.len());
        for (output, terms) in outputs.iter().enumerate() {
            terms.iter().for_each(|&(place, weight)| add_scaled(read.row_mut(output), weight, row(place)));
        }
        read
    }

    /// All of `z`, for each column of `mixes` of the inputs.
    pub fn snapshots(&self, solution: &Solution, mixes: &Matrix<Complex64>) -> Option<Matrix<Complex64>> {
        let mut lumped = solution.lumped.times(mixes);
        for &(node, share) in &self.feedthrough {
            add_scaled(lumped.row_mut(node), -share, mixes.row(mixes.rows() - 1));
        }
        let mut values = lumped.into_values();
        for (board, voltages) in self.boards.iter().zip(&solution.boards) {
            values.extend(board.1.complete(solution.s, &voltages.times(mixes))?);
        }
        Some(Matrix::new(self.order(), mixes.columns(), values))
    }

    pub fn apply(&self, operator: Operator, z: &Matrix<f64>) -> Matrix<f64> {
        let (signs, columns) = (&self.signs, z.columns());
        let mut result = Matrix::zeros(z.rows(), columns);
        let mut add =
            |row: usize, weight: f64, column: usize| add_scaled(result.row_mut(row), weight, z.row(column));
        for &(row, column, value) in &self.lumped.g.entries {
            let (row, column) = (row as usize, column as usize);
            add(row, operator.of_g(signs[row], signs[column]) * value, column);
        }
        for &(row, column, value) in &self.lumped.c.entries {
            add(row as usize, operator.c * signs[row as usize] * value, column as usize);
        }
        for (id, board, places) in &self.boards {
            for tap in self.lumped.taps.iter().filter(|tap| tap.board == *id) {
                for (unknown, weight) in (places.start..).zip(board.taps.row(tap.tap.0)) {
                    add(unknown, -operator.of_g(1.0, -1.0) * weight, tap.current.index());
                    add(tap.current.index(), -operator.of_g(-1.0, 1.0) * weight, unknown);
                }
            }
        }
        for (_, board, places) in &self.boards {
            let span = places.start * columns..places.end * columns;
            apply_branches(board, operator, &z.values()[span.clone()], &mut result.values_mut()[span]);
        }
        result
    }
}

/// Adds what a board's own branches do with its rows of `z` to its rows of `result`.
fn apply_branches(board: &BoardSystem, operator: Operator, z: &[f64], result: &mut [f64]) {
    let columns = z.len() / board.order();
    let voltages = Matrix::new(board.size(), columns, z[..board.size() * columns].to_vec());
    for (group, states) in board.placed_groups() {
        let (model, size) = (&group.model, group.model.signs.len());
        let states = states.start * columns..states.end * columns;
        let local = Matrix::from_fn(size, size, |a, b| {
            operator.of_g(model.signs[a], model.signs[b]) * model.g[(a, b)]
                + operator.c * model.signs[a] * model.c[(a, b)]
        });
        let mut values = group.rows.times(&voltages).into_values();
        values.extend_from_slice(&z[states.clone()]);
        let mut drawn = local.times(&Matrix::new(size, group.branches * columns, values)).into_values();
        result[states.clone()].copy_from_slice(&drawn[drawn.len() - states.len()..]);
        drawn.truncate(drawn.len() - states.len());
        add_scaled(
            result,
            1.0,
            group.rows.transposed_times(&Matrix::new(group.rows.rows(), columns, drawn)).values(),
        );
    }
}

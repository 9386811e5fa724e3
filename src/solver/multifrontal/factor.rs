//! The numerical factorisation: small subtrees side by side, then the large fronts one by one.

use std::ops::Range;

use faer::reborrow::{Reborrow, ReborrowMut};
use faer::{MatMut, MatRef};
use rayon::prelude::*;

use super::pattern::{Front, Pattern};
use crate::solver::dense::{Matrix, Scalar, add_product};
use crate::solver::vectorised;

/// Fewer multiplications than this are not worth sharing among threads.
const SHARED_WORK: f64 = 4e6;
/// A subtree with at most this share of all the work is one thread's task.
const TASK_SHARE: f64 = 1.0 / 8.0;
/// A panel this narrow is factored column by column.
const NARROW: usize = 4;

/// `L` and `D` of one matrix. The diagonal of each panel holds `D⁻¹`.
pub struct Factors<'a, T> {
    pub(super) pattern: &'a Pattern,
    pub(super) panels: Vec<T>,
}

impl<T: Scalar> Factors<'_, T> {
    /// What elimination leaves of the border: its Schur complement.
    pub fn schur_complement(&self) -> Matrix<T> {
        let border = self.pattern.split().1;
        let (size, panel) = (border.width(), &self.panels[border.panel()]);
        Matrix::from_fn(size, size, |a, b| panel[a.min(b) * size + a.max(b)])
    }
}

impl Pattern {
    /// Factors the matrix whose values `fill` pushes in turn. `None` if a pivot is zero or not a number.
    pub fn factor<T: Scalar>(&self, fill: impl FnOnce(&mut Filler<T>)) -> Option<Factors<'_, T>> {
        let mut panels = vec![T::default(); self.stored()];
        fill(&mut Filler { slots: self.slots.iter(), panels: &mut panels });
        let tasks = self.tasks();
        let updates = self.factor_tasks(&tasks, &mut panels)?;
        let (mut worker, mut next) = (Worker::new(self), 0);
        for (task, update) in tasks.iter().zip(updates) {
            worker.eliminate(next..task.start, &mut panels, 0)?;
            worker.adopt(task.end - 1, update);
            next = task.end;
        }
        worker.eliminate(next..self.fronts.len(), &mut panels, 0)?;
        Some(Factors { pattern: self, panels })
    }

    /// The largest subtrees that are each a small part of the work, as runs of fronts.
    fn tasks(&self) -> Vec<Range<usize>> {
        let total = self.multiplications();
        if total < 4.0 * SHARED_WORK {
            return Vec::new();
        }
        let mut subtrees: Vec<_> = self.fronts.iter().map(|front| (1, front.multiplications())).collect();
        for (index, front) in self.fronts.iter().enumerate() {
            if let Some(parent) = front.parent {
                subtrees[parent].0 += subtrees[index].0;
                subtrees[parent].1 += subtrees[index].1;
            }
        }
        let is_small = |index: usize| subtrees[index].1 <= TASK_SHARE * total;
        let is_task = |&index: &usize| is_small(index) && !self.fronts[index].parent.is_some_and(is_small);
        (0..self.fronts.len()).filter(is_task).map(|top| top + 1 - subtrees[top].0..top + 1).collect()
    }

    /// Returns the update that each task leaves for its parent.
    fn factor_tasks<T: Scalar>(&self, tasks: &[Range<usize>], mut panels: &mut [T]) -> Option<Vec<Vec<T>>> {
        let mut taken = 0;
        let mut shares = Vec::new();
        for task in tasks {
            let (start, end) = (self.fronts[task.start].panel_start, self.fronts[task.end - 1].panel().end);
            shares.push((task.clone(), &mut panels.split_off_mut(..end - taken)?[start - taken..], start));
            taken = end;
        }
        let run = |(task, panels, start)| {
            let mut worker = Worker::new(self);
            worker.eliminate(task, panels, start)?;
            worker.updates.shrink_to_fit();
            Some(worker.updates)
        };
        shares.into_par_iter().with_max_len(1).map(run).collect()
    }
}

/// Takes the values of a matrix, in the order of its pattern's entries.
pub struct Filler<'a, T> {
    slots: std::slice::Iter<'a, u32>,
    panels: &'a mut [T],
}

impl<T: Scalar> Filler<'_, T> {
    #[inline]
    pub fn push(&mut self, value: T) {
        let slot = self.slots.next().expect("one value for each entry");
        self.panels[*slot as usize] += value;
    }
}

/// One thread's walk up the tree.
struct Worker<'a, T> {
    pattern: &'a Pattern,
    /// The fronts whose parents are still to come, and their updates as packed lower triangles.
    waiting: Vec<usize>,
    updates: Vec<T>,
    /// The update of the front in hand: square, column-major.
    update: Vec<T>,
    scratch: Vec<T>,
}

impl<'a, T: Scalar> Worker<'a, T> {
    fn new(pattern: &'a Pattern) -> Self {
        Self { pattern, waiting: Vec::new(), updates: Vec::new(), update: Vec::new(), scratch: Vec::new() }
    }

    fn adopt(&mut self, front: usize, update: Vec<T>) {
        self.waiting.push(front);
        self.updates.extend(update);
    }

    /// `panels` starts at the place `offset` of all the panels.
    fn eliminate(&mut self, fronts: Range<usize>, panels: &mut [T], offset: usize) -> Option<()> {
        for index in fronts {
            let front = &self.pattern.fronts[index];
            let (width, height, rest) = (front.width(), front.height(), front.below.len());
            let panel = &mut panels[front.panel_start - offset..][..width * height];
            self.update.clear();
            self.update.resize(rest * rest, T::default());
            for _ in 0..front.children {
                self.absorb_child(front, panel);
            }
            if front.parent.is_none() {
                break;
            }
            factor_columns(panel, height, 0..width, &mut self.scratch)?;
            let update = MatMut::from_column_major_slice_mut(&mut self.update, rest, rest);
            subtract_outer(update, panel, height, 0..width, &mut self.scratch);
            self.waiting.push(index);
            for column in 0..rest {
                self.updates.extend_from_slice(&self.update[column * rest..][column..rest]);
            }
            (0..width)
                .for_each(|step| panel[step * (height + 1)] = T::from(1.0) / panel[step * (height + 1)]);
        }
        Some(())
    }

    fn absorb_child(&mut self, front: &Front, panel: &mut [T]) {
        let child = &self.pattern.fronts[self.waiting.pop().expect("children come before their parent")];
        let rows = &self.pattern.in_parent[child.below.clone()];
        let start = self.updates.len() - rows.len() * (rows.len() + 1) / 2;
        let (width, height, rest) = (front.width(), front.height(), front.below.len());
        let mut values = &self.updates[start..];
        for (skipped, &column) in rows.iter().enumerate() {
            let (target, first_row) = match (column as usize).checked_sub(width) {
                None => (&mut panel[column as usize * height..][..height], 0),
                Some(column) => (&mut self.update[column * rest..][..rest], width),
            };
            for (&row, &value) in rows[skipped..].iter().zip(values) {
                target[row as usize - first_row] += value;
            }
            values = &values[rows.len() - skipped..];
        }
        self.updates.truncate(start);
    }
}

/// Turns `columns` of a panel into `L` with `D` on the diagonal, by halves.
fn factor_columns<T: Scalar>(
    panel: &mut [T],
    height: usize,
    columns: Range<usize>,
    scratch: &mut Vec<T>,
) -> Option<()> {
    if columns.len() <= NARROW {
        return vectorised(
            #[inline(always)]
            || factor_narrow(panel, height, columns),
        );
    }
    let middle = columns.start + (columns.len() / 2).next_multiple_of(NARROW);
    factor_columns(panel, height, columns.start..middle, scratch)?;
    let (done, right) = panel[..columns.end * height].split_at_mut(middle * height);
    let right = MatMut::from_column_major_slice_mut(right, height, columns.end - middle);
    subtract_outer(right.get_mut(middle.., ..), done, height, columns.start..middle, scratch);
    factor_columns(panel, height, middle..columns.end, scratch)
}

#[inline(always)]
fn factor_narrow<T: Scalar>(panel: &mut [T], height: usize, columns: Range<usize>) -> Option<()> {
    for step in columns.clone() {
        let (column, later) = panel[step * height..columns.end * height].split_at_mut(height);
        if !column[step].power().is_normal() {
            return None;
        }
        let reciprocal = T::from(1.0) / column[step];
        for (row, target) in (step + 1..).zip(later.chunks_exact_mut(height)) {
            let factor = column[row] * reciprocal;
            target[row..].iter_mut().zip(&column[row..]).for_each(|(sum, &value)| *sum -= factor * value);
        }
        column[step + 1..].iter_mut().for_each(|value| *value *= reciprocal);
    }
    Some(())
}

/// Takes `L D Lᵀ` of a panel's finished `columns` from the lower triangle of `target`, whose rows
/// are those of the panel after `columns`.
fn subtract_outer<T: Scalar>(
    mut target: MatMut<T>,
    panel: &[T],
    height: usize,
    columns: Range<usize>,
    scratch: &mut Vec<T>,
) {
    let (count, depth) = (target.ncols(), columns.len());
    scratch.clear();
    for step in columns.clone() {
        let column = &panel[step * height..][..height];
        scratch.extend(column[columns.end..][..count].iter().map(|&value| value * column[step]));
    }
    let scaled = MatRef::from_column_major_slice(scratch, count, depth);
    let lower =
        MatRef::from_column_major_slice(&panel[columns.start * height..columns.end * height], height, depth);
    let strip = (count / 4).next_multiple_of(8).clamp(24, 128);
    let subtract = |(index, part): (usize, MatMut<T>)| {
        let first = index * strip;
        let right = scaled.get(first..first + part.ncols(), ..).transpose();
        add_product(part.get_mut(first.., ..), -1.0, lower.get(columns.end + first.., ..), right);
    };
    if ((target.rb().nrows() * count * depth) as f64) > SHARED_WORK {
        return target.par_col_chunks_mut(strip).enumerate().with_max_len(1).for_each(subtract);
    }
    for (index, first) in (0..count).step_by(strip).enumerate() {
        subtract((index, target.rb_mut().subcols_mut(first, strip.min(count - first))));
    }
}

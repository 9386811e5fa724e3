//! The fast path for a large symmetric interior, such as a board, within a circuit of any kind.
//!
//! The interior `i` is eliminated by `L D Lᵀ`, and only the small rest `o` needs pivoting:
//!
//! ```text
//! (A_oo − A_oi A_ii⁻¹ A_io) x_o = b_o − A_oi A_ii⁻¹ b_i,        A_ii x_i = b_i − A_io x_o
//! ```
//!
//! Newton's method changes only `A_oo`, so its iterations share one elimination.

use std::sync::Arc;

use super::definite::{self, Definite, Wanted};
use super::lu::{Lu, Ordering};
use super::pattern::Pattern;

/// Some rows and columns of a matrix.
struct Block {
    pattern: Arc<Pattern>,
    /// Of each entry, in the whole matrix.
    places: Vec<u32>,
}

impl Block {
    /// `rows` rise.
    fn new(whole: &Pattern, rows: &[usize], columns: &[usize]) -> Self {
        let (mut pattern, mut places) = (Pattern { starts: vec![0], rows: Vec::new() }, Vec::new());
        for &column in columns {
            for place in whole.places(column) {
                if let Ok(row) = rows.binary_search(&(whole.rows[place] as usize)) {
                    pattern.rows.push(row as u32);
                    places.push(place as u32);
                }
            }
            pattern.starts.push(places.len() as u32);
        }
        Self { pattern: Arc::new(pattern), places }
    }

    fn read<'a>(&'a self, whole: &'a [f64]) -> impl Iterator<Item = f64> + 'a {
        self.places.iter().map(|&place| whole[place as usize])
    }

    /// Each entry's row and column.
    fn entries(&self) -> impl Iterator<Item = (usize, usize)> {
        let column = |column| {
            self.pattern.rows[self.pattern.places(column)].iter().map(move |&row| (row as usize, column))
        };
        (0..self.pattern.size()).flat_map(column)
    }
}

/// What all matrices of one pattern share.
pub struct Plan {
    inner: Vec<usize>,
    outer: Vec<usize>,
    /// `A_ii`, `A_io` and `A_oi`.
    eliminated: [Block; 3],
    interior: Arc<definite::Plan>,
    rest: Block,
    /// The outer unknowns that the interior touches, by their places in `outer`.
    border: Vec<usize>,
    /// Of `A_oo`, filled in between the border's unknowns.
    filled: Arc<Pattern>,
    ordering: Arc<Ordering>,
}

impl Plan {
    /// `None` if the interior is not of this kind. `inner` rises.
    pub fn new(pattern: &Pattern, values: &[f64], inner: Vec<usize>, is_voltage: &[bool]) -> Option<Self> {
        let outer: Vec<_> =
            (0..pattern.size()).filter(|unknown| inner.binary_search(unknown).is_err()).collect();
        let eliminated = [(&inner, &inner), (&inner, &outer), (&outer, &inner)]
            .map(|(rows, columns)| Block::new(pattern, rows, columns));
        let [within, inward, outward] = &eliminated;
        let is_voltage: Vec<_> = inner.iter().map(|&unknown| is_voltage[unknown]).collect();
        let values: Vec<_> = within.read(values).collect();
        let interior = Arc::new(definite::Plan::new(Arc::clone(&within.pattern), &values, &is_voltage)?);

        let touched = inward.entries().map(|entry| entry.1).chain(outward.entries().map(|entry| entry.0));
        let mut border: Vec<_> = touched.collect();
        border.sort_unstable();
        border.dedup();
        let rest = Block::new(pattern, &outer, &outer);
        let mut filled = sprs::TriMatI::<u8, u32>::new((outer.len(), outer.len()));
        rest.entries().chain(pairs(&border)).for_each(|(row, column)| filled.add_triplet(row, column, 0));
        let (starts, rows, _) = filled.to_csc().into_raw_storage();
        let filled = Arc::new(Pattern { starts, rows });
        let ordering = Arc::new(Ordering::new(Arc::clone(&filled)));
        Some(Self { inner, outer, eliminated, interior, rest, border, filled, ordering })
    }
}

/// Column by column.
fn pairs(unknowns: &[usize]) -> impl Iterator<Item = (usize, usize)> {
    unknowns.iter().flat_map(|&column| unknowns.iter().map(move |&row| (row, column)))
}

/// The factors of one matrix.
pub struct Bordered {
    plan: Arc<Plan>,
    /// Of the blocks that are eliminated.
    values: [Vec<f64>; 3],
    interior: Definite,
    /// What eliminating the interior adds to the rest, at the places of the filled pattern.
    left_behind: Vec<f64>,
    rest: Lu<f64>,
    inner: Vec<f64>,
    outer: Vec<f64>,
}

impl Bordered {
    /// `None` if the interior needs pivoting, or the matrix is singular. `spent` may have the same interior.
    pub fn new(plan: &Arc<Plan>, values: &[f64], spent: Option<Self>) -> Option<Self> {
        let fits = |spent: &Self| {
            let is_same = |(block, old): (&Block, &Vec<f64>)| block.read(values).eq(old.iter().copied());
            plan.eliminated.iter().zip(&spent.values).all(is_same)
        };
        let mut factors = spent.filter(fits).or_else(|| Self::eliminate(plan, values))?;
        let mut filled = factors.left_behind.clone();
        for ((row, column), value) in plan.rest.entries().zip(plan.rest.read(values)) {
            filled[plan.filled.place(row, column)?] += value;
        }
        factors.rest.factor(&filled).ok()?;
        Some(factors)
    }

    pub fn entries(&self) -> usize {
        self.interior.entries() + self.values[0].len() + self.rest.entries()
    }

    /// Replaces `x` by the solution that has it as right-hand side.
    pub fn solve(&mut self, x: &mut [f64]) {
        let Plan { inner, outer, eliminated: [_, inward, outward], .. } = &*self.plan;
        gather(x, outer, &mut self.outer);
        gather(x, inner, &mut self.inner);
        self.interior.solve(&mut self.inner, Wanted::Everything);
        outward.pattern.subtract_product(&self.values[2], &self.inner, &mut self.outer);
        self.rest.solve(&mut self.outer);
        gather(x, inner, &mut self.inner);
        inward.pattern.subtract_product(&self.values[1], &self.outer, &mut self.inner);
        self.interior.solve(&mut self.inner, Wanted::Everything);
        let solved = inner.iter().zip(&self.inner).chain(outer.iter().zip(&self.outer));
        solved.for_each(|(&unknown, &value)| x[unknown] = value);
    }

    fn eliminate(plan: &Arc<Plan>, values: &[f64]) -> Option<Self> {
        let values = plan.eliminated.each_ref().map(|block| block.read(values).collect::<Vec<_>>());
        let mut interior = Definite::new(Arc::clone(&plan.interior), &values[0])?;
        let (mut inner, mut outer) = (vec![0.0; plan.inner.len()], vec![0.0; plan.outer.len()]);
        let ([_, inward, outward], mut left_behind) = (&plan.eliminated, vec![0.0; plan.filled.rows.len()]);
        for &column in &plan.border {
            inner.fill(0.0);
            let places = inward.pattern.places(column);
            places.for_each(|place| inner[inward.pattern.rows[place] as usize] = values[1][place]);
            interior.solve(&mut inner, Wanted::Everything);
            outward.pattern.subtract_product(&values[2], &inner, &mut outer);
            for &row in &plan.border {
                left_behind[plan.filled.place(row, column)?] = std::mem::take(&mut outer[row]);
            }
        }
        let rest = Lu::new(Arc::clone(&plan.ordering));
        Some(Self { plan: Arc::clone(plan), values, interior, left_behind, rest, inner, outer })
    }
}

fn gather(x: &[f64], unknowns: &[usize], part: &mut [f64]) {
    part.iter_mut().zip(unknowns).for_each(|(value, &unknown)| *value = x[unknown]);
}

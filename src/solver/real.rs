//! Factors a real circuit matrix by the quickest method that suits it.

use std::sync::Arc;

use super::bordered::{self, Bordered};
pub use super::definite::Wanted;
use super::definite::{Definite, Plan};
use super::lu::{Lu, Ordering, Singular};
use super::pattern::Pattern;

/// Below this many unknowns, LU is as quick as anything.
pub const LARGE: usize = 400;

enum Method {
    Undecided,
    Definite(Arc<Plan>),
    Bordered(Arc<bordered::Plan>),
    Pivoting(Arc<Ordering>),
}

/// Factors matrices of one pattern, whose columns are sorted.
pub struct Factoriser {
    pattern: Arc<Pattern>,
    /// For each unknown, whether it is a voltage and not a current.
    pub is_voltage: Vec<bool>,
    /// Unknowns that are symmetric among themselves and touch few others, until they have been tried.
    interior: Vec<usize>,
    /// Whether one matrix will often differ from the last only outside the interior.
    pub iterates: bool,
    method: Method,
    /// How many matrices have been factored.
    pub count: usize,
}

/// The factors of one matrix.
pub enum Factors {
    Definite(Definite),
    Bordered(Box<Bordered>),
    Pivoting(Box<Lu<f64>>),
}

impl Factoriser {
    pub fn new(pattern: Arc<Pattern>, is_voltage: Vec<bool>, interior: Vec<usize>) -> Self {
        Self { pattern, is_voltage, interior, iterates: false, method: Method::Undecided, count: 0 }
    }

    /// `spent` are factors that are no longer needed, whose pivots and memory may serve again.
    pub fn factor(&mut self, values: &[f64], spent: Option<Factors>) -> Result<Factors, Singular> {
        self.count += 1;
        if matches!(self.method, Method::Undecided)
            && self.pattern.size() >= LARGE
            && !(self.iterates && self.interior.len() >= LARGE)
            && let Some(plan) = Plan::new(Arc::clone(&self.pattern), values, &self.is_voltage)
        {
            self.method = Method::Definite(Arc::new(plan));
        }
        if let Method::Definite(plan) = &self.method
            && let Some(definite) = Definite::new(Arc::clone(plan), values)
        {
            return Ok(Factors::Definite(definite));
        }
        let interior = std::mem::take(&mut self.interior);
        if interior.len() >= LARGE
            && let Some(plan) = bordered::Plan::new(&self.pattern, values, interior, &self.is_voltage)
        {
            self.method = Method::Bordered(Arc::new(plan));
        }
        let (bordered, lu) = match spent {
            Some(Factors::Bordered(bordered)) => (Some(*bordered), None),
            Some(Factors::Pivoting(lu)) => (None, Some(lu)),
            _ => (None, None),
        };
        if let Method::Bordered(plan) = &self.method
            && let Some(bordered) = Bordered::new(plan, values, bordered)
        {
            return Ok(Factors::Bordered(Box::new(bordered)));
        }
        let mut lu = lu.unwrap_or_else(|| Box::new(Lu::new(self.ordering())));
        lu.factor(values)?;
        Ok(Factors::Pivoting(lu))
    }

    fn ordering(&mut self) -> Arc<Ordering> {
        if let Method::Pivoting(ordering) = &self.method {
            return Arc::clone(ordering);
        }
        let ordering = Arc::new(Ordering::new(Arc::clone(&self.pattern)));
        self.method = Method::Pivoting(Arc::clone(&ordering));
        ordering
    }
}

impl Factors {
    /// Replaces `x` by the solution that has it as right-hand side.
    pub fn solve(&mut self, x: &mut [f64], wanted: Wanted) {
        match self {
            Self::Definite(definite) => definite.solve(x, wanted),
            Self::Bordered(bordered) => bordered.solve(x),
            Self::Pivoting(lu) => lu.solve(x),
        }
    }

    /// The count of numbers held.
    pub fn entries(&self) -> usize {
        match self {
            Self::Definite(definite) => definite.entries(),
            Self::Bordered(bordered) => bordered.entries(),
            Self::Pivoting(lu) => lu.entries(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const RING: usize = 250;
    const NODES: usize = 2 * RING;

    /// Two rings of resistors with chords, a chain of floating sources, and two grounded ones.
    fn grid_with_sources(random: &mut fastrand::Rng) -> (Arc<Pattern>, Vec<f64>) {
        let mut matrix = sprs::TriMatI::<f64, u32>::new((NODES + 12, NODES + 12));
        for a in 0..NODES {
            for b in [1, random.usize(2..40)].map(|step| a / RING * RING + (a + step) % RING) {
                let siemens = 0.1 + random.f64();
                for (row, column, sign) in [(a, a, 1.0), (b, b, 1.0), (a, b, -1.0), (b, a, -1.0)] {
                    matrix.add_triplet(row, column, sign * siemens);
                }
            }
        }
        let floating = (0..10).flat_map(|source| [(source, 7 * source, 1.0), (source, 7 * source + 7, -1.0)]);
        for (source, node, sign) in floating.chain([(10, 21, 1.0), (11, 300, -1.0)]) {
            matrix.add_triplet(NODES + source, node, sign);
            matrix.add_triplet(node, NODES + source, sign);
        }
        let (starts, rows, values) = matrix.to_csc::<u32>().into_raw_storage();
        (Arc::new(Pattern { starts, rows }), values)
    }

    /// Factors `values`, and holds a solution to that of plain LU.
    fn checked(factoriser: &mut Factoriser, values: &[f64], spent: Option<Factors>) -> Factors {
        let mut random = fastrand::Rng::with_seed(3);
        let mut fast: Vec<f64> = (0..factoriser.pattern.size()).map(|_| random.f64()).collect();
        let mut plain = fast.clone();
        let mut factors = factoriser.factor(values, spent).unwrap();
        factors.solve(&mut fast, Wanted::Everything);
        let mut lu = Lu::new(Arc::new(Ordering::new(Arc::clone(&factoriser.pattern))));
        lu.factor(values).unwrap();
        lu.solve(&mut plain);
        assert!(fast.iter().zip(&plain).all(|(fast, plain)| (fast - plain).abs() < 1e-9));
        factors
    }

    fn factoriser(pattern: &Arc<Pattern>, interior: Vec<usize>) -> Factoriser {
        let is_voltage = (0..pattern.size()).map(|unknown| unknown < NODES).collect();
        Factoriser::new(Arc::clone(pattern), is_voltage, interior)
    }

    #[test]
    fn the_definite_path_agrees_with_pivoting() {
        let (pattern, values) = grid_with_sources(&mut fastrand::Rng::with_seed(2));
        assert!(matches!(
            checked(&mut factoriser(&pattern, Vec::new()), &values, None),
            Factors::Definite(_)
        ));
    }

    #[test]
    fn the_bordered_path_agrees_with_pivoting_whichever_entry_changes() {
        let (pattern, mut values) = grid_with_sources(&mut fastrand::Rng::with_seed(2));
        // Each ring has nodes outside the interior, which would otherwise float.
        let (mut factoriser, mut spent) = (factoriser(&pattern, (10..NODES - 10).collect()), None);
        // In the rest, from it to the interior, back, and within the interior.
        for (row, column) in [(1, 2), (3, 2), (10, 9), (9, 10), (100, 100)] {
            values[pattern.place(row, column).unwrap()] *= 1.1;
            spent = Some(checked(&mut factoriser, &values, spent));
            assert!(matches!(spent, Some(Factors::Bordered(_))));
        }
    }
}

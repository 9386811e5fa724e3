//! Factors a real circuit matrix by the quickest method that suits it.

use std::sync::Arc;

use super::lu::{Lu, Ordering, Singular};
use super::pattern::Pattern;
pub use super::quasi_definite::Wanted;
use super::quasi_definite::{QuasiDefiniteLdlt, Symbolic};

/// Below this many unknowns, LU is as quick as anything.
pub const LARGE: usize = 400;

enum Method {
    Undecided,
    QuasiDefiniteLdlt(Arc<Symbolic>),
    Pivoting(Arc<Ordering>),
}

/// Factors matrices of one pattern, whose columns are sorted.
pub struct Factoriser {
    pattern: Arc<Pattern>,
    /// For each unknown, whether it is a voltage and not a current.
    pub is_voltage: Vec<bool>,
    method: Method,
    /// How many matrices have been factored.
    pub count: usize,
}

/// The factors of one matrix.
pub enum Factors {
    QuasiDefiniteLdlt(QuasiDefiniteLdlt),
    Pivoting(Box<Lu<f64>>),
}

impl Factoriser {
    pub fn new(pattern: Arc<Pattern>, is_voltage: Vec<bool>) -> Self {
        Self { pattern, is_voltage, method: Method::Undecided, count: 0 }
    }

    /// One that takes LU with pivoting, whatever the matrix.
    pub fn pivoting(pattern: Arc<Pattern>, is_voltage: Vec<bool>) -> Self {
        let mut factoriser = Self::new(pattern, is_voltage);
        factoriser.ordering();
        factoriser
    }

    /// `spent` are factors that are no longer needed, whose pivots and memory may serve again.
    pub fn factor(&mut self, values: &[f64], spent: Option<Factors>) -> Result<Factors, Singular> {
        self.count += 1;
        if matches!(self.method, Method::Undecided)
            && self.pattern.size() >= LARGE
            && let Some(plan) = Symbolic::new(Arc::clone(&self.pattern), values, &self.is_voltage)
        {
            self.method = Method::QuasiDefiniteLdlt(Arc::new(plan));
        }
        if let Method::QuasiDefiniteLdlt(plan) = &self.method
            && let Some(definite) = QuasiDefiniteLdlt::new(Arc::clone(plan), values)
        {
            return Ok(Factors::QuasiDefiniteLdlt(definite));
        }
        let mut lu = match spent {
            Some(Factors::Pivoting(lu)) => lu,
            _ => Box::new(Lu::new(self.ordering())),
        };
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
            Self::QuasiDefiniteLdlt(definite) => definite.solve(x, wanted),
            Self::Pivoting(lu) => lu.solve(x),
        }
    }

    /// The count of numbers held.
    pub fn entries(&self) -> usize {
        match self {
            Self::QuasiDefiniteLdlt(definite) => definite.entries(),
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
    fn checked(factoriser: &mut Factoriser, values: &[f64]) -> Factors {
        let mut random = fastrand::Rng::with_seed(3);
        let mut fast: Vec<f64> = (0..factoriser.pattern.size()).map(|_| random.f64()).collect();
        let mut plain = fast.clone();
        let mut factors = factoriser.factor(values, None).unwrap();
        factors.solve(&mut fast, Wanted::Everything);
        let mut lu = Lu::new(Arc::new(Ordering::new(Arc::clone(&factoriser.pattern))));
        lu.factor(values).unwrap();
        lu.solve(&mut plain);
        assert!(fast.iter().zip(&plain).all(|(fast, plain)| (fast - plain).abs() < 1e-9));
        factors
    }

    #[test]
    fn the_definite_path_agrees_with_pivoting_and_can_be_ruled_out() {
        let (pattern, values) = grid_with_sources(&mut fastrand::Rng::with_seed(2));
        let is_voltage: Vec<_> = (0..pattern.size()).map(|unknown| unknown < NODES).collect();
        let mut free = Factoriser::new(Arc::clone(&pattern), is_voltage.clone());
        assert!(matches!(checked(&mut free, &values), Factors::QuasiDefiniteLdlt(_)));
        assert!(matches!(
            checked(&mut Factoriser::pivoting(pattern, is_voltage), &values),
            Factors::Pivoting(_)
        ));
    }
}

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
    QuasiDefinite(Arc<Symbolic>),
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
    QuasiDefinite(QuasiDefiniteLdlt),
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
            && let Some(symbolic) = Symbolic::new(Arc::clone(&self.pattern), values, &self.is_voltage)
        {
            self.method = Method::QuasiDefinite(Arc::new(symbolic));
        }
        if let Method::QuasiDefinite(symbolic) = &self.method
            && let Some(definite) = QuasiDefiniteLdlt::new(Arc::clone(symbolic), values)
        {
            return Ok(Factors::QuasiDefinite(definite));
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
            Self::QuasiDefinite(definite) => definite.solve(x, wanted),
            Self::Pivoting(lu) => lu.solve(x),
        }
    }

    /// The count of numbers held.
    pub fn entries(&self) -> usize {
        match self {
            Self::QuasiDefinite(definite) => definite.entries(),
            Self::Pivoting(lu) => lu.entries(),
        }
    }
}

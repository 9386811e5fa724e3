//! One test for every sparse solver of a circuit's equations. A new solver joins [`SOLVERS`].

use std::sync::Arc;

use num_complex::Complex64;

use super::complex_symmetric;
use super::lu::{Lu, Ordering};
use super::pattern::Pattern;
use super::quasi_definite::{self, QuasiDefiniteLdlt, Wanted};
use super::real::{Factoriser, Factors};

/// The solution for a right-hand side, or `None` if the solver declines the matrix.
type Solve = fn(Arc<Pattern>, &[f64], Vec<f64>) -> Option<Vec<f64>>;

const SOLVERS: [(&str, Solve); 3] =
    [("LU", lu), ("quasi-definite", definite), ("complex symmetric", complex)];

fn lu(pattern: Arc<Pattern>, values: &[f64], mut x: Vec<f64>) -> Option<Vec<f64>> {
    let mut lu = Lu::new(Arc::new(Ordering::new(pattern)));
    lu.factor(values).ok()?;
    lu.solve(&mut x);
    Some(x)
}

fn definite(pattern: Arc<Pattern>, values: &[f64], mut x: Vec<f64>) -> Option<Vec<f64>> {
    let symbolic = quasi_definite::Symbolic::new(pattern, values, &is_voltage())?;
    QuasiDefiniteLdlt::new(Arc::new(symbolic), values)?.solve(&mut x, Wanted::Everything);
    Some(x)
}

fn complex(pattern: Arc<Pattern>, values: &[f64], x: Vec<f64>) -> Option<Vec<f64>> {
    let turned = |values: &[f64]| values.iter().map(|value| value * Complex64::cis(0.3)).collect::<Vec<_>>();
    let (values, mut x) = (turned(values), turned(&x));
    complex_symmetric::Symbolic::new(pattern)?.factor(&values)?.solve(&values, &mut x);
    Some(x.iter().map(|value| value.re).collect())
}

fn is_voltage() -> Vec<bool> {
    (0..NODES + 12).map(|unknown| unknown < NODES).collect()
}

const RING: usize = 600;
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
    for (source, node, sign) in floating.chain([(10, 21, 1.0), (11, RING + 50, -1.0)]) {
        matrix.add_triplet(NODES + source, node, sign);
        matrix.add_triplet(node, NODES + source, sign);
    }
    let (starts, rows, values) = matrix.to_csc::<u32>().into_raw_storage();
    (Arc::new(Pattern { starts, rows }), values)
}

/// Whether the solver took the matrix. If it did, it must find a known solution.
fn solves(solve: Solve, pattern: &Arc<Pattern>, values: &[f64]) -> bool {
    let wanted: Vec<_> = (0..pattern.size()).map(|unknown| (unknown as f64).sin()).collect();
    let mut right = vec![0.0; wanted.len()];
    for (column, wanted) in wanted.iter().enumerate() {
        pattern
            .places(column)
            .for_each(|place| right[pattern.rows[place] as usize] += values[place] * wanted);
    }
    let Some(x) = solve(Arc::clone(pattern), values, right) else { return false };
    assert!(x.iter().zip(&wanted).all(|(x, wanted)| (x - wanted).abs() < 1e-6));
    true
}

#[test]
fn every_solver_solves_a_grid_and_declines_what_it_cannot() {
    let (pattern, values) = grid_with_sources(&mut fastrand::Rng::with_seed(2));
    let mut unsymmetric = values.clone();
    unsymmetric[pattern.place(1, 0).unwrap()] *= 0.5;
    let mut singular = values.clone();
    for place in pattern.places(100) {
        singular[place] = 0.0;
        singular[pattern.place(100, pattern.rows[place] as usize).unwrap()] = 0.0;
    }
    for (name, solve) in SOLVERS {
        assert!(solves(solve, &pattern, &values), "{name}");
        assert_eq!(solves(solve, &pattern, &unsymmetric), name == "LU", "{name}");
        assert!(!solves(solve, &pattern, &singular), "{name}");
    }
}

#[test]
fn a_large_grid_is_factored_without_pivoting_unless_that_is_ruled_out() {
    let (pattern, values) = grid_with_sources(&mut fastrand::Rng::with_seed(2));
    let free = Factoriser::new(Arc::clone(&pattern), is_voltage()).factor(&values, None);
    let pivoted = Factoriser::pivoting(pattern, is_voltage()).factor(&values, None);
    assert!(matches!((free, pivoted), (Ok(Factors::QuasiDefinite(_)), Ok(Factors::Pivoting(_)))));
}

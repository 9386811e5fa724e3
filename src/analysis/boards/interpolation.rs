//! A board's matrix over a band, by adaptive rational interpolation of a few direct solutions.
//!
//! Errors are measured against the board's loss. If `G = L Lᴴ` is [`Hybrid::loss`] and `W = L⁻ᴴ`, an
//! error `E` in the matrix has the size `ε = ‖Wᵀ E W‖`. That puts ohms, siemens, reactance and loss on
//! one scale: with any passive circuit on the taps, `z(a,b)` is off by at most `ε √(Re z(a,a) Re z(b,b))`,
//! to first order and but for the floor on the loss.
//!
//! Two [`Barycentric`] fits with different test points are made of the same samples. The board is solved
//! where they differ most, and the work ends only when those fresh solutions were foreseen.

use std::f64::consts::TAU;

use num_complex::Complex64;
use rayon::prelude::*;

use super::{Estimated, Hybrid, Multiport};
use crate::analysis::SimulationError;
use crate::solver::barycentric::{Barycentric, TestPoint};
use crate::solver::dense::{Cholesky, Matrix, Scalar};

/// The `ε` that fresh solutions may show, before they join the samples.
const TOLERANCE: f64 = 1e-2;
/// The `ε` that a fit may leave at a test point. Between samples it is off by far more.
const FIT_TOLERANCE: f64 = 3e-5;
/// The loss is taken to be at least this share of the diagonal, so that lossless boards have a scale.
const LOSS_FLOOR: f64 = 1e-2;
/// The gain that passes for passive, as a share of the diagonal: the most damping that a direct solution adds.
const PASSIVITY_SLACK: f64 = 1e-5;
/// The solutions of one round. Fixed, so that the samples do not depend on the number of threads.
const BATCH: usize = 2;
/// The fits see the matrix through this many random mixes of its rows.
const SKETCH_ROWS: usize = 12;
/// The places between two samples at which the fits are compared.
const CANDIDATES: usize = 11;
/// A fit's cost goes as the cube of its samples, and its rounding with its range. So a band is cut into
/// pieces, each with at most this many decades or resonances.
const MAX_DECADES: f64 = 8.0;
const MAX_RESONANCES: f64 = 40.0;
/// What a piece is found to take: so many samples, and more for each decade and each resonance.
const BASE_SAMPLES: f64 = 6.0;
const SAMPLES_A_DECADE: f64 = 2.8;
const SAMPLES_A_RESONANCE: f64 = 1.5;
/// A piece is given up at this many times the samples expected, and this many more.
const MAX_SAMPLES: (f64, usize) = (2.0, 24);

/// A span of frequencies above zero.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Band {
    pub lowest: f64,
    pub highest: f64,
    /// Roughly, the resonances below a frequency over its square.
    pub modal_density: f64,
}

impl Band {
    pub fn expected_samples(self) -> f64 {
        BASE_SAMPLES + SAMPLES_A_DECADE * self.decades() + SAMPLES_A_RESONANCE * self.resonances()
    }

    pub fn pieces(self) -> Vec<Self> {
        let size = |band: Self| band.decades() / MAX_DECADES + band.resonances() / MAX_RESONANCES;
        let edges = self.divide(size(self).ceil().max(1.0) as usize, size);
        edges.windows(2).map(|edges| Self { lowest: edges[0], highest: edges[1], ..self }).collect()
    }

    fn decades(self) -> f64 {
        (self.highest / self.lowest).log10()
    }

    fn resonances(self) -> f64 {
        self.modal_density * (self.highest.powi(2) - self.lowest.powi(2))
    }

    pub fn contains(self, hertz: f64) -> bool {
        (self.lowest..=self.highest).contains(&hertz)
    }

    /// The edges of `parts` bands of equal `size`, which must add up over bands.
    fn divide(self, parts: usize, size: impl Fn(Self) -> f64) -> Vec<f64> {
        let edge = |part: usize| {
            let (wanted, mut bracket) =
                (size(self) * part as f64 / parts as f64, [self.lowest, self.highest]);
            for _ in 0..f64::MANTISSA_DIGITS {
                let middle = (bracket[0] * bracket[1]).sqrt();
                bracket[usize::from(size(Self { highest: middle, ..self }) > wanted)] = middle;
            }
            bracket[0]
        };
        let mut edges: Vec<_> =
            [self.lowest].into_iter().chain((1..parts).map(edge)).chain([self.highest]).collect();
        edges.dedup();
        edges
    }
}

pub struct Interpolant {
    /// Those that converged.
    pieces: Vec<Piece>,
    pub factorisations: usize,
}

struct Piece {
    band: Band,
    samples: Samples,
    fits: [Barycentric; 2],
    /// The largest `ε` of the last fresh solutions.
    error: f64,
}

impl Interpolant {
    /// `advance` hears the share of the work that each solution is expected to be, and may stop it by failing.
    pub fn new(
        board: &Multiport,
        band: Band,
        advance: &(dyn Fn(f64) -> Result<(), SimulationError> + Sync),
    ) -> Result<Self, SimulationError> {
        let pieces = band.pieces();
        let share = pieces.iter().map(|piece| piece.expected_samples()).sum::<f64>().recip();
        let together = if board.is_large() { usize::MAX } else { 1 };
        let solve = |hertz: &[f64]| {
            // A lossless board may have no solution at a sample, though it has one at every point of the sweep.
            let one = |hertz: &f64| advance(share).map(|()| board.at(Complex64::new(0.0, TAU * hertz)).ok());
            hertz.par_iter().with_min_len(together).map(one).collect()
        };
        let grown = pieces.into_par_iter().with_min_len(together).map(|band| Piece::new(band, &solve));
        let grown: Vec<_> = grown.collect::<Result<_, _>>()?;
        let factorisations = grown.iter().map(|piece| piece.1).sum();
        Ok(Self { pieces: grown.into_iter().filter_map(|piece| piece.0).collect(), factorisations })
    }

    pub fn covers(&self, hertz: f64) -> bool {
        self.pieces.iter().any(|piece| piece.band.contains(hertz))
    }

    /// `None` where it did not converge, or is not passive.
    pub fn at(&self, hertz: f64) -> Option<Estimated> {
        let Piece { samples, fits, .. } = self.pieces.iter().find(|piece| piece.band.contains(hertz))?;
        let [hybrid, error] = samples.combine([fits[0].coefficients(hertz), disagreement(fits, hertz)]);
        Cholesky::new(&hybrid.loss(PASSIVITY_SLACK))?;
        Some(Estimated { hybrid, error: Some(error) })
    }

    /// The largest `ε` that the last fresh solutions showed.
    pub fn error(&self) -> Option<f64> {
        self.pieces.iter().map(|piece| piece.error).reduce(f64::max)
    }

    pub fn bytes(&self) -> usize {
        self.pieces.iter().map(|piece| size_of_val(piece.samples.parts.values())).sum()
    }
}

/// The board at each of some frequencies, unless one has no solution.
type Solve<'a> = dyn Fn(&[f64]) -> Result<Option<Vec<Hybrid>>, SimulationError> + Sync + 'a;

impl Piece {
    /// `None` if it does not converge. Also gives the count of solutions.
    fn new(band: Band, solve: &Solve) -> Result<(Option<Self>, usize), SimulationError> {
        let expected = band.expected_samples();
        let max_samples = (MAX_SAMPLES.0 * expected) as usize + MAX_SAMPLES.1;
        let first_count = ((expected / 2.0) as usize).max(4).next_multiple_of(BATCH);
        let mut next = band.divide(first_count - 1, |band| band.expected_samples() - BASE_SAMPLES);
        let (mut sampler, mut fits, mut count) = (Sampler::default(), None::<[Barycentric; 2]>, 0);
        while next.len() >= BATCH && count < max_samples {
            count += next.len();
            let Some(solved) = solve(&next)? else { break };
            let weightings: Option<Vec<_>> = solved.iter().map(weighting).collect();
            let Some(weightings) = weightings else { break };
            let error = fits.map_or(f64::INFINITY, |fits| {
                let errors = next.iter().zip(&solved).zip(&weightings).map(|((&hertz, truth), weighting)| {
                    let [foreseen] = sampler.samples.combine([fits[0].coefficients(hertz)]);
                    let mut error = foreseen.into_matrix();
                    error.add_scaled(-1.0, &truth.clone().into_matrix());
                    length(weighting.transposed_times(&error.times(weighting)).values())
                });
                errors.fold(0.0, f64::max)
            });
            sampler.add(&next, solved, &weightings);
            let refitted = sampler.fit();
            let worst = sampler.worst(&refitted);
            if error <= TOLERANCE && worst.iter().all(|candidate| candidate.1 <= TOLERANCE) {
                return Ok((Some(Self { band, samples: sampler.samples, fits: refitted, error }), count));
            }
            (next, fits) = (worst.iter().map(|candidate| candidate.0).collect(), Some(refitted));
        }
        Ok((None, count))
    }
}

/// Direct solutions, in the order in which they were made.
#[derive(Default)]
struct Samples {
    hertz: Vec<f64>,
    taps: usize,
    size: usize,
    /// Two rows for each: the real and the imaginary part of its lower triangle.
    parts: Matrix<f64>,
}

impl Samples {
    /// The sum of the samples' parts under each set of coefficients.
    fn combine<const N: usize>(&self, coefficients: [Vec<Complex64>; N]) -> [Hybrid; N] {
        let coefficients = Matrix::from_fn(self.parts.rows(), N, |part, set| coefficients[set][part]);
        let packed = self.parts.transposed_times_complex(&coefficients);
        std::array::from_fn(|set| {
            let entry = |a: usize, b: usize| packed[(a.max(b) * (a.max(b) + 1) / 2 + a.min(b), set)];
            Hybrid::new(self.taps, Matrix::from_fn(self.size, self.size, entry))
        })
    }
}

/// Samples, and what the fits see of them.
#[derive(Default)]
struct Sampler {
    samples: Samples,
    /// Each sample's real and imaginary part.
    matrices: Vec<Matrix<f64>>,
    /// One for each sample.
    sketches: Vec<Sketch>,
    /// The samples that the fits pass through, in the order in which they were chosen.
    supports: Vec<usize>,
}

/// Every sample `F` as `Xᵀ F X`, where `X` is a few random mixes of one sample's `W`.
struct Sketch {
    mixes: Matrix<Complex64>,
    /// As in [`Samples::parts`].
    parts: Matrix<Complex64>,
}

impl Sampler {
    fn add(&mut self, hertz: &[f64], solved: Vec<Hybrid>, weightings: &[Matrix<Complex64>]) {
        let samples = &mut self.samples;
        samples.hertz.extend(hertz);
        for (hybrid, weighting) in solved.into_iter().zip(weightings) {
            (samples.taps, samples.size) = (hybrid.taps, weighting.rows());
            let matrix = hybrid.into_matrix();
            for part in [matrix.map(|value| value.re), matrix.map(|value| value.im)] {
                samples.parts.push_row(&lower_triangle(&part));
                self.matrices.push(part);
            }
            let mixes = weighting.times(&random_mixes(samples.size));
            self.sketches.push(Sketch { mixes, parts: Matrix::default() });
        }
        self.sketches.par_iter_mut().for_each(|Sketch { mixes, parts }| {
            for matrix in &self.matrices[parts.rows()..] {
                parts.push_row(&lower_triangle(
                    &mixes.transposed_times(&matrix.transposed_times_complex(mixes)),
                ));
            }
        });
    }

    /// As AAA does, makes the worst test point a support point until all are fitted, or one is left. More
    /// support points than that would leave the weights undetermined. The second fit has the next
    /// support point in place of the last.
    fn fit(&mut self) -> [Barycentric; 2] {
        if self.supports.is_empty() {
            self.supports.extend((0..self.sketches.len()).step_by(2));
        }
        loop {
            let tests = self.tests(&self.supports);
            let fit = Barycentric::fit(&self.samples.hertz, &tests);
            let errors = tests.iter().map(|test| (test.sample, length(&fit.error(test))));
            let (worst, error) = errors.max_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default();
            if error <= FIT_TOLERANCE || tests.len() < 2 {
                let swapped = [&self.supports[..self.supports.len() - 1], &[worst]].concat();
                return [fit, Barycentric::fit(&self.samples.hertz, &self.tests(&swapped))];
            }
            self.supports.push(worst);
        }
    }

    fn tests(&self, supports: &[usize]) -> Vec<TestPoint<'_>> {
        let others = (0..self.sketches.len()).filter(|sample| !supports.contains(sample));
        others.map(|sample| TestPoint { sample, parts: &self.sketches[sample].parts }).collect()
    }

    /// The frequencies where the fits differ most, each in another gap between samples, with `ε` there.
    fn worst(&self, fits: &[Barycentric; 2]) -> Vec<(f64, f64)> {
        let hertz = &self.samples.hertz;
        let mut rising: Vec<_> = (0..hertz.len()).collect();
        rising.sort_by(|&a, &b| hertz[a].total_cmp(&hertz[b]));
        let worst_in = |gap: &[usize]| {
            let (low, high) = (hertz[gap[0]], hertz[gap[1]]);
            let candidate = |step: usize| low * (high / low).powf(step as f64 / (CANDIDATES + 1) as f64);
            let candidates: Vec<_> =
                (1..=CANDIDATES).map(candidate).filter(|&at| low < at && at < high).collect();
            let coefficients = candidates.iter().flat_map(|&hertz| disagreement(fits, hertz)).collect();
            let coefficients = Matrix::new(candidates.len(), 2 * hertz.len(), coefficients);
            // The loss in a gap is taken to lie between those at its ends.
            let [below, above] = [0, 1].map(|end| coefficients.times(&self.sketches[gap[end]].parts));
            let rated = candidates.iter().enumerate().map(|(place, &at)| {
                let share = (at / low).ln() / (high / low).ln();
                (at, length(below.row(place)).powf(1.0 - share) * length(above.row(place)).powf(share))
            });
            rated.max_by(|a, b| a.1.total_cmp(&b.1))
        };
        let mut worst: Vec<_> = rising.par_windows(2).filter_map(worst_in).collect();
        worst.sort_by(|a, b| b.1.total_cmp(&a.1));
        worst.truncate(BATCH);
        worst
    }
}

/// The coefficients of the first fit less the second.
fn disagreement(fits: &[Barycentric; 2], hertz: f64) -> Vec<Complex64> {
    fits[0].coefficients(hertz).into_iter().zip(fits[1].coefficients(hertz)).map(|(a, b)| a - b).collect()
}

/// `W`; `None` if the sample is far from passive.
fn weighting(sample: &Hybrid) -> Option<Matrix<Complex64>> {
    Some(Cholesky::new(&sample.loss(LOSS_FLOOR))?.inverse_adjoint())
}

/// Columns that keep a matrix's length on average. Always the same ones, so that a run repeats.
fn random_mixes(size: usize) -> Matrix<Complex64> {
    if size <= SKETCH_ROWS {
        return Matrix::identity(size);
    }
    let (mut random, spread) = (fastrand::Rng::with_seed(1), (12.0 / SKETCH_ROWS as f64).sqrt());
    Matrix::from_fn(size, SKETCH_ROWS, |_, _| (spread * (random.f64() - 0.5)).into())
}

fn lower_triangle<T: Scalar>(matrix: &Matrix<T>) -> Vec<T> {
    (0..matrix.rows()).flat_map(|row| &matrix.row(row)[..=row]).copied().collect()
}

/// Infinite if any value is not a number.
fn length(values: &[Complex64]) -> f64 {
    let length = values.iter().map(Complex64::norm_sqr).sum::<f64>().sqrt();
    if length.is_nan() { f64::INFINITY } else { length }
}

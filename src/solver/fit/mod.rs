//! Vector fitting: rational functions with common poles, through sampled responses.
//!
//! ```text
//! f(s) ≈ d + Σ c φ(s)
//! ```
//!
//! The method is Gustavsen and Semlyen's, relaxed. The order grows until the fit is good or stops
//! getting better, with new poles put where the error lies.

mod nearest;
mod poles;
mod relocate;

use num_complex::Complex64;
use rayon::prelude::*;

use super::dense::{self, Matrix};
pub use nearest::{HalfSpace, nearest_point};
pub use poles::Poles;

/// The most poles that a fit may have.
pub const MOST_POLES: usize = 200;
/// A fit whose worst weighted error is below this is done. Every twenty poles allow as much again.
const GOOD: f64 = 2e-4;
/// More poles must bring the error down to this share to be kept.
const PROGRESS: f64 = 0.8;
/// The same where the error looks like noise, of which poles can always chase a little.
const PROGRESS_IN_NOISE: f64 = 0.5;
/// Orders tried in vain before the rest of the error is taken for noise.
const PATIENCE: usize = 4;
/// Above this, the order is still too low to show progress, as it is for a long delay.
const UNRESOLVED: f64 = 0.1;
/// A coefficient of this size counts as much as the whole error.
const MODEST: f64 = 30.0;
const RELOCATIONS: usize = 4;

/// One response to fit.
#[derive(Clone, Debug)]
pub struct Response {
    pub values: Vec<Complex64>,
    /// Each sample's error is multiplied by its weight.
    pub weights: Vec<f64>,
    /// A value that the fit must take exactly at zero frequency.
    pub at_zero: Option<f64>,
}

/// The weighted error of a fit.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Misfit {
    /// Over the samples, of the worst response at each.
    pub rms: f64,
    pub worst: f64,
    /// The sample at which it is worst.
    pub sample: usize,
}

impl Misfit {
    /// From the error at each sample.
    pub fn of(errors: &[f64]) -> Self {
        let worst = errors.iter().copied().enumerate().max_by(|a, b| a.1.total_cmp(&b.1));
        let (sample, worst) = worst.unwrap_or_default();
        let power = errors.iter().map(|error| error * error).sum::<f64>() / errors.len() as f64;
        Self { rms: power.sqrt(), worst, sample }
    }
}

/// Rational functions with common poles.
#[derive(Clone, Debug)]
pub struct Rational {
    pub poles: Poles,
    /// For each response, the weight of each of [`Poles::basis`].
    pub coefficients: Vec<Vec<f64>>,
}

impl Rational {
    /// Each response at `omega`, which may be infinite.
    pub fn at(&self, omega: f64) -> Vec<Complex64> {
        let basis = self.poles.basis(omega);
        let sum = |weights: &Vec<f64>| basis.iter().zip(weights).map(|(term, weight)| term * weight).sum();
        self.coefficients.iter().map(sum).collect()
    }

    fn leaves_noise(&self, omegas: &[f64], responses: &[Response]) -> bool {
        let fitted: Vec<_> = omegas.iter().map(|&omega| self.at(omega)).collect();
        let errors = responses.iter().enumerate().flat_map(|(index, response)| {
            let samples = fitted.iter().zip(&response.values).zip(&response.weights);
            samples.map(move |((values, wanted), weight)| (values[index] - wanted) * weight)
        });
        is_rough(&errors.collect::<Vec<_>>())
    }

    /// The worst weighted error at each sample.
    pub fn errors(&self, omegas: &[f64], responses: &[Response]) -> Vec<f64> {
        let worst = |(sample, &omega)| {
            let error = |(value, response): (Complex64, &Response)| {
                let (wanted, weight): (Complex64, f64) = (response.values[sample], response.weights[sample]);
                (value - wanted).norm() * weight
            };
            self.at(omega).into_iter().zip(responses).map(error).max_by(f64::total_cmp).unwrap_or(0.0)
        };
        omegas.iter().enumerate().map(worst).collect()
    }
}

/// Fits responses sampled at rising angular frequencies, with stable poles.
pub fn fit(omegas: &[f64], responses: &[Response]) -> Rational {
    let most = (omegas.len() * 2 / 3).clamp(2, MOST_POLES).min(omegas.len());
    let mut trial = with_poles(Poles::default(), omegas, responses);
    let mut errors = trial.errors(omegas, responses);
    let mut best = (trial.clone(), Misfit::of(&errors));
    let (mut in_vain, mut is_noise) = (0, false);
    while best.1.worst > GOOD * (1 + best.0.poles.order() / 20) as f64
        && in_vain < PATIENCE
        && trial.poles.order() < most
    {
        let order = trial.poles.order();
        let added = if order < 4 { 1 } else { 2 * order.div_ceil(10) };
        let mut poles = trial.poles.joined_by(added.min(most - order), omegas, &errors);
        for _ in 0..RELOCATIONS {
            poles = relocate::relocate(&poles, omegas, responses).unwrap_or(poles);
        }
        trial = with_poles(poles, omegas, responses);
        errors = trial.errors(omegas, responses);
        let misfit = Misfit::of(&errors);
        let progress = if is_noise { PROGRESS_IN_NOISE } else { PROGRESS };
        if misfit.rms < progress * best.1.rms {
            (best, in_vain) = ((trial.clone(), misfit), 0);
            is_noise = trial.leaves_noise(omegas, responses);
        } else if order >= 4 && (is_noise || best.1.rms < UNRESOLVED) {
            in_vain += 1;
        }
    }
    best.0
}

/// Whether values jump about as much as they differ from zero, as noise does and no response.
pub fn is_rough(values: &[Complex64]) -> bool {
    let jumps: f64 = values.windows(2).map(|pair| (pair[1] - pair[0]).norm_sqr()).sum();
    jumps > values.iter().map(Complex64::norm_sqr).sum()
}

/// The `R` of `system = Q R`, with `ridge` times each column's length put under it to keep the rank full.
pub fn ridged_triangle(system: Matrix<f64>, ridge: f64) -> Matrix<f64> {
    let (rows, size) = (system.rows(), system.columns());
    let mut values = system.into_values();
    values.resize((rows + size) * size, 0.0);
    for column in 0..size {
        let power: f64 = values[column..].iter().step_by(size).map(|value| value * value).sum();
        values[(rows + column) * size + column] = ridge * power.sqrt();
    }
    dense::triangle(&Matrix::new(rows + size, size, values))
}

/// The best fit that has these poles.
fn with_poles(poles: Poles, omegas: &[f64], responses: &[Response]) -> Rational {
    let basis = Basis::new(&poles, omegas);
    let solve = |response: &Response| {
        let offset = response.at_zero.unwrap_or(0.0);
        let right = weighted(&response.weights, 1, |sample, _| response.values[sample] - offset);
        let free = modest_solution(basis.system(response), right);
        let mut coefficients = basis.completed(response, free);
        coefficients[poles.order()] += offset;
        coefficients
    };
    Rational { coefficients: responses.par_iter().map(solve).collect(), poles }
}

/// Least squares, but giving up a little of the fit for small coefficients: huge ones that cancel
/// within the band do not outside it.
fn modest_solution(system: Matrix<f64>, right: Matrix<f64>) -> Vec<f64> {
    let (rows, size) = (system.rows(), system.columns());
    let fitted = system.times(&dense::least_squares(&system, &right));
    let power: f64 = fitted.values().iter().zip(right.values()).map(|(a, b)| (a - b).powi(2)).sum();
    let price = Matrix::identity(size).map(|unit: f64| unit * power.sqrt() / MODEST);
    let system = Matrix::new(rows + size, size, [system.values(), price.values()].concat());
    let right = Matrix::new(rows + size, 1, [right.values(), &vec![0.0; size]].concat());
    dense::least_squares(&system, &right).into_values()
}

/// The functions of a fit, at its samples.
pub struct Basis {
    samples: Vec<Vec<Complex64>>,
    at_zero: Vec<Complex64>,
}

impl Basis {
    pub fn new(poles: &Poles, omegas: &[f64]) -> Self {
        Self { samples: omegas.iter().map(|&omega| poles.basis(omega)).collect(), at_zero: poles.basis(0.0) }
    }

    /// The count of coefficients that are free: a value held at zero frequency settles the constant.
    pub fn freedom(&self, response: &Response) -> usize {
        self.at_zero.len() - usize::from(response.at_zero.is_some())
    }

    /// What a free coefficient adds to the response where the functions have these `values`.
    pub fn term(&self, response: &Response, values: &[Complex64], index: usize) -> Complex64 {
        if response.at_zero.is_some() { values[index] - self.at_zero[index] } else { values[index] }
    }

    /// The weighted effect of the free coefficients on the samples.
    pub fn system(&self, response: &Response) -> Matrix<f64> {
        let term = |sample: usize, index| self.term(response, &self.samples[sample], index);
        weighted(&response.weights, self.freedom(response), term)
    }

    /// All the coefficients that go with these free ones.
    pub fn completed(&self, response: &Response, mut free: Vec<f64>) -> Vec<f64> {
        if response.at_zero.is_some() {
            free.push(-free.iter().zip(&self.at_zero).map(|(weight, term)| weight * term.re).sum::<f64>());
        }
        free
    }
}

/// Complex equations as real ones: two rows for each sample.
fn weighted(weights: &[f64], columns: usize, entry: impl Fn(usize, usize) -> Complex64) -> Matrix<f64> {
    let mut matrix = Matrix::zeros(2 * weights.len(), columns);
    for (sample, weight) in weights.iter().enumerate() {
        for column in 0..columns {
            let value = entry(sample, column);
            matrix[(2 * sample, column)] = value.re * weight;
            matrix[(2 * sample + 1, column)] = value.im * weight;
        }
    }
    matrix
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sampled(function: impl Fn(Complex64) -> Complex64, at_zero: Option<f64>) -> (Vec<f64>, Response) {
        let omegas: Vec<f64> = (0..120).map(|step| 1e3 * 10f64.powf(f64::from(step) / 20.0)).collect();
        let values: Vec<_> = omegas.iter().map(|&omega| function(Complex64::new(0.0, omega))).collect();
        let weights = values.iter().map(|value| value.norm().recip()).collect();
        (omegas, Response { values, weights, at_zero })
    }

    #[test]
    fn a_rational_function_gets_its_own_order_and_holds_between_samples() {
        let function = |s: Complex64| 0.1 + 2e4 / (s + 1e4) + 1e13 / (s * s + 2e5 * s + 1e14);
        let (omegas, response) = sampled(function, None);
        let rational = fit(&omegas, &[response]);
        assert_eq!(rational.poles.order(), 3);
        for omega in [0.0, 1.003e7, 1e12] {
            assert!((rational.at(omega)[0] / function(Complex64::new(0.0, omega)) - 1.0).norm() < 1e-8);
        }
    }

    #[test]
    fn a_square_root_is_followed_over_six_decades_and_held_at_zero() {
        let (omegas, response) = sampled(|s| 1.0 / (1.0 + (s / 1e5).sqrt()), Some(1.0));
        let responses = [response];
        let rational = fit(&omegas, &responses);
        assert!(Misfit::of(&rational.errors(&omegas, &responses)).worst < GOOD);
        assert!((rational.at(0.0)[0] - 1.0).norm() < 1e-13);
        assert!(rational.poles.order() <= 20);
    }
}

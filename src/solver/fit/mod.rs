//! Vector fitting: rational functions with common poles, through sampled responses.
//!
//! ```text
//! f(s) = d + Σ c φ(s)      f(0) given      each response ≈ a fixed combination of the functions
//! ```
//!
//! The order grows until the fit is good or stops getting better, with new poles put where the error lies.
//!
//! B. Gustavsen and A. Semlyen, "Rational Approximation of Frequency Domain Responses by Vector Fitting",
//! IEEE Trans. Power Delivery 14(3), 1999; relaxed as in B. Gustavsen, "Improving the Pole Relocating
//! Properties of Vector Fitting", ibid. 21(3), 2006.

mod least_distance;
mod poles;
mod relocate;
mod residues;

use num_complex::Complex64;

use super::dense::{self, Matrix};
pub use least_distance::{HalfSpace, nearest_point};
pub use poles::Poles;
pub use residues::Preconditioner;

const MAX_POLES: usize = 200;
/// A fit whose worst weighted error is below this is done. Every twenty poles allow as much again.
pub const GOOD: f64 = 2e-4;
/// More poles must bring the error down to this share to be kept.
const PROGRESS: f64 = 0.8;
/// The same where the error looks like noise, of which poles can always chase a little.
const PROGRESS_IN_NOISE: f64 = 0.5;
/// Orders tried in vain before the rest of the error is taken for noise.
const PATIENCE: usize = 4;
/// Past this order a trial adds so many poles, at such a cost, that it counts as two.
const HIGH_ORDER: usize = 50;
/// Above this, the order is still too low to show progress, as it is for a long delay.
const UNRESOLVED: f64 = 0.1;
const RELOCATIONS: usize = 4;

/// One response to fit.
#[derive(Clone, Debug)]
pub struct Response {
    pub values: Vec<Complex64>,
    /// Each sample's error is multiplied by its weight.
    pub weights: Vec<f64>,
}

/// What to fit. There may be more responses than functions, so that a small difference of two functions
/// can have a weight of its own.
#[derive(Clone, Debug)]
pub struct Problem {
    /// Rising angular frequencies, of which the first is zero.
    pub omegas: Vec<f64>,
    /// The value of each function at zero frequency.
    pub at_zero: Vec<f64>,
    /// Whether a fit takes those values exactly. If not, it is free below the band.
    pub is_held: bool,
    /// First the functions themselves, then any combinations of them.
    pub responses: Vec<Response>,
    /// For each response, a row: its share of each function.
    pub mixing: Matrix<f64>,
    /// For each response, a row: the change of the functions that moves it, and few of its neighbours.
    pub directions: Matrix<f64>,
}

impl Problem {
    /// The same band, with nothing asked of a fit below it.
    pub fn released(mut self) -> Self {
        self.responses.iter_mut().for_each(|response| response.weights[0] = 0.0);
        Self { is_held: false, ..self }
    }
}

/// The weighted error of a fit.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Misfit {
    /// Over the samples, of the worst response at each.
    pub rms: f64,
    pub worst: f64,
    /// Where it is worst.
    pub sample: usize,
    pub response: usize,
}

impl Misfit {
    /// From the errors, with a row for each sample. One that is not a number is the worst.
    pub fn of(errors: &Matrix<Complex64>) -> Self {
        let rows = worst_by_sample(errors);
        let power = rows.iter().map(|row| row.1 * row.1).sum::<f64>() / rows.len() as f64;
        let worst = rows.into_iter().enumerate().max_by(|a, b| a.1.1.total_cmp(&b.1.1));
        let (sample, (response, worst)) = worst.unwrap_or_default();
        Self { rms: power.sqrt(), worst, sample, response }
    }
}

/// The worst response at each sample, and its error.
fn worst_by_sample(errors: &Matrix<Complex64>) -> Vec<(usize, f64)> {
    // `abs` clears the sign of a NaN, which then sorts above every number.
    let sizes = |sample| errors.row(sample).iter().map(|error| error.norm().abs()).enumerate();
    let worst = |sample| sizes(sample).max_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default();
    (0..errors.rows()).map(worst).collect()
}

/// Rational functions with common poles.
#[derive(Clone, Debug)]
pub struct Rational {
    pub poles: Poles,
    /// For each function, a row: the weight of each of [`Poles::basis`].
    pub coefficients: Matrix<f64>,
}

impl Rational {
    /// Each function at `omega`, which may be infinite.
    pub fn at(&self, omega: f64) -> Vec<Complex64> {
        let basis = self.poles.basis(omega);
        let sum =
            |row| basis.iter().zip(self.coefficients.row(row)).map(|(term, weight)| term * weight).sum();
        (0..self.coefficients.rows()).map(sum).collect()
    }

    /// Fitted again to a problem that is held at zero frequency, with a few more poles below the band unless it is
    /// good without them.
    pub fn held(&self, problem: &Problem) -> Self {
        let plain = residues::solve(self.poles.clone(), problem);
        if Misfit::of(&plain.errors(problem)).worst < GOOD {
            return plain;
        }
        residues::solve(plain.poles.with_slow(&problem.omegas), problem)
    }

    /// Fitted again, with a few more poles above the band.
    pub fn with_spare_poles(&self, problem: &Problem) -> Self {
        residues::solve(self.poles.clone().with_spares(&problem.omegas), problem)
    }

    /// The weighted error of each response, with a row for each sample.
    pub fn errors(&self, problem: &Problem) -> Matrix<Complex64> {
        let fitted = real_basis(&self.poles, &problem.omegas)
            .times_transposed(&problem.mixing.times(&self.coefficients));
        Matrix::from_fn(problem.omegas.len(), problem.responses.len(), |sample, index| {
            let value = Complex64::new(fitted[(2 * sample, index)], fitted[(2 * sample + 1, index)]);
            (value - problem.responses[index].values[sample]) * problem.responses[index].weights[sample]
        })
    }
}

/// Ever better fits with stable poles. The last is the best that is worth its order.
pub fn fit(problem: &Problem) -> Vec<Rational> {
    let omegas = &problem.omegas;
    let max_order = (omegas.len() * 2 / 3).clamp(3, MAX_POLES).min(2 * (omegas.len() - 1));
    let mut trial = residues::solve(Poles::default(), problem);
    let mut errors = trial.errors(problem);
    let (mut fits, mut best) = (vec![trial.clone()], Misfit::of(&errors));
    let (mut in_vain, mut is_noise) = (0, false);
    while best.worst > GOOD * (1 + fits[fits.len() - 1].poles.order() / 20) as f64
        && in_vain < PATIENCE
        && trial.poles.order() < max_order
    {
        let order = trial.poles.order();
        let added = if order < 4 { 1 } else { 2 * order.div_ceil(10) };
        let worst: Vec<f64> = worst_by_sample(&errors).into_iter().map(|row| row.1).collect();
        let mut poles = trial.poles.joined_by(added.min(max_order - order), omegas, &worst);
        for _ in 0..RELOCATIONS {
            poles = relocate::relocate(&poles, problem).unwrap_or(poles);
        }
        let goal = best.rms * if is_noise { PROGRESS_IN_NOISE } else { PROGRESS };
        trial = residues::solve(poles, problem);
        errors = trial.errors(problem);
        let mut misfit = Misfit::of(&errors);
        // Relocation keeps seeking a sharp resonance far above the band, where no pole may stay.
        if misfit.rms >= goal && best.rms < UNRESOLVED && 2.0 * omegas[best.sample] > omegas[omegas.len() - 1]
        {
            let widened = fits[fits.len() - 1].with_spare_poles(problem);
            let its_errors = widened.errors(problem);
            if Misfit::of(&its_errors).rms < PROGRESS_IN_NOISE * best.rms {
                (trial, errors) = (widened, its_errors);
                misfit = Misfit::of(&errors);
            }
        }
        if misfit.rms < goal {
            (best, in_vain) = (misfit, 0);
            fits.push(trial.clone());
            is_noise = is_rough(errors.transposed().values());
        } else if order >= 4 && (is_noise || best.rms < UNRESOLVED) {
            in_vain += if order > HIGH_ORDER { 2 } else { 1 };
        }
    }
    fits
}

/// Whether values jump about as much as they differ from zero, as noise does and no response.
pub fn is_rough(values: &[Complex64]) -> bool {
    let jumps: f64 = values.windows(2).map(|pair| (pair[1] - pair[0]).norm_sqr()).sum();
    jumps > values.iter().map(Complex64::norm_sqr).sum()
}

/// The `R` of `system = Q R`, with a little of each column's length put under it to keep the rank full.
fn ridged_triangle(system: Matrix<f64>) -> Matrix<f64> {
    let (rows, size) = (system.rows(), system.columns());
    // Just above the level at which the factorisation would drop a column and shift the rows.
    let ridge = 32.0 * f64::EPSILON * (rows + size) as f64;
    let powers = system.column_powers();
    let mut values = system.into_values();
    values.resize((rows + size) * size, 0.0);
    for (column, power) in powers.into_iter().enumerate() {
        values[(rows + column) * size + column] = ridge * power.sqrt();
    }
    dense::triangle(&Matrix::new(rows + size, size, values))
}

/// [`Poles::basis`] at each frequency, as a row of real parts and then a row of imaginary parts.
fn real_basis(poles: &Poles, omegas: &[f64]) -> Matrix<f64> {
    let mut values = Vec::with_capacity(2 * omegas.len() * (poles.order() + 1));
    for basis in omegas.iter().map(|&omega| poles.basis(omega)) {
        values.extend(basis.iter().map(|term| term.re));
        values.extend(basis.iter().map(|term| term.im));
    }
    Matrix::new(2 * omegas.len(), poles.order() + 1, values)
}

#[cfg(test)]
mod tests {
    use super::*;

    type Function<'a> = &'a dyn Fn(Complex64) -> Complex64;

    /// Combinations of `functions`, each to relative accuracy.
    fn problem(functions: &[Function], mixing: Matrix<f64>) -> Problem {
        let band = (0..120).map(|step| 1e3 * 10f64.powf(f64::from(step) / 20.0));
        let omegas: Vec<f64> = [0.0].into_iter().chain(band).collect();
        let response = |row| {
            let sum = |s| functions.iter().zip(mixing.row(row)).map(|(f, share)| f(s) * share).sum();
            let values: Vec<Complex64> = omegas.iter().map(|&omega| sum(Complex64::I * omega)).collect();
            Response { weights: values.iter().map(|value| value.norm().recip()).collect(), values }
        };
        let responses = (0..mixing.rows()).map(response).collect();
        let at_zero = functions.iter().map(|function| function(Complex64::ZERO).re).collect();
        Problem { omegas, at_zero, is_held: true, responses, directions: mixing.clone(), mixing }
    }

    fn diffusion(s: Complex64) -> Complex64 {
        1.0 / (1.0 + (s / 1e5).sqrt())
    }

    #[test]
    fn a_rational_function_gets_its_own_order_and_holds_between_samples() {
        let function = |s: Complex64| 0.1 + 2e4 / (s + 1e4) + 1e13 / (s * s + 2e5 * s + 1e14);
        let rational = fit(&problem(&[&function], Matrix::identity(1))).pop().unwrap();
        assert_eq!(rational.poles.order(), 3);
        for omega in [0.0, 1.003e7, 1e12] {
            assert!((rational.at(omega)[0] / function(Complex64::new(0.0, omega)) - 1.0).norm() < 1e-8);
        }
    }

    #[test]
    fn a_square_root_is_followed_over_six_decades_and_held_at_zero() {
        let problem = problem(&[&diffusion], Matrix::identity(1));
        let rational = fit(&problem).pop().unwrap();
        assert!(Misfit::of(&rational.errors(&problem)).worst < GOOD);
        assert!((rational.at(0.0)[0] - 1.0).norm() < 1e-13);
        assert!(rational.poles.order() <= 20);
    }

    #[test]
    fn a_small_difference_of_two_functions_is_fitted_to_its_own_size() {
        let difference = |s: Complex64| 1.0 / (1.0 + s / 1e4).powi(2);
        let mixing = Matrix::new(4, 2, vec![1.0, 0.0, 0.0, 1.0, 1.0, -1.0, 1.0, 1.0]);
        let rational = fit(&problem(&[&|s| diffusion(s) + difference(s), &diffusion], mixing)).pop().unwrap();
        for omega in [3e3, 2e6, 5e8] {
            let values = rational.at(omega);
            assert!(((values[0] - values[1]) / difference(Complex64::I * omega) - 1.0).norm() < 2e-3);
        }
    }
}

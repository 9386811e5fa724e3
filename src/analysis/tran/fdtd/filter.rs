//! Copper and dielectric loss in discrete time, by auxiliary differential equations, for many edges or cells at once.
//!
//! Every pole `λ / (s + λ)` is taken by the trapezoidal rule, which keeps it passive at any step:
//! its output is `direct u + σ`, and then `σ ← decay σ + gain u`. States lie in planes, one value
//! for each edge or cell, so that every loop here is a plain stream that the compiler vectorises.

use super::CflStep;
use crate::board::material::{CavityDielectric, Sheet};
use crate::solver::dense::{Matrix, add_scaled};

#[derive(Clone, Copy)]
struct OnePole {
    direct: f64,
    decay: f64,
    gain: f64,
}

impl OnePole {
    fn new(rate: f64, step: f64) -> Self {
        let half = 0.5 * rate * step;
        let (direct, decay) = (half / (1.0 + half), (1.0 - half) / (1.0 + half));
        Self { direct, decay, gain: direct * (1.0 + decay) }
    }
}

/// From the voltage along one square of a sheet to its current, half a step later.
pub struct EdgeFilter {
    pub cavities: usize,
    /// For each cavity, its mean current from the voltages, then from the planes of state.
    mean_from: Matrix<f64>,
    /// For each pole, its decay and its gain from each cavity's mean current.
    poles: Vec<(f64, Vec<f64>)>,
}

impl EdgeFilter {
    pub fn new(sheet: &Sheet, sampling: &CflStep) -> Self {
        let (fit, cavities, step) = (sheet.fit(sampling.band), sheet.cavities(), sampling.stride());
        let lags: Vec<OnePole> = fit.poles.iter().map(|pole| OnePole::new(pole.rate, step)).collect();
        let inertia = |row: usize, column: usize| 2.0 / step * fit.inductance[row * cavities + column];
        let impedance = Matrix::from_fn(cavities, cavities, |row, column| {
            let skin = fit
                .poles
                .iter()
                .zip(&lags)
                .map(|(pole, lag)| pole.weights[row] * pole.weights[column] * (1.0 - lag.direct));
            inertia(row, column) + fit.resistance[row * cavities + column] + skin.sum::<f64>()
        });
        let pushes =
            Matrix::from_fn(cavities, 2 * cavities + lags.len(), |row, column| match column / cavities {
                0 => f64::from(row == column),
                1 => inertia(row, column - cavities),
                _ => fit.poles[column - 2 * cavities].weights[row],
            });
        let gains = |weights: &[f64], lag: &OnePole| weights.iter().map(|weight| weight * lag.gain).collect();
        let poles =
            fit.poles.iter().zip(&lags).map(|(pole, lag)| (lag.decay, gains(&pole.weights, lag))).collect();
        Self { cavities, mean_from: impedance.solve(&pushes).expect("a cavity has inductance"), poles }
    }

    /// The currents come first.
    pub fn planes(&self) -> usize {
        self.cavities + self.poles.len()
    }

    /// For one lossless cavity, the whole filter: the current gained in a step for each volt.
    pub fn lossless_gain(&self) -> Option<f64> {
        let keeps_its_current = (self.mean_from[(0, 1)] - 1.0).abs() < 4.0 * f64::EPSILON;
        (self.planes() == 1 && keeps_its_current).then(|| 2.0 * self.mean_from[(0, 0)])
    }

    /// `volts` and the scratch `means` have a plane for each cavity.
    #[inline(always)]
    pub fn advance(&self, volts: &[f64], state: &mut [f64], means: &mut [f64]) {
        let length = volts.len() / self.cavities;
        for (cavity, mean) in means.chunks_exact_mut(length).enumerate() {
            let (from_volts, from_state) = self.mean_from.row(cavity).split_at(self.cavities);
            mean.fill(0.0);
            add_planes(mean, from_volts, volts);
            add_planes(mean, from_state, state);
        }
        let (amps, lags) = state.split_at_mut(volts.len());
        for (amps, mean) in amps.iter_mut().zip(&*means) {
            *amps = 2.0 * mean - *amps;
        }
        for (lag, (decay, gains)) in lags.chunks_exact_mut(length).zip(&self.poles) {
            // A plane's skin is driven by the cavities on its two sides, and no others.
            let first = gains.iter().position(|&gain| gain != 0.0).unwrap_or(0);
            let (decay, gain, means) = (*decay, gains[first], &means[first * length..]);
            for (lag, mean) in lag.iter_mut().zip(means) {
                *lag = decay * *lag + gain * mean;
            }
            for (&gain, means) in gains[first..].iter().zip(means.chunks_exact(length)).skip(1) {
                if gain != 0.0 {
                    add_scaled(lag, gain, means);
                }
            }
        }
    }
}

/// Adds each of `planes` to `sum`, times its factor. Two at a time, to halve the state variables.
#[inline(always)]
fn add_planes(sum: &mut [f64], factors: &[f64], planes: &[f64]) {
    let length = sum.len();
    for (factors, planes) in factors.chunks(2).zip(planes.chunks(2 * length)) {
        let (first, second) = planes.split_at(length);
        if let [a, b] = *factors {
            for (sum, (first, second)) in sum.iter_mut().zip(first.iter().zip(second)) {
                *sum += a * first + b * second;
            }
        } else {
            add_scaled(sum, factors[0], first);
        }
    }
}

/// From the current into a square metre of a filling to its voltage, half a step later.
pub struct CellFilter {
    /// The voltage gained in a step for each A/m².
    pub volts_per_amp: f64,
    /// Each relaxation's state is its charge over the direct capacitance.
    poles: Vec<OnePole>,
}

impl CellFilter {
    pub fn new(filling: &CavityDielectric, sampling: &CflStep) -> Self {
        let (fit, step) = (filling.fit(sampling.band), sampling.stride());
        let lags = || fit.poles.iter().map(|pole| (OnePole::new(pole.rate, step), pole.strength));
        let direct = fit.instant + lags().map(|(lag, strength)| lag.direct * strength).sum::<f64>();
        let poles =
            lags().map(|(lag, strength)| OnePole { gain: lag.gain * strength / direct, ..lag }).collect();
        Self { volts_per_amp: step / direct, poles }
    }

    pub fn planes(&self) -> usize {
        self.poles.len()
    }

    /// `inflow` is in A/m²; `soaked` is scratch.
    #[inline(always)]
    pub fn advance(&self, inflow: &[f64], volts: &mut [f64], state: &mut [f64], soaked: &mut [f64]) {
        if !self.poles.is_empty() {
            soaked.fill(0.0);
            for (plane, lag) in state.chunks_exact_mut(volts.len()).zip(&self.poles) {
                let (leak, gain) = (lag.decay - 1.0, lag.gain);
                for ((charge, volts), soaked) in plane.iter_mut().zip(&*volts).zip(&mut *soaked) {
                    let gained = leak * *charge + gain * volts;
                    *charge += gained;
                    *soaked += gained;
                }
            }
            add_scaled(volts, -1.0, soaked);
        }
        add_scaled(volts, self.volts_per_amp, inflow);
    }
}

//! Maps in frequency: self impedance, transfer impedance, and the worst transfer over a band.

use std::sync::Mutex;

use num_complex::Complex64;
use rayon::prelude::*;

use super::Task;
use super::loaded::{Loaded, on_axis};
use super::sampler::VoltageSampler;
use crate::analysis::boards::{DcSplitting, frequencies};
use crate::analysis::plan::sweep::projection_pays;
use crate::analysis::{Engine, SimulationError};
use crate::results::Unit;
use crate::results::surface::{Field, Map, Style};
use crate::solver::dense::{Matrix, Scalar, sparse_times};
use crate::solver::mor::{AffineTerm, ReducedModel, Solution};
use crate::solver::sparse::Csr;

/// The frequencies whose fields are held at once by one thread.
const FIELDS_AT_ONCE: usize = 16;

impl Task<'_> {
    pub(super) fn self_impedance(
        &self,
        sampler: &VoltageSampler,
        hertz: f64,
    ) -> Result<Map, SimulationError> {
        let (splitting, s) = (DcSplitting::for_taps(self.board()), on_axis(hertz));
        // Branches that draw nothing, so that the factors have a place for each entry wanted.
        let rows = splitting.rows(sampler.rows.outer_iterator());
        let meters = AffineTerm::new(1, vec![1.0; rows.rows()], rows, |_| vec![Complex64::ZERO]);
        let loaded = Loaded::new(self, &splitting, Some(meters))?;
        let factors = loaded.factor(s)?;
        let on_border = loaded.border_inverse(s, factors.schur_complement())?;
        let fields = phasors(sampler, "z", &loaded.network.self_responses(factors, on_border));
        let title = format!("Self impedance at {}", Unit::Hertz.format(hertz));
        Ok(sampler.map(self.request, title, Style::Linear, Unit::Ohm, fields))
    }

    pub(super) fn transfer(
        &self,
        sampler: &VoltageSampler,
        hertz: f64,
        port: Option<usize>,
    ) -> Result<Map, SimulationError> {
        let splitting = DcSplitting::for_taps(self.board());
        let loaded = Loaded::new(self, &splitting, None)?;
        let readings =
            sparse_times(&splitting.rows(sampler.rows.outer_iterator()), &field(&loaded, hertz, port)?);
        let (what, symbol, unit) = match port {
            Some(port) => {
                (format!("Transfer impedance from {}", self.circuit.ports[port].name), "z", Unit::Ohm)
            }
            None => ("Response to the AC sources".to_owned(), "v", Unit::Volt),
        };
        let title = format!("{what} at {}", Unit::Hertz.format(hertz));
        Ok(sampler.map(self.request, title, Style::Linear, unit, phasors(sampler, symbol, readings.values())))
    }

    pub(super) fn coupling(
        &self,
        sampler: &VoltageSampler,
        hertz: &[f64],
        port: usize,
    ) -> Result<Map, SimulationError> {
        let splitting = DcSplitting::for_taps(self.board());
        let (loaded, rows) =
            (Loaded::new(self, &splitting, None)?, splitting.rows(sampler.rows.outer_iterator()));
        let worst = Worst::new(rows, hertz.len());
        let advance = || self.context.advance("map", 1.0 - worst.unseen().len() as f64 / hertz.len() as f64);
        let accept = |model: &ReducedModel, solutions: Vec<(usize, Solution)>| {
            for batch in solutions.chunks(FIELDS_AT_ONCE) {
                let mut weights = Vec::new();
                for (index, solution) in batch {
                    let border = loaded.drive(
                        on_axis(hertz[*index]),
                        solution.schur_complement.clone(),
                        Some(port),
                    )?;
                    weights.extend(solution.weights.times(&border).into_values());
                }
                let weights = Matrix::new(batch.len(), model.basis.size(), weights).transposed();
                worst.see(
                    &batch.iter().map(|solved| solved.0).collect::<Vec<_>>(),
                    &model.basis.expand(&weights),
                );
            }
            advance()
        };
        if self.context.options.engine == Engine::Auto && projection_pays(&loaded.board.mesh, hertz) {
            loaded.network.sweep(frequencies(&loaded.board.mesh, hertz), &accept)?;
        }
        let together = if loaded.network.is_large() { usize::MAX } else { 1 };
        worst.unseen().into_par_iter().with_min_len(together).try_for_each(|index| {
            worst.see(&[index], &field(&loaded, hertz[index], Some(port))?);
            advance()
        })?;
        let peaks = std::mem::take(&mut worst.state().peaks);
        let fields = vec![
            sampler.field("mag(z)", peaks.iter().map(|peak| peak.0.sqrt())),
            sampler.field("frequency", peaks.iter().map(|peak| hertz[peak.1])),
        ];
        let [low, high] = [hertz[0], hertz[hertz.len() - 1]].map(|hertz| Unit::Hertz.format(hertz));
        let title = format!("Worst coupling from {}, {low} to {high}", self.circuit.ports[port].name);
        Ok(sampler.map(self.request, title, Style::Logarithmic, Unit::Ohm, fields))
    }
}

/// Every unknown of the network, from a direct solution.
fn field(loaded: &Loaded, hertz: f64, port: Option<usize>) -> Result<Matrix<Complex64>, SimulationError> {
    let factors = loaded.factor(on_axis(hertz))?;
    Ok(loaded.network.spread(&factors, &loaded.drive(on_axis(hertz), factors.schur_complement(), port)?))
}

fn phasors(sampler: &VoltageSampler, symbol: &str, values: &[Complex64]) -> Vec<Field> {
    let part = |name, part: fn(&Complex64) -> f64| {
        sampler.field(format!("{name}({symbol})"), values.iter().map(part))
    };
    vec![part("mag", |value| value.norm()), part("re", |value| value.re), part("im", |value| value.im)]
}

/// The largest reading of each row so far, fed from any thread in any order.
struct Worst {
    rows: Csr,
    state: Mutex<Seen>,
}

struct Seen {
    /// For each row, the square of its largest magnitude and the index of that frequency.
    peaks: Vec<(f64, usize)>,
    frequencies: Vec<bool>,
}

impl Worst {
    fn new(rows: Csr, frequencies: usize) -> Self {
        let seen = Seen { peaks: vec![(0.0, 0); rows.rows()], frequencies: vec![false; frequencies] };
        Self { rows, state: Mutex::new(seen) }
    }

    fn state(&self) -> std::sync::MutexGuard<'_, Seen> {
        self.state.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
    }

    /// `fields` has a column for each of `indices`.
    fn see(&self, indices: &[usize], fields: &Matrix<Complex64>) {
        let readings = sparse_times(&self.rows, fields);
        let mut seen = self.state();
        indices.iter().for_each(|&index| seen.frequencies[index] = true);
        for (row, peak) in seen.peaks.iter_mut().enumerate() {
            let candidates = readings.row(row).iter().map(|value| value.power()).zip(indices.iter().copied());
            *peak = candidates.fold(*peak, |peak, next| if next > peak { next } else { peak });
        }
    }

    fn unseen(&self) -> Vec<usize> {
        self.state().frequencies.iter().enumerate().filter(|seen| !seen.1).map(|unseen| unseen.0).collect()
    }
}

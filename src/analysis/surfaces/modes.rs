//! The free oscillations of a board with its parts and the circuit on its taps.
//!
//! A reduced model that answers random drives all through the band must hold every mode in it, even
//! one that no tap can stir. The modes are the complex frequencies `s` at which that model, with the
//! circuit connected, is singular: `f = Im s / 2π` and `Q = −|s| / (2 Re s)`.

use std::f64::consts::TAU;

use num_complex::Complex64;
use rayon::prelude::*;

use super::loaded::Loaded;
use super::sampler::VoltageSampler;

use super::{ModeSearch, Task};
use crate::analysis::SimulationError;
use crate::analysis::boards::{DcSplitting, frequencies, resonances, samples, unsolvable};
use crate::board::mesh::{Mesh, Row};
use crate::board::{Board, Stack};
use crate::results::Unit;
use crate::results::surface::{Map, Mode, Panel, Style};
use crate::solver::beyn::{self, Circle, Pole};
use crate::solver::dense::{Matrix, Scalar, sparse_times};
use crate::solver::mor::{Excitation, ReducedModel};

/// The random drives, and the cells that each touches.
const PROBES: usize = 4;
const PROBE_CELLS: usize = 512;
/// The resonances of the bare planes that one card may cover, and the size of its model.
const MAX_MODES: f64 = 300.0;
const MAX_BASIS_VECTORS: usize = 2000;
/// The ratio of the frequencies at the ends of one circle's share of the band.
const WINDOW: f64 = 1.4;
/// A pole is real if the model is singular within this share of its frequency.
const SHARP: f64 = 1e-4;
/// Damping is lost in rounding above this Q.
const UNDAMPED: f64 = 1e7;
/// The most points along a side of a shape.
const SHAPE_POINTS: usize = 128;

impl Task<'_> {
    pub(super) fn modes(&self, search: ModeSearch) -> Result<Map, SimulationError> {
        let (board, [low, high]) = (self.board(), search.band);
        let too_many = || {
            let cause = format!("`{}` has too many modes below {}", board.name, Unit::Hertz.format(high));
            SimulationError::new(cause, format!("lower `to=`: one card covers about {MAX_MODES} modes"))
        };
        if resonances(&board.mesh, high) > MAX_MODES {
            return Err(too_many());
        }
        let samplers = samplers(board);
        let raster = samplers.first().map(|sampler| sampler.raster).ok_or_else(|| {
            SimulationError::new(
                format!("no two planes of `{}` lie over each other", board.name),
                "modes need a cavity",
            )
        })?;
        let probes = probes(&board.mesh);
        let splitting = DcSplitting::with_probes(board, &probes);
        let (loaded, hertz) =
            (Loaded::new(self, &splitting, None)?, samples(&board.mesh, [low / 1.1, high * 1.1]));
        let advance = |_: &ReducedModel, _| self.context.advance("modes", 0.0);
        let (model, _) = loaded
            .network
            .model(frequencies(&board.mesh, &hertz), Excitation::EveryPort, MAX_BASIS_VECTORS, &advance)?
            .ok_or_else(too_many)?;

        let (windows, mut found) = ((high / low).log(WINDOW).ceil(), Vec::new());
        let edge = |window: f64| TAU * low * (high / low).powf(window / windows);
        for window in (0..windows as u32).map(f64::from) {
            self.context.advance("modes", window / windows)?;
            found.extend(
                ModeFinder { loaded: &loaded, model: &model }
                    .between([edge(window), edge(window + 1.0)], search.min_q)?,
            );
        }
        found.sort_by(|a, b| a.s.im.total_cmp(&b.s.im));

        let mesh_rows = splitting.unit_rows(0..board.mesh.unknowns);
        let volts = |pole: &Pole| sparse_times(&mesh_rows, &model.basis.expand(&pole.vector));
        let (modes, panels) = found
            .iter()
            .zip(1..)
            .filter_map(|(pole, number)| draw(&board.layout.stack, &samplers, number, pole.s, &volts(pole)))
            .unzip();
        let title =
            format!("Modes of {}, {} to {}", board.name, Unit::Hertz.format(low), Unit::Hertz.format(high));
        Ok(self.request.map(title, raster, Style::Modes(modes), Unit::None, panels))
    }
}

/// Drives of about unit length, spread at random over the cells.
fn probes(mesh: &Mesh) -> Vec<Row> {
    let mut random = fastrand::Rng::with_seed(1);
    let probe = |_| {
        let mut cells = random.choose_multiple(0..mesh.cells.len() as u32, PROBE_CELLS);
        cells.sort_unstable();
        let scale = (12.0 / cells.len() as f64).sqrt();
        let weights = cells.iter().map(|_| scale * (random.f64() - 0.5)).collect();
        Row::new(mesh.unknowns, cells, weights)
    };
    (0..PROBES).map(probe).collect()
}

struct ModeFinder<'a> {
    loaded: &'a Loaded<'a>,
    model: &'a ReducedModel<'a>,
}

impl ModeFinder<'_> {
    /// The poles between two angular frequencies.
    fn between(&self, [low, high]: [f64; 2], min_q: f64) -> Result<Vec<Pole>, SimulationError> {
        let damping = high / (4.0 * min_q * min_q - 1.0).sqrt();
        let centre = Complex64::new(-damping / 2.0, (low + high) / 2.0);
        let circle = Circle { centre, radius: 0.55 * damping.hypot(high - low) };
        let mut poles = beyn::find(circle, self.model.basis.size(), |s, right| self.solve(s, right))?
            .ok_or_else(|| unsolvable(self.loaded.board, centre))?;
        poles.retain(|pole| (low..high).contains(&pole.s.im) && quality(pole.s).abs() >= min_q);
        let verdicts: Vec<_> =
            poles.par_iter().map(|pole| self.is_singular(pole)).collect::<Result<_, _>>()?;
        Ok(poles.into_iter().zip(verdicts).filter(|pole| pole.1).map(|pole| pole.0).collect())
    }

    /// Just beside a true pole, a step of inverse iteration from twice as far doubles its vector.
    fn is_singular(&self, pole: &Pole) -> Result<bool, SimulationError> {
        let [near, far] = [1.0, 2.0].map(|steps| pole.s + steps * SHARP * pole.s.norm());
        let grown = self.solve(near, &self.matrix(far)?.times(&pole.vector))?;
        let power =
            |vector: &Matrix<Complex64>| vector.values().iter().map(|value| value.power()).sum::<f64>();
        Ok(power(&grown) > 2.0 * power(&pole.vector))
    }

    fn solve(&self, s: Complex64, right: &Matrix<Complex64>) -> Result<Matrix<Complex64>, SimulationError> {
        self.matrix(s)?.solve(right).ok_or_else(|| unsolvable(self.loaded.board, s))
    }

    fn matrix(&self, s: Complex64) -> Result<Matrix<Complex64>, SimulationError> {
        let unknowns = self.loaded.network.unknowns;
        let mut matrix = self.model.matrix(&self.loaded.network.coefficients(s));
        // The probes, which follow the taps, are left open.
        for probe in (unknowns.hidden..unknowns.hidden + unknowns.ports).rev().take(PROBES) {
            matrix.row_mut(probe).fill(Complex64::ZERO);
            matrix[(probe, probe)] = Complex64::ONE;
        }
        Ok(self.loaded.load(s)?.close(matrix, unknowns.hidden))
    }
}

fn quality(s: Complex64) -> f64 {
    -s.norm() / (2.0 * s.re)
}

/// A gauge for each two planes that overlap.
fn samplers(board: &Board) -> Vec<VoltageSampler> {
    let stack = &board.layout.stack;
    let pairs = stack.planes().flat_map(|upper| {
        stack.planes().filter(move |&lower| lower > upper).map(move |lower| [upper, lower])
    });
    pairs
        .map(|between| VoltageSampler::new(board, between, SHAPE_POINTS))
        .filter(|sampler| !sampler.is_empty())
        .collect()
}

/// A mode between the planes that hold most of its energy, at the instant when its peak there is one.
fn draw(
    stack: &Stack,
    samplers: &[VoltageSampler],
    number: usize,
    s: Complex64,
    volts: &Matrix<Complex64>,
) -> Option<(Mode, Panel)> {
    let read = |sampler| {
        let VoltageSampler { rows, between: [upper, lower], .. }: &VoltageSampler = sampler;
        let readings = sparse_times(rows, volts);
        (readings.column_powers()[0] / stack.distance(*upper, *lower), sampler, readings.into_values())
    };
    let (_, sampler, readings) = samplers.iter().map(read).max_by(|a, b| a.0.total_cmp(&b.0))?;
    let peak = readings.iter().copied().max_by(|a, b| a.power().total_cmp(&b.power()))?;
    let mode = Mode {
        frequency: s.im / TAU,
        q: Some(quality(s)).filter(|q| q.abs() < UNDAMPED),
        between: sampler.between.map(|layer| stack.name(layer).to_owned()),
    };
    let planes = if samplers.len() > 1 { format!(" {}", sampler.label) } else { String::new() };
    let field = sampler.field(format!("shape({number})"), readings.iter().map(|volts| (volts / peak).re));
    let panel = sampler.panel(format!("{mode}{planes}"), field);
    Some((mode, panel))
}

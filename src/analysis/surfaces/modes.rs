//! The free oscillations of a board with its parts and the circuit on its taps.
//!
//! A reduced model that answers random drives all through the band must hold every mode in it, even
//! one that no tap can stir. The modes are the complex frequencies `s` at which that model, with the
//! circuit connected, is singular: `f = Im s / 2π` and `Q = −|s| / (2 Re s)`.

use std::f64::consts::TAU;

use num_complex::Complex64;
use rayon::prelude::*;

use super::gauge::Gauge;
use super::loaded::Loaded;

use super::{ModeSearch, Task};
use crate::analysis::SimulationError;
use crate::analysis::boards::{Coordinates, frequencies, resonances, samples, unsolvable};
use crate::board::mesh::{Mesh, Row};
use crate::board::{Board, Stack};
use crate::results::Unit;
use crate::results::surface::{Map, Mode, Panel, Style};
use crate::solver::dense::{Matrix, Scalar, sparse_times};
use crate::solver::poles::{self, Circle, Pole};
use crate::solver::reduce::{Excitation, Model};

/// The random drives, and the cells that each touches.
const PROBES: usize = 4;
const PROBE_CELLS: usize = 512;
/// The resonances of the bare planes that one card may cover, and the size of its model.
const MOST_MODES: f64 = 300.0;
const MOST_PATTERNS: usize = 2000;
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
            SimulationError::new(cause, format!("lower `to=`: one card covers about {MOST_MODES} modes"))
        };
        if resonances(&board.mesh, high) > MOST_MODES {
            return Err(too_many());
        }
        let gauges = gauges(board);
        let raster = gauges.first().map(|gauge| gauge.raster).ok_or_else(|| {
            SimulationError::new(
                format!("no two planes of `{}` lie over each other", board.name),
                "modes need a cavity",
            )
        })?;
        let probes = probes(&board.mesh);
        let coordinates = Coordinates::with_probes(board, &probes);
        let (loaded, hertz) =
            (Loaded::new(self, &coordinates, None)?, samples(&board.mesh, [low / 1.1, high * 1.1]));
        let advance = |_: &Model, _| self.context.advance("modes", 0.0);
        let (model, _) = loaded
            .network
            .model(frequencies(&board.mesh, &hertz), Excitation::EveryPort, MOST_PATTERNS, &advance)?
            .ok_or_else(too_many)?;

        let (windows, mut found) = ((high / low).log(WINDOW).ceil(), Vec::new());
        let edge = |window: f64| TAU * low * (high / low).powf(window / windows);
        for window in (0..windows as u32).map(f64::from) {
            self.context.advance("modes", window / windows)?;
            found.extend(
                Hunt { loaded: &loaded, model: &model }
                    .between([edge(window), edge(window + 1.0)], search.least_q)?,
            );
        }
        found.sort_by(|a, b| a.s.im.total_cmp(&b.s.im));

        let mesh_rows = coordinates.unit_rows(0..board.mesh.unknowns);
        let volts = |pole: &Pole| sparse_times(&mesh_rows, &model.basis.expand(&pole.vector));
        let (modes, panels) = found
            .iter()
            .zip(1..)
            .filter_map(|(pole, number)| draw(&board.layout.stack, &gauges, number, pole.s, &volts(pole)))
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

struct Hunt<'a> {
    loaded: &'a Loaded<'a>,
    model: &'a Model<'a>,
}

impl Hunt<'_> {
    /// The poles between two angular frequencies.
    fn between(&self, [low, high]: [f64; 2], least_q: f64) -> Result<Vec<Pole>, SimulationError> {
        let damping = high / (4.0 * least_q * least_q - 1.0).sqrt();
        let centre = Complex64::new(-damping / 2.0, (low + high) / 2.0);
        let circle = Circle { centre, radius: 0.55 * damping.hypot(high - low) };
        let mut poles = poles::find(circle, self.model.basis.size(), |s, right| self.solve(s, right))?
            .ok_or_else(|| unsolvable(self.loaded.board, centre))?;
        poles.retain(|pole| (low..high).contains(&pole.s.im) && quality(pole.s).abs() >= least_q);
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
        let mut matrix = self.model.matrix(&self.loaded.network.laws(s));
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
fn gauges(board: &Board) -> Vec<Gauge> {
    let stack = &board.layout.stack;
    let pairs = stack.planes().flat_map(|upper| {
        stack.planes().filter(move |&lower| lower > upper).map(move |lower| [upper, lower])
    });
    pairs.map(|between| Gauge::new(board, between, SHAPE_POINTS)).filter(|gauge| !gauge.is_empty()).collect()
}

/// A mode between the planes that hold most of its energy, at the instant when its peak there is one.
fn draw(
    stack: &Stack,
    gauges: &[Gauge],
    number: usize,
    s: Complex64,
    volts: &Matrix<Complex64>,
) -> Option<(Mode, Panel)> {
    let read = |gauge| {
        let Gauge { rows, between: [upper, lower], .. }: &Gauge = gauge;
        let readings = sparse_times(rows, volts);
        (readings.column_powers()[0] / stack.distance(*upper, *lower), gauge, readings.into_values())
    };
    let (_, gauge, readings) = gauges.iter().map(read).max_by(|a, b| a.0.total_cmp(&b.0))?;
    let peak = readings.iter().copied().max_by(|a, b| a.power().total_cmp(&b.power()))?;
    let mode = Mode {
        frequency: s.im / TAU,
        q: Some(quality(s)).filter(|q| q.abs() < UNDAMPED),
        between: gauge.between.map(|layer| stack.name(layer).to_owned()),
    };
    let planes = if gauges.len() > 1 { format!(" {}", gauge.label) } else { String::new() };
    let field = gauge.field(format!("shape({number})"), readings.iter().map(|volts| (volts / peak).re));
    let panel = gauge.panel(format!("{mode}{planes}"), field);
    Some((mode, panel))
}

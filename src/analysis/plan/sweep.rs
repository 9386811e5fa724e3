//! The choice of a method for one board of a sweep.
//!
//! A method's time has a part that does not depend on the circuit, which the runs of a study share,
//! and a part that each run pays. The constants are fitted to measured times, on plain pairs and on
//! imported boards.

use std::f64::consts::{PI, TAU};

use super::{Choice, Estimate, Forecast, MemoryEstimate, Method};
use crate::analysis::boards::{Band, band_of, frequencies};
use crate::analysis::cache::MAX_SHARED_BYTES;
use crate::analysis::{Context, Engine, MethodUsed};
use crate::board::Board;
use crate::board::mesh::{Mesh, Propagation};
use crate::solver::mor::{BASIS_BYTES, BandSize, FACTOR_BYTES};

/// The nodal form of a grid of lines is not used this close, in radians, to half a wavelength a cell.
const NEAR_HALF_WAVE: f64 = 1e-3;
/// Seconds for a complex multiplication and addition in a large dense product, and in a small or thin one.
const DENSE: f64 = 0.4e-9;
const THIN: f64 = 1.5e-9;
/// Pivoted LU with a current for every link, against the factorisation of a direct sweep.
const GENERAL_SLOWDOWN: f64 = 20.0;
/// The frequencies of a later sweep, such as a step in the search for a peak.
const LATER_POINTS: f64 = 12.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SweepMethod {
    ModalSum,
    Direct,
    /// A Galerkin projection that answers one ampere into each tap.
    Projection,
    Interpolation,
    /// The interpolant of this run's earlier sweep.
    KeptInterpolant,
}

/// The shunts that are taken out of the board's equations, and joined to its matrix at each frequency.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Lifting {
    None,
    /// Those whose values differ between runs, so that the runs can share the rest.
    Varied,
    /// Each capacitor adds a resonance, which an interpolant would need samples for.
    All,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SweepPlan {
    pub method: SweepMethod,
    pub lifting: Lifting,
    /// Whether its factorisations are kept for other runs.
    pub is_shared: bool,
}

impl Method for SweepPlan {
    fn path(self) -> MethodUsed {
        match self.method {
            SweepMethod::ModalSum => MethodUsed::ModalSum,
            SweepMethod::Direct => MethodUsed::DirectSweep,
            SweepMethod::Projection => MethodUsed::ReducedSweep,
            SweepMethod::Interpolation | SweepMethod::KeptInterpolant => MethodUsed::InterpolatedSweep,
        }
    }
}

/// What the choice depends on.
pub struct SweepJob<'a> {
    pub mesh: &'a Mesh,
    /// Rising, and above zero.
    pub hertz: &'a [f64],
    pub is_modal: bool,
    /// The runs that have this board, but for the values of `varied_shunts` of its shunts.
    pub runs: usize,
    pub varied_shunts: usize,
    pub later_sweeps: usize,
    /// How many of the frequencies this run already has an interpolant for.
    pub covered: usize,
}

/// If a board must become branches of the circuit's equations.
pub fn general_engine(board: &Board, hertz: &[f64], context: &Context) -> Option<Forecast> {
    let reason = match board.mesh.propagation {
        _ if context.options.engine == Engine::General => "the engine is set to `general`",
        Propagation::Lines { delay } if hertz.iter().any(|hertz| nears_half_wave(TAU * hertz * delay)) => {
            "a cell of lines is half a wavelength long, where it has no admittance matrix"
        }
        _ => return None,
    };
    let seconds = hertz.len() as f64 * GENERAL_SLOWDOWN * factor_seconds(&board.mesh);
    let estimate = Estimate { seconds, bytes: MemoryEstimate::of_board(board).as_branches() };
    Some(Forecast { path: MethodUsed::General, estimate, reason: reason.to_owned(), advice: advice(context) })
}

/// For one complex factorisation of a mesh.
pub(super) fn factor_seconds(mesh: &Mesh) -> f64 {
    SystemSize::new(mesh, 0).factorisation()
}

fn nears_half_wave(radians: f64) -> bool {
    radians > 0.5 * PI && radians.sin().abs() < NEAR_HALF_WAVE
}

/// What would make a sweep shorter.
pub fn advice(context: &Context) -> &'static str {
    match context.options.engine {
        Engine::Auto => "a larger `cell` or a lower top frequency",
        Engine::Direct | Engine::General => "`--engine auto`, fewer frequencies or a larger `cell`",
    }
}

/// For a board that does not need the general engine.
pub fn choose(job: &SweepJob, context: &Context) -> Choice<SweepPlan> {
    let alone = |method| SweepPlan { method, lifting: Lifting::None, is_shared: false };
    if job.is_modal {
        return Choice::forced(alone(SweepMethod::ModalSum), job.modal_sum(), "the board has `model=cavity`");
    }
    let direct = alone(SweepMethod::Direct);
    let forced = |reason| Choice::forced(direct, job.estimate(direct).unwrap_or_default(), reason);
    if context.options.engine != Engine::Auto {
        return forced("the engine is set to `direct`");
    }
    let methods = [
        SweepMethod::Direct,
        SweepMethod::Projection,
        SweepMethod::Interpolation,
        SweepMethod::KeptInterpolant,
    ];
    let mut candidates = Vec::new();
    for method in methods {
        for lifting in [Lifting::None, Lifting::Varied, Lifting::All] {
            let is_shared =
                job.runs > 1 && job.covered == 0 && (lifting != Lifting::None || job.varied_shunts == 0);
            let plan = SweepPlan { method, lifting, is_shared };
            candidates.extend(job.estimate(plan).map(|estimate| (plan, estimate)));
        }
    }
    // The reason names the best of another path, and not a variant of the winner.
    candidates.sort_by(|a, b| a.1.seconds.total_cmp(&b.1.seconds));
    let mut paths = Vec::new();
    candidates.retain(|(plan, _)| {
        paths.push(plan.path());
        !paths[..paths.len() - 1].contains(&plan.path())
    });
    let mut choice = Choice::quickest(candidates, context.memory).unwrap_or_else(|| forced(""));
    if choice.method.is_shared {
        choice.reason += &format!(", in each of {} runs that share the board", job.runs);
    }
    choice
}

/// Whether a projection is expected to beat direct solutions, for one who needs the whole board's voltages.
pub fn projection_pays(mesh: &Mesh, hertz: &[f64]) -> bool {
    let size = SystemSize::new(mesh, 0);
    size.projection(mesh, hertz).seconds < hertz.len() as f64 * size.factorisation()
}

impl SweepJob<'_> {
    /// For one run. `None` if the plan cannot do the job, or is the same as a simpler one.
    fn estimate(&self, plan: SweepPlan) -> Option<Estimate> {
        let shunts = self.mesh.shunts.len();
        let lifted = match plan.lifting {
            Lifting::None => 0,
            Lifting::Varied => Some(self.varied_shunts).filter(|&varied| varied > 0)?,
            Lifting::All => Some(shunts).filter(|&all| all > self.varied_shunts)?,
        };
        let (size, points) = (SystemSize::new(self.mesh, lifted), self.hertz.len() as f64);
        let table = points * size.matrix_bytes();
        let direct = Estimate { seconds: points * size.factorisation(), bytes: size.factor_bytes() };
        let (build, kept_bytes, each_point) = match plan.method {
            SweepMethod::Direct => (direct, table, 0.0),
            SweepMethod::Projection => (size.projection(self.mesh, self.hertz), table, 0.0),
            SweepMethod::Interpolation => {
                size.interpolation(band_of(self.mesh, self.hertz)?, shunts - lifted)
            }
            SweepMethod::KeptInterpolant if lifted == 0 && self.covered > 0 => {
                let seconds = direct.seconds * (1.0 - self.covered as f64 / points);
                return Some(Estimate { seconds: seconds + points * size.evaluation(24.0), ..direct });
            }
            _ => return None,
        };
        let runs =
            if plan.is_shared && kept_bytes <= MAX_SHARED_BYTES as f64 { self.runs as f64 } else { 1.0 };
        let later = match plan.method {
            SweepMethod::Interpolation => 0.0,
            _ => self.later_sweeps as f64 * build.seconds.min(LATER_POINTS * size.factorisation()),
        };
        let (lifted, taps) = (lifted as f64, self.mesh.taps.len() as f64);
        let shunting = lifted * size.ports * (THIN * lifted / 3.0 + 4.0 * DENSE * taps + 30e-9);
        let is_held = plan.is_shared || plan.method != SweepMethod::Direct;
        Some(Estimate {
            seconds: build.seconds / runs + later + points * (each_point + shunting),
            bytes: build.bytes + if is_held { kept_bytes } else { 0.0 },
        })
    }

    fn modal_sum(&self) -> Estimate {
        let vias = (self.mesh.taps.len() + self.mesh.shunts.len()) as f64;
        let each_point = vias * vias * (2e-6 + THIN * vias / 3.0);
        Estimate { seconds: self.hertz.len() as f64 * each_point, bytes: 64.0 * vias * vias }
    }
}

/// A board's equations. Floats, as they are only multiplied.
#[derive(Clone, Copy, Debug)]
struct SystemSize {
    unknowns: f64,
    /// The mean count of cavities that a link couples.
    cavities: f64,
    /// The taps and the lifted shunts.
    ports: f64,
}

impl SystemSize {
    fn new(mesh: &Mesh, lifted: usize) -> Self {
        let sum = |power| {
            mesh.links().map(|links| links.squares.len() * links.sheet.cavities().pow(power)).sum::<usize>()
        };
        let cavities = (sum(2) as f64 / sum(1).max(1) as f64).max(1.0);
        Self { unknowns: mesh.unknowns as f64, cavities, ports: (mesh.taps.len() + lifted) as f64 }
    }

    /// In seconds: the entries, the separators of a planar graph, and the ports' rows through those.
    fn factorisation(self) -> f64 {
        let (entries, ports) = (self.unknowns * self.cavities, self.ports);
        let separator = entries.sqrt();
        0.45e-6 * entries + 2e-9 * entries * separator + 6.0 * DENSE * ports * separator * (ports + separator)
    }

    fn factor_entries(self) -> f64 {
        4.5 * self.unknowns * self.cavities * ((self.unknowns / self.cavities).log2() - 6.0).max(1.0)
    }

    /// Of the equations, and of as many factors as are held at once.
    fn factor_bytes(self) -> f64 {
        let one = 16.0 * self.factor_entries();
        900.0 * self.unknowns + one.max((2.0 * one).min(FACTOR_BYTES as f64))
    }

    fn matrix_bytes(self) -> f64 {
        16.0 * (self.ports + 1.0).powi(2)
    }

    fn projection(self, mesh: &Mesh, hertz: &[f64]) -> Estimate {
        let mut estimate = Estimate::default();
        for BandSize { points, sub_bands, resonances } in
            frequencies(mesh, hertz).band_sizes(self.ports as usize)
        {
            let (points, sub_bands) = (points as f64, sub_bands as f64);
            let grown = (3.0 + 3.0 * sub_bands) * self.ports.max(1.0) + 1.5 * resonances;
            let order = grown + self.ports;
            let substitutions = THIN * grown * self.factor_entries();
            let products =
                self.unknowns * order * (30e-9 + 2.0 * DENSE * (order + 32.0) * self.cavities.powf(1.5));
            // Many frequencies are solved on a smaller model, made from their neighbours' solutions.
            let trials = 0.4 * points + 12.0 * sub_bands;
            let trials = trials * order * order * (DENSE * order / 6.0 + THIN * (self.ports + 8.0));
            estimate.seconds += sub_bands * self.factorisation() + substitutions + products + trials;
            estimate.bytes =
                estimate.bytes.max((8.0 * self.unknowns * (order + 32.0)).min(BASIS_BYTES as f64));
        }
        Estimate { bytes: estimate.bytes + self.factor_bytes(), ..estimate }
    }

    /// Its building, the bytes that it holds, and the seconds for each frequency.
    fn interpolation(self, band: Band, shunts: usize) -> (Estimate, f64, f64) {
        let pieces = band.pieces();
        // With few entries, it takes many test points to fix the weights.
        let testing = 1.0 + 2.0 / self.ports.max(1.0);
        let samples = |piece: &Band| testing * piece.expected_samples() + 2.5 * (shunts as f64).sqrt();
        let fitting = |samples: f64| samples * samples * (40.0 * DENSE * self.ports.powi(2) + 1e-6 * samples);
        let all: f64 = pieces.iter().map(samples).sum();
        let seconds = all * self.factorisation() + pieces.iter().map(samples).map(fitting).sum::<f64>();
        let build = Estimate { seconds, bytes: self.factor_bytes() + all * self.matrix_bytes() };
        (build, all * self.matrix_bytes() / 2.0, self.evaluation(all / pieces.len() as f64))
    }

    /// Of an interpolant at one frequency, with the tests of its passivity and its error.
    fn evaluation(self, samples: f64) -> f64 {
        10e-6 + self.ports.powi(2) * (THIN * samples + DENSE * self.ports + 30e-9)
    }
}

//! The choice of a transient's method.
//!
//! | method | its cost goes as |
//! |---|---|
//! | FDTD | cells × the run ÷ the time that a wave takes to cross a cell |
//! | macromodel | a fixed cost to build, which grows with ports and resonances; then poles × the signals' steps |
//! | general | the mesh's sparse factors × the signals' steps |

use std::f64::consts::TAU;

use super::sweep::factor_seconds;
use super::{Choice, Estimate, MemoryEstimate, Method};
use crate::analysis::boards::{Cells, MAX_BASIS_VECTORS, resonances};
use crate::analysis::embedding::tapped_boards;
use crate::analysis::macromodel::{BoardRequest, Drives, MAX_ORDER, Partition};
use crate::analysis::tran::Start;
use crate::analysis::tran::fdtd::CflStep;
use crate::analysis::tran::timing::{SECTIONS_ON_AN_EDGE, Timing};
use crate::analysis::{Context, Engine, MethodUsed};
use crate::board::Board;
use crate::board::mesh::{Mesh, Propagation};
use crate::circuit::device::Device;
use crate::circuit::mna::{MnaSystem, Unknown};
use crate::circuit::nonlinear::Devices;
use crate::circuit::{BoardId, Circuit};

/// However slow the signals, their breakpoints set a board ringing. So a macromodel keeps at least this many
/// of its resonances, above which about 3 % of the ringing is left.
const MIN_RESONANCES: f64 = 8.0;
/// A package or a die's capacitance often keeps a source's edge from the board. So a first run keeps at
/// most this many, and shows whether more are needed.
const TRIAL_RESONANCES: f64 = 48.0;
const MAX_RESONANCES: f64 = 160.0;
/// A trial may be wasted, so its time counts this many times over.
const TRIAL_RISK: f64 = 3.0;
/// A macromodel that is known to miss some of the signals' band is taken, with a warning, only if any
/// other method would take more seconds than this.
const PATIENCE: f64 = 600.0;
/// A ladder stands for a grid of lines while the signals' band turns less than this many radians in a cell.
const MAX_LINE_ANGLE: f64 = 1.0;

/// A line's exact model takes a step at least once in its delay. A ladder takes the signals' own steps,
/// and repays each of its sections after this many are saved.
const STEPS_FOR_A_SECTION: f64 = 20_000.0;
const MAX_SECTIONS: f64 = 500.0;

/// The implicit steps for each radian of the signals' band, and after each breakpoint of a source.
const STEPS_A_RADIAN: f64 = 1.5;
const STEPS_A_BREAKPOINT: f64 = 500.0;
/// Seconds for one step: of nothing, and for each unknown of a sparse circuit.
const STEP: f64 = 1e-6;
const UNKNOWN_STEP: f64 = 8e-8;
/// Newton's method makes a step this many times dearer.
const NEWTON: f64 = 6.0;
/// Seconds for one multiplication in a large dense product.
const PRODUCT: f64 = 1e-10;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TransientMethod {
    Macromodel,
    Fdtd,
    General,
}

impl Method for TransientMethod {
    fn path(self) -> MethodUsed {
        match self {
            Self::Macromodel => MethodUsed::ReducedModel,
            Self::Fdtd => MethodUsed::ExplicitGrid,
            Self::General => MethodUsed::General,
        }
    }
}

/// What earlier attempts at the same transient have shown.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Evidence {
    #[default]
    None,
    /// The timing's edge really reaches the boards.
    MeasuredEdge,
    /// No macromodel could be found.
    NoMacromodel,
}

/// All that the choice depends on.
pub struct TransientJob<'a> {
    pub circuit: &'a Circuit,
    pub equations: &'a MnaSystem,
    pub devices: &'a Devices,
    pub timing: &'a Timing,
    pub start: Start,
    /// The count of signals that are read.
    pub signals: usize,
    pub mapped: &'a [BoardId],
    pub evidence: Evidence,
}

pub struct TransientPlan {
    pub choice: Choice<TransientMethod>,
    /// These two describe the macromodel, if there could be one.
    pub partition: Option<Partition>,
    pub boards: Vec<BoardRequest>,
    /// Whether its band falls short of the signals'.
    pub is_narrow: bool,
    /// Whether a plan for still faster edges would follow no more of them.
    pub is_widest: bool,
}

impl TransientPlan {
    /// `None` for a circuit that touches no board.
    pub fn new(job: &TransientJob, context: &Context) -> Option<Self> {
        let tapped: Vec<_> = tapped_boards(job.equations).into_iter().map(|board| board.0).collect();
        let boards: Vec<&Board> = tapped.iter().map(|id| &*job.circuit.boards[id.0]).collect();
        if boards.is_empty() {
            return None;
        }
        let (fdtd, general) =
            ((TransientMethod::Fdtd, job.fdtd(&boards)), (TransientMethod::General, job.general(&boards)));
        let forced = |(method, estimate), reason| Self {
            choice: Choice::forced(method, estimate, reason),
            partition: None,
            boards: Vec::new(),
            is_narrow: false,
            is_widest: false,
        };
        match context.options.engine {
            Engine::General => return Some(forced(general, "the engine is `general`")),
            Engine::Direct => return Some(forced(fdtd, "the engine is `direct`")),
            Engine::Auto => {}
        }
        let partition = job.partition().filter(|_| job.evidence != Evidence::NoMacromodel);
        let best = partition.as_ref().and_then(|partition| job.best_macromodel(&tapped, partition, context));
        let (requests, macromodel) = best.map_or((Vec::new(), None), |best| (best.0, Some(best.1)));
        let is_narrow = boards
            .iter()
            .zip(&requests)
            .any(|(board, request)| request.band.highest < job.wanted_band(&board.mesh));
        let bars = |estimate: Estimate| match job.evidence {
            _ if !is_narrow => false,
            Evidence::MeasuredEdge => fdtd.1.seconds < PATIENCE,
            _ => fdtd.1.seconds < TRIAL_RISK * estimate.seconds,
        };
        let mut choice = match macromodel {
            Some(estimate) if bars(estimate) => Choice::forced(
                fdtd.0,
                fdtd.1,
                "the signals reach more resonances than a macromodel should hold",
            ),
            Some(estimate) => {
                Choice::quickest(vec![fdtd, (TransientMethod::Macromodel, estimate)], context.memory)?
            }
            None => Choice::quickest(vec![fdtd, general], context.memory)?,
        };
        if job.evidence == Evidence::NoMacromodel {
            choice.reason = format!("no macromodel met its tolerance; {}", choice.reason);
        }
        let is_macromodel = choice.method == TransientMethod::Macromodel;
        let is_whole =
            boards.iter().zip(&requests).all(|(board, request)| request.band.highest >= board.mesh.cutoff());
        let is_widest = is_macromodel && job.evidence == Evidence::MeasuredEdge && (is_narrow || is_whole);
        Some(Self { choice, partition, boards: requests, is_narrow: is_macromodel && is_narrow, is_widest })
    }

    /// What would make the run shorter.
    pub fn advice(&self) -> &'static str {
        match self.choice.method {
            TransientMethod::Macromodel => {
                "a shorter run, slower edges, a larger `cell` or fewer printed signals"
            }
            TransientMethod::Fdtd | TransientMethod::General => {
                "a shorter run, slower edges or a larger `cell`"
            }
        }
    }
}

/// The sections of the ladder that should stand for a line of this delay; `None` if the exact model is as quick.
pub fn ladder_sections(delay: f64, timing: &Timing) -> Option<f64> {
    let sections = (SECTIONS_ON_AN_EDGE * delay / timing.edge).ceil().max(1.0);
    (sections <= MAX_SECTIONS && timing.stop / delay > STEPS_FOR_A_SECTION * sections).then_some(sections)
}

impl TransientJob<'_> {
    /// Whatever starts with a jump stays outside, where the circuit's equations share it out.
    fn partition(&self) -> Option<Partition> {
        let is_given = self.start == Start::InitialConditions;
        let starts_with_a_jump = |device: &Device| {
            matches!(
                device,
                Device::Source { .. }
                    | Device::Inductor { initial_amps: Some(_), .. }
                    | Device::Capacitor { initial_volts: Some(_), .. }
            )
        };
        let released =
            self.circuit.initial_voltages.iter().filter(|_| !is_given).map(|ic| Unknown::from(ic.0));
        let partition = |anchor: Option<Unknown>| {
            let pinned = self.devices.unknowns().chain(released.clone()).chain(anchor);
            Partition::new(self.circuit, self.equations, pinned, |id| {
                is_given && starts_with_a_jump(&self.circuit.element(id).device)
            })
        };
        // A network that nothing drives still needs one port to be seen from.
        let anchor = self
            .equations
            .taps
            .iter()
            .flat_map(|tap| [tap.across.plus, tap.across.minus])
            .find(|&node| node != Unknown::GROUND);
        partition(None).filter(|found| found.driven > 0).or_else(|| partition(Some(anchor?)))
    }

    /// The angular frequency up to which a mesh must be right. It carries nothing above its cutoff.
    fn wanted_band(&self, mesh: &Mesh) -> f64 {
        self.timing.signal_band().max(band_with(mesh, MIN_RESONANCES)).min(mesh.cutoff())
    }

    /// A projection for every tap is larger, but the runs of a study can share it.
    fn best_macromodel(
        &self,
        tapped: &[BoardId],
        partition: &Partition,
        context: &Context,
    ) -> Option<(Vec<BoardRequest>, Estimate)> {
        let estimated = |drives| {
            let requests = self.requests(tapped, partition, drives);
            let estimate = self.macromodel(&requests, partition, context)?;
            Some((requests, estimate))
        };
        let both = [Drives::Ports, Drives::EveryTap].into_iter().filter_map(estimated);
        both.min_by(|a, b| a.1.seconds.total_cmp(&b.1.seconds))
    }

    fn requests(&self, tapped: &[BoardId], partition: &Partition, drives: Drives) -> Vec<BoardRequest> {
        let most = if self.evidence == Evidence::None { TRIAL_RESONANCES } else { MAX_RESONANCES };
        let request = |&board: &BoardId| {
            let mesh = &self.circuit.boards[board.0].mesh;
            BoardRequest {
                board,
                band: self.timing.band(self.wanted_band(mesh).min(band_with(mesh, most))),
                drives: if self.drives(board, partition) < mesh.taps.len() {
                    drives
                } else {
                    Drives::EveryTap
                },
                cells: if self.mapped.contains(&board) { Cells::Kept } else { Cells::Dropped },
            }
        };
        tapped.iter().map(request).collect()
    }

    fn inputs(&self, partition: &Partition) -> usize {
        partition.driven + usize::from(self.start == Start::InitialConditions)
    }

    /// The inputs, and the taps of the other boards.
    fn drives(&self, board: BoardId, partition: &Partition) -> usize {
        self.inputs(partition) + self.equations.taps.iter().filter(|tap| tap.board != board).count()
    }

    /// `None` if it would be too large, or would not be the model that the deck asks for.
    fn macromodel(
        &self,
        requests: &[BoardRequest],
        partition: &Partition,
        context: &Context,
    ) -> Option<Estimate> {
        let (inputs, hidden) =
            (self.inputs(partition) as f64, partition.is_hidden.iter().filter(|&&is| is).count() as f64);
        let (mut estimate, mut all_resonances, mut states, mut small_solve) =
            (Estimate::default(), 0.0, hidden, 0.0);
        for request in requests {
            let board = &self.circuit.boards[request.board.0];
            let (mesh, size) = (&board.mesh, MemoryEstimate::of_board(board));
            let modes = resonances(mesh, request.band.highest / TAU);
            let shared = context
                .cache
                .filter(|_| request.drives == Drives::EveryTap)
                .map(|cache| cache.sharing(board));
            let (runs, lifted) = shared.map_or((1, 0), |shared| (shared.runs, shared.varied_shunts.len()));
            let (nodes, taps) = (mesh.unknowns as f64, (mesh.taps.len() + lifted) as f64);
            let drives = match request.drives {
                Drives::Ports => self.drives(request.board, partition) as f64,
                Drives::EveryTap => taps,
            };
            let basis_vectors = (2.0 * taps + 10.0 * drives + (4.0 + drives / 2.0) * modes).min(nodes);
            let is_ladder = match mesh.propagation {
                Propagation::Ladder => true,
                Propagation::Lines { delay } => self.timing.signal_band() * delay < MAX_LINE_ANGLE,
            };
            if !is_ladder || basis_vectors > MAX_BASIS_VECTORS as f64 {
                return None;
            }
            let factorisations = 6.0 + modes / 8.0 + basis_vectors / 20.0;
            let projection = factorisations * factor_seconds(mesh)
                + 12.0 * PRODUCT * nodes * size.cavities() * basis_vectors.powi(2);
            estimate.seconds += projection / runs as f64;
            let sheets: usize = mesh.edges.iter().map(|links| links.sheet.cavities().pow(2)).sum();
            estimate.bytes += size.projection_bytes(basis_vectors);
            all_resonances += modes;
            states += basis_vectors * (10.0 + 5.0 * sheets as f64);
            small_solve += 6.0 * PRODUCT * (basis_vectors + taps).powi(3);
        }
        let order =
            (20.0 + 15.0 * inputs + self.equations.taps.len() as f64 + 5.0 * all_resonances).min(states);
        let samples = 150.0 + 6.0 * all_resonances;
        estimate.seconds += samples
            * (small_solve + 5.0 * UNKNOWN_STEP * hidden * (partition.ports.len() as f64 + 5.0))
            + PRODUCT * order.powi(2) * (100.0 * order + 10.0 * states);
        estimate.bytes += 8.0 * order * (2.0 * states + 10.0 * order);
        let ports = partition.ports.len() as f64;
        let outputs = ports + (self.signals as f64).min(hidden);
        let circuit =
            self.circuit_step(self.equations.size() as f64 - hidden + outputs * (1.0 + ports / 8.0));
        estimate.seconds +=
            self.implicit_steps() * (circuit + 10.0 * PRODUCT * order * (15.0 + ports + outputs));
        (order <= MAX_ORDER as f64).then_some(estimate)
    }

    fn fdtd(&self, boards: &[&Board]) -> Estimate {
        let step = boards
            .iter()
            .map(|board| CflStep::expected_step(&board.mesh, self.timing))
            .fold(f64::INFINITY, f64::min);
        let (mut estimate, mut unknowns) = (Estimate::default(), self.equations.size() as f64);
        for board in boards {
            let (mesh, size) = (&board.mesh, MemoryEstimate::of_board(board));
            let cell_update = match (mesh.lattice.is_some(), board.layout.stack.is_lossless()) {
                (true, true) => 0.6e-9,
                (true, false) => 8e-9,
                (false, true) => 4e-9 * size.cavities(),
                (false, false) => 12e-9 * size.cavities(),
            };
            estimate.seconds += self.timing.stop / step * cell_update * mesh.cells.len() as f64;
            estimate.bytes += size.explicit_bytes();
            let via_branches: usize = mesh.via_branches.iter().map(|links| links.rows.rows()).sum();
            unknowns += via_branches as f64 * states_of_a_current(board);
        }
        estimate.seconds += self.timing.stop / step * self.circuit_step(unknowns);
        estimate
    }

    fn general(&self, boards: &[&Board]) -> Estimate {
        let of_board = |board: &&Board| {
            let (size, states) = (MemoryEstimate::of_board(board), 3.0 * states_of_a_current(board));
            let (factor, solve) = (
                2.0 * states * factor_seconds(&board.mesh),
                3.0 * UNKNOWN_STEP * states * board.mesh.unknowns as f64,
            );
            let factorisations = if self.devices.is_empty() { 30.0 } else { NEWTON * self.implicit_steps() };
            Estimate {
                seconds: factorisations * factor + self.implicit_steps() * solve,
                bytes: size.implicit(),
            }
        };
        boards.iter().map(of_board).fold(Estimate::default(), |sum, part| Estimate {
            seconds: sum.seconds + part.seconds,
            bytes: sum.bytes + part.bytes,
        })
    }

    /// Seconds for one step of a circuit of this size.
    fn circuit_step(&self, unknowns: f64) -> f64 {
        (STEP + UNKNOWN_STEP * unknowns) * if self.devices.is_empty() { 1.0 } else { NEWTON }
    }

    /// About how many steps the error control will take.
    fn implicit_steps(&self) -> f64 {
        let Timing { stop, row_step, longest_step, .. } = *self.timing;
        let busy = STEPS_A_RADIAN * stop * self.timing.signal_band();
        let corners = self.circuit.waveforms().map(|waveform| waveform.features(stop)).fold(1.0, f64::max);
        let delay = |line: &crate::circuit::mna::PlacedLine| (line.henries * line.farads).sqrt();
        let exact = self
            .equations
            .lines
            .iter()
            .map(delay)
            .filter(|&delay| delay > 0.0 && ladder_sections(delay, self.timing).is_none());
        busy.min(STEPS_A_BREAKPOINT * corners).max(stop / exact.fold(row_step.min(longest_step), f64::min))
            + STEPS_A_BREAKPOINT
    }
}

/// The angular frequency below which a mesh has about this many resonances.
fn band_with(mesh: &Mesh, count: f64) -> f64 {
    TAU * (count / resonances(mesh, 1.0)).sqrt()
}

/// The unknowns that a current in a board's copper takes in the circuit's equations.
fn states_of_a_current(board: &Board) -> f64 {
    if board.layout.stack.is_lossless() { 1.0 } else { 8.0 }
}

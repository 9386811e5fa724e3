//! The small-signal response, and the impedance between ports.

mod external_circuit;
mod external_network;
mod mesh;
mod small_signal;
mod solver;

use num_complex::Complex64;

pub use external_circuit::{BoardShape, DrivenCircuit, ExternalCircuit};
pub use external_network::{ExternalNetwork, Load};
pub(super) use small_signal::{NEARLY_DC, Points, SmallSignal};

use super::boards::PlannedSweep;
use super::embedding::tapped_boards;
use super::op::{Bias, Levels};
use super::plan::{self, Forecast};
use super::{Context, SimulationError, SolverStats};
use crate::circuit::mna::{Difference, MnaSystem};
use crate::circuit::nonlinear::Devices;
use crate::circuit::{BoardId, Circuit, Probe};

/// Phasors that act together, each on its rows of the equations.
pub(super) type Input = Vec<(Difference, Complex64)>;

pub(super) fn unit(rows: Difference) -> Input {
    vec![(rows, Complex64::ONE)]
}

#[derive(Clone, Debug)]
pub struct AcSweep {
    /// Rising, from zero or above.
    pub hertz: Vec<f64>,
}

#[derive(Clone, Debug)]
pub struct AcResult {
    /// For each probe, its response to the sources' AC values at each frequency.
    pub columns: Vec<Vec<Complex64>>,
    /// For each frequency, the row-major matrix `z(a,b)` of the circuit's ports.
    pub impedances: Vec<Vec<Complex64>>,
    pub work: SolverStats,
}

pub fn run(
    circuit: &Circuit,
    sweep: &AcSweep,
    probes: &[Probe],
    context: &Context,
) -> Result<AcResult, SimulationError> {
    let Linearised { equations, devices, sources, ports, newton_iterations } =
        Linearised::new(circuit, probes, context)?;
    let readings = equations.readings(probes);
    let into_ports: Vec<Input> = ports.iter().copied().map(unit).collect();
    let system = SmallSignal::new(circuit, equations, devices, Points::Sweep(&sweep.hertz), context)?;
    let points = system.sweep(context, |_, solver| {
        let responses = solver.respond(std::slice::from_ref(&sources), &readings);
        (responses.into_values(), solver.respond(&into_ports, &ports).into_values())
    })?;
    let columns =
        (0..probes.len()).map(|probe| points.iter().map(|point| point.0[probe]).collect()).collect();
    let impedances = points.into_iter().map(|point| point.1).collect();
    Ok(AcResult { columns, impedances, work: SolverStats { newton_iterations, ..system.work() } })
}

/// The planner's choice for each board that the circuit touches.
pub(super) fn forecast(circuit: &Circuit, hertz: &[f64], context: &Context) -> Vec<Forecast> {
    let hertz: Vec<_> = hertz.iter().map(|hertz| hertz.max(NEARLY_DC)).collect();
    let forecast = |(id, _): (BoardId, _)| {
        let board = &circuit.boards[id.0];
        plan::sweep::general_engine(board, &hertz, context)
            .unwrap_or_else(|| PlannedSweep::new(board, &hertz, context).forecast(context))
    };
    tapped_boards(&circuit.equations([]).0).into_iter().map(forecast).collect()
}

/// A circuit about its operating point, with what can drive it.
struct Linearised {
    equations: MnaSystem,
    devices: Devices,
    sources: Input,
    ports: Vec<Difference>,
    newton_iterations: usize,
}

impl Linearised {
    fn new(circuit: &Circuit, probes: &[Probe], context: &Context) -> Result<Self, SimulationError> {
        let (equations, mut devices) = super::checked_equations(circuit, probes.iter().copied())?;
        let mut newton_iterations = 0;
        if !devices.is_empty() {
            let levels = Levels::steady(circuit, &equations);
            let mut bias =
                Bias::new(circuit, equations.clone(), &mut devices, &[], &levels, context.options)?;
            bias.find(&mut devices, &levels, "at the operating point of .ac")?;
            newton_iterations = bias.work().newton_iterations;
        }
        let phasor =
            |source| circuit.element(source).device.signal().map_or(Complex64::ZERO, |signal| signal.ac);
        let sources =
            equations.excitations.iter().map(|excitation| (excitation.rows, phasor(excitation.source)));
        let sources = sources.filter(|source| source.1 != Complex64::ZERO).collect();
        let ports = circuit.ports.iter().map(|port| port.nodes.into()).collect();
        Ok(Self { equations, devices, sources, ports, newton_iterations })
    }
}

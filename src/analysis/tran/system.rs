//! One attempt at a transient: joins its equations, boards, lines and sources, and steps them.

use super::attach::Boards;
use super::bandwidth::BandMonitor;
use super::drive::Drive;
use super::fdtd::FdtdBoard;
use super::lines::Lines;
use super::lte::LteControl;
use super::recorder::{Readings, Recorder};
use super::sources::Sources;
use super::start::{Balance, InitialState};
use super::step_control::StepController;
use super::timing::Timing;
use super::tr_bdf2::TrBdf2;
use super::{Recording, TranResult, tlm_mesh};
use crate::analysis::{Context, Engine, MethodUsed, SimulationError, topology};
use crate::circuit::mna::MnaSystem;
use crate::circuit::nonlinear::Devices;
use crate::circuit::{Circuit, Probe};
use crate::solver::real::Wanted;

/// The equations of one attempt at a transient, and what is tied to their numbering.
pub struct System {
    pub equations: MnaSystem,
    pub devices: Devices,
    pub initial: InitialState,
    pub readings: Readings,
}

impl System {
    /// Only a device or a start out of balance can make a faster edge than the sources have.
    pub fn makes_edges(&self) -> bool {
        let starts_at_rest =
            matches!(&self.initial.balance, Balance::Steady { clamps, .. } if clamps.is_empty());
        !(self.devices.is_empty() && starts_at_rest)
    }

    /// Runs from start to stop. Also returns the fastest edge that was too fast for the methods used.
    pub fn step(
        self,
        circuit: &Circuit,
        boards: Boards,
        timing: Timing,
        recording: &mut Recording,
        context: &Context,
    ) -> Result<(TranResult, Option<f64>), SimulationError> {
        let makes_edges = self.makes_edges();
        let Self { mut equations, devices, mut initial, readings } = self;
        let Boards { mut grids, companion, surfaces, monitor, mut work } = boards;
        work.warnings.append(&mut initial.warnings);
        initial.stamp_capacitors(&mut equations, &devices);
        let is_watched = |board| recording.watchers.iter().any(|watcher| Some(watcher.board()) == board);
        grids.iter_mut().filter(|grid| is_watched(grid.board)).for_each(FdtdBoard::keep_surface);
        if context.options.engine != Engine::General {
            let read: Vec<_> = readings.all().collect();
            grids.extend(tlm_mesh::extract(&mut equations, &initial.x, &read, &timing));
        }
        grids.iter().for_each(|grid| work.absorb(grid.work()));
        let (lines, line_monitor) = Lines::new(&mut equations, &initial.x, &timing);
        let line_monitor = line_monitor.filter(|_| makes_edges);
        let sources = Sources::new(circuit, &equations, &timing);
        let lte = LteControl::new(&equations, &sources, &work.paths, context.options);
        let mut drive = Drive { sources, lines, grids };
        let mut stepper =
            TrBdf2::new(&equations, devices, initial, companion, &mut drive, &timing, context.options)
                .map_err(|error| {
                    topology::explain(circuit, &equations, error, "at the start of the transient")
                })?;
        let reads_a_current =
            recording.probes.iter().chain(recording.measured).any(|probe| matches!(probe, Probe::Current(_)));
        if stepper.is_linear() && !reads_a_current && monitor.is_none() {
            stepper.newton.wanted = Wanted::NoSourceCurrents;
        }

        let recorder = Recorder::new(readings, &timing, recording, surfaces);
        let mut controller = StepController::new(circuit, &equations, timing, stepper, drive, lte, recorder);
        controller.monitors.extend(monitor.into_iter().chain(line_monitor));
        let failure = match controller.run(context) {
            Err(SimulationError::Cancelled) => return Err(SimulationError::Cancelled),
            outcome => outcome.err(),
        };
        if work.paths.is_empty() {
            work.paths.push(MethodUsed::General);
        }
        let faster_edge = controller.monitors.iter().filter_map(BandMonitor::faster_edge).reduce(f64::min);
        let rows = controller.finish(&mut work);
        Ok((TranResult { rows, failure, work }, faster_edge))
    }
}

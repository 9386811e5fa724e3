//! One attempt at a transient: joins its equations, boards, lines and sources, and steps them.

use super::accuracy::Accuracy;
use super::attach::Boards;
use super::bandwidth::BandMonitor;
use super::drive::Drive;
use super::field::Coupled;
use super::lines::Lines;
use super::march::March;
use super::recorder::{Readings, Recorder};
use super::sources::Sources;
use super::start::{Balance, Origin};
use super::stepper::Stepper;
use super::timing::Timing;
use super::{Recording, TranResult, netting};
use crate::analysis::{Context, Engine, Path, SimulationError, topology};
use crate::circuit::equations::Equations;
use crate::circuit::nonlinear::Devices;
use crate::circuit::{Circuit, Probe};
use crate::solver::real::Wanted;

/// The equations of one attempt at a transient, and what is tied to their numbering.
pub struct System {
    pub equations: Equations,
    pub devices: Devices,
    pub origin: Origin,
    pub readings: Readings,
}

impl System {
    /// Only a device or a start out of balance can make a faster edge than the sources have.
    pub fn makes_edges(&self) -> bool {
        let starts_at_rest =
            matches!(&self.origin.balance, Balance::Steady { clamps, .. } if clamps.is_empty());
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
        let Self { mut equations, devices, mut origin, readings } = self;
        let Boards { mut fields, companion, surfaces, monitor, mut work } = boards;
        work.warnings.append(&mut origin.warnings);
        origin.stamp_capacitors(&mut equations, &devices);
        let is_watched = |board| recording.watchers.iter().any(|watcher| Some(watcher.board()) == board);
        fields.iter_mut().filter(|field| is_watched(field.board)).for_each(Coupled::keep_surface);
        if context.options.engine != Engine::General {
            let read: Vec<_> = readings.all().collect();
            fields.extend(netting::gather(&mut equations, &origin.x, &read, &timing));
        }
        fields.iter().for_each(|field| work.absorb(field.work()));
        let (lines, line_monitor) = Lines::new(&mut equations, &origin.x, &timing);
        let line_monitor = line_monitor.filter(|_| makes_edges);
        let sources = Sources::new(circuit, &equations, &timing);
        let accuracy = Accuracy::new(&equations, &sources, &work.paths, context.options);
        let mut drive = Drive { sources, lines, fields };
        let mut stepper =
            Stepper::new(&equations, devices, origin, companion, &mut drive, &timing, context.options)
                .map_err(|stuck| {
                    topology::explain(circuit, &equations, stuck, "at the start of the transient")
                })?;
        let reads_a_current =
            recording.probes.iter().chain(recording.measured).any(|probe| matches!(probe, Probe::Current(_)));
        if stepper.is_linear() && !reads_a_current && monitor.is_none() {
            stepper.newton.wanted = Wanted::NoSourceCurrents;
        }

        let recorder = Recorder::new(readings, &timing, recording, surfaces);
        let mut march = March::new(circuit, &equations, timing, stepper, drive, accuracy, recorder);
        march.monitors.extend(monitor.into_iter().chain(line_monitor));
        let failure = match march.run(context) {
            Err(SimulationError::Cancelled) => return Err(SimulationError::Cancelled),
            outcome => outcome.err(),
        };
        if work.paths.is_empty() {
            work.paths.push(Path::General);
        }
        let faster_edge = march.monitors.iter().filter_map(BandMonitor::faster_edge).reduce(f64::min);
        let rows = march.finish(&mut work);
        Ok((TranResult { rows, failure, work }, faster_edge))
    }
}

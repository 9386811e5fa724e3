//! Time-step control: chooses each step of a transient, and accepts or rejects it by its local truncation error (LTE).
//!
//! Steps land on every breakpoint of a source, and on every multiple of the *base step*: an output row, or a
//! sample of an FDTD grid. Between those they are the base step times a power of two, so that
//! factorisations can be reused.

use super::Waveforms;
use super::bandwidth::BandMonitor;
use super::drive::Drive;
use super::lte::LteControl;
use super::modal::ModalCompanion;
use super::recorder::{Recorder, Shape};
use super::timing::{MAX_STEPS, Timing, too_many_steps};
use super::tr_bdf2::{GAMMA, TrBdf2};
use crate::analysis::newton::NewtonError;
use crate::analysis::{Context, Options, SimulationError, SolverStats, topology};
use crate::circuit::Circuit;
use crate::circuit::mna::{MnaSystem, StateKind, Unknown};
use crate::results::Unit;

/// A circuit with this many unknowns gains by stepping past output rows and interpolating them.
const WORTH_SKIPPING_ROWS: usize = 100;

/// The shortest step, in units of [`Timing::min_break`]. It is taken whatever its error, since only a jump can fail it.
const SHORTEST_STEP: f64 = 4.0;

/// A run that takes this many of the shortest steps within one base step is not getting anywhere.
const MAX_SHORTEST_STEPS: usize = 10_000;

/// The parts of `reltol` by which a source, and a wave on a line, may differ from a straight line within a step.
const SOURCE_INTERPOLATION_ERROR: f64 = 0.5;
const WAVE_INTERPOLATION_ERROR: f64 = 0.2;

pub struct StepController<'a, 'r, 'w> {
    circuit: &'a Circuit,
    equations: &'a MnaSystem,
    timing: Timing,
    stepper: TrBdf2,
    drive: Drive<'a>,
    lte: LteControl,
    recorder: Recorder<'r, 'w>,
    time: f64,
    base_step: f64,
    /// The step that the error allows.
    wanted: f64,
    may_skip_rows: bool,
    after_breakpoint: bool,
    /// The base step in which the shortest steps were last taken, and how many.
    shortest_steps: (f64, usize),
    pub monitors: Vec<BandMonitor>,
    work: SolverStats,
}

impl<'a, 'r, 'w> StepController<'a, 'r, 'w> {
    pub fn new(
        circuit: &'a Circuit,
        equations: &'a MnaSystem,
        timing: Timing,
        stepper: TrBdf2,
        drive: Drive<'a>,
        lte: LteControl,
        recorder: Recorder<'r, 'w>,
    ) -> Self {
        let delay = drive.lines.shortest_delay();
        let base_step = drive.next_sample().unwrap_or(timing.base_step(delay));
        // Outputs are then linear in LTE-controlled states and piecewise linear sources, so they can be interpolated.
        let may_skip_rows = stepper.is_linear()
            && drive.sources.are_straight()
            && delay.is_infinite()
            && stepper.companion.is_none()
            && !lte.watches(StateKind::BlockState)
            && !recorder.is_watching()
            && equations.size() >= WORTH_SKIPPING_ROWS;
        let work = SolverStats { unknowns: equations.size() - 1, ..SolverStats::default() };
        Self {
            circuit,
            equations,
            timing,
            stepper,
            drive,
            lte,
            recorder,
            time: 0.0,
            base_step,
            wanted: base_step,
            may_skip_rows,
            after_breakpoint: true,
            shortest_steps: (0.0, 0),
            monitors: Vec::new(),
            work,
        }
    }

    pub fn run(&mut self, context: &Context) -> Result<(), SimulationError> {
        let Timing { stop, min_break, .. } = self.timing;
        let min_steps = stop / self.base_step.min(self.drive.lines.shortest_delay());
        if min_steps > MAX_STEPS {
            return Err(too_many_steps(
                min_steps,
                "shorten the run, or replace its shortest line by an inductor and a capacitor",
            ));
        }
        self.lte.begin(&self.stepper.x);
        self.monitors.iter_mut().for_each(|monitor| monitor.begin(&self.stepper.x));
        self.recorder.begin(&self.stepper.x);
        while self.time < stop - min_break {
            context.advance("tran", self.time / stop)?;
            self.step(context.options)?;
        }
        Ok(())
    }

    pub fn finish(mut self, work: &mut SolverStats) -> Waveforms {
        if self.stepper.companion.is_none() {
            self.work.factorisations = self.stepper.newton.factorisations();
        }
        self.work.newton_iterations = self.stepper.newton.iterations;
        work.absorb(self.work);
        work.warnings.extend(self.drive.grids.iter().filter_map(|grid| grid.doubt(self.circuit)));
        self.recorder.rows
    }

    /// Tries one step, and takes it if it is good enough.
    fn step(&mut self, options: Options) -> Result<(), SimulationError> {
        let end = self.choose_end(options);
        let step = end - self.time;
        let is_shortest = step <= 2.0 * SHORTEST_STEP * self.timing.min_break;
        let (lte_ratio, place) = match self.attempt(end, options) {
            Ok(judged) => judged,
            Err(error) if is_shortest || self.stepper.is_linear() => return Err(self.failure(error)),
            Err(_) => (f64::INFINITY, Unknown::GROUND),
        };
        let allowed = step * (0.85 / lte_ratio.cbrt()).clamp(0.125, 4.0);
        if lte_ratio > 1.0 && !is_shortest {
            self.wanted = allowed;
            self.work.rejected_steps += 1;
            return Ok(());
        }
        // A step that a breakpoint cut short says nothing against a longer one.
        self.wanted = if allowed > step { allowed.max(self.wanted) } else { allowed };
        if !self.count_shortest_steps(is_shortest) {
            return Err(self.failure(NewtonError::NoConvergence(place)));
        }
        self.accept(end)
    }

    fn choose_end(&mut self, options: Options) -> f64 {
        let Timing { stop, min_break, longest_step, .. } = self.timing;
        // Just after a breakpoint the middle stage is not fit to interpolate from.
        let next_base_step = (!self.may_skip_rows || self.after_breakpoint)
            .then(|| (((self.time + min_break) / self.base_step).floor() + 1.0) * self.base_step);
        let landing = self
            .drive
            .next_sample()
            .or(next_base_step)
            .unwrap_or(stop)
            .min(self.drive.sources.next_breakpoint())
            .min(stop);
        // A voltage may jump at a breakpoint, so no row is interpolated across one.
        let landing = if self.after_breakpoint && self.stepper.has_memory {
            landing.min(self.recorder.next_row_time())
        } else {
            landing
        };
        let longest = longest_step.min(self.drive.lines.shortest_delay());
        let wanted = self.wanted.min(longest).max(SHORTEST_STEP * min_break);
        let remaining = landing - self.time;
        let end = if remaining <= (1.05 * wanted).min(longest) + min_break {
            landing
        } else {
            let quantised = self.base_step * (wanted / self.base_step * (1.0 + 1e-9)).log2().floor().exp2();
            self.time + if remaining < 1.2 * quantised { 0.5 * remaining } else { quantised }
        };
        self.drive.lines.straight_until(
            self.time,
            end,
            WAVE_INTERPOLATION_ERROR * options.reltol,
            options.vntol,
        )
    }

    /// The error of a step to `end` over what is allowed, and where it is worst.
    fn attempt(&mut self, end: f64, options: Options) -> Result<(f64, Unknown), NewtonError> {
        // Interpolation error is O(h²), and the step rule expects O(h³) as for the LTE.
        let interpolation_error = (self.drive.sources.interpolation_error(self.time, end, GAMMA)
            / (SOURCE_INTERPOLATION_ERROR * options.reltol))
            .powf(1.5);
        self.stepper.attempt(&mut self.drive, self.time, end)?;
        let (lte_ratio, place) = self.lte.error_ratio(&self.stepper.end.change, &self.stepper.error);
        let of_modes = self.stepper.companion.as_ref().map_or(0.0, ModalCompanion::error_ratio);
        Ok((lte_ratio.max(of_modes).max(interpolation_error), place))
    }

    fn accept(&mut self, end: f64) -> Result<(), SimulationError> {
        let TrBdf2 { x, middle, end: last, .. } = &self.stepper;
        if let Some(overflow) = last.change.iter().position(|change| !change.is_finite()) {
            let place = self.equations.describe(Unknown::at(overflow), self.circuit);
            let cause =
                format!("the waveform grows without bound at {}, at {place}", Unit::Second.format(self.time));
            return Err(SimulationError::new(
                cause,
                "look for a negative value, positive feedback, or couplings that no real coils could have",
            ));
        }
        let is_smooth = self.stepper.has_memory && self.drive.grids.is_empty() && !self.after_breakpoint;
        let shape = if is_smooth { Shape::Parabola { middle: &middle.change } } else { Shape::Straight };
        self.recorder.record([self.time, end], x, &last.change, shape);
        self.stepper.accept(end);
        self.lte.accept(&self.stepper.x);
        self.monitors.iter_mut().for_each(|monitor| monitor.accept(end - self.time, &self.stepper.x));
        self.recorder.show_surfaces(end, &self.stepper, &self.drive.grids);
        self.after_breakpoint = self.drive.accept(end, &self.stepper.x, self.timing.min_break);
        self.time = end;
        self.work.steps += 1;
        Ok(())
    }

    /// Returns false if the run is stuck at the shortest step.
    fn count_shortest_steps(&mut self, is_shortest: bool) -> bool {
        if is_shortest {
            let base_step = (self.time / self.base_step).floor();
            self.shortest_steps =
                (base_step, if base_step == self.shortest_steps.0 { self.shortest_steps.1 + 1 } else { 1 });
        }
        self.shortest_steps.1 < MAX_SHORTEST_STEPS
    }

    fn failure(&self, error: NewtonError) -> SimulationError {
        topology::explain(
            self.circuit,
            self.equations,
            error,
            &format!("at time {}", Unit::Second.format(self.time)),
        )
    }
}

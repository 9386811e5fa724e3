//! One run: the analyses of a job in turn, then its measures, verdicts and maps.

use num_complex::Complex64;

use super::coarse_sweep;
use super::peak_detector::{PeakDetector, Peaks};
use super::readings::{Probes, Readings, plain_probe};
use crate::analysis::measure::{MeasureEvaluator, Output, Quantity, conclude};
use crate::analysis::surfaces::Watch;
use crate::analysis::{self, Analysis, Context, SimulationError, ac, dc, op, periodic, tran};
use crate::circuit::{Circuit, Probe};
use crate::design::placement::survey;
use crate::design::target;
use crate::elaborate::outputs::{Breadth, kind_of, source_unit};
use crate::elaborate::{Job, Request};
use crate::netlist::{Diagnostic, Span};
use crate::results::{Column, Facts, Network, Run, SolverStats, Table, TableKind, Unit, Values};

/// How many of the elements to blame are shown with their lines.
const MAX_CULPRITS: usize = 6;

/// The trials of a study have much the same resonances, so only so many are checked for a coarse sweep.
const MAX_CHECKED_TRIALS: usize = 8;

/// An error, with the card of the analysis that met it.
type Failure = (SimulationError, Option<Span>);

/// Fills `run`. After an error it holds what was done before.
pub fn solve(job: &Job, breadth: Breadth, context: &Context, run: &mut Run) -> Result<(), Failure> {
    run.facts = facts(job);
    let (mut benches, mut interpolated) = (Vec::new(), Vec::new());
    let is_checked = run.trial.is_none_or(|trial| trial <= MAX_CHECKED_TRIALS);
    let outcome = job.analyses.iter().enumerate().try_for_each(|(index, request)| {
        let earliest = if let Analysis::Tran(transient) = request.analysis {
            transient.first_row
        } else {
            f64::NEG_INFINITY
        };
        let [mut evaluator, mut second] =
            [(); 2].map(|()| MeasureEvaluator::new(&job.outputs.measures, index, earliest));
        analyse(job, index, breadth, context, &mut evaluator, is_checked.then_some(&mut second), run)?;
        benches.push(evaluator);
        interpolated.push(second);
        Ok(())
    });
    let trial = run.trial;
    let repeat = |index, evaluator: &mut _| {
        analyse(job, index, breadth, context, evaluator, None, &mut Run { trial, ..Run::default() })
    };
    run.measures = conclude(&job.outputs.measures, &mut benches, &mut run.warnings, repeat)?;
    outcome?;
    run.warnings.extend(coarse_sweep::warnings(&job.outputs.measures, &run.measures, &mut interpolated));
    let sweeps: Vec<&Network> = run.tables.iter().filter_map(|table| table.network.as_ref()).collect();
    let judged =
        target::judge_job(job, &sweeps, context, &mut run.warnings).map_err(|error| (error, None))?;
    (run.verdicts, run.curves) = judged.into_iter().map(|judged| (judged.verdict, judged.curve)).unzip();
    run.warnings.extend(run.verdicts.iter().filter_map(|verdict| verdict.doubt.clone()));
    if run.is_first_trial() { survey(job, context, run) } else { Ok(()) }
}

/// Adds one analysis to `run`, and shows it to `evaluator`. A sweep is also shown to `interpolated`, with more points.
fn analyse<'a>(
    job: &'a Job,
    index: usize,
    breadth: Breadth,
    context: &Context,
    evaluator: &mut MeasureEvaluator<'a>,
    interpolated: Option<&mut MeasureEvaluator<'a>>,
    run: &mut Run,
) -> Result<(), Failure> {
    let Request { analysis, span, .. } = &job.analyses[index];
    let name = table_name(job, index);
    // Maps of noise come from the first transient.
    let is_watched = name == TableKind::Tran.name() && run.is_first_trial();
    let mut watch = is_watched.then(|| Watch::new(&job.circuit, job.surfaces.requests()));
    let task = Task {
        name,
        runs: job.steps.count().saturating_mul(job.outputs.monte_carlo.map_or(1, |study| study.trials)),
        circuit: &job.circuit,
        context,
        outputs: job.select(kind_of(analysis), breadth),
        evaluator,
        interpolated,
        watch: watch.as_mut(),
    };
    task.carry_out(analysis, run).map_err(|error| (error, Some(*span)))?;
    if let Some(watch) = watch {
        watch.finish(&job.circuit, &mut run.surfaces);
    }
    Ok(())
}

/// Finds what would stop the job's analyses before their first solve.
pub fn check(job: &Job) -> Result<(), Vec<Diagnostic>> {
    let wiring = analysis::check(&job.circuit).err().map(|error| (error, None));
    let periods = job.analyses.iter().filter_map(|request| match &request.analysis {
        Analysis::Periodic(periodic) => Some((periodic.resolve(&job.circuit).err()?, Some(request.span))),
        _ => None,
    });
    let errors: Vec<_> =
        wiring.into_iter().chain(periods).map(|(error, span)| diagnose(error, span, job)).collect();
    if errors.is_empty() { Ok(()) } else { Err(errors) }
}

pub fn facts(job: &Job) -> Vec<Facts> {
    [&job.boards.facts[..], &job.parts.facts].concat()
}

/// `ac` for the first sweep, `ac2` for the second.
pub fn table_name(job: &Job, index: usize) -> String {
    let kind = kind_of(&job.analyses[index].analysis);
    match job.analyses[..index].iter().filter(|request| kind_of(&request.analysis) == kind).count() {
        0 => kind.name().to_owned(),
        earlier => format!("{}{}", kind.name(), earlier + 1),
    }
}

/// Points at the elements to blame, or else at the card in `span`.
pub fn diagnose(error: SimulationError, span: Option<Span>, job: &Job) -> Diagnostic {
    let SimulationError::Failed { cause, hint, culprits } = error else {
        return Diagnostic::error(span, error.to_string(), "");
    };
    let mut spans = culprits.iter().take(MAX_CULPRITS).filter_map(|id| job.element_spans.get(id.0).copied());
    let first = Diagnostic::error(spans.next().or(span), cause, hint);
    spans.fold(first, |diagnostic, span| diagnostic.related(span, "and here"))
}

/// One analysis, and what is wanted of it.
struct Task<'a, 'b> {
    name: String,
    /// In the whole study.
    runs: usize,
    circuit: &'a Circuit,
    context: &'a Context<'a>,
    outputs: Vec<Output>,
    evaluator: &'a mut MeasureEvaluator<'b>,
    interpolated: Option<&'a mut MeasureEvaluator<'b>>,
    watch: Option<&'a mut Watch<'b>>,
}

/// What an analysis returned, in the same shape for all.
#[derive(Default)]
struct Solved {
    axes: Vec<Column>,
    columns: Vec<Values>,
    peaks: Peaks,
    network: Option<Network>,
    /// The frequencies of a steady state's harmonics, and each probe's phasors.
    spectra: Option<(Vec<f64>, Vec<Vec<Complex64>>)>,
    failure: Option<SimulationError>,
    work: SolverStats,
}

impl Task<'_, '_> {
    /// Adds the analysis's table to `run`: all of it, or what a transient reached before it failed.
    fn carry_out(mut self, analysis: &Analysis, run: &mut Run) -> Result<(), SimulationError> {
        let kind = kind_of(analysis);
        // A transient's measures see its every step, and not its rows.
        let reads_rows = kind != TableKind::Tran && !self.evaluator.is_idle();
        let probes = Probes::new(&self.outputs, if reads_rows { self.evaluator.quantities() } else { &[] });
        let Solved { axes, columns, peaks, network, spectra, failure, mut work } = match analysis {
            Analysis::Op => self.op(&probes.list)?,
            Analysis::Dc(sweep) => self.dc(sweep, &probes.list)?,
            Analysis::Ac(sweep) => self.ac(sweep, &probes.list)?,
            Analysis::Tran(transient) => self.tran(transient, &probes.list)?,
            Analysis::Periodic(periodic) => self.periodic(periodic, &probes.list)?,
        };
        let spectrum = spectra.map(|(hertz, phasors)| self.spectrum(hertz, phasors));
        let x = axes.first().and_then(|axis| axis.values.real()).unwrap_or(&[0.0]);
        let readings = Readings::new(x, probes, columns, network.as_ref());
        if reads_rows {
            let curve_length =
                if let Analysis::Dc(sweep) = analysis { sweep.inner.values.len() } else { x.len() };
            readings.replay(self.evaluator, curve_length);
        }
        if let Some(evaluator) = self.interpolated.filter(|_| reads_rows && kind == TableKind::Ac) {
            let responses: Vec<_> =
                evaluator.quantities().iter().map(|&quantity| readings.column(quantity)).collect();
            coarse_sweep::interpolate(x, &responses, evaluator);
        }
        let signals = readings.into_signals(self.outputs, kind);
        run.warnings.append(&mut work.warnings);
        run.warnings.extend(signals.iter().filter(|column| has_gaps(&column.values)).map(|column| {
            format!(
                "`{}` has no value in some rows of the table `{}`, which hold NaN or infinity",
                column.name, self.name
            )
        }));
        run.tables.push(Table {
            name: self.name,
            kind,
            extremes: peaks.beyond(x, &signals),
            axes,
            signals,
            network,
            partial: failure.is_some(),
            work,
        });
        run.tables.extend(spectrum);
        failure.map_or(Ok(()), Err)
    }

    fn op(&self, probes: &[Probe]) -> Result<Solved, SimulationError> {
        let result = op::run(self.circuit, probes, self.context)?;
        let columns = result.values.into_iter().map(|value| Values::Real(vec![value])).collect();
        Ok(Solved { columns, work: result.work, ..Solved::default() })
    }

    fn dc(&self, sweep: &dc::DcSweep, probes: &[Probe]) -> Result<Solved, SimulationError> {
        let result = dc::run(self.circuit, sweep, probes, self.context)?;
        let axis = |sweep: &dc::SourceSweep, values| {
            Column::real(
                &self.circuit.element(sweep.source).name,
                source_unit(self.circuit, sweep.source),
                values,
            )
        };
        let inner = &sweep.inner.values;
        let mut axes = vec![axis(
            &sweep.inner,
            inner.repeat(sweep.outer.as_ref().map_or(1, |outer| outer.values.len())),
        )];
        axes.extend(sweep.outer.as_ref().map(|outer| {
            axis(
                outer,
                outer.values.iter().flat_map(|&value| std::iter::repeat_n(value, inner.len())).collect(),
            )
        }));
        let columns = result.columns.into_iter().map(Values::Real).collect();
        Ok(Solved { axes, columns, work: result.work, ..Solved::default() })
    }

    fn ac(&self, sweep: &ac::AcSweep, probes: &[Probe]) -> Result<Solved, SimulationError> {
        let result = ac::run(self.circuit, sweep, probes, self.context)?;
        let ports: Vec<String> = self.circuit.ports.iter().map(|port| port.name.clone()).collect();
        Ok(Solved {
            axes: vec![Column::real("frequency", Unit::Hertz, sweep.hertz.clone())],
            columns: result.columns.into_iter().map(Values::Complex).collect(),
            network: (!ports.is_empty()).then(|| Network {
                ports,
                hertz: sweep.hertz.clone(),
                impedances: result.impedances.concat(),
            }),
            work: result.work,
            ..Solved::default()
        })
    }

    fn tran(&mut self, transient: &tran::Transient, probes: &[Probe]) -> Result<Solved, SimulationError> {
        let detector = PeakDetector::new(&self.outputs, transient, self.runs);
        let mut measured: Vec<Probe> =
            self.evaluator.quantities().iter().copied().filter_map(Quantity::probe).collect();
        measured.extend(detector.probes());
        let mut observers = Observers {
            fresh: (self.evaluator.clone(), detector.clone()),
            evaluator: self.evaluator,
            detector,
        };
        let listener = Some(&mut observers as _);
        let watchers = self.watch.as_mut().map(|watch| watch.watchers()).unwrap_or_default();
        let recording = tran::Recording { probes, measured: &measured, listener, watchers };
        let result = tran::run(self.circuit, transient, recording, self.context)?;
        Ok(Solved {
            peaks: observers.detector.finish(),
            failure: result.failure,
            ..Solved::in_time(result.rows, result.work)
        })
    }

    fn periodic(&self, periodic: &periodic::Periodic, probes: &[Probe]) -> Result<Solved, SimulationError> {
        let result = periodic::run(self.circuit, periodic, probes, self.context)?;
        Ok(Solved {
            spectra: Some((result.hertz, result.spectra)),
            ..Solved::in_time(result.rows, result.work)
        })
    }

    /// Of the plain voltages and currents: an expression's harmonics are not that expression of theirs.
    fn spectrum(&self, hertz: Vec<f64>, phasors: Vec<Vec<Complex64>>) -> Table {
        let plain = self.outputs.iter().filter(|output| plain_probe(output).is_some());
        let column = |(output, phasors): (&Output, _)| Column {
            name: output.name.clone(),
            unit: output.signal.unit(),
            values: Values::Complex(phasors),
        };
        Table {
            name: self.name.replace(TableKind::Periodic.name(), TableKind::Spectrum.name()),
            kind: TableKind::Spectrum,
            axes: vec![Column::real("frequency", Unit::Hertz, hertz)],
            signals: plain.zip(phasors).map(column).collect(),
            extremes: Vec::new(),
            network: None,
            partial: false,
            work: SolverStats::default(),
        }
    }
}

/// What sees every step of a transient.
struct Observers<'a, 'b> {
    evaluator: &'a mut MeasureEvaluator<'b>,
    detector: PeakDetector<'a>,
    /// The two as they were before the first step.
    fresh: (MeasureEvaluator<'b>, PeakDetector<'a>),
}

impl tran::Listener for Observers<'_, '_> {
    /// The bench's values come first.
    fn hear(&mut self, time: f64, values: &[f64]) {
        if !self.evaluator.is_idle() {
            self.evaluator.observe(time, |place| values[place].into());
        }
        self.detector.observe(time, &values[self.evaluator.quantities().len()..]);
    }

    fn restart(&mut self) {
        (*self.evaluator, self.detector) = self.fresh.clone();
    }
}

impl Solved {
    fn in_time(rows: tran::Waveforms, work: SolverStats) -> Self {
        let columns = rows.columns.into_iter().map(Values::Real).collect();
        Self { axes: vec![Column::real("time", Unit::Second, rows.times)], columns, work, ..Self::default() }
    }
}

fn has_gaps(values: &Values) -> bool {
    match values {
        Values::Real(values) => values.iter().any(|value| !value.is_finite()),
        Values::Complex(values) => values.iter().any(|value| !value.is_finite()),
    }
}

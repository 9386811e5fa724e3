//! The sweeps that a choice rests on: one with every site as a port, and full solves of whole decks.

use std::collections::hash_map::Entry;
use std::f64::consts::TAU;

use foldhash::HashMap;
use num_complex::Complex64;

use super::loading::Impedances;
use super::problem::{Candidate, Check, Population, Problem, Selection};
use super::{ChoiceError, Task, verdict};
use crate::analysis::ac::{self, AcSweep};
use crate::analysis::{Analysis, Context, Progress, SimulationError, op};
use crate::circuit::device::{Device, Drive, Signal};
use crate::circuit::{Pair, Probe};
use crate::elaborate::parts::{Decaps, Model, Site};
use crate::elaborate::{Job, Settings, elaborate};
use crate::netlist::{Deck, Diagnostic};
use crate::results::Verdict;

/// The search looks at this many frequencies a decade at least, so that it cannot hide a peak
/// between the points of a coarse sweep, and at this many at most.
const PER_DECADE: std::ops::RangeInclusive<f64> = 40.0..=200.0;
/// Of the port matrix at all points. Several copies are held, at 16 bytes a value.
const MOST_VALUES: usize = 50_000_000;

/// A deck as a problem of choice, over all its steps.
pub struct Survey {
    /// The first step, with its capacitors lifted.
    pub job: Job,
    /// With a slot for each of the job's sites.
    pub problem: Problem,
    /// The frequency of each point.
    pub hertz: Vec<f64>,
    /// What the deck has on each slot.
    pub fitted: Selection,
    /// The slots that may change.
    pub free: Vec<usize>,
    pub task: Task,
}

impl Survey {
    pub fn new(
        deck: &Deck,
        settings: &Settings,
        task: Task,
        progress: &dyn Progress,
    ) -> Result<Self, ChoiceError> {
        let lifted = |step| elaborate(deck, &Settings { step, decaps: Decaps::Lifted, ..settings.clone() });
        let job = lifted(0)?;
        let sites = &job.parts.sites;
        let has_sites = sites.iter().any(|site| site.choices.is_some());
        let task = if task == Task::Choose && !has_sites { Task::Prune } else { task };
        let free = free_slots(&job, task)?;

        let mut tables = Tables::new(&job, task);
        tables.add(&job, job.steps.count(), progress)?;
        for step in 1..job.steps.count() {
            let other = lifted(step)?;
            if outline(&other) != outline(&job) {
                let cause = "the steps of this deck differ in their ports, targets, parts or sites";
                return Err(Diagnostic::error(None, cause, "optimise one of them, with `--set`").into());
            }
            tables.add(&other, job.steps.count(), progress)?;
        }
        let Tables { matrices, hertz, slots, checks } = tables;
        let place = |(site, candidates): (&Site, &Vec<Candidate>)| {
            candidates.iter().position(|candidate| Some(candidate.part) == site.part())
        };
        let fitted = sites.iter().zip(&slots).map(place).collect();
        let problem = Problem { bare: Impedances::new(&matrices), own_ports: own_ports(&job), slots, checks };
        Ok(Self { job, problem, hertz, fitted, free, task })
    }

    /// Each target's least margin, in dB.
    pub fn margins(&self, population: &Population) -> Vec<f64> {
        let mut margins = vec![f64::INFINITY; self.job.parts.targets.len()];
        for check in &self.problem.checks {
            margins[check.target] = margins[check.target].min(check.margin_db(population.ohms(check)));
        }
        margins
    }

    /// The index into the stock of the part that a selection has on a slot.
    pub fn part(&self, selection: &Selection, slot: usize) -> Option<usize> {
        selection[slot].map(|candidate| self.problem.slots[slot][candidate].part)
    }
}

fn context<'a>(job: &Job, progress: &'a dyn Progress) -> Context<'a> {
    Context { options: job.options, progress, memory: None, cache: None }
}

fn own_ports(job: &Job) -> usize {
    job.circuit.ports.len() - job.parts.sites.len()
}

/// What must be the same at every step.
fn outline(job: &Job) -> impl PartialEq {
    let ports: Vec<_> = job.circuit.ports.iter().map(|port| port.name.clone()).collect();
    let cards: Vec<_> = job.parts.sites.iter().map(|site| (site.fitted, site.choices.clone())).collect();
    (ports, cards, job.parts.targets.len(), job.parts.stock.len())
}

fn free_slots(job: &Job, task: Task) -> Result<Vec<usize>, Diagnostic> {
    let sites = &job.parts.sites;
    let lacking = |cause, hint| Err(Diagnostic::error(None, cause, hint));
    if job.parts.targets.is_empty() {
        return lacking("there is no target to meet", "add one, such as `.target cpu z=20m`");
    }
    if task != Task::Choose && sites.iter().all(|site| site.fitted.is_none()) {
        return lacking(
            "there is no `.decap` to work on",
            "to have parts chosen, add `.part` and `.site` cards, and give no `--prune` or `--rank`",
        );
    }
    let is_free = |site: &Site| match task {
        Task::Choose => site.choices.is_some(),
        Task::Prune => site.fitted.is_some() && site.is_top_level,
        Task::Rank => false,
    };
    let free: Vec<usize> = (0..sites.len()).filter(|&slot| is_free(&sites[slot])).collect();
    for site in free.iter().map(|&slot| &sites[slot]) {
        if !site.is_top_level {
            let cause = "a site in a subcircuit cannot be filled, as its card serves every instance";
            return Err(Diagnostic::error(site.span(), cause, "move it to the top level"));
        }
        if parts_for(site, task).is_empty() {
            return Err(Diagnostic::error(
                site.span(),
                "there is no part to put on this site",
                "add `.part` cards",
            ));
        }
    }
    Ok(free)
}

/// Indices into the stock.
fn parts_for(site: &Site, task: Task) -> Vec<usize> {
    let offered = site.choices.iter().filter(|_| task == Task::Choose).flat_map(|(_, parts)| parts);
    site.part().into_iter().chain(offered.copied().filter(|&part| Some(part) != site.part())).collect()
}

/// The numbers of a problem, as they grow step by step.
struct Tables {
    matrices: Vec<Vec<Complex64>>,
    hertz: Vec<f64>,
    slots: Vec<Vec<Candidate>>,
    checks: Vec<Check>,
}

impl Tables {
    fn new(job: &Job, task: Task) -> Self {
        let candidate =
            |part: usize| Candidate { part, cost: job.parts.stock[part].cost, siemens: Vec::new() };
        let slots =
            job.parts.sites.iter().map(|site| parts_for(site, task).into_iter().map(candidate).collect());
        Self { matrices: Vec::new(), hertz: Vec::new(), slots: slots.collect(), checks: Vec::new() }
    }

    fn add(&mut self, job: &Job, steps: usize, progress: &dyn Progress) -> Result<(), ChoiceError> {
        let (sweep, context) = (AcSweep { hertz: frequencies(job)? }, context(job, progress));
        let (ports, points) = (job.circuit.ports.len(), sweep.hertz.len() * steps);
        if ports * ports * points > MOST_VALUES {
            let cause = format!(
                "{ports} ports and sites at {points} frequencies are past the limit of {MOST_VALUES} impedances"
            );
            return Err(Diagnostic::error(None, cause, "use fewer sites or steps, or a narrower band").into());
        }
        self.matrices.extend(ac::run(&job.circuit, &sweep, &[], &context)?.impedances);
        self.add_candidates(job, &sweep, &context)?;
        for (index, target) in job.parts.targets.iter().enumerate() {
            let check = |(point, &hertz)| {
                Some(Check { target: index, port: target.port, point, ohms: target.limit(hertz)? })
            };
            self.checks.extend((self.hertz.len()..).zip(&sweep.hertz).filter_map(check));
        }
        self.hertz.extend(sweep.hertz);
        Ok(())
    }

    fn add_candidates(
        &mut self,
        job: &Job,
        sweep: &AcSweep,
        context: &Context,
    ) -> Result<(), SimulationError> {
        let mut known = HashMap::default();
        let sites = job.parts.sites.iter().zip(millivolts(job, context)?);
        for ((site, millivolts), candidates) in sites.zip(&mut self.slots) {
            for Candidate { part, siemens, .. } in candidates {
                let alone = match known.entry((*part, millivolts)) {
                    Entry::Occupied(entry) => entry.into_mut(),
                    Entry::Vacant(entry) => {
                        entry.insert(admittances(&job.parts.stock[*part].model, millivolts, sweep, context)?)
                    }
                };
                let mounted =
                    |(&own, &hertz): (&Complex64, &f64)| own / (1.0 + own * site.mount.impedance(hertz));
                siemens.extend(alone.iter().zip(&sweep.hertz).map(mounted));
            }
        }
        Ok(())
    }
}

/// The DC voltage on each site, where a part's model may depend on it.
fn millivolts(job: &Job, context: &Context) -> Result<Vec<i64>, SimulationError> {
    let sites = &job.circuit.ports[own_ports(job)..];
    if job.parts.stock.iter().all(|part| matches!(part.model, Model::Values(_))) {
        return Ok(vec![0; sites.len()]);
    }
    let probes: Vec<_> = sites.iter().map(|port| Probe::Voltage(port.nodes)).collect();
    Ok(op::run(&job.circuit, &probes, context)?
        .values
        .iter()
        .map(|volts| (volts * 1e3).round() as i64)
        .collect())
}

/// Of a part alone, under a bias.
fn admittances(
    model: &Model,
    millivolts: i64,
    sweep: &AcSweep,
    context: &Context,
) -> Result<Vec<Complex64>, SimulationError> {
    let (mut circuit, pins) = match model {
        Model::Values(branch) => {
            return Ok(sweep
                .hertz
                .iter()
                .map(|hertz| branch.admittance(Complex64::new(0.0, TAU * hertz)))
                .collect());
        }
        Model::Circuit(circuit, pins) => (circuit.clone(), *pins),
    };
    if pins != Pair::grounded(pins.plus) {
        circuit.add("#ground".to_owned(), Device::Resistor { nodes: Pair::grounded(pins.minus), ohms: 0.0 });
    }
    // The source's current runs against the part's, so -1 V gives the admittance.
    let signal = Box::new(Signal { dc: Some(millivolts as f64 / 1e3), ac: -Complex64::ONE, waveform: None });
    let source =
        circuit.add("#bias".to_owned(), Device::Source { nodes: pins, drives: Drive::Voltage, signal });
    Ok(ac::run(&circuit, sweep, &[Probe::Current(source)], context)?.columns.swap_remove(0))
}

/// Every frequency of the deck's sweeps, rising.
fn swept(job: &Job) -> Vec<f64> {
    let sweeps = job.analyses.iter().filter_map(|request| match &request.analysis {
        Analysis::Ac(sweep) => Some(&sweep.hertz),
        _ => None,
    });
    rising(sweeps.flatten().copied().collect())
}

fn rising(mut hertz: Vec<f64>) -> Vec<f64> {
    hertz.sort_by(f64::total_cmp);
    hertz.dedup();
    hertz
}

/// Where the search holds the targets: at their corners, and at the deck's frequencies made even.
fn frequencies(job: &Job) -> Result<Vec<f64>, Diagnostic> {
    let mut swept = swept(job);
    swept.retain(|&hertz| hertz > 0.0);
    let (Some(&lowest), Some(&highest)) = (swept.first(), swept.last()) else {
        return Err(Diagnostic::error(None, "the sweep has no frequency above zero", "widen `.ac`"));
    };
    swept.dedup_by(|next, kept| (*next / *kept).log10() * PER_DECADE.end() < 1.0);
    let filled = swept.windows(2).flat_map(|pair| {
        let (first, ratio) = (pair[0], pair[1] / pair[0]);
        let parts = (ratio.log10() * PER_DECADE.start()).round().max(1.0);
        (0..=parts as usize).skip(1).map(move |part| first * ratio.powf(part as f64 / parts))
    });
    let targets = &job.parts.targets;
    let corners = targets.iter().flat_map(|target| target.outline(lowest, highest)).map(|(hertz, _)| hertz);
    let is_held = |&hertz: &f64| targets.iter().any(|target| target.limit(hertz).is_some());
    Ok(rising(corners.chain(filled).filter(is_held).collect()))
}

/// For each target, its verdict and its port's curve `(hertz, ohms)` at the deck's worst step.
pub struct Solved(pub Vec<(Verdict, Vec<(f64, f64)>)>);

impl Solved {
    pub fn new(deck: &Deck, settings: &Settings, progress: &dyn Progress) -> Result<Self, ChoiceError> {
        let first = elaborate(deck, settings)?;
        let mut worst = Self::of(&first, progress)?;
        for step in 1..first.steps.count() {
            let next = Self::of(&elaborate(deck, &Settings { step, ..settings.clone() })?, progress)?;
            for (kept, other) in worst.0.iter_mut().zip(next.0) {
                if other.0.margin_db < kept.0.margin_db {
                    *kept = other;
                }
            }
        }
        Ok(worst)
    }

    fn of(job: &Job, progress: &dyn Progress) -> Result<Self, SimulationError> {
        let (sweep, ports) = (AcSweep { hertz: swept(job) }, &job.circuit.ports);
        let matrices = ac::run(&job.circuit, &sweep, &[], &context(job, progress))?.impedances;
        let judged = job.parts.targets.iter().filter_map(|target| {
            let ohms = matrices.iter().map(|matrix| matrix[target.port * (ports.len() + 1)].norm());
            let curve: Vec<_> = sweep.hertz.iter().copied().zip(ohms).collect();
            Some((verdict::judge(target, &ports[target.port].name, curve.clone())?, curve))
        });
        Ok(Self(judged.collect()))
    }

    pub fn margins(&self) -> impl Iterator<Item = f64> {
        self.0.iter().map(|(verdict, _)| verdict.margin_db)
    }
}

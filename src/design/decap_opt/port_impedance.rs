//! The sweeps that a choice rests on, with every site as a port.

use std::collections::hash_map::Entry;
use std::f64::consts::TAU;

use foldhash::HashMap;
use num_complex::Complex64;

use super::problem::{Candidate, Check, Problem, Purpose, Selection};
use super::rank_one::Impedances;
use super::{ChoiceError, Optimization, Task, rail};
use crate::analysis::ac::{self, AcSweep};
use crate::analysis::{Cache, Context, Progress, SimulationError, op};
use crate::circuit::device::{Device, Drive, Signal};
use crate::circuit::{Pair, Probe};
use crate::design::target::{self, Judgement};
use crate::elaborate::parts::{Decaps, Model, Site};
use crate::elaborate::{Job, Settings, elaborate};
use crate::netlist::{Deck, Diagnostic};

/// The first frequencies of the search, whatever the deck's own sweep. Peaks between them join later.
const PER_DECADE: f64 = 40.0;
/// Of the port matrix at all points. Several copies are held, at 16 bytes a value.
const MAX_VALUES: usize = 50_000_000;
/// Keeps a port that does not change within its guard, even one that allows no rise.
const GUARD_SLACK: f64 = 1e-6;

/// A deck as a problem of choice, over all its steps.
pub struct PortImpedanceModel {
    sampler: Sampler,
    /// With a slot for each of the job's sites.
    pub problem: Problem,
    /// The step and the frequency of each point.
    points: Vec<(usize, f64)>,
    /// What the deck has on each slot.
    pub fitted: Selection,
    /// The slots that may change.
    pub free: Vec<usize>,
    /// The slots that may not, because they hold a capacitor of a rail that has no target.
    pub other_rails: Vec<usize>,
    pub task: Task,
}

impl PortImpedanceModel {
    pub fn new(
        deck: &Deck,
        settings: &Settings,
        request: Optimization,
        progress: &dyn Progress,
    ) -> Result<Self, ChoiceError> {
        let lifted = |step| elaborate(deck, &Settings { step, decaps: Decaps::Lifted, ..settings.clone() });
        let first = lifted(0)?;
        let sites = &first.parts.sites;
        let has_sites = sites.iter().any(|site| site.choices.is_some());
        let task = if request.task == Task::Choose && !has_sites { Task::Prune } else { request.task };
        let (mut free, mut other_rails) = (free_slots(&first, task)?, Vec::new());
        if free.iter().any(|&slot| sites[slot].fitted.is_some()) {
            let is_targeted = rail::targeted_sites(&first, &context(&first, progress))?;
            (free, other_rails) =
                free.iter().partition(|&&slot| is_targeted[slot] || sites[slot].fitted.is_none());
        }
        // A fitted part is the first candidate of its slot.
        let fitted: Selection = sites.iter().map(|site| site.fitted.map(|_| 0)).collect();

        let mut jobs = vec![first];
        let mut hertz = Vec::new();
        for step in 0..jobs[0].steps.count() {
            if step > 0 {
                jobs.push(lifted(step)?);
            }
            if outline(&jobs[step]) != outline(&jobs[0]) {
                let cause = "the steps of this deck differ in their ports, targets, parts or sites";
                return Err(Diagnostic::error(None, cause, "optimise one of them, with `--set`").into());
            }
            hertz.push(target::fill_bands(&jobs[step].parts.targets, &[], PER_DECADE));
            check_size(&jobs[0], hertz[0].len() * jobs[0].steps.count())?;
        }
        let biases =
            jobs.iter().map(|job| millivolts(job, &context(job, progress))).collect::<Result<_, _>>()?;
        let max_rise = 10f64.powf(request.max_rise_db / 20.0) + GUARD_SLACK;
        let max_rise = (task == Task::Prune && max_rise.is_finite()).then_some(max_rise);
        let cache = Cache::new(settings.store.clone(), &jobs[0].circuit.boards, jobs.len());
        let cache = cache.expecting(jobs[0].later_sweeps());
        let sampler = Sampler { cache, jobs, biases, fitted: fitted.clone(), task, max_rise };

        let mut problem = sampler.sample(0, &hertz[0], progress)?;
        for (step, hertz) in hertz.iter().enumerate().skip(1) {
            problem.append(&sampler.sample(step, hertz, progress)?);
        }
        let points =
            hertz.iter().enumerate().flat_map(|(step, all)| all.iter().map(move |&hertz| (step, hertz)));
        Ok(Self { sampler, problem, points: points.collect(), fitted, free, other_rails, task })
    }

    /// The first step, with its capacitors lifted.
    pub fn job(&self) -> &Job {
        &self.sampler.jobs[0]
    }

    pub fn hertz(&self, point: usize) -> f64 {
        self.points[point].1
    }

    /// The index into the stock of the part that a selection has on a slot.
    pub fn part(&self, selection: &Selection, slot: usize) -> Option<usize> {
        selection[slot].map(|candidate| self.problem.slots[slot][candidate].part)
    }

    /// The deck's own ports that have no target.
    pub fn untargeted_ports(&self) -> impl Iterator<Item = usize> {
        untargeted_ports(self.job())
    }

    /// Each target at its true worst point and worst step. The frequencies that this takes join the problem.
    pub fn judge(
        &mut self,
        selection: &Selection,
        progress: &dyn Progress,
    ) -> Result<Vec<Judgement>, ChoiceError> {
        let Self { sampler, problem, points, .. } = self;
        let known = problem.loaded(&[], selection);
        let mut worst: Vec<Judgement> = Vec::new();
        for (step, job) in sampler.jobs.iter().enumerate() {
            let own = |loaded: &Impedances, point: usize| -> Vec<Complex64> {
                job.parts.targets.iter().map(|target| loaded.entry(target.port, target.port)[point]).collect()
            };
            let of_step = (0..known.points()).filter(|&point| points[point].0 == step);
            let of_step = of_step.map(|point| (points[point].1, own(&known, point))).collect();
            let judged = target::judge(job, of_step, |hertz| -> Result<_, ChoiceError> {
                check_size(job, points.len() + hertz.len())?;
                let more = sampler.sample(step, hertz, progress)?;
                problem.append(&more);
                points.extend(hertz.iter().map(|&hertz| (step, hertz)));
                let loaded = more.loaded(&[], selection);
                Ok((0..hertz.len()).map(|point| own(&loaded, point)).collect())
            })?;
            for (index, judgement) in judged.into_iter().enumerate() {
                match worst.get_mut(index) {
                    Some(kept) if kept.verdict.margin_db <= judgement.verdict.margin_db => {}
                    Some(kept) => *kept = judgement,
                    None => worst.push(judgement),
                }
            }
        }
        Ok(worst)
    }
}

fn check_size(job: &Job, points: usize) -> Result<(), Diagnostic> {
    let ports = job.circuit.ports.len();
    if (ports * ports).saturating_mul(points) <= MAX_VALUES {
        return Ok(());
    }
    let cause = format!(
        "{ports} ports and sites at {points} frequencies are past the limit of {MAX_VALUES} impedances"
    );
    Err(Diagnostic::error(None, cause, "use fewer sites or steps, or a narrower band"))
}

fn untargeted_ports(job: &Job) -> impl Iterator<Item = usize> {
    (0..own_ports(job)).filter(|&port| job.parts.targets.iter().all(|target| target.port != port))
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

/// Gives the numbers of the problem at any frequencies.
struct Sampler {
    cache: Cache,
    /// One for each step.
    jobs: Vec<Job>,
    /// For each step, the millivolts on each site.
    biases: Vec<Vec<i64>>,
    fitted: Selection,
    task: Task,
    /// The ratio by which a port without a target may rise, if that is limited.
    max_rise: Option<f64>,
}

impl Sampler {
    fn sample(
        &self,
        step: usize,
        hertz: &[f64],
        progress: &dyn Progress,
    ) -> Result<Problem, SimulationError> {
        let job = &self.jobs[step];
        let (sweep, context) = (
            AcSweep { hertz: hertz.to_vec() },
            Context { cache: Some(&self.cache), ..context(job, progress) },
        );
        let bare = Impedances::new(&ac::run(&job.circuit, &sweep, &[], &context)?.impedances);
        let slots = self.candidates(step, &sweep, &context)?;
        let mut problem = Problem { bare, own_ports: own_ports(job), slots, checks: Vec::new() };
        for (index, target) in job.parts.targets.iter().enumerate() {
            let check = |(point, &hertz)| {
                Some(Check {
                    purpose: Purpose::Target(index),
                    port: target.port,
                    point,
                    ohms: target.limit(hertz)?,
                })
            };
            problem.checks.extend(hertz.iter().enumerate().filter_map(check));
        }
        if let Some(max_rise) = self.max_rise {
            let before = problem.loaded(&[], &self.fitted);
            for port in untargeted_ports(job) {
                let limits = before.entry(port, port).iter().map(|impedance| max_rise * impedance.norm());
                let guards = limits.enumerate().filter(|&(_, ohms)| ohms > 0.0);
                problem.checks.extend(guards.map(|(point, ohms)| Check {
                    purpose: Purpose::Guard,
                    port,
                    point,
                    ohms,
                }));
            }
        }
        Ok(problem)
    }

    fn candidates(
        &self,
        step: usize,
        sweep: &AcSweep,
        context: &Context,
    ) -> Result<Vec<Vec<Candidate>>, SimulationError> {
        let parts = &self.jobs[step].parts;
        let mut known = HashMap::default();
        let mut candidate = |site: &Site, millivolts: i64, part: usize| {
            let alone = match known.entry((part, millivolts)) {
                Entry::Occupied(entry) => entry.into_mut(),
                Entry::Vacant(entry) => {
                    entry.insert(admittances(&parts.stock[part].model, millivolts, sweep, context)?)
                }
            };
            let mounted =
                |(&own, &hertz): (&Complex64, &f64)| own / (1.0 + own * site.mount.impedance(hertz));
            let siemens = alone.iter().zip(&sweep.hertz).map(mounted).collect();
            Ok(Candidate { part, cost: self.jobs[0].parts.stock[part].cost, siemens })
        };
        let slot = |(site, &millivolts): (&Site, &i64)| {
            parts_for(site, self.task).into_iter().map(|part| candidate(site, millivolts, part)).collect()
        };
        parts.sites.iter().zip(&self.biases[step]).map(slot).collect()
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

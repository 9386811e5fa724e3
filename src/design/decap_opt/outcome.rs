//! What `optimize` hands back: a deck, a bill, a ranking and curves.

use std::collections::BTreeMap;
use std::fmt;

use serde::Serialize;

use super::port_impedance::PortImpedanceModel;
use super::problem::{Change, Check, Move, Placement, Purpose, Selection};
use super::{Optimization, Task, limits};
use crate::design::target::Judgement;
use crate::results::{PortCurve, Unit, counted};

/// How many capacitors of other rails the summary names.
const MAX_NAMED: usize = 6;

/// A choice of capacitors, with what is to be said of it.
#[derive(Clone, Debug)]
pub struct Choice {
    /// The text of `optimized.cir`.
    pub deck: String,
    pub bill: Vec<BillLine>,
    /// The capacitor that would be missed most comes first.
    pub ranking: Vec<Contribution>,
    /// One for each target.
    pub curves: Vec<Comparison>,
    task: Task,
    /// The count and cost of the capacitors that the deck came with.
    original: (usize, f64),
    /// The least margin of the deck as it came.
    before_db: f64,
    /// Each target's margin, as the search saw its choice.
    foreseen_db: Vec<f64>,
    /// The least margin in the full solve, once there has been one.
    solved_db: Option<f64>,
    /// Sentences on what was left alone, what grew, and what is in the way of a target.
    notes: Vec<String>,
}

/// All capacitors of one kind.
#[derive(Clone, Debug, Serialize)]
pub struct BillLine {
    /// Empty for values given on a `.decap`.
    pub part: String,
    pub description: String,
    pub quantity: usize,
    pub unit_cost: f64,
    pub cost: f64,
    /// Parted by spaces.
    pub sites: String,
}

impl BillLine {
    pub const HEADER: [&str; 6] = ["part", "description", "quantity", "unit_cost", "cost", "sites"];
}

/// What would happen without one capacitor.
#[derive(Clone, Debug, Serialize)]
pub struct Contribution {
    pub decap: String,
    pub part: String,
    /// The least margin over all targets.
    pub margin_without_db: f64,
    /// The most that any impedance under a target would rise, and where.
    pub rise_db: f64,
    pub rise_frequency: f64,
}

impl Contribution {
    pub const HEADER: [&str; 5] = ["decap", "part", "margin_without_db", "rise_db", "rise_frequency"];
}

/// The magnitude of a port's impedance, as the deck came and as it is now.
#[derive(Clone, Debug)]
pub struct Comparison {
    pub before: PortCurve,
    pub after: PortCurve,
    pub mask: Vec<(f64, f64)>,
}

impl Choice {
    pub(super) fn new(
        deck: String,
        survey: &PortImpedanceModel,
        selection: &Selection,
        [before, after]: [&[Judgement]; 2],
        request: Optimization,
    ) -> Self {
        let placement = &Placement::new(&survey.problem, selection);
        let margins =
            |judged: &[Judgement]| judged.iter().map(|target| target.verdict.margin_db).collect::<Vec<_>>();
        let curves = before.iter().zip(after).map(|(before, after)| Comparison {
            before: before.curve.clone(),
            after: after.curve.clone(),
            mask: after.verdict.mask.clone(),
        });
        let mut notes = Vec::new();
        if survey.task != Task::Rank {
            notes.extend(other_rails(survey));
            notes.extend(greatest_rise(survey, selection, request));
            notes.extend(limits::explain(survey, placement));
        }
        Self {
            deck,
            bill: bill(survey, placement),
            ranking: ranking(survey, placement),
            curves: curves.collect(),
            task: survey.task,
            original: (survey.fitted.iter().flatten().count(), survey.problem.cost(&survey.fitted)),
            before_db: least(&margins(before)),
            foreseen_db: margins(after),
            solved_db: None,
            notes,
        }
    }

    pub(super) fn foreseen_db(&self) -> &[f64] {
        &self.foreseen_db
    }

    /// Takes each target's margin in the full solve.
    pub(super) fn confirm(&mut self, margins_db: &[f64]) {
        self.solved_db = Some(least(margins_db));
    }
}

fn least(margins: &[f64]) -> f64 {
    margins.iter().copied().fold(f64::INFINITY, f64::min)
}

fn other_rails(survey: &PortImpedanceModel) -> Option<String> {
    let names = survey.other_rails.iter().map(|&slot| survey.job().parts.sites[slot].name.as_str());
    let count = names.len();
    let named: Vec<_> = names.take(MAX_NAMED).chain((count > MAX_NAMED).then_some("and more")).collect();
    (count > 0).then(|| {
        format!("kept, as on no rail with a target: {} ({})", counted(count, "part"), named.join(", "))
    })
}

/// Of the ports that have no target, the one whose impedance rose most.
fn greatest_rise(
    survey: &PortImpedanceModel,
    selection: &Selection,
    request: Optimization,
) -> Option<String> {
    let ports: Vec<usize> = survey.untargeted_ports().collect();
    if ports.is_empty() || survey.fitted.iter().all(Option::is_none) {
        return None;
    }
    let [before, after] = [&survey.fitted, selection].map(|selection| survey.problem.loaded(&[], selection));
    let places = ports.iter().flat_map(|&port| (0..before.points()).map(move |point| (port, point)));
    let rises = places.map(|(port, point)| {
        (port, point, after.entry(port, port)[point].norm() / before.entry(port, port)[point].norm())
    });
    let (port, point, ratio) = rises.filter(|rise| rise.2.is_finite()).max_by(|a, b| a.2.total_cmp(&b.2))?;
    let (name, place) = (&survey.job().circuit.ports[port].name, Unit::Hertz.format(survey.hertz(point)));
    let rise = match 20.0 * ratio.log10() {
        ..0.005 => "none rises".to_owned(),
        db => format!("{name} rises most, by {db:.2} dB at {place}"),
    };
    let guard = if survey.task == Task::Prune && request.max_rise_db.is_finite() {
        format!(", held to a rise of {} dB (`--max-rise` allows more)", request.max_rise_db)
    } else {
        String::new()
    };
    Some(format!("{} without a target{guard}: {rise}", counted(ports.len(), "port")))
}

fn bill(survey: &PortImpedanceModel, placement: &Placement) -> Vec<BillLine> {
    let mut kinds = BTreeMap::<_, (f64, Vec<&str>)>::new();
    for (slot, site) in survey.job().parts.sites.iter().enumerate() {
        if let Some(part) =
            survey.part(&placement.selection, slot).map(|part| &survey.job().parts.stock[part])
        {
            kinds
                .entry((&part.name, &part.description))
                .or_insert((part.cost, Vec::new()))
                .1
                .push(&site.name);
        }
    }
    let lines = kinds.into_iter().map(|((name, description), (unit_cost, sites))| BillLine {
        part: name.clone().unwrap_or_default(),
        description: description.clone(),
        quantity: sites.len(),
        unit_cost,
        cost: tidy(unit_cost * sites.len() as f64),
        sites: sites.join(" "),
    });
    lines.collect()
}

/// A sum of prices, without the stray digits of binary arithmetic.
fn tidy(cost: f64) -> f64 {
    (cost * 1e9).round() / 1e9 + 0.0
}

fn ranking(survey: &PortImpedanceModel, placement: &Placement) -> Vec<Contribution> {
    let checks: Vec<&Check> =
        survey.problem.checks.iter().filter(|check| check.purpose != Purpose::Guard).collect();
    let contribution = |slot: usize| {
        let part = &survey.job().parts.stock[survey.part(&placement.selection, slot)?];
        let without = placement.ohms_after(Move(Change { slot, to: None }, None));
        let rises = checks.iter().map(|check| (without(check) / placement.ohms(check), check.point));
        let (rise, point) = rises.max_by(|a, b| a.0.total_cmp(&b.0))?;
        Some(Contribution {
            decap: survey.job().parts.sites[slot].name.clone(),
            part: part.name.as_ref().unwrap_or(&part.description).clone(),
            margin_without_db: checks.iter().map(|check| check.margin_db(without(check))).reduce(f64::min)?,
            rise_db: 20.0 * rise.log10(),
            rise_frequency: survey.hertz(point),
        })
    };
    let mut ranking: Vec<_> = (0..placement.selection.len()).filter_map(contribution).collect();
    // Margins within a hundredth of a dB are a tie, which the rise settles.
    let margin = |entry: &Contribution| (entry.margin_without_db * 100.0).round() as i64;
    ranking.sort_by(|a, b| margin(a).cmp(&margin(b)).then(b.rise_db.total_cmp(&a.rise_db)));
    ranking
}

impl fmt::Display for Choice {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let (before, foreseen) = (self.before_db, least(&self.foreseen_db));
        let solved = self.solved_db.unwrap_or(foreseen);
        let cost = tidy(self.bill.iter().map(|line| line.cost).sum());
        let parts = |count| counted(count, "part");
        if self.task == Task::Rank {
            writeln!(out, "{}, cost {cost}, margin {solved:.2} dB", parts(self.ranking.len()))?;
        } else {
            writeln!(
                out,
                "before: {}, cost {}, margin {before:.2} dB",
                parts(self.original.0),
                tidy(self.original.1)
            )?;
            let confirmation = match self.solved_db {
                Some(_) => format!("by a full solve ({foreseen:.2} dB in the search)"),
                None => "in the search".to_owned(),
            };
            writeln!(
                out,
                "after:  {}, cost {cost}, margin {solved:.2} dB {confirmation}",
                parts(self.ranking.len())
            )?;
        }
        let width = self.bill.iter().map(|line| line.part.chars().count()).max().unwrap_or(0);
        for line in &self.bill {
            writeln!(out, "{:>5} x {:width$}  {}", line.quantity, line.part, line.description)?;
        }
        if let [most, .., least] = self.ranking.as_slice() {
            for (label, Contribution { decap, part, margin_without_db, .. }) in
                [("most", most), ("least", least)]
            {
                writeln!(
                    out,
                    "{label} needed: {decap} ({part}); without it the margin is {margin_without_db:.2} dB"
                )?;
            }
        }
        self.notes.iter().try_for_each(|note| writeln!(out, "{note}."))
    }
}

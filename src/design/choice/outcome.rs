//! What `optimize` hands back: a deck, a bill, a ranking and curves.

use std::collections::BTreeMap;
use std::fmt;

use serde::Serialize;

use super::problem::{Change, Check, Move, Population};
use super::survey::{Solved, Survey};
use super::{Task, limits};
use crate::results::counted;

/// A finished choice, confirmed by a full solve.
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
    /// The least margin in dB: of the deck as it came, as the search saw its choice, and in the full solve.
    margins: [f64; 3],
    limits: Vec<String>,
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
    pub port: String,
    pub hertz: Vec<f64>,
    pub before: Vec<f64>,
    pub after: Vec<f64>,
    pub mask: Vec<(f64, f64)>,
}

impl Choice {
    pub(super) fn new(
        deck: String,
        survey: &Survey,
        population: &Population,
        before: Solved,
        after: Solved,
    ) -> Self {
        let least = |solved: &Solved| solved.margins().fold(f64::INFINITY, f64::min);
        let margins =
            [least(&before), -20.0 * survey.problem.worst(&population.selection).log10(), least(&after)];
        let curves = before.0.into_iter().zip(after.0).map(|((_, before), (verdict, after))| {
            let (hertz, after) = after.into_iter().unzip();
            let before = before.into_iter().map(|(_, ohms)| ohms).collect();
            Comparison { port: verdict.port, hertz, before, after, mask: verdict.mask }
        });
        Self {
            deck,
            bill: bill(survey, population),
            ranking: ranking(survey, population),
            curves: curves.collect(),
            task: survey.task,
            original: (survey.fitted.iter().flatten().count(), survey.problem.cost(&survey.fitted)),
            margins,
            limits: if survey.task == Task::Rank { Vec::new() } else { limits::explain(survey, population) },
        }
    }
}

fn bill(survey: &Survey, population: &Population) -> Vec<BillLine> {
    let mut kinds = BTreeMap::<_, (f64, Vec<&str>)>::new();
    for (slot, site) in survey.job.parts.sites.iter().enumerate() {
        if let Some(part) = survey.part(&population.selection, slot).map(|part| &survey.job.parts.stock[part])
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

fn ranking(survey: &Survey, population: &Population) -> Vec<Contribution> {
    let checks = &survey.problem.checks;
    let contribution = |slot: usize| {
        let part = &survey.job.parts.stock[survey.part(&population.selection, slot)?];
        let without = |check: &Check| population.ohms_after(Move(Change { slot, to: None }, None), check);
        let rises = checks.iter().map(|check| (without(check) / population.ohms(check), check.point));
        let (rise, point) = rises.max_by(|a, b| a.0.total_cmp(&b.0))?;
        Some(Contribution {
            decap: survey.job.parts.sites[slot].name.clone(),
            part: part.name.as_ref().unwrap_or(&part.description).clone(),
            margin_without_db: checks.iter().map(|check| check.margin_db(without(check))).reduce(f64::min)?,
            rise_db: 20.0 * rise.log10(),
            rise_frequency: survey.hertz[point],
        })
    };
    let mut ranking: Vec<_> = (0..population.selection.len()).filter_map(contribution).collect();
    // Margins within a hundredth of a dB are a tie, which the rise settles.
    let margin = |entry: &Contribution| (entry.margin_without_db * 100.0).round() as i64;
    ranking.sort_by(|a, b| margin(a).cmp(&margin(b)).then(b.rise_db.total_cmp(&a.rise_db)));
    ranking
}

impl fmt::Display for Choice {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let [before, foreseen, solved] = self.margins;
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
            let confirmation = format!("by a full solve ({foreseen:.2} dB in the search)");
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
        self.limits.iter().try_for_each(|limit| writeln!(out, "{limit}."))
    }
}

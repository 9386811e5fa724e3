//! The choice of capacitors as plain numbers: a port matrix, what each site can take, and limits.

use num_complex::Complex64;

use super::rank_one::{Impedances, Load};

/// For each slot, the candidate on it.
pub type Selection = Vec<Option<usize>>;

#[derive(Clone, Debug)]
pub struct Problem {
    /// With every slot empty. The first ports are the deck's own, and one for each slot follows.
    pub bare: Impedances,
    pub own_ports: usize,
    /// For each site, what it can take.
    pub slots: Vec<Vec<Candidate>>,
    pub checks: Vec<Check>,
}

/// A part as it would be on one site.
#[derive(Clone, Debug)]
pub struct Candidate {
    /// Index into the stock.
    pub part: usize,
    pub cost: f64,
    /// At each point, with the site's mounting inductance.
    pub siemens: Vec<Complex64>,
}

/// A limit on one port at one point.
#[derive(Clone, Copy, Debug)]
pub struct Check {
    pub purpose: Purpose,
    pub port: usize,
    pub point: usize,
    pub ohms: f64,
}

/// Where a limit comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    /// Index into the deck's targets.
    Target(usize),
    /// It holds a port that has no target near to the impedance that it came with.
    Guard,
}

impl Check {
    pub fn margin_db(&self, ohms: f64) -> f64 {
        20.0 * (self.ohms / ohms).log10()
    }
}

/// A slot gets another candidate, or is emptied.
#[derive(Clone, Copy, Debug)]
pub struct Change {
    pub slot: usize,
    pub to: Option<usize>,
}

/// One change, or two on different slots.
#[derive(Clone, Copy, Debug)]
pub struct Move(pub Change, pub Option<Change>);

impl Move {
    pub fn changes(self) -> impl Iterator<Item = Change> {
        std::iter::once(self.0).chain(self.1)
    }
}

impl Problem {
    pub fn cost(&self, selection: &Selection) -> f64 {
        selection.iter().enumerate().map(|(slot, &on)| self.cost_of(slot, on)).sum()
    }

    fn cost_of(&self, slot: usize, on: Option<usize>) -> f64 {
        on.map_or(0.0, |candidate| self.slots[slot][candidate].cost)
    }

    fn siemens(&self, slot: usize, on: Option<usize>, point: usize) -> Complex64 {
        on.map_or(Complex64::ZERO, |candidate| self.slots[slot][candidate].siemens[point])
    }

    /// The count of ways to fill one slot.
    pub fn candidates(&self) -> usize {
        self.slots.iter().map(Vec::len).sum()
    }

    /// Each check's impedance over its limit.
    pub fn ratios(&self, selection: &Selection) -> Vec<f64> {
        let loaded = self.loaded(&[], selection);
        let ohms = |check: &Check| loaded.entry(check.port, check.port)[check.point].norm();
        self.checks.iter().map(|check| ohms(check) / check.ohms).collect()
    }

    pub fn worst(&self, selection: &Selection) -> f64 {
        self.ratios(selection).into_iter().fold(0.0, f64::max)
    }

    /// The matrix of the deck's own ports and the `free` slots, with the others filled as `selection` has them.
    pub fn loaded(&self, free: &[usize], selection: &Selection) -> Impedances {
        let held = (0..selection.len()).filter(|slot| selection[*slot].is_some() && !free.contains(slot));
        let slots: Vec<usize> = free.iter().copied().chain(held).collect();
        let ports: Vec<_> =
            (0..self.own_ports).chain(slots.iter().map(|slot| self.own_ports + slot)).collect();
        let mut impedances = self.bare.among(&ports);
        for &slot in slots[free.len()..].iter().rev() {
            impedances.terminate_last(|point| self.siemens(slot, selection[slot], point));
        }
        impedances
    }

    /// Adds the points of a problem with the same slots.
    pub fn append(&mut self, other: &Self) {
        let first = self.bare.points();
        self.bare.append(&other.bare);
        for (own, more) in self.slots.iter_mut().flatten().zip(other.slots.iter().flatten()) {
            own.siemens.extend(&more.siemens);
        }
        self.checks.extend(other.checks.iter().map(|check| Check { point: first + check.point, ..*check }));
    }

    /// The smaller problem of the `free` slots, with the others held as `selection` has them.
    pub fn within(&self, free: &[usize], selection: &Selection) -> Self {
        Self {
            bare: self.loaded(free, selection),
            own_ports: self.own_ports,
            slots: free.iter().map(|&slot| self.slots[slot].clone()).collect(),
            checks: self.checks.clone(),
        }
    }

    /// The smaller problem of some points, which rise.
    pub fn at_points(&self, points: &[usize]) -> Self {
        let thin = |candidate: &Candidate| Candidate {
            siemens: points.iter().map(|&point| candidate.siemens[point]).collect(),
            ..*candidate
        };
        let check = |check: &Check| Some(Check { point: points.binary_search(&check.point).ok()?, ..*check });
        Self {
            bare: self.bare.at_points(points),
            own_ports: self.own_ports,
            slots: self.slots.iter().map(|candidates| candidates.iter().map(thin).collect()).collect(),
            checks: self.checks.iter().filter_map(check).collect(),
        }
    }
}

/// A board with some parts on it.
#[derive(Clone, Debug)]
pub struct Placement<'a> {
    pub problem: &'a Problem,
    pub selection: Selection,
    impedances: Impedances,
}

impl<'a> Placement<'a> {
    pub fn new(problem: &'a Problem, selection: &Selection) -> Self {
        let mut placement =
            Self { problem, selection: vec![None; selection.len()], impedances: problem.bare.clone() };
        for (slot, &to) in selection.iter().enumerate().filter(|(_, on)| on.is_some()) {
            placement.apply(Move(Change { slot, to }, None));
        }
        placement
    }

    pub fn cost(&self) -> f64 {
        self.problem.cost(&self.selection)
    }

    pub fn added_cost(&self, step: Move) -> f64 {
        let cost = |slot, on| self.problem.cost_of(slot, on);
        step.changes().map(|Change { slot, to }| cost(slot, to) - cost(slot, self.selection[slot])).sum()
    }

    pub fn apply(&mut self, step: Move) {
        let problem = self.problem;
        for Change { slot, to } in step.changes() {
            let from = std::mem::replace(&mut self.selection[slot], to);
            let added = |point| problem.siemens(slot, to, point) - problem.siemens(slot, from, point);
            self.impedances.connect(problem.own_ports + slot, added);
        }
    }

    pub fn ohms(&self, check: &Check) -> f64 {
        self.impedances.entry(check.port, check.port)[check.point].norm_sqr().sqrt()
    }

    /// What [`Self::ohms`] would be after a move, for any check.
    #[inline(always)]
    pub fn ohms_after(&self, step: Move) -> impl Fn(&Check) -> f64 {
        let prepare = |Change { slot, to }| {
            let siemens =
                |on: Option<usize>| on.map(|candidate| &self.problem.slots[slot][candidate].siemens[..]);
            (self.problem.own_ports + slot, [siemens(to), siemens(self.selection[slot])])
        };
        let (first, second) = (prepare(step.0), step.1.map(prepare));
        move |check| {
            let load = |(port, parts): (usize, [Option<&[Complex64]>; 2])| {
                let at =
                    |part: Option<&[Complex64]>| part.map_or(Complex64::ZERO, |siemens| siemens[check.point]);
                Load { port, siemens: at(parts[0]) - at(parts[1]) }
            };
            self.impedances.ohms_with(check.port, check.point, load(first), second.map(load))
        }
    }

    /// Each check's impedance over its limit.
    pub fn ratios(&self) -> Vec<f64> {
        self.problem.checks.iter().map(|check| self.ohms(check) / check.ohms).collect()
    }
}

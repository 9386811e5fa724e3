//! What makes a circuit singular whatever its values, found from its wiring and told by name.

use std::collections::BTreeMap;

use super::SimulationError;
use super::newton::NewtonError;
use crate::circuit::mna::{Difference, MnaSystem, Short, Unknown, UnknownKind, Weights};
use crate::circuit::{Circuit, ElementId};
use crate::solver::null_space::NullSpace;

/// A message names at most this many things.
const MAX_NAMED: usize = 8;

/// Refuses a circuit with a loop of voltage sources, or with nodes that nothing ties to ground.
pub fn check(circuit: &Circuit, equations: &MnaSystem) -> Result<(), SimulationError> {
    let wiring = &equations.wiring;
    let mut joined = grounded(equations.size());
    if let Some(closing) =
        wiring.voltage_sources.iter().position(|source| !joined.constrain(source.across.terms()))
    {
        let currents = loop_closed_by_last(&wiring.voltage_sources[..=closing]);
        return Err(SimulationError::blaming(
            owners(circuit, equations, &currents),
            format!("{} a loop of voltage sources", subject(circuit, equations, &currents, "forms", "form")),
            "nothing decides the current around it: remove one of them, or put a resistance in series",
        ));
    }
    wiring.conducting.iter().chain(&wiring.blocking).for_each(|path| _ = joined.constrain(path.terms()));
    match islands(equations, &mut joined).first() {
        Some(island) => Err(floating(circuit, equations, &island.unknowns())),
        None => Ok(()),
    }
}

/// The voltages that `size` unknowns can take, before any device is counted.
pub fn grounded(size: usize) -> NullSpace {
    let mut space = NullSpace::new(size);
    space.constrain(Unknown::GROUND.terms());
    space
}

/// Voltages that can rise together without any device minding.
pub struct Island {
    pub anchor: Unknown,
    pub members: Vec<(usize, f64)>,
}

impl Island {
    pub fn unknowns(&self) -> Vec<Unknown> {
        self.members.iter().map(|member| Unknown::at(member.0)).collect()
    }
}

/// The patterns of voltage left in `space`, but for those that feedback may hold in place.
pub fn islands(equations: &MnaSystem, space: &mut NullSpace) -> Vec<Island> {
    let is_voltage = |&index: &usize| equations.kinds[index].is_voltage();
    if !space.free().iter().any(is_voltage) {
        return Vec::new();
    }
    let mut patterns: BTreeMap<usize, Vec<(usize, f64)>> = BTreeMap::new();
    for index in (0..equations.size()).filter(is_voltage) {
        for (anchor, weight) in space.resolve([(index, 1.0)]) {
            patterns.entry(anchor).or_default().push((index, weight));
        }
    }
    let mut touched = |paths: &[Difference]| -> foldhash::HashSet<usize> {
        paths.iter().flat_map(|path| space.resolve(path.terms())).map(|term| term.0).collect()
    };
    let (driven, sensed) = (touched(&equations.wiring.driven), touched(&equations.wiring.sensed));
    patterns.retain(|anchor, _| !(driven.contains(anchor) && sensed.contains(anchor)));
    patterns.into_iter().map(|(anchor, members)| Island { anchor: Unknown::at(anchor), members }).collect()
}

pub fn floating(circuit: &Circuit, equations: &MnaSystem, unknowns: &[Unknown]) -> SimulationError {
    SimulationError::blaming(
        owners(circuit, equations, unknowns),
        format!("{} not connected to ground", subject(circuit, equations, unknowns, "is", "are")),
        "check the node names; a part that really floats needs a resistor or a capacitor to node 0",
    )
}

/// The error for a solve that failed; `when` says at which point of the analysis.
pub fn explain(circuit: &Circuit, equations: &MnaSystem, error: NewtonError, when: &str) -> SimulationError {
    let (NewtonError::Singular(unknown) | NewtonError::NoConvergence(unknown)) = error;
    let (place, culprits) = (equations.describe(unknown, circuit), owners(circuit, equations, &[unknown]));
    match error {
        NewtonError::Singular(_) => SimulationError::blaming(
            culprits,
            format!("the circuit is singular {when}: nothing decides {place}"),
            "look for ideal sources that contradict each other, or for values that cancel exactly",
        ),
        NewtonError::NoConvergence(_) => SimulationError::blaming(
            culprits,
            format!("no convergence {when}, at {place}"),
            "look for a formula that jumps or has no solution; a little resistance or capacitance there, or a .nodeset, may help",
        ),
    }
}

/// The names of `unknowns` as the subject of a sentence, with the verb that suits their number.
pub fn subject(
    circuit: &Circuit,
    equations: &MnaSystem,
    unknowns: &[Unknown],
    one: &str,
    many: &str,
) -> String {
    let name = |&unknown: &Unknown| match equations.kinds[unknown.index()] {
        UnknownKind::Current(id) => circuit.element(id).name.clone(),
        _ => equations.describe(unknown, circuit),
    };
    let mut names: Vec<String> = unknowns.iter().take(MAX_NAMED).map(name).collect();
    names.dedup();
    if unknowns.len() > MAX_NAMED {
        names.push(format!("{} more", unknowns.len() - MAX_NAMED));
    }
    match &names[..] {
        [first @ .., last] if !first.is_empty() => format!("{} and {last} {many}", first.join(", ")),
        _ => format!("{} {one}", names.concat()),
    }
}

/// For each of the first few `unknowns`, an element that it belongs to or touches.
pub fn owners(circuit: &Circuit, equations: &MnaSystem, unknowns: &[Unknown]) -> Vec<ElementId> {
    let owner = |unknown: &Unknown| match equations.kinds[unknown.index()] {
        UnknownKind::Node(node) => circuit
            .elements
            .iter()
            .position(|element| element.device.terminals().contains(&node))
            .map(ElementId),
        kind => kind.element(),
    };
    let mut owners: Vec<ElementId> = unknowns.iter().take(MAX_NAMED).filter_map(owner).collect();
    owners.sort_unstable();
    owners.dedup();
    owners
}

/// The currents of the one loop among `shorts`: what is left once every dead end is cut off.
fn loop_closed_by_last(shorts: &[Short]) -> Vec<Unknown> {
    let mut touching: foldhash::HashMap<Unknown, Vec<usize>> = foldhash::HashMap::default();
    let ends = |index: usize| [shorts[index].across.plus, shorts[index].across.minus];
    for index in 0..shorts.len() {
        ends(index).into_iter().for_each(|end| touching.entry(end).or_default().push(index));
    }
    let mut in_loop = vec![true; shorts.len()];
    let mut pending: Vec<Unknown> = touching.keys().copied().collect();
    while let Some(node) = pending.pop() {
        let mut alive = touching[&node].iter().filter(|&&index| in_loop[index]);
        if let (Some(&dead_end), None) = (alive.next(), alive.next()) {
            in_loop[dead_end] = false;
            pending.extend(ends(dead_end));
        }
    }
    shorts.iter().zip(in_loop).filter(|(_, in_loop)| *in_loop).map(|(short, _)| short.current).collect()
}

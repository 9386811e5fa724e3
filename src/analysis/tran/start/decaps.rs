//! Under `uic`, each `.decap` starts in its own DC steady state, for the voltage across its terminals.
//!
//! A subcircuit or a fitted file has inner states that no `.ic` names. They come from one operating
//! point of the capacitors alone, with their terminals held.

use foldhash::{HashMap, HashSet};

use crate::analysis::op::{Bias, Levels};
use crate::analysis::{Options, SimulationError};
use crate::circuit::device::Device;
use crate::circuit::mna::{MnaSystem, Unknown, UnknownKind};
use crate::circuit::{Circuit, Node, Pair, Probe};

/// Sets the capacitors' unknowns in `x`, which holds the voltages of `.ic`.
/// `taps` are the voltages at which boards rest, each by the current of a tap.
pub fn precharge(
    circuit: &Circuit,
    equations: &MnaSystem,
    taps: &[(Unknown, f64)],
    options: Options,
    x: &mut [f64],
) -> Result<(), SimulationError> {
    let mut is_part = vec![false; circuit.elements.len()];
    circuit.decaps.iter().for_each(|decap| is_part[decap.elements.clone()].fill(true));
    for &(current, volts) in taps {
        if let UnknownKind::Current(id) = equations.kinds[current.index()]
            && is_part[id.0]
            && let Device::Tap { nodes, .. } = circuit.element(id).device
        {
            x[nodes.plus.index()] = x[nodes.minus.index()] + volts;
        }
    }
    let terminals = || circuit.decaps.iter().flat_map(|decap| [decap.terminals.plus, decap.terminals.minus]);
    if terminals().all(|node| x[node.index()] == 0.0) {
        return Ok(());
    }

    // Elements name each other by place, so the others are blanked and not removed.
    let mut alone = circuit.clone();
    alone.guesses.clear();
    let mut outer: HashSet<Node> =
        terminals().chain(circuit.initial_voltages.iter().map(|ic| ic.0)).collect();
    for (element, is_part) in alone.elements.iter_mut().zip(&mut is_part) {
        *is_part &= !matches!(element.device, Device::Tap { .. });
        if !*is_part {
            outer.extend(element.device.terminals());
            element.device =
                Device::Capacitor { nodes: Pair::grounded(Node::GROUND), farads: 0.0, initial_volts: None };
        }
    }
    let held: Vec<_> =
        circuit.nodes().filter(|node| outer.contains(node)).map(|node| (node, x[node.index()])).collect();
    let is_inner = |kind: UnknownKind| match kind {
        UnknownKind::Node(node) => node != Node::GROUND && !outer.contains(&node),
        _ => kind.element().is_some_and(|id| is_part[id.0]),
    };
    // With the same ammeters, each element gets the same unknowns in the same order.
    let metered = equations.kinds.iter().filter_map(|&kind| match kind {
        UnknownKind::Current(id) if is_part[id.0] => Some(Probe::Current(id)),
        _ => None,
    });
    let (own, mut devices) = alone.equations(metered);
    let (kinds, levels) = (own.kinds.clone(), Levels::of(&alone, &own, |signal| signal.at(0.0)));
    let mut bias = Bias::new(&alone, own, &mut devices, &held, &levels, options)?;
    bias.find(&mut devices, &levels, "while charging the `.decap` parts for uic")?;

    let mut solved = HashMap::<UnknownKind, Vec<f64>>::default();
    for (&kind, &value) in kinds.iter().zip(&bias.x).filter(|(kind, _)| is_inner(**kind)) {
        solved.entry(kind).or_default().push(value);
    }
    for (kind, x) in equations.kinds.iter().zip(x).rev() {
        *x = solved.get_mut(kind).and_then(Vec::pop).unwrap_or(*x);
    }
    Ok(())
}

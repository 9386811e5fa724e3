//! Which sites are on a rail that has a target.
//!
//! A rail is what a targeted port's plus side reaches through copper, inductors and small resistors. It
//! ends at a supply, and at the return side of any port or capacitor, so that loads do not join two rails.

use foldhash::{HashMap, HashSet};

use crate::analysis::ac::{self, AcSweep};
use crate::analysis::{Context, SimulationError, boards};
use crate::circuit::device::{Device, Drive};
use crate::circuit::{Circuit, Node, Pair, Port};
use crate::elaborate::Job;
use crate::solver::union_find::UnionFind;

/// Filters and damping resistors are below this, and pull-ups and dividers above.
const MAX_SERIES_OHMS: f64 = 10.0;
/// Two ports of a Touchstone block are on one rail if, near DC, their transfer impedance is this share of their own.
const MIN_COUPLING: f64 = 0.05;
const NEAR_DC_HERTZ: f64 = 1.0;

/// One for each site of a job whose capacitors are lifted.
pub fn targeted_sites(job: &Job, context: &Context) -> Result<Vec<bool>, SimulationError> {
    let circuit = &job.circuit;
    let (own, sites) = circuit.ports.split_at(circuit.ports.len() - job.parts.sites.len());
    let mut ends = HashSet::from_iter([Node::GROUND]);
    let mut supply_sides = Vec::new();
    for Port { nodes: Pair { plus, minus }, .. } in own.iter().chain(sites) {
        // Either side may be written first.
        let (supply, back) = if ends.contains(plus) { (*minus, *plus) } else { (*plus, *minus) };
        if !supply_sides.contains(&back) {
            ends.insert(back);
        }
        supply_sides.push(supply);
    }
    let supplies = circuit.elements.iter().filter_map(|element| match &element.device {
        Device::Source { nodes, drives: Drive::Voltage, signal }
            if signal.steady() != 0.0 || ends.contains(&nodes.plus) || ends.contains(&nodes.minus) =>
        {
            Some([nodes.plus, nodes.minus])
        }
        _ => None,
    });
    let supplies: Vec<Node> = supplies.flatten().filter(|node| !supply_sides.contains(node)).collect();
    ends.extend(supplies);

    let mut rails = UnionFind::new(circuit.nodes().len() + 1);
    for group in conductors(circuit, context)? {
        rails.join_all(group.into_iter().filter(|node| !ends.contains(node)).map(Node::index));
    }
    let is_targeted = |site: &Node| {
        job.parts
            .targets
            .iter()
            .any(|target| rails.are_joined(supply_sides[target.port].index(), site.index()))
    };
    Ok(supply_sides[own.len()..].iter().map(is_targeted).collect())
}

/// Groups of nodes between which a supply current can flow.
fn conductors(circuit: &Circuit, context: &Context) -> Result<Vec<Vec<Node>>, SimulationError> {
    let statics = circuit.boards.iter().map(|board| boards::statics(board)).collect::<Result<Vec<_>, _>>()?;
    let mut groups = Vec::new();
    let mut plane_pairs = HashMap::<_, Vec<Node>>::default();
    for element in &circuit.elements {
        match &element.device {
            Device::Resistor { ohms, .. } if ohms.abs() > MAX_SERIES_OHMS => {}
            Device::Resistor { nodes, .. } | Device::Inductor { nodes, .. } => {
                groups.push(vec![nodes.plus, nodes.minus])
            }
            Device::Source { nodes, drives: Drive::Voltage, signal } if signal.steady() == 0.0 => {
                groups.push(vec![nodes.plus, nodes.minus])
            }
            Device::Line(line) => groups.push(line.ends.map(supply_side).to_vec()),
            Device::LossyLine(line) => groups.push(line.ends.map(supply_side).to_vec()),
            Device::Tap { nodes, board, tap } => {
                // Taps between the same two conductors read the same static voltages, but for their sign.
                let mut pattern = statics[board.0].tap_patterns[tap.0].clone();
                pattern.sort_by_key(|term| term.0);
                let Some(&(_, first)) = pattern.first() else { continue };
                let key: Vec<_> = pattern
                    .iter()
                    .map(|&(index, weight)| (index, (1e3 * weight / first).round() as i64))
                    .collect();
                plane_pairs.entry((*board, key)).or_default().push(supply_side(*nodes));
            }
            Device::Block { ports, .. } if ports.len() > 1 => {
                groups.extend(coupled_ports(&element.device, context)?)
            }
            _ => {}
        }
    }
    groups.extend(plane_pairs.into_values());
    Ok(groups)
}

fn supply_side(nodes: Pair) -> Node {
    if nodes.plus == Node::GROUND { nodes.minus } else { nodes.plus }
}

/// The pairs of a block's ports that are joined at DC, from the block alone between its reference resistances.
fn coupled_ports(block: &Device, context: &Context) -> Result<Vec<Vec<Node>>, SimulationError> {
    let Device::Block { ports, model } = block else { return Ok(Vec::new()) };
    let mut alone = Circuit::default();
    for (index, &ohms) in model.reference_ohms.iter().enumerate() {
        let nodes = Pair::grounded(alone.add_node(index.to_string()));
        alone.add(format!("r{index}"), Device::Resistor { nodes, ohms });
        alone.ports.push(Port { name: index.to_string(), nodes });
    }
    let terminated = alone.ports.iter().map(|port| port.nodes).collect();
    alone.add("block".to_owned(), Device::Block { ports: terminated, model: model.clone() });
    let matrix =
        ac::run(&alone, &AcSweep { hertz: vec![NEAR_DC_HERTZ] }, &[], context)?.impedances.swap_remove(0);
    let ohms = |a: usize, b: usize| matrix[a * ports.len() + b].norm();
    let pairs = (0..ports.len()).flat_map(|a| (0..a).map(move |b| (a, b)));
    let coupled = pairs.filter(|&(a, b)| ohms(a, b) > MIN_COUPLING * (ohms(a, a) * ohms(b, b)).sqrt());
    Ok(coupled.map(|(a, b)| vec![supply_side(ports[a]), supply_side(ports[b])]).collect())
}

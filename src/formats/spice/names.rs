//! Names that ngspice takes anywhere, as near to the deck's own as they can be.

use foldhash::{HashMap, HashSet};

use super::devices::letter;
use crate::circuit::device::Device;
use crate::circuit::{Circuit, ElementId, Node, Pair, Probe};

/// ngspice keeps these for itself.
const RESERVED: [&str; 6] = ["0", "gnd", "time", "frequency", "temper", "hertz"];

pub struct Names {
    nodes: Vec<String>,
    elements: Vec<String>,
    /// For an element whose current SPICE cannot read, the 0 V source in series with it. Its inner node has that name too.
    senses: HashMap<ElementId, String>,
    taken: HashSet<String>,
    prefixes: Vec<String>,
}

impl Names {
    /// Makes sure that the currents among `probes` can be read.
    pub fn new(circuit: &Circuit, probes: impl Iterator<Item = Probe>) -> Self {
        let reserved = || HashSet::from_iter(RESERVED.map(str::to_owned));
        let (mut taken, mut taken_elements) = (reserved(), reserved());
        let nodes = circuit.nodes().map(|node| unique(plain(circuit.node_name(node)), &mut taken));
        let nodes = ["0".to_owned()].into_iter().chain(nodes).collect();
        let elements = circuit.elements.iter().map(|element| {
            let (name, letter) = (plain(&element.name), letter(&element.device));
            unique(
                if name.starts_with(letter) { name } else { format!("{letter}_{name}") },
                &mut taken_elements,
            )
        });
        let elements = elements.collect();
        taken.extend(taken_elements);

        let mut names = Self { nodes, elements, senses: HashMap::default(), taken, prefixes: Vec::new() };
        for probe in probes {
            if let Probe::Current(id) = probe
                && !is_ammeter(&circuit.element(id).device)
                && !names.senses.contains_key(&id)
            {
                let sense = unique(format!("v_{}", names.element(id)), &mut names.taken);
                names.senses.insert(id, sense);
            }
        }
        names
    }

    /// Calls ground by another name, for a pin of a subcircuit.
    pub fn lift_ground(&mut self) {
        self.nodes[0] = unique("ref".to_owned(), &mut self.taken);
    }

    pub fn node(&self, node: Node) -> &str {
        &self.nodes[node.index()]
    }

    pub fn pair(&self, pair: Pair) -> [&str; 2] {
        [self.node(pair.plus), self.node(pair.minus)]
    }

    pub fn element(&self, id: ElementId) -> &str {
        &self.elements[id.0]
    }

    pub fn sense(&self, id: ElementId) -> Option<&str> {
        self.senses.get(&id).map(String::as_str)
    }

    /// The voltage source that carries an element's current.
    pub fn ammeter(&self, id: ElementId) -> &str {
        self.sense(id).unwrap_or(self.element(id))
    }

    pub fn probe(&self, probe: Probe) -> String {
        match probe {
            Probe::Voltage(pair) => match self.pair(pair) {
                [plus, "0"] => format!("v({plus})"),
                [plus, minus] => format!("v({plus},{minus})"),
            },
            Probe::Current(id) => format!("i({})", self.ammeter(id)),
        }
    }

    /// A start for new names, which no other name has with or without an element's letter.
    pub fn prefix(&mut self, name: &str) -> String {
        let clashes = |prefix: &str| {
            self.taken.iter().any(|name| name.starts_with(prefix) || name[1..].starts_with(prefix))
                || self.prefixes.iter().any(|other| other.starts_with(prefix) || prefix.starts_with(other))
        };
        let mut prefix = format!("{}_", plain(name));
        for count in 2.. {
            if !clashes(&prefix) {
                break;
            }
            prefix = format!("n{count}{}_", plain(name));
        }
        self.prefixes.push(prefix.clone());
        prefix
    }
}

fn is_ammeter(device: &Device) -> bool {
    letter(device) == 'v'
}

/// Letters, digits, dots and underscores. Only a whole number may start with a digit.
pub fn plain(name: &str) -> String {
    let plain: String =
        name.chars().map(|c| if c.is_ascii_alphanumeric() || c == '.' { c } else { '_' }).collect();
    let starts_well = plain.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_');
    if starts_well || plain.parse::<u32>().is_ok_and(|number| number.to_string() == plain) {
        plain
    } else {
        format!("n{plain}")
    }
}

fn unique(name: String, taken: &mut HashSet<String>) -> String {
    let mut candidate = name.clone();
    for count in 2.. {
        if taken.insert(candidate.clone()) {
            break;
        }
        candidate = plain(&format!("{name}_{count}"));
    }
    candidate
}

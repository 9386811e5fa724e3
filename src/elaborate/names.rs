//! Nodes and elements by name. Either may be named before the card that makes it.

use foldhash::{HashMap, HashSet};
use std::borrow::Cow;

use super::Scope;
use super::index::Index;
use crate::circuit::device::Device;
use crate::circuit::{Circuit, ElementId, Node, Pair};
use crate::netlist::{Diagnostic, Result, Span, Word, suggest};

/// The circuit as it grows.
#[derive(Default)]
pub(super) struct Flat<'a> {
    pub circuit: Circuit,
    pub element_spans: Vec<Span>,
    pub named_nodes: Vec<Node>,
    nodes: Index<Node>,
    elements: Index<ElementId>,
    /// The card of each subcircuit instance.
    pub instances: HashMap<String, Span>,
    /// Named in an expression, and so far connected to nothing.
    awaited_nodes: HashMap<Node, Word<'a>>,
    /// Places held for elements that have been named and not yet read.
    awaited_elements: HashSet<ElementId>,
    references: Vec<(ElementId, Word<'a>, Role)>,
    /// Elements whose own cards failed, so that naming one is no second error.
    pub failed: HashSet<String>,
}

/// What one card needs another's element to be.
#[derive(Clone, Copy)]
pub(super) enum Role {
    Current,
    Inductor,
    Source,
}

impl Flat<'_> {
    pub fn with_room_for(elements: usize) -> Self {
        let mut flat = Self {
            element_spans: Vec::with_capacity(elements),
            nodes: Index::with_capacity(elements / 2),
            elements: Index::with_capacity(elements),
            ..Self::default()
        };
        flat.circuit.elements.reserve(elements);
        flat
    }
}

pub(super) fn is_ground(name: &str) -> bool {
    matches!(name, "0" | "gnd" | "gnd!")
}

impl<'a> Scope<'a> {
    pub fn circuit(&self) -> &Circuit {
        &self.flat.circuit
    }

    pub fn circuit_mut(&mut self) -> &mut Circuit {
        &mut self.flat.circuit
    }

    /// `name` with the path of this instance, as in `x1.c1`.
    pub fn qualify(&self, name: &str) -> String {
        [&self.frame().prefix, name].concat()
    }

    fn key(&self, name: &'a str) -> Cow<'a, str> {
        if self.frame().prefix.is_empty() { Cow::Borrowed(name) } else { Cow::Owned(self.qualify(name)) }
    }

    /// What `look_up` finds for the full name that `name` has here, or else in an instance further out.
    pub fn find<T>(&self, name: &str, mut look_up: impl FnMut(&str) -> Option<T>) -> Option<T> {
        self.outwards().find_map(|(_, frame)| look_up(&[&frame.prefix, name].concat()))
    }

    /// The node that `name` is here if that is a pin or ground, and otherwise its full name.
    fn place_of(&self, name: &'a str) -> std::result::Result<Node, Cow<'a, str>> {
        match self.frame().pins.get(name) {
            Some(&node) => Ok(node),
            None if is_ground(name) => Ok(Node::GROUND),
            None if self.globals.contains(name) || name.starts_with("$g_") => Err(Cow::Borrowed(name)),
            None => Err(self.key(name)),
        }
    }

    /// The node that a terminal is connected to, which is made if it is new.
    pub fn node(&mut self, name: Word<'a>) -> Node {
        let (node, _) = self.intern_node(name);
        if !self.flat.awaited_nodes.is_empty() {
            self.flat.awaited_nodes.remove(&node);
        }
        node
    }

    pub fn pair(&mut self, plus: Word<'a>, minus: Word<'a>) -> Pair {
        Pair { plus: self.node(plus), minus: self.node(minus) }
    }

    /// A node that some other card must connect.
    pub(super) fn refer_to_node(&mut self, name: Word<'a>) -> Node {
        let (node, is_new) = self.intern_node(name);
        if is_new {
            self.flat.awaited_nodes.insert(node, name);
        }
        node
    }

    fn intern_node(&mut self, name: Word<'a>) -> (Node, bool) {
        let is_named = self.frame().is_named;
        let key = match self.place_of(name.text) {
            Ok(node) => return (node, false),
            Err(key) => key,
        };
        let Flat { circuit, nodes, named_nodes, .. } = &mut self.flat;
        if let Some(node) = nodes.get(circuit, &key) {
            return (node, false);
        }
        let node = circuit.add_node(key.into_owned());
        nodes.insert(circuit, node);
        named_nodes.extend(is_named.then_some(node));
        (node, true)
    }

    /// A node that no card can name, and that results leave out.
    pub fn hidden_node(&mut self, full_name: String) -> Node {
        self.flat.circuit.add_node(full_name)
    }

    /// A node that exists. One inside a subcircuit is `x1.mid` or `x1:mid`.
    pub fn find_node(&self, name: Word<'a>) -> Result<Node> {
        self.place_of(name.text).or_else(|key| {
            let look_up = |key: &str| self.flat.nodes.get(self.circuit(), key);
            look_up(&key)
                .or_else(|| look_up(&key.replace(':', ".")))
                .ok_or_else(|| self.unknown_node(name, &key))
        })
    }

    fn unknown_node(&self, name: Word, full_name: &str) -> Diagnostic {
        let others = self.flat.nodes.names(self.circuit()).filter(|&other| other != full_name);
        let hint = suggest(
            full_name,
            others,
            "a node inside a subcircuit is named like `x1.mid`, and a pin by the node outside",
        );
        name.error(format!("nothing is connected to a node `{full_name}`"), hint)
    }

    /// The place among the circuit's ports of the one that `name` means here.
    pub fn find_port(&self, name: Word<'a>) -> Result<usize> {
        let names = || self.circuit().ports.iter().map(|port| port.name.as_str());
        self.find(name.text, |full| names().position(|port| port == full)).ok_or_else(|| {
            name.error(
                format!("there is no port called `{name}`"),
                suggest(name.text, names(), "make it with `.port`"),
            )
        })
    }

    /// An element that exists. One inside a subcircuit is `x1.r1`, `x1:r1` or ngspice's `r.x1.r1`.
    pub fn find_element(&self, name: Word<'a>) -> Result<ElementId> {
        let dotted = name.text.replace(':', ".");
        let unlettered = dotted.split_once('.').filter(|(letter, _)| letter.len() == 1).map(|(_, path)| path);
        let mut spellings = [name.text, &dotted].into_iter().chain(unlettered);
        let found =
            spellings.find_map(|spelling| self.flat.elements.get(self.circuit(), &self.qualify(spelling)));
        found.ok_or_else(|| self.unknown_element(name, &self.qualify(name.text)))
    }

    fn unknown_element(&self, name: Word, full_name: &str) -> Diagnostic {
        let others = self.flat.elements.names(self.circuit()).filter(|&other| other != full_name);
        let hint = suggest(full_name, others, "an element inside a subcircuit is named like `x1.r1`");
        name.error(format!("there is no element `{full_name}`"), hint)
    }

    /// Adds an element that has no card of its own, and blames `span` for it.
    pub fn add(&mut self, full_name: String, device: Device, span: Span) -> ElementId {
        let is_first = self.flat.elements.get(self.circuit(), &full_name).is_none();
        let id = self.push(full_name, device, span);
        if is_first {
            self.flat.elements.insert(&self.flat.circuit, id);
        }
        id
    }

    fn push(&mut self, full_name: String, device: Device, span: Span) -> ElementId {
        let id = self.flat.circuit.add(full_name, device);
        self.flat.element_spans.resize(id.0 + 1, span);
        id
    }

    /// Adds the element of the card at `span`.
    pub(super) fn define(&mut self, name: Word<'a>, device: Device, span: Span) -> Result<()> {
        let key = self.key(name.text);
        match self.flat.elements.get(self.circuit(), &key) {
            None => {
                let id = self.push(key.into_owned(), device, span);
                self.flat.elements.insert(&self.flat.circuit, id);
            }
            Some(id) if self.flat.awaited_elements.remove(&id) => {
                self.flat.circuit.elements[id.0].device = device;
                self.flat.element_spans[id.0] = span;
            }
            Some(id) => return Err(defined_twice(name, self.flat.element_spans[id.0])),
        }
        Ok(())
    }

    /// An element that some other card must define.
    pub(super) fn refer_to_element(&mut self, name: Word<'a>, role: Role) -> ElementId {
        let key = self.key(name.text);
        let id = self.flat.elements.get(self.circuit(), &key).unwrap_or_else(|| {
            let stand_in = Device::Resistor { nodes: Pair::grounded(Node::GROUND), ohms: 1.0 };
            let id = self.add(key.into_owned(), stand_in, name.span);
            self.flat.awaited_elements.insert(id);
            id
        });
        self.flat.references.push((id, name, role));
        id
    }

    /// Reports each name that was used and never defined, or is the wrong kind of thing.
    pub(super) fn check_references(&self) {
        // A card that failed may be the one that would have connected a node.
        let mut nodes: Vec<_> = self.flat.awaited_nodes.iter().filter(|_| !self.has_errors()).collect();
        nodes.sort_by_key(|&(node, _)| node);
        let nodes =
            nodes.into_iter().map(|(&node, &name)| self.unknown_node(name, self.circuit().node_name(node)));
        let elements =
            self.flat.references.iter().filter_map(|&(id, name, role)| self.check_role(id, name, role).err());
        // Each suggestion searches every name.
        const MAX_SEARCHES: usize = 50;
        nodes.chain(elements).take(MAX_SEARCHES).for_each(|fault| self.report(fault));
    }

    fn check_role(&self, id: ElementId, name: Word, role: Role) -> Result<()> {
        let element = self.circuit().element(id);
        let (cause, hint) = match (role, &element.device) {
            _ if self.flat.failed.contains(&element.name) => return Ok(()),
            _ if self.flat.awaited_elements.contains(&id) => {
                return Err(self.unknown_element(name, &element.name));
            }
            (Role::Inductor, Device::Inductor { henries, .. }) if *henries >= 0.0 => return Ok(()),
            (Role::Source, Device::Source { .. }) => return Ok(()),
            (Role::Current, device) if device.has_current() => return Ok(()),
            (Role::Inductor, _) => {
                ("is not a plain inductor", "`K` couples inductors of fixed, positive value")
            }
            (Role::Source, _) => {
                ("is not an independent source", "sweep anything else with `.step` and `.op`")
            }
            (Role::Current, _) => ("has no one current", "put a 0 V source in series, and name that"),
        };
        Err(name.error(format!("`{name}` {cause}"), hint))
    }
}

pub(super) fn defined_twice(name: Word, first: Span) -> Diagnostic {
    let hint = "rename one of them; letter case does not tell names apart";
    name.error(format!("`{name}` is defined twice"), hint).related(first, "first defined here")
}

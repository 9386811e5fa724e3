//! Devices, waveforms and their stamps in the equations.

mod behavioural;
pub mod block;
pub mod device;
pub mod diode;
mod edges;
pub mod formula;
mod junction;
pub mod line;
pub mod mna;
pub mod mosfet;
pub mod nonlinear;
mod stamper;
pub mod subset;
mod switch;
pub mod waveform;

use std::ops::Range;
use std::sync::Arc;

use crate::board::Board;
use device::Device;
use waveform::Waveform;

/// A node of the lumped circuit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Node(u32);

impl Node {
    pub const GROUND: Self = Self(0);

    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// Two terminals. Voltage is `plus` over `minus`; current runs from `plus` through the device.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Pair {
    pub plus: Node,
    pub minus: Node,
}

impl Pair {
    pub fn grounded(plus: Node) -> Self {
        Self { plus, minus: Node::GROUND }
    }
}

/// Index into [`Circuit::elements`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct ElementId(pub usize);

/// Index into [`Circuit::boards`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct BoardId(pub usize);

/// A quantity that can be read from a solved circuit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Probe {
    Voltage(Pair),
    /// From `plus` to `minus`, through an element for which [`Device::has_current`] holds.
    Current(ElementId),
}

/// A device with its name, which is lower case and holds the path of its subcircuit.
#[derive(Clone, Debug)]
pub struct Element {
    pub name: String,
    pub device: Device,
}

/// Where impedance is measured.
#[derive(Clone, Debug)]
pub struct Port {
    pub name: String,
    pub nodes: Pair,
}

/// A `.decap` that is made of elements, and is not a branch of a board's mesh.
#[derive(Clone, Debug)]
pub struct Decap {
    pub terminals: Pair,
    /// Places in [`Circuit::elements`]: the part, its mounting, and its tap if it is on a board.
    pub elements: Range<usize>,
}

/// A flat circuit with numbers for values.
#[derive(Clone, Debug)]
pub struct Circuit {
    node_names: Vec<String>,
    pub elements: Vec<Element>,
    pub boards: Vec<Arc<Board>>,
    pub ports: Vec<Port>,
    pub decaps: Vec<Decap>,
    /// `.ic`: voltages at the start of a transient.
    pub initial_voltages: Vec<(Node, f64)>,
    /// `.nodeset`: where the search for an operating point starts.
    pub guesses: Vec<(Node, f64)>,
    pub celsius: f64,
}

impl Default for Circuit {
    fn default() -> Self {
        Self {
            node_names: vec!["0".to_owned()],
            elements: Vec::new(),
            boards: Vec::new(),
            ports: Vec::new(),
            decaps: Vec::new(),
            initial_voltages: Vec::new(),
            guesses: Vec::new(),
            celsius: 27.0,
        }
    }
}

impl Circuit {
    /// Makes a new node; the caller sees to it that names differ.
    pub fn add_node(&mut self, name: String) -> Node {
        self.node_names.push(name);
        Node(self.node_names.len() as u32 - 1)
    }

    pub fn add(&mut self, name: String, device: Device) -> ElementId {
        self.elements.push(Element { name, device });
        ElementId(self.elements.len() - 1)
    }

    pub fn add_board(&mut self, board: Arc<Board>) -> BoardId {
        self.boards.push(board);
        BoardId(self.boards.len() - 1)
    }

    /// Every node but ground.
    pub fn nodes(&self) -> impl ExactSizeIterator<Item = Node> + use<> {
        (1..self.node_names.len() as u32).map(Node)
    }

    /// Those of the independent sources.
    pub fn waveforms(&self) -> impl Iterator<Item = &Waveform> {
        self.elements.iter().filter_map(|element| element.device.signal()?.waveform.as_ref())
    }

    /// Of any source; `None` if none changes.
    pub fn fastest_edge(&self) -> Option<f64> {
        self.waveforms().filter_map(Waveform::fastest_edge).reduce(f64::min)
    }

    /// Whether its devices can make faster edges than its sources have.
    pub fn makes_edges(&self) -> bool {
        self.elements.iter().any(|element| element.device.makes_edges())
    }

    pub fn node_name(&self, node: Node) -> &str {
        &self.node_names[node.index()]
    }

    pub fn element(&self, id: ElementId) -> &Element {
        &self.elements[id.0]
    }
}

//! The system of modified nodal analysis (MNA). `x` holds node voltages and some branch currents:
//!
//! ```text
//! G x + C dx/dt + (the nonlinear devices' currents) = b(t)
//! ```
//!
//! A node's row sums the currents that leave it. A branch current runs from `plus` to `minus`
//! through its device, and its row reads `v(plus) - v(minus) - ... = 0`, which keeps the matrices of
//! a reciprocal circuit symmetric. Unknown 0 is ground, so no stamp has to ask whether it is grounded.
//!
//! C.-W. Ho, A. E. Ruehli and P. A. Brennan, "The modified nodal approach to network analysis", 1975.

use std::ops::{AddAssign, Mul, Sub, SubAssign};

use super::{BoardId, Circuit, ElementId, Node, Pair, Probe};
use crate::board::mesh::TapId;

/// Index of an unknown, and of its equation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Unknown(u32);

impl Unknown {
    pub const GROUND: Self = Self(0);

    pub fn at(index: usize) -> Self {
        Self(index as u32)
    }

    pub fn index(self) -> usize {
        self.0 as usize
    }

    /// This unknown alone, as a difference.
    pub fn alone(self) -> Difference {
        Difference { plus: self, minus: Self::GROUND }
    }
}

impl From<Node> for Unknown {
    fn from(node: Node) -> Self {
        Self::at(node.index())
    }
}

/// One unknown less another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Difference {
    pub plus: Unknown,
    pub minus: Unknown,
}

impl Difference {
    pub fn read<T: Copy + Sub<Output = T>>(self, x: &[T]) -> T {
        x[self.plus.index()] - x[self.minus.index()]
    }

    /// Adds `value` to the row of `plus` and takes it from the row of `minus`.
    pub fn add_to<T: Copy + AddAssign + SubAssign>(self, rows: &mut [T], value: T) {
        rows[self.plus.index()] += value;
        rows[self.minus.index()] -= value;
    }

    pub fn reversed(self) -> Self {
        Self { plus: self.minus, minus: self.plus }
    }
}

impl From<Pair> for Difference {
    fn from(pair: Pair) -> Self {
        Self { plus: pair.plus.into(), minus: pair.minus.into() }
    }
}

/// A weighted sum of unknowns, or of equations.
pub trait Weights: Copy {
    fn terms(self) -> impl Iterator<Item = (usize, f64)>;
}

impl Weights for Unknown {
    fn terms(self) -> impl Iterator<Item = (usize, f64)> {
        [(self.index(), 1.0)].into_iter()
    }
}

impl Weights for Difference {
    fn terms(self) -> impl Iterator<Item = (usize, f64)> {
        [(self.plus.index(), 1.0), (self.minus.index(), -1.0)].into_iter()
    }
}

impl Weights for &[(usize, f64)] {
    fn terms(self) -> impl Iterator<Item = (usize, f64)> {
        self.iter().copied()
    }
}

/// The entries of a matrix. Those at one place add up.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Stamps<T = f64> {
    pub entries: Vec<(u32, u32, T)>,
}

impl<T: Copy + Mul<f64, Output = T>> Stamps<T> {
    /// Adds `value` times the sum `columns` to the equations `rows`.
    pub fn add(&mut self, rows: impl Weights, columns: impl Weights, value: T) {
        for (row, row_weight) in rows.terms().filter(|term| term.0 != 0) {
            for (column, weight) in columns.terms().filter(|term| term.0 != 0) {
                self.entries.push((row as u32, column as u32, value * (row_weight * weight)));
            }
        }
    }

    /// As [`Self::add`], with the mirror image too.
    pub fn add_mirrored(&mut self, rows: impl Weights, columns: impl Weights, value: T) {
        self.add(rows, columns, value);
        self.add(columns, rows, value);
    }
}

/// What an unknown stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum UnknownKind {
    Node(Node),
    /// A node inside a device.
    Inner(ElementId),
    Current(ElementId),
    /// A voltage across a board.
    Plane(BoardId),
    /// Any other state of a board.
    InBoard(BoardId),
    /// Any other state of a device.
    State(ElementId),
    /// The current that holds a node at a given voltage.
    Clamp(Unknown),
}

impl UnknownKind {
    pub fn is_voltage(self) -> bool {
        matches!(self, Self::Node(_) | Self::Inner(_) | Self::Plane(_))
    }

    /// The factor on its equation that makes a passive circuit's matrices positive semidefinite.
    pub fn sign(self) -> f64 {
        if self.is_voltage() { 1.0 } else { -1.0 }
    }

    pub fn element(self) -> Option<ElementId> {
        match self {
            Self::Inner(id) | Self::Current(id) | Self::State(id) => Some(id),
            _ => None,
        }
    }
}

/// An independent source: its value is added to `b` at `rows`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Excitation {
    pub rows: Difference,
    pub source: ElementId,
}

/// A quantity that cannot jump, whose error therefore sets the time step.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct StateVariable {
    pub reading: Difference,
    pub kind: StateKind,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StateKind {
    Voltage,
    Current,
    /// A state of a fitted block, in no particular unit.
    BlockState,
}

/// A branch with no voltage drop of its own at DC.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Short {
    pub current: Unknown,
    pub across: Difference,
}

/// How devices join nodes, for finding what makes a circuit singular before any arithmetic does.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Wiring {
    /// Paths at DC.
    pub conducting: Vec<Difference>,
    /// Paths for a changing current only.
    pub blocking: Vec<Difference>,
    /// The outputs of dependent current sources.
    pub driven: Vec<Difference>,
    /// The controls of dependent sources.
    pub sensed: Vec<Difference>,
    /// Shorts at every frequency.
    pub voltage_sources: Vec<Short>,
    pub inductors: Vec<Short>,
}

/// A linear capacitor, which a transient may stamp in its own way.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PlacedCapacitor {
    pub element: ElementId,
    pub across: Difference,
    pub farads: f64,
    pub initial_volts: Option<f64>,
}

/// A line, which each analysis stamps in its own way.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PlacedLine {
    pub ends: [Difference; 2],
    /// These four are for its whole length.
    pub ohms: f64,
    pub henries: f64,
    pub siemens: f64,
    pub farads: f64,
    /// What to call the unknowns that it may need.
    pub inner_node: UnknownKind,
    pub current: UnknownKind,
}

/// A tap whose branch equation still lacks the board's voltage.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PlacedTap {
    pub board: BoardId,
    pub tap: TapId,
    pub across: Difference,
    pub current: Unknown,
}

/// The lengths of the lists that elements stamp into.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Extent {
    pub g: usize,
    pub c: usize,
    pub state_variables: usize,
}

/// The linear part of a circuit's equations. Each analysis adds capacitors, lines and boards to a copy.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct MnaSystem {
    pub kinds: Vec<UnknownKind>,
    pub g: Stamps,
    pub c: Stamps,
    pub excitations: Vec<Excitation>,
    pub state_variables: Vec<StateVariable>,
    /// The `ic=` of inductors and of variable capacitors.
    pub initial_conditions: Vec<(Difference, f64)>,
    pub wiring: Wiring,
    pub capacitors: Vec<PlacedCapacitor>,
    pub lines: Vec<PlacedLine>,
    pub taps: Vec<PlacedTap>,
    /// Where the stamps of each element start, and those of the last end.
    pub(super) extents: Vec<Extent>,
    /// For each element its current, if that is an unknown.
    pub(super) currents: Vec<Option<Unknown>>,
}

impl MnaSystem {
    pub fn size(&self) -> usize {
        self.kinds.len()
    }

    pub fn add_unknown(&mut self, kind: UnknownKind) -> Unknown {
        self.kinds.push(kind);
        Unknown::at(self.size() - 1)
    }

    /// Marks the end of one element's stamps.
    pub(super) fn mark_extent(&mut self) {
        self.extents.push(Extent {
            g: self.g.entries.len(),
            c: self.c.entries.len(),
            state_variables: self.state_variables.len(),
        });
    }

    pub fn add_state(&mut self, reading: Difference, kind: StateKind) {
        self.state_variables.push(StateVariable { reading, kind });
    }

    /// Stamps every capacitor between its nodes.
    pub fn stamp_capacitors(&mut self) {
        for PlacedCapacitor { across, farads, .. } in std::mem::take(&mut self.capacitors) {
            self.c.add(across, across, farads);
        }
    }

    /// Where `probe` is read. A current must be one that the equations were built to meter.
    pub fn reading(&self, probe: Probe) -> Difference {
        match probe {
            Probe::Voltage(pair) => pair.into(),
            Probe::Current(id) => self.currents[id.0].expect("a probed current is metered").alone(),
        }
    }

    pub fn readings(&self, probes: &[Probe]) -> Vec<Difference> {
        probes.iter().map(|&probe| self.reading(probe)).collect()
    }

    /// An unknown in the user's words.
    pub fn describe(&self, unknown: Unknown, circuit: &Circuit) -> String {
        match self.kinds[unknown.index()] {
            UnknownKind::Node(node) => format!("node {}", circuit.node_name(node)),
            UnknownKind::Inner(id) | UnknownKind::State(id) => {
                format!("the inside of {}", circuit.element(id).name)
            }
            UnknownKind::Current(id) => format!("the current of {}", circuit.element(id).name),
            UnknownKind::Plane(id) | UnknownKind::InBoard(id) => {
                format!("board {}", circuit.boards[id.0].name)
            }
            UnknownKind::Clamp(node) => self.describe(node, circuit),
        }
    }
}

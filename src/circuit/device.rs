//! Every kind of device that a circuit can hold.

use std::sync::Arc;

use num_complex::Complex64;
use smallvec::SmallVec;

use super::block::Block;
use super::diode::Diode;
use super::formula::Formula;
use super::mosfet::Mosfet;
use super::waveform::Waveform;
use super::{BoardId, ElementId, Node, Pair, Probe};
use crate::board::mesh::TapId;

/// A device and its connections. Values are in SI units.
#[derive(Clone, Debug)]
pub enum Device {
    /// Zero ohms is a short.
    Resistor {
        nodes: Pair,
        ohms: f64,
    },
    Capacitor {
        nodes: Pair,
        farads: f64,
        initial_volts: Option<f64>,
    },
    Inductor {
        nodes: Pair,
        henries: f64,
        initial_amps: Option<f64>,
    },
    /// Mutual inductance of `factor √(L1 L2)` between two inductors.
    Coupling {
        inductors: [ElementId; 2],
        factor: f64,
    },
    Source {
        nodes: Pair,
        drives: Drive,
        signal: Box<Signal>,
    },
    /// E, F, G and H: `gain` times the control.
    Controlled {
        nodes: Pair,
        drives: Drive,
        control: Probe,
        gain: f64,
    },
    /// B, and the nonlinear forms of E, F, G and H.
    Behavioural {
        nodes: Pair,
        drives: Drive,
        formula: Box<Formula>,
    },
    /// A capacitor given by a formula.
    VariableCapacitor {
        nodes: Pair,
        law: CapacitorLaw,
        formula: Box<Formula>,
        initial_volts: Option<f64>,
    },
    Line(Line),
    LossyLine(Box<LossyLine>),
    Switch(Box<Switch>),
    Diode(Box<Diode>),
    Mosfet(Box<Mosfet>),
    /// A floating connection to a board: what enters `plus` flows into the board's tap.
    Tap {
        nodes: Pair,
        board: BoardId,
        tap: TapId,
    },
    /// A network known by its measured response.
    Block {
        ports: Vec<Pair>,
        model: Arc<Block>,
    },
}

impl Device {
    /// The nodes through which its current flows.
    pub fn terminals(&self) -> SmallVec<[Node; 4]> {
        let of = |pairs: &[Pair]| pairs.iter().flat_map(|pair| [pair.plus, pair.minus]).collect();
        match self {
            Self::Resistor { nodes, .. }
            | Self::Capacitor { nodes, .. }
            | Self::Inductor { nodes, .. }
            | Self::Source { nodes, .. }
            | Self::Controlled { nodes, .. }
            | Self::Behavioural { nodes, .. }
            | Self::VariableCapacitor { nodes, .. }
            | Self::Tap { nodes, .. } => of(&[*nodes]),
            Self::Coupling { .. } => SmallVec::new(),
            Self::Line(line) => of(&line.ends),
            Self::LossyLine(line) => of(&line.ends),
            Self::Switch(switch) => of(&[switch.nodes]),
            Self::Diode(diode) => of(&[diode.nodes]),
            Self::Mosfet(mosfet) => [mosfet.drain, mosfet.gate, mosfet.source, mosfet.bulk].into(),
            Self::Block { ports, .. } => of(ports),
        }
    }

    /// The value of an independent source.
    pub fn signal(&self) -> Option<&Signal> {
        if let Self::Source { signal, .. } = self { Some(signal) } else { None }
    }

    /// What it reads from the rest of the circuit.
    pub fn controls(&self) -> &[Probe] {
        match self {
            Self::Controlled { control, .. } => std::slice::from_ref(control),
            Self::Switch(switch) => std::slice::from_ref(&switch.control),
            Self::Behavioural { formula, .. } | Self::VariableCapacitor { formula, .. } => formula.inputs(),
            Self::Resistor { .. }
            | Self::Capacitor { .. }
            | Self::Inductor { .. }
            | Self::Coupling { .. }
            | Self::Source { .. }
            | Self::Line(_)
            | Self::LossyLine(_)
            | Self::Diode(_)
            | Self::Mosfet(_)
            | Self::Tap { .. }
            | Self::Block { .. } => &[],
        }
    }

    /// How its current enters the equations.
    pub fn current(&self) -> Current {
        match *self {
            Self::Source { drives, .. }
            | Self::Controlled { drives, .. }
            | Self::Behavioural { drives, .. } => {
                if drives == Drive::Voltage {
                    Current::Branch
                } else {
                    Current::OnRequest
                }
            }
            Self::Resistor { ohms: 0.0, .. } | Self::Inductor { .. } | Self::Tap { .. } => Current::Branch,
            Self::Resistor { .. }
            | Self::Capacitor { .. }
            | Self::VariableCapacitor { .. }
            | Self::Switch(_)
            | Self::Diode(_)
            | Self::Mosfet(_) => Current::OnRequest,
            Self::Coupling { .. } | Self::Line(_) | Self::LossyLine(_) | Self::Block { .. } => Current::None,
        }
    }

    /// Whether [`Probe::Current`] can name this device. A MOSFET's current is its drain's.
    pub fn has_current(&self) -> bool {
        self.current() != Current::None
    }

    /// Whether it can make an edge that is faster than any that drives it.
    pub fn makes_edges(&self) -> bool {
        match self {
            Self::Behavioural { .. }
            | Self::VariableCapacitor { .. }
            | Self::Switch(_)
            | Self::Diode(_)
            | Self::Mosfet(_) => true,
            Self::Resistor { .. }
            | Self::Capacitor { .. }
            | Self::Inductor { .. }
            | Self::Coupling { .. }
            | Self::Source { .. }
            | Self::Controlled { .. }
            | Self::Line(_)
            | Self::LossyLine(_)
            | Self::Tap { .. }
            | Self::Block { .. } => false,
        }
    }
}

/// Whether a device's current is an unknown of the MNA system.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Current {
    /// Always.
    Branch,
    /// Only if something reads it.
    OnRequest,
    /// It has no one current.
    None,
}

/// What a source sets between its terminals.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Drive {
    Voltage,
    Current,
}

/// The value of an independent source in each analysis.
#[derive(Clone, Debug, Default)]
pub struct Signal {
    /// For `.op`, `.dc` and the bias of `.ac`; without it they take the waveform at time zero.
    pub dc: Option<f64>,
    pub ac: Complex64,
    /// For `.tran`, its starting point included; without it the source stays at `dc`.
    pub waveform: Option<Waveform>,
}

impl Signal {
    /// The value for `.op`.
    pub fn steady(&self) -> f64 {
        self.dc.unwrap_or_else(|| self.at(0.0))
    }

    /// The value in a transient.
    pub fn at(&self, time: f64) -> f64 {
        self.waveform.as_ref().map_or(self.dc.unwrap_or(0.0), |waveform| waveform.at(time))
    }
}

/// What the formula of a variable capacitor gives.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CapacitorLaw {
    /// The current is dQ/dt.
    Charge,
    /// The current is C dv/dt.
    Capacitance,
}

/// A lossless transmission line. Each end floats.
#[derive(Clone, Copy, Debug)]
pub struct Line {
    pub ends: [Pair; 2],
    pub ohms: f64,
    pub delay: f64,
}

/// A uniform line with constant loss. Values are for its whole length.
#[derive(Clone, Copy, Debug)]
pub struct LossyLine {
    pub ends: [Pair; 2],
    pub ohms: f64,
    pub henries: f64,
    pub siemens: f64,
    pub farads: f64,
}

/// Closes when the control rises above `threshold + hysteresis`, and opens when it falls below
/// `threshold - hysteresis`. A negative hysteresis is a smooth change over that span instead.
#[derive(Clone, Copy, Debug)]
pub struct Switch {
    pub nodes: Pair,
    pub control: Probe,
    pub threshold: f64,
    pub hysteresis: f64,
    pub on_ohms: f64,
    pub off_ohms: f64,
    pub starts_closed: bool,
}

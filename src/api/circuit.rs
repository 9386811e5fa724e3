//! Building and solving a circuit without a deck.

use std::collections::HashMap;
use std::sync::Arc;

use super::token::Token;
use super::{Decap, Error, Place, PlaneId, PlanePair, Table};
use crate::analysis::{Analysis, Context, SolverStats, ac, op, tran};
use crate::board::{Builder, Part, Tap};
use crate::circuit::device::{Device, Drive, Signal};
use crate::circuit::waveform::Waveform;
use crate::circuit::{self, BoardId, Pair, Port, Probe};
use crate::results::{self, Column, Network, TableKind, Unit, Values};

/// The most numbers that the table of a transient may hold.
const MAX_VALUES: f64 = 1e9;

/// A node of one [`Circuit`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Node(circuit::Node, Token);

impl Node {
    /// Node 0.
    pub const GROUND: Self = Self(circuit::Node::GROUND, Token::GROUND);
}

/// What an independent source does.
#[derive(Clone, Debug)]
pub struct Source(Vec<(f64, f64)>);

impl Source {
    /// One value for all time.
    pub fn steady(value: f64) -> Self {
        Self(vec![(0.0, value)])
    }

    /// Straight lines between points `(time, value)`, in order of time.
    pub fn piecewise(points: &[(f64, f64)]) -> Self {
        Self(points.to_vec())
    }
}

/// Plane pairs and the parts around them. Values are in SI units, and signs are SPICE's.
///
/// Stack-ups, lines and nonlinear devices come in through a [`Deck`](super::Deck).
#[derive(Clone, Debug, Default)]
pub struct Circuit {
    circuit: circuit::Circuit,
    planes: Vec<(Builder, Token)>,
    nodes: HashMap<String, Node>,
}

impl Circuit {
    /// An empty circuit.
    pub fn new() -> Self {
        Self::default()
    }

    /// The node of this name, which is made if it is new. Results hold its voltage as `v(name)`.
    pub fn node(&mut self, name: &str) -> Node {
        let name = name.to_lowercase();
        if name == "0" {
            return Node::GROUND;
        }
        let new = |name: &String| Node(self.circuit.add_node(name.clone()), Token::unique());
        *self.nodes.entry(name).or_insert_with_key(new)
    }

    /// Adds a plane pair.
    pub fn plane(&mut self, pair: PlanePair) -> Result<PlaneId, Error> {
        let layout = pair.layout(format!("plane{}", self.planes.len() + 1));
        let id = PlaneId(self.planes.len(), Token::unique());
        self.planes.push((Builder::new(layout).map_err(Error::of_board)?, id.1));
        Ok(id)
    }

    /// Connects two nodes to the two planes at a place.
    pub fn tap(&mut self, nodes: [Node; 2], place: Place) -> Result<(), Error> {
        let (nodes, name) = (self.pair(nodes)?, self.name("tap"));
        let tap = self
            .builder(place)?
            .add_tap(Tap { name: name.clone(), place: place.on_board() })
            .map_err(Error::of_fault)?;
        self.circuit.add(name, Device::Tap { nodes, board: BoardId(place.plane.0), tap });
        Ok(())
    }

    /// Taps a place between the node `name` and ground, and measures impedance there.
    pub fn port(&mut self, name: &str, place: Place) -> Result<Node, Error> {
        self.builder(place)?.check(&place.on_board()).map_err(Error::of_fault)?;
        if self.circuit.ports.iter().any(|port| port.name == name.to_lowercase()) {
            return Err(Error::new(format!("there is already a port `{name}`"), "give each its own name"));
        }
        let node = self.node(name);
        self.tap([node, Node::GROUND], place)?;
        self.circuit.ports.push(Port { name: name.to_lowercase(), nodes: Pair::grounded(node.0) });
        Ok(node)
    }

    /// Mounts a capacitor across the planes.
    pub fn decap(&mut self, place: Place, decap: Decap) -> Result<(), Error> {
        let part = Part { name: "decap".to_owned(), place: place.on_board(), branch: decap.0 };
        self.builder(place)?.add_part(part).map_err(Error::of_fault)
    }

    /// Adds a resistor.
    pub fn resistor(&mut self, nodes: [Node; 2], ohms: f64) -> Result<(), Error> {
        Error::unless(ohms >= 0.0, "a resistance", ohms)?;
        self.add("r", nodes, |nodes| Device::Resistor { nodes, ohms })
    }

    /// Adds a capacitor.
    pub fn capacitor(&mut self, nodes: [Node; 2], farads: f64) -> Result<(), Error> {
        Error::unless(farads >= 0.0, "a capacitance", farads)?;
        self.add("c", nodes, |nodes| Device::Capacitor { nodes, farads, initial_volts: None })
    }

    /// Adds an inductor.
    pub fn inductor(&mut self, nodes: [Node; 2], henries: f64) -> Result<(), Error> {
        Error::unless(henries >= 0.0, "an inductance", henries)?;
        self.add("l", nodes, |nodes| Device::Inductor { nodes, henries, initial_amps: None })
    }

    /// Holds the first node this many volts above the second.
    pub fn voltage_source(&mut self, nodes: [Node; 2], volts: Source) -> Result<(), Error> {
        self.source("v", nodes, Drive::Voltage, volts)
    }

    /// Draws a current from the first node, and returns it to the second.
    pub fn current_source(&mut self, nodes: [Node; 2], amps: Source) -> Result<(), Error> {
        self.source("i", nodes, Drive::Current, amps)
    }

    /// The voltage of each node, with every source as it is at time zero.
    pub fn operating_point(&self) -> Result<Table, Error> {
        let circuit = self.gridded(&Analysis::Op)?;
        let result =
            op::run(&circuit, &voltages(&circuit), &Context::default()).map_err(Error::of_simulation)?;
        Ok(table(
            &circuit,
            TableKind::Op,
            None,
            result.values.into_iter().map(|volts| vec![volts]).collect(),
            result.work,
        ))
    }

    /// The impedances between the ports at these frequencies, which must rise.
    pub fn sweep(&self, hertz: &[f64]) -> Result<Table, Error> {
        for (index, &value) in hertz.iter().enumerate() {
            Error::unless(
                value >= 0.0 && (index == 0 || value > hertz[index - 1]),
                "the next frequency of a rising sweep",
                value,
            )?;
        }
        if self.circuit.ports.is_empty() {
            return Err(Error::new("a sweep has nothing to measure", "add a port"));
        }
        let sweep = ac::AcSweep { hertz: hertz.to_vec() };
        let circuit = self.gridded(&Analysis::Ac(sweep.clone()))?;
        let result = ac::run(&circuit, &sweep, &[], &Context::default()).map_err(Error::of_simulation)?;
        let axis = Column::real("frequency", Unit::Hertz, hertz.to_vec());
        let mut table = table(&circuit, TableKind::Ac, Some(axis), Vec::new(), result.work);
        let ports = circuit.ports.into_iter().map(|port| port.name).collect();
        table.table.network =
            Some(Network { ports, hertz: sweep.hertz, impedances: result.impedances.concat() });
        Ok(table)
    }

    /// The voltage of each node at every multiple of `step` up to `stop`, from the operating point.
    pub fn transient(&self, step: f64, stop: f64) -> Result<Table, Error> {
        Error::unless(stop > 0.0, "the stop time", stop)?;
        Error::unless(
            step > 0.0 && stop / step * (self.nodes.len() + 1) as f64 <= MAX_VALUES,
            "the step of so long a run",
            step,
        )?;
        let transient = tran::Transient {
            step,
            stop,
            first_row: 0.0,
            longest_step: None,
            start: tran::Start::OperatingPoint,
        };
        let circuit = self.gridded(&Analysis::Tran(transient))?;
        let recording = tran::Recording { probes: &voltages(&circuit), ..Default::default() };
        let result =
            tran::run(&circuit, &transient, recording, &Context::default()).map_err(Error::of_simulation)?;
        result.failure.map_or(Ok(()), Err).map_err(Error::of_simulation)?;
        let axis = Column::real("time", Unit::Second, result.rows.times);
        Ok(table(&circuit, TableKind::Tran, Some(axis), result.rows.columns, result.work))
    }

    fn source(
        &mut self,
        letter: &str,
        nodes: [Node; 2],
        drives: Drive,
        Source(points): Source,
    ) -> Result<(), Error> {
        let is_finite = points.iter().all(|(time, value)| time.is_finite() && value.is_finite());
        if points.is_empty() || !is_finite || !points.is_sorted_by(|a, b| a.0 < b.0) {
            return Err(Error::new(
                "a source's points are not a waveform",
                "give finite values at rising times",
            ));
        }
        let signal = Box::new(Signal {
            waveform: Some(Waveform::Piecewise { points, repeat_from: None }),
            ..Signal::default()
        });
        self.add(letter, nodes, |nodes| Device::Source { nodes, drives, signal })
    }

    fn add(
        &mut self,
        letter: &str,
        nodes: [Node; 2],
        device: impl FnOnce(Pair) -> Device,
    ) -> Result<(), Error> {
        self.circuit.add(self.name(letter), device(self.pair(nodes)?));
        Ok(())
    }

    /// Errors name an element by its kind and its place among all that were added, from 1.
    fn name(&self, kind: &str) -> String {
        format!("{kind}{}", self.circuit.elements.len() + 1)
    }

    fn pair(&self, [plus, minus]: [Node; 2]) -> Result<Pair, Error> {
        let is_own = |node: Node| {
            let is_in_range = node.0.index() <= self.nodes.len();
            node == Node::GROUND
                || (is_in_range && self.nodes.get(self.circuit.node_name(node.0)) == Some(&node))
        };
        (is_own(plus) && is_own(minus))
            .then_some(Pair { plus: plus.0, minus: minus.0 })
            .ok_or_else(|| foreign("node"))
    }

    fn builder(&mut self, place: Place) -> Result<&mut Builder, Error> {
        let own = self.planes.get_mut(place.plane.0).filter(|(_, token)| *token == place.plane.1);
        own.map(|(builder, _)| builder).ok_or_else(|| foreign("plane"))
    }

    /// The circuit, with its planes gridded finely enough for `analysis`.
    fn gridded(&self, analysis: &Analysis) -> Result<circuit::Circuit, Error> {
        let mut circuit = self.circuit.clone();
        for (builder, _) in &self.planes {
            let board =
                builder.clone().build(analysis.highest_hertz(&self.circuit)).map_err(Error::of_board)?;
            circuit.add_board(Arc::new(board));
        }
        Ok(circuit)
    }
}

fn foreign(what: &str) -> Error {
    Error::new(format!("this {what} belongs to another circuit"), "use one that this circuit made")
}

fn voltages(circuit: &circuit::Circuit) -> Vec<Probe> {
    circuit.nodes().map(|node| Probe::Voltage(Pair::grounded(node))).collect()
}

fn table(
    circuit: &circuit::Circuit,
    kind: TableKind,
    axis: Option<Column>,
    voltages: Vec<Vec<f64>>,
    work: SolverStats,
) -> Table {
    let column = |(node, volts)| Column {
        name: format!("v({})", circuit.node_name(node)),
        unit: Unit::Volt,
        values: Values::Real(volts),
    };
    let cautions = circuit
        .boards
        .iter()
        .flat_map(|board| &board.cautions)
        .map(|caution| format!("{caution}; {}", caution.hint()));
    let warnings = cautions.chain(work.warnings.iter().cloned()).collect();
    let (name, axes, signals) =
        (kind.name().to_owned(), Vec::from_iter(axis), circuit.nodes().zip(voltages).map(column).collect());
    Table {
        table: results::Table {
            name,
            kind,
            axes,
            signals,
            extremes: Vec::new(),
            network: None,
            partial: false,
            work,
        },
        warnings,
    }
}

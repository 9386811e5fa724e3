//! Each device's part in the equations.

use super::block::Block;
use super::device::{CapacitorLaw, Current, Device, Drive, LossyLine};
use super::mna::{
    Difference, Excitation, MnaSystem, PlacedCapacitor, PlacedLine, PlacedTap, Short, StateKind, Unknown,
    UnknownKind,
};
use super::nonlinear::{Devices, Nonlinear};
use super::{Circuit, ElementId, Pair, Probe, behavioural, diode, mosfet, switch};
use crate::solver::null_space::NullSpace;

/// A block that is open at DC is so only to rounding, which must not decide a voltage. In siemens.
const BLOCK_LEAK: f64 = 1e-12;

impl Circuit {
    /// The circuit's equations, with an unknown for every current among `probes`.
    pub fn equations(&self, probes: impl IntoIterator<Item = Probe>) -> (MnaSystem, Devices) {
        let mut stamper = Stamper::new(self, probes);
        stamper.equations.mark_extent();
        for (index, element) in self.elements.iter().enumerate() {
            stamper.element = ElementId(index);
            stamper.stamp(&element.device);
            // Only a circuit with boards is ever split.
            if !self.boards.is_empty() {
                stamper.equations.mark_extent();
            }
        }
        (stamper.equations, stamper.devices)
    }
}

/// Writes one device after another into the equations.
pub(super) struct Stamper<'a> {
    circuit: &'a Circuit,
    element: ElementId,
    pub equations: MnaSystem,
    devices: Devices,
    /// The nodes joined so far by resistors and inductors of no value.
    wired: Option<NullSpace>,
}

impl<'a> Stamper<'a> {
    fn new(circuit: &'a Circuit, probes: impl IntoIterator<Item = Probe>) -> Self {
        let mut equations =
            MnaSystem { currents: vec![None; circuit.elements.len()], ..MnaSystem::default() };
        equations
            .kinds
            .extend([super::Node::GROUND].into_iter().chain(circuit.nodes()).map(UnknownKind::Node));
        let devices = || circuit.elements.iter().map(|element| &element.device);
        let branches = devices().enumerate().filter(|(_, device)| device.current() == Current::Branch);
        let read = devices().flat_map(Device::controls).copied().chain(probes);
        let metered = read.filter_map(|probe| if let Probe::Current(id) = probe { Some(id) } else { None });
        for id in branches.map(|(index, _)| ElementId(index)).chain(metered) {
            if equations.currents[id.0].is_none() {
                equations.currents[id.0] = Some(equations.add_unknown(UnknownKind::Current(id)));
            }
        }
        Self { circuit, element: ElementId(0), equations, devices: Devices::default(), wired: None }
    }

    fn stamp(&mut self, device: &Device) {
        match device {
            &Device::Resistor { nodes, ohms: 0.0 } | &Device::Inductor { nodes, henries: 0.0, .. } => {
                self.wire(nodes)
            }
            &Device::Resistor { nodes, ohms } => {
                let across = self.metered(nodes);
                self.conductance(across, 1.0 / ohms);
            }
            &Device::Capacitor { nodes, farads, initial_volts } => {
                self.capacitor(nodes, farads, initial_volts)
            }
            &Device::Inductor { nodes, henries, initial_amps } => self.inductor(nodes, henries, initial_amps),
            &Device::Coupling { inductors, factor } => self.coupling(inductors, factor),
            &Device::Source { nodes, drives, .. } => {
                let rows = self.source_rows(nodes, drives);
                self.equations.excitations.push(Excitation { rows: rows.reversed(), source: self.element });
            }
            &Device::Controlled { nodes, drives, control, gain } => {
                let (rows, control) = (self.dependent_rows(nodes, drives), self.sense(control));
                self.equations.g.add(rows, control, gain);
            }
            Device::Behavioural { nodes, drives, formula } => {
                behavioural::stamp_source(self, *nodes, *drives, formula)
            }
            Device::VariableCapacitor { nodes, law, formula, initial_volts } => {
                let across = self.metered(*nodes);
                self.storage(across);
                self.equations.initial_conditions.extend(initial_volts.map(|volts| (across, volts)));
                match law {
                    CapacitorLaw::Charge => behavioural::stamp_charge(self, across, formula),
                    CapacitorLaw::Capacitance => behavioural::stamp_capacitance(self, across, formula),
                }
            }
            Device::Line(line) => self.line((*line).into()),
            Device::LossyLine(line) => self.line(**line),
            Device::Switch(device) => switch::stamp(self, device),
            Device::Diode(device) => diode::stamp(self, device),
            Device::Mosfet(device) => mosfet::stamp(self, device),
            &Device::Tap { nodes, board, tap } => {
                let Short { current, across } = self.branch(nodes.into());
                self.equations.wiring.blocking.push(across);
                self.equations.taps.push(PlacedTap { board, tap, across, current });
            }
            Device::Block { ports, model } => self.block(ports, model),
        }
    }

    pub fn inner_node(&mut self) -> Unknown {
        self.equations.add_unknown(UnknownKind::Inner(self.element))
    }

    /// The terminals of a device without a current of its own, behind an ammeter if one is wanted.
    pub fn metered(&mut self, nodes: Pair) -> Difference {
        let outer = Difference::from(nodes);
        if self.equations.currents[self.element.0].is_none() {
            return outer;
        }
        let inner = self.inner_node();
        self.voltage_source(Difference { minus: inner, ..outer });
        Difference { plus: inner, ..outer }
    }

    /// The node that lies `ohms` behind `terminal`.
    pub fn behind(&mut self, terminal: Unknown, ohms: f64) -> Unknown {
        if ohms == 0.0 {
            return terminal;
        }
        let inner = self.inner_node();
        self.conductance(Difference { plus: terminal, minus: inner }, 1.0 / ohms);
        inner
    }

    /// The equations to which a dependent source adds its value.
    pub fn dependent_rows(&mut self, nodes: Pair, drives: Drive) -> Difference {
        let rows = self.source_rows(nodes, drives);
        if drives == Drive::Current {
            self.equations.wiring.driven.push(rows);
        }
        rows
    }

    /// Where a device reads one of its controls.
    pub fn sense(&mut self, control: Probe) -> Difference {
        let reading = self.equations.reading(control);
        self.equations.wiring.sensed.push(reading);
        reading
    }

    pub fn attach(
        &mut self,
        model: impl Nonlinear + 'static,
        inputs: Vec<Difference>,
        outputs: Vec<Difference>,
    ) {
        self.devices.attach(Box::new(model), inputs, outputs);
    }

    fn conductance(&mut self, across: Difference, siemens: f64) {
        self.equations.g.add(across, across, siemens);
        self.equations.wiring.conducting.push(across);
    }

    /// Joins the device's current to the nodes that it runs between.
    fn branch(&mut self, across: Difference) -> Short {
        let current = self.equations.reading(Probe::Current(self.element)).plus;
        self.equations.g.add_mirrored(across, current, 1.0);
        Short { current, across }
    }

    fn voltage_source(&mut self, across: Difference) -> Unknown {
        let short = self.branch(across);
        self.equations.wiring.conducting.push(across);
        self.equations.wiring.voltage_sources.push(short);
        short.current
    }

    /// The left-hand sides to which a source adds its value.
    fn source_rows(&mut self, nodes: Pair, drives: Drive) -> Difference {
        match drives {
            Drive::Voltage => self.voltage_source(nodes.into()).alone().reversed(),
            Drive::Current => self.metered(nodes),
        }
    }

    /// A wire beside another carries nothing: any other share would do as well.
    fn wire(&mut self, nodes: Pair) {
        let size = self.circuit.nodes().len() + 1;
        let wired = self.wired.get_or_insert_with(|| NullSpace::new(size));
        if wired.constrain([(nodes.plus.index(), 1.0), (nodes.minus.index(), -1.0)]) {
            self.voltage_source(nodes.into());
        } else {
            let current = self.equations.reading(Probe::Current(self.element));
            self.equations.g.add(current, current, -1.0);
        }
    }

    fn capacitor(&mut self, nodes: Pair, farads: f64, initial_volts: Option<f64>) {
        let across = self.metered(nodes);
        if farads != 0.0 {
            self.storage(across);
            self.equations.capacitors.push(PlacedCapacitor {
                element: self.element,
                across,
                farads,
                initial_volts,
            });
        }
    }

    fn storage(&mut self, across: Difference) {
        self.equations.wiring.blocking.push(across);
        self.equations.add_state(across, StateKind::Voltage);
    }

    fn inductor(&mut self, nodes: Pair, henries: f64, initial_amps: Option<f64>) {
        let short = self.branch(nodes.into());
        let reading = short.current.alone();
        self.equations.c.add(reading, reading, -henries);
        self.equations.wiring.conducting.push(short.across);
        self.equations.wiring.inductors.push(short);
        self.equations.add_state(reading, StateKind::Current);
        self.equations.initial_conditions.extend(initial_amps.map(|amps| (reading, amps)));
    }

    fn coupling(&mut self, inductors: [ElementId; 2], factor: f64) {
        let henries = inductors.map(|id| match self.circuit.element(id).device {
            Device::Inductor { henries, .. } => henries,
            _ => 0.0,
        });
        let [first, second] = inductors.map(|id| self.equations.reading(Probe::Current(id)));
        self.equations.c.add_mirrored(first, second, -factor * (henries[0] * henries[1]).abs().sqrt());
    }

    fn line(&mut self, LossyLine { ends, ohms, henries, siemens, farads }: LossyLine) {
        let (ends, inner_node, current) = (
            ends.map(Difference::from),
            UnknownKind::Inner(self.element),
            UnknownKind::Current(self.element),
        );
        self.equations.wiring.blocking.extend(ends);
        self.equations.lines.push(PlacedLine { ends, ohms, henries, siemens, farads, inner_node, current });
    }

    fn block(&mut self, ports: &[Pair], block: &Block) {
        let (equations, kind) = (&mut self.equations, UnknownKind::State(self.element));
        let states: Vec<Unknown> = (0..block.states).map(|_| equations.add_unknown(kind)).collect();
        let mut currents = Vec::new();
        let mut incident = Vec::new();
        for (&port, ohms) in ports.iter().zip(&block.reference_ohms) {
            let (across, current) = (Difference::from(port), equations.add_unknown(kind));
            let (per_volt, per_amp) = (0.5 / ohms.sqrt(), 0.5 * ohms.sqrt());
            equations.g.add(across, current, 1.0);
            equations.g.add(current, across, per_volt);
            equations.g.add(current, current, -per_amp);
            equations.g.add(across, across, BLOCK_LEAK);
            equations.wiring.conducting.push(across);
            currents.push(current);
            incident.push([
                (across.plus.index(), per_volt),
                (across.minus.index(), -per_volt),
                (current.index(), per_amp),
            ]);
        }
        for &state in &states {
            equations.c.add(state, state, 1.0);
            equations.add_state(state.alone(), StateKind::BlockState);
        }
        for (rows, of_states, of_waves) in [(&states, &block.a, &block.b), (&currents, &block.c, &block.d)] {
            of_states
                .iter()
                .for_each(|&(row, state, value)| equations.g.add(rows[row], states[state], -value));
            of_waves
                .iter()
                .for_each(|&(row, port, value)| equations.g.add(rows[row], &incident[port][..], -value));
        }
    }
}

//! A whole deck: the circuit, its analyses, and the signals to print.

use std::io::{Result, Write};

use foldhash::HashSet;
use num_complex::Complex64;

use super::cards::Number;
use super::names::{Names, plain};
use super::{Reach, circuit};
use crate::board::mesh::Propagation;
use crate::circuit::device::Device;
use crate::circuit::{BoardId, Circuit, ElementId, Node, Pair, Probe};

/// Other simulators take a line that starts so for a comment.
const OUR_CARD: &str = "*quietplane";

pub struct Deck<'a> {
    pub title: &'a str,
    pub circuit: &'a Circuit,
    pub options: Vec<(&'static str, f64)>,
    pub runs: Vec<Run<'a>>,
    pub reach: Reach,
}

/// An analysis, with what to print of it.
pub struct Run<'a> {
    pub kind: RunKind<'a>,
    pub probes: Vec<Probe>,
    /// Signals between ports, such as `z(a,b)`, which only we can print.
    pub port_signals: Vec<String>,
}

pub enum RunKind<'a> {
    Op,
    /// Each holds its card in plain numbers.
    Dc(&'a str),
    Ac(&'a str),
    Tran {
        step: f64,
        stop: f64,
        first_row: f64,
        longest_step: Option<f64>,
        uic: bool,
    },
}

impl Deck<'_> {
    pub fn write(&self, out: &mut dyn Write) -> Result<()> {
        let circuit = self.circuit;
        let read = circuit.elements.iter().flat_map(|element| element.device.controls());
        let mut names =
            Names::new(circuit, read.chain(self.runs.iter().flat_map(|run| &run.probes)).copied());
        writeln!(out, "{}", if self.title.is_empty() { "Expanded by quietplane" } else { self.title })?;
        for node in circuit.nodes().filter(|&node| names.node(node) != circuit.node_name(node)) {
            if !circuit.node_name(node).contains('#') {
                writeln!(out, "* Node {} is {} here.", circuit.node_name(node), names.node(node))?;
            }
        }
        let elements: Vec<_> = (0..circuit.elements.len()).map(ElementId).collect();
        circuit::write(
            circuit,
            &elements,
            (0..circuit.boards.len()).map(BoardId),
            self.reach,
            &mut names,
            out,
        )?;
        writeln!(out)?;
        self.write_ports(&mut names, out)?;
        self.write_settings(&names, out)?;
        self.write_saves(&names, out)?;
        self.runs.iter().try_for_each(|run| self.write_run(run, &names, out))?;
        writeln!(out, ".end")
    }

    fn write_ports(&self, names: &mut Names, out: &mut dyn Write) -> Result<()> {
        for port in &self.circuit.ports {
            writeln!(out, "{OUR_CARD} .port {} {}", port.name, names.pair(port.nodes).join(" "))?;
        }
        let is_drive =
            |device: &Device| matches!(device, Device::Source { signal, .. } if signal.ac != Complex64::ZERO);
        let is_driven = self.circuit.elements.iter().any(|element| is_drive(&element.device));
        let is_swept = self.runs.iter().any(|run| matches!(run.kind, RunKind::Ac(_)));
        if let Some(port) = self.circuit.ports.first().filter(|_| is_swept && !is_driven) {
            let prefix = names.prefix("port");
            let [plus, minus] = names.pair(port.nodes);
            writeln!(out, "* With 1 A into {0}, the voltage at each port P is z(P,{0}).", port.name)?;
            writeln!(out, "I{prefix}{} {minus} {plus} dc 0 ac 1", plain(&port.name))?;
        }
        Ok(())
    }

    fn write_settings(&self, names: &Names, out: &mut dyn Write) -> Result<()> {
        for (name, value) in &self.options {
            writeln!(out, ".options {name}={}", Number(*value))?;
        }
        if !self.circuit.boards.is_empty() {
            // With its default threshold, ngspice picks new pivots at nearly every frequency.
            writeln!(out, ".options pivrel=1e-9")?;
        }
        if self.circuit.celsius != Circuit::default().celsius {
            writeln!(out, ".temp {}", Number(self.circuit.celsius))?;
        }
        let mut voltages = |card: &str, voltages: &[(Node, f64)]| {
            voltages.iter().try_for_each(|&(node, volts)| {
                writeln!(out, "{card} v({})={}", names.node(node), Number(volts))
            })
        };
        voltages(".ic", &self.circuit.initial_voltages)?;
        voltages(".nodeset", &self.circuit.guesses)
    }

    fn write_run(&self, run: &Run, names: &Names, out: &mut dyn Write) -> Result<()> {
        let (card, analysis) = match run.kind {
            RunKind::Op => (".op".to_owned(), "op"),
            RunKind::Dc(card) => (self.renamed(card, names), "dc"),
            RunKind::Ac(card) => (card.to_owned(), "ac"),
            RunKind::Tran { step, stop, first_row, longest_step, uic } => {
                // ngspice would stride over a short line.
                let needed = self.shortest_delay().map(|delay| delay / 2.0).filter(|&half| half < step);
                let longest = longest_step.into_iter().chain(needed).reduce(f64::min);
                let times = [step, stop, first_row]
                    .into_iter()
                    .chain(longest)
                    .map(|time| format!(" {}", Number(time)));
                (format!(".tran{}{}", times.collect::<String>(), if uic { " uic" } else { "" }), "tran")
            }
        };
        writeln!(out, "{card}")?;
        // ngspice prints an operating point unasked, and stumbles over a card that asks for it.
        let print =
            if matches!(run.kind, RunKind::Op) { format!("{OUR_CARD} .print") } else { ".print".to_owned() };
        let signals: Vec<_> = run.probes.iter().map(|&probe| names.probe(probe)).collect();
        write_list(&format!("{print} {analysis}"), &signals, out)?;
        write_list(&format!("{OUR_CARD} .print {analysis}"), &run.port_signals, out)
    }

    /// Without them ngspice keeps every node of a grid in a rawfile, and loses a signal that two analyses print.
    fn write_saves(&self, names: &Names, out: &mut dyn Write) -> Result<()> {
        let parts = self.runs.iter().flat_map(|run| &run.probes).flat_map(|&probe| match probe {
            Probe::Voltage(pair) => [pair.plus, pair.minus].map(|node| Probe::Voltage(Pair::grounded(node))),
            Probe::Current(_) => [probe; 2],
        });
        let mut seen = HashSet::from_iter([Probe::Voltage(Pair::grounded(Node::GROUND))]);
        let signals: Vec<_> =
            parts.filter(|&probe| seen.insert(probe)).map(|probe| names.probe(probe)).collect();
        write_list(".save", &signals, out)
    }

    /// A card with the names that its sources have here.
    fn renamed(&self, card: &str, names: &Names) -> String {
        let find = |word: &str| self.circuit.elements.iter().position(|element| element.name == word);
        let words =
            card.split_whitespace().map(|word| find(word).map_or(word, |id| names.element(ElementId(id))));
        words.collect::<Vec<_>>().join(" ")
    }

    fn shortest_delay(&self) -> Option<f64> {
        let lines = self.circuit.elements.iter().filter_map(|element| match element.device {
            Device::Line(line) => Some(line.delay),
            _ => None,
        });
        let grids = self.circuit.boards.iter().filter_map(|board| match board.mesh.propagation {
            Propagation::Lines { delay } if board.layout.fringe => Some(delay / 2.0),
            Propagation::Lines { delay } => Some(delay),
            Propagation::Ladder => None,
        });
        lines.chain(grids).reduce(f64::min)
    }
}

fn write_list(card: &str, signals: &[String], out: &mut dyn Write) -> Result<()> {
    signals.chunks(8).try_for_each(|signals| writeln!(out, "{card} {}", signals.join(" ")))
}

//! A job as plain SPICE: what carries over, and what is left behind.

use std::io::{self, Write};

use crate::analysis::measure::Quantity;
use crate::analysis::tran::{Start, Transient};
use crate::analysis::{Analysis, Options};
use crate::board::Model;
use crate::circuit::{BoardId, Node, Probe};
use crate::elaborate::outputs::{Breadth, port_name};
use crate::elaborate::{Job, Request};
use crate::formats::spice::{Deck, Reach, Run, RunKind, Subcircuit};
use crate::netlist::{Diagnostic, Result, suggest};
use crate::results::TableKind;

/// A whole deck, or one board as a subcircuit.
pub struct Expansion<'a> {
    job: &'a Job,
    board: Option<BoardId>,
}

impl<'a> Expansion<'a> {
    /// With `subcircuit`, only the board of that name.
    pub fn new(job: &'a Job, subcircuit: Option<&str>) -> Result<Self> {
        let names = || job.circuit.boards.iter().map(|board| board.name.as_str());
        let find = |name: &str| {
            names().position(|known| known.eq_ignore_ascii_case(name)).map(BoardId).ok_or_else(|| {
                let hint = suggest(name, names(), "give the name of a `.plane` or a `.board`");
                Diagnostic::error(None, format!("the deck has no board called `{name}`"), hint)
            })
        };
        Ok(Self { job, board: subcircuit.map(find).transpose()? })
    }

    /// Where the result will not be that of the deck.
    pub fn warnings(&self) -> Vec<Diagnostic> {
        let job = self.job;
        let mut warnings = Vec::new();
        let mut warn = |cause: String, hint| warnings.push(Diagnostic::warning(None, cause, hint));
        if job.steps.count() > 1 {
            let cause = "plain SPICE has no `.step`, so only the first step is written";
            warn(cause.to_owned(), "take `.step` out, and choose a value with `--set`");
        }
        let unwritten = [
            (
                "`.periodic`",
                job.analyses.iter().any(|request| matches!(request.analysis, Analysis::Periodic(_))),
            ),
            ("`.montecarlo`", job.outputs.monte_carlo.is_some()),
            ("`.meas`", !job.outputs.measures.is_empty()),
            ("`.target`", !job.parts.targets.is_empty()),
            ("`.map` and `.modes`", !job.surfaces.is_empty()),
        ];
        for (cards, _) in unwritten.iter().filter(|cards| cards.1 && self.board.is_none()) {
            warn(format!("`expand` leaves out {cards}"), "run the deck itself for those results");
        }
        let is_uic = |request: &Request| matches!(request.analysis, Analysis::Tran(transient) if transient.start == Start::InitialConditions);
        let has_hidden_nodes = !job.circuit.boards.is_empty() || !job.circuit.decaps.is_empty();
        if has_hidden_nodes
            && self.board.is_none()
            && !job.circuit.initial_voltages.is_empty()
            && job.analyses.iter().any(is_uic)
        {
            let cause =
                "under `uic`, plain SPICE starts the planes and each `.decap` empty, whatever `.ic` says";
            warn(cause.to_owned(), "leave out `uic`");
        }
        for board in job.circuit.boards.iter().filter(|board| board.layout.model == Model::Cavity) {
            let cause =
                format!("plain SPICE has no modal sum, so `{}` is written as an L-C ladder", board.name);
            warn(cause, "a smaller `cell` brings the two closer");
        }
        warnings
    }

    pub fn write(&self, out: &mut impl Write) -> io::Result<()> {
        let Job { title, circuit, analyses, .. } = self.job;
        let least = if self.board.is_some() { Reach::WIDE } else { Reach::NONE };
        let reach = analyses.iter().fold(least, |reach, request| match &request.analysis {
            Analysis::Ac(sweep) => sweep.hertz.iter().copied().fold(reach, Reach::with_frequency),
            Analysis::Tran(transient) => reach.with_time(transient.stop),
            _ => reach,
        });
        let Some(board) = self.board else {
            let runs = analyses.iter().filter_map(|request| self.run(request)).collect();
            return Deck { title, circuit, options: changed(self.job.options), runs, reach }.write(out);
        };
        let outside = &self.job.boards.outsides[board.0];
        let mut pins = Vec::new();
        outside
            .nodes
            .iter()
            .filter(|&&node| node != Node::GROUND)
            .for_each(|&node| push_new(&mut pins, node));
        Subcircuit { circuit, board, pins, fittings: &outside.fittings, reach }.write(out)
    }

    fn run(&self, request: &'a Request) -> Option<Run<'a>> {
        let (kind, table) = match request.analysis {
            Analysis::Op => (RunKind::Op, TableKind::Op),
            Analysis::Dc(_) => (RunKind::Dc(&request.spice), TableKind::Dc),
            Analysis::Ac(_) => (RunKind::Ac(&request.spice), TableKind::Ac),
            Analysis::Tran(Transient { step, stop, first_row, longest_step, start, .. }) => {
                let uic = start == Start::InitialConditions;
                (RunKind::Tran { step, stop, first_row, longest_step, uic }, TableKind::Tran)
            }
            Analysis::Periodic(_) => return None,
        };
        let mut run = Run { kind, probes: self.job.probes(table), port_signals: Vec::new() };
        for output in self.job.select(table, Breadth::Asked) {
            for quantity in output.signal.quantities() {
                let Quantity::Port(parameter, ports) = quantity else { continue };
                let voltage = Probe::Voltage(self.job.circuit.ports[ports[0]].nodes);
                push_new(&mut run.probes, voltage);
                push_new(&mut run.port_signals, port_name(parameter, ports, &self.job.circuit));
            }
        }
        Some(run)
    }
}

fn push_new<T: PartialEq>(list: &mut Vec<T>, item: T) {
    if !list.contains(&item) {
        list.push(item);
    }
}

/// The options that SPICE shares, where the deck has changed them.
fn changed(options: Options) -> Vec<(&'static str, f64)> {
    let values = |Options { reltol, vntol, abstol, gmin, itl1, itl4, .. }| {
        let (itl1, itl4) = (itl1 as f64, itl4 as f64);
        [
            ("reltol", reltol),
            ("vntol", vntol),
            ("abstol", abstol),
            ("gmin", gmin),
            ("itl1", itl1),
            ("itl4", itl4),
        ]
    };
    let usual = values(Options::default());
    values(options).into_iter().filter(|option| !usual.contains(option)).collect()
}

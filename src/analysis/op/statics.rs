//! The equations at DC, completed where DC alone leaves something open.
//!
//! The answer taken is the one reached by raising the sources slowly from zero. An island behind
//! capacitors then holds no net charge, and a loop of inductors or lines no net flux.

use num_complex::Complex64;

use crate::analysis::SimulationError;
use crate::analysis::boards::{self, Statics};
use crate::analysis::embedding::{BoardPorts, tapped_boards};
use crate::analysis::topology::{self, Island};
use crate::circuit::line::LinePorts;
use crate::circuit::mna::{MnaSystem, PlacedLine, PlacedTap, Stamps, Unknown, UnknownKind, Weights};
use crate::circuit::{BoardId, Circuit, Node};
use crate::solver::null_space::{NullSpace, Sum};
use crate::solver::union_find::UnionFind;

/// The resistance added to the largest inductor of a loop, to make it solvable. Refinement takes it out again, so
/// it only has to be far below real resistances and far above rounding.
const LOOP_REGULARISATION_OHMS: f64 = 1e-7;

/// A node held at a voltage by `.ic`.
pub struct Clamp {
    pub node: Unknown,
    pub volts: f64,
    /// `None` where sources and inductors already fix the node.
    pub current: Option<Unknown>,
}

/// An island, with the current that would have to leave it for there to be a steady state.
pub struct Drain {
    pub island: Island,
    pub current: Unknown,
}

pub struct DcEquations {
    pub equations: MnaSystem,
    /// Resistance in proportion to inductance, for the loops that have none.
    pub regularised: Stamps,
    pub clamps: Vec<Clamp>,
    pub drains: Vec<Drain>,
}

impl DcEquations {
    pub fn new(
        circuit: &Circuit,
        mut equations: MnaSystem,
        held: &[(Node, f64)],
    ) -> Result<Self, SimulationError> {
        equations.stamp_capacitors();
        let wiring = &equations.wiring;
        let shorts = wiring.voltage_sources.iter().chain(&wiring.inductors);
        let shorts = shorts.map(|short| (short.current, short.across.terms().collect())).collect();
        let mut parts = Completion { shorts, paths: Vec::new(), equations };
        for line in std::mem::take(&mut parts.equations.lines) {
            parts.add_line(line);
        }
        for (board, taps) in tapped_boards(&parts.equations) {
            parts.add_board(board, &taps, &boards::statics(&circuit.boards[board.0])?);
        }
        let mut shorted = topology::grounded(parts.equations.size());
        let regularised = parts.regularise_loops(&mut shorted);
        let clamps =
            held.iter().map(|&(node, volts)| parts.clamp(node.into(), volts, &mut shorted)).collect();
        let drains = parts.drain_islands();
        Ok(Self { equations: parts.equations, regularised, clamps, drains })
    }
}

struct Completion {
    equations: MnaSystem,
    /// Each current whose branch has no resistance, with the voltage that it sets.
    shorts: Vec<(Unknown, Sum)>,
    /// What conducts, beyond the devices of the wiring.
    paths: Vec<Sum>,
}

impl Completion {
    fn add_line(&mut self, line: PlacedLine) {
        let equations = &mut self.equations;
        let ports = LinePorts::new(equations, line);
        let (ends, through) = (line.ends, ports.through);
        let mut stamps = Stamps::default();
        ports.stamp(Complex64::ZERO, &mut stamps);
        let real = stamps.entries.iter().map(|&(row, column, value)| (row, column, value.re));
        equations.g.entries.extend(real.filter(|entry| entry.2 != 0.0));
        equations.c.add(through, through, -line.henries);
        ends.iter().for_each(|&end| equations.c.add(end, end, 0.5 * line.farads));
        let along: Sum = ends[0].terms().chain(ends[1].reversed().terms()).collect();
        if line.siemens > 0.0 {
            equations.wiring.conducting.extend(ends);
        }
        if line.ohms == 0.0 {
            self.shorts.push((through, along.clone()));
        }
        self.paths.push(along);
    }

    fn add_board(&mut self, board: BoardId, taps: &[PlacedTap], statics: &Statics) {
        let (equations, hybrid) = (&mut self.equations, &statics.hybrid);
        let multiport = BoardPorts::new(equations, board, taps, hybrid);
        let size = hybrid.taps + hybrid.statics;
        let nonzero = |value: f64| (value != 0.0).then_some(value);
        multiport.stamp(|row, column| nonzero(hybrid.matrix[row * size + column].re), &mut equations.g);
        let stored =
            |row: usize, column: usize| match (row.checked_sub(hybrid.taps), column.checked_sub(hybrid.taps))
            {
                (None, None) => nonzero(statics.inductance.as_ref()?[row * hybrid.taps + column]),
                (Some(row), Some(column)) => nonzero(-statics.capacitance[row * hybrid.statics + column]),
                _ => None,
            };
        multiport.stamp(stored, &mut equations.c);
        let negated = |pattern: &[(usize, f64)]| -> Sum {
            pattern.iter().map(|&(index, weight)| (multiport.patterns[index].index(), -weight)).collect()
        };
        for tap in taps {
            let along: Sum = tap.across.terms().chain(negated(&statics.tap_patterns[tap.tap.0])).collect();
            if statics.inductance.is_some() {
                self.shorts.push((tap.current, along.clone()));
            }
            self.paths.push(along);
        }
        self.paths.extend(statics.leak_patterns.iter().map(|pattern| negated(pattern)));
    }

    /// Scales the inductances of each cluster of shorts that has a loop into tiny resistances.
    fn regularise_loops(&self, shorted: &mut NullSpace) -> Stamps {
        let closes_loop = |(_, along): &&(Unknown, Sum)| !shorted.constrain(along.iter().copied());
        let closing: Vec<Unknown> = self.shorts.iter().filter(closes_loop).map(|short| short.0).collect();
        if closing.is_empty() {
            return Stamps::default();
        }
        let mut clusters = UnionFind::new(self.equations.size());
        for (current, along) in &self.shorts {
            for &(node, _) in along.iter().filter(|term| term.0 != Unknown::GROUND.index()) {
                clusters.join(current.index(), node);
            }
        }
        let mut largest: foldhash::HashMap<usize, f64> =
            closing.iter().map(|current| (clusters.find(current.index()), 0.0)).collect();
        let mut fluxes = Vec::new();
        for &(row, column, henries) in &self.equations.c.entries {
            let cluster = clusters.find(row as usize);
            if let Some(largest) =
                largest.get_mut(&cluster).filter(|_| !self.equations.kinds[row as usize].is_voltage())
            {
                *largest = largest.max(henries.abs());
                fluxes.push((cluster, (row, column, henries)));
            }
        }
        let regularise = |(cluster, (row, column, henries)): (usize, (u32, u32, f64))| {
            (row, column, LOOP_REGULARISATION_OHMS * henries / largest[&cluster])
        };
        Stamps { entries: fluxes.into_iter().filter(|flux| flux.1.2 != 0.0).map(regularise).collect() }
    }

    fn clamp(&mut self, node: Unknown, volts: f64, shorted: &mut NullSpace) -> Clamp {
        let current =
            shorted.constrain(node.terms()).then(|| self.equations.add_unknown(UnknownKind::Clamp(node)));
        if let Some(current) = current {
            self.equations.g.add_mirrored(node, current, 1.0);
            self.equations.wiring.conducting.push(node.alone());
        }
        Clamp { node, volts, current }
    }

    /// Gives each island the equation that its charge is zero.
    fn drain_islands(&mut self) -> Vec<Drain> {
        let equations = &mut self.equations;
        let mut space = topology::grounded(equations.size());
        equations.wiring.conducting.iter().for_each(|path| _ = space.constrain(path.terms()));
        self.paths.iter().for_each(|path| _ = space.constrain(path.iter().copied()));
        let islands = topology::islands(equations, &mut space);
        let mut charges: foldhash::HashMap<usize, Vec<(usize, f64)>> =
            islands.iter().map(|island| (island.anchor.index(), Vec::new())).collect();
        for &(row, column, farads) in equations.c.entries.iter().filter(|_| !islands.is_empty()) {
            for (anchor, weight) in space.resolve([(row as usize, 1.0)]) {
                charges.entry(anchor).and_modify(|charge| charge.push((column as usize, weight * farads)));
            }
        }
        let mut drains = Vec::new();
        for island in islands {
            let charge = &charges[&island.anchor.index()];
            let current = equations.add_unknown(UnknownKind::Clamp(island.anchor));
            equations.g.add(island.anchor, current, 1.0);
            let own_farads: f64 = charge.iter().map(|&term| share(&mut space, term, island.anchor)).sum();
            if own_farads.abs() > 1e-13 * charge.iter().map(|term| term.1.abs()).sum::<f64>() {
                equations.g.add(current, &charge[..], 1.0 / own_farads);
            } else {
                // Only nonlinear capacitors hold it, or it would have been refused as floating.
                equations.g.add(current, island.anchor, 1.0);
            }
            drains.push(Drain { island, current });
        }
        drains
    }
}

/// How much a weighted unknown rises when the island of `anchor` rises by one.
fn share(space: &mut NullSpace, (unknown, weight): (usize, f64), anchor: Unknown) -> f64 {
    space
        .resolve([(unknown, 1.0)])
        .iter()
        .find(|term| term.0 == anchor.index())
        .map_or(0.0, |term| weight * term.1)
}

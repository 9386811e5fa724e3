//! Takes the linear network out of a transient's equations, and puts its macromodel in its place.
//!
//! The macromodel carries only the change from the starting point. Each port gets an unknown `u`, the
//! current into the network and the resistor `R` that the model has across that port:
//!
//! ```text
//! the port's node draws  u − Δv / R,        Δv = (the model's output)
//! ```
//!
//! A signal inside the network stays an unknown, which is set equal to another output.

use super::System;
use super::bandwidth::mixed;
use super::modal::ModalCompanion;
use super::recorder::Surface;
use super::start::{Balance, InitialState};
use super::timing::Timing;
use crate::analysis::ac::Input;
use crate::analysis::macromodel::{
    BoardRequest, LinearNetwork, Macromodel, Partition, Request, Side, TERMINATION_OHMS,
};
use crate::analysis::{Context, SimulationError, SolverStats};
use crate::circuit::Circuit;
use crate::circuit::mna::{MnaSystem, Unknown, UnknownKind, Weights};
use crate::circuit::subset::Renumbering;
use crate::solver::null_space::Sum;

/// An imbalance this small beside the terms that sum to it is rounding error.
const BALANCED: f64 = 1e-12;

/// What stands for the network.
pub struct Reduced {
    pub companion: ModalCompanion,
    pub surfaces: Vec<Surface>,
    /// A mix of the currents of all the taps.
    pub tap_currents: Unknown,
    pub work: SolverStats,
}

impl System {
    /// `None`, with nothing changed, if no macromodel was found.
    pub fn reduce(
        &mut self,
        circuit: &Circuit,
        partition: &Partition,
        boards: &[BoardRequest],
        timing: &Timing,
        context: &Context,
    ) -> Result<Option<Reduced>, SimulationError> {
        let size = self.equations.size();
        let is_hidden = |unknown: Unknown| partition.is_hidden[unknown.index()];
        let mut is_read = vec![false; size];
        self.readings.all().flat_map(Weights::terms).for_each(|term| is_read[term.0] = true);
        let inside = Renumbering::new(size, |unknown| partition.is_in_network[unknown.index()]);
        let outside = Renumbering::new(size, |unknown| !is_hidden(unknown) || is_read[unknown.index()]);
        let network = self.network(circuit, partition, &inside);

        let read =
            (0..size).map(Unknown::at).filter(|&unknown| is_hidden(unknown) && is_read[unknown.index()]);
        let shown: Vec<_> = partition.ports.iter().copied().chain(read).collect();
        let mut outputs: Vec<Sum> =
            shown.iter().map(|&unknown| inside.unknown(unknown).terms().collect()).collect();
        outputs.push(mixed(network.equations.taps.iter().map(|tap| tap.current.alone())));
        let request = Request { network, boards: boards.to_vec(), knee: timing.knee(), outputs };
        let found = Macromodel::find(circuit, &request, context)?;
        let Some(model) = &*found else { return Ok(None) };

        self.keep_outside(partition, &outside);
        let (equations, in_board) = (&mut self.equations, UnknownKind::InBoard(boards[0].board));
        let currents: Vec<_> = partition.ports.iter().map(|_| equations.add_unknown(in_board)).collect();
        let tap_currents = equations.add_unknown(in_board);
        let (mut rows, mut held) = (Vec::new(), Vec::new());
        for (output, own) in shown.iter().map(|&old| outside.unknown(old)).chain([tap_currents]).enumerate() {
            let (row, start) = (
                currents.get(output).copied().unwrap_or(own),
                self.initial.x.get(own.index()).map_or(0.0, |&x| x),
            );
            equations.g.add(row, own, 1.0);
            held.push((row, start));
            if row != own {
                equations.g.add(own, row, 1.0);
                equations.g.add(own, own, -TERMINATION_OHMS.recip());
                held.push((own, -start / TERMINATION_OHMS));
            }
            rows.push(row);
        }
        if let Balance::Given { held: given, .. } = &mut self.initial.balance {
            *given = held;
        }
        let companion =
            ModalCompanion::new(model, rows, currents, timing.signal_band(), equations, context.options);
        let surfaces = model.surfaces.iter().cloned().map(Surface::Modal).collect();
        Ok(Some(Reduced { companion, surfaces, tap_currents, work: model.work.clone() }))
    }

    fn network(&self, circuit: &Circuit, partition: &Partition, inside: &Renumbering) -> LinearNetwork {
        let [mut equations, parts] = [Side::Inside, Side::FittedPart]
            .map(|side| self.equations.subset(|element| partition.sides[element] == side, inside));
        equations.stamp_capacitors();
        let signal = |reading| inside.difference(reading).terms().filter(|term| term.0 != 0).collect();
        let mut signals: Vec<Sum> =
            self.readings.all().map(signal).filter(|sum: &Sum| !sum.is_empty()).collect();
        signals.sort_by_key(|sum| (sum[0].0, sum[sum.len() - 1].0));
        signals.dedup();
        LinearNetwork {
            imbalance: imbalance(circuit, &equations, &self.initial, inside),
            parts_imbalance: imbalance(circuit, &parts, &self.initial, inside),
            driven: partition.driven,
            parts,
            ports: partition.ports.iter().map(|&port| inside.unknown(port)).collect(),
            equations,
            signals,
        }
    }

    fn keep_outside(&mut self, partition: &Partition, outside: &Renumbering) {
        let is_kept = |element: usize| partition.sides[element] != Side::Inside;
        let InitialState { x, balance, .. } = &mut self.initial;
        *x = outside.values(x);
        if let Balance::Steady { sources, clamps } = balance {
            let mut excitations = self.equations.excitations.iter();
            sources.retain(|_| excitations.next().is_some_and(|excitation| is_kept(excitation.source.0)));
            sources.iter_mut().for_each(|source| source.0 = outside.difference(source.0));
            clamps.iter_mut().for_each(|clamp| clamp.0 = outside.unknown(clamp.0));
        }
        self.equations = self.equations.subset(is_kept, outside);
        self.devices.renumber(outside);
        self.readings.renumber(outside);
    }
}

/// What given initial conditions leave out of balance in the network's `equations`.
fn imbalance(
    circuit: &Circuit,
    equations: &MnaSystem,
    initial: &InitialState,
    inside: &Renumbering,
) -> Input {
    let Balance::Given { held, .. } = &initial.balance else { return Vec::new() };
    let (x, mut sums) = (inside.values(&initial.x), vec![[0.0; 2]; equations.size()]);
    let level = |source| circuit.element(source).device.signal().map_or(0.0, |signal| signal.at(0.0));
    let sources = equations.excitations.iter().flat_map(|excitation| {
        excitation.rows.terms().map(move |(row, sign)| (row, sign * level(excitation.source)))
    });
    let is_own = |row: Unknown| equations.taps.iter().any(|tap| tap.current == inside.unknown(row));
    let held =
        held.iter().filter(|held| is_own(held.0)).map(|&(row, value)| (inside.unknown(row).index(), value));
    let drawn =
        equations.g.entries.iter().map(|&(row, column, value)| (row as usize, -value * x[column as usize]));
    for (row, term) in sources.chain(held).chain(drawn) {
        sums[row] = [sums[row][0] + term, sums[row][1] + term.abs()];
    }
    let unbalanced =
        sums.into_iter().enumerate().skip(1).filter(|(_, [sum, size])| sum.abs() > BALANCED * size);
    unbalanced.map(|(row, [sum, _])| (Unknown::at(row).alone(), sum.into())).collect()
}

//! Where a transient starts.
//!
//! Lines and boards carry only the change from that point, so none needs its inner state worked out.

mod decaps;

use super::Start;
use crate::analysis::embedding::tapped_boards;
use crate::analysis::op::{Bias, Levels};
use crate::analysis::{Context, SimulationError, boards};
use crate::circuit::mna::{Difference, MnaSystem, PlacedCapacitor, PlacedTap, Unknown, UnknownKind};
use crate::circuit::nonlinear::Devices;
use crate::circuit::{BoardId, Circuit};
use crate::solver::dense::{Matrix, least_squares};
use crate::solver::real::LARGE;

pub struct InitialState {
    /// Unknowns beyond its end start at zero.
    pub x: Vec<f64>,
    pub balance: Balance,
    pub warnings: Vec<String>,
}

/// How `x` stands to the equations.
pub enum Balance {
    /// It solves them for these sources, once these currents are drawn from the nodes held by `.ic`.
    Steady { sources: Vec<(Difference, f64)>, clamps: Vec<(Unknown, f64)> },
    /// It is only a guess. Capacitors lack these charges, and each of the `held` equations has a constant
    /// term, such as the voltage at which a tap's board rests.
    Given { charges: Vec<(Difference, f64)>, held: Vec<(Unknown, f64)> },
}

impl InitialState {
    pub fn find(
        circuit: &Circuit,
        equations: &MnaSystem,
        devices: &mut Devices,
        start: Start,
        context: &Context,
    ) -> Result<Self, SimulationError> {
        match start {
            Start::OperatingPoint => Self::operating_point(circuit, equations, devices, context),
            Start::InitialConditions => Self::given(circuit, equations, context),
        }
    }

    fn operating_point(
        circuit: &Circuit,
        equations: &MnaSystem,
        devices: &mut Devices,
        context: &Context,
    ) -> Result<Self, SimulationError> {
        let levels = Levels::of(circuit, equations, |signal| signal.at(0.0));
        let sources = equations
            .excitations
            .iter()
            .map(|excitation| excitation.rows)
            .zip(levels.0.iter().copied())
            .collect();
        let (mut x, mut clamps, mut warnings) = (Vec::new(), Vec::new(), Vec::new());
        let is_at_rest = devices.is_empty()
            && circuit.initial_voltages.is_empty()
            && levels.0.iter().all(|&level| level == 0.0);
        if !is_at_rest {
            let mut bias = Bias::new(
                circuit,
                equations.clone(),
                devices,
                &circuit.initial_voltages,
                &levels,
                context.options,
            )?;
            bias.find(devices, &levels, "at the operating point before the transient")?;
            (clamps, warnings) = (bias.clamp_currents().collect(), bias.work().warnings);
            x = bias.x;
        }
        x.resize(equations.size(), 0.0);
        Ok(Self { x, balance: Balance::Steady { sources, clamps }, warnings })
    }

    fn given(circuit: &Circuit, equations: &MnaSystem, context: &Context) -> Result<Self, SimulationError> {
        let mut x = vec![0.0; equations.size()];
        circuit.initial_voltages.iter().for_each(|&(node, volts)| x[node.index()] = volts);
        let mut taps = Vec::new();
        for (board, placed) in tapped_boards(equations) {
            taps.extend(charge_board(circuit, board, &placed, &x)?);
        }
        decaps::precharge(circuit, equations, &taps, context.options, &mut x)?;
        for &(reading, value) in &equations.initial_conditions {
            let (side, sign) =
                if reading.plus == Unknown::GROUND { (reading.minus, -1.0) } else { (reading.plus, 1.0) };
            x[side.index()] += sign * (value - reading.read(&x));
        }
        x[Unknown::GROUND.index()] = 0.0;
        Ok(Self { x, balance: Balance::Given { charges: Vec::new(), held: taps }, warnings: Vec::new() })
    }

    /// Between two nodes, `C / h` of a short step would swamp all else that holds them. Where the
    /// solver pivots anyway, such a capacitor gets its voltage and current as unknowns instead.
    pub fn stamp_capacitors(&mut self, equations: &mut MnaSystem, devices: &Devices) {
        let pivots = !devices.is_empty() || equations.size() < LARGE;
        for PlacedCapacitor { element, mut across, farads, initial_volts } in
            std::mem::take(&mut equations.capacitors)
        {
            let volts = across.read(&self.x);
            if pivots && across.plus != Unknown::GROUND && across.minus != Unknown::GROUND {
                let [current, own] = [(); 2].map(|()| equations.add_unknown(UnknownKind::State(element)));
                equations.g.add_mirrored(across, current, 1.0);
                equations.g.add_mirrored(own, current, -1.0);
                self.x.resize(own.index(), 0.0);
                self.x.push(volts);
                across = own.alone();
            }
            equations.c.add(across, across, farads);
            if let (Balance::Given { charges, .. }, Some(initial)) = (&mut self.balance, initial_volts) {
                charges.push((across, farads * (initial - volts)));
            }
        }
    }
}

/// The resting voltage of each tap of a board that `.ic` charges through some of them.
fn charge_board(
    circuit: &Circuit,
    board: BoardId,
    taps: &[PlacedTap],
    x: &[f64],
) -> Result<Vec<(Unknown, f64)>, SimulationError> {
    let is_given =
        |unknown: Unknown| circuit.initial_voltages.iter().any(|given| Unknown::from(given.0) == unknown);
    let given: Vec<&PlacedTap> =
        taps.iter().filter(|tap| is_given(tap.across.plus) || is_given(tap.across.minus)).collect();
    if given.iter().all(|tap| tap.across.read(x) == 0.0) {
        return Ok(Vec::new());
    }
    let board = &circuit.boards[board.0];
    let statics = boards::statics(board)?;
    let wanted = given.iter().map(|tap| (&statics.tap_patterns[tap.tap.0], tap.across.read(x)));
    let wanted: Vec<_> = wanted.chain(statics.leak_patterns.iter().map(|pattern| (pattern, 0.0))).collect();
    let mut patterns = Matrix::zeros(wanted.len().max(statics.hybrid.statics), statics.hybrid.statics);
    let mut volts = Matrix::zeros(patterns.rows(), 1);
    for (row, (pattern, value)) in wanted.iter().enumerate() {
        pattern.iter().for_each(|&(column, weight)| patterns[(row, column)] = weight);
        volts[(row, 0)] = *value;
    }
    let amplitudes = least_squares(&patterns, &volts);
    let read = |pattern: &[(usize, f64)]| {
        pattern.iter().map(|&(index, weight)| weight * amplitudes[(index, 0)]).sum::<f64>()
    };
    if wanted.iter().any(|(pattern, value)| (read(pattern) - value).abs() > 1e-9 * (1.0 + value.abs())) {
        return Err(SimulationError::new(
            format!("board {} cannot rest at the voltages that .ic gives its taps", board.name),
            "give taps on the same planes one voltage and let no resistor load them, or leave out uic",
        ));
    }
    Ok(taps.iter().map(|tap| (tap.current, read(&statics.tap_patterns[tap.tap.0]))).collect())
}

//! The search for an operating point: Newton's method, then two homotopies, gmin stepping and source stepping.
//!
//! L. W. Nagel, "SPICE2: A computer program to simulate semiconductor circuits", 1975.

use super::statics::DcEquations;
use crate::analysis::newton::{Newton, NewtonError, Problem};
use crate::analysis::{MethodUsed, Options, SimulationError, SolverStats, topology};
use crate::circuit::device::Signal;
use crate::circuit::mna::{MnaSystem, Unknown};
use crate::circuit::nonlinear::{Devices, EvalContext};
use crate::circuit::{Circuit, Node};
use crate::results::Unit;
use crate::solver::sparse::{Csr, multiply};

/// Rounds of iterative refinement that remove the resistance with which loops were regularised.
const MAX_ROUNDS: usize = 60;

/// The voltage left around a loop, as a part of the largest: one to stop at, and one to refuse above.
const LOOP_CLOSED: f64 = 1e-14;
const LOOP_OPEN: f64 = 1e-9;

/// The leak from each node with which gmin stepping starts, and the decades through which it falls.
const FIRST_LEAK: f64 = 0.1;
const LEAK_DECADES: f64 = 12.0;

/// A homotopy gives up at a step this short, or after this many.
const SHORTEST_STRIDE: f64 = 1e-6;
const MAX_STRIDES: usize = 500;

/// The value of each independent source, in the order of the equations' excitations.
#[derive(Clone, Debug)]
pub struct Levels(pub Vec<f64>);

impl Levels {
    pub fn of(circuit: &Circuit, equations: &MnaSystem, level: impl Fn(&Signal) -> f64) -> Self {
        Self(
            equations
                .excitations
                .iter()
                .map(|excitation| circuit.element(excitation.source).device.signal().map_or(0.0, &level))
                .collect(),
        )
    }

    /// As `.op` and `.ac` take them.
    pub fn steady(circuit: &Circuit, equations: &MnaSystem) -> Self {
        Self::of(circuit, equations, Signal::steady)
    }
}

/// An easier circuit from which the real one is reached by degrees.
#[derive(Clone, Copy)]
struct Homotopy {
    leak: f64,
    drive: f64,
}

const REAL: Homotopy = Homotopy { leak: 0.0, drive: 1.0 };

/// Finds operating points of one circuit, each from the last.
pub struct Bias<'a> {
    /// Its first entries are the unknowns of the equations that it was given.
    pub x: Vec<f64>,
    circuit: &'a Circuit,
    options: Options,
    dc: DcEquations,
    /// Its matrix holds the regularising resistance, and `g` does not.
    newton: Newton,
    g: Csr,
    change: Vec<f64>,
    warnings: Vec<String>,
}

impl<'a> Bias<'a> {
    /// The nodes of `held` are kept at their voltages. `levels` are those of the first search.
    pub fn new(
        circuit: &'a Circuit,
        equations: MnaSystem,
        devices: &mut Devices,
        held: &[(Node, f64)],
        levels: &Levels,
        options: Options,
    ) -> Result<Self, SimulationError> {
        let start = guided_start(circuit, &equations, devices, held, levels, options);
        let mut bias = Self::unguided(circuit, equations, devices, held, options)?;
        if let Some(start) = start {
            bias.x[..start.len()].copy_from_slice(&start);
            devices.restart(&bias.x, bias.setting());
        }
        Ok(bias)
    }

    fn unguided(
        circuit: &'a Circuit,
        equations: MnaSystem,
        devices: &mut Devices,
        held: &[(Node, f64)],
        options: Options,
    ) -> Result<Self, SimulationError> {
        let mut dc = DcEquations::new(circuit, equations, held)?;
        // Stamping it into C gives the regularising resistance its places in the sparsity pattern.
        dc.equations.c = dc.regularised.clone();
        let mut newton = Newton::new(&dc.equations, devices, options);
        let g = newton.matrices.by_rows(&newton.matrices.g);
        newton
            .matrices
            .g
            .iter_mut()
            .zip(&mut newton.matrices.c)
            .for_each(|(g, regularised)| *g += std::mem::take(regularised));
        let change = vec![0.0; dc.equations.size()];
        let bias = Self { x: change.clone(), change, circuit, options, dc, newton, g, warnings: Vec::new() };
        devices.guess(&bias.x, bias.setting());
        Ok(bias)
    }

    /// Leaves the solution in `x`, and `devices` committed to it. `when` goes into any error.
    pub fn find(
        &mut self,
        devices: &mut Devices,
        levels: &Levels,
        when: &str,
    ) -> Result<(), SimulationError> {
        let mut outcome = self.settle(devices, levels, REAL);
        if !devices.is_empty() {
            let leaky = |along: f64| Homotopy {
                leak: if along < 1.0 { FIRST_LEAK * 0.1_f64.powf(LEAK_DECADES * along) } else { 0.0 },
                ..REAL
            };
            outcome =
                outcome.or_else(|error| self.follow(devices, levels, leaky).ok_or(error)).or_else(|error| {
                    self.follow(devices, levels, |drive| Homotopy { drive, ..REAL }).ok_or(error)
                });
        }
        outcome.map_err(|error| topology::explain(self.circuit, &self.dc.equations, error, when))?;
        self.close_loops(devices, levels, when)?;
        self.check_islands()?;
        self.check_clamps();
        devices.commit(&self.x, self.setting());
        Ok(())
    }

    /// Each held node, with the current that leaves it to keep it there.
    pub fn clamp_currents(&self) -> impl Iterator<Item = (Unknown, f64)> {
        self.dc.clamps.iter().filter_map(|clamp| Some((clamp.node, self.x[clamp.current?.index()])))
    }

    pub fn work(&self) -> SolverStats {
        SolverStats {
            paths: vec![MethodUsed::General],
            unknowns: self.x.len() - 1,
            factorisations: self.newton.factorisations(),
            newton_iterations: self.newton.iterations,
            warnings: self.warnings.clone(),
            ..SolverStats::default()
        }
    }

    fn setting(&self) -> EvalContext {
        EvalContext { time: 0.0, gmin: self.options.gmin }
    }

    /// Moves `x` to the solution, or leaves it where it was.
    fn settle(
        &mut self,
        devices: &mut Devices,
        levels: &Levels,
        homotopy: Homotopy,
    ) -> Result<(), NewtonError> {
        let setting = self.setting();
        let equations = &self.dc.equations;
        let mut b = vec![0.0; self.x.len()];
        multiply(&self.g, &self.x, &mut b);
        for ((b, x), kind) in b.iter_mut().zip(&self.x).zip(&equations.kinds) {
            *b = -*b - if kind.is_voltage() { homotopy.leak * x } else { 0.0 };
        }
        for (excitation, level) in equations.excitations.iter().zip(&levels.0) {
            excitation.rows.add_to(&mut b, homotopy.drive * level);
        }
        for clamp in &self.dc.clamps {
            clamp.current.into_iter().for_each(|current| b[current.index()] += homotopy.drive * clamp.volts);
        }
        self.newton.set_leak(homotopy.leak);
        let problem = Problem { x: &self.x, b: &b, setting, max_iterations: self.options.itl1 };
        self.newton.solve(devices, problem, &mut self.change)?;
        if let Some(overflow) = self.change.iter().position(|change| !change.is_finite()) {
            return Err(NewtonError::Singular(Unknown::at(overflow)));
        }
        self.x.iter_mut().zip(&self.change).for_each(|(x, change)| *x += change);
        Ok(())
    }

    /// Follows the solution of `homotopy(along)` from 0 to 1.
    fn follow(
        &mut self,
        devices: &mut Devices,
        levels: &Levels,
        homotopy: impl Fn(f64) -> Homotopy,
    ) -> Option<()> {
        self.x.fill(0.0);
        devices.restart(&self.x, self.setting());
        self.settle(devices, levels, homotopy(0.0)).ok()?;
        let (mut along, mut stride) = (0.0, 0.1_f64);
        for _ in 0..MAX_STRIDES {
            let next = (along + stride).min(1.0);
            devices.restart(&self.x, self.setting());
            match self.settle(devices, levels, homotopy(next)) {
                Ok(()) if next == 1.0 => return Some(()),
                Ok(()) => (along, stride) = (next, (1.5 * stride).min(0.2)),
                Err(_) if stride > SHORTEST_STRIDE => stride *= 0.25,
                Err(_) => break,
            }
        }
        None
    }

    /// Refines `x` against the true equations: once, and then until no loop has a voltage left around it.
    fn close_loops(
        &mut self,
        devices: &mut Devices,
        levels: &Levels,
        when: &str,
    ) -> Result<(), SimulationError> {
        let mut drops = vec![0.0; self.x.len()];
        let mut worst = f64::INFINITY;
        for _ in 0..MAX_ROUNDS {
            devices.commit(&self.x, self.setting());
            self.settle(devices, levels, REAL)
                .map_err(|error| topology::explain(self.circuit, &self.dc.equations, error, when))?;
            drops.fill(0.0);
            for &(row, column, ohms) in &self.dc.regularised.entries {
                drops[row as usize] += ohms * self.change[column as usize];
            }
            let before = std::mem::replace(&mut worst, largest(drops.iter().copied()));
            if worst <= LOOP_CLOSED * self.largest_voltage() || worst >= 0.999 * before {
                break;
            }
        }
        if worst <= (LOOP_OPEN * self.largest_voltage()).max(1e-15) {
            return Ok(());
        }
        let equations = &self.dc.equations;
        let is_current = |index: &usize| !equations.kinds[*index].is_voltage();
        let growth = largest((0..self.x.len()).filter(is_current).map(|index| self.change[index]));
        let growing =
            (0..self.x.len()).filter(is_current).filter(|&index| self.change[index].abs() > 0.1 * growth);
        let currents: Vec<Unknown> = growing.map(Unknown::at).collect();
        Err(SimulationError::blaming(
            topology::owners(self.circuit, equations, &currents),
            format!(
                "{} a loop with a voltage and no resistance, so its current never stops growing",
                topology::subject(self.circuit, equations, &currents, "forms", "form")
            ),
            "put a resistance in series, or start a transient with uic",
        ))
    }

    fn largest_voltage(&self) -> f64 {
        largest(
            self.x
                .iter()
                .zip(&self.dc.equations.kinds)
                .filter(|(_, kind)| kind.is_voltage())
                .map(|(x, _)| *x),
        )
    }

    fn check_islands(&self) -> Result<(), SimulationError> {
        let row_size = |row: usize| {
            self.g
                .outer_view(row)
                .map_or(0.0, |row| row.iter().map(|(column, g)| (g * self.x[column]).abs()).sum())
        };
        for drain in &self.dc.drains {
            let rounding: f64 = drain.island.members.iter().map(|member| 1e-14 * row_size(member.0)).sum();
            let amps = self.x[drain.current.index()];
            if amps.abs() > self.options.abstol + rounding {
                let (equations, unknowns) = (&self.dc.equations, drain.island.unknowns());
                let subject = topology::subject(self.circuit, equations, &unknowns, "has", "have");
                return Err(SimulationError::blaming(
                    topology::owners(self.circuit, equations, &unknowns),
                    format!(
                        "{subject} no DC path to ground, so a steady {} has nowhere to go",
                        Unit::Ampere.format(amps.abs())
                    ),
                    "add the supply or resistor that carries it, start the source from zero, or start a transient with uic",
                ));
            }
        }
        Ok(())
    }

    fn check_clamps(&mut self) {
        for clamp in &self.dc.clamps {
            let volts = self.x[clamp.node.index()];
            if (volts - clamp.volts).abs() > self.options.vntol {
                let node = self.dc.equations.describe(clamp.node, self.circuit);
                let volts = Unit::Volt.format(volts);
                self.warnings.push(format!("the .ic of {node} cannot hold: sources and inductors put it at {volts}; add uic to .tran to start from it"));
            }
        }
    }
}

/// The solution with the nodes of `.nodeset` held, from which the search goes on with them free.
fn guided_start(
    circuit: &Circuit,
    equations: &MnaSystem,
    devices: &mut Devices,
    held: &[(Node, f64)],
    levels: &Levels,
    options: Options,
) -> Option<Vec<f64>> {
    if devices.is_empty() || circuit.guesses.is_empty() {
        return None;
    }
    let mut bias =
        Bias::unguided(circuit, equations.clone(), devices, &[held, &circuit.guesses].concat(), options)
            .ok()?;
    bias.find(devices, levels, "").ok()?;
    bias.x.truncate(equations.size());
    Some(bias.x)
}

fn largest(values: impl Iterator<Item = f64>) -> f64 {
    values.fold(0.0, |largest, value| largest.max(value.abs()))
}

//! Series R-L-C parts that have a cell to themselves, such as an edge termination's hundreds.
//!
//! Each sees only its cell's `e` behind `R`, so the trapezoidal rule steps it without the circuit.

use crate::board::mesh::{Mesh, SeriesRlc, Shunt};
use crate::circuit::mna::Unknown;

/// The parts that are alone on a cell, by cell, and those that must go with the circuit.
pub fn split<'a>(mesh: &'a Mesh, touched: &[(usize, Unknown)]) -> (Vec<(usize, SeriesRlc)>, Vec<&'a Shunt>) {
    let mut users: foldhash::HashMap<usize, usize> = touched.iter().map(|&(cell, _)| (cell, 1)).collect();
    for (cell, _) in mesh.shunts.iter().flat_map(|shunt| shunt.row.iter()) {
        *users.entry(cell).or_default() += 1;
    }
    let (mut alone, mut shared) = (Vec::new(), Vec::new());
    for shunt in &mesh.shunts {
        match (shunt.row.indices(), shunt.row.data()) {
            (&[cell], &[1.0 | -1.0])
                if (cell as usize) < mesh.cells.len() && users[&(cell as usize)] == 1 =>
            {
                alone.push((cell as usize, shunt.branch))
            }
            _ => shared.push(shunt),
        }
    }
    (alone, shared)
}

struct Part {
    place: usize,
    cell_ohms: f64,
    /// Of the part and the cell in series, over one step.
    siemens: f64,
    /// `2 L / step` and `step / 2 C`.
    inductive_ohms: f64,
    capacitive_ohms: f64,
    /// What the inductor and the capacitor carry over from the last step.
    inductor_volts: f64,
    capacitor_volts: f64,
    volts_before: f64,
}

pub struct Terminations(Vec<Part>);

impl Terminations {
    /// Each part comes with its cell's place and resistance.
    pub fn new(parts: impl Iterator<Item = (usize, f64, SeriesRlc)>, step: f64) -> Self {
        let part = |(place, cell_ohms, branch): (usize, f64, SeriesRlc)| {
            let inductive_ohms = 2.0 * branch.henries / step;
            let capacitive_ohms = branch.farads.map_or(0.0, |farads| 0.5 * step / farads);
            let siemens = 1.0 / (cell_ohms + branch.ohms + inductive_ohms + capacitive_ohms);
            Part {
                place,
                cell_ohms,
                siemens,
                inductive_ohms,
                capacitive_ohms,
                inductor_volts: 0.0,
                capacitor_volts: 0.0,
                volts_before: 0.0,
            }
        };
        Self(parts.map(part).collect())
    }

    pub fn before_step(&mut self, volts: &[f64]) {
        self.0.iter_mut().for_each(|part| part.volts_before = volts[part.place]);
    }

    /// Draws each part's current from its cell.
    pub fn after_step(&mut self, volts: &mut [f64]) {
        for part in &mut self.0 {
            let open_volts = 0.5 * (part.volts_before + volts[part.place]);
            let amps = part.siemens * (open_volts + part.inductor_volts - part.capacitor_volts);
            part.inductor_volts = 2.0 * part.inductive_ohms * amps - part.inductor_volts;
            part.capacitor_volts += 2.0 * part.capacitive_ohms * amps;
            volts[part.place] -= 2.0 * part.cell_ohms * amps;
        }
    }
}

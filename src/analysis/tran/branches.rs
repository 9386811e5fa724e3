//! A board's branches as branches of the circuit, with loss as a few states each.
//!
//! A link's skin pole has the state `w`, which lags `weights·i`, and drops `weights (weights·i - w)`.
//! A dielectric's relaxation has a state that lags the voltage, and stores charge in proportion.

use crate::analysis::boards::{Plates, Reduced};
use crate::analysis::embedding::Embedding;
use crate::board::material::{Band, FillingFit};
use crate::board::mesh::{Links, Mesh, Propagation, Shunt};
use crate::circuit::equations::{Difference, Equations, Meaning, PlacedTap, Stored, Unknown};
use crate::solver::null_space::Sum;

/// Writes parts of one board into the equations.
pub struct Branches<'a> {
    pub equations: &'a mut Equations,
    pub embedding: Embedding,
    pub band: Band,
    /// Whether the signals are far slower than the board's own waves, which then need not be followed for ever.
    pub is_slow: bool,
}

impl Branches<'_> {
    /// The plain path: every branch of the board is a branch of the circuit.
    pub fn whole(&mut self, mesh: &Mesh, propagation: Propagation, taps: &[PlacedTap]) {
        match propagation {
            Propagation::Lines { delay } => self.embedding.lines(self.equations, mesh, delay),
            Propagation::Ladder => {
                let fits: Vec<_> = mesh.fillings.iter().map(|filling| filling.fit(self.band)).collect();
                for (index, cell) in mesh.cells.iter().enumerate() {
                    self.cell(&fits[cell.filling as usize], index, cell.area);
                }
                mesh.edges.iter().for_each(|links| self.links(links));
            }
        }
        mesh.spokes.iter().for_each(|links| self.links(links));
        mesh.shunts.iter().for_each(|shunt| self.shunt(shunt));
        self.embedding.connect(self.equations, taps, &mesh.taps);
    }

    pub fn reduced(&mut self, reduced: &Reduced, taps: &[PlacedTap]) {
        let volts: Vec<_> = (0..reduced.patterns.len()).map(|index| self.stored_volts(index)).collect();
        reduced.plates.iter().for_each(|plates| self.plates(plates, &volts));
        reduced.links.iter().for_each(|links| self.links(links));
        reduced.shunts.iter().for_each(|shunt| self.shunt(shunt));
        self.embedding.connect(self.equations, taps, &reduced.taps);
    }

    pub fn links(&mut self, links: &Links) {
        let (fit, cavities) = (links.sheet.fit(self.band), links.sheet.cavities());
        let currents = self.embedding.link_currents(self.equations, links);
        for (currents, squares) in currents.chunks(cavities).zip(&links.squares) {
            for (place, (ohms, henries)) in fit.resistance.iter().zip(&fit.inductance).enumerate() {
                let (row, column) = (currents[place / cavities], currents[place % cavities]);
                self.equations.g.add(row, column, -ohms / squares);
                self.equations.c.add(row, column, -henries / squares);
            }
            for pole in &fit.poles {
                let lag = self.state();
                let weighted =
                    currents.iter().zip(&pole.weights).map(|(current, weight)| (current.index(), *weight));
                let lead: Vec<_> = weighted.chain([(lag.index(), -1.0)]).collect();
                self.equations.g.add(&lead[..], &lead[..], -1.0 / squares);
                self.equations.c.add(lag, lag, -1.0 / (pole.rate * squares));
            }
            // In a slow run a link's error shows well enough in the voltages.
            if !self.is_slow {
                currents
                    .iter()
                    .for_each(|current| self.equations.add_store(current.alone(), Stored::Current));
            }
        }
    }

    /// A cell's capacitor, with a series R-C beside it for each relaxation.
    fn cell(&mut self, fit: &FillingFit, cell: usize, area: f64) {
        let volts = self.stored_volts(cell);
        self.equations.c.add(volts, volts, area * fit.instant);
        for pole in &fit.poles {
            let (lag, farads) = (self.state(), area * pole.strength);
            let across = Difference { plus: volts, minus: lag };
            self.equations.g.add(across, across, pole.rate * farads);
            self.equations.c.add(lag, lag, farads);
        }
    }

    pub fn shunt(&mut self, shunt: &Shunt) {
        let current = self.embedding.branch(self.equations, shunt.row.view());
        self.equations.g.add(current, current, -shunt.branch.ohms);
        if shunt.branch.henries > 0.0 {
            self.equations.c.add(current, current, -shunt.branch.henries);
            self.equations.add_store(current.alone(), Stored::Current);
        }
        if let Some(farads) = shunt.branch.farads {
            let volts = self.state();
            self.equations.g.add_mirrored(current, volts, -1.0);
            self.equations.c.add(volts, volts, farads);
            self.equations.add_store(volts.alone(), Stored::Voltage);
        }
    }

    /// As [`Self::cell`], for the capacitors of a reduced model. What they put between its unknowns is
    /// summed before it is stamped, since their rows may be long.
    fn plates(&mut self, Plates { filling, rows }: &Plates, volts: &[Unknown]) {
        let (fit, areas) = (filling.fit(self.band), rows.transposed_times(rows));
        let siemens: f64 = fit.poles.iter().map(|pole| pole.rate * pole.strength).sum();
        let terms = |row: &[f64]| -> Sum {
            volts
                .iter()
                .map(|volts| volts.index())
                .zip(row.iter().copied())
                .filter(|term| term.1 != 0.0)
                .collect()
        };
        for (index, &own) in volts.iter().enumerate() {
            self.equations.c.add(own, &terms(areas.row(index))[..], fit.instant);
            self.equations.g.add(own, &terms(areas.row(index))[..], siemens);
        }
        for row in (0..rows.rows()).map(|row| terms(rows.row(row))) {
            // This keeps each state in volts.
            let side = row.iter().map(|term| term.1.abs()).fold(0.0, f64::max);
            for pole in &fit.poles {
                let (lag, farads) = (self.state(), side * side * pole.strength);
                self.equations.g.add_mirrored(&row[..], lag, -pole.rate * farads / side);
                self.equations.g.add(lag, lag, pole.rate * farads);
                self.equations.c.add(lag, lag, farads);
            }
        }
    }

    fn stored_volts(&mut self, index: usize) -> Unknown {
        let volts = self.embedding.unknown(self.equations, index);
        self.equations.add_store(volts.alone(), if self.is_slow { Stored::Mode } else { Stored::Voltage });
        volts
    }

    fn state(&mut self) -> Unknown {
        self.equations.add_unknown(Meaning::InBoard(self.embedding.board))
    }
}

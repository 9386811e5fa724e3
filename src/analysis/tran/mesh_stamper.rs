//! Stamps a board's mesh into the MNA system, with its loss as a few state variables for each branch.
//!
//! A link's skin pole has the state `w`, which lags `weights·i`, and drops `weights (weights·i - w)`.
//! A dielectric's relaxation has a state that lags the voltage, and stores charge in proportion.

use crate::analysis::embedding::Embedding;
use crate::board::material::{Band, DebyeFit};
use crate::board::mesh::{Mesh, Propagation, SeriesBranches, Shunt};
use crate::circuit::mna::{Difference, MnaSystem, PlacedTap, StateKind, Unknown, UnknownKind};

/// Writes parts of one board into the equations.
pub struct MeshStamper<'a> {
    pub equations: &'a mut MnaSystem,
    pub embedding: Embedding,
    pub band: Band,
}

impl MeshStamper<'_> {
    /// The plain path: every branch of the board is a branch of the circuit.
    pub fn whole(&mut self, mesh: &Mesh, taps: &[PlacedTap]) {
        match mesh.propagation {
            Propagation::Lines { delay } => self.embedding.lines(self.equations, mesh, delay),
            Propagation::Ladder => {
                let fits: Vec<_> = mesh.fillings.iter().map(|filling| filling.fit(self.band)).collect();
                for (index, cell) in mesh.cells.iter().enumerate() {
                    self.cell(&fits[cell.filling as usize], index, cell.area);
                }
                mesh.edges.iter().for_each(|links| self.links(links));
            }
        }
        mesh.via_branches.iter().for_each(|links| self.links(links));
        mesh.shunts.iter().for_each(|shunt| self.shunt(shunt));
        self.embedding.connect(self.equations, taps, &mesh.taps);
    }

    pub fn links(&mut self, links: &SeriesBranches) {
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
            currents.iter().for_each(|current| self.equations.add_state(current.alone(), StateKind::Current));
        }
    }

    /// A cell's capacitor, with a series R-C beside it for each relaxation.
    fn cell(&mut self, fit: &DebyeFit, cell: usize, area: f64) {
        let volts = self.embedding.unknown(self.equations, cell);
        self.equations.add_state(volts.alone(), StateKind::Voltage);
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
            self.equations.add_state(current.alone(), StateKind::Current);
        }
        if let Some(farads) = shunt.branch.farads {
            let volts = self.state();
            self.equations.g.add_mirrored(current, volts, -1.0);
            self.equations.c.add(volts, volts, farads);
            self.equations.add_state(volts.alone(), StateKind::Voltage);
        }
    }

    fn state(&mut self) -> Unknown {
        self.equations.add_unknown(UnknownKind::InBoard(self.embedding.board))
    }
}

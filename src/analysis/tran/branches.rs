//! A board's branches as branches of the circuit, with loss as a few states each.
//!
//! A link's skin pole has the state `w`, which lags `weights·i`, and drops `weights (weights·i - w)`.
//! A dielectric's relaxation has a state that lags the voltage, and stores charge in proportion.

use crate::analysis::embedding::Embedding;
use crate::board::material::{Band, FillingFit};
use crate::board::mesh::{Links, Shunt};
use crate::circuit::equations::{Difference, Equations, Meaning, Stored, Unknown};

/// Writes parts of one board into the equations.
pub struct Branches<'a> {
    pub equations: &'a mut Equations,
    pub embedding: Embedding,
    pub band: Band,
    /// Whether the signals are far slower than the board's own waves, which then need not be followed for ever.
    pub is_slow: bool,
}

impl Branches<'_> {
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
    pub fn cell(&mut self, fit: &FillingFit, cell: usize, area: f64) {
        let volts = self.stored_volts(cell);
        self.equations.c.add(volts, volts, area * fit.instant);
        for pole in &fit.poles {
            let (lag, farads) = (self.state(), area * pole.strength);
            let across = Difference { plus: volts, minus: lag };
            self.equations.g.add(across, across, pole.rate * farads);
            self.equations.c.add(lag, lag, farads);
        }
    }

    /// The charge that one pattern of a reduced model puts on each of them.
    pub fn pattern(&mut self, fit: &FillingFit, pattern: usize, areas: &[f64]) {
        let volts = self.stored_volts(pattern);
        let charged = self.polarisation(fit, volts);
        for (other, area) in areas.iter().enumerate() {
            let row = self.embedding.unknown(self.equations, other);
            self.equations.c.add(row, charged, area * fit.instant);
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

    /// The voltage at which the instant capacitance alone would hold all the charge.
    fn polarisation(&mut self, fit: &FillingFit, volts: Unknown) -> Unknown {
        if fit.poles.is_empty() {
            return volts;
        }
        let total = self.state();
        self.equations.g.add(total, total, 1.0);
        self.equations.g.add(total, volts, -1.0);
        for pole in &fit.poles {
            let lag = self.state();
            self.equations.g.add(lag, lag, 1.0);
            self.equations.g.add(lag, volts, -1.0);
            self.equations.c.add(lag, lag, 1.0 / pole.rate);
            self.equations.g.add(total, lag, -pole.strength / fit.instant);
        }
        total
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

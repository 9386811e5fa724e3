//! The linear network that a macromodel stands for.

use super::TERMINATION_OHMS;
use crate::analysis::ac::{Input, unit};
use crate::circuit::mna::{MnaSystem, Unknown};
use crate::solver::null_space::Sum;

/// On unknowns of its own.
#[derive(Clone, Default, PartialEq)]
pub struct LinearNetwork {
    /// Of its resistors, capacitors, inductors and taps, with the capacitors stamped.
    pub equations: MnaSystem,
    /// Of the fitted parts on it, which are not reduced.
    pub parts: MnaSystem,
    pub ports: Vec<Unknown>,
    /// The rest of the circuit touches this many of the ports, and only the fitted parts touch the others.
    pub driven: usize,
    /// What is out of balance in `equations` and in `parts` at the start, and drives them from then on.
    pub imbalance: Input,
    pub parts_imbalance: Input,
    /// The sums of unknowns that must be right, besides the ports' voltages.
    pub signals: Vec<Sum>,
}

impl LinearNetwork {
    /// The sum of `pieces`, with the termination across the first `ports`. An unknown that none touches is zero.
    pub(super) fn terminated(&self, pieces: &[&MnaSystem], ports: usize) -> MnaSystem {
        let mut sum = MnaSystem::default();
        sum.kinds.clone_from(&self.equations.kinds);
        for piece in pieces {
            sum.g.entries.extend(&piece.g.entries);
            sum.c.entries.extend(&piece.c.entries);
            sum.taps.extend(&piece.taps);
        }
        self.ports[..ports].iter().for_each(|&port| sum.g.add(port, port, TERMINATION_OHMS.recip()));
        let mut is_touched = vec![false; sum.size()];
        sum.g.entries.iter().chain(&sum.c.entries).for_each(|entry| is_touched[entry.0 as usize] = true);
        sum.taps.iter().for_each(|tap| is_touched[tap.current.index()] = true);
        for unused in (0..is_touched.len()).filter(|&index| !is_touched[index]) {
            sum.g.add(Unknown::at(unused), Unknown::at(unused), sum.kinds[unused].sign());
        }
        sum
    }

    /// One ampere into each of the first `ports`, and then `imbalance` if the network or its parts have any.
    pub(super) fn inputs(&self, ports: usize, imbalance: Input) -> Vec<Input> {
        let is_balanced = self.imbalance.is_empty() && self.parts_imbalance.is_empty();
        self.ports[..ports]
            .iter()
            .map(|port| unit(port.alone()))
            .chain((!is_balanced).then_some(imbalance))
            .collect()
    }
}

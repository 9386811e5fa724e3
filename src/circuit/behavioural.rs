//! Sources and capacitors that follow a formula.

use super::Pair;
use super::device::Drive;
use super::formula::Formula;
use super::mna::Difference;
use super::nonlinear::{ChargeCounter, EvalContext, Linearisation, Nonlinear};
use super::stamper::Stamper;

pub(super) fn stamp_source(stamper: &mut Stamper, nodes: Pair, drives: Drive, formula: &Formula) {
    let (rows, inputs) = (stamper.dependent_rows(nodes, drives), inputs(stamper, formula));
    stamper.attach(Source(formula.clone()), inputs, vec![rows]);
}

pub(super) fn stamp_charge(stamper: &mut Stamper, across: Difference, formula: &Formula) {
    let inputs = inputs(stamper, formula);
    stamper.attach(Charge(formula.clone()), inputs, vec![across]);
}

pub(super) fn stamp_capacitance(stamper: &mut Stamper, across: Difference, formula: &Formula) {
    let mut inputs = inputs(stamper, formula);
    inputs.push(across);
    stamper.attach(
        Capacitance { formula: formula.clone(), counter: ChargeCounter::default() },
        inputs,
        vec![across],
    );
}

fn inputs(stamper: &mut Stamper, formula: &Formula) -> Vec<Difference> {
    formula.inputs().iter().map(|&probe| stamper.sense(probe)).collect()
}

struct Source(Formula);

impl Nonlinear for Source {
    fn evaluate(&mut self, inputs: &[f64], setting: EvalContext, linearisation: &mut Linearisation) {
        linearisation.currents[0] = self.0.evaluate(inputs, setting.time, &mut linearisation.conductances);
    }
}

struct Charge(Formula);

impl Nonlinear for Charge {
    fn evaluate(&mut self, inputs: &[f64], setting: EvalContext, linearisation: &mut Linearisation) {
        linearisation.charges[0] = self.0.evaluate(inputs, setting.time, &mut linearisation.capacitances);
    }
}

/// Its inputs are the formula's, then its own voltage.
struct Capacitance {
    formula: Formula,
    counter: ChargeCounter,
}

impl Nonlinear for Capacitance {
    fn evaluate(&mut self, inputs: &[f64], setting: EvalContext, linearisation: &mut Linearisation) {
        let own = inputs.len() - 1;
        let slopes = &mut linearisation.capacitances[..own];
        let farads = self.formula.evaluate(&inputs[..own], setting.time, slopes);
        let counted = self.counter.count(inputs[own], farads);
        slopes.iter_mut().for_each(|slope| *slope *= counted.per_farad);
        linearisation.capacitances[own] = counted.per_volt;
        linearisation.charges[0] = counted.coulombs;
    }

    fn commit(&mut self) {
        self.counter.commit();
    }
}

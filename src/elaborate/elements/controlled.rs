//! E, F, G, H, B and switches.

use crate::circuit::device::{Device, Drive, Switch};
use crate::circuit::formula::{Beyond, Formula, Operation};
use crate::circuit::{Node, Pair, Probe};
use crate::elaborate::Scope;
use crate::elaborate::expression::{MAX_SIZE, Purpose, Symbol, Symbolic};
use crate::elaborate::functions::table;
use crate::elaborate::models::Model;
use crate::elaborate::names::Role;
use crate::netlist::{Card, Result, Word, Words};

/// The capacitor whose current gives a `ddt`: of a size that circuits have, so that tolerances suit it.
const RATE_FARADS: f64 = 1e-9;
const MAX_POLY_INPUTS: usize = 100;

impl<'a> Scope<'a> {
    pub(super) fn controlled(&mut self, card: Card<'a>, drives: Drive) -> Result<Device> {
        let mut words = card.words();
        let nodes = self.terminals(&mut words)?;
        ["vcvs", "vccs", "ccvs", "cccs"].into_iter().any(|kind| words.eat(kind));
        let formula = match take_form(&mut words) {
            Some(form) => self.nonlinear(card, form, &mut words)?,
            None => {
                let (control, share) = self.control(card, &mut words)?;
                let mut fields = words.fields(&["m"])?;
                let gain = self.number(fields.word("the gain")?)?
                    * share
                    * output_factor(drives, self.copies(&mut fields)?);
                return fields.finish().map(|()| Device::Controlled { nodes, drives, control, gain });
            }
        };
        let mut fields = words.fields(&["m"])?;
        let formula = formula.scaled(output_factor(drives, self.copies(&mut fields)?));
        fields.finish().map(|()| Device::Behavioural { nodes, drives, formula: Box::new(formula) })
    }

    fn nonlinear(&mut self, card: Card<'a>, form: Word<'a>, words: &mut Words<'a>) -> Result<Formula> {
        words.eat("=");
        match form.text {
            "value" | "vol" | "cur" => {
                let expression = words
                    .next_expression()
                    .ok_or_else(|| form.error("the expression is missing", "write `VALUE={...}`"))?;
                self.behaviour(card, expression, None)
            }
            "table" => {
                let input = self.behaviour(card, words.expect("the table's input")?, None)?;
                words.eat("=");
                table(form, input, &self.number_list(words)?, Beyond::Hold)
            }
            "poly" => self.polynomial(card, words),
            _ => Err(form.error(
                format!("a `{form}` source is not supported"),
                "a Touchstone file of its response can be a `.block`",
            )),
        }
    }

    /// The numbers up to the first option, with any brackets around them dropped.
    fn number_list(&self, words: &mut Words<'a>) -> Result<Vec<f64>> {
        let mut numbers = Vec::new();
        while !words.is_at_option()
            && let Some(group) = words.next()
        {
            for word in group.without_brackets() {
                numbers.push(self.number(word)?);
            }
        }
        Ok(numbers)
    }

    /// What controls the element, and the part of it that belongs to one copy of this instance.
    fn control(&mut self, card: Card, words: &mut Words<'a>) -> Result<(Probe, f64)> {
        if card.keyword.text.starts_with(['e', 'g', 's']) {
            return Ok((Probe::Voltage(self.terminals(words)?), 1.0));
        }
        let name = words.expect("the source whose current controls it")?;
        Ok((Probe::Current(self.refer_to_element(name, Role::Current)), 1.0 / self.frame().copies))
    }

    /// SPICE 2's `POLY(N)`: a constant, then each input, then each product of two, and so on.
    fn polynomial(&mut self, card: Card<'a>, words: &mut Words<'a>) -> Result<Formula> {
        let count = words.expect("the number of inputs")?;
        let dimensions = self.count_up_to(count, MAX_POLY_INPUTS)?;
        let controls = (0..dimensions).map(|_| self.control(card, words)).collect::<Result<Vec<_>>>()?;
        let mut coefficients = self.number_list(words)?;
        match coefficients.len() {
            0 => return Err(card.error("the polynomial has no coefficients", "list them after the controls")),
            // A lone coefficient of one input is its gain.
            1 if dimensions == 1 => coefficients.insert(0, 0.0),
            _ => {}
        }
        let mut sum = Formula::constant(coefficients[0]);
        let mut factors = vec![0];
        for &coefficient in &coefficients[1..] {
            if sum.size() + factors.len() > MAX_SIZE {
                return Err(card
                    .error(format!("the polynomial is past the limit of {MAX_SIZE} terms"), "use a table"));
            }
            if coefficient != 0.0 {
                let inputs =
                    factors.iter().map(|&index| Formula::input(controls[index].0).scaled(controls[index].1));
                let term = inputs.fold(Formula::constant(coefficient), |term, input| {
                    term.with(Operation::Multiply, input)
                });
                sum = sum.with(Operation::Add, term);
            }
            next_product(&mut factors, dimensions);
        }
        Ok(sum)
    }

    /// `Bname N+ N- (V=... | I=... | R=...)`
    pub(super) fn behavioural(&mut self, card: Card<'a>) -> Result<Device> {
        let mut words = card.words();
        let mut nodes = self.terminals(&mut words)?;
        let (kind, expression) = words
            .next_assignment()?
            .ok_or_else(|| card.error("the expression is missing", "write `V=...` or `I=...`"))?;
        let drives = kind.choice(&[("v", Drive::Voltage), ("i", Drive::Current), ("r", Drive::Current)])?;
        let mut formula = self.behaviour(card, expression, None)?;
        if kind.text == "r" {
            formula = Formula::input(Probe::Voltage(nodes)).with(Operation::Divide, formula);
        }
        // LTspice's `tripdv` and `tripdt` only steer its time step.
        let mut fields = words.fields(&["m", "rpar", "cpar", "tripdv", "tripdt"])?;
        let copies = self.copies(&mut fields)?;
        self.add_parasitics(card, &mut fields, &mut nodes, copies)?;
        fields.pass_over(&["tripdv", "tripdt"]);
        fields.finish()?;
        Ok(Device::Behavioural {
            nodes,
            drives,
            formula: Box::new(formula.scaled(output_factor(drives, copies))),
        })
    }

    pub(super) fn switch(&mut self, card: Card<'a>) -> Result<Device> {
        let mut words = card.words();
        let nodes = self.terminals(&mut words)?;
        let (control, share) = self.control(card, &mut words)?;
        let mut fields = words.fields(&["m"])?;
        let kind = if card.keyword.text.starts_with('s') { "sw" } else { "csw" };
        let model = self.model(fields.word("the model's name")?, kind, |model| match model {
            Model::Switch(model) if card.keyword.text.starts_with(model.letter) => Some(model),
            _ => None,
        })?;
        let copies = self.copies(&mut fields)?;
        let starts_closed = !fields.flag("off") && fields.flag("on");
        fields.finish()?;
        Ok(Device::Switch(Box::new(Switch {
            nodes,
            control,
            threshold: model.threshold / share,
            hysteresis: model.hysteresis / share,
            on_ohms: model.on_ohms / copies,
            off_ohms: model.off_ohms / copies,
            starts_closed,
        })))
    }

    /// An expression of the circuit's voltages and currents, in which `x` is `own`.
    pub(super) fn behaviour(&mut self, card: Card, word: Word<'a>, own: Option<Formula>) -> Result<Formula> {
        let symbolic = self.symbolic(word, Purpose::Behaviour)?;
        self.connect(card, &symbolic, own.as_ref())
    }

    fn connect(&mut self, card: Card, symbolic: &Symbolic<'a>, own: Option<&Formula>) -> Result<Formula> {
        symbolic.substitute(|symbol| {
            let leaf = match symbol {
                Symbol::Leaf(leaf) => leaf,
                Symbol::Rate(_, of) => return self.connect(card, of, own).map(|of| self.rate_of(card, of)),
            };
            match (leaf.name.text, &leaf.arguments[..], own) {
                ("time", [], _) => Ok(Formula::time()),
                ("x", [], Some(own)) => Ok(own.clone()),
                ("v", &[plus], _) => {
                    Ok(Formula::input(Probe::Voltage(Pair::grounded(self.refer_to_node(plus)))))
                }
                ("v", &[plus, minus], _) => Ok(Formula::input(Probe::Voltage(Pair {
                    plus: self.refer_to_node(plus),
                    minus: self.refer_to_node(minus),
                }))),
                ("i", &[name], _) => {
                    let total = Formula::input(Probe::Current(self.refer_to_element(name, Role::Current)));
                    Ok(total.scaled(1.0 / self.frame().copies))
                }
                ("v" | "i", ..) if leaf.name != leaf.whole => Err(leaf.whole.error(
                    format!("`{}` names no voltage or current", leaf.whole),
                    "write `v(a)`, `v(a,b)` or `i(v1)`",
                )),
                _ => Err(self.unknown(symbol)),
            }
        })
    }

    /// The derivative of `quantity` in time: the current of a hidden capacitor that it drives.
    pub(super) fn rate_of(&mut self, card: Card, quantity: Formula) -> Formula {
        let name = self.part_name(card, &format!("ddt{}", self.circuit().elements.len()));
        let nodes = Pair { plus: self.hidden_node(name.clone()), minus: Node::GROUND };
        self.add(
            format!("{name}v"),
            Device::Behavioural { nodes, drives: Drive::Voltage, formula: Box::new(quantity) },
            card.span,
        );
        let capacitor =
            self.add(name, Device::Capacitor { nodes, farads: RATE_FARADS, initial_volts: None }, card.span);
        Formula::input(Probe::Current(capacitor)).scaled(1.0 / RATE_FARADS)
    }
}

/// Copies in parallel add their currents, and share their voltage.
fn output_factor(drives: Drive, copies: f64) -> f64 {
    if drives == Drive::Current { copies } else { 1.0 }
}

/// Takes the word that starts a nonlinear form, if one is next. A node may have the same name.
fn take_form<'a>(words: &mut Words<'a>) -> Option<Word<'a>> {
    let rest = words.rest();
    let forms = ["value", "vol", "cur", "table", "poly", "laplace", "freq", "chebyshev"];
    let form = forms.into_iter().find(|form| rest.text.starts_with(form))?;
    let after = rest.slice(form.len()..rest.text.len());
    let is_form = after.text.trim_ascii_start().starts_with(['=', '{', '(', '\''])
        || (form == "laplace" && after.text.starts_with(' '));
    if !is_form {
        return None;
    }
    *words = after.words();
    Some(rest.slice(0..form.len()))
}

/// Moves to the next product of `dimensions` inputs, each given by its index, in SPICE's order.
fn next_product(factors: &mut Vec<usize>, dimensions: usize) {
    match factors.iter().rposition(|&index| index + 1 < dimensions) {
        Some(place) => {
            let raised = factors[place] + 1;
            factors[place..].fill(raised);
        }
        None => *factors = vec![0; factors.len() + 1],
    }
}

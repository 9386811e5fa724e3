//! The names of signals: `v(a,b)`, `i(v1)`, `z(cpu,vrm)`, `vdb(out)`, and expressions of them.

use crate::analysis::measure::{Measurement, Parameter, Part, Quantity, Signal};
use crate::circuit::{Node, Pair, Probe};
use crate::elaborate::Scope;
use crate::netlist::{Result, Word};
use crate::results::TableKind;

const MAX_NESTING: usize = 16;

/// Functions of a whole signal.
const FUNCTIONS: [(&str, Part); 10] = [
    ("mag", Part::Magnitude),
    ("abs", Part::Magnitude),
    ("db", Part::Decibels),
    ("ph", Part::Radians),
    ("phase", Part::Radians),
    ("phdeg", Part::Degrees),
    ("re", Part::Real),
    ("real", Part::Real),
    ("im", Part::Imaginary),
    ("imag", Part::Imaginary),
];

/// What may follow the letter of a signal, as in `vdb`.
const SUFFIXES: [(&str, Part); 5] = [
    ("m", Part::Magnitude),
    ("db", Part::Decibels),
    ("p", Part::Radians),
    ("r", Part::Real),
    ("i", Part::Imaginary),
];

const MATRICES: [(&str, Parameter); 3] =
    [("z", Parameter::Impedance), ("y", Parameter::Admittance), ("s", Parameter::Scattering)];

fn look_up<T: Copy>(table: &[(&str, T)], name: &str) -> Option<T> {
    table.iter().find(|(known, _)| *known == name).map(|&(_, meaning)| meaning)
}

/// Reads the signals of one card.
#[derive(Clone, Copy)]
pub struct Signals<'s, 'a> {
    scope: &'s Scope<'a>,
    /// `None` on a card that serves every analysis.
    kind: Option<TableKind>,
    /// Those that an expression may name.
    measures: &'s [Measurement],
    depth: usize,
}

impl<'s, 'a> Signals<'s, 'a> {
    pub fn new(scope: &'s Scope<'a>, kind: Option<TableKind>, measures: &'s [Measurement]) -> Self {
        Self { scope, kind, measures, depth: 0 }
    }

    /// A signal in a place where a bare name is a node, as in `.save out`.
    pub fn subject(self, word: Word<'a>) -> Result<Signal> {
        match self.bare(word) {
            Some(Ok(probe)) => Ok(Signal::probe(probe)),
            Some(Err(unknown)) => self.expression(word).map_err(|_| unknown),
            None => self.expression(word),
        }
    }

    /// ngspice's names without brackets: `out`, `v1#branch` and `@r1[i]`.
    fn bare(self, word: Word<'a>) -> Option<Result<Probe>> {
        if let Some(name) = word.text.strip_suffix("#branch") {
            return Some(self.current(word.slice(0..name.len())));
        }
        if let Some(name) = word.text.strip_suffix("[i]").filter(|name| name.starts_with('@')) {
            return Some(self.current(word.slice(1..name.len())));
        }
        let voltage = |node| Probe::Voltage(Pair::grounded(node));
        (!word.text.contains(['(', '{', '\''])).then(|| self.scope.find_node(word).map(voltage))
    }

    pub fn expression(mut self, word: Word<'a>) -> Result<Signal> {
        self.depth += 1;
        if self.depth > MAX_NESTING {
            let cause = format!("the signal is nested past the limit of {MAX_NESTING} levels");
            return Err(word.error(cause, "one of db, mag, ph, re and im is enough to make a signal real"));
        }
        if let Some(signal) = self.named(word)? {
            return Ok(signal);
        }
        let formula = self.scope.formula(word, |leaf| self.named(leaf.whole))?;
        match (formula.as_constant(), formula.inputs()) {
            _ if formula.reads_time() => {
                Err(word.error("only a transient has `time`", "in `.ac` the axis is `frequency`"))
            }
            (Some(value), _) => Ok(Signal::Constant(value)),
            (_, [only]) if formula.is_input() => Ok(only.clone()),
            _ => Ok(Signal::Formula(Box::new(formula))),
        }
    }

    /// What a name, or a name with brackets, stands for.
    fn named(self, word: Word<'a>) -> Result<Option<Signal>> {
        let Some((name, inside)) = word.call() else { return Ok(self.name(word.text)) };
        let name = name.text.trim_end();
        if name == "par" {
            return self.expression(inside).map(Some);
        }
        if let Some(part) = look_up(&FUNCTIONS, name) {
            return Ok(Some(Signal::Part(part, Box::new(self.expression(inside)?))));
        }
        let Some((letter, suffix)) = name.split_at_checked(1) else { return Ok(None) };
        let part = look_up(&SUFFIXES, suffix);
        let quantity = match (letter, look_up(&MATRICES, letter)) {
            _ if part.is_none() && !suffix.is_empty() => return Ok(None),
            ("v", _) => Quantity::Probe(Probe::Voltage(self.pair(word, inside)?)),
            ("i", _) => Quantity::Probe(self.current(inside)?),
            (_, Some(parameter)) => Quantity::Port(parameter, self.ports(word, inside)?),
            _ => return Ok(None),
        };
        let plain = Signal::Plain(quantity);
        Ok(Some(match part {
            Some(part) => Signal::Part(part, Box::new(plain)),
            None => plain,
        }))
    }

    fn name(self, name: &str) -> Option<Signal> {
        let place =
            |full: &str| self.measures.iter().position(|measure| measure.name.as_deref() == Some(full));
        match (name, self.kind) {
            ("time", Some(TableKind::Tran | TableKind::Periodic))
            | ("frequency" | "freq", Some(TableKind::Ac)) => Some(Signal::Axis),
            _ => self.scope.find(name, place).map(Signal::Measure),
        }
    }

    fn pair(self, word: Word<'a>, inside: Word<'a>) -> Result<Pair> {
        let node = |name| self.scope.find_node(name);
        match inside.words().collect::<Vec<_>>()[..] {
            [plus] => Ok(Pair { plus: node(plus)?, minus: Node::GROUND }),
            [plus, minus] => Ok(Pair { plus: node(plus)?, minus: node(minus)? }),
            _ => Err(word.error("a voltage names one node or two", "write v(out) or v(a,b)")),
        }
    }

    fn current(self, inside: Word<'a>) -> Result<Probe> {
        let [name] = inside.words().collect::<Vec<_>>()[..] else {
            return Err(inside.error("a current names one element", "write i(v1)"));
        };
        let element = self.scope.find_element(name)?;
        if !self.scope.circuit().element(element).device.has_current() {
            let hint = "put a source of 0 V in series with the terminal, and ask for that source's current";
            return Err(name.error(format!("`{name}` has no single current"), hint));
        }
        Ok(Probe::Current(element))
    }

    fn ports(self, word: Word<'a>, inside: Word<'a>) -> Result<[usize; 2]> {
        if self.kind.is_some_and(|kind| kind != TableKind::Ac) {
            return Err(word.error(format!("`{word}` exists only in `.ac`"), "ask for it with `.print ac`"));
        }
        match inside.words().collect::<Vec<_>>()[..] {
            [port] => Ok([self.scope.find_port(port)?; 2]),
            [a, b] => Ok([self.scope.find_port(a)?, self.scope.find_port(b)?]),
            _ => Err(word.error(format!("`{word}` must name one port or two"), "write z(cpu) or z(cpu,vrm)")),
        }
    }
}

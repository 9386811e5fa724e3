//! Numbered elements and nodes, and the loops that are built from them.

use std::fmt::{self, Display};
use std::io::{Result, Write};

/// A number to twelve digits, in a form that every SPICE reads.
#[derive(Clone, Copy)]
pub struct Number(pub f64);

impl Display for Number {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let rounded: f64 = format!("{:.11e}", self.0).parse().map_err(|_| fmt::Error)?;
        if rounded == 0.0 || (1e-3..1e6).contains(&rounded.abs()) {
            write!(formatter, "{rounded}")
        } else {
            write!(formatter, "{rounded:e}")
        }
    }
}

/// `rel` and `abs` keep ngspice from setting a breakpoint for every echo.
pub fn line_values(ohms: f64, delay: f64) -> String {
    format!("z0={} td={} rel=10 abs=1e30", Number(ohms), Number(delay))
}

/// One element in a series chain.
#[derive(Clone, Copy, Debug)]
pub enum Series {
    Resistor(f64),
    Inductor(f64),
    Capacitor(f64),
    /// A resistor and an inductor side by side.
    Parallel {
        ohms: f64,
        henries: f64,
    },
}

impl Series {
    /// The same with `factor` times the impedance.
    pub fn scaled(self, factor: f64) -> Self {
        match self {
            Self::Resistor(ohms) => Self::Resistor(ohms * factor),
            Self::Inductor(henries) => Self::Inductor(henries * factor),
            Self::Capacitor(farads) => Self::Capacitor(farads / factor),
            Self::Parallel { ohms, henries } => {
                Self::Parallel { ohms: ohms * factor, henries: henries * factor }
            }
        }
    }
}

/// Writes the elements that stand for one thing. Their names, and their inner nodes', share a prefix.
pub struct Cards<'a> {
    pub out: &'a mut dyn Write,
    pub ground: &'a str,
    prefix: String,
    elements: usize,
    nodes: usize,
}

impl<'a> Cards<'a> {
    pub fn new(out: &'a mut dyn Write, prefix: String, ground: &'a str) -> Self {
        Self { out, ground, prefix, elements: 0, nodes: 0 }
    }

    pub fn node(&mut self) -> String {
        self.nodes += 1;
        format!("{}n{}", self.prefix, self.nodes)
    }

    /// Returns the element's name.
    pub fn element(&mut self, letter: char, from: &str, to: &str, rest: impl Display) -> Result<String> {
        self.elements += 1;
        let name = format!("{letter}{}{}", self.prefix, self.elements);
        writeln!(self.out, "{name} {from} {to} {rest}")?;
        Ok(name)
    }

    pub fn value(&mut self, letter: char, from: &str, to: &str, value: f64) -> Result<()> {
        self.element(letter, from, to, Number(value)).map(drop)
    }

    /// A lossless line over ground.
    pub fn line(&mut self, from: &str, to: &str, ohms: f64, delay: f64) -> Result<()> {
        let ground = self.ground;
        self.element('T', from, ground, format_args!("{to} {ground} {}", line_values(ohms, delay))).map(drop)
    }

    /// An E or a G that follows the voltage between `control`.
    pub fn controlled(
        &mut self,
        letter: char,
        nodes: [&str; 2],
        control: [&str; 2],
        gain: f64,
    ) -> Result<()> {
        let rest = format_args!("{} {} {}", control[0], control[1], Number(gain));
        self.element(letter, nodes[0], nodes[1], rest).map(drop)
    }

    /// `chain` from one node to another; a short if it is empty.
    pub fn chain(&mut self, from: &str, to: &str, chain: &[Series]) -> Result<()> {
        if chain.is_empty() {
            return self.value('V', from, to, 0.0);
        }
        let mut from = from.to_owned();
        for (index, &element) in chain.iter().enumerate() {
            let next = if index + 1 == chain.len() { to.to_owned() } else { self.node() };
            match element {
                Series::Resistor(ohms) => self.value('R', &from, &next, ohms)?,
                Series::Inductor(henries) => self.value('L', &from, &next, henries)?,
                Series::Capacitor(farads) => self.value('C', &from, &next, farads)?,
                Series::Parallel { ohms, henries } => {
                    self.value('R', &from, &next, ohms)?;
                    self.value('L', &from, &next, henries)?;
                }
            }
            from = next;
        }
        Ok(())
    }

    /// Puts the voltage `Σ weight v(node)` across `chain`, and draws `weight` times its current from each node.
    ///
    /// One node of weight 1 and one of weight -1 are wired straight to it. Each other one joins
    /// through an ideal transformer: an E in the chain and an F at the node.
    pub fn branch(&mut self, mut terms: Vec<(&str, f64)>, chain: &[Series]) -> Result<()> {
        let ground = self.ground;
        terms.retain(|&(node, weight)| node != ground && weight != 0.0);
        let [from, to] = [1.0, -1.0].map(|unit| {
            let place = terms.iter().position(|term| term.1 == unit);
            place.map_or(ground, |place| terms.remove(place).0)
        });
        if terms.is_empty() {
            return self.chain(from, to, chain);
        }
        let mut from = from.to_owned();
        for &(node, weight) in &terms {
            let next = self.node();
            self.controlled('E', [&from, &next], [node, ground], -weight)?;
            from = next;
        }
        let sensed = if chain.is_empty() { to.to_owned() } else { self.node() };
        let sense = self.element('V', &from, &sensed, 0)?;
        for &(node, weight) in &terms {
            self.element('F', node, ground, format_args!("{sense} {}", Number(weight)))?;
        }
        if chain.is_empty() { Ok(()) } else { self.chain(&sensed, to, chain) }
    }
}

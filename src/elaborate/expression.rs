//! An expression becomes a formula, with parameters and `.func` calls folded into it.

use std::cell::Cell;
use std::f64::consts::{E, PI};

use super::parameters::{Function, Quantity};
use super::random::Site;
use super::{Leaf, Scope, functions};
use crate::circuit::formula::Formula;
use crate::netlist::expression::{Term, parse};
use crate::netlist::number::Literal;
use crate::netlist::{Diagnostic, Result, Word, suggest};

const MAX_DEPTH: usize = 100;
const MAX_CALLS: usize = 10_000;
pub(super) const MAX_SIZE: usize = 100_000;

/// What an expression reads that is not a parameter.
#[derive(Clone, Debug)]
pub(super) enum Symbol<'a> {
    Leaf(Leaf<'a>),
    /// `ddt`, and what it is taken of.
    Rate(Word<'a>, Symbolic<'a>),
}

pub(super) type Symbolic<'a> = Formula<Symbol<'a>>;

impl PartialEq for Symbol<'_> {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Leaf(one), Self::Leaf(other)) => one.whole.text == other.whole.text,
            (Self::Rate(_, one), Self::Rate(_, other)) => one == other,
            _ => false,
        }
    }
}

/// How deep and how far the present expression has led, through parameters and functions.
#[derive(Default)]
pub(super) struct Effort {
    depth: Cell<usize>,
    calls: Cell<usize>,
}

/// What an expression is for. The power of a negative number differs between them, as in ngspice.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Purpose {
    Value,
    Behaviour,
    /// Arithmetic on results.
    Output,
}

struct Compiler<'s, 'a> {
    scope: &'s Scope<'a>,
    purpose: Purpose,
    misleading: Option<String>,
}

/// The arguments of the function being expanded, and the chain of calls that led to it.
#[derive(Default)]
struct Call<'a> {
    arguments: Vec<(&'a str, Symbolic<'a>)>,
    site: Site,
}

impl<'a> Scope<'a> {
    /// An expression whose other names and calls `resolve` gives a meaning, or `None` if they have none.
    pub fn formula<T: Clone + PartialEq>(
        &self,
        word: Word<'a>,
        mut resolve: impl FnMut(&Leaf<'a>) -> Result<Option<T>>,
    ) -> Result<Formula<T>> {
        self.symbolic(word, Purpose::Output)?.substitute(|symbol| match symbol {
            Symbol::Leaf(leaf) => match resolve(leaf)? {
                Some(input) => Ok(Formula::input(input)),
                None if leaf.whole.text == "time" => Ok(Formula::time()),
                None => Err(self.unknown(symbol)),
            },
            Symbol::Rate(..) => Err(self.unknown(symbol)),
        })
    }

    pub(super) fn symbolic(&self, word: Word<'a>, purpose: Purpose) -> Result<Symbolic<'a>> {
        Compiler { scope: self, purpose, misleading: None }.finite(word)
    }

    /// An expression that reads nothing of the circuit.
    pub(super) fn quantity(&self, word: Word<'a>) -> Result<Quantity> {
        if let Some(literal) = Literal::parse(word.text) {
            self.literal(literal, word);
            return Ok(Quantity::of(literal, word.text));
        }
        let mut compiler = Compiler { scope: self, purpose: Purpose::Value, misleading: None };
        let formula = compiler.finite(word)?;
        let value = formula.as_constant().ok_or_else(|| self.unknown(&formula.inputs()[0]))?;
        Ok(Quantity { value, misleading: compiler.misleading })
    }

    /// The error for a symbol that has no meaning where it stands.
    pub(super) fn unknown(&self, symbol: &Symbol) -> Diagnostic {
        let (name, whole) = match symbol {
            Symbol::Leaf(leaf) => (leaf.name, leaf.whole),
            Symbol::Rate(name, _) => (*name, *name),
        };
        match (name.text, name == whole) {
            ("time" | "ddt", true) | ("v" | "i", false) => whole.error(
                format!("`{whole}` changes as the circuit runs, and a fixed value is needed here"),
                "B, E and G sources and the value of an R, L or C may depend on the circuit",
            ),
            ("hertz" | "freq", true)
            | (
                "idt" | "sdt" | "idtmod" | "delay" | "absdelay" | "laplace" | "white" | "rand" | "random",
                false,
            ) => name.error(
                format!("`{name}` is not supported"),
                "build the same behaviour from circuit elements",
            ),
            (_, true) => {
                let hint =
                    suggest(name.text, self.parameter_names(), format!("define it with `.param {name}=...`"));
                name.error(format!("unknown parameter `{name}`"), hint)
            }
            (_, false) => {
                let own = self.outwards().flat_map(|(_, frame)| frame.functions.keys().copied());
                let known = own.chain(functions::names().map(|name| -> &str { name }));
                name.error(
                    format!("unknown function `{name}`"),
                    suggest(name.text, known, "define it with `.func`"),
                )
            }
        }
    }

    fn function(&self, name: &str) -> Option<&Function<'a>> {
        self.outwards().find_map(|(_, frame)| frame.functions.get(name))
    }
}

impl<'a> Compiler<'_, 'a> {
    fn finite(&mut self, word: Word<'a>) -> Result<Symbolic<'a>> {
        let formula = self.compile(word, &Call::default())?;
        if formula.is_finite() {
            return Ok(formula);
        }
        let hint = "look for a division by zero, an overflow, or a root or logarithm of a negative number";
        Err(word.error(format!("`{word}` has no finite value"), hint))
    }

    fn compile(&mut self, word: Word<'a>, call: &Call<'a>) -> Result<Symbolic<'a>> {
        let Effort { depth, calls } = &self.scope.effort;
        if depth.get() == MAX_DEPTH {
            let cause =
                format!("parameters and functions lead into each other past the limit of {MAX_DEPTH} levels");
            return Err(word.error(cause, "a function cannot call itself"));
        }
        calls.set(if depth.get() == 0 { 0 } else { calls.get() });
        depth.set(depth.get() + 1);
        let formula = self.fold(word, call);
        depth.set(depth.get() - 1);
        formula
    }

    fn fold(&mut self, word: Word<'a>, call: &Call<'a>) -> Result<Symbolic<'a>> {
        let is_function =
            |name: &str| self.scope.function(name).is_some() || functions::names().any(|known| known == name);
        let mut stack: Vec<Symbolic> = Vec::new();
        for term in parse(word, &is_function)? {
            let formula = match term {
                Term::Number(literal, written) => {
                    self.scope.literal(literal, written);
                    self.constant(Quantity::of(literal, written.text))
                }
                Term::Leaf(leaf) => self.leaf(leaf, call)?,
                Term::Apply { name, operands } => {
                    self.apply(name, stack.split_off(stack.len() - operands), call)?
                }
            };
            if formula.size() > MAX_SIZE || self.scope.effort.calls.get() > MAX_CALLS {
                let cause =
                    format!("the expression expands past the limit of {MAX_SIZE} terms or {MAX_CALLS} calls");
                return Err(word.error(cause, "give its parts names with .param, or sources of their own"));
            }
            stack.push(formula);
        }
        Ok(stack.swap_remove(0))
    }

    fn constant(&mut self, quantity: Quantity) -> Symbolic<'a> {
        self.misleading = self.misleading.take().or(quantity.misleading);
        Formula::constant(quantity.value)
    }

    fn leaf(&mut self, leaf: Leaf<'a>, call: &Call<'a>) -> Result<Symbolic<'a>> {
        if leaf.name != leaf.whole {
            return Ok(Formula::input(Symbol::Leaf(leaf)));
        }
        if let Some((_, argument)) = call.arguments.iter().find(|(name, _)| *name == leaf.name.text) {
            return Ok(argument.clone());
        }
        if let Some(quantity) = self.scope.parameter(leaf.name)? {
            return Ok(self.constant(quantity));
        }
        Ok(match leaf.name.text {
            "pi" => Formula::constant(PI),
            "e" => Formula::constant(E),
            "temper" | "temp" => Formula::constant(self.scope.conditions.celsius),
            _ => Formula::input(Symbol::Leaf(leaf)),
        })
    }

    fn apply(
        &mut self,
        name: Word<'a>,
        operands: Vec<Symbolic<'a>>,
        call: &Call<'a>,
    ) -> Result<Symbolic<'a>> {
        let site = self.scope.call_site(call.site, name.span);
        let Some(function) = self.scope.function(name.text) else {
            return functions::apply(self.scope, name, operands, self.purpose, site);
        };
        if operands.len() != function.arguments.len() {
            let cause =
                format!("`{name}` takes {} arguments, not {}", function.arguments.len(), operands.len());
            return Err(name
                .error(cause, "part arguments with commas")
                .related(function.body.span, "defined here"));
        }
        self.scope.effort.calls.update(|calls| calls + 1);
        self.compile(
            function.body,
            &Call { arguments: function.arguments.iter().copied().zip(operands).collect(), site },
        )
    }
}

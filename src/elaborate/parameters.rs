//! `.param` and `.func`. A parameter is evaluated when it is first used, so their order is free.

use std::cell::{Cell, RefCell};
use std::str::FromStr;

use super::{Instance, Scope};
use crate::netlist::expression::is_name;
use crate::netlist::number::{Literal, Unit};
use crate::netlist::{Card, Diagnostic, Result, Span, Word, quoted_path, suggest};

/// A number, and whether it is fit to be a length.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Quantity {
    pub value: f64,
    /// A number such as `0.5m` that went into it.
    pub misleading: Option<String>,
}

impl Quantity {
    pub fn of(literal: Literal, text: &str) -> Self {
        Self {
            value: literal.value,
            misleading: (literal.unit() == Unit::Misleading).then(|| text.to_owned()),
        }
    }
}

/// `NAME=VALUE` from outside the deck.
#[derive(Clone, Debug, PartialEq)]
pub struct Assignment {
    name: String,
    quantity: Quantity,
}

impl Assignment {
    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn value(&self) -> f64 {
        self.quantity.value
    }
}

impl FromStr for Assignment {
    type Err = Diagnostic;

    fn from_str(text: &str) -> Result<Self> {
        let text = text.to_lowercase();
        let assignment = text.split_once('=').and_then(|(name, value)| {
            let quantity = Quantity::of(Literal::parse(value.trim())?, value.trim());
            Some(Self { name: name.trim().to_owned(), quantity })
                .filter(|assignment| !assignment.name.is_empty())
        });
        assignment.ok_or_else(|| Diagnostic::error(None, "expected a name and a number, such as r=4.7k", ""))
    }
}

enum State {
    Unread,
    Reading,
    Read(Box<Result<Quantity>>),
}

pub(super) struct Parameter<'a> {
    pub name: Word<'a>,
    expression: Word<'a>,
    /// Given on the `X` card, and so evaluated outside the instance.
    pub is_argument: bool,
    /// Whether the subcircuit says that it has this parameter.
    pub is_declared: bool,
    state: RefCell<State>,
}

impl<'a> Parameter<'a> {
    pub fn argument(name: Word<'a>, expression: Word<'a>) -> Self {
        Self { name, expression, is_argument: true, is_declared: false, state: RefCell::new(State::Unread) }
    }

    pub fn is_unread(&self) -> bool {
        matches!(*self.state.borrow(), State::Unread)
    }
}

pub(super) struct Function<'a> {
    pub arguments: Vec<&'a str>,
    pub body: Word<'a>,
}

impl<'a> Scope<'a> {
    pub(super) fn read_param(&mut self, card: Card<'a>) -> Result<()> {
        let mut words = card.words();
        while let Some((name, expression)) = words.next_assignment()? {
            match name.call() {
                Some((name, arguments)) => self.define_function(name, arguments, expression)?,
                None => self.define_parameter(name, expression)?,
            }
        }
        Ok(())
    }

    /// The last definition counts, and an argument of the instance beats them all.
    pub(super) fn define_parameter(&mut self, name: Word<'a>, expression: Word<'a>) -> Result<()> {
        check_name(name)?;
        let new =
            Parameter { is_argument: false, is_declared: true, ..Parameter::argument(name, expression) };
        match self.frame_mut().parameters.get_mut(name.text) {
            Some(old) if old.is_argument => old.is_declared = true,
            _ => drop(self.frame_mut().parameters.insert(name.text, new)),
        }
        Ok(())
    }

    pub(super) fn read_func(&mut self, card: Card<'a>) -> Result<()> {
        let rest = card.words().rest();
        let head = rest.text.find(')').map(|close| rest.slice(0..close + 1));
        let Some((head, (name, arguments))) = head.and_then(|head| Some((head, head.call()?))) else {
            return Err(card.error("the function has no list of arguments", "write `.func name(x, y) {x*y}`"));
        };
        let mut words = rest.slice(head.text.len()..rest.text.len()).words();
        words.eat("=");
        self.define_function(name.words().expect("the function's name")?, arguments, words.rest())
    }

    fn define_function(&mut self, name: Word<'a>, arguments: Word<'a>, body: Word<'a>) -> Result<()> {
        check_name(name)?;
        let arguments =
            arguments.words().map(|word| check_name(word).map(|()| word.text)).collect::<Result<_>>()?;
        self.frame_mut().functions.insert(name.text, Function { arguments, body });
        Ok(())
    }

    /// Makes this instance's parameters be evaluated anew, since what they rest on may have changed.
    pub(super) fn forget_values(&self) {
        self.frame().parameters.values().for_each(|parameter| *parameter.state.borrow_mut() = State::Unread);
    }

    /// The value of `name` in this instance, or in the nearest around it that has one.
    pub(super) fn parameter(&self, name: Word<'a>) -> Result<Option<Quantity>> {
        let mut circular = None;
        for (instance, frame) in self.outwards() {
            let parameter = frame.parameters.get(name.text);
            if instance == Instance::TOP
                && let Some(quantity) = self.overridden(name.text)
            {
                return Ok(Some(quantity.clone()));
            }
            let Some(parameter) = parameter else { continue };
            match parameter.state.replace(State::Reading) {
                // In a subcircuit, `w={2*w}` means the `w` outside.
                State::Reading => circular = Some(parameter.name),
                state => {
                    let home =
                        frame.caller.filter(|_| parameter.is_argument).map_or(instance, |(caller, _)| caller);
                    let value = match state {
                        State::Read(value) => value,
                        _ => Box::new(self.seen_from(home, || self.quantity(parameter.expression))),
                    };
                    parameter.state.replace(State::Read(value.clone()));
                    return value.map(Some);
                }
            }
        }
        let hint = "a parameter has one value: give the new one another name";
        circular
            .map_or(Ok(None), |name| Err(name.error(format!("`{name}` is defined in terms of itself"), hint)))
    }

    pub(super) fn parameter_names(&self) -> impl Iterator<Item = &str> {
        self.outwards().flat_map(|(_, frame)| frame.parameters.keys().copied())
    }

    /// The value that `--set` or `.step` gives to a name of the top level.
    pub(super) fn overridden(&self, name: &str) -> Option<&Quantity> {
        let (quantity, is_read) = self.overrides.get(name)?;
        is_read.set(true);
        Some(quantity)
    }

    pub(super) fn apply_assignments(&mut self) {
        for Assignment { name, quantity } in &self.settings.set {
            self.overrides.insert(name.clone(), (quantity.clone(), Cell::new(false)));
        }
    }

    /// The edits that write paths and assignments from outside into the deck's text.
    pub(super) fn pins(&self) -> Vec<(Span, String)> {
        let set = self.settings.set.iter().rev().filter_map(|Assignment { name, quantity }| {
            Some((
                self.frame().parameters.get(name.as_str())?.expression.span,
                format!("{:e}", quantity.value),
            ))
        });
        let mut pins: Vec<_> =
            self.files.borrow().iter().map(|(span, path)| (*span, quoted_path(path))).chain(set).collect();
        pins.sort_by_key(|&(span, _)| span);
        pins.dedup_by_key(|&mut (span, _)| span);
        pins
    }

    pub(super) fn unpinned(&self) -> Vec<String> {
        let names = self.settings.set.iter().map(Assignment::name);
        names.filter(|name| !self.frame().parameters.contains_key(name)).map(str::to_owned).collect()
    }

    /// Evaluates the main file's parameters, used or not; a library's may rest on things that we lack.
    pub(super) fn check_parameters(&self) {
        let mut names: Vec<Word> = self.frame().parameters.values().map(|parameter| parameter.name).collect();
        names.retain(|name| name.span.is_in_main_file());
        names.sort_by_key(|name| name.span);
        names.into_iter().filter_map(|name| self.parameter(name).err()).for_each(|fault| self.report(fault));
    }

    /// Reports each name from `--set` or `.step` that means nothing in the deck.
    pub(super) fn check_overrides(&self) {
        let mut unread: Vec<&String> =
            self.overrides.iter().filter(|(_, (_, is_read))| !is_read.get()).map(|(name, _)| name).collect();
        unread.retain(|name| {
            !self.frame().parameters.contains_key(name.as_str()) && !self.flat.failed.contains(*name)
        });
        unread.sort();
        for name in unread {
            let otherwise = "name a `.param`, `temp`, or an R, L, C, V or I of the top level";
            let hint = suggest(name, self.parameter_names(), otherwise);
            self.report(Diagnostic::error(
                self.steps.span_of(name),
                format!("the deck has no parameter `{name}`"),
                hint,
            ));
        }
    }
}

fn check_name(name: Word) -> Result<()> {
    match name.text {
        "time" | "temper" => Err(name.error(format!("`{name}` is a reserved name"), "choose another")),
        text if is_name(text) => Ok(()),
        _ => Err(name.error(
            format!("`{name}` is not a name"),
            "start with a letter, and go on with letters, digits and `_`",
        )),
    }
}

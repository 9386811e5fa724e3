//! Instances of subcircuits.

use super::names::{Flat, defined_twice, is_ground};
use super::parameters::Parameter;
use super::scope::Frame;
use super::{Instance, Scope};
use crate::circuit::{Circuit, Node};
use crate::netlist::{Card, Definition, Diagnostic, Item, Result, Span, Word, Words, suggest};

const MAX_DEPTH: usize = 50;
const MAX_CARDS: f64 = 2e7;
/// An element with its name, and its share of nodes, equations and factors.
const BYTES_PER_CARD: f64 = 800.0;

impl<'a> Scope<'a> {
    /// The subcircuit that `name` means here.
    pub fn subcircuit(&self, name: Word<'a>) -> Result<Definition<'a>> {
        let here = self.frame().definition;
        let mut definitions = here.find(name.text);
        let Some(first) = definitions.next() else {
            let hint = suggest(
                name.text,
                here.visible_names(),
                "define it with `.subckt`, or `.include` the file that does",
            );
            return Err(name.error(format!("there is no subcircuit `{name}`"), hint));
        };
        let span_of = |definition: Definition| definition.header().map(|card| card.span);
        if let Some(again) = definitions.filter_map(span_of).find(|&span| Some(span) != span_of(first)) {
            self.warn(
                again,
                format!("`{name}` is defined again, and its first definition is used"),
                "rename or remove one",
            );
        }
        Ok(first)
    }

    /// Adds a subcircuit between `nodes`, with its default parameters and its inner nodes hidden.
    pub fn instantiate(
        &mut self,
        definition: Definition<'a>,
        full_name: String,
        nodes: &[Node],
        span: Span,
    ) -> Result<()> {
        let frame = Frame { is_named: false, ..self.frame_for(definition, full_name, nodes, span)? };
        self.enter(frame)
    }

    /// A circuit of that subcircuit alone, and the nodes of its pins.
    pub fn isolate(&mut self, definition: Definition<'a>, span: Span) -> Result<(Circuit, Vec<Node>)> {
        let outer = std::mem::replace(&mut self.flat, Flat::with_room_for(0));
        self.flat.circuit.celsius = outer.circuit.celsius;
        let pins: Vec<Node> =
            definition.pins().iter().map(|pin| self.hidden_node(pin.text.to_owned())).collect();
        let kept = self.kept.len();
        let outcome = self.instantiate(definition, definition.name().to_owned(), &pins, span);
        self.check_references();
        let alone = std::mem::replace(&mut self.flat, outer);
        self.kept.truncate(kept);
        outcome?;
        Ok((alone.circuit, pins))
    }

    /// `Xname NODE... SUBCIRCUIT [params:] [NAME=VALUE]...`
    pub(super) fn read_instance(&mut self, card: Card<'a>) -> Result<()> {
        let mut words = card.words();
        let mut names = words.until_parameters();
        let name = names
            .pop()
            .ok_or_else(|| card.error("the subcircuit's name is missing", "put it after the nodes"))?;
        let nodes: Vec<Node> = names.into_iter().map(|name| self.node(name)).collect();
        let full_name = self.qualify(card.keyword.text);
        if let Some(first) = self.flat.instances.insert(full_name.clone(), card.span) {
            return Err(defined_twice(card.keyword, first));
        }
        let definition = self.subcircuit(name)?;
        let mut frame = self.frame_for(definition, full_name, &nodes, card.span)?;
        for (name, value) in assignments(words)? {
            if name.text == "m" && !defaults(definition)?.iter().any(|(own, _)| own.text == "m") {
                frame.copies *= self.positive(value)?;
            } else if frame.parameters.insert(name.text, Parameter::argument(name, value)).is_some() {
                return Err(name.error(format!("`{name}` is given twice"), "keep one of them"));
            }
        }
        self.enter(frame)
    }

    fn frame_for(
        &mut self,
        definition: Definition<'a>,
        full_name: String,
        nodes: &[Node],
        span: Span,
    ) -> Result<Frame<'a>> {
        self.check_expansion(definition, span)?;
        let (pins, name) = (definition.pins(), definition.name());
        if pins.len() != nodes.len() {
            let cause = format!("`{name}` has {} pins, but is given {} nodes", pins.len(), nodes.len());
            let names: Vec<&str> = pins.iter().map(|pin| pin.text).collect();
            return Err(Diagnostic::error(span, cause, format!("its pins are: {}", names.join(" "))));
        }
        let mut frame = Frame {
            caller: Some((self.here(), span)),
            prefix: full_name + ".",
            copies: self.frame().copies,
            is_named: self.frame().is_named,
            ..Frame::new(definition)
        };
        for (pin, &node) in pins.into_iter().zip(nodes) {
            if is_ground(pin.text) && node != Node::GROUND {
                let cause =
                    format!("the pin `{pin}` is not grounded here, so `{pin}` inside `{name}` is not ground");
                self.report(
                    Diagnostic::warning(pin.span, cause, "ngspice would ground it: rename the pin")
                        .related(span, "used here"),
                );
            }
            if frame.pins.insert(pin.text, node).is_some_and(|other| other != node) {
                return Err(pin.error(
                    format!("the pin `{pin}` is named twice"),
                    "name the pins apart, and join them with a 0 V source",
                ));
            }
        }
        Ok(frame)
    }

    fn enter(&mut self, frame: Frame<'a>) -> Result<()> {
        let defaults = defaults(frame.definition)?;
        let (instance, kept) = (Instance(self.frames.len()), self.kept.len());
        self.frames.push(frame);
        self.within(instance, |scope| {
            defaults
                .into_iter()
                .try_for_each(|(name, value)| scope.define_parameter(name, value))
                .map(|()| scope.flatten())
        })?;
        // An instance is remembered only while cards in it are still to be read.
        if self.kept.len() == kept {
            self.check_arguments(instance);
            self.frames.truncate(instance.0);
        }
        Ok(())
    }

    /// Reports each parameter on an `X` card that its subcircuit neither declares nor uses.
    pub(super) fn check_arguments(&self, instance: Instance) {
        let frame = &self.frames[instance.0];
        for stray in
            frame.parameters.values().filter(|parameter| !parameter.is_declared && parameter.is_unread())
        {
            let declared = frame.parameters.values().filter(|parameter| parameter.is_declared);
            let hint = suggest(stray.name.text, declared.map(|parameter| parameter.name.text), "remove it");
            self.report(
                stray
                    .name
                    .error(format!("`{}` has no parameter `{}`", frame.definition.name(), stray.name), hint),
            );
        }
    }

    /// Refuses, before any of it is built, an instance that would never end or never fit.
    fn check_expansion(&mut self, definition: Definition<'a>, span: Span) -> Result<()> {
        let size = self.size(definition, &mut Vec::new(), span)?;
        self.check_size(size + self.circuit().elements.len() as f64, Some(span))?;
        if self.outwards().count() > MAX_DEPTH { Err(too_deep(span)) } else { Ok(()) }
    }

    /// The same for the whole deck. A fault in one instance is left for its own card to report.
    pub(super) fn check_total_size(&mut self) -> Result<()> {
        let top = self.deck.top_level();
        let Ok(size) = self.size_of_items(top.items(), top, &mut Vec::new()) else { return Ok(()) };
        let largest = self.sizes.values().map(|&(size, span)| (size.to_bits(), span)).max();
        self.check_size(size, largest.map(|(_, span)| span))
    }

    fn check_size(&self, cards: f64, span: Option<Span>) -> Result<()> {
        let most = self.memory().map_or(MAX_CARDS, |bytes| MAX_CARDS.min(bytes as f64 / BYTES_PER_CARD));
        if cards <= most {
            return Ok(());
        }
        let reason = if most < MAX_CARDS { " that memory sets" } else { "" };
        let cause = format!("the deck expands to {cards:.1e} cards, past the limit of {most:.1e}{reason}");
        Err(Diagnostic::error(span, cause, "`m=` puts copies in parallel at no cost"))
    }

    /// The most cards that `definition` can expand to. `open` holds the definitions that lead to it.
    fn size(&mut self, definition: Definition<'a>, open: &mut Vec<usize>, span: Span) -> Result<f64> {
        if let Some(&(size, _)) = self.sizes.get(&definition.id()) {
            return Ok(size);
        }
        if open.contains(&definition.id()) {
            let cause = format!("the subcircuit `{}` holds itself", definition.name());
            return Err(Diagnostic::error(span, cause, "recursion never ends: look for a missing `.ends`"));
        }
        if open.len() == MAX_DEPTH {
            return Err(too_deep(span));
        }
        open.push(definition.id());
        let size = self.size_of_items(definition.items(), definition, open)?;
        open.pop();
        self.sizes.insert(definition.id(), (size, span));
        Ok(size)
    }

    fn size_of_items(
        &mut self,
        items: &'a [Item],
        home: Definition<'a>,
        open: &mut Vec<usize>,
    ) -> Result<f64> {
        let mut size = items.len() as f64;
        for item in items {
            size += match item {
                Item::If(branches) => branches.iter().try_fold(0.0, |most, branch| {
                    self.size_of_items(&branch.items, home, open).map(|size| size.max(most))
                })?,
                Item::Instance(span) => {
                    let name = self.deck.card(*span).words().until_parameters().pop();
                    let inner = name.and_then(|name| home.find(name.text).next());
                    inner.map_or(Ok(0.0), |inner| self.size(inner, open, *span))?
                }
                _ => 0.0,
            };
        }
        Ok(size)
    }
}

fn too_deep(span: Span) -> Diagnostic {
    Diagnostic::error(
        span,
        format!("subcircuits are nested past the limit of {MAX_DEPTH} levels"),
        "flatten some of them",
    )
}

/// The parameters on a `.subckt` card.
fn defaults(definition: Definition<'_>) -> Result<Vec<(Word<'_>, Word<'_>)>> {
    definition.header().map_or(Ok(Vec::new()), |header| {
        let mut words = header.words();
        words.until_parameters();
        assignments(words)
    })
}

fn assignments(words: Words<'_>) -> Result<Vec<(Word<'_>, Word<'_>)>> {
    let mut words = words.rest().unwrapped().words();
    std::iter::from_fn(|| words.next_assignment().transpose()).collect()
}

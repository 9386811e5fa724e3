//! The walk over the cards of the top level, or of one instance: definitions, then settings, then elements.

use super::job::HOOK_KEYWORDS;
use super::options::is_above_absolute_zero;
use super::{Instance, Scope};
use crate::netlist::{Branch, Card, Diagnostic, Item, Result, suggest};

/// What a directive does, which decides when it is read.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    Param,
    Func,
    Model,
    Step,
    Temp,
    Options,
    Global,
    Title,
    Analysis,
    /// `.ic` and `.nodeset`.
    Voltages,
    /// Another tool's, with no bearing on a result.
    Harmless,
    /// An analysis that we lack.
    Unsupported,
}

const DIRECTIVES: [(Kind, &[&str]); 12] = [
    (Kind::Param, &[".param", ".params", ".parameter", ".parameters", ".csparam"]),
    (Kind::Func, &[".func"]),
    (Kind::Model, &[".model"]),
    (Kind::Step, &[".step"]),
    (Kind::Temp, &[".temp"]),
    (Kind::Options, &[".options", ".option", ".opt", ".opti", ".opts"]),
    (Kind::Global, &[".global"]),
    (Kind::Title, &[".title"]),
    (Kind::Analysis, &[".op", ".dc", ".ac", ".tran", ".periodic"]),
    (Kind::Voltages, &[".ic", ".nodeset"]),
    (Kind::Harmless, &[".backanno", ".width", ".protect", ".unprotect", ".prot", ".unprot", ".watch"]),
    (
        Kind::Unsupported,
        &[
            ".noise",
            ".tf",
            ".sens",
            ".pz",
            ".disto",
            ".four",
            ".fft",
            ".sp",
            ".net",
            ".wave",
            ".alter",
            ".loadbias",
            ".savebias",
        ],
    ),
];

fn kind_of(card: Card) -> Option<Kind> {
    DIRECTIVES.iter().find(|(_, keywords)| keywords.contains(&card.keyword.text)).map(|&(kind, _)| kind)
}

impl<'a> Scope<'a> {
    /// Reads every card of the instance that the scope stands in.
    pub(super) fn flatten(&mut self) {
        let items = self.frame().definition.items();
        let is_top = self.here() == Instance::TOP;
        self.read_definitions(items);
        if is_top {
            self.read_study(items);
            if let Err(fault) = self.check_total_size() {
                return self.report(fault);
            }
        }
        let mut active = Vec::with_capacity(items.len());
        self.choose(items, &mut active);
        self.read_directives(active.iter().copied(), Self::read_setting);
        if is_top {
            self.settle_temperature();
            self.check_parameters();
        }
        self.read_directives(active.iter().copied(), Self::read_other);
        active.into_iter().for_each(|item| self.read_item(item));
    }

    fn read_item(&mut self, item: &Item) {
        let waits = |card: &Card| kind_of(*card).is_none_or(|kind| kind == Kind::Voltages);
        match (item, self.directive(item).filter(waits)) {
            (&Item::Element(span), _) => {
                self.attempt(self.deck.card(span), |card, scope| scope.read_element(card))
            }
            (&Item::Instance(span), _) => {
                self.attempt(self.deck.card(span), |card, scope| scope.read_instance(card))
            }
            (_, Some(card)) => self.attempt(card, |card, scope| scope.keep(card)),
            (_, None) => {}
        }
    }

    fn directive(&self, item: &Item) -> Option<Card<'a>> {
        match *item {
            Item::Directive(span) => Some(self.deck.card(span)),
            Item::Command(span) => Some(self.deck.command(span)),
            Item::Element(_) | Item::Instance(_) | Item::If(_) => None,
        }
    }

    fn read_directives(
        &mut self,
        items: impl IntoIterator<Item = &'a Item>,
        read: fn(&mut Self, Card<'a>, Kind) -> Result<()>,
    ) {
        for item in items {
            if let Some(card) = self.directive(item)
                && let Some(kind) = kind_of(card)
            {
                self.attempt(card, |card, scope| read(scope, card, kind));
            }
        }
    }

    fn read_definitions(&mut self, items: &'a [Item]) {
        self.read_directives(items, |scope, card, kind| match kind {
            Kind::Param => scope.read_param(card),
            Kind::Func => scope.read_func(card),
            Kind::Model => scope.read_model(card),
            _ => Ok(()),
        });
    }

    /// What a condition may depend on: the step and the temperature.
    fn read_study(&mut self, items: &'a [Item]) {
        self.apply_assignments();
        self.read_directives(
            items,
            |scope, card, kind| if kind == Kind::Step { scope.read_step(card) } else { Ok(()) },
        );
        self.apply_step();
        self.forget_values();
        self.read_directives(
            items,
            |scope, card, kind| if kind == Kind::Temp { scope.read_temp(card) } else { Ok(()) },
        );
        self.settle_temperature();
    }

    fn settle_temperature(&mut self) {
        match self.overridden("temp").map(|quantity| quantity.value) {
            Some(celsius) if is_above_absolute_zero(celsius) => self.conditions.celsius = celsius,
            Some(_) => self.report(Diagnostic::error(
                self.steps.span_of("temp"),
                "`temp` is below absolute zero",
                "it is in \u{b0}C",
            )),
            None => {}
        }
        self.flat.circuit.celsius = self.conditions.celsius;
        self.forget_values();
    }

    /// Lists the items that the conditions leave in.
    fn choose(&mut self, items: &'a [Item], active: &mut Vec<&'a Item>) {
        for item in items {
            let Item::If(branches) = item else {
                active.push(item);
                continue;
            };
            match self.taken(branches) {
                Ok(items) => {
                    self.read_definitions(items);
                    self.forget_values();
                    self.choose(items, active);
                }
                Err(fault) => self.report(fault),
            }
        }
    }

    fn taken(&self, branches: &'a [Branch]) -> Result<&'a [Item]> {
        for branch in branches {
            let header = self.deck.card(branch.header);
            let holds = match header.keyword.text {
                ".else" => header.words().finish().map(|()| true)?,
                _ => self.number(header.words().rest())? != 0.0,
            };
            if holds {
                let step = branch
                    .items
                    .iter()
                    .filter_map(|item| self.directive(item))
                    .find(|card| kind_of(*card) == Some(Kind::Step));
                return step.map_or(Ok(&branch.items), |card| {
                    Err(card.error("`.step` cannot be inside `.if`", "move it out"))
                });
            }
        }
        Ok(&[])
    }

    fn read_setting(&mut self, card: Card<'a>, kind: Kind) -> Result<()> {
        match kind {
            Kind::Step | Kind::Temp | Kind::Analysis if self.here() != Instance::TOP => {
                return Err(card.error(
                    format!("`{}` cannot be inside a subcircuit", card.keyword),
                    "move it to the top level",
                ));
            }
            Kind::Temp => self.read_temp(card)?,
            Kind::Options => self.read_options(card)?,
            Kind::Global => self.globals.extend(card.words().map(|name| name.text)),
            Kind::Title if card.span.is_in_main_file() => {
                self.title = self.spelling(card.words().rest().unquoted()).to_owned()
            }
            _ => {}
        }
        Ok(())
    }

    fn read_other(&mut self, card: Card<'a>, kind: Kind) -> Result<()> {
        match kind {
            Kind::Analysis if self.here() == Instance::TOP => self.read_analysis(card),
            Kind::Unsupported => Err(card.keyword.error(
                format!("`{}` is not supported", card.keyword),
                "the analyses are .op, .dc, .ac, .tran and .periodic; put `*` before this line to run the rest",
            )),
            _ => Ok(()),
        }
    }

    /// Puts a card aside until the whole circuit is known.
    fn keep(&mut self, card: Card<'a>) -> Result<()> {
        let keyword = card.keyword;
        let hooks = || HOOK_KEYWORDS.iter().copied().flatten().copied();
        if kind_of(card).is_none() {
            if !hooks().any(|known| known == keyword.text) {
                let structure = [".subckt", ".ends", ".include", ".lib", ".control", ".endif", ".end"];
                let known = DIRECTIVES.iter().map(|(_, keywords)| keywords[0]).chain([
                    ".dc",
                    ".ac",
                    ".tran",
                    ".periodic",
                    ".nodeset",
                ]);
                let hint = suggest(
                    keyword.text,
                    known.chain(structure).chain(hooks()),
                    "put `*` before the line if it is not needed",
                );
                return Err(keyword.error(format!("the card `{keyword}` is unknown or not supported"), hint));
            }
            if !self.frame().is_named {
                return Err(
                    card.error(format!("a part's model cannot hold `{keyword}`"), "use plain SPICE elements")
                );
            }
            if self.frame().copies != 1.0 {
                return Err(card
                    .error(format!("`{keyword}` cannot be multiplied by `m=`"), "write the instances out"));
            }
        }
        self.kept.push((self.here(), card));
        Ok(())
    }
}

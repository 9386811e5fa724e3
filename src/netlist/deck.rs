//! A deck as it was written: its cards, grouped into subcircuits and conditions.

use std::path::Path;

use foldhash::HashMap;

use super::control::{self, Script};
use super::include::{Gathering, Include, Texts};
use super::{Card, Diagnostic, ReadError, Sources, Span, Word, parse_number, read_text};

const MAX_NESTING: usize = 50;

/// A parsed deck. It holds no values, so it can be elaborated many times.
#[derive(Debug)]
pub struct Deck {
    texts: Texts,
    /// The top level first.
    bodies: Vec<Body>,
    includes: Vec<Include>,
    diagnostics: Vec<Diagnostic>,
}

#[derive(Debug, Default)]
struct Body {
    /// The `.subckt` card, and the body that it stands in.
    header: Option<(Span, usize)>,
    items: Vec<Item>,
    /// Several, where a name is defined again.
    subcircuits: HashMap<String, Vec<usize>>,
}

#[derive(Debug)]
pub enum Item {
    Element(Span),
    /// An `X` card.
    Instance(Span),
    Directive(Span),
    /// An analysis or measure from `.control`.
    Command(Span),
    If(Vec<Branch>),
}

/// The items after an `.if`, `.elseif` or `.else` card.
#[derive(Debug)]
pub struct Branch {
    pub header: Span,
    pub items: Vec<Item>,
}

impl Deck {
    pub fn read(path: &Path) -> Result<Self, ReadError> {
        Ok(Self::parse(path, read_text(path)?))
    }

    /// `path` names the text in messages, and is where its includes are looked for.
    pub fn parse(path: impl AsRef<Path>, text: impl Into<String>) -> Self {
        let text = text.into();
        let title_length = text.find('\n').unwrap_or(text.len());
        let Gathering { texts, cards, diagnostics, files, .. } =
            Gathering::of(path.as_ref(), text, title_length.max(1));
        let mut grouping = Grouping {
            texts: &texts,
            cards: cards.into_iter(),
            bodies: vec![Body::default()],
            script: Script::default(),
            has_given_up: false,
            diagnostics,
        };
        grouping.top_level();
        let Grouping { bodies, mut diagnostics, script, .. } = grouping;
        diagnostics.extend(script.warning());
        let mut deck = Self { texts, bodies, includes: files, diagnostics };
        deck.diagnostics.extend(deck.lost_first_line());
        deck
    }

    pub fn sources(&self) -> &Sources {
        &self.texts.sources
    }

    /// The main file as it was typed.
    pub fn text(&self) -> &str {
        self.sources().files().next().map_or("", |(_, text)| text)
    }

    /// The first line.
    pub fn title(&self) -> &str {
        let line = self.first_line().trim();
        let marked = line.get(..6).filter(|mark| mark.eq_ignore_ascii_case(".title"));
        line[marked.map_or(0, str::len)..].trim_start_matches('*').trim()
    }

    /// What reading alone found wrong.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.diagnostics
    }

    pub fn includes(&self) -> &[Include] {
        &self.includes
    }

    pub fn top_level(&self) -> Definition<'_> {
        Definition { deck: self, index: 0 }
    }

    pub fn card(&self, span: Span) -> Card<'_> {
        self.texts.card(span)
    }

    /// An [`Item::Command`] as the card that does the same.
    pub fn command(&self, span: Span) -> Card<'_> {
        let mut card = self.card(span);
        card.keyword.text = control::directive(card.keyword.text).unwrap_or(card.keyword.text);
        card
    }

    fn first_line(&self) -> &str {
        self.text().lines().next().unwrap_or_default()
    }

    fn lost_first_line(&self) -> Option<Diagnostic> {
        let line = self.first_line();
        let words: Vec<&str> = line.split([' ', '\t', '(', '=']).filter(|word| !word.is_empty()).collect();
        let is_value = |word: &&str| parse_number(word).is_some() || word.starts_with('{');
        let is_card = match words.as_slice() {
            [first, ..] if first.starts_with('.') => !first.eq_ignore_ascii_case(".title"),
            [name, _, _, rest @ ..] if name.starts_with(|first: char| first.is_ascii_alphabetic()) => {
                let is_numbered = name.contains(|c: char| c.is_ascii_digit());
                let is_plain = name.starts_with(|c| "rclviRCLVI".contains(c)) && rest.iter().any(is_value);
                (is_numbered && !rest.is_empty() && rest.len() <= 3)
                    || (is_plain && (is_numbered || words[1..3].contains(&"0")))
            }
            _ => false,
        };
        is_card.then(|| {
            Diagnostic::warning(
                self.sources().main().slice(0..line.len()),
                "the first line is the title, so this card is ignored",
                "put a title line above it",
            )
        })
    }
}

/// A subcircuit, or the top level.
#[derive(Clone, Copy)]
pub struct Definition<'a> {
    deck: &'a Deck,
    index: usize,
}

impl<'a> Definition<'a> {
    /// Differs between the definitions of one deck.
    pub fn id(self) -> usize {
        self.index
    }

    pub fn items(self) -> &'a [Item] {
        &self.body().items
    }

    /// The `.subckt` card; the top level has none.
    pub fn header(self) -> Option<Card<'a>> {
        self.body().header.map(|(span, _)| self.deck.card(span))
    }

    pub fn name(self) -> &'a str {
        self.header().and_then(|card| card.words().next()).map_or("", |name| name.text)
    }

    pub fn pins(self) -> Vec<Word<'a>> {
        self.header().map_or_else(Vec::new, |card| {
            let mut words = card.words();
            words.next();
            words.until_parameters()
        })
    }

    /// The definition that this one stands in.
    pub fn parent(self) -> Option<Self> {
        self.body().header.map(|(_, index)| Self { index, ..self })
    }

    /// Each definition of `name` in the nearest body that has one.
    pub fn find(self, name: &str) -> impl Iterator<Item = Self> + use<'a> {
        let found = self.outwards().find_map(|definition| definition.body().subcircuits.get(name));
        found.into_iter().flatten().map(move |&index| Self { index, ..self })
    }

    /// The names of the subcircuits that can be used here.
    pub fn visible_names(self) -> impl Iterator<Item = &'a str> {
        self.outwards().flat_map(|definition| definition.body().subcircuits.keys()).map(String::as_str)
    }

    fn outwards(self) -> impl Iterator<Item = Self> {
        std::iter::successors(Some(self), |definition| definition.parent())
    }

    fn body(self) -> &'a Body {
        &self.deck.bodies[self.index]
    }
}

/// Matches each card that opens a group with the one that closes it.
struct Grouping<'a> {
    texts: &'a Texts,
    cards: std::vec::IntoIter<Span>,
    bodies: Vec<Body>,
    script: Script,
    /// The rest of the deck was not read, so nothing can be said to be unclosed.
    has_given_up: bool,
    diagnostics: Vec<Diagnostic>,
}

/// Where a run of cards stands.
#[derive(Clone, Copy)]
struct Place {
    body: usize,
    depth: usize,
    is_conditional: bool,
}

impl<'a> Grouping<'a> {
    fn top_level(&mut self) {
        let mut items = Vec::with_capacity(self.cards.len());
        while let Some(stray) =
            self.read_items(&mut items, Place { body: 0, depth: 0, is_conditional: false })
        {
            let cause = format!("`{}` closes nothing", stray.keyword);
            self.diagnostics
                .push(stray.error(cause, "remove it, or add the `.subckt` or `.if` that it belongs to"));
        }
        self.bodies[0].items = items;
    }

    /// Reads up to a card that closes a group, and returns that card.
    fn read_items(&mut self, items: &mut Vec<Item>, place: Place) -> Option<Card<'a>> {
        while let Some(span) = self.cards.next() {
            let Some(card) = self.texts.directive(span) else {
                let is_instance = self.texts.word(span).text.starts_with('x');
                items.push(if is_instance { Item::Instance(span) } else { Item::Element(span) });
                continue;
            };
            let inner = Place { depth: place.depth + 1, ..place };
            match card.keyword.text {
                ".subckt" | ".macro" | ".if" if place.depth == MAX_NESTING => {
                    let cause =
                        format!("`.subckt` and `.if` are nested past the limit of {MAX_NESTING} levels");
                    self.diagnostics.push(card.error(cause, "look above for a missing `.ends` or `.endif`"));
                    self.cards = Vec::new().into_iter();
                    self.has_given_up = true;
                }
                ".subckt" | ".macro" => self.subcircuit(card, inner),
                ".if" => items.push(Item::If(self.branches(card, inner))),
                ".control" => self.control(card, items),
                ".ends" | ".eom" | ".elseif" | ".elif" | ".else" | ".endif" => return Some(card),
                _ => items.push(Item::Directive(span)),
            }
        }
        None
    }

    fn subcircuit(&mut self, header: Card<'a>, place: Place) {
        if place.is_conditional {
            let hint = "define both subcircuits under different names, and put the `X` lines inside `.if`";
            self.diagnostics.push(header.error("a subcircuit cannot be defined inside `.if`", hint));
        }
        let body = self.bodies.len();
        self.bodies.push(Body { header: Some((header.span, place.body)), ..Body::default() });
        match header.words().expect("the subcircuit's name") {
            Ok(name) => {
                self.bodies[place.body].subcircuits.entry(name.text.to_owned()).or_default().push(body)
            }
            Err(fault) => self.diagnostics.push(fault),
        }
        let mut items = Vec::new();
        let closer = self.read_items(&mut items, Place { body, is_conditional: false, ..place });
        self.bodies[body].items = items;
        if !closer.is_some_and(|card| matches!(card.keyword.text, ".ends" | ".eom")) {
            self.unclosed(header, ".ends");
        }
    }

    fn branches(&mut self, first: Card<'a>, place: Place) -> Vec<Branch> {
        let mut branches = Vec::new();
        let mut header = first;
        loop {
            let mut items = Vec::new();
            let closer = self.read_items(&mut items, Place { is_conditional: true, ..place });
            branches.push(Branch { header: header.span, items });
            match closer.map(|card| (card, card.keyword.text)) {
                Some((_, ".endif")) => return branches,
                Some((card, ".elseif" | ".elif" | ".else")) if header.keyword.text != ".else" => {
                    header = card
                }
                _ => break,
            }
        }
        self.unclosed(header, ".endif");
        branches
    }

    fn control(&mut self, header: Card, items: &mut Vec<Item>) {
        for span in self.cards.by_ref() {
            if self.texts.card(span).keyword.text == ".endc" {
                return;
            }
            items.extend(self.script.takes(self.texts, span).then_some(Item::Command(span)));
        }
        self.unclosed(header, ".endc");
    }

    fn unclosed(&mut self, header: Card, closer: &str) {
        let cause = format!("this `{}` is never closed", header.keyword);
        self.diagnostics.extend((!self.has_given_up).then(|| header.error(cause, format!("add `{closer}`"))));
    }
}

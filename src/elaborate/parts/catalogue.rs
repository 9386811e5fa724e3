//! `.part`, and the values that a `.decap` may give in place of one.

use std::sync::Arc;

use super::measured::Files;
use crate::board::mesh::SeriesRlc;
use crate::circuit::block::Block;
use crate::circuit::device::Device;
use crate::circuit::{Circuit, Pair};
use crate::elaborate::Scope;
use crate::elaborate::boards::{SymbolTable, amount, one_of};
use crate::netlist::{Card, Definition, Fields, Result, Span, Word};

pub const VALUE_OPTIONS: [&str; 4] = ["c", "esr", "esl", "tol"];

/// A part that `optimize` can try.
#[derive(Clone, Debug)]
pub struct Part {
    /// Of its `.part`; values on a `.decap` have none.
    pub name: Option<String>,
    pub cost: f64,
    pub model: Model,
    /// The options that define it, as they were typed.
    pub description: String,
}

#[derive(Clone, Debug)]
pub enum Model {
    Values(SeriesRlc),
    /// The part alone, and its terminals.
    Circuit(Circuit, Pair),
}

/// What a part is made from.
#[derive(Clone)]
pub enum Recipe<'a> {
    /// With the tolerances of C, ESR and ESL.
    Values(SeriesRlc, [f64; 3]),
    Subcircuit(Definition<'a>),
    File(Arc<Block>),
}

pub struct Entry<'a> {
    name: Option<String>,
    cost: f64,
    pub recipe: Recipe<'a>,
    description: String,
    span: Span,
}

/// Every part of a deck.
pub struct Catalogue<'a> {
    pub entries: Vec<Entry<'a>>,
    names: SymbolTable<usize>,
}

impl<'a> Catalogue<'a> {
    pub fn read(scope: &mut Scope<'a>, files: &mut Files) -> Self {
        let mut catalogue =
            Self { entries: Vec::new(), names: SymbolTable::new("part", "define it with `.part`") };
        scope.read_cards(&[".part"], |card, scope| {
            let name = scope.qualify(card.words().expect("a name")?.text);
            let index = part(card, &name, files, scope).map(|entry| catalogue.add(entry));
            catalogue.names.add(name, card.span, index)
        });
        catalogue
    }

    fn add(&mut self, entry: Entry<'a>) -> usize {
        self.entries.push(entry);
        self.entries.len() - 1
    }

    pub fn find(&self, name: Word<'a>, scope: &Scope<'a>) -> Result<usize> {
        Ok(self.names[self.names.find(name, scope)?])
    }

    /// The parts that a `.site` at the top level can name.
    pub fn named(&self) -> Vec<usize> {
        (0..self.entries.len()).filter(|&index| self.entries[index].name.is_some()).collect()
    }

    /// The part of a `.decap`: one that it names, or a new one from its values.
    pub fn of_decap(&mut self, card: Card<'a>, fields: &mut Fields<'a>, scope: &Scope<'a>) -> Result<usize> {
        match one_of(&["c", "part"], card, fields)? {
            ("part", name) => self.find(name, scope),
            (_, farads) => {
                let (recipe, description) =
                    (values(farads, fields, scope)?, spelling(&VALUE_OPTIONS, fields, scope));
                Ok(self.add(Entry { name: None, cost: 1.0, recipe, description, span: card.span }))
            }
        }
    }

    /// One for each entry, unless an error is reported.
    pub fn stock(self, scope: &mut Scope<'a>) -> Vec<Part> {
        let mut stock = Vec::new();
        for Entry { name, cost, recipe, description, span } in self.entries {
            match model(recipe, span, scope) {
                Ok(model) => stock.push(Part { name, cost, model, description }),
                Err(error) => scope.report(error),
            }
        }
        stock
    }
}

fn part<'a>(card: Card<'a>, name: &str, files: &mut Files, scope: &Scope<'a>) -> Result<Entry<'a>> {
    let defining = [&VALUE_OPTIONS[..], &["model", "file", "fixture"]].concat();
    let mut fields = card.fields(&[&defining[..], &["cost"]].concat())?;
    fields.word("a name")?;
    let cost = fields.optional("cost", |word| scope.positive(word))?.unwrap_or(1.0);
    let recipe = match one_of(&["c", "model", "file"], card, &mut fields)? {
        ("c", farads) => values(farads, &mut fields, scope)?,
        ("model", word) => Recipe::Subcircuit(two_pins(word, scope)?),
        (_, file) => Recipe::File(files.part(name, file, fields.option("fixture"), scope)?),
    };
    fields.finish()?;
    let description = spelling(&defining, &fields, scope);
    Ok(Entry { name: Some(name.to_owned()), cost, recipe, description, span: card.span })
}

fn values<'a>(farads: Word<'a>, fields: &mut Fields<'a>, scope: &Scope<'a>) -> Result<Recipe<'a>> {
    let (ohms, henries) = (amount(fields, "esr", scope)?, amount(fields, "esl", scope)?);
    let mut tolerances = [0.0; 3];
    if let Some(list) = fields.option("tol") {
        let shares = scope.numbers(list)?;
        if shares.len() > tolerances.len() || !shares.iter().all(|share| (0.0..1.0).contains(share)) {
            let cause = "`tol` is up to three fractions below 1: of c, esr and esl";
            return Err(list.error(cause, "write twenty per cent as 0.2"));
        }
        tolerances[..shares.len()].copy_from_slice(&shares);
    }
    Ok(Recipe::Values(SeriesRlc { ohms, henries, farads: Some(scope.positive(farads)?) }, tolerances))
}

fn two_pins<'a>(name: Word<'a>, scope: &Scope<'a>) -> Result<Definition<'a>> {
    let definition = scope.subcircuit(name)?;
    match definition.pins().len() {
        2 => Ok(definition),
        pins => Err(name.error(
            format!("a part has two pins, but `{name}` has {pins}"),
            "wrap it in a subcircuit of two pins, the plus side first",
        )),
    }
}

/// Those of `options` that the card gives, as `name=value`.
pub fn spelling(options: &[&str], fields: &Fields, scope: &Scope) -> String {
    let mut fields = fields.clone();
    let spell = |name: &&str| {
        let value = fields.option(name)?;
        // A list may run over continuation lines, which only the word's own text has joined.
        let typed = scope.spelling(value);
        Some(format!("{name}={}", if typed.contains('\n') { value.text } else { typed }))
    };
    options.iter().filter_map(spell).collect::<Vec<_>>().join(" ")
}

fn model<'a>(recipe: Recipe<'a>, span: Span, scope: &mut Scope<'a>) -> Result<Model> {
    Ok(match recipe {
        Recipe::Values(branch, _) => Model::Values(branch),
        Recipe::Subcircuit(definition) => {
            let (circuit, pins) = scope.isolate(definition, span)?;
            Model::Circuit(circuit, Pair { plus: pins[0], minus: pins[1] })
        }
        Recipe::File(model) => {
            let mut circuit = Circuit::default();
            let pins = Pair::grounded(circuit.add_node("pin".to_owned()));
            circuit.add("part".to_owned(), Device::Block { ports: vec![pins], model });
            Model::Circuit(circuit, pins)
        }
    })
}

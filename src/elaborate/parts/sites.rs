//! `.decap` and `.site`: capacitors, and the places that `optimize` may change.

use std::f64::consts::TAU;

use foldhash::HashMap;
use num_complex::Complex64;

use super::catalogue::{Catalogue, Recipe, VALUE_OPTIONS, spelling};
use crate::board::mesh::SeriesRlc;
use crate::circuit::device::Device;
use crate::circuit::{Decap, Pair, Port};
use crate::elaborate::boards::{Drafts, PLACE_OPTIONS, Place, add_capacitor, add_inductor, amount};
use crate::elaborate::{Instance, Scope};
use crate::netlist::{Card, Diagnostic, Fields, Result, Span, Word};

/// Takes the place of a lifted capacitor, which may have been all that held its nodes.
const LEAK_OHMS: f64 = 1e9;
const MOUNT_OPTIONS: [&str; 2] = ["mount", "rmount"];

/// A `.decap`, a `.site`, or one of each under the same name.
#[derive(Clone, Debug)]
pub struct Site {
    pub name: String,
    pub mount: Mount,
    /// Its nodes or place and its mounting, as they were typed.
    pub location: String,
    /// The `.decap` card, and its part as an index into the stock.
    pub fitted: Option<(Span, usize)>,
    /// The `.site` card, and the parts that it takes.
    pub choices: Option<(Span, Vec<usize>)>,
    /// Whether it stands outside every subcircuit, so that its cards are its own to change.
    pub is_top_level: bool,
    instance: Instance,
}

/// The pads, tracks and vias in series with a capacitor.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Mount {
    ohms: f64,
    henries: f64,
}

impl Mount {
    pub fn impedance(self, hertz: f64) -> Complex64 {
        Complex64::new(self.ohms, TAU * hertz * self.henries)
    }
}

/// What a capacitor is across.
#[derive(Clone, Copy)]
enum Terminals {
    Board(Place),
    Nodes(Pair),
}

/// Every site, before anything is connected.
#[derive(Default)]
pub struct SitePlan {
    sites: Vec<(Site, Terminals)>,
    names: HashMap<String, usize>,
}

impl SitePlan {
    pub fn read<'a>(scope: &mut Scope<'a>, drafts: &Drafts, catalogue: &mut Catalogue<'a>) -> Self {
        let mut plan = Self::default();
        scope.read_cards(&[".decap"], |card, scope| plan.decap(card, scope, drafts, catalogue));
        scope.read_cards(&[".site"], |card, scope| plan.site(card, scope, drafts, catalogue));
        plan
    }

    fn decap<'a>(
        &mut self,
        card: Card<'a>,
        scope: &mut Scope<'a>,
        drafts: &Drafts,
        catalogue: &mut Catalogue<'a>,
    ) -> Result<()> {
        let mut fields =
            card.fields(&[&PLACE_OPTIONS[..], &VALUE_OPTIONS, &MOUNT_OPTIONS, &["part"]].concat())?;
        let name = fields.word("a name")?;
        let (mut site, terminals) = locate(name, &mut fields, scope, drafts)?;
        site.fitted = Some((card.span, catalogue.of_decap(card, &mut fields, scope)?));
        fields.finish()?;
        match self.names.get(&site.name).and_then(|&index| self.sites[index].0.fitted) {
            Some((first, _)) => Err(repeated(name, "`.decap`", first)),
            None => {
                self.add(site, terminals);
                Ok(())
            }
        }
    }

    fn site<'a>(
        &mut self,
        card: Card<'a>,
        scope: &mut Scope<'a>,
        drafts: &Drafts,
        catalogue: &Catalogue<'a>,
    ) -> Result<()> {
        let mut fields = card.fields(&[&PLACE_OPTIONS[..], &MOUNT_OPTIONS, &["parts"]].concat())?;
        let name = fields.word("a name")?;
        let listed =
            |list: Word<'a>| list.items().into_iter().map(|name| catalogue.find(name, scope)).collect();
        let choices = fields.optional("parts", listed)?.unwrap_or_else(|| catalogue.named());
        let is_located = fields.has("on") || fields.has("at") || fields.clone().next_word().is_some();
        let located = is_located.then(|| locate(name, &mut fields, scope, drafts)).transpose()?;
        fields.finish()?;

        let index = match (self.names.get(&scope.qualify(name.text)).copied(), located) {
            (None, Some((site, terminals))) => self.add(site, terminals),
            // The `.decap` may have been refused, and then that is the error to mend.
            (None, None) if scope.has_errors() => return Ok(()),
            (None, None) => {
                let cause =
                    format!("this site has no place, and there is no `.decap {name}` to take one from");
                return Err(card.error(cause, "add `on=` and `at=`"));
            }
            (Some(index), located) => {
                self.check_same(index, name, located)?;
                index
            }
        };
        self.sites[index].0.choices = Some((card.span, choices));
        Ok(())
    }

    /// A `.site` under a name that is taken must be the first to claim that `.decap`, and agree with it.
    fn check_same(&self, index: usize, name: Word, located: Option<(Site, Terminals)>) -> Result<()> {
        let (known, terminals) = &self.sites[index];
        if let Some((first, _)) = known.choices {
            return Err(repeated(name, "`.site`", first));
        }
        let agrees = |(site, other): (Site, Terminals)| {
            site.mount == known.mount
                && match (other, *terminals) {
                    (Terminals::Board(a), Terminals::Board(b)) => (a.board, a.spot) == (b.board, b.spot),
                    (Terminals::Nodes(a), Terminals::Nodes(b)) => a == b,
                    _ => false,
                }
        };
        if located.is_none_or(agrees) {
            return Ok(());
        }
        let cause = format!("this site differs in place or mounting from the `.decap` called `{name}`");
        Err(name
            .error(cause, format!("write just `.site {name}`, or rename it"))
            .related(known.span(), "this one"))
    }

    fn add(&mut self, site: Site, terminals: Terminals) -> usize {
        self.names.insert(site.name.clone(), self.sites.len());
        self.sites.push((site, terminals));
        self.sites.len() - 1
    }

    /// Puts each capacitor in the circuit.
    pub fn fit<'a>(self, catalogue: &Catalogue<'a>, scope: &mut Scope<'a>, drafts: &mut Drafts) {
        for (site, terminals) in self.sites {
            let Some(recipe) = site.part().map(|part| &catalogue.entries[part].recipe) else { continue };
            if let Err(error) =
                scope.within(site.instance, |scope| connect(&site, terminals, recipe, scope, drafts))
            {
                scope.report(error);
            }
        }
    }

    /// Puts a port in the circuit for each site.
    pub fn lift(self, scope: &mut Scope, drafts: &mut Drafts) -> Vec<Site> {
        for (site, terminals) in &self.sites {
            if let &Terminals::Nodes(nodes) = terminals {
                scope.add(
                    format!("{}#leak", site.name),
                    Device::Resistor { nodes, ohms: LEAK_OHMS },
                    site.span(),
                );
            }
            match nodes(site, *terminals, scope, drafts) {
                Ok(nodes) => scope.circuit_mut().ports.push(Port { name: site.name.clone(), nodes }),
                Err(error) => scope.report(error),
            }
        }
        self.sites.into_iter().map(|(site, _)| site).collect()
    }
}

impl Site {
    /// The part that the deck has on it.
    pub fn part(&self) -> Option<usize> {
        self.fitted.map(|(_, part)| part)
    }

    /// Its `.decap` card, or else its `.site`.
    pub fn span(&self) -> Span {
        let cards = self.fitted.map(|(span, _)| span).or(self.choices.as_ref().map(|(span, _)| *span));
        cards.expect("a site comes from a card")
    }
}

fn repeated(name: Word, kind: &str, first: Span) -> Diagnostic {
    name.error(format!("there is already a {kind} called `{name}`"), "rename one")
        .related(first, "first defined here")
}

fn locate<'a>(
    name: Word<'a>,
    fields: &mut Fields<'a>,
    scope: &mut Scope<'a>,
    drafts: &Drafts,
) -> Result<(Site, Terminals)> {
    let mut location = spelling(&[&PLACE_OPTIONS[..], &MOUNT_OPTIONS].concat(), fields, scope);
    let terminals = if fields.has("on") || fields.has("at") {
        Terminals::Board(drafts.place(fields, scope)?)
    } else {
        let (plus, minus) =
            (fields.word("a place (`on=` and `at=`) or a pair of nodes")?, fields.word("the minus node")?);
        location =
            format!("{} {} {location}", scope.spelling(plus), scope.spelling(minus)).trim_end().to_owned();
        Terminals::Nodes(scope.pair(plus, minus))
    };
    let mount = Mount { ohms: amount(fields, "rmount", scope)?, henries: amount(fields, "mount", scope)? };
    let full_name = scope.qualify(name.text);
    let is_top_level = full_name == name.text;
    Ok((
        Site {
            name: full_name,
            mount,
            location,
            fitted: None,
            choices: None,
            is_top_level,
            instance: scope.here(),
        },
        terminals,
    ))
}

/// The nodes of a site; one on a board gets a tap.
fn nodes(site: &Site, terminals: Terminals, scope: &mut Scope, drafts: &mut Drafts) -> Result<Pair> {
    match terminals {
        Terminals::Nodes(nodes) => Ok(nodes),
        Terminals::Board(place) => {
            let nodes = Pair::grounded(scope.hidden_node(format!("{}#pad", site.name)));
            let tap = drafts.bare_tap(place, site.name.clone())?;
            scope.add(
                format!("{}#tap", site.name),
                Device::Tap { nodes, board: place.board, tap },
                site.span(),
            );
            Ok(nodes)
        }
    }
}

fn connect<'a>(
    site: &Site,
    terminals: Terminals,
    recipe: &Recipe<'a>,
    scope: &mut Scope<'a>,
    drafts: &mut Drafts,
) -> Result<()> {
    let (name, span) = (&site.name, site.span());
    let branch = |nominal: &SeriesRlc, [on_farads, on_ohms, on_henries]: [f64; 3], scope: &Scope| SeriesRlc {
        farads: nominal.farads.map(|farads| scope.vary(farads, on_farads, &format!("{name}#c"))),
        ohms: scope.vary(nominal.ohms, on_ohms, &format!("{name}#r")) + site.mount.ohms,
        henries: scope.vary(nominal.henries, on_henries, &format!("{name}#l")) + site.mount.henries,
    };
    if let (Recipe::Values(nominal, tolerances), Terminals::Board(place)) = (recipe, terminals) {
        return drafts.shunt(place, branch(nominal, *tolerances, scope), name.clone());
    }
    let first = scope.circuit().elements.len();
    let terminals = nodes(site, terminals, scope, drafts)?;
    let pins = |Mount { ohms, henries }, scope: &mut Scope| {
        let mut plus = add_inductor(terminals.plus, henries, format!("{name}#l"), span, scope);
        if ohms > 0.0 {
            let nodes = Pair { plus, minus: scope.hidden_node(format!("{name}#r")) };
            scope.add(format!("{name}#r"), Device::Resistor { nodes, ohms }, span);
            plus = nodes.minus;
        }
        Pair { plus, ..terminals }
    };
    match recipe {
        Recipe::Values(nominal, tolerances) => {
            let SeriesRlc { ohms, henries, farads } = branch(nominal, *tolerances, scope);
            let pins = pins(Mount { ohms, henries }, scope);
            add_capacitor(pins, farads.unwrap_or(0.0), format!("{name}#c"), span, scope);
        }
        Recipe::Subcircuit(definition) => {
            let pins = pins(site.mount, scope);
            scope.instantiate(*definition, name.clone(), &[pins.plus, pins.minus], span)?;
        }
        Recipe::File(model) => {
            let ports = vec![pins(site.mount, scope)];
            scope.add(format!("{name}#part"), Device::Block { ports, model: model.clone() }, span);
        }
    }
    let circuit = scope.circuit_mut();
    circuit.decaps.push(Decap { terminals, elements: first..circuit.elements.len() });
    Ok(())
}

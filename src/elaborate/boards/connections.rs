//! `.tap`, `.port`, `.via` and `.det`.

use super::outlines::{extent, one_of};
use super::{Drafts, PLACE_OPTIONS};
use crate::board::{Blocking, Spacing, Termination, Via};
use crate::circuit::device::Device;
use crate::circuit::{Node, Pair, Port};
use crate::elaborate::Scope;
use crate::netlist::{Card, Fields, Result, Span};

pub fn read(scope: &mut Scope, drafts: &mut Drafts) {
    let mut taps = 0;
    let mut ports = Vec::new();
    scope.read_cards(&[".tap", ".port", ".via", ".det"], |card, scope| match card.keyword.text {
        ".tap" => {
            taps += 1;
            tap(card, taps, scope, drafts)
        }
        ".port" => port(card, &mut ports, scope, drafts),
        ".via" => via(card, scope, drafts),
        _ => termination(card, scope, drafts),
    });
}

fn tap_fields(card: Card) -> Result<Fields> {
    card.fields(&[&PLACE_OPTIONS[..], &["l", "c"]].concat())
}

fn tap<'a>(card: Card<'a>, number: usize, scope: &mut Scope<'a>, drafts: &mut Drafts) -> Result<()> {
    let mut fields = tap_fields(card)?;
    let (plus, minus) = (fields.word("the plus node")?, fields.word("the minus node")?);
    let nodes = scope.pair(plus, minus);
    let label = match nodes.minus {
        Node::GROUND => scope.circuit().node_name(nodes.plus).to_owned(),
        _ => [nodes.plus, nodes.minus].map(|node| scope.circuit().node_name(node)).join("-"),
    };
    connect(fields, nodes, scope.qualify(&format!("tap#{number}")), label, scope, drafts)
}

/// `spans` holds the card of each port so far.
fn port<'a>(card: Card<'a>, spans: &mut Vec<Span>, scope: &mut Scope<'a>, drafts: &mut Drafts) -> Result<()> {
    let mut fields = tap_fields(card)?;
    let word = fields.word("a name")?;
    let name = scope.qualify(word.text);
    if let Some(first) = scope.circuit().ports.iter().position(|port| port.name == name) {
        let error = word.error(format!("there is already a port called `{name}`"), "rename one");
        return Err(error.related(spans[first], "first defined here"));
    }
    let terminal = fields.next_word();
    let nodes = match terminal {
        Some(plus) => scope.pair(plus, fields.word("the minus node")?),
        None => Pair::grounded(scope.node(word)),
    };
    scope.circuit_mut().ports.push(Port { name: name.clone(), nodes });
    spans.push(card.span);

    if nodes.plus == nodes.minus {
        return Err(card
            .error("both sides of this port are one node", "use two nodes, or a name that is not ground's"));
    }
    match (terminal, fields.option("on")) {
        (None, _) => connect(fields, nodes, format!("{name}#port"), name, scope, drafts),
        (Some(_), None) => fields.finish(),
        (Some(plus), Some(_)) => Err(plus
            .error("a port has nodes or a place, not both", "put the place on a `.tap` between these nodes")),
    }
}

/// A tap with the lumped parts of its via. `name` is the element's, and `label` is shown on the board.
fn connect<'a>(
    mut fields: Fields<'a>,
    nodes: Pair,
    name: String,
    label: String,
    scope: &mut Scope<'a>,
    drafts: &mut Drafts,
) -> Result<()> {
    let (henries, farads) = (amount(&mut fields, "l", scope)?, amount(&mut fields, "c", scope)?);
    let place = drafts.place(&mut fields, scope)?;
    fields.finish()?;
    let tap = drafts.bare_tap(place, label)?;
    let first = scope.circuit().elements.len();
    add_capacitor(nodes, farads, format!("{name}#c"), place.span, scope);
    let plus = add_inductor(nodes.plus, henries, format!("{name}#l"), place.span, scope);
    scope.add(name, Device::Tap { nodes: Pair { plus, ..nodes }, board: place.board, tap }, place.span);
    drafts.expose(place.board, [nodes.plus, nodes.minus], first..scope.circuit().elements.len());
    Ok(())
}

/// An option that is zero unless it is given.
pub fn amount<'a>(fields: &mut Fields<'a>, option: &str, scope: &Scope<'a>) -> Result<f64> {
    Ok(fields.optional(option, |word| scope.non_negative(word))?.unwrap_or(0.0))
}

/// Adds nothing for zero.
pub fn add_capacitor(nodes: Pair, farads: f64, name: String, span: Span, scope: &mut Scope) {
    if farads > 0.0 {
        scope.add(name, Device::Capacitor { nodes, farads, initial_volts: None }, span);
    }
}

/// Returns the node behind the inductor, which for zero is `from`.
pub fn add_inductor(from: Node, henries: f64, name: String, span: Span, scope: &mut Scope) -> Node {
    if henries == 0.0 {
        return from;
    }
    let nodes = Pair { plus: from, minus: scope.hidden_node(name.clone()) };
    scope.add(name, Device::Inductor { nodes, henries, initial_amps: None }, span);
    nodes.minus
}

fn via<'a>(card: Card<'a>, scope: &Scope<'a>, drafts: &mut Drafts) -> Result<()> {
    let mut fields = card.fields(&["on", "at", "radius", "joins", "l"])?;
    let name = scope.qualify(fields.word("a name")?.text);
    let (at, radius) = (scope.point(fields.required("at")?)?, extent(fields.required("radius")?, scope)?);
    let henries = amount(&mut fields, "l", scope)?;
    let board = drafts.board(fields.required("on")?, scope)?;
    let joins = fields.required("joins")?.items();
    let joins = joins.into_iter().map(|name| drafts.layer(board, name)).collect::<Result<_>>()?;
    fields.finish()?;
    drafts.via(board, Via { name, at, radius, joins, henries }, card.span)
}

fn termination<'a>(card: Card<'a>, scope: &Scope<'a>, drafts: &mut Drafts) -> Result<()> {
    let mut fields = card.fields(&["on", "between", "radius", "r", "l", "c", "every", "fmax"])?;
    let name = scope.qualify(fields.word("a name")?.text);
    let ohms = fields.optional("r", |word| scope.positive(word))?;
    let henries = amount(&mut fields, "l", scope)?;
    let blocking = match fields.option("c") {
        None => Blocking::None,
        Some(word) if word.text == "auto" => Blocking::Auto,
        Some(word) => Blocking::Farads(scope.positive(word)?),
    };
    let spacing = spacing(card, &mut fields, scope)?;
    let radius = fields.optional("radius", |word| extent(word, scope))?;
    let board = drafts.board(fields.required("on")?, scope)?;
    let between = drafts.between(&mut fields, board)?;
    fields.finish()?;
    drafts.terminate(
        board,
        Termination { name, between, ohms, henries, blocking, spacing, radius },
        card.span,
    )
}

fn spacing<'a>(card: Card<'a>, fields: &mut Fields<'a>, scope: &Scope<'a>) -> Result<Spacing> {
    if !fields.has("every") && !fields.has("fmax") {
        return Ok(Spacing::EveryNode);
    }
    match one_of(&["every", "fmax"], card, fields)? {
        ("every", word) => extent(word, scope).map(Spacing::Every),
        (_, word) => scope.positive(word).map(Spacing::UpTo),
    }
}

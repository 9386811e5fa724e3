//! `.print`, `.plot`, `.probe` and `.save`: the columns of each table.

use foldhash::HashSet;

use super::signals::Signals;
use super::{analysis_word, warn_if_absent};
use crate::analysis::measure::{Output, Parameter, Quantity, Signal};
use crate::circuit::device::{Device, Drive};
use crate::circuit::{Circuit, ElementId, Node, Pair, Probe};
use crate::elaborate::Scope;
use crate::netlist::{Card, Result, Word, Words, parse_number};
use crate::results::TableKind;

/// How much a table holds beyond what the deck asks for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Breadth {
    /// Nothing; or, if the deck asks for nothing, every named node, port impedance and
    /// voltage source's current, and at the operating point every inductor's.
    #[default]
    Asked,
    /// As in ngspice's rawfile: all of those in every analysis, unless the deck has a `.save` for it.
    Rawfile,
}

#[derive(Clone, Debug)]
enum Item {
    One(Output),
    Nodes,
    Impedances,
    /// The currents of independent voltage sources.
    Supplies,
    /// Those of every voltage source and inductor.
    Branches,
    Currents,
}

const USUAL: [Item; 3] = [Item::Nodes, Item::Impedances, Item::Supplies];
const ALL: [Item; 3] = [Item::Nodes, Item::Impedances, Item::Branches];

#[derive(Clone, Debug)]
struct Wish {
    /// `None` for every analysis that can give it.
    kind: Option<TableKind>,
    is_saved: bool,
    item: Item,
}

/// What the deck asks to see.
#[derive(Clone, Debug, Default)]
pub struct Columns {
    wishes: Vec<Wish>,
}

impl Columns {
    pub(super) fn read<'a>(&mut self, card: Card<'a>, scope: &Scope<'a>) -> Result<()> {
        let mut words = card.words();
        let kind = analysis_word(&mut words)?;
        warn_if_absent(card, kind, scope);
        let is_saved = matches!(card.keyword.text, ".save" | ".probe");
        let mut wish = |item| self.wishes.push(Wish { kind, is_saved, item });
        if words.peek().is_none() {
            USUAL.into_iter().for_each(&mut wish);
        }
        while let Some(word) = words.next() {
            match word.text {
                "all" => ALL.into_iter().for_each(&mut wish),
                "allv" | "v(*)" => wish(Item::Nodes),
                "alli" | "i(*)" => wish(Item::Currents),
                _ if is_plot_range(word) => {}
                _ => match output(word, &mut words, Signals::new(scope, kind, &[]), scope) {
                    Ok(Output { signal: Signal::Axis, .. }) => {}
                    Ok(output) => wish(Item::One(output)),
                    Err(error) => scope.report(error),
                },
            }
        }
        Ok(())
    }

    /// The signals of a table of this kind, each name once.
    pub fn select(
        &self,
        kind: TableKind,
        breadth: Breadth,
        circuit: &Circuit,
        named_nodes: &[Node],
    ) -> Vec<Output> {
        let applies = |wish: &&Wish| match (&wish.item, wish.kind) {
            (_, Some(wanted)) => wanted == kind,
            (Item::One(output), None) => kind == TableKind::Ac || !output.signal.reads_ports(),
            (_, None) => true,
        };
        let wishes: Vec<&Wish> = self.wishes.iter().filter(applies).collect();
        let unasked: &[Item] = match breadth {
            Breadth::Asked if !wishes.is_empty() => &[],
            Breadth::Asked if kind != TableKind::Op => &USUAL,
            _ if wishes.iter().any(|wish| wish.is_saved) => &[],
            _ => &ALL,
        };
        let mut outputs = Vec::new();
        for item in unasked.iter().chain(wishes.iter().map(|wish| &wish.item)) {
            let plain = |probe| Output { name: probe_name(probe, circuit), signal: Signal::probe(probe) };
            match item {
                Item::One(output) => outputs.push(output.clone()),
                Item::Nodes => outputs
                    .extend(named_nodes.iter().map(|&node| plain(Probe::Voltage(Pair::grounded(node))))),
                Item::Impedances if kind == TableKind::Ac => outputs.extend(impedances(circuit)),
                Item::Impedances => {}
                Item::Supplies => outputs.extend(currents(circuit, is_supply).map(plain)),
                Item::Branches => outputs.extend(currents(circuit, is_branch).map(plain)),
                Item::Currents => outputs.extend(currents(circuit, Device::has_current).map(plain)),
            }
        }
        if !wishes.is_empty() {
            let mut seen = HashSet::default();
            outputs.retain(|output| seen.insert(output.name.clone()));
        }
        outputs
    }
}

/// The `(low,high)` of a `.plot`, which scales a line printer and changes no result.
fn is_plot_range(word: Word) -> bool {
    word.text.starts_with('(')
        && matches!(word.items()[..], [low, high] if [low, high].iter().all(|end| parse_number(end.text).is_some()))
}

/// A signal that starts at `word`, or `name=signal`.
fn output<'a>(
    word: Word<'a>,
    words: &mut Words<'a>,
    signals: Signals<'_, 'a>,
    scope: &Scope<'a>,
) -> Result<Output> {
    if words.eat("=") {
        let signal = signals.subject(words.expect("a signal")?)?;
        return Ok(Output { name: scope.qualify(word.text), signal });
    }
    let is_top_level = scope.qualify(word.text) == word.text;
    let signal = signals.subject(word)?;
    let name = match signal {
        Signal::Plain(Quantity::Probe(probe)) if !is_top_level || word.call().is_none() => {
            probe_name(probe, scope.circuit())
        }
        Signal::Plain(Quantity::Port(parameter, ports)) => port_name(parameter, ports, scope.circuit()),
        _ => scope.qualify(&spelling(word)),
    };
    Ok(Output { name, signal })
}

/// An expression without its spaces, or the braces or quotes around it.
fn spelling(word: Word) -> String {
    let word =
        word.call().filter(|(name, _)| name.text == "par").map_or(word, |(_, inside)| inside).unquoted();
    let braced = word.text.strip_prefix('{').and_then(|text| text.strip_suffix('}'));
    braced.filter(|text| !text.contains('}')).unwrap_or(word.text).split_whitespace().collect()
}

fn probe_name(probe: Probe, circuit: &Circuit) -> String {
    match probe {
        Probe::Voltage(Pair { plus, minus: Node::GROUND }) => ["v(", circuit.node_name(plus), ")"].concat(),
        Probe::Voltage(Pair { plus, minus }) => {
            format!("v({},{})", circuit.node_name(plus), circuit.node_name(minus))
        }
        Probe::Current(element) => format!("i({})", circuit.element(element).name),
    }
}

/// `z(a,b)`.
pub fn port_name(parameter: Parameter, [a, b]: [usize; 2], circuit: &Circuit) -> String {
    let letter = match parameter {
        Parameter::Impedance => 'z',
        Parameter::Admittance => 'y',
        Parameter::Scattering => 's',
    };
    format!("{letter}({},{})", circuit.ports[a].name, circuit.ports[b].name)
}

fn impedances(circuit: &Circuit) -> impl Iterator<Item = Output> {
    let count = circuit.ports.len();
    (0..count * count).map(move |entry| [entry / count, entry % count]).map(|ports| Output {
        name: port_name(Parameter::Impedance, ports, circuit),
        signal: Signal::Plain(Quantity::Port(Parameter::Impedance, ports)),
    })
}

fn currents(circuit: &Circuit, is_wanted: fn(&Device) -> bool) -> impl Iterator<Item = Probe> {
    let ids = (0..circuit.elements.len()).map(ElementId);
    ids.filter(move |&id| is_wanted(&circuit.element(id).device)).map(Probe::Current)
}

fn is_supply(device: &Device) -> bool {
    matches!(device, Device::Source { drives: Drive::Voltage, .. })
}

fn is_branch(device: &Device) -> bool {
    matches!(
        device,
        Device::Inductor { .. }
            | Device::Source { drives: Drive::Voltage, .. }
            | Device::Controlled { drives: Drive::Voltage, .. }
            | Device::Behavioural { drives: Drive::Voltage, .. }
    )
}

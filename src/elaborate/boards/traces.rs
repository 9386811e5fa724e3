//! `.trace`: lines, with a series tap wherever the potential at the trace's height jumps.
//!
//! A line carries the trace's voltage over that potential. So a tap between the levels on its two
//! sides adds the plane noise there, and makes the return current cross the planes.

use super::connections::{add_capacitor, amount};
use super::cross_section::{CrossSection, Propagation};
use super::drafts::refusal;
use super::outlines::{extent, one_of};
use super::{Drafts, Place};
use crate::board::{self, LayerId, Level, Point, References, Stretch};
use crate::circuit::device::{Device, Line};
use crate::circuit::{BoardId, Node, Pair};
use crate::elaborate::Scope;
use crate::netlist::{Card, Result, Span, Word};
use crate::results::{Facts, Topic, Unit};

/// Of a trace's vias, unless the card gives another.
const VIA_RADIUS: f64 = 0.15e-3;

/// A point of the path, and the layer that the trace leaves it on.
#[derive(Clone, Copy)]
struct Corner {
    at: Point,
    layer: LayerId,
    span: Span,
}

#[derive(Clone, Copy)]
enum Gauge<'a> {
    Impedance(f64),
    Width(f64, Word<'a>),
}

/// What lies along a trace, in order.
enum Piece {
    Tap { at: Point, between: [Level; 2], span: Span },
    Via,
    Line { ohms: f64, delay: f64 },
}

pub fn read<'a>(card: Card<'a>, scope: &mut Scope<'a>, drafts: &mut Drafts) -> Result<()> {
    let mut fields = card.fields(&["on", "ref", "z0", "width", "path", "lvia", "cvia", "radius"])?;
    let name = scope.qualify(fields.word("a name")?.text);
    let ends = [scope.node(fields.word("the first node")?), scope.node(fields.word("the second node")?)];
    let gauge = match one_of(&["z0", "width"], card, &mut fields)? {
        ("z0", word) => Gauge::Impedance(scope.positive(word)?),
        (_, word) => Gauge::Width(extent(word, scope)?, word),
    };
    let (henries, farads) = (amount(&mut fields, "lvia", scope)?, amount(&mut fields, "cvia", scope)?);
    let radius = fields.optional("radius", |word| extent(word, scope))?.unwrap_or(VIA_RADIUS);
    let board = drafts.board(fields.required("on")?, scope)?;
    let reference = reference(fields.required("ref")?, board, drafts)?;
    let corners = corners(fields.required("path")?, board, scope, drafts)?;
    fields.finish()?;

    let pieces = Router { board, gauge, drafts }.route(&corners, reference)?;
    drafts.traces.push(facts(&name, &pieces));
    let first = scope.circuit().elements.len();
    Wiring { name, span: card.span, board, radius, henries, farads }.wire(&pieces, ends, scope, drafts)?;
    drafts.expose(board, ends, first..scope.circuit().elements.len());
    Ok(())
}

fn reference(word: Word, board: BoardId, drafts: &Drafts) -> Result<LayerId> {
    let layer = drafts.layer(board, word)?;
    let not_a_plane =
        || word.error(format!("`{}` is a signal layer", word.text), "measure the ends against a plane");
    drafts.layout(board).stack.metal(layer).map(|_| layer).ok_or_else(not_a_plane)
}

fn corners<'a>(path: Word<'a>, board: BoardId, scope: &Scope<'a>, drafts: &Drafts) -> Result<Vec<Corner>> {
    let items = path.items();
    let (triples @ [_, _, ..], []) = items.as_chunks() else {
        return Err(path.error(
            "a path is two points or more, each with its layer",
            "write `path=(X Y LAYER X Y LAYER)`",
        ));
    };
    let corner = |&[x, y, name]: &[Word; 3]| {
        let (at, layer) = ([scope.length(x)?, scope.length(y)?], drafts.layer(board, name)?);
        if drafts.layout(board).stack.metal(layer).is_some() {
            let hint = "a trace runs on a layer marked `signal`; for copper on a plane use `.copper`";
            return Err(name.error(format!("`{}` is a plane", name.text), hint));
        }
        Ok(Corner { at, layer, span: x.span.to(name.span) })
    };
    let corners = triples.iter().map(corner).collect::<Result<Vec<_>>>()?;
    if corners.iter().all(|corner| corner.at == corners[0].at) {
        return Err(path.error("this trace has no length", "for a via alone use `.tap`"));
    }
    Ok(corners)
}

fn facts(name: &str, pieces: &[Piece]) -> Facts {
    let lines = pieces.iter().filter_map(|piece| match *piece {
        Piece::Line { ohms, delay } => Some((ohms, delay)),
        _ => None,
    });
    let lowest = lines.clone().map(|line| line.0).fold(f64::INFINITY, f64::min);
    let highest = lines.clone().map(|line| line.0).fold(0.0, f64::max);
    Facts::new(Topic::Traces, name)
        .quantity("lowest_z0", lowest, Unit::Ohm)
        .quantity("highest_z0", highest, Unit::Ohm)
        .quantity("delay", lines.map(|line| line.1).sum(), Unit::Second)
        .count("taps", pieces.iter().filter(|piece| matches!(piece, Piece::Tap { .. })).count())
}

struct Router<'a> {
    board: BoardId,
    gauge: Gauge<'a>,
    drafts: &'a Drafts,
}

impl Router<'_> {
    fn route(&self, corners: &[Corner], reference: LayerId) -> Result<Vec<Piece>> {
        let mut pieces = Vec::new();
        let mut level = Level::Layer(reference);
        let mut step_to = |next: Level, at: Point, span: Span, pieces: &mut Vec<Piece>| {
            if next != level {
                pieces.push(Piece::Tap { at, between: [next, level], span });
                level = next;
            }
        };
        for (&from, &to) in corners.iter().zip(&corners[1..]) {
            for stretch in self.stretches(from, to)? {
                step_to(level_of(stretch.references), stretch.from, from.span, &mut pieces);
                self.extend_line(stretch, &mut pieces)?;
            }
            if to.layer != from.layer {
                pieces.push(Piece::Via);
            }
        }
        let last = corners[corners.len() - 1];
        step_to(Level::Layer(reference), last.at, last.span, &mut pieces);
        Ok(pieces)
    }

    fn stretches(&self, from: Corner, to: Corner) -> Result<Vec<Stretch>> {
        if from.at == to.at {
            return Ok(Vec::new());
        }
        self.drafts
            .builder(self.board)
            .stretches(from.layer, from.at, to.at)
            .map_err(refusal(from.span.to(to.span)))
    }

    /// A bend does not end a line.
    fn extend_line(&self, Stretch { from, to, references }: Stretch, pieces: &mut Vec<Piece>) -> Result<()> {
        let Propagation { ohms, seconds_per_metre } = self.propagation(references)?;
        let delay = seconds_per_metre * (to[0] - from[0]).hypot(to[1] - from[1]);
        match pieces.last_mut() {
            Some(Piece::Line { ohms: before, delay: total }) if *before == ohms => *total += delay,
            _ => pieces.push(Piece::Line { ohms, delay }),
        }
        Ok(())
    }

    fn propagation(&self, references: References) -> Result<Propagation> {
        let thickness = self.drafts.thickness(self.board, references.signal);
        let section = CrossSection::new(&self.drafts.layout(self.board).stack, references, thickness);
        let [narrowest, widest] = section.widths();
        match self.gauge {
            Gauge::Impedance(ohms) => Ok(section.at_impedance(ohms)),
            Gauge::Width(width, _) if (narrowest..=widest).contains(&width) => Ok(section.at_width(width)),
            Gauge::Width(_, word) => {
                let [narrowest, widest] = [narrowest * 1e3, widest * 1e3];
                let cause =
                    format!("at its height, a trace must be from {narrowest:.4}mm to {widest:.1}mm wide");
                Err(word.error(cause, "check the unit, or give `z0=`"))
            }
        }
    }
}

/// A trace with one plane rides on that plane's potential.
fn level_of(references: References) -> Level {
    match (references.above, references.below) {
        (Some(plane), None) | (None, Some(plane)) => Level::Layer(plane),
        _ => Level::Referred(references),
    }
}

struct Wiring {
    name: String,
    span: Span,
    board: BoardId,
    radius: f64,
    henries: f64,
    farads: f64,
}

impl Wiring {
    /// Strings the pieces from one end to the other.
    fn wire(&self, pieces: &[Piece], ends: [Node; 2], scope: &mut Scope, drafts: &mut Drafts) -> Result<()> {
        let last = pieces.iter().rposition(|piece| !matches!(piece, Piece::Via) || self.henries > 0.0);
        let mut node = ends[0];
        for (index, piece) in pieces.iter().enumerate() {
            let name = format!("{}#{}", self.name, index + 1);
            let from = node;
            if !matches!(piece, Piece::Via) || self.henries > 0.0 {
                node = if Some(index) == last { ends[1] } else { scope.hidden_node(name.clone()) };
            }
            let nodes = Pair { plus: from, minus: node };
            match *piece {
                Piece::Tap { at, between, span } => {
                    let spot = board::Place { at, radius: Some(self.radius), between };
                    drafts.tap(scope, Place { board: self.board, spot, span }, nodes, name)?;
                }
                Piece::Line { ohms, delay } => {
                    let line = Line { ends: [from, node].map(Pair::grounded), ohms, delay };
                    scope.add(name, Device::Line(line), self.span);
                }
                Piece::Via => self.via(nodes, name, scope),
            }
        }
        Ok(())
    }

    /// The inductance, with half of the capacitance on each side.
    fn via(&self, nodes: Pair, name: String, scope: &mut Scope) {
        for (node, side) in [(nodes.plus, "a"), (nodes.minus, "b")] {
            add_capacitor(Pair::grounded(node), self.farads / 2.0, format!("{name}{side}"), self.span, scope);
        }
        if self.henries > 0.0 {
            scope.add(name, Device::Inductor { nodes, henries: self.henries, initial_amps: None }, self.span);
        }
    }
}

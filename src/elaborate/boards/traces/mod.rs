//! `.trace`: lines, with a series tap wherever the potential at the trace's height jumps.
//!
//! A line carries the trace's voltage over that potential. So a tap between the levels on its two
//! sides adds the plane noise there, and makes the return current cross the planes.

mod line;
mod route;
mod wiring;

use super::connections::amount;
use super::outlines::{extent, one_of};
use super::{Drafts, Place};
use crate::board::{self, CrossSection, LayerId, References};
use crate::circuit::BoardId;
use crate::elaborate::Scope;
use crate::netlist::{Card, Result, Word};
use crate::results::{Facts, Topic, Unit};

use line::Uniform;
use route::{Corner, Step};
use wiring::Piece;

/// Of a trace's vias, unless the card gives another.
const VIA_RADIUS: f64 = 0.15e-3;

#[derive(Clone, Copy)]
enum Gauge<'a> {
    Impedance(f64),
    Width(f64, Word<'a>),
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

    let (mut pieces, mut lines) = (Vec::new(), Vec::new());
    for step in route::steps(&corners, reference, drafts.builder(board))? {
        match step {
            Step::Jump { at, between, span } => {
                let spot = board::Place { at, radius: Some(radius), between };
                pieces.push(Piece::Tap(Place { board, spot, span }));
            }
            Step::Via => {
                let half = Piece::Capacitor(farads / 2.0);
                pieces.extend([half, Piece::Inductor(henries), half]);
            }
            Step::Run { references, length } => {
                let line = gauge.line(references, length, board, drafts)?;
                // A device's edges are not known beforehand, so its trace follows any as short as its delay.
                let of_devices = drafts.has_device_edges.then(|| line.delay.recip());
                let hertz = drafts.highest_hertz.into_iter().chain(of_devices).reduce(f64::max);
                pieces.extend(line.pieces(hertz, card.span)?);
                lines.push(line);
            }
        }
    }
    drafts.traces.push(facts(&name, &lines));
    let first = scope.circuit().elements.len();
    wiring::wire(&name, &pieces, ends, card.span, scope, drafts)?;
    drafts.expose(board, ends, first..scope.circuit().elements.len());
    Ok(())
}

impl Gauge<'_> {
    /// Without a width, the copper is taken as perfect.
    fn line(self, references: References, length: f64, board: BoardId, drafts: &Drafts) -> Result<Uniform> {
        let foil = drafts.foil(board, references.signal);
        let section = CrossSection::new(&drafts.layout(board).stack, references, foil.thickness);
        let [narrowest, widest] = section.widths();
        match self {
            Self::Impedance(ohms) => {
                Ok(Uniform { ohms, ..Uniform::new(&section, section.width_for(ohms), None, length) })
            }
            Self::Width(width, _) if (narrowest..=widest).contains(&width) => {
                Ok(Uniform::new(&section, width, Some(foil), length))
            }
            Self::Width(_, word) => {
                let [narrowest, widest] = [narrowest, widest].map(|width| Unit::Metre.format(width));
                let cause = format!("at its height, a trace must be from {narrowest} to {widest} wide");
                Err(word.error(cause, "check the unit, or give `z0=`"))
            }
        }
    }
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

fn facts(name: &str, lines: &[Uniform]) -> Facts {
    let impedances = || lines.iter().map(|line| line.ohms);
    Facts::new(Topic::Traces, name)
        .quantity("lowest_z0", impedances().fold(f64::INFINITY, f64::min), Unit::Ohm)
        .quantity("highest_z0", impedances().fold(0.0, f64::max), Unit::Ohm)
        .quantity("delay", lines.iter().map(|line| line.delay).sum(), Unit::Second)
        .count("stretches", lines.len())
}

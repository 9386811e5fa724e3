//! The pieces of a trace, strung from one of its ends to the other.

use crate::circuit::device::{Device, Line};
use crate::circuit::{Node, Pair};
use crate::elaborate::Scope;
use crate::elaborate::boards::{Drafts, Place, add_capacitor};
use crate::netlist::{Result, Span};

#[derive(Clone, Copy)]
pub enum Piece {
    Tap(Place),
    Line {
        ohms: f64,
        delay: f64,
    },
    Resistor(f64),
    /// Left out if it is zero.
    Inductor(f64),
    /// A resistor and an inductor side by side.
    Skin {
        ohms: f64,
        henries: f64,
    },
    /// To ground; left out if it is zero.
    Capacitor(f64),
    /// A resistor and a capacitor in a row, to ground.
    Relaxation {
        ohms: f64,
        farads: f64,
    },
}

impl Piece {
    fn is_in_series(&self) -> bool {
        !matches!(self, Self::Inductor(0.0) | Self::Capacitor(_) | Self::Relaxation { .. })
    }
}

pub fn wire(
    trace: &str,
    pieces: &[Piece],
    ends: [Node; 2],
    span: Span,
    scope: &mut Scope,
    drafts: &mut Drafts,
) -> Result<()> {
    let last = pieces.iter().rposition(Piece::is_in_series);
    let mut node = ends[0];
    for (index, &piece) in pieces.iter().enumerate() {
        let (name, from) = (format!("{trace}#{}", index + 1), node);
        if piece.is_in_series() {
            node = if Some(index) == last { ends[1] } else { scope.hidden_node(name.clone()) };
        }
        let nodes = Pair { plus: from, minus: node };
        let device = match piece {
            Piece::Tap(place) => {
                Device::Tap { nodes, board: place.board, tap: drafts.bare_tap(place, name.clone())? }
            }
            Piece::Line { ohms, delay } => {
                Device::Line(Line { ends: [from, node].map(Pair::grounded), ohms, delay })
            }
            Piece::Resistor(ohms) => Device::Resistor { nodes, ohms },
            Piece::Inductor(0.0) => continue,
            Piece::Inductor(henries) => Device::Inductor { nodes, henries, initial_amps: None },
            Piece::Skin { ohms, henries } => {
                scope.add(format!("{name}l"), Device::Inductor { nodes, henries, initial_amps: None }, span);
                Device::Resistor { nodes, ohms }
            }
            Piece::Capacitor(farads) => {
                add_capacitor(Pair::grounded(node), farads, name, span, scope);
                continue;
            }
            Piece::Relaxation { ohms, farads } => {
                let inner = scope.hidden_node(name.clone());
                add_capacitor(Pair::grounded(inner), farads, format!("{name}c"), span, scope);
                Device::Resistor { nodes: Pair { plus: node, minus: inner }, ohms }
            }
        };
        scope.add(name, device, span);
    }
    Ok(())
}

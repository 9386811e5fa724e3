//! PLACE: `on=NAME at=X,Y [radius=R] [between=LAYER+,LAYER-]`.

use super::Drafts;
use super::drafts::refusal;
use super::outlines::extent;
use crate::board::{self, LayerId, Layout};
use crate::circuit::BoardId;
use crate::elaborate::Scope;
use crate::netlist::{Fields, Result, Span, Word, suggest};

pub const PLACE_OPTIONS: [&str; 4] = ["on", "at", "radius", "between"];

/// A spot on one of the deck's boards.
#[derive(Clone, Copy, Debug)]
pub struct Place {
    pub board: BoardId,
    pub spot: board::Place,
    /// What to blame if the board refuses it.
    pub span: Span,
}

impl Drafts {
    /// Reads the [`PLACE_OPTIONS`], and checks that there is copper to connect to.
    pub fn place<'a>(&self, fields: &mut Fields<'a>, scope: &Scope<'a>) -> Result<Place> {
        let (on, at) = (fields.required("on")?, fields.required("at")?);
        let (point, radius) = (scope.point(at)?, fields.optional("radius", |word| extent(word, scope))?);
        let board = self.board(on, scope)?;
        let spot = board::Place::new(point, radius, self.between(fields, board)?);
        self.builder(board).check(&spot).map_err(refusal(at.span))?;
        Ok(Place { board, spot, span: at.span })
    }

    /// The layers of `between=`, or else the board's only two planes.
    pub fn between(&self, fields: &mut Fields, board: BoardId) -> Result<[LayerId; 2]> {
        let Some(word) = fields.option("between") else {
            let stack = &self.layout(board).stack;
            if let Some(pair) = stack.only_pair() {
                return Ok(pair);
            }
            let planes: Vec<_> = stack.planes().map(|plane| stack.name(plane)).collect();
            let on = fields.required("on")?;
            let cause = format!("`{}` has {} planes, so this card needs `between=`", on.text, planes.len());
            return Err(on.error(cause, format!("name two of {}, the plus side first", planes.join(", "))));
        };
        let [plus, minus] = word.items()[..] else {
            return Err(word.error("`between` takes two layers", "write `between=PLUS,MINUS`"));
        };
        let layers = [self.layer(board, plus)?, self.layer(board, minus)?];
        if layers[0] == layers[1] {
            return Err(
                word.error("there is no voltage between a layer and itself", "name two different layers")
            );
        }
        Ok(layers)
    }

    pub fn layer(&self, board: BoardId, name: Word) -> Result<LayerId> {
        find_layer(self.layout(board), name)
    }
}

pub fn find_layer(layout: &Layout, name: Word) -> Result<LayerId> {
    layout.stack.find(name.text).ok_or_else(|| {
        let known: Vec<_> = layout.stack.layers.iter().map(|layer| layer.name.as_str()).collect();
        let hint = suggest(name.text, known.iter().copied(), format!("its layers are {}", known.join(", ")));
        name.error(format!("`{}` has no layer called `{}`", layout.name, name.text), hint)
    })
}

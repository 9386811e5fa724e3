//! What a board is made of, before anything is connected to it.

use super::error::{BoardError, Fault, Item};
use super::material::{Dielectric, Metal};
use super::shape::Shape;
use super::stack::{Layer, LayerId, Role, Stack};

/// A plane pair or a stack-up. Lengths are in metres.
#[derive(Clone, Debug, PartialEq)]
pub struct Layout {
    pub name: String,
    pub outline: Shape,
    pub stack: Stack,
    /// A plane with patches has copper only there; any other fills the outline.
    pub copper: Vec<Patch>,
    /// Taken away after all copper is laid.
    pub cutouts: Vec<Patch>,
    /// The longest side of a cell. Without it, the highest frequency decides.
    pub cell: Option<f64>,
    pub model: Model,
    /// Whether the field that bulges past the edges of copper counts.
    pub fringe: bool,
}

/// A shape on one plane.
#[derive(Clone, Debug, PartialEq)]
pub struct Patch {
    pub layer: LayerId,
    pub shape: Shape,
}

/// How the planes are solved. All but `Ladder` need a plain rectangular pair.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Model {
    /// Novak's grid of lossless lines.
    Lines,
    /// Rosser's grid of inductors and capacitors, with any loss.
    Ladder,
    /// The modal sum in frequency, and the ladder at DC and in time.
    Cavity,
}

impl Layout {
    /// A stack-up of full planes, with fringing.
    pub fn new(name: String, outline: Shape, stack: Stack) -> Self {
        let (copper, cutouts) = (Vec::new(), Vec::new());
        Self { name, outline, stack, copper, cutouts, cell: None, model: Model::Ladder, fringe: true }
    }

    /// The textbook pair, with the layers `top` and `bottom` and no fringing: lines if it is
    /// lossless, and otherwise a ladder.
    pub fn pair(name: String, size: [f64; 2], dielectric: Dielectric, metal: Metal) -> Self {
        let plane = |name: &str| Layer { name: name.to_owned(), role: Role::Plane(metal) };
        let stack = Stack { layers: vec![plane("top"), plane("bottom")], gaps: vec![vec![dielectric]] };
        let model = if stack.is_lossless() { Model::Lines } else { Model::Ladder };
        Self { model, fringe: false, ..Self::new(name, Shape::Rectangle([[0.0; 2], size]), stack) }
    }

    /// The two planes, if they are all there are and both fill a rectangle.
    pub(super) fn plain_pair(&self) -> Option<[LayerId; 2]> {
        let is_plain =
            matches!(self.outline, Shape::Rectangle(_)) && self.copper.is_empty() && self.cutouts.is_empty();
        self.stack.only_pair().filter(|_| is_plain)
    }

    pub(super) fn errors(&self) -> Vec<BoardError> {
        let errors = self.stack.errors();
        if errors.is_empty() {
            Vec::from_iter(self.check().err().map(|fault| fault.of(Item::Board)))
        } else {
            errors
        }
    }

    fn check(&self) -> Result<(), Fault> {
        match self.model {
            Model::Lines | Model::Cavity if self.plain_pair().is_none() => Err(Fault::NotPlain),
            Model::Lines if !self.stack.is_lossless() => Err(Fault::LossyLines),
            _ => self.cell.map_or(Ok(()), |cell| Fault::unless_positive("the cell", cell)),
        }
    }
}

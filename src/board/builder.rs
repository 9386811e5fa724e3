//! Gathers what touches a board, checks it, and has it gridded.

use super::Board;
use super::error::{BoardError, Fault};
use super::fittings::{Part, Place, Stretch, Tap, Via};
use super::grid::Plan;
use super::layout::Layout;
use super::mesh::TapId;
use super::shape::Point;
use super::stack::LayerId;
use super::termination::Termination;

/// A checked [`Layout`] that takes connections. One that is refused is not added.
#[derive(Clone, Debug)]
pub struct Builder {
    layout: Layout,
}

impl Builder {
    pub fn new(layout: Layout) -> Result<Self, Vec<BoardError>> {
        Ok(Self { layout })
    }

    pub fn layout(&self) -> &Layout {
        &self.layout
    }

    /// Whether a tap or a part could go here.
    pub fn check(&self, _place: &Place) -> Result<(), Fault> {
        todo!()
    }

    pub fn add_tap(&mut self, _tap: Tap) -> Result<TapId, Fault> {
        todo!()
    }

    pub fn add_part(&mut self, _part: Part) -> Result<(), Fault> {
        todo!()
    }

    pub fn add_via(&mut self, _via: Via) -> Result<(), Fault> {
        todo!()
    }

    pub fn add_termination(&mut self, _termination: Termination) -> Result<(), Fault> {
        todo!()
    }

    /// A straight trace on a signal layer, cut wherever the planes around it change. Every stretch
    /// has a plane on one side at least.
    pub fn stretches(&self, _signal: LayerId, _from: Point, _to: Point) -> Result<Vec<Stretch>, Fault> {
        todo!()
    }

    /// The grid for signals up to `highest_hertz`, and its size. Takes no time.
    pub fn plan(&self, _highest_hertz: Option<f64>) -> Result<Plan, Fault> {
        todo!()
    }

    pub fn build(self, _highest_hertz: Option<f64>) -> Result<Board, Vec<BoardError>> {
        todo!()
    }
}

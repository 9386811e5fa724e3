//! The cards that describe planes, boards and what touches them.
//!
//! Stack-ups are read first, then their shapes, then their connections, so the cards may come in any
//! order. The [`Drafts`] that result take further connections, and are gridded last.

mod connections;
mod drafts;

mod gridding;
mod outlines;
mod place;
mod stackups;
mod symbols;
mod traces;

pub use connections::{add_capacitor, add_inductor, amount};
pub use drafts::Drafts;

pub use gridding::Boards;
pub use outlines::one_of;
pub use place::{PLACE_OPTIONS, Place};
pub use symbols::SymbolTable;

use super::Scope;

pub const KEYWORDS: &[&str] = &[
    ".plane",
    ".board",
    ".layer",
    ".dielectric",
    ".endboard",
    ".copper",
    ".cutout",
    ".via",
    ".tap",
    ".port",
    ".det",
    ".trace",
];

pub fn read(scope: &mut Scope) -> Drafts {
    let mut sketches = stackups::read(scope);
    outlines::read_patches(scope, &mut sketches);
    let mut drafts = Drafts::new(sketches, scope);
    connections::read(scope, &mut drafts);
    scope.read_cards(&[".trace"], |card, scope| traces::read(card, scope, &mut drafts));
    drafts
}

//! What can be wrong with a board, and what is worth a warning.

use thiserror::Error;

use super::mesh::TapId;
use super::shape::Point;

/// A fault, with the item that has it.
#[derive(Clone, Debug, PartialEq, Error)]
#[error("{fault}")]
pub struct BoardError {
    pub item: Item,
    pub fault: Fault,
}

/// Each kind is counted from zero, in the order given.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Item {
    Board,
    Layer(usize),
    Copper(usize),
    Cutout(usize),
    Tap(TapId),
    Part(usize),
    Via(usize),
    Termination(usize),
}

#[derive(Clone, Debug, PartialEq, Error)]
pub enum Fault {
    #[error("{quantity} is {value}, but must be {range}")]
    OutOfRange { quantity: &'static str, value: f64, range: &'static str },
    #[error("{} is outside the board", spot(.at))]
    OffBoard { at: Point },
}

impl Fault {
    /// What to do about it.
    pub fn hint(&self) -> String {
        todo!()
    }
}

/// Something that may make a result less true than it looks.
#[derive(Clone, Debug, PartialEq, Error)]
pub enum Caution {
    #[error("the cell of {} is above a tenth of the shortest wavelength, {}", length(*.cell), length(*.wavelength))]
    CoarseCell { cell: f64, wavelength: f64 },
}

impl Caution {
    /// What to do about it.
    pub fn hint(&self) -> String {
        todo!()
    }
}

/// As a deck would have it, to four digits.
fn length(metres: f64) -> String {
    let rounded: f64 = format!("{:.3e}", metres * 1e3).parse().unwrap_or(f64::NAN);
    format!("{rounded}mm")
}

fn spot(at: &Point) -> String {
    format!("({}, {})", length(at[0]), length(at[1]))
}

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
    #[error("{quantity} is {value:e}, but must be {range}")]
    OutOfRange { quantity: &'static str, value: f64, range: &'static str },
    #[error("a board needs at least two planes")]
    TooFewPlanes,
    #[error("{count} {things} are too many: the limit is {limit}")]
    TooMany { things: &'static str, count: usize, limit: usize },
    #[error("no dielectric lies between the layer `{layer}` and the next")]
    NoDielectric { layer: String },
    #[error("two layers are named `{layer}`")]
    RepeatedLayer { layer: String },
    #[error("no causal dielectric keeps a loss tangent of {loss_tangent} from {hertz:e} Hz up")]
    Acausal { loss_tangent: f64, hertz: f64 },
    #[error("this model needs a plain rectangular pair of planes")]
    NotPlain,
    #[error("a grid of lines cannot have loss")]
    LossyLines,
    #[error("the grid is too large: it has {unknowns:.1e} unknowns, and the limit is {limit:e}")]
    TooLarge { unknowns: f64, limit: usize, fitting_cell: f64 },
    #[error("the shape has no area")]
    FlatShape,
    #[error("the polygon crosses itself at {}", spot(.at))]
    SelfCrossing { at: Point },
    #[error("the shape at {} lies outside the board", spot(.near))]
    ShapeOffBoard { near: Point },
    #[error("the cutouts leave no copper on the layer `{layer}`")]
    BareLayer { layer: String },
    #[error("`{layer}` is a signal layer, and has no copper")]
    NotAPlane { layer: String },
    #[error("{} is outside the board, which lies between {} and {}", spot(.at), spot(.low), spot(.high))]
    OffBoard { at: Point, low: Point, high: Point },
    #[error("the layer `{layer}` has no copper at {}", spot(.at))]
    NoCopper { layer: String, at: Point },
    #[error("no plane has copper over or under the layer `{layer}` at {}", spot(.at))]
    NoReference { layer: String, at: Point },
    #[error("both sides are the layer `{layer}`")]
    SameLayer { layer: String },
    #[error("the via at {} joins nothing: it needs two different planes", spot(.at))]
    JoinsNothing { at: Point },
    #[error("the via at {} joins nothing on the layer `{layer}`, which has no copper there", spot(.at))]
    ViaMisses { layer: String, at: Point },
    #[error("the layers do not face each other near {}", spot(.at))]
    Apart { at: Point },
    #[error("the planes have no copper that faces each other")]
    NeverFacing,
    #[error("a part with neither resistance nor capacitance would short the planes")]
    Short,
}

impl Fault {
    /// What to do about it.
    pub fn hint(&self) -> String {
        let hint = match self {
            Self::OutOfRange { .. } => "check the value and its unit; a bare length is in metres",
            Self::TooFewPlanes => "add a `.layer` that is not marked `signal`",
            Self::TooMany { .. } => "check the values that this count comes from",
            Self::NoDielectric { .. } => "put a `.dielectric` between each two layers",
            Self::RepeatedLayer { .. } => "give each layer a name of its own",
            Self::Acausal { .. } => "lower `tand`, or give it at a higher `fref`",
            Self::NotPlain | Self::LossyLines => "use `model=lc`",
            Self::TooLarge { fitting_cell, .. } => {
                return format!("the finest grid within the limit has `cell={}`", length(*fitting_cell));
            }
            Self::FlatShape => "check its corners, and their units",
            Self::SelfCrossing { .. } => "list the corners in their order around the edge",
            Self::ShapeOffBoard { .. } | Self::OffBoard { .. } => {
                "check it against the outline; a bare length is in metres"
            }
            Self::BareLayer { .. } => "make the cutouts smaller, or mark the layer `signal`",
            Self::NotAPlane { .. } => "name a plane",
            Self::NoCopper { .. } | Self::ViaMisses { .. } | Self::Apart { .. } => {
                "move it to where its layers all have copper, or change their `.copper` and `.cutout`"
            }
            Self::NoReference { .. } => {
                "a signal needs a plane for its return current: move it, or add copper"
            }
            Self::NeverFacing => "check their `.copper` and `.cutout` cards",
            Self::SameLayer { .. } => "name two different layers",
            Self::JoinsNothing { .. } => "name them in `joins`",
            Self::Short => "give it a resistance or a capacitor; to tie planes together use `.via`",
        };
        hint.to_owned()
    }

    pub(super) fn of(self, item: Item) -> BoardError {
        BoardError { item, fault: self }
    }

    pub(super) fn unless_positive(quantity: &'static str, value: f64) -> Result<(), Self> {
        Self::unless(value > 0.0, quantity, value, "above zero")
    }

    pub(super) fn if_negative(quantity: &'static str, value: f64) -> Result<(), Self> {
        Self::unless(value >= 0.0, quantity, value, "zero or more")
    }

    pub(super) fn unless(
        holds: bool,
        quantity: &'static str,
        value: f64,
        range: &'static str,
    ) -> Result<(), Self> {
        if holds && value.is_finite() { Ok(()) } else { Err(Self::OutOfRange { quantity, value, range }) }
    }
}

/// Something that may make a result less true than it looks.
#[derive(Clone, Debug, PartialEq, Error)]
pub enum BoardWarning {
    #[error("the cell of {} is above a tenth of the shortest wavelength, {}", length(*.cell), length(*.wavelength))]
    CoarseCell { cell: f64, wavelength: f64 },
    #[error("copper of `{layer}` near {} has no plane over or under it, so its inductance is a rough estimate", spot(.at))]
    LoneCopper { layer: String, at: Point },
}

impl BoardWarning {
    /// What to do about it.
    pub fn hint(&self) -> String {
        match self {
            Self::CoarseCell { wavelength, .. } => {
                format!("use `cell={}` or less, or leave `cell` out", length(wavelength / 10.01))
            }
            Self::LoneCopper { .. } => {
                "its resistance is right; check with a field solver if fast current must cross there"
                    .to_owned()
            }
        }
    }
}

/// As a deck would have it, to four digits.
fn length(metres: f64) -> String {
    let rounded: f64 = format!("{:.3e}", (metres * 1e9).round() / 1e6).parse().unwrap_or(f64::NAN);
    format!("{}mm", rounded + 0.0)
}

fn spot(at: &Point) -> String {
    format!("({}, {})", length(at[0]), length(at[1]))
}

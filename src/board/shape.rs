//! Figures in the plane of a board.

/// `x` and `y`, in metres.
pub type Point = [f64; 2];

#[derive(Clone, Debug, PartialEq)]
pub enum Shape {
    /// Two opposite corners.
    Rectangle([Point; 2]),
    Circle {
        centre: Point,
        radius: f64,
    },
    /// Corners in either direction. Sides may touch, but not cross.
    Polygon(Vec<Point>),
    /// All within half of `width` of a path.
    Track {
        path: Vec<Point>,
        width: f64,
    },
}

/// An area with holes.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Region {
    /// For each island its outline, anticlockwise, and then its holes, clockwise.
    pub islands: Vec<Vec<Vec<Point>>>,
}

//! Figures in the plane of a board.

use std::f64::consts::{PI, TAU};

/// `x` and `y`, in metres.
pub type Point = [f64; 2];

/// A closed path; its last corner leads back to its first.
pub type Contour = Vec<Point>;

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

/// A straight line from one point to another.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Segment(pub Point, pub Point);

/// An upright rectangle.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bounds {
    pub low: Point,
    pub high: Point,
}

impl Shape {
    /// Anticlockwise contours whose union is the shape. Curves stray by about `tolerance` at most.
    pub(super) fn contours(&self, tolerance: f64) -> Vec<Contour> {
        match self {
            Self::Rectangle(corners) => vec![Bounds::of(corners).contour()],
            Self::Circle { centre, radius } => {
                let corners = corners_of_circle(*radius, tolerance);
                let turn = TAU / corners as f64;
                let of_equal_area = radius * (turn / turn.sin()).sqrt();
                vec![
                    (0..corners).map(|corner| around(*centre, of_equal_area, corner as f64 * turn)).collect(),
                ]
            }
            Self::Polygon(corners) if area(corners) < 0.0 => vec![corners.iter().rev().copied().collect()],
            Self::Polygon(corners) => vec![corners.clone()],
            Self::Track { path, width } => path
                .windows(2)
                .map(|ends| capsule(Segment(ends[0], ends[1]), width / 2.0, tolerance))
                .collect(),
        }
    }

    /// Where two sides of a polygon pass through each other by more than `tolerance`.
    pub(super) fn crossing(&self, tolerance: f64) -> Option<Point> {
        let Self::Polygon(corners) = self else { return None };
        let mut sides: Vec<_> = sides(corners).map(|side| (Bounds::of(&[side.0, side.1]), side)).collect();
        sides.sort_by(|a, b| a.0.low[0].total_cmp(&b.0.low[0]));
        sides.iter().enumerate().find_map(|(index, (bounds, side))| {
            let later = sides[index + 1..].iter().take_while(|other| other.0.low[0] <= bounds.high[0]);
            let mut near = later.filter(|other| other.0.meets(bounds)).map(|other| other.1);
            let other = near.find(|other| side.parts(*other, tolerance) && other.parts(*side, tolerance))?;
            Some(side.at(side.meeting(other)?))
        })
    }
}

fn corners_of_circle(radius: f64, tolerance: f64) -> usize {
    8 * (PI / 8.0 * (radius / (2.0 * tolerance)).sqrt()).clamp(2.0, 32.0).ceil() as usize
}

fn capsule(spine: Segment, radius: f64, tolerance: f64) -> Contour {
    let [dx, dy] = spine.direction();
    let steps = corners_of_circle(radius, tolerance) / 2;
    let cap = |centre: Point, start: f64| {
        (0..=steps).map(move |step| around(centre, radius, start + PI * step as f64 / steps as f64))
    };
    cap(spine.1, dy.atan2(dx) - PI / 2.0).chain(cap(spine.0, dy.atan2(dx) + PI / 2.0)).collect()
}

pub fn around(centre: Point, radius: f64, angle: f64) -> Point {
    [centre[0] + radius * angle.cos(), centre[1] + radius * angle.sin()]
}

pub fn distance(a: Point, b: Point) -> f64 {
    let [dx, dy] = [a[0] - b[0], a[1] - b[1]];
    (dx * dx + dy * dy).sqrt()
}

pub fn sides(contour: &[Point]) -> impl Iterator<Item = Segment> + '_ {
    contour.iter().zip(contour.iter().cycle().skip(1)).map(|(&from, &to)| Segment(from, to))
}

/// Positive if the contour runs anticlockwise.
pub fn area(contour: &[Point]) -> f64 {
    sides(contour).map(|Segment(a, b)| (a[0] + b[0]) * (b[1] - a[1])).sum::<f64>() / 2.0
}

pub fn perimeter(contour: &[Point]) -> f64 {
    sides(contour).map(Segment::length).sum()
}

impl Segment {
    pub fn length(self) -> f64 {
        distance(self.0, self.1)
    }

    /// Of length one, unless the segment is a point.
    pub fn direction(self) -> [f64; 2] {
        let length = self.length().max(f64::MIN_POSITIVE);
        [0, 1].map(|axis| (self.1[axis] - self.0[axis]) / length)
    }

    /// The point at this share of the way.
    pub fn at(self, share: f64) -> Point {
        [0, 1].map(|axis| self.0[axis] + share * (self.1[axis] - self.0[axis]))
    }

    /// How far a point lies to the left of the segment's line.
    pub fn offset(self, point: Point) -> f64 {
        let [dx, dy] = self.direction();
        dx * (point[1] - self.0[1]) - dy * (point[0] - self.0[0])
    }

    /// Of the angle between two segments.
    pub fn cosine(self, other: Self) -> f64 {
        let ([a, b], [c, d]) = (self.direction(), other.direction());
        a * c + b * d
    }

    /// The point of the segment that is nearest to another.
    pub fn nearest(self, point: Point) -> Point {
        let [dx, dy] = [self.1[0] - self.0[0], self.1[1] - self.0[1]];
        let along = dx * (point[0] - self.0[0]) + dy * (point[1] - self.0[1]);
        self.at((along / (dx * dx + dy * dy).max(f64::MIN_POSITIVE)).clamp(0.0, 1.0))
    }

    pub fn distance(self, point: Point) -> f64 {
        distance(point, self.nearest(point))
    }

    /// The `x` of the segment's line at this `y`.
    pub fn x_at(self, y: f64) -> f64 {
        self.0[0] + (y - self.0[1]) / (self.1[1] - self.0[1]) * (self.1[0] - self.0[0])
    }

    /// The share of the way at which `other` passes from one side of this segment to the other.
    pub fn meeting(self, other: Self) -> Option<f64> {
        let (start, end) = (other.offset(self.0), other.offset(self.1));
        let passes = (self.offset(other.0) > 0.0) != (self.offset(other.1) > 0.0);
        (passes && start * end < 0.0).then(|| start / (start - end))
    }

    /// Whether the ends of `other` lie clearly on opposite sides of this segment's line.
    fn parts(self, other: Self, tolerance: f64) -> bool {
        let (start, end) = (self.offset(other.0), self.offset(other.1));
        start.min(end) < -tolerance && start.max(end) > tolerance
    }
}

impl Bounds {
    pub fn of<'a>(points: impl IntoIterator<Item = &'a Point>) -> Self {
        let empty = Self { low: [f64::INFINITY; 2], high: [f64::NEG_INFINITY; 2] };
        points.into_iter().fold(empty, |Self { low, high }, point| Self {
            low: [low[0].min(point[0]), low[1].min(point[1])],
            high: [high[0].max(point[0]), high[1].max(point[1])],
        })
    }

    pub fn size(&self) -> [f64; 2] {
        [0, 1].map(|axis| self.high[axis] - self.low[axis])
    }

    pub fn longer_side(&self) -> f64 {
        self.size()[0].max(self.size()[1])
    }

    pub fn grown(&self, by: f64) -> Self {
        Self { low: self.low.map(|low| low - by), high: self.high.map(|high| high + by) }
    }

    pub fn meets(&self, other: &Self) -> bool {
        (0..2).all(|axis| self.low[axis] <= other.high[axis] && other.low[axis] <= self.high[axis])
    }

    pub fn contour(&self) -> Contour {
        vec![self.low, [self.high[0], self.low[1]], self.high, [self.low[0], self.high[1]]]
    }
}

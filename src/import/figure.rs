//! Points and simple contours, in millimetres with y upward.

use std::f64::consts::{FRAC_PI_2, TAU};

pub use crate::board::shape::{Contour, Point, Segment, area, around, distance, sides};

/// How far a chord may stray from its arc.
const SAG: f64 = 0.01;
/// A side longer than this keeps both its ends, so that a straight edge is not tilted.
const LONG_SIDE: f64 = 3.0;

/// The point at `share` of the way from `a` to `b`.
pub fn along(a: Point, b: Point, share: f64) -> Point {
    Segment(a, b).at(share)
}

pub fn bearing(from: Point, to: Point) -> f64 {
    (to[1] - from[1]).atan2(to[0] - from[0])
}

/// Where a footprint or a pad stands, and how far it is turned anticlockwise.
#[derive(Clone, Copy, Debug, Default)]
pub struct Frame {
    pub origin: Point,
    pub angle: f64,
}

impl Frame {
    pub fn place(self, [x, y]: Point) -> Point {
        let (sin, cos) = self.angle.sin_cos();
        [self.origin[0] + x * cos - y * sin, self.origin[1] + x * sin + y * cos]
    }

    pub fn place_all(self, points: &[Point]) -> Vec<Point> {
        points.iter().map(|&point| self.place(point)).collect()
    }
}

/// Points along an arc, both ends included.
pub fn arc(centre: Point, radius: f64, start: f64, sweep: f64) -> Vec<Point> {
    let steps = (sweep.abs() * (radius / (8.0 * SAG)).sqrt()).ceil().clamp(1.0, 256.0) as usize;
    (0..=steps).map(|step| around(centre, radius, start + sweep * step as f64 / steps as f64)).collect()
}

pub fn arc_through(start: Point, mid: Point, end: Point) -> Vec<Point> {
    let [b, c] = [mid, end].map(|[x, y]| [x - start[0], y - start[1]]);
    let twice_cross = 2.0 * (b[0] * c[1] - b[1] * c[0]);
    if twice_cross.abs() < 1e-6 {
        return vec![start, mid, end];
    }
    let (bb, cc) = (b[0] * b[0] + b[1] * b[1], c[0] * c[0] + c[1] * c[1]);
    let centre =
        [start[0] + (c[1] * bb - b[1] * cc) / twice_cross, start[1] + (b[0] * cc - c[0] * bb) / twice_cross];
    let anticlockwise = (bearing(centre, end) - bearing(centre, start)).rem_euclid(TAU);
    let sweep = if twice_cross > 0.0 { anticlockwise } else { anticlockwise - TAU };
    arc(centre, distance(centre, start), bearing(centre, start), sweep)
}

pub fn bezier(controls: [Point; 4]) -> Vec<Point> {
    const STEPS: u32 = 16;
    let at = |t: f64| {
        let [a, b, c] = [0, 1, 2].map(|i| along(controls[i], controls[i + 1], t));
        along(along(a, b, t), along(b, c, t), t)
    };
    (0..=STEPS).map(|step| at(f64::from(step) / f64::from(STEPS))).collect()
}

/// A rectangle about the origin with round corners: also a circle or an oval, at the largest radius.
pub fn rounded_rectangle([width, height]: [f64; 2], radius: f64) -> Contour {
    let (x, y) = (width / 2.0 - radius, height / 2.0 - radius);
    let corners = [[x, y], [-x, y], [-x, -y], [x, -y]].into_iter().zip(0..);
    corners.flat_map(|(centre, turn)| arc(centre, radius, f64::from(turn) * FRAC_PI_2, FRAC_PI_2)).collect()
}

/// What a round pen of this width covers along a segment.
pub fn stroke([a, b]: [Point; 2], width: f64) -> Contour {
    let frame = Frame { origin: along(a, b, 0.5), angle: bearing(a, b) };
    frame.place_all(&rounded_rectangle([distance(a, b) + width, width], width / 2.0))
}

/// Drops the corners that lie within `tolerance` of the rest, after Douglas and Peucker.
pub fn thin(contour: &[Point], tolerance: f64) -> Contour {
    let corner = |index: usize| contour[index % contour.len()];
    let mut kept = Vec::new();
    let mut stretches = vec![(0, contour.len())];
    while let Some((first, last)) = stretches.pop() {
        let stray = |index| {
            let side =
                distance(corner(index), corner(index - 1)).max(distance(corner(index), corner(index + 1)));
            if side > LONG_SIDE { side } else { Segment(corner(first), corner(last)).distance(corner(index)) }
        };
        match least((first + 1..last).map(|index| (-stray(index), index))) {
            Some(index) if stray(index) > tolerance => stretches.extend([(index, last), (first, index)]),
            _ => kept.extend(contour.get(first)),
        }
    }
    kept
}

/// The item of least cost; the first of equals.
pub fn least<T>(costed: impl IntoIterator<Item = (f64, T)>) -> Option<T> {
    costed.into_iter().min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, item)| item)
}

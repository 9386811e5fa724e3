//! Connected areas with holes, and the questions that are asked of them.

use std::f64::consts::{FRAC_PI_2, TAU};

use i_overlay::core::fill_rule::FillRule;
use i_overlay::core::overlay_rule::OverlayRule;
use i_overlay::float::simplify::SimplifyShape;
use i_overlay::float::single::SingleFloatOverlay;

use super::figure::{Contour, Point, Segment, area, around, bearing, distance, sides, thin};
use crate::board::shape::{Bounds, perimeter};

/// An anticlockwise outline and its clockwise holes.
#[derive(Clone, Debug)]
pub struct Island {
    contours: Vec<Contour>,
    bounds: Bounds,
    area: f64,
    /// The sides that reach into each of several bands of equal height.
    bands: Vec<Vec<Segment>>,
}

impl Island {
    pub fn new(contours: Vec<Contour>) -> Self {
        let bounds = Bounds::of(contours.iter().flatten());
        let area = contours.iter().map(|contour| area(contour)).sum();
        let bands = vec![Vec::new(); contours.iter().map(Vec::len).sum::<usize>().isqrt() + 1];
        let mut island = Self { contours: Vec::new(), bounds, area, bands };
        for side @ Segment(a, b) in contours.iter().flat_map(|contour| sides(contour)) {
            for band in island.band(a[1].min(b[1]))..=island.band(a[1].max(b[1])) {
                island.bands[band].push(side);
            }
        }
        Self { contours, ..island }
    }

    fn band(&self, y: f64) -> usize {
        let Bounds { low, high } = self.bounds;
        (((y - low[1]) / (high[1] - low[1]) * self.bands.len() as f64) as usize).min(self.bands.len() - 1)
    }

    pub fn outline(&self) -> &[Point] {
        &self.contours[0]
    }

    pub fn holes(&self) -> &[Contour] {
        &self.contours[1..]
    }

    pub fn area(&self) -> f64 {
        self.area
    }

    pub fn lower_left(&self) -> Point {
        self.bounds.low
    }

    /// The short side of the rectangle with the same area and rim.
    pub fn width(&self) -> f64 {
        let quarter = self.contours.iter().map(|contour| perimeter(contour)).sum::<f64>() / 4.0;
        quarter - (quarter * quarter - self.area).max(0.0).sqrt()
    }

    fn sides(&self) -> impl Iterator<Item = Segment> + '_ {
        self.contours.iter().flat_map(|contour| sides(contour))
    }

    /// Whether the bounding box comes within `margin` of a point.
    fn may_reach(&self, point: Point, margin: f64) -> bool {
        let Bounds { low, high } = self.bounds;
        (0..2).all(|axis| (low[axis] - margin..=high[axis] + margin).contains(&point[axis]))
    }

    pub fn contains(&self, point: Point) -> bool {
        self.may_reach(point, 0.0) && surrounds(self.bands[self.band(point[1])].iter().copied(), point)
    }

    /// Whether any of a disc is inside, as far as its centre and eight points of its rim tell.
    pub fn touches(&self, centre: Point, radius: f64) -> bool {
        self.may_reach(centre, radius) && probes(centre, radius).any(|point| self.contains(point))
    }

    /// The spot nearest to `point` that is `margin` away from the rim, if there is room for one.
    pub fn nearest_inside(&self, point: Point, margin: f64) -> Option<Point> {
        let fits = |spot: &Point| probes(*spot, 0.9 * margin).all(|probe| self.contains(probe));
        if fits(&point) {
            return Some(point);
        }
        let inward = |side: Segment| {
            let ([dx, dy], start) = (side.direction(), side.0);
            let nearest = (dx * (point[0] - start[0]) + dy * (point[1] - start[1])) / side.length();
            [nearest.clamp(0.0, 1.0), 0.5]
                .map(|share| around(side.at(share), margin, bearing(start, side.1) + FRAC_PI_2))
        };
        let mut spots: Vec<_> =
            self.sides().flat_map(inward).map(|spot| (distance(spot, point), spot)).collect();
        spots.sort_by(|a, b| a.0.total_cmp(&b.0));
        spots.into_iter().map(|(_, spot)| spot).find(fits)
    }

    pub fn without_holes(&self, is_filled: impl Fn(&[Point]) -> bool) -> Self {
        let holes = self.holes().iter().filter(|hole| !is_filled(hole));
        Self::new(self.contours[..1].iter().chain(holes).cloned().collect())
    }

    /// With fewer corners, on a grid of a micrometre. A narrow neck may part.
    pub fn thinned(&self, tolerance: f64) -> Vec<Self> {
        let on_grid = |corner: Point| corner.map(|mm| (mm * 1e3).round() / 1e3);
        let redraw = |contour: &Contour| thin(contour, tolerance).into_iter().map(on_grid).collect();
        let contours: Vec<Contour> = self.contours.iter().map(redraw).collect();
        islands(contours.simplify_shape(FillRule::Positive))
    }
}

fn probes(centre: Point, radius: f64) -> impl Iterator<Item = Point> {
    std::iter::once(centre).chain((0..8).map(move |turn| around(centre, radius, f64::from(turn) * TAU / 8.0)))
}

pub fn surrounds(sides: impl Iterator<Item = Segment>, [x, y]: Point) -> bool {
    sides.filter(|side| (side.0[1] > y) != (side.1[1] > y) && x < side.x_at(y)).count() % 2 == 1
}

fn islands(shapes: Vec<Vec<Contour>>) -> Vec<Island> {
    shapes.into_iter().map(Island::new).collect()
}

/// All that any contour encloses, whichever way it runs.
pub fn union(mut contours: Vec<Contour>) -> Vec<Island> {
    contours.iter_mut().filter(|contour| area(contour) < 0.0).for_each(|contour| contour.reverse());
    islands(contours.simplify_shape(FillRule::NonZero))
}

/// All that an odd number of contours enclose.
pub fn nested(contours: &[Contour]) -> Vec<Island> {
    islands(contours.simplify_shape(FillRule::EvenOdd))
}

pub fn intersection(a: &[Island], b: &Island) -> Vec<Island> {
    combine(a, b, OverlayRule::Intersect)
}

pub fn difference(a: &[Island], b: &Island) -> Vec<Island> {
    combine(a, b, OverlayRule::Difference)
}

fn combine(a: &[Island], b: &Island, rule: OverlayRule) -> Vec<Island> {
    let subject: Vec<Contour> = a.iter().flat_map(|island| island.contours.clone()).collect();
    islands(subject.overlay(&b.contours, rule, FillRule::NonZero))
}

pub fn total_area(islands: &[Island]) -> f64 {
    islands.iter().map(Island::area).sum()
}

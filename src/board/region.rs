//! Areas with holes, and the Boolean operations on them.

use i_overlay::core::fill_rule::FillRule;
use i_overlay::core::overlay_rule::OverlayRule;
use i_overlay::float::single::SingleFloatOverlay;

use super::shape::{Bounds, Contour, Point, Segment, area, sides};

/// An area with holes.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Region {
    /// For each island its outline, anticlockwise, and then its holes, clockwise.
    pub islands: Vec<Vec<Contour>>,
    /// Of each contour in turn.
    boxes: Vec<Bounds>,
}

impl Region {
    fn new(islands: Vec<Vec<Contour>>) -> Self {
        Self { boxes: islands.iter().flatten().map(Bounds::of).collect(), islands }
    }

    /// Inside an anticlockwise contour, taken as it is.
    pub(super) fn inside(contour: Contour) -> Self {
        Self::new(vec![vec![contour]])
    }

    /// Inside any of these contours, unless as many clockwise ones surround it.
    pub(super) fn union(contours: &[Contour]) -> Self {
        Self::default().combined(contours, OverlayRule::Union)
    }

    pub(super) fn without(&self, contours: &[Contour]) -> Self {
        self.combined(contours, OverlayRule::Difference)
    }

    pub(super) fn within(&self, other: &Self) -> Self {
        self.combined(&other.islands.concat(), OverlayRule::Intersect)
    }

    /// What lies inside a small window, found without going through the far contours.
    pub(super) fn clipped(&self, window: Bounds) -> Self {
        Self::inside(window.contour())
            .combined(&self.near(window).cloned().collect::<Vec<_>>(), OverlayRule::Intersect)
    }

    fn near(&self, window: Bounds) -> impl Iterator<Item = &Contour> {
        self.contours().zip(&self.boxes).filter(move |(_, bounds)| bounds.meets(&window)).map(|near| near.0)
    }

    fn combined(&self, contours: &[Contour], rule: OverlayRule) -> Self {
        Self::new(self.islands.overlay(&contours, rule, FillRule::NonZero))
    }

    pub(super) fn contours(&self) -> impl Iterator<Item = &Contour> {
        self.islands.iter().flatten()
    }

    /// The area lies to the left of each.
    pub(super) fn sides(&self) -> impl Iterator<Item = Segment> + '_ {
        self.contours().flat_map(|contour| sides(contour))
    }

    pub(super) fn bounds(&self) -> Bounds {
        Bounds::of(self.boxes.iter().flat_map(|bounds| [&bounds.low, &bounds.high]))
    }

    pub fn area(&self) -> f64 {
        self.contours().map(|contour| area(contour)).sum()
    }

    /// Whether any of the region lies within `reach` of a point.
    pub fn reaches(&self, point: Point, reach: f64) -> bool {
        let window = Bounds::of(&[point]).grown(reach);

        let level = |side: &Segment| {
            side.0[1].min(side.1[1]) <= window.high[1] && side.0[1].max(side.1[1]) >= window.low[1]
        };
        let mut inside = false;
        for side in self.near(window).flat_map(|contour| sides(contour)).filter(level) {
            if side.distance(point) <= reach {
                return true;
            }
            inside ^= (side.0[1] > point[1]) != (side.1[1] > point[1]) && side.x_at(point[1]) > point[0];
        }
        inside
    }
}

//! The method of images, for the straight edges of copper beside a via.

use crate::board::shape::{Point, Segment};

/// The nearest edge, and the nearest that is about square to it.
pub struct Images(Vec<Segment>);

impl Images {
    /// Of those `walls` that a via of this radius faces from within `reach`.
    pub fn new<'a>(walls: impl Iterator<Item = &'a Segment>, centre: Point, radius: f64, reach: f64) -> Self {
        let is_faced = |wall: &Segment| {
            let offset = wall.offset(centre);
            (-radius..reach).contains(&offset) && wall.distance(centre) <= offset.abs() + radius
        };
        let mut faced: Vec<Segment> = walls.copied().filter(is_faced).collect();
        faced.sort_by(|a, b| a.distance(centre).total_cmp(&b.distance(centre)));
        let is_square = |wall: &&Segment| wall.cosine(faced[0]).abs() < 0.3;
        Self(faced.first().into_iter().chain(faced.iter().find(is_square)).copied().collect())
    }

    /// A point, and all its images.
    pub fn images(&self, point: Point) -> Vec<Point> {
        self.0.iter().fold(vec![point], |images, &wall| {
            images.iter().flat_map(|&image| [image, reflected(wall, image)]).collect()
        })
    }

    /// The image of a point that lies on the copper.
    pub fn folded(&self, point: Point) -> Point {
        self.0
            .iter()
            .fold(point, |point, &wall| if wall.offset(point) < 0.0 { reflected(wall, point) } else { point })
    }
}

fn reflected(wall: Segment, point: Point) -> Point {
    let ([dx, dy], offset) = (wall.direction(), wall.offset(point));
    [point[0] + 2.0 * offset * dy, point[1] - 2.0 * offset * dx]
}

//! The copper of each layer, made from a layout's shapes.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::attachments::{References, Stretch};
use super::error::{BoardError, Fault, Item};
use super::layout::{Layout, Patch};
use super::region::Region;
use super::shape::{Bounds, Contour, Point, Segment, Shape, area};
use super::stack::LayerId;

/// Points count as one when they are this share of the board's length apart.
const RESOLUTION: f64 = 2e-5;
/// In metres. Polygons are clipped in whole numbers, and far points would coarsen them.
const FARTHEST: f64 = 100.0;

#[derive(Clone, Debug)]
pub struct Artwork {
    pub outline: Region,
    /// For each layer; empty on a signal layer.
    pub copper: Vec<Region>,
    /// In metres.
    pub tolerance: f64,
}

/// A patch that has been checked.
struct Figure {
    layer: LayerId,
    contours: Vec<Contour>,
    bounds: Bounds,
}

impl Artwork {
    pub fn new(layout: &Layout) -> Result<Self, Vec<BoardError>> {
        let rough = layout.outline.contours(f64::MAX);
        let tolerance = RESOLUTION * Bounds::of(rough.iter().flatten()).longer_side();
        let mut contours = drawn(&layout.outline, tolerance).map_err(|fault| vec![fault.of(Item::Board)])?;
        let outline = match layout.outline {
            Shape::Rectangle(_) => Region::inside(contours.remove(0)),
            _ => Region::union(&contours),
        };
        let mut artwork = Self { outline, copper: Vec::new(), tolerance };
        let mut errors = Vec::new();
        let mut figures = |patches: &[Patch], item: fn(usize) -> Item| -> Vec<Figure> {
            let checked = patches.iter().enumerate().filter_map(|(index, patch)| {
                artwork.figure(layout, patch).map_err(|fault| errors.push(fault.of(item(index)))).ok()
            });
            checked.collect()
        };
        let (copper, cutouts) =
            (figures(&layout.copper, Item::Copper), figures(&layout.cutouts, Item::Cutout));
        artwork.copper.resize(layout.stack.layers.len(), Region::default());
        let etch = |&plane: &LayerId| {
            let [copper, cutouts] = [&copper, &cutouts]
                .map(|all| Vec::from_iter(all.iter().filter(|figure| figure.layer == plane)));
            artwork.etched(&copper, &cutouts)
        };
        let planes: Vec<_> = layout.stack.planes().collect();
        let etched: Vec<_> = planes.par_iter().map(etch).collect();
        for (plane, region) in planes.into_iter().zip(etched) {
            artwork.copper[plane.0] = region;
            if artwork.copper[plane.0].islands.is_empty() {
                errors.push(
                    Fault::BareLayer { layer: layout.stack.name(plane).to_owned() }.of(Item::Layer(plane.0)),
                );
            }
        }
        if errors.is_empty() { Ok(artwork) } else { Err(errors) }
    }

    fn figure(&self, layout: &Layout, patch: &Patch) -> Result<Figure, Fault> {
        layout.stack.check_plane(patch.layer)?;
        let contours = drawn(&patch.shape, self.tolerance)?;
        let is_inside = |&corner: &Point| {
            Bounds::of(&[corner])
                .grown(self.tolerance)
                .contour()
                .iter()
                .all(|&near| self.outline.reaches(near, 0.0))
        };
        if !contours.iter().flatten().any(is_inside) {
            let overlap = Region::union(&contours).within(&self.outline);
            if overlap.area() < self.tolerance.powi(2) {
                return Err(Fault::ShapeOffBoard { near: contours[0][0] });
            }
        }
        Ok(Figure { layer: patch.layer, bounds: Bounds::of(contours.iter().flatten()), contours })
    }

    /// One plane. Copper that lies wholly inside a cutout is an island in it.
    fn etched(&self, copper: &[&Figure], cutouts: &[&Figure]) -> Region {
        let knives = |bounds: Bounds, spared: &[usize]| -> Vec<Contour> {
            let cutting = cutouts
                .iter()
                .enumerate()
                .filter(|(index, cutout)| cutout.bounds.meets(&bounds) && !spared.contains(index));
            cutting.flat_map(|(_, cutout)| cutout.contours.clone()).collect()
        };
        match (copper, cutouts) {
            ([], []) => return self.outline.clone(),
            ([], _) => return self.outline.without(&knives(self.outline.bounds(), &[])),
            _ => {}
        }
        let mut by_surroundings: BTreeMap<Vec<usize>, Vec<Contour>> = BTreeMap::new();
        for figure in copper {
            let around = (0..cutouts.len()).filter(|&index| cutouts[index].holds(figure, self.tolerance));
            by_surroundings.entry(around.collect()).or_default().extend(figure.contours.clone());
        }
        let cut = by_surroundings.iter().flat_map(|(spared, contours)| {
            let laid = Region::union(contours);
            laid.without(&knives(laid.bounds(), spared)).islands.concat()
        });
        Region::union(&cut.collect::<Vec<_>>()).within(&self.outline)
    }

    /// Whether all copper is sure to have another plane over or under it.
    pub fn has_two_full_planes(&self) -> bool {
        self.copper.iter().filter(|&copper| *copper == self.outline).count() >= 2
    }

    pub fn has_copper(&self, layer: LayerId, at: Point, radius: f64) -> bool {
        self.copper[layer.0].reaches(at, radius + self.tolerance)
    }

    pub fn references(&self, signal: LayerId, at: Point) -> References {
        let has_copper = |layer: &LayerId| self.has_copper(*layer, at, 0.0);
        References {
            signal,
            above: (0..signal.0).rev().map(LayerId).find(has_copper),
            below: (signal.0 + 1..self.copper.len()).map(LayerId).find(has_copper),
        }
    }

    pub fn stretches(&self, signal: LayerId, trace: Segment) -> Vec<Stretch> {
        let edges = self.copper.iter().flat_map(Region::sides);
        let mut cuts: Vec<f64> = edges.filter_map(|edge| trace.meeting(edge)).collect();
        // Copper counts up to a tolerance beyond its edge, so a shorter stretch would be misread.
        let least = 4.0 * self.tolerance / trace.length();
        cuts.retain(|cut| (least..1.0 - least).contains(cut));
        cuts.extend([0.0, 1.0]);
        cuts.sort_by(f64::total_cmp);
        cuts.dedup_by(|next, kept| *next < 1.0 && *next - *kept < least);
        let mut stretches: Vec<Stretch> = Vec::new();
        for ends in cuts.windows(2) {
            let references = self.references(signal, trace.at((ends[0] + ends[1]) / 2.0));
            let to = if ends[1] < 1.0 { trace.at(ends[1]) } else { trace.1 };
            match stretches.last_mut() {
                Some(last) if last.references == references => last.to = to,
                _ => stretches.push(Stretch { from: trace.at(ends[0]), to, references }),
            }
        }
        stretches
    }
}

impl Figure {
    fn holds(&self, other: &Self, tolerance: f64) -> bool {
        let both = Bounds::of(&[self.bounds.low, self.bounds.high, other.bounds.low, other.bounds.high]);
        let fits = (0..2).all(|axis| both.size()[axis] <= self.bounds.size()[axis] + 2.0 * tolerance);
        fits && Region::union(&other.contours).without(&self.contours).area()
            < tolerance * other.bounds.longer_side()
    }
}

fn drawn(shape: &Shape, tolerance: f64) -> Result<Vec<Contour>, Fault> {
    if let Shape::Circle { radius: size, .. } | Shape::Track { width: size, .. } = *shape {
        Fault::unless_positive("the shape's size", size)?;
    }
    let contours = shape.contours(tolerance);
    if let Some(&value) =
        contours.iter().flatten().flatten().find(|value| !(-FARTHEST..=FARTHEST).contains(*value))
    {
        return Err(Fault::OutOfRange {
            quantity: "a coordinate",
            value,
            range: "within 100 metres of the origin",
        });
    }
    if let Some(at) = shape.crossing(tolerance) {
        return Err(Fault::SelfCrossing { at });
    }
    let has_area = contours.iter().any(|contour| area(contour) > tolerance.powi(2));
    if has_area { Ok(contours) } else { Err(Fault::FlatShape) }
}

//! Gathers what touches a board, and checks it.

use std::sync::Arc;

use super::Board;
use super::artwork::Artwork;
use super::attachments::{Level, Part, Place, References, Stretch, Tap, Via};
use super::error::{BoardError, Fault};
use super::grid::{self, Grid, GridPlan};
use super::lattice::Uniform;
use super::layout::Layout;
use super::mesh::TapId;
use super::shape::{Bounds, Point, Segment};
use super::stack::LayerId;
use super::termination::Termination;

/// Of an unknown, while it is gridded.
const LATTICE_BYTES: usize = 100;
const CUT_BYTES: usize = 700;

/// A checked [`Layout`] that takes connections. One that is refused is not added.
#[derive(Clone, Debug)]
pub struct Builder {
    pub(super) layout: Layout,
    pub(super) artwork: Artwork,
    pub(super) taps: Vec<Tap>,
    pub(super) parts: Vec<Part>,
    pub(super) vias: Vec<Via>,
    pub(super) terminations: Vec<Termination>,
}

/// All of a [`Builder`] that gridding depends on: everything but the values of its parts.
#[derive(PartialEq)]
pub struct Geometry {
    layout: Layout,
    taps: Vec<Tap>,
    parts: Vec<(String, Place)>,
    vias: Vec<Via>,
    terminations: Vec<Termination>,
}

impl Builder {
    pub fn new(layout: Layout) -> Result<Self, Vec<BoardError>> {
        let errors = layout.errors();
        if !errors.is_empty() {
            return Err(errors);
        }
        let (taps, parts, vias, terminations) = Default::default();
        Ok(Self { artwork: Artwork::new(&layout)?, layout, taps, parts, vias, terminations })
    }

    pub fn layout(&self) -> &Layout {
        &self.layout
    }

    pub fn geometry(&self) -> Geometry {
        let Self { layout, artwork: _, taps, parts, vias, terminations } = self;
        Geometry {
            layout: layout.clone(),
            taps: taps.clone(),
            parts: parts.iter().map(|part| (part.name.clone(), part.place)).collect(),
            vias: vias.clone(),
            terminations: terminations.clone(),
        }
    }

    /// The board that this would build, from `built`, which has the same geometry.
    pub fn revalue(&self, built: Arc<Board>) -> Arc<Board> {
        if built.parts.starts_with(&self.parts) {
            return built;
        }
        let mut board = Arc::unwrap_or_clone(built);
        for ((part, shunt), own) in board.parts.iter_mut().zip(&mut board.mesh.shunts).zip(&self.parts) {
            (part.branch, shunt.branch) = (own.branch, own.branch);
        }
        Arc::new(board)
    }

    /// About the memory that its shapes hold.
    pub fn bytes(&self) -> usize {
        let regions = self.artwork.copper.iter().chain([&self.artwork.outline]);
        let corners: usize = regions.flat_map(|region| region.islands.iter().flatten()).map(Vec::len).sum();
        // Once in the artwork, and about once in the layout.
        2 * corners * size_of::<Point>()
    }

    /// Whether a tap or a part could go here.
    pub fn check(&self, place: &Place) -> Result<(), Fault> {
        self.check_spot(place.at, place.radius)?;
        if let [Level::Layer(plus), Level::Layer(minus)] = place.between
            && plus == minus
        {
            return Err(Fault::SameLayer { layer: self.name(plus) });
        }
        let weights = self.weights(place)?;
        // Stated references were found a little way along a trace, whose edge may be rounded off.
        let is_stated = place.between.iter().any(|level| matches!(level, Level::Referred(_)));
        let reach = place.radius.unwrap_or(0.0) + if is_stated { 8.0 * self.artwork.tolerance } else { 0.0 };
        match weights.iter().find(|(plane, _)| !self.artwork.has_copper(*plane, place.at, reach)) {
            Some(&(plane, _)) => Err(Fault::NoCopper { layer: self.name(plane), at: place.at }),
            None => Ok(()),
        }
    }

    pub fn add_tap(&mut self, tap: Tap) -> Result<TapId, Fault> {
        self.check(&tap.place)?;
        self.taps.push(tap);
        Ok(TapId(self.taps.len() - 1))
    }

    pub fn add_part(&mut self, part: Part) -> Result<(), Fault> {
        self.check(&part.place)?;
        part.branch.check()?;
        self.parts.push(part);
        Ok(())
    }

    pub fn add_via(&mut self, mut via: Via) -> Result<(), Fault> {
        self.check_spot(via.at, Some(via.radius))?;
        Fault::if_negative("the inductance", via.henries)?;
        via.joins.sort();
        via.joins.dedup();
        if via.joins.len() < 2 {
            return Err(Fault::JoinsNothing { at: via.at });
        }
        for &layer in &via.joins {
            self.layout.stack.check_plane(layer)?;
            if !self.artwork.has_copper(layer, via.at, via.radius) {
                return Err(Fault::ViaMisses { layer: self.name(layer), at: via.at });
            }
        }
        self.vias.push(via);
        Ok(())
    }

    pub fn add_termination(&mut self, termination: Termination) -> Result<(), Fault> {
        termination.check(&self.layout.stack)?;
        self.check_radius(termination.radius)?;
        self.terminations.push(termination);
        Ok(())
    }

    /// A straight trace on a signal layer, cut wherever the planes around it change. Every stretch
    /// has a plane on one side at least.
    pub fn stretches(&self, signal: LayerId, from: Point, to: Point) -> Result<Vec<Stretch>, Fault> {
        self.check_spot(from, None)?;
        self.check_spot(to, None)?;
        let stretches = self.artwork.stretches(signal, Segment(from, to));
        for stretch in &stretches {
            self.shares(Level::Referred(stretch.references), Segment(stretch.from, stretch.to).at(0.5))?;
        }
        Ok(stretches)
    }

    /// The grid for signals up to `highest_hertz`, and its size. Takes no time.
    pub fn plan(&self, highest_hertz: Option<f64>) -> Result<GridPlan, Fault> {
        self.plan_with(self.layout.cell, highest_hertz)
    }

    /// The same with another cell than the layout's.
    pub fn plan_with(&self, cell: Option<f64>, highest_hertz: Option<f64>) -> Result<GridPlan, Fault> {
        let uniform = self.uniform();
        let bounds = uniform.map_or_else(|| self.artwork.outline.bounds(), |uniform| uniform.bounds);
        // Copper with no plane over or under it takes one more cavity, to the surroundings.
        let cavities = self.layout.stack.planes().count() - usize::from(self.artwork.has_two_full_planes());
        let cell =
            cell.unwrap_or_else(|| grid::choose_cell(bounds, self.wavelength(highest_hertz), cavities));
        let grid = Grid::over(bounds, cell, cavities)?;
        let unknowns = grid.nodes() * cavities;
        Ok(GridPlan {
            grid,
            unknowns,
            taps: self.taps.len(),
            bytes: unknowns * if uniform.is_some() { LATTICE_BYTES } else { CUT_BYTES },
        })
    }

    pub(super) fn uniform(&self) -> Option<Uniform> {
        Uniform::new(&self.layout, self.artwork.outline.bounds())
    }

    pub(super) fn wavelength(&self, hertz: Option<f64>) -> Option<f64> {
        hertz
            .filter(|&hertz| hertz > 0.0 && hertz.is_finite())
            .map(|hertz| self.layout.stack.lowest_speed() / hertz)
    }

    /// The voltage of a place as a sum of the potentials of planes.
    pub(super) fn weights(&self, place: &Place) -> Result<Vec<(LayerId, f64)>, Fault> {
        let mut weights = self.shares(place.between[0], place.at)?;
        weights
            .extend(self.shares(place.between[1], place.at)?.iter().map(|&(plane, share)| (plane, -share)));
        Ok(weights)
    }

    fn shares(&self, level: Level, at: Point) -> Result<Vec<(LayerId, f64)>, Fault> {
        let References { signal, above, below } = match level {
            Level::Layer(plane) if self.layout.stack.metal(plane).is_some() => return Ok(vec![(plane, 1.0)]),
            Level::Layer(signal) => self.artwork.references(signal, at),
            Level::Referred(references) => references,
        };
        match (above, below) {
            (Some(above), Some(below)) => Ok(self.layout.stack.blend(signal, [above, below]).to_vec()),
            (Some(only), None) | (None, Some(only)) => Ok(vec![(only, 1.0)]),
            (None, None) => Err(Fault::NoReference { layer: self.name(signal), at }),
        }
    }

    fn check_spot(&self, at: Point, radius: Option<f64>) -> Result<(), Fault> {
        let Bounds { low, high } = self.artwork.outline.bounds();
        if !at.iter().all(|coordinate| coordinate.is_finite())
            || !self.artwork.outline.reaches(at, self.artwork.tolerance)
        {
            return Err(Fault::OffBoard { at, low, high });
        }
        self.check_radius(radius)
    }

    fn check_radius(&self, radius: Option<f64>) -> Result<(), Fault> {
        let [width, length] = self.artwork.outline.bounds().size();
        let fits = |radius: f64| radius > 0.0 && 2.0 * radius <= width.min(length);
        radius.map_or(Ok(()), |radius| {
            Fault::unless(fits(radius), "the radius", radius, "above zero, and fit the board")
        })
    }

    fn name(&self, layer: LayerId) -> String {
        self.layout.stack.name(layer).to_owned()
    }
}

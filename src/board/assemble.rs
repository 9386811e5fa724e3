//! Grids a board, and connects what touches it.

use std::f64::consts::PI;

use super::Board;
use super::attachments::{Place, Via};
use super::builder::Builder;
use super::cut::{Bare, Cut};
use super::dof_map::{DofMap, Topology};
use super::error::{BoardError, BoardWarning, Fault, Item};
use super::grid::Grid;
use super::material::COPPER;
use super::mesh::{Mesh, Propagation, SeriesRlc, Shunt, TapId};
use super::stack::{LayerId, Stack};
use super::termination::TerminationDesign;
use super::terms::{LinkList, Terms};
use super::vias::Holes;

/// The usual thickness of the copper in a plated hole.
const PLATING: f64 = 25e-6;

/// A voltage that a tap or a shunt reads.
struct Reading {
    item: Item,
    place: Place,
    /// For a shunt.
    branch: Option<SeriesRlc>,
}

impl Builder {
    pub fn build(mut self, highest_hertz: Option<f64>) -> Result<Board, Vec<BoardError>> {
        let plan = self.plan(highest_hertz).map_err(|fault| vec![fault.of(Item::Board)])?;
        let grid = plan.grid;
        let too_short = self.wavelength(highest_hertz).filter(|wavelength| grid.cell() > wavelength / 10.0);
        let mut cautions = Vec::from_iter(
            too_short.map(|wavelength| BoardWarning::CoarseCell { cell: grid.cell(), wavelength }),
        );
        let (readings, terminations) = self.readings(&grid)?;
        let (mut dof_map, bare) = self.lay(grid, &mut cautions);
        let mesh = self.mesh(&dof_map, bare, &readings)?;
        dof_map.unknowns = mesh.unknowns;
        let Self { layout, taps, parts, vias, .. } = self;
        Ok(Board {
            name: layout.name.clone(),
            mesh,
            layout,
            plan,
            dof_map,
            taps,
            parts,
            vias,
            terminations,
            cautions,
        })
    }

    /// Of the taps and then the shunts. The edge terminations' parts join the others here.
    fn readings(&mut self, grid: &Grid) -> Result<(Vec<Reading>, Vec<TerminationDesign>), Vec<BoardError>> {
        let mut items: Vec<_> = (0..self.parts.len()).map(Item::Part).collect();
        let mut designs = Vec::new();
        for (index, termination) in self.terminations.iter().enumerate() {
            let item = Item::Termination(index);
            let (design, parts) = termination
                .design(&self.layout, &self.artwork, grid)
                .map_err(|fault| vec![fault.of(item)])?;
            self.parts.extend(parts);
            items.resize(self.parts.len(), item);
            designs.push(design);
        }
        let taps = self.taps.iter().enumerate().map(|(index, tap)| Reading {
            item: Item::Tap(TapId(index)),
            place: tap.place,
            branch: None,
        });
        let parts = self.parts.iter().zip(items).map(|(part, item)| Reading {
            item,
            place: part.place,
            branch: Some(part.branch),
        });
        let inductive = self.vias.iter().enumerate().filter(|(_, via)| via.henries > 0.0);
        let vias =
            inductive.flat_map(|(index, via)| lengths_of_barrel(&self.layout.stack, Item::Via(index), via));
        Ok((taps.chain(parts).chain(vias).collect(), designs))
    }

    fn lay(&self, grid: Grid, cautions: &mut Vec<BoardWarning>) -> (DofMap, Bare) {
        let (topology, bare) = match self.uniform() {
            Some(uniform) => (Topology::Uniform(uniform), uniform.bare(&self.layout.stack, &grid)),
            None => {
                let (cut, bare) = Cut::new(&self.layout, &self.artwork, grid, cautions);
                (Topology::Cut(Box::new(cut)), bare)
            }
        };
        let (outline, copper) = (self.artwork.outline.clone(), self.artwork.copper.clone());
        (DofMap { grid, outline, copper, topology, unknowns: bare.cells.len() }, bare)
    }

    fn mesh(&self, dof_map: &DofMap, bare: Bare, readings: &[Reading]) -> Result<Mesh, Vec<BoardError>> {
        if bare.cells.is_empty() {
            return Err(vec![Fault::NeverFacing.of(Item::Board)]);
        }
        let mut unknowns = bare.cells.len();
        let (rows, via_branches) = self.connect(dof_map, readings, &mut unknowns)?;
        let (mut taps, mut shunts) = (Vec::new(), Vec::new());
        for (reading, terms) in readings.iter().zip(rows) {
            match reading.branch {
                Some(branch) => shunts.push(Shunt { row: terms.row(unknowns), branch }),
                None => taps.push(terms.row(unknowns)),
            }
        }
        let [edges, via_branches] = [bare.edges, via_branches]
            .map(|groups| groups.into_iter().map(|links| links.finish(unknowns)).collect());
        let uniform = self.uniform();
        Ok(Mesh {
            unknowns,
            cells: bare.cells,
            fillings: bare.fillings,
            edges,
            via_branches,
            shunts,
            taps,
            propagation: uniform.map_or(Propagation::Ladder, |uniform| {
                uniform.propagation(&self.layout.stack, &dof_map.grid)
            }),
            lattice: uniform.map(|uniform| uniform.lattice(&dof_map.grid)),
        })
    }

    /// The row of each reading, and the via branches of all vias.
    fn connect(
        &self,
        dof_map: &DofMap,
        readings: &[Reading],
        unknowns: &mut usize,
    ) -> Result<(Vec<Terms>, Vec<LinkList>), Vec<BoardError>> {
        let mut holes = Holes::default();
        let mut sums = Vec::new();
        for Reading { item, place, .. } in readings {
            let weights = self.weights(place).map_err(|fault| vec![fault.of(*item)])?;
            let spans_a_cavity = weights.iter().any(|weight| weight.0 != weights[0].0);
            let planes = weights.iter().map(|weight| weight.0);
            let hole =
                place.radius.filter(|_| spans_a_cavity).map(|radius| holes.drill(place.at, radius, planes));
            sums.push((hole, weights));
        }
        let mut stitches = Vec::new();
        for (index, via) in self.vias.iter().enumerate().filter(|(_, via)| via.henries == 0.0) {
            let hole = holes.drill(via.at, via.radius, via.joins.iter().copied());
            holes.join(hole, &via.joins);
            stitches.push((hole, Fault::Apart { at: via.at }.of(Item::Via(index))));
        }
        let (barrels, via_branches) = holes.connect(dof_map, &self.layout.stack, unknowns);

        let mut errors: Vec<_> = stitches
            .into_iter()
            .filter(|(hole, _)| barrels[*hole].is_none())
            .map(|stitch| stitch.1)
            .collect();
        let mut rows = Vec::new();
        for (Reading { item, place, .. }, (hole, weights)) in readings.iter().zip(&sums) {
            let row = match hole {
                Some(hole) => barrels[*hole].as_ref().map(|barrel| barrel.read(weights)),
                None => at_nearest_node(dof_map, place, weights),
            };
            errors.extend(row.is_none().then(|| Fault::Apart { at: place.at }.of(*item)));
            rows.extend(row);
        }
        if errors.is_empty() { Ok((rows, via_branches)) } else { Err(errors) }
    }
}

fn at_nearest_node(dof_map: &DofMap, place: &Place, weights: &[(LayerId, f64)]) -> Option<Terms> {
    let nodes = dof_map.grid.nodes_around(place.at, 0.0);
    let local_coppers: Vec<_> =
        weights.iter().map(|weight| dof_map.local_copper(weight.0, place.at, &nodes)).collect();
    local_coppers.iter().zip(weights).try_fold(Terms::default(), |sum, (local_copper, weight)| {
        Some(sum.plus(&dof_map.voltage_near(place.at, local_copper, &local_coppers[0])?, weight.1))
    })
}

/// A via with an inductance of its own is a shunt between each two planes that it joins.
fn lengths_of_barrel<'a>(stack: &'a Stack, item: Item, via: &'a Via) -> impl Iterator<Item = Reading> + 'a {
    let whole = stack.distance(via.joins[0], via.joins[via.joins.len() - 1]);
    let section = PI * (via.radius.powi(2) - (via.radius - PLATING).max(0.0).powi(2));
    via.joins.windows(2).map(move |pair| {
        let length = stack.distance(pair[0], pair[1]);
        let branch = SeriesRlc {
            ohms: length / (COPPER * section),
            henries: via.henries * length / whole,
            farads: None,
        };
        Reading {
            item,
            place: Place::new(via.at, Some(via.radius), [pair[0], pair[1]]),
            branch: Some(branch),
        }
    })
}

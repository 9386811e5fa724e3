//! Vias of a stated radius, whatever the cell.
//!
//! The voltage at a via's wall is the grid's mean around it plus an excess `e`, which is an unknown
//! with no capacitance. The currents `i` into the vias make the excesses
//!
//! ```text
//! e = Z(s) D i
//! ```
//!
//! where `D` holds the squares that the grid misses. Each via has one via branch, for what is left of its
//! excess once that of its nearest earlier neighbours is known. That is `D⁻¹` as a sum of squares:
//! exact for a small cluster, sparse for a field of vias, and always passive.

mod barrel;
mod green;
mod images;

use std::cmp::Reverse;
use std::collections::BTreeSet;

use foldhash::HashMap;

use self::barrel::Barrel;
use self::green::{Green, Ring};
use self::images::Images;
use super::dof_map::DofMap;
use super::shape::{Point, distance};
use super::stack::{LayerId, Stack};
use super::terms::{LinkList, Terms};

/// In cells between their walls: the grid has the coupling of vias farther apart right.
const REACH: f64 = 2.5;
const MAX_NEIGHBOURS: usize = 8;
/// In squares. A weaker coupling is not worth the longer rows.
const WEAKEST_COUPLING: f64 = 0.001;
/// Of the squares that a via has alone: what it keeps even if it overlaps its neighbours.
const MIN_LEFT: f64 = 0.01;

/// All that is asked of one spot with one radius.
pub struct Hole {
    at: Point,
    radius: f64,
    planes: BTreeSet<LayerId>,
    /// Sets of planes that are joined, with none in two.
    joined: Vec<BTreeSet<LayerId>>,
}

impl Hole {
    fn ties(&self, a: LayerId, b: LayerId) -> bool {
        self.joined.iter().any(|set| set.contains(&a) && set.contains(&b))
    }
}

#[derive(Default)]
pub struct Holes {
    all: Vec<Hole>,
    known: HashMap<[i64; 3], usize>,
}

impl Holes {
    /// The index of the hole here, which now meets these planes too.
    pub fn drill(&mut self, at: Point, radius: f64, planes: impl IntoIterator<Item = LayerId>) -> usize {
        let picometres = [at[0], at[1], radius].map(|length| (length * 1e12).round() as i64);
        let index = *self.known.entry(picometres).or_insert(self.all.len());
        if index == self.all.len() {
            self.all.push(Hole { at, radius, planes: BTreeSet::new(), joined: Vec::new() });
        }
        self.all[index].planes.extend(planes);
        index
    }

    pub fn join(&mut self, hole: usize, planes: &[LayerId]) {
        let joined = &mut self.all[hole].joined;
        let touched = joined.extract_if(.., |set| planes.iter().any(|plane| set.contains(plane)));
        let merged = touched.flatten().chain(planes.iter().copied()).collect();
        joined.push(merged);
    }

    /// A barrel for each hole whose planes face each other, and the via branches of them all.
    pub fn connect(
        &self,
        dof_map: &DofMap,
        stack: &Stack,
        unknowns: &mut usize,
    ) -> (Vec<Option<Barrel>>, Vec<LinkList>) {
        if self.all.is_empty() {
            return (Vec::new(), Vec::new());
        }
        let field = Field::new(dof_map, &self.all);
        let mut barrels: Vec<_> = (0..self.all.len()).map(|hole| field.barrel(stack, hole)).collect();
        let mut order = Vec::new();
        for (index, barrel) in barrels.iter_mut().enumerate() {
            let Some(barrel) = barrel else { continue };
            barrel.number(&self.all[index], unknowns);
            order.push((index, &*barrel));
        }
        // A neighbour must pass through every cavity of a via to tell it anything, so long ones go first.
        order.sort_by_key(|&(_, barrel)| (Reverse(barrel.span()[1].0 - barrel.span()[0].0), &barrel.planes));
        let via_branches = field.via_branches(stack, &order);
        (barrels, via_branches)
    }
}

/// The holes of a board, as they lie to each other and to the edges.
struct Field<'a> {
    dof_map: &'a DofMap,
    holes: &'a [Hole],
    green: Green,
    rings: Vec<Ring>,
    images: Vec<Images>,
    /// Of each hole, nearest first.
    neighbours: Vec<Vec<usize>>,
}

impl<'a> Field<'a> {
    fn new(dof_map: &'a DofMap, holes: &'a [Hole]) -> Self {
        let reach = REACH * dof_map.grid.cell();
        let walls: Vec<_> = (0..dof_map.copper.len()).map(|layer| dof_map.walls(LayerId(layer))).collect();
        let images = holes.iter().map(|hole| {
            Images::new(
                hole.planes.iter().flat_map(|plane| &walls[plane.0]),
                hole.at,
                hole.radius,
                hole.radius + reach / 2.0,
            )
        });
        Self {
            dof_map,
            holes,
            green: Green::new(&dof_map.grid),
            rings: holes.iter().map(|hole| Ring::new(&dof_map.grid, hole.at, hole.radius)).collect(),
            images: images.collect(),
            neighbours: neighbours(holes, reach),
        }
    }

    /// A via with neighbours goes through all planes, since it may have to tell them of any cavity.
    fn barrel(&self, stack: &Stack, index: usize) -> Option<Barrel> {
        let hole = &self.holes[index];
        let own = *hole.planes.first()?..=*hole.planes.last()?;
        let passed = stack.planes().filter(|plane| own.contains(plane) || !self.neighbours[index].is_empty());
        Barrel::new(self.dof_map, hole, &self.rings[index], &self.images[index], passed)
    }

    /// Every via branch comes after those of the neighbours that it names. Whoever looks for the static
    /// patterns then finds each excess to be exactly zero, and not a long sum that nearly cancels.
    fn via_branches(&self, stack: &Stack, order: &[(usize, &Barrel)]) -> Vec<LinkList> {
        let mut groups: Vec<LinkList> = Vec::new();
        let mut earlier: Vec<Option<&Barrel>> = vec![None; self.holes.len()];
        for &(hole, barrel) in order {
            let spans =
                |other: &Barrel| other.span()[0] <= barrel.span()[0] && barrel.span()[1] <= other.span()[1];
            let known = self.neighbours[hole]
                .iter()
                .filter_map(|&other| Some((other, earlier[other].filter(|other| spans(other))?)));
            let coupled =
                known.filter(|&(other, _)| self.shortfall(hole, [hole, other]).abs() > WEAKEST_COUPLING);
            let (cluster, barrels): (Vec<_>, Vec<_>) =
                coupled.take(MAX_NEIGHBOURS).chain([(hole, barrel)]).unzip();
            let (weights, left) =
                innovation(cluster.len(), |a, b| self.shortfall(hole, [cluster[a], cluster[b]]));

            let sheet = stack.sheet(&barrel.planes);
            let mut links =
                groups.pop_if(|last| last.sheet == sheet).unwrap_or_else(|| LinkList::new(sheet, 0));
            links.start(left.recip());
            for cavity in barrel.planes.windows(2) {
                let excesses = barrels.iter().map(|barrel| barrel.excess(stack, [cavity[0], cavity[1]]));
                links.add_row(
                    excesses
                        .zip(&weights)
                        .fold(Terms::default(), |row, (excess, &weight)| row.plus(&excess, weight))
                        .iter(),
                );
            }
            groups.push(links);
            earlier[hole] = Some(barrel);
        }
        groups
    }

    /// The entry of `D` for two holes, with the edges that lie beside `seen_from`.
    fn shortfall(&self, seen_from: usize, [a, b]: [usize; 2]) -> f64 {
        let Ring { centre, radius, .. } = self.rings[b];
        let images = self.images[seen_from].images(centre).into_iter().skip(1);
        let of_images = images
            .map(|image| self.green.shortfall(&self.rings[a], &Ring::new(&self.dof_map.grid, image, radius)));
        self.green.shortfall(&self.rings[a], &self.rings[b]) + of_images.sum::<f64>()
    }
}

/// For each hole, the nearest of those whose walls are within `reach` of its own.
fn neighbours(holes: &[Hole], reach: f64) -> Vec<Vec<usize>> {
    let side = reach + 2.0 * holes.iter().map(|hole| hole.radius).fold(0.0, f64::max);
    let bucket = |hole: &Hole| hole.at.map(|coordinate| (coordinate / side).floor() as i64);
    let mut buckets: HashMap<_, Vec<usize>> = HashMap::default();
    holes.iter().enumerate().for_each(|(index, hole)| buckets.entry(bucket(hole)).or_default().push(index));
    let near = |(index, hole): (usize, &Hole)| {
        let [column, row] = bucket(hole);
        let around = (0..9).filter_map(|step| buckets.get(&[column + step % 3 - 1, row + step / 3 - 1]));
        let gap = |other: usize| distance(hole.at, holes[other].at) - hole.radius - holes[other].radius;
        let mut near: Vec<usize> =
            around.flatten().copied().filter(|&other| other != index && gap(other) < reach).collect();
        near.sort_by(|&a, &b| gap(a).total_cmp(&gap(b)));
        near.truncate(8 * MAX_NEIGHBOURS);
        near
    };
    holes.iter().enumerate().map(near).collect()
}

/// By Gram and Schmidt under a symmetric matrix `D`: the weights `w`, the last of them one, that
/// make `wᵀ D w` least, and that least.
fn innovation(size: usize, entry: impl Fn(usize, usize) -> f64) -> (Vec<f64>, f64) {
    let lower: Vec<Vec<f64>> =
        (0..size).map(|row| (0..=row).map(|column| entry(row, column)).collect()).collect();
    let product = |row: usize, weights: &[f64]| -> f64 {
        weights
            .iter()
            .enumerate()
            .map(|(column, weight)| weight * lower[row.max(column)][row.min(column)])
            .sum()
    };
    let mut basis: Vec<(Vec<f64>, f64)> = Vec::new();
    for (row, entries) in lower.iter().enumerate() {
        let mut weights = vec![0.0; size];
        weights[row] = 1.0;
        for (other, norm) in &basis {
            let share = product(row, other) / norm;
            weights.iter_mut().zip(other).for_each(|(weight, other)| *weight -= share * other);
        }
        let (left, least) = (product(row, &weights), MIN_LEFT * entries[row].abs().max(WEAKEST_COUPLING));
        if left > least || row + 1 == size {
            basis.push((weights, left.max(least)));
        }
    }
    basis.pop().unwrap_or_default()
}

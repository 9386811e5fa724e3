//! One via: the planes that it meets, and the potential of its wall in each.

use super::Hole;
use super::green::{Ring, shares};
use super::images::Images;
use crate::board::dof_map::{DofMap, LocalCopper};
use crate::board::stack::{LayerId, Stack};
use crate::board::terms::Terms;

/// A plane that a via only passes counts if it reaches this share of the nodes that the via reads.
const MIN_REACH: f64 = 0.9;

/// Potentials are over the first plane's.
pub struct Barrel {
    pub planes: Vec<LayerId>,
    /// What the grid gives for each plane, as the mean around the ring.
    means: Vec<Terms>,
    /// How far each plane's potential at the wall lies above that.
    excesses: Vec<Terms>,
}

impl Barrel {
    /// Of the planes `passed`, those with copper all around are taken as well as the hole's own.
    /// `None` if its own planes do not face each other.
    pub fn new(
        dof_map: &DofMap,
        hole: &Hole,
        ring: &Ring,
        images: &Images,
        passed: impl Iterator<Item = LayerId>,
    ) -> Option<Self> {
        let folded: Vec<_> = ring.points.iter().map(|&point| images.folded(point)).collect();
        let on_grid = shares(&dof_map.grid, &folded)
            .into_iter()
            .filter_map(|(steps, share)| Some((dof_map.grid.node(steps)?, share)));
        let stencil = Stencil { dof_map, hole, shares: on_grid.collect() };
        let nodes = dof_map.grid.nodes_around(hole.at, hole.radius);
        let mut local_coppers: Vec<_> =
            passed.map(|layer| (layer, dof_map.local_copper(layer, hole.at, &nodes))).collect();

        let is_own = |layer: &LayerId| hole.planes.contains(layer);
        let own = local_coppers.iter().filter(|(layer, _)| is_own(layer));
        let best = own.map(|(_, local_copper)| stencil.reach(local_copper)).fold(f64::MIN_POSITIVE, f64::max);
        local_coppers
            .retain(|(layer, local_copper)| is_own(layer) || stencil.reach(local_copper) >= MIN_REACH * best);
        stencil.barrel(&local_coppers).or_else(|| {
            local_coppers.retain(|(layer, _)| is_own(layer));
            stencil.barrel(&local_coppers)
        })
    }

    /// Gives each plane an unknown, but for the first and those that are tied to one above.
    pub fn number(&mut self, hole: &Hole, unknowns: &mut usize) {
        for (index, &plane) in self.planes.iter().enumerate().skip(1) {
            let excess = match self.planes[..index].iter().position(|&above| hole.ties(above, plane)) {
                Some(above) => self.potential(above).plus(&self.means[index], -1.0),
                None => {
                    *unknowns += 1;
                    self.excesses[index - 1].clone().plus(&Terms::of(*unknowns - 1), -1.0)
                }
            };
            self.excesses[index] = excess;
        }
    }

    fn potential(&self, index: usize) -> Terms {
        self.means[index].clone().plus(&self.excesses[index], 1.0)
    }

    /// The sum of its planes' potentials at the wall, with weights that add up to zero.
    pub fn read(&self, weights: &[(LayerId, f64)]) -> Terms {
        let weight =
            |plane: LayerId| weights.iter().filter(|weight| weight.0 == plane).map(|weight| weight.1).sum();
        self.planes
            .iter()
            .enumerate()
            .fold(Terms::default(), |sum, (index, &plane)| sum.plus(&self.potential(index), weight(plane)))
    }

    /// The first plane and the last.
    pub fn span(&self) -> [LayerId; 2] {
        [self.planes[0], self.planes[self.planes.len() - 1]]
    }

    /// The excess of one layer over another, both within the span.
    pub fn excess(&self, stack: &Stack, [plus, minus]: [LayerId; 2]) -> Terms {
        let at = |layer: LayerId| match self.planes.binary_search(&layer) {
            Ok(index) => self.excesses[index].clone(),
            Err(below) => {
                let [upper, lower] = stack.blend(layer, [self.planes[below - 1], self.planes[below]]);
                Terms::default().plus(&self.excesses[below - 1], upper.1).plus(&self.excesses[below], lower.1)
            }
        };
        at(plus).plus(&at(minus), -1.0)
    }
}

/// The nodes that a via reads, with their shares.
struct Stencil<'a> {
    dof_map: &'a DofMap,
    hole: &'a Hole,
    shares: Vec<(usize, f64)>,
}

impl Stencil<'_> {
    fn reach(&self, local_copper: &LocalCopper) -> f64 {
        self.shares.iter().filter(|(node, _)| local_copper.contains_key(node)).map(|share| share.1).sum()
    }

    fn mean(&self, plus: &LocalCopper, minus: &LocalCopper) -> Option<Terms> {
        let read = |&(node, share): &(usize, f64)| Some((self.dof_map.voltage_at(node, plus, minus)?, share));
        let voltages: Vec<_> = self.shares.iter().filter_map(read).collect();
        if voltages.is_empty() {
            return self.dof_map.voltage_near(self.hole.at, plus, minus);
        }
        let total: f64 = voltages.iter().map(|voltage| voltage.1).sum();
        Some(
            voltages
                .iter()
                .fold(Terms::default(), |mean, (voltage, share)| mean.plus(voltage, share / total)),
        )
    }

    fn barrel(&self, local_coppers: &[(LayerId, LocalCopper)]) -> Option<Barrel> {
        let mut means = vec![Terms::default()];
        for (index, pair) in local_coppers.windows(2).enumerate() {
            means.push(self.mean(&pair[1].1, &pair[0].1)?.plus(&means[index], 1.0));
        }
        let planes = local_coppers.iter().map(|local_copper| local_copper.0).collect();
        Some(Barrel { planes, excesses: vec![Terms::default(); means.len()], means })
    }
}

//! Where a mesh's unknowns (its degrees of freedom) and edges lie on the board, for connections, maps and pictures.

use std::collections::BTreeMap;

use super::attachments::Via;
use super::cut::{Cut, Piece};
use super::grid::{Axis, Grid};
use super::lattice::Uniform;
use super::mesh::Row;
use super::region::Region;
use super::shape::{Point, Segment, distance, sides};
use super::stack::LayerId;
use super::terms::Terms;
use crate::solver::union_find::UnionFind;

#[derive(Clone, Debug)]
pub struct DofMap {
    pub grid: Grid,
    pub outline: Region,
    /// For each layer, its copper as drawn; none on a signal layer.
    pub copper: Vec<Region>,
    pub(super) topology: Topology,
    pub(super) unknowns: usize,
}

#[derive(Clone, Debug)]
pub(super) enum Topology {
    /// Node `n` has the pieces `2n` and `2n + 1`.
    Uniform(Uniform),
    Cut(Box<Cut>),
}

/// The copper of one layer near a point: its piece at each node that it reaches.
pub(super) type LocalCopper = BTreeMap<usize, Piece>;

/// An edge runs from `node` to the next node along `axis`. Its rows read the voltage at its start
/// less that at its end, so a cavity's current runs that way in the upper plane, and back in the lower.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct EdgeSite {
    pub node: usize,
    pub axis: Axis,
}

impl DofMap {
    /// The place of a link in a group of the mesh's edges. Several links may share one.
    pub fn edge(&self, group: usize, link: usize) -> EdgeSite {
        match &self.topology {
            Topology::Uniform(_) => Uniform::edge(&self.grid, link),
            Topology::Cut(cut) => cut.edge(group, link),
        }
    }

    /// The planes of a link. The current of its row `k` runs along layer `k`, and back along the next.
    /// Empty for a link that stays within its node.
    pub fn edge_layers(&self, group: usize, link: usize) -> Vec<LayerId> {
        match &self.topology {
            Topology::Uniform(uniform) => uniform.planes.to_vec(),
            Topology::Cut(cut) => cut.edge_layers(group, link),
        }
    }

    /// For each node, the share of its square that the layer's copper fills, as gridded.
    pub fn coverage(&self, layer: LayerId) -> Vec<f32> {
        let square = (self.grid.pitch[0] * self.grid.pitch[1]) as f32;
        let nodes = 0..self.grid.nodes();
        match &self.topology {
            Topology::Uniform(uniform) if uniform.planes.contains(&layer) => Uniform::coverage(&self.grid),
            Topology::Uniform(_) => vec![0.0; nodes.len()],
            Topology::Cut(cut) => {
                nodes.map(|node| cut.pieces(node, layer).map(|piece| piece.1 / square).sum()).collect()
            }
        }
    }

    /// For each node, a number for the layer's copper there: one for all that edges or vias join.
    pub fn conductors(&self, layer: LayerId, vias: &[Via]) -> Vec<Option<u32>> {
        let nodes = 0..self.grid.nodes();
        let cut = match &self.topology {
            Topology::Uniform(uniform) => {
                return vec![
                    uniform.piece(0, layer).map(|side| if vias.is_empty() { side } else { 0 });
                    nodes.len()
                ];
            }
            Topology::Cut(cut) => cut,
        };
        let mut sets = UnionFind::new(cut.count());
        for via in vias {
            let around = self.grid.nodes_around(via.at, via.radius);
            let met = via
                .joins
                .iter()
                .filter_map(|&layer| self.local_copper(layer, via.at, &around).into_values().next());
            let conductors: Vec<_> = met.map(|piece| cut.conductor(piece) as usize).collect();
            conductors.windows(2).for_each(|pair| sets.join(pair[0], pair[1]));
        }
        nodes.map(|node| Some(sets.find(cut.conductor(cut.largest(node, layer)?) as usize) as u32)).collect()
    }

    /// The voltage of one plane over another at a node; `None` unless both have copper there.
    /// Where a split runs through the node's square, its larger side counts.
    pub fn row(&self, node: usize, between: [LayerId; 2]) -> Option<Row> {
        let [plus, minus] = between.map(|layer| match &self.topology {
            Topology::Uniform(uniform) => uniform.piece(node, layer),
            Topology::Cut(cut) => cut.largest(node, layer),
        });
        Some(self.voltage(plus?, minus?)?.row(self.unknowns))
    }

    /// Of one piece over another of the same node.
    pub(super) fn voltage(&self, plus: Piece, minus: Piece) -> Option<Terms> {
        match &self.topology {
            Topology::Uniform(_) => {
                Some(Terms::default().plus(&Terms::of(plus as usize / 2), f64::from(minus) - f64::from(plus)))
            }
            Topology::Cut(cut) => cut.voltage(plus, minus),
        }
    }

    pub(super) fn local_copper(&self, layer: LayerId, at: Point, nodes: &[usize]) -> LocalCopper {
        match &self.topology {
            Topology::Uniform(uniform) => {
                nodes.iter().filter_map(|&node| Some((node, uniform.piece(node, layer)?))).collect()
            }
            Topology::Cut(cut) => cut.follow(layer, &self.copper[layer.0], at, nodes),
        }
    }

    /// Of one footprint over another at a node that both reach.
    pub(super) fn voltage_at(&self, node: usize, plus: &LocalCopper, minus: &LocalCopper) -> Option<Terms> {
        self.voltage(*plus.get(&node)?, *minus.get(&node)?)
    }

    /// The same at the nearest such node.
    pub(super) fn voltage_near(&self, at: Point, plus: &LocalCopper, minus: &LocalCopper) -> Option<Terms> {
        let nearest = self.grid.nearest(at);
        let away = |node: usize| if node == nearest { 0.0 } else { distance(self.grid.position(node), at) };
        let voltages =
            plus.keys().filter_map(|&node| Some((away(node), self.voltage_at(node, plus, minus)?)));
        voltages.min_by(|a, b| a.0.total_cmp(&b.0)).map(|nearest| nearest.1)
    }

    /// The straight edges of a layer that are long enough for the grid to see them as such.
    pub(super) fn walls(&self, layer: LayerId) -> Vec<Segment> {
        match &self.topology {
            Topology::Uniform(uniform) => sides(&uniform.bounds.contour()).collect(),
            Topology::Cut(_) => {
                self.copper[layer.0].sides().filter(|side| side.length() > 2.0 * self.grid.cell()).collect()
            }
        }
    }
}

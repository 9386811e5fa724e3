//! Where the unknowns and edges of a mesh lie, for maps and pictures.

use super::grid::{Axis, Grid};
use super::mesh::Row;
use super::shape::Region;
use super::stack::LayerId;

#[derive(Clone, Debug)]
pub struct Atlas {
    pub grid: Grid,
    pub outline: Region,
    /// For each layer, its copper as drawn; none on a signal layer.
    pub copper: Vec<Region>,
}

/// An unknown is the potential of the upper layer over that of the lower.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct CellSite {
    pub node: usize,
    pub layers: [LayerId; 2],
}

/// An edge runs from `node` to the next node along `axis`. Its rows read the voltage at its start
/// less that at its end, so a cavity's current runs that way in the upper plane, and back in the lower.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct EdgeSite {
    pub node: usize,
    pub axis: Axis,
}

impl Atlas {
    pub fn cell(&self, _cell: usize) -> CellSite {
        todo!()
    }

    /// The place of a link in a group of the mesh's edges. Several links may share one.
    pub fn edge(&self, _group: usize, _link: usize) -> EdgeSite {
        todo!()
    }

    /// The planes of a group of edges, from the top: one more than it has cavities. The last may
    /// be one past the stack's layers, and is then the board's surroundings.
    pub fn edge_layers(&self, _group: usize) -> &[LayerId] {
        todo!()
    }

    /// For each node, the share of its square that the layer's copper fills, as gridded.
    pub fn coverage(&self, _layer: LayerId) -> Vec<f32> {
        todo!()
    }

    /// The voltage of one plane over another at a node; `None` unless both have copper there.
    pub fn row(&self, _node: usize, _between: [LayerId; 2]) -> Option<Row> {
        todo!()
    }
}

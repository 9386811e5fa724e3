//! Turns strips into the mesh's edges, in groups that share a sheet.

use foldhash::HashMap;
use smallvec::SmallVec;

use super::Cut;
use super::fringing::height_of;
use super::overlaps::Overlap;
use super::strips::{Kind, Strip};
use crate::board::dof_map::EdgeSite;
use crate::board::grid::Axis;
use crate::board::material::{Metal, Sheet};
use crate::board::terms::{LinkList, Terms};

/// An annex hangs on its node by this many squares for each cell of its area, so that it rings no
/// lower than the grid's own cells do.
const ANNEX_SQUARES: f64 = 4.0;

/// A link's place, and its planes in the order of its rows.
pub type Sited = (EdgeSite, SmallVec<[u8; 8]>);

type PlaneList = SmallVec<[usize; 8]>;

#[derive(Default)]
pub struct Edges {
    pub groups: Vec<LinkList>,
    pub sites: Vec<Vec<Sited>>,
    /// Each unknown's absolute row sum in `Σ squares Bᵀ B / height`.
    pub stiffness: Vec<f64>,
    known: HashMap<(Kind, PlaneList), usize>,
}

impl Cut {
    /// The annexes are the last unknowns.
    pub(super) fn edges(&self, strips: &[Strip], annexes: &[Overlap]) -> Edges {
        let pitch = self.pieces.grid.pitch;
        let mut edges = Edges { stiffness: vec![0.0; self.forest.cells.len()], ..Edges::default() };
        // Rims weigh their cavities by fractions. They come last, so that the static patterns are
        // settled in whole numbers and no rounding builds up along an edge.
        let (plain, rims): (Vec<_>, Vec<_>) = strips.iter().partition(|strip| strip.kind == Kind::Planes);
        for strip in plain.into_iter().chain(rims) {
            let planes: PlaneList = strip.conductors.iter().map(|ends| self.pieces.plane(ends[0])).collect();
            let rows = self.rows(strip, &planes);
            let sited = (strip.site, planes[..=rows.len()].iter().map(|&plane| plane as u8).collect());
            let group = self.group(&mut edges, strip.kind, planes);
            edges.add(group, sited, strip.width / pitch[strip.site.axis as usize], &rows);
        }
        for (&Overlap { pair, area }, cell) in annexes.iter().zip(self.forest.cells.len() - annexes.len()..) {
            let planes = pair.map(|piece| self.pieces.plane(piece));
            let row = Terms::of(cell).plus(&self.forest.voltage(pair[0], pair[1]).unwrap_or_default(), -1.0);
            let sited = (EdgeSite { node: self.pieces.node(pair[0]), axis: Axis::X }, SmallVec::new());
            let group = self.group(&mut edges, Kind::Planes, PlaneList::from_slice(&planes));
            let squares = ANNEX_SQUARES * area / (pitch[0] * pitch[1]);
            edges.add(group, sited, squares, &[(row, self.planes.height(planes[0], planes[1]))]);
        }
        edges
    }

    fn group(&self, edges: &mut Edges, kind: Kind, planes: PlaneList) -> usize {
        *edges.known.entry((kind, planes)).or_insert_with_key(|(_, planes)| {
            let sheet = self.sheet(kind, planes);
            edges.groups.iter().position(|group| group.sheet == sheet).unwrap_or_else(|| {
                edges.groups.push(LinkList::new(sheet, 0));
                edges.sites.push(Vec::new());
                edges.groups.len() - 1
            })
        })
    }

    fn sheet(&self, kind: Kind, planes: &[usize]) -> Sheet {
        let Kind::Rim { level, has_lossy_return } = kind else { return self.planes.sheet(planes) };
        let metal = |conductor: usize| self.planes.all[planes[conductor]].metal;
        Sheet::new(
            vec![metal(0), if has_lossy_return { metal(1) } else { Metal::Perfect }],
            vec![height_of(level)],
        )
    }

    /// The voltage along each cavity of a strip, with its height.
    fn rows(&self, strip: &Strip, planes: &[usize]) -> SmallVec<[(Terms, f64); 4]> {
        let along = |plus: usize, minus: usize| {
            let [plus, minus] = [strip.conductors[plus], strip.conductors[minus]];
            let [start, end] =
                [0, 1].map(|end| self.forest.voltage(plus[end], minus[end]).unwrap_or_default());
            start.plus(&end, -1.0)
        };
        let Kind::Rim { level, .. } = strip.kind else {
            return (1..planes.len())
                .map(|lower| (along(lower - 1, lower), self.planes.height(planes[lower - 1], planes[lower])))
                .collect();
        };
        let height = self.planes.parallel_height(planes[0], planes[1..].iter().copied());
        let row = (1..planes.len()).fold(Terms::default(), |row, reference| {
            row.plus(&along(0, reference), height / self.planes.height(planes[0], planes[reference]))
        });
        SmallVec::from_iter([(row, height_of(level))])
    }
}

impl Edges {
    fn add(&mut self, group: usize, sited: Sited, squares: f64, rows: &[(Terms, f64)]) {
        self.sites[group].push(sited);
        self.groups[group].start(squares);
        for (row, height) in rows {
            let sum: f64 = row.iter().map(|term| term.1.abs()).sum();
            row.iter()
                .for_each(|(cell, weight)| self.stiffness[cell] += squares * weight.abs() * sum / height);
            self.groups[group].add_row(row.iter());
        }
    }
}

//! Turns strips into the mesh's edges, in groups that share a sheet.

use foldhash::HashMap;
use smallvec::SmallVec;

use super::Cut;
use super::rims::height_of;
use super::strips::{Kind, Strip};
use crate::board::atlas::EdgeSite;
use crate::board::material::{Metal, Sheet};
use crate::board::terms::{LinkList, Terms};

/// A link's place, and its planes in the order of its rows.
pub type Sited = (EdgeSite, SmallVec<[u8; 8]>);

#[derive(Default)]
pub struct Edges {
    pub groups: Vec<LinkList>,
    pub sites: Vec<Vec<Sited>>,
    /// Each unknown's absolute row sum in `Σ squares Bᵀ B / height`.
    pub stiffness: Vec<f64>,
}

impl Cut {
    pub(super) fn edges(&self, strips: &[Strip]) -> Edges {
        let mut edges = Edges { stiffness: vec![0.0; self.forest.cells.len()], ..Edges::default() };
        let mut known = HashMap::default();
        for strip in strips {
            let planes: SmallVec<[usize; 8]> =
                strip.conductors.iter().map(|ends| self.pieces.plane(ends[0])).collect();
            let group = *known
                .entry((strip.kind, planes.clone()))
                .or_insert_with(|| edges.group(self.sheet(strip.kind, &planes)));
            let squares = strip.width / self.pieces.grid.pitch[strip.site.axis as usize];
            edges.groups[group].start(squares);
            let rows = self.rows(strip, &planes);
            for (row, height) in &rows {
                let sum: f64 = row.iter().map(|term| term.1.abs()).sum();
                row.iter().for_each(|(cell, weight)| {
                    edges.stiffness[cell] += squares * weight.abs() * sum / height
                });
                edges.groups[group].add_row(row.iter());
            }
            edges.sites[group]
                .push((strip.site, planes[..=rows.len()].iter().map(|&plane| plane as u8).collect()));
        }
        edges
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
    fn group(&mut self, sheet: Sheet) -> usize {
        self.groups.iter().position(|group| group.sheet == sheet).unwrap_or_else(|| {
            self.groups.push(LinkList::new(sheet, 0));
            self.sites.push(Vec::new());
            self.groups.len() - 1
        })
    }
}

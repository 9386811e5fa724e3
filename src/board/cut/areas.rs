//! Gives each unknown its area, with none so small that it holds back an explicit time step.
//!
//! An area only ever moves to the same two conductors nearby. That keeps every capacitance whole,
//! and its error falls with the square of the cell, as the grid's own does.

use std::collections::BTreeMap;

use super::Cut;
use super::overlaps::Overlap;
use super::pieces::Piece;

/// How many times stiffer than a whole cell any other may be. The time step goes as the root.
const MAX_STIFFNESS: f64 = 3.0;
/// Of a whole cell, as are the next two.
const MIN_AREA: f64 = 1e-9;
/// Less than this waits to be added to the next of its kind.
const USUAL_ANNEX: f64 = 0.25;
const MIN_ANNEX: f64 = 1e-3;

impl Cut {
    /// The area of each unknown of the trees, and the annexes: areas that no tree has a place for,
    /// such as that between two planes through small holes in a third. Each needs an unknown of its own.
    pub(super) fn settle(&self, overlaps: &[Overlap]) -> (Vec<f64>, Vec<Overlap>) {
        let whole = self.pieces.grid.pitch[0] * self.pieces.grid.pitch[1];
        let (mut areas, mut annexes) = (vec![0.0; self.forest.cells.len()], Vec::new());
        let mut waiting: BTreeMap<[u32; 2], Overlap> = BTreeMap::new();
        for &Overlap { pair, area } in overlaps {
            if let Some(cell) = self.forest.cell(pair) {
                areas[cell] += area;
                continue;
            }
            let homes = self.cells_beside(pair);
            homes.iter().for_each(|&cell| areas[cell] += area / homes.len() as f64);
            if homes.is_empty() {
                let conductors = pair.map(|piece| self.neighbours.conductor(piece));
                let sum = Overlap {
                    pair,
                    area: area + waiting.remove(&conductors).map_or(0.0, |earlier| earlier.area),
                };
                if sum.area < USUAL_ANNEX * whole {
                    waiting.extend([(conductors, sum)])
                } else {
                    annexes.push(sum)
                }
            }
        }
        for rest in waiting.into_values() {
            if rest.area < MIN_ANNEX * whole { self.spread(rest, &mut areas) } else { annexes.push(rest) }
        }
        (areas, annexes)
    }

    /// `C (a + b)²` becomes `C a² + C b²`, which is right whenever one of the two is quiet.
    fn spread(&self, Overlap { pair, area }: Overlap, areas: &mut [f64]) {
        let capacity = |[upper, lower]: [Piece; 2]| {
            self.planes.capacity(self.pieces.plane(upper), self.pieces.plane(lower))
        };
        for (cell, _) in self.forest.voltage(pair[0], pair[1]).unwrap_or_default().iter() {
            areas[cell] += area * capacity(pair) / capacity(self.forest.cells[cell]);
        }
    }

    /// Lets slivers borrow. `stiffness` is each unknown's absolute row sum in `Σ squares Bᵀ B / height`.
    pub(super) fn even_out(&self, areas: &mut [f64], stiffness: &[f64]) {
        let [x, y] = self.pieces.grid.pitch;
        let limit = MAX_STIFFNESS * 4.0 * (x.powi(-2) + y.powi(-2));
        let need = |(&[upper, lower], stiffness): (&[Piece; 2], &f64)| {
            let height = self.planes.height(self.pieces.plane(upper), self.pieces.plane(lower));
            (stiffness * height / limit).max(MIN_AREA * x * y)
        };
        let needs: Vec<f64> = self.forest.cells.iter().zip(stiffness).map(need).collect();
        for cell in 0..areas.len() {
            if areas[cell] < needs[cell] {
                self.borrow(cell, &needs, areas);
            }
        }
    }

    /// The unknowns between the same two conductors at the nodes around.
    fn cells_beside(&self, [upper, lower]: [Piece; 2]) -> Vec<usize> {
        let pairs = self
            .neighbours
            .of(upper)
            .iter()
            .flat_map(|&a| self.neighbours.of(lower).iter().map(move |&b| [a, b]));
        pairs.filter_map(|pair| self.forest.cell(pair)).collect()
    }

    /// What the neighbours cannot spare, for a speck of copper far smaller than a cell, is made up.
    fn borrow(&self, cell: usize, needs: &[f64], areas: &mut [f64]) {
        let lenders = self.cells_beside(self.forest.cells[cell]);
        let spare: Vec<f64> =
            lenders.iter().map(|&lender| (areas[lender] - needs[lender]).max(0.0)).collect();
        let share = ((needs[cell] - areas[cell]) / spare.iter().sum::<f64>()).min(1.0);
        lenders.iter().zip(spare).for_each(|(&lender, spare)| areas[lender] -= share * spare);
        areas[cell] = needs[cell];
    }
}

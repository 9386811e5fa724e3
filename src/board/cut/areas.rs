//! Gives each unknown its area, with none so small that it holds back an explicit time step.
//!
//! Areas only move to the same two conductors at the next node. That keeps every capacitance whole,
//! and its error falls with the square of the cell, as the grid's own does.

use super::Cut;
use super::overlaps::Overlap;
use super::pieces::Piece;

/// How many times stiffer than a whole cell any other may be. The time step goes as the root.
const MOST_STIFFNESS: f64 = 3.0;
/// Of a whole cell.
const LEAST_AREA: f64 = 1e-9;

impl Cut {
    /// `stiffness` is each unknown's absolute row sum in `Σ squares Bᵀ B / height`.
    pub(super) fn areas(&self, overlaps: &[Overlap], stiffness: &[f64]) -> Vec<f64> {
        let mut areas = vec![0.0; self.forest.cells.len()];
        overlaps.iter().for_each(|overlap| self.settle(overlap, &mut areas));

        let [x, y] = self.pieces.grid.pitch;
        let limit = MOST_STIFFNESS * 4.0 * (x.powi(-2) + y.powi(-2));
        let need = |(&[upper, lower], stiffness): (&[Piece; 2], &f64)| {
            let height = self.planes.height(self.pieces.plane(upper), self.pieces.plane(lower));
            (stiffness * height / limit).max(LEAST_AREA * x * y)
        };
        let needs: Vec<f64> = self.forest.cells.iter().zip(stiffness).map(need).collect();
        for cell in 0..areas.len() {
            if areas[cell] < needs[cell] {
                self.borrow(cell, &needs, &mut areas);
            }
        }
        areas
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

    fn settle(&self, &Overlap { pair, area }: &Overlap, areas: &mut [f64]) {
        if let Some(cell) = self.forest.cell(pair) {
            return areas[cell] += area;
        }
        let homes = self.cells_beside(pair);
        homes.iter().for_each(|&cell| areas[cell] += area / homes.len() as f64);
        if homes.is_empty() {
            // `C (a + b)²` becomes `C a² + C b²`, which is right whenever one of the two is quiet.
            let capacity = |[upper, lower]: [Piece; 2]| {
                self.planes.capacity(self.pieces.plane(upper), self.pieces.plane(lower))
            };
            for (cell, _) in self.forest.voltage(pair[0], pair[1]).unwrap_or_default().iter() {
                areas[cell] += area * capacity(pair) / capacity(self.forest.cells[cell]);
            }
        }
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

//! Selected inversion: the entries of `Z = A⁻¹` wherever `L` has one, for the price of a few
//! factorisations.
//!
//! From the root down, each front gets `Z₂₂` from its parent, and
//!
//! ```text
//! Z₂₁ = −Z₂₂ L₂₁ L₁₁⁻¹,     Z₁₁ = L₁₁⁻ᵀ (D⁻¹ L₁₁⁻¹ − L₂₁ᵀ Z₂₁).
//! ```

use faer::MatRef;

use super::factor::Factors;
use super::pattern::Front;
use crate::solver::dense::{Matrix, Scalar, product};

impl<T: Scalar> Factors<'_, T> {
    /// The inverse at each of the pattern's entries, given all of it on the border. That need not be
    /// the inverse of [`Self::schur_complement`]: anything may have been added to the border first.
    pub fn into_inverse_entries(mut self, on_border: Matrix<T>) -> Vec<T> {
        let pattern = self.pattern;
        let (fronts, border) = pattern.split();
        self.panels[border.panel()].copy_from_slice(on_border.values());
        // The inverse over the whole front, for each ancestor with children still to come.
        let mut ancestors = vec![(on_border, border.children)];
        for front in fronts.iter().rev() {
            let rows = &pattern.in_parent[front.below.clone()];
            let (parent, children) = ancestors.last_mut().expect("a parent comes before its children");
            let known =
                Matrix::from_fn(rows.len(), rows.len(), |a, b| parent[(rows[a] as usize, rows[b] as usize)]);
            *children -= 1;
            ancestors.pop_if(|(_, children)| *children == 0);
            let whole = self.invert_front(front, &known);
            self.panels[front.panel()].copy_from_slice(&whole.values()[..front.panel().len()]);
            if front.children > 0 {
                ancestors.push((whole, front.children));
            }
        }
        pattern.slots.iter().map(|&slot| self.panels[slot as usize]).collect()
    }

    fn invert_front(&self, front: &Front, known: &Matrix<T>) -> Matrix<T> {
        let (width, height) = (front.width(), front.height());
        // The columns of Z are the solutions for unit drives, in which the parent's part is known.
        let mut columns = Matrix::from_fn(height, width, |row, column| T::from(f64::from(row == column)));
        self.panel(front).forward(columns.values_mut(), width);
        let passed_up = &mut columns.values_mut()[width * width..];
        let answer = product(known.view(), MatRef::from_row_major_slice(passed_up, height - width, width));
        passed_up.copy_from_slice(answer.values());
        self.panel(front).backward(columns.values_mut(), width);
        Matrix::from_fn(height, height, |a, b| match a.min(b).checked_sub(width) {
            None => columns[(a.max(b), a.min(b))],
            Some(_) => known[(a - width, b - width)],
        })
    }
}

//! `L D Lᵀ` of a positive definite band matrix. For a small grid it takes less than ordering the
//! unknowns for a sparse factorisation would.

use super::dense::{Matrix, add_scaled};
use super::vectorised;

/// Replaces each column of `right` by its solution. Each entry stands for its mirror image too, and
/// repeats add up. `None` if a pivot is zero or not a number.
pub fn solve_banded(entries: &[((u32, u32), f64)], right: &mut Matrix<f64>) -> Option<()> {
    let size = right.rows();
    let width = entries.iter().map(|&((a, b), _)| a.abs_diff(b) as usize + 1).max()?;
    // Each row from its diagonal on.
    let mut band = vec![0.0; size * width];
    entries
        .iter()
        .for_each(|&((a, b), value)| band[a.min(b) as usize * width + a.abs_diff(b) as usize] += value);
    vectorised(
        #[inline(always)]
        || {
            for step in 0..size {
                let (row, later) = band[step * width..].split_at_mut(width);
                for (offset, target) in (1..width).zip(later.chunks_exact_mut(width)) {
                    if row[offset] != 0.0 {
                        add_scaled(target, -row[offset] / row[0], &row[offset..]);
                    }
                }
            }
        },
    );
    if !band.chunks_exact(width).all(|row| row[0].is_normal()) {
        return None;
    }
    for side in 0..right.columns() {
        let mut x = right.column(side);
        for (step, row) in band.chunks_exact(width).enumerate() {
            let known = x[step] / row[0];
            add_scaled(&mut x[step + 1..], -known, &row[1..]);
        }
        for (step, row) in band.chunks_exact(width).enumerate().rev() {
            let known: f64 = row[1..].iter().zip(&x[step + 1..]).map(|(entry, value)| entry * value).sum();
            x[step] = (x[step] - known) / row[0];
            right[(step, side)] = x[step];
        }
    }
    Some(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_random_band_is_solved_as_its_dense_matrix_is() {
        let (mut random, mut entries, mut dense) =
            (fastrand::Rng::with_seed(1), Vec::new(), Matrix::identity(30));
        entries.extend((0..30).map(|node| ((node, node), 1.0)));
        for a in (0..25).chain(0..25) {
            let (b, siemens) = (a + random.u32(1..6), random.f64());
            entries.extend([((a, a), siemens), ((b, b), siemens), ((b, a), -siemens)]);
            for (row, column, sign) in [(a, a, 1.0), (b, b, 1.0), (a, b, -1.0), (b, a, -1.0)] {
                dense[(row as usize, column as usize)] += sign * siemens;
            }
        }
        let right = Matrix::from_fn(30, 2, |_, _| random.f64());
        let mut solution = right.clone();
        solve_banded(&entries, &mut solution).unwrap();
        assert!(
            dense.times(&solution).values().iter().zip(right.values()).all(|(a, b)| (a - b).abs() < 1e-12)
        );
    }
}

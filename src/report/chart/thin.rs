//! Fewer points that draw the same picture.

/// The rows to keep of a curve: in each stretch that `bin` gives one number, the first, the lowest,
/// the highest and the last. No spike is lost.
pub fn extremes(y: &[f64], bin: impl Fn(usize) -> i64) -> Vec<usize> {
    let mut kept = Vec::new();
    let mut start = 0;
    while start < y.len() {
        let own = bin(start);
        let end = (start + 1..y.len()).find(|&row| bin(row) != own).unwrap_or(y.len());
        let by_value = |a: &usize, b: &usize| y[*a].total_cmp(&y[*b]);
        kept.extend(
            [Some(start), (start..end).min_by(by_value), (start..end).max_by(by_value), Some(end - 1)]
                .into_iter()
                .flatten(),
        );
        start = end;
    }
    kept.sort_unstable();
    kept.dedup();
    kept
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_spike_of_one_row_survives() {
        let mut y = vec![0.0; 100_000];
        (y[31_415], y[31_416]) = (5.0, -7.0);
        let kept = super::extremes(&y, |row| row as i64 / 1000);
        assert!(kept.len() <= 400 && kept.is_sorted());
        assert!([0, 31_415, 31_416, 99_999].iter().all(|row| kept.contains(row)));
    }
}

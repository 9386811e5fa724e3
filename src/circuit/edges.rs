//! The fastest edge of a piecewise linear waveform.
//!
//! Noise goes as a current's slope, so a small, quick ripple can matter more than the large ramp that it
//! rides on, and a smooth edge is no quicker for having many points. An edge is therefore a pulse in the
//! *slope*, and its length is that pulse's area over its height.

/// A peak of the slope counts if it stands out by this share of the steepest slope.
const PROMINENT: f64 = 0.02;

/// `None` if the points `(time, value)` never change, and zero if they jump.
pub fn piecewise_edge(points: &[(f64, f64)]) -> Option<f64> {
    // The waveform is level before its first point and after its last.
    let mut segments = vec![(f64::INFINITY, 0.0)];
    for pair in points.windows(2).filter(|pair| pair[0] != pair[1]) {
        let length = pair[1].0 - pair[0].0;
        if length <= 0.0 {
            return Some(0.0);
        }
        segments.push((length, (pair[1].1 - pair[0].1) / length));
    }
    segments.push((f64::INFINITY, 0.0));
    let steepest = segments.iter().map(|segment| segment.1.abs()).fold(0.0, f64::max);
    let turns = turning_points(&segments, PROMINENT * steepest);
    let length = |around: &[usize]| {
        let [before, peak, after] = [0, 1, 2].map(|turn| segments[around[turn]].1);
        // Heights count from the nearer of the two neighbouring turns, or from zero if that is nearer still.
        let sign = (peak - before).signum();
        let base = (sign * before).max(sign * after).max(if sign * peak > 0.0 { 0.0 } else { f64::MIN });
        let height = |segment: &(f64, f64)| (sign * segment.1 - base).max(0.0);
        let area: f64 =
            segments[around[0] + 1..around[2]].iter().map(|segment| segment.0 * height(segment)).sum();
        // A pause between two edges is not one itself.
        (peak.abs() > PROMINENT * steepest).then(|| area / (sign * peak - base))
    };
    turns.windows(3).filter_map(length).reduce(f64::min)
}

/// The first and the last segment, and between them those where the slope turns back by more than `least`.
fn turning_points(segments: &[(f64, f64)], least: f64) -> Vec<usize> {
    let (mut turns, mut extreme) = (vec![0], 0);
    for (index, &(_, slope)) in segments.iter().enumerate() {
        let (from, reached) = (segments[turns[turns.len() - 1]].1, segments[extreme].1);
        let onward = if extreme == 0 {
            (slope - from).abs() - least
        } else {
            (slope - reached) * (reached - from).signum()
        };
        if onward > 0.0 {
            extreme = index;
        } else if extreme > 0 && onward < -least {
            turns.push(extreme);
            extreme = index;
        }
    }
    turns.push(segments.len() - 1);
    turns
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sampled(count: u32, value: impl Fn(f64) -> f64) -> Vec<(f64, f64)> {
        (0..=count).map(|index| f64::from(index) / f64::from(count)).map(|time| (time, value(time))).collect()
    }

    #[track_caller]
    fn assert_edge(points: &[(f64, f64)], wanted: f64) {
        let edge = piecewise_edge(points).unwrap();
        assert!((edge / wanted - 1.0).abs() < 0.02, "{edge} against {wanted}");
    }

    #[test]
    fn an_edge_is_no_quicker_for_having_many_points() {
        assert_edge(&[(0.0, 0.0), (1.0, 2.0)], 1.0);
        assert_edge(&sampled(500, |time| 2.0 * time), 1.0);
        assert_edge(
            &sampled(500, |time| 1.0 - (std::f64::consts::PI * time).cos()),
            std::f64::consts::FRAC_2_PI,
        );
        assert_edge(&[(0.0, 0.0), (3.0, 1.0), (3.01, 1.0), (6.0, 2.0), (9.0, 2.0), (11.0, 0.0)], 2.0);
    }

    #[test]
    fn a_ripple_counts_beside_a_large_ramp_and_on_it() {
        assert_edge(&[(0.0, 0.0), (0.1, 0.1), (0.3, 0.0), (1.0, 0.0), (101.0, 10.0)], 0.1);
        let edge = piecewise_edge(&sampled(4000, |time| time + 1e-3 * (200.0 * time).sin())).unwrap();
        assert!((0.002..0.02).contains(&edge), "{edge}");
    }

    #[test]
    fn a_level_waveform_has_no_edge_and_a_jump_takes_no_time() {
        assert_eq!(piecewise_edge(&[(0.0, 1.0), (1.0, 1.0), (1.0, 1.0)]), None);
        assert_eq!(piecewise_edge(&[(0.0, 1.0), (1.0, 1.0), (1.0, 2.0)]), Some(0.0));
    }
}

//! Holds a swept impedance against its target.

use crate::elaborate::parts::{Parts, Target, log_between};
use crate::results::{Network, Unit, Verdict};

/// A logarithmic sweep may stop up to one step short of its end; this is a step at ten a decade.
const LONGEST_LAST_STEP: f64 = 1.26;
/// Keeps the margin of a perfect short or open finite.
const OHMS: std::ops::RangeInclusive<f64> = 1e-30..=1e30;

/// One for each target, from all the sweeps of a deck.
pub fn verdicts(parts: &Parts, networks: &[&Network]) -> Vec<Verdict> {
    let verdict = |target: &Target| {
        let own = |network: &&Network| {
            let magnitudes = network.between(target.port, target.port).map(|ohms| ohms.norm());
            network.hertz.iter().copied().zip(magnitudes).collect::<Vec<_>>()
        };
        judge(target, &networks.first()?.ports[target.port], networks.iter().flat_map(own).collect())
    };
    parts.targets.iter().filter_map(verdict).collect()
}

/// From points `(hertz, ohms)` in any order. `None` if they do not reach the target's band.
pub(super) fn judge(target: &Target, port: &str, mut curve: Vec<(f64, f64)>) -> Option<Verdict> {
    for (_, ohms) in &mut curve {
        *ohms = if ohms.is_nan() { *OHMS.end() } else { ohms.clamp(*OHMS.start(), *OHMS.end()) };
    }
    curve.sort_by(|a, b| a.0.total_cmp(&b.0));
    curve.dedup_by(|a, b| a.0 <= b.0 * (1.0 + Target::ROUNDING));
    let (lowest, highest) = (curve.first()?.0, curve.last()?.0);

    // The band's ends and the mask's corners count too, though the sweep may step over them.
    let corners =
        target.outline(lowest, highest).into_iter().filter_map(|(hertz, _)| interpolated(&curve, hertz));
    let rated = curve
        .iter()
        .copied()
        .chain(corners)
        .filter_map(|(hertz, ohms)| Some((hertz, ohms, target.limit(hertz)?)));
    let (hertz, ohms, limit_ohms) = rated.max_by(|a, b| (a.1 / a.2).total_cmp(&(b.1 / b.2)))?;

    let gap = gap(target, port, &curve);
    let is_under = ohms <= limit_ohms;
    let first_above_zero = curve.iter().map(|point| point.0).find(|&hertz| hertz > 0.0).unwrap_or(highest);
    Some(Verdict {
        port: port.to_owned(),
        met: is_under && gap.is_none(),
        margin_db: 20.0 * (limit_ohms / ohms).log10(),
        hertz,
        ohms,
        limit_ohms,
        mask: target.outline(first_above_zero, highest),
        doubt: gap.or_else(|| hidden_peak(target, port, &curve).filter(|_| is_under)),
    })
}

/// The point at `hertz`, if that lies between two of the curve's.
fn interpolated(curve: &[(f64, f64)], hertz: f64) -> Option<(f64, f64)> {
    let after = curve.partition_point(|point| point.0 < hertz);
    Some((hertz, log_between(curve[after.checked_sub(1)?], *curve.get(after)?, hertz)))
}

/// Says so if the sweep leaves out part of the band.
fn gap(target: &Target, port: &str, curve: &[(f64, f64)]) -> Option<String> {
    let ((from, to), lowest, highest) = (target.band(), curve[0].0, curve[curve.len() - 1].0);
    let last_step = match curve {
        [.., (before, _), _] => (highest / before).min(LONGEST_LAST_STEP),
        _ => 1.0,
    };
    let is_short =
        lowest > from * (1.0 + Target::ROUNDING) || highest * last_step < to * (1.0 - Target::ROUNDING);
    let [from, to, lowest, highest] = [from, to, lowest, highest].map(|hertz| Unit::Hertz.format(hertz));
    is_short.then(|| {
        format!("the target on `{port}` runs from {from} to {to}, but the sweep only from {lowest} to {highest}; widen `.ac`, or narrow the target with `from=` and `to=`")
    })
}

/// Says so if a peak between samples seems to cross the limit.
/// Near a resonance `1 / |Z|² = a f² + b + c / f²`, so three samples give its top.
fn hidden_peak(target: &Target, port: &str, curve: &[(f64, f64)]) -> Option<String> {
    let crossing = |points: &[(f64, f64)]| {
        let [before, top, after] = [points[0], points[1], points[2]];
        let [u, v] = [before, after].map(|point| (point.0 / top.0).powi(2));
        let slope = |square: f64, ohms: f64| (square * (top.1 / ohms).powi(2) - 1.0) / (square - 1.0);
        let a = (slope(v, after.1) - slope(u, before.1)) / (v - u);
        let b = slope(u, before.1) - a * (u + 1.0);
        let least = b + 2.0 * (a * (1.0 - a - b)).sqrt();
        let is_peak = top.1 > before.1.max(after.1);
        (is_peak && least < (top.1 / target.limit(top.0)?).powi(2)).then_some(top.0)
    };
    let place = Unit::Hertz.format(curve.windows(3).find_map(crossing)?);
    Some(format!(
        "the impedance of `{port}` may cross its target between the sweep's points near {place}; give `.ac` more points"
    ))
}

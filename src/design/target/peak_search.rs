//! Finds the greatest `|Z(f)| / limit(f)` in each target's band, by adaptive rational interpolation.
//!
//! The band is first sampled at its corners and at [`MIN_PER_DECADE`]. Then, for each interval between
//! two samples, two [`Thiele`] interpolants of different order are made from the complex samples around it.
//!
//! - Where they disagree, the interval is split.
//! - Where the better one rises above the worst sample so far, its maximum is solved. Its poles say
//!   where to look for that, so a peak far narrower than the interval is found.
//! - Where they disagree on the height of a narrow resonance, that is solved too.
//!
//! Each round solves all such frequencies in one batch. Only solved values are judged.
//!
//! A resonance of height `h` at `f₀` adds about `h f₀ / (2 Q |f - f₀|)` to the impedance at `f`. So in an
//! interval of width `Δf`, agreement within `h f / (Q Δf)` leaves little room for one with that `Q`. Here `h` is
//! the headroom: how far the impedance there is below that which would be the worst.

use num_complex::Complex64;

use crate::elaborate::parts::Target;
use crate::solver::thiele::{Sample, Thiele};

const MIN_PER_DECADE: f64 = 20.0;
/// A band that starts at 0 Hz is sampled by decades from here.
const LOWEST_HERTZ: f64 = 1.0;
/// The samples in each of the two interpolants.
const WINDOWS: [usize; 2] = [12, 10];
/// The `Q` that sets their agreement. Sharper resonances are mostly found too, by their poles.
const MAX_HIDDEN_Q: f64 = 1e5;
/// Agreement is never asked to be looser than this share of the headroom.
const MAX_DISAGREEMENT: f64 = 0.02;
/// The headroom is taken to be at least this share of the worst impedance.
const MIN_HEADROOM: f64 = 0.05;
/// Relative to the worst impedance.
const INTERPOLATION_TOLERANCE: f64 = 1e-10;
/// A predicted maximum is solved if it is higher by this, which is 0.001 dB.
const MIN_GAIN: f64 = 1e-4;
/// An interval whose disagreement is this many times the tolerance is split in four, to save a round.
const FAR_OFF: f64 = 300.0;
/// A pole nearer to the axis than this share of its frequency has no loss. It is solved that far off.
const MIN_DAMPING: f64 = 1e-7;
/// A smooth maximum is at most this ratio above the best of an interval's probes.
const MAX_RISE_BETWEEN_PROBES: f64 = 1.5;
const BRACKETING_STEPS: usize = 12;
/// A narrow peak is also solved this many half bandwidths to each side, so that it is drawn narrow.
const FLANKS: [f64; 3] = [1.0, 4.0, 16.0];
/// A pole this near to the axis, in widths of its interval, has a height that the samples hardly show.
const NARROW: f64 = 0.05;
/// Its error is taken to be up to this many times the interpolants' difference there.
const HEIGHT_SAFETY: f64 = 100.0;
/// What is unsettled after so many rounds is mostly a reduced model's own error, so tolerances then widen.
const STRICT_ROUNDS: usize = 7;
const LATE_SLACK: f64 = 20.0;
const MAX_ROUNDS: usize = 16;
const MAX_ADDED_FREQUENCIES: usize = 20_000;
/// Keeps the margin of a perfect short or open finite.
const OHMS: std::ops::RangeInclusive<f64> = 1e-30..=1e30;

/// A frequency, and the impedance there of each target's port.
pub type Point = (f64, Vec<Complex64>);

/// What was found of one target.
pub struct Found {
    /// Every solved point in its band, rising.
    pub samples: Vec<Sample>,
    /// The place among those of the least margin.
    pub worst: usize,
    /// How many of them the search added.
    pub added: usize,
    pub doubt: Option<Doubt>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Doubt {
    /// The worst point lies beside a pole on the axis.
    Lossless,
    /// The search reached its limits while it still needed this frequency.
    Unresolved(f64),
}

/// `|Z|`, where what is not a number is as bad as can be.
pub fn magnitude(impedance: Complex64) -> f64 {
    if impedance.is_nan() { *OHMS.end() } else { impedance.norm().clamp(*OHMS.start(), *OHMS.end()) }
}

pub fn search<E>(
    targets: &[Target],
    mut points: Vec<Point>,
    mut solve: impl FnMut(&[f64]) -> Result<Vec<Vec<Complex64>>, E>,
) -> Result<Vec<Found>, E> {
    points.sort_by(|a, b| a.0.total_cmp(&b.0));
    points.dedup_by(|next, kept| is_same(kept.0, next.0));
    let known: Vec<f64> = points.iter().map(|point| point.0).collect();
    // Evenly spaced points may all fall alike between the evenly spaced resonances of a line.
    let is_linear = known.windows(3).any(|three| is_same(three[0] + three[2], 2.0 * three[1]));
    let mut batch = fill_bands(targets, if is_linear { &[] } else { &known }, MIN_PER_DECADE);
    batch.retain(|&hertz| !contains(&known, hertz));
    let mut round = 0;
    loop {
        if !batch.is_empty() {
            points.extend(batch.iter().copied().zip(solve(&batch)?));
            points.sort_by(|a, b| a.0.total_cmp(&b.0));
        }
        let slack = if round < STRICT_ROUNDS { 1.0 } else { LATE_SLACK };
        let curves: Vec<_> = targets
            .iter()
            .enumerate()
            .map(|(index, target)| Curve::new(target, index, &points, slack))
            .collect();
        let is_new = |hertz: f64| round == 0 || contains(&batch, hertz);
        let wanted: Vec<Vec<f64>> = curves.iter().map(|curve| curve.wanted(is_new)).collect();
        batch = rising(wanted.concat());
        round += 1;
        let is_over_limit =
            round == MAX_ROUNDS || points.len() + batch.len() > known.len() + MAX_ADDED_FREQUENCIES;
        if batch.is_empty() || is_over_limit {
            return Ok(curves
                .into_iter()
                .zip(wanted)
                .map(|(curve, wanted)| curve.finish(&known, &wanted))
                .collect());
        }
    }
}

/// The frequencies to add to the rising `known` ones, so that every corner of a target is among them, and
/// every band has `per_decade` and enough to interpolate.
pub fn fill_bands(targets: &[Target], known: &[f64], per_decade: f64) -> Vec<f64> {
    let lowest = |target: &Target| match target.band() {
        (0.0, to) => LOWEST_HERTZ.min(0.1 * to),
        (from, _) => from,
    };
    let corners = targets.iter().flat_map(|target| target.corners().chain([lowest(target)]));
    let mut all = rising(known.iter().copied().chain(corners).collect());
    for target in targets {
        let decades = (target.band().1 / lowest(target)).log10();
        let spacing = per_decade.recip().min(decades / WINDOWS[0] as f64);
        let is_held =
            |pair: &&[f64]| pair[0] > 0.0 && pair.iter().all(|&hertz| target.limit(hertz).is_some());
        let filling = all.windows(2).filter(is_held).flat_map(|pair| {
            let (first, ratio) = (pair[0], pair[1] / pair[0]);
            // A sweep's spacing is stretched a little to end on its last frequency.
            let parts = (ratio.log10() / spacing - 0.1).ceil().min(MAX_ADDED_FREQUENCIES as f64);
            (1..parts as usize).map(move |part| first * ratio.powf(part as f64 / parts))
        });
        all = rising(filling.chain(all.iter().copied()).collect());
    }
    all.retain(|&hertz| !contains(known, hertz));
    all
}

fn is_same(a: f64, b: f64) -> bool {
    (a - b).abs() <= Target::ROUNDING * a.max(b)
}

fn rising(mut hertz: Vec<f64>) -> Vec<f64> {
    hertz.sort_by(f64::total_cmp);
    hertz.dedup_by(|next, kept| is_same(*kept, *next));
    hertz
}

fn contains(rising: &[f64], hertz: f64) -> bool {
    let next = rising.partition_point(|&other| other < hertz);
    rising[next.saturating_sub(1)..].iter().take(2).any(|&other| is_same(other, hertz))
}

/// The samples of one target's band.
struct Curve<'a> {
    target: &'a Target,
    samples: Vec<Sample>,
    worst: usize,
    /// `|Z| / limit` there.
    ratio: f64,
    /// Multiplies the tolerances.
    slack: f64,
}

/// A maximum that an interpolant predicts.
struct Peak {
    hertz: f64,
    ratio: f64,
    /// Half its bandwidth, if it is narrower than its interval.
    damping: Option<f64>,
}

impl<'a> Curve<'a> {
    fn new(target: &'a Target, index: usize, points: &[Point], slack: f64) -> Self {
        let held = points.iter().filter(|point| target.limit(point.0).is_some());
        let samples: Vec<Sample> = held.map(|(hertz, impedances)| (*hertz, impedances[index])).collect();
        let ratios =
            samples.iter().map(|&(hertz, impedance)| magnitude(impedance) / target.limit_within(hertz));
        let (worst, ratio) =
            ratios.enumerate().max_by(|a, b| a.1.total_cmp(&b.1)).expect("a band's ends are sampled");
        Self { target, samples, worst, ratio, slack }
    }

    /// The impedance at this frequency that would be as bad as the worst sample.
    fn level(&self, hertz: f64) -> f64 {
        self.ratio * self.target.limit_within(hertz)
    }

    fn interpolant(&self, first: usize, window: usize) -> Thiele {
        Thiele::around(
            &self.samples,
            first,
            window,
            INTERPOLATION_TOLERANCE * self.level(self.samples[first].0),
        )
    }

    /// The frequencies to solve next. An interval with no new sample near it was settled in an earlier round.
    fn wanted(&self, is_new: impl Fn(f64) -> bool) -> Vec<f64> {
        if !OHMS.contains(&self.samples[self.worst].1.norm()) {
            return Vec::new();
        }
        let (mut wanted, mut peaks) = (Vec::new(), Vec::new());
        for (first, pair) in self.samples.windows(2).enumerate() {
            let mut near =
                self.samples.iter().skip(first.saturating_sub(WINDOWS[0] / 2)).take(WINDOWS[0] + 1);
            if !near.any(|sample| is_new(sample.0)) {
                continue;
            }
            let interval = [pair[0].0, pair[1].0];
            let interpolants = WINDOWS.map(|window| self.interpolant(first, window));
            let parts = if interpolants[0].is_degenerate(&self.samples, MIN_GAIN * self.level(interval[0])) {
                4
            } else {
                self.parts(&interpolants, interval)
            };
            let splits = (1..parts).map(|part| along(interval, part as f64 / parts as f64));
            let is_inside = |hertz: &f64| interval.iter().all(|&end| !is_same(end, *hertz));
            wanted.extend(splits.filter(is_inside));
            let poles = interpolants[0].poles();
            wanted.extend(self.uncertain_poles(&interpolants, &poles, interval).filter(is_inside));
            let peak = self.peak(&interpolants[0], &poles, interval);
            peaks.extend(peak.filter(|peak| {
                peak.ratio > self.ratio * (1.0 + self.slack * MIN_GAIN) && is_inside(&peak.hertz)
            }));
        }
        if let Some(top) = peaks.iter().max_by(|a, b| a.ratio.total_cmp(&b.ratio)) {
            wanted.extend(self.flanks(top));
        }
        wanted.extend(peaks.iter().map(|peak| peak.hertz));
        wanted
    }

    /// The difference of two interpolants, over the height that a peak would need here to be the worst.
    fn disagreement(&self, [better, other]: &[Thiele; 2], hertz: f64) -> f64 {
        let (impedance, level) = (better.at(hertz), self.level(hertz));
        let headroom = (level - impedance.norm()).max(MIN_HEADROOM * level);
        magnitude(impedance - other.at(hertz)) / (self.slack * headroom)
    }

    /// Into how many parts an interval must be split.
    fn parts(&self, interpolants: &[Thiele; 2], interval: [f64; 2]) -> usize {
        let tolerance = (interval[1] / (MAX_HIDDEN_Q * (interval[1] - interval[0]))).min(MAX_DISAGREEMENT);
        let excess = |share: f64| self.disagreement(interpolants, along(interval, share)) / tolerance;
        match excess(0.3).max(excess(0.7)) {
            ..=1.0 => 1,
            ..=FAR_OFF => 2,
            _ => 4,
        }
    }

    /// The narrow resonances on whose height the interpolants differ too much to rule them out.
    fn uncertain_poles(
        &self,
        interpolants: &[Thiele; 2],
        poles: &[Complex64],
        [low, high]: [f64; 2],
    ) -> impl Iterator<Item = f64> {
        let narrow =
            poles.iter().filter(move |pole| pole.im.abs() < NARROW * (high - low) && !is_lossless(pole));
        narrow
            .map(|pole| pole.re)
            .filter(|&hertz| HEIGHT_SAFETY * self.disagreement(interpolants, hertz) > 1.0)
    }

    /// The interpolant's maximum within an interval, unless that is clearly below the worst sample.
    fn peak(&self, interpolant: &Thiele, poles: &[Complex64], interval: [f64; 2]) -> Option<Peak> {
        let rated = |hertz: f64| (hertz, interpolant.at(hertz).norm() / self.target.limit_within(hertz));
        let higher = |a: &(f64, f64), b: &(f64, f64)| a.1.total_cmp(&b.1);
        let (lossless, damped): (Vec<Complex64>, Vec<_>) = poles.iter().copied().partition(is_lossless);
        let beside = lossless.iter().map(|pole| rated((pole.re * (1.0 + MIN_DAMPING)).min(interval[1])));
        if let Some((hertz, ratio)) = beside.max_by(higher).filter(|beside| beside.1 > 0.5 * self.ratio) {
            return Some(Peak { hertz, ratio, damping: None });
        }

        // Beside other terms, a pole's peak is off its centre by a few bandwidths at most.
        let offsets = [-8.0, -2.5, -1.0, -0.4, 0.0, 0.4, 1.0, 2.5, 8.0];
        let at_poles = damped.iter().flat_map(|pole| offsets.map(|offset| pole.re + offset * pole.im));
        let even = [0.0, 0.25, 0.5, 0.75, 1.0].map(|share| along(interval, share));
        let probes =
            rising(at_poles.filter(|hertz| (interval[0]..interval[1]).contains(hertz)).chain(even).collect());
        let (best, mut top) =
            probes.iter().map(|&hertz| rated(hertz)).enumerate().max_by(|a, b| higher(&a.1, &b.1))?;
        if top.1 * MAX_RISE_BETWEEN_PROBES < self.ratio {
            return None;
        }
        let mut reach =
            [probes[best.saturating_sub(1)] - top.0, probes[(best + 1).min(probes.len() - 1)] - top.0];
        for _ in 0..BRACKETING_STEPS {
            let [below, above] = reach.map(|reach| rated(top.0 + 0.5 * reach));
            (top, reach) = if below.1 > top.1.max(above.1) {
                (below, [0.5 * reach[0], -0.5 * reach[0]])
            } else if above.1 > top.1 {
                (above, [-0.5 * reach[1], 0.5 * reach[1]])
            } else {
                (top, reach.map(|reach| 0.5 * reach))
            };
        }
        let damping = damped.iter().map(|pole| pole.im.abs()).reduce(f64::min);
        Some(Peak { hertz: top.0, ratio: top.1, damping })
    }

    /// Those of a peak's flanks that lie well within its interval.
    fn flanks(&self, peak: &Peak) -> Vec<f64> {
        let next =
            self.samples.partition_point(|sample| sample.0 < peak.hertz).clamp(1, self.samples.len() - 1);
        let interval = self.samples[next - 1].0..self.samples[next].0;
        let offsets = peak.damping.iter().flat_map(|damping| FLANKS.map(|flank| flank * damping));
        let offsets = offsets.flat_map(|offset| [-offset, offset]);
        offsets
            .filter(|offset| interval.contains(&(peak.hertz + 2.0 * offset)))
            .map(|offset| peak.hertz + offset)
            .collect()
    }

    fn finish(self, known: &[f64], wanted: &[f64]) -> Found {
        let hertz = self.samples[self.worst].0;
        let mut beside_worst = self.worst.saturating_sub(1)..(self.worst + 1).min(self.samples.len() - 1);
        let is_cause =
            |pole: &Complex64| is_lossless(pole) && (pole.re - hertz).abs() < 10.0 * MIN_DAMPING * hertz;
        let is_unbounded =
            beside_worst.any(|first| self.interpolant(first, WINDOWS[0]).poles().iter().any(is_cause));
        Found {
            worst: self.worst,
            added: self.samples.iter().filter(|sample| !contains(known, sample.0)).count(),
            doubt: is_unbounded.then_some(Doubt::Lossless).or(wanted.first().copied().map(Doubt::Unresolved)),
            samples: self.samples,
        }
    }
}

fn along([low, high]: [f64; 2], share: f64) -> f64 {
    low + share * (high - low)
}

fn is_lossless(pole: &Complex64) -> bool {
    pole.im.abs() < MIN_DAMPING * pole.re
}

#[cfg(test)]
mod tests {
    use std::convert::Infallible;

    use fastrand::Rng;

    use super::*;

    /// A parallel R-L-C: its frequency, `Q` and height.
    type Tank = [f64; 3];

    /// Tanks in series with a resistance, an inductance and the skin effect.
    fn impedance(tanks: &[Tank], hertz: f64) -> Complex64 {
        let tank =
            |&[centre, q, ohms]: &Tank| ohms / Complex64::new(1.0, q * (hertz / centre - centre / hertz));
        let s = Complex64::new(0.0, hertz / 1e9);
        0.01 + 0.3 * s + 0.05 * s.sqrt() + tanks.iter().map(tank).sum::<Complex64>()
    }

    /// What is found from 1 MHz to 1 GHz, and in how many batches.
    fn find(mut impedance: impl FnMut(f64) -> Complex64) -> (Found, usize) {
        let mut batches = 0;
        let Ok(mut found) = search(&[Target::flat(1e6, 1e9, 1.0)], Vec::new(), |hertz| {
            batches += 1;
            Ok::<_, Infallible>(hertz.iter().map(|&hertz| vec![impedance(hertz)]).collect())
        });
        (found.remove(0), batches)
    }

    fn highest(found: &Found) -> f64 {
        found.samples[found.worst].1.norm()
    }

    /// By brute force, around each resonance.
    fn true_highest(tanks: &[Tank]) -> f64 {
        let near =
            |&[centre, q, _]: &Tank| (-100..=100).map(move |k| centre * (f64::from(k) / (100.0 * q)).exp());
        let all = tanks.iter().flat_map(near).chain([1e9]).filter(|hertz| (1e6..=1e9).contains(hertz));
        all.map(|hertz| impedance(tanks, hertz).norm()).reduce(f64::max).unwrap()
    }

    fn tanks(random: &mut Rng, count: usize, max_q: f64) -> Vec<Tank> {
        let mut between = |low: f64, high: f64| low * (high / low).powf(random.f64());
        (0..count).map(|_| [between(1e7, 1e9), between(3.0, max_q), between(0.05, 2.0)]).collect()
    }

    #[test]
    fn the_highest_of_many_sharp_peaks_is_found_in_a_few_batches() {
        let mut random = Rng::with_seed(1);
        for count in (1..=20).chain([40]) {
            let tanks = tanks(&mut random, count, MAX_HIDDEN_Q);
            let (found, batches) = find(|hertz| impedance(&tanks, hertz));
            assert!(highest(&found) > 0.999 * true_highest(&tanks), "{tanks:?}");
            assert_eq!(found.doubt, None);
            assert!(batches <= 10 && found.added <= 80 + 12 * count, "{count}: {batches}, {}", found.added);
        }
    }

    #[test]
    fn a_smooth_curve_takes_no_second_batch() {
        let (found, batches) = find(|hertz| impedance(&[[3e7, 2.0, 0.1]], hertz));
        assert_eq!((batches, found.added, found.worst), (1, 61, 60));
    }

    #[test]
    fn the_error_of_a_reduced_model_does_not_keep_it_going() {
        let mut random = Rng::with_seed(2);
        for _ in 0..5 {
            let tanks = tanks(&mut random, 6, 300.0);
            let mut noise = || 1.0 + 1e-3 * Complex64::new(random.f64() - 0.5, random.f64() - 0.5);
            let (found, _) = find(|hertz| impedance(&tanks, hertz) * noise());
            assert!(highest(&found) > 0.995 * true_highest(&tanks), "{tanks:?}");
            assert!(found.doubt.is_none() && found.added < 400, "{}", found.added);
        }
    }

    #[test]
    fn what_cannot_be_bounded_is_doubted() {
        let lossless = |hertz: f64| Complex64::new(0.0, 1e-3 / (3.3e7 / hertz - hertz / 3.3e7));
        assert_eq!(find(lossless).0.doubt, Some(Doubt::Lossless));
        let mut random = Rng::with_seed(3);
        assert!(matches!(
            find(|_| Complex64::new(random.f64(), random.f64())).0.doubt,
            Some(Doubt::Unresolved(_))
        ));
    }
}

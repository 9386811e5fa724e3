//! `.target`: the impedance that a port must stay under.

use super::sweeps;
use crate::elaborate::Scope;
use crate::elaborate::boards::one_of;
use crate::netlist::{Card, Fields, Result};
use crate::results::Unit;

/// A limit on the magnitude of a port's own impedance.
#[derive(Clone, Debug)]
pub struct Target {
    /// Index into the circuit's ports.
    pub port: usize,
    /// Corners `(hertz, ohms)` from one end of the band to the other, with straight lines between
    /// them on log-log axes. Two at one frequency are a step.
    corners: Vec<(f64, f64)>,
}

impl Target {
    /// Frequencies that differ by no more than this share are the same one.
    pub const ROUNDING: f64 = 1e-9;

    pub fn band(&self) -> (f64, f64) {
        (self.corners[0].0, self.corners[self.corners.len() - 1].0)
    }

    #[cfg(test)]
    pub fn flat(from: f64, to: f64, ohms: f64) -> Self {
        Self { port: 0, corners: vec![(from, ohms), (to, ohms)] }
    }

    /// The frequencies of the band's ends and the mask's corners.
    pub fn corners(&self) -> impl Iterator<Item = f64> {
        self.corners.iter().map(|corner| corner.0)
    }

    /// [`Self::limit`], which outside the band is infinite.
    pub fn limit_within(&self, hertz: f64) -> f64 {
        self.limit(hertz).unwrap_or(f64::INFINITY)
    }

    /// `None` outside the band. At a step, the lower side counts.
    pub fn limit(&self, hertz: f64) -> Option<f64> {
        let holds = |pair: &&[(f64, f64)]| {
            (pair[0].0 * (1.0 - Self::ROUNDING)..=pair[1].0 * (1.0 + Self::ROUNDING)).contains(&hertz)
        };
        let limit = |pair: &[(f64, f64)]| {
            if pair[0].0 == pair[1].0 {
                pair[0].1.min(pair[1].1)
            } else {
                log_between(pair[0], pair[1], hertz)
            }
        };
        self.corners.windows(2).filter(holds).map(limit).reduce(f64::min)
    }

    /// The corners of the limit between two frequencies, which must overlap the band.
    pub fn outline(&self, lowest: f64, highest: f64) -> Vec<(f64, f64)> {
        let end = |hertz: f64| {
            let hertz = hertz.clamp(self.band().0, self.band().1);
            self.limit(hertz).map(|ohms| (hertz, ohms))
        };
        let within = self.corners.iter().copied().filter(|corner| (lowest..=highest).contains(&corner.0));
        let mut corners: Vec<_> = end(lowest).into_iter().chain(within).chain(end(highest)).collect();
        corners.dedup();
        corners.resize(corners.len().max(2), corners[0]);
        corners
    }
}

/// The value at `x` of the straight line through two points on log-log axes, or on plain ones where a zero forbids that.
fn log_between(first: (f64, f64), second: (f64, f64), x: f64) -> f64 {
    if first.0 > 0.0 && first.1 > 0.0 && second.1 > 0.0 {
        first.1 * (second.1 / first.1).powf((x / first.0).ln() / (second.0 / first.0).ln())
    } else {
        first.1 + (second.1 - first.1) * (x - first.0) / (second.0 - first.0)
    }
}

pub fn read<'a>(card: Card<'a>, scope: &Scope<'a>) -> Result<Target> {
    let mut fields = card.fields(&["z", "vdd", "ripple", "step", "mask", "from", "to"])?;
    let port = scope.find_port(fields.word("a port")?)?;
    let from = fields.optional("from", |word| scope.non_negative(word))?;
    let to = fields.optional("to", |word| scope.positive(word))?;
    let limit = limit(card, &mut fields, scope)?;
    fields.finish()?;
    let swept = sweeps(scope).reduce(super::union).ok_or_else(|| {
        card.error("a target needs an `.ac` sweep to judge it", "add one, such as `.ac dec 40 10k 1g`")
    })?;

    let whole = match limit {
        Limit::Flat(ohms) => vec![(from.unwrap_or(swept.0), ohms), (to.unwrap_or(swept.1), ohms)],
        Limit::Mask(corners) => corners,
    };
    let whole = Target { port, corners: whole };
    let (from, to) = (from.unwrap_or(whole.band().0), to.unwrap_or(whole.band().1));
    let hertz = |hertz| Unit::Hertz.format(hertz);
    if from > swept.1 * (1.0 + Target::ROUNDING) || to < swept.0 * (1.0 - Target::ROUNDING) {
        let cause = format!("the sweep, {} to {}, misses this target's band", hertz(swept.0), hertz(swept.1));
        return Err(card.error(cause, "widen the `.ac` sweep; a million is `meg`, as `m` is a thousandth"));
    }
    if from > to {
        return Err(card.error(
            format!("the band runs backwards, from {} to {}", hertz(from), hertz(to)),
            "swap its ends",
        ));
    }
    if whole.limit(from).and(whole.limit(to)).is_none() {
        return Err(card.error("the band reaches past the mask", "add corners, or leave out `from` and `to`"));
    }
    Ok(Target { port, corners: whole.outline(from, to) })
}

enum Limit {
    Flat(f64),
    Mask(Vec<(f64, f64)>),
}

fn limit<'a>(card: Card<'a>, fields: &mut Fields<'a>, scope: &Scope<'a>) -> Result<Limit> {
    match one_of(&["z", "vdd", "mask"], card, fields)? {
        ("z", ohms) => scope.positive(ohms).map(Limit::Flat),
        ("vdd", volts) => {
            let (ripple, amps) = (fields.required("ripple")?, scope.positive(fields.required("step")?)?);
            let share = scope.positive(ripple)?;
            if share >= 1.0 {
                return Err(ripple.error("the ripple is a fraction of `vdd`", "write five per cent as 0.05"));
            }
            Ok(Limit::Flat(scope.positive(volts)? * share / amps))
        }
        (_, list) => {
            let numbers =
                list.items().into_iter().map(|word| scope.positive(word)).collect::<Result<Vec<_>>>()?;
            let corners: Vec<_> = numbers.chunks_exact(2).map(|pair| (pair[0], pair[1])).collect();
            if corners.len() < 2 || numbers.len() % 2 == 1 || !corners.is_sorted_by_key(|corner| corner.0) {
                let cause = "a mask is two or more pairs of a frequency and an impedance, with the frequencies rising";
                return Err(list.error(cause, "write it as `mask=(10k 10m 10meg 10m 100meg 100m)`"));
            }
            Ok(Limit::Mask(corners))
        }
    }
}

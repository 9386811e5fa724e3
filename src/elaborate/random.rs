//! Monte Carlo draws. Each depends only on the seed, the run and the place that draws, so that runs
//! can be shared out in any way.

use std::f64::consts::TAU;
use std::hash::{BuildHasher, Hash};

use foldhash::quality::FixedState;

use super::Scope;
use crate::netlist::{Result, Word};

pub(super) const FUNCTIONS: [&str; 6] = ["gauss", "agauss", "unif", "aunif", "mc", "flat"];

/// One run of a Monte Carlo study.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Draw {
    pub seed: u64,
    pub run: u64,
}

/// A place in the deck, with the calls that led to it.
#[derive(Clone, Copy, Default, Hash)]
pub(super) struct Site(u64);

impl Site {
    pub fn then(self, place: impl Hash) -> Self {
        Self(FixedState::default().hash_one((self, place)))
    }
}

impl<'a> Scope<'a> {
    /// `5%` or `0.05`.
    pub fn tolerance(&self, word: Word<'a>) -> Result<f64> {
        let fraction = self.non_negative(word)?;
        // LTspice notes `tol=5` on its resistors, which does no harm until it is used.
        if fraction >= 1.0 && self.settings.draw.is_some() {
            return Err(
                word.error(format!("a tolerance of `{word}` is 100 % or more"), "write `5%` or `0.05`")
            );
        }
        Ok(fraction)
    }

    /// `nominal`, or in a Monte Carlo run a value spread evenly within `tolerance` of it.
    /// `place` tells this draw from the others of its instance: a span or a name will do.
    pub fn vary(&self, nominal: f64, tolerance: f64, place: impl Hash) -> f64 {
        nominal * (1.0 + tolerance * self.deviates(Site::default().then(place)).even)
    }

    /// A call of one of [`FUNCTIONS`] or of `limit`; `None` if it takes other arguments.
    pub(super) fn draw(&self, function: &str, arguments: &[f64], site: Site) -> Option<f64> {
        let Deviates { even, normal } = self.deviates(site);
        Some(match (function, arguments) {
            ("gauss", &[sigma]) => sigma * normal,
            ("gauss", &[nominal, spread, sigmas]) => nominal * (1.0 + spread / sigmas * normal),
            ("agauss", &[nominal, spread, sigmas]) => nominal + spread / sigmas * normal,
            ("unif" | "mc", &[nominal, spread]) => nominal * (1.0 + spread * even),
            ("aunif", &[nominal, spread]) => nominal + spread * even,
            ("flat", &[spread]) => spread * even,
            ("limit", &[nominal, spread]) => {
                nominal + spread * (f64::from(even > 0.0) - f64::from(even < 0.0))
            }
            _ => return None,
        })
    }

    fn deviates(&self, site: Site) -> Deviates {
        let Some(draw) = self.settings.draw else { return Deviates { even: 0.0, normal: 0.0 } };
        let mut random = fastrand::Rng::with_seed(site.then((draw, &self.frame().prefix)).0);
        let even = 2.0 * random.f64() - 1.0;
        // Box and Muller.
        let normal = (-2.0 * (1.0 - random.f64()).ln()).sqrt() * (TAU * random.f64()).cos();
        Deviates { even, normal }
    }
}

/// Both are zero in a nominal run.
struct Deviates {
    /// From -1 to 1.
    even: f64,
    normal: f64,
}

//! Monte Carlo draws. Each depends only on the seed, the trial and the place that draws, so that runs
//! can be shared out in any way.
//!
//! The generator is SplitMix64, whose first output from the state 0 is `0xe220a8397b1dcdaf`. It also
//! hashes the place into its own starting state. `docs/studies.md` specifies both, and studies are
//! reproduced from that: a change here needs a new [`GENERATOR`].

use std::f64::consts::TAU;

use super::Scope;
use crate::netlist::{Result, Span, Word};

/// Tells shards of these draws from those of any others.
pub const GENERATOR: &str = "SplitMix64";

pub(super) const FUNCTIONS: [&str; 6] = ["gauss", "agauss", "unif", "aunif", "mc", "flat"];

/// One run of a Monte Carlo study.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Draw {
    pub seed: u64,
    pub run: u64,
}

struct SplitMix64(u64);

impl SplitMix64 {
    fn next(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let z = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        z ^ (z >> 31)
    }

    /// In `[0, 1)`, from the top 53 bits.
    fn uniform(&mut self) -> f64 {
        (self.next() >> 11) as f64 / (1_u64 << 53) as f64
    }
}

/// The hash of a place in the deck, with the calls that led to it.
#[derive(Clone, Copy, Default)]
pub(super) struct Site(u64);

impl Site {
    fn then(self, words: impl IntoIterator<Item = u64>) -> Self {
        Self(words.into_iter().fold(self.0, |hash, word| SplitMix64(hash ^ word).next()))
    }

    fn then_text(self, text: &str) -> Self {
        self.then(text.bytes().map(u64::from))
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
    /// `name` tells this draw from the others of its instance.
    pub fn vary(&self, nominal: f64, tolerance: f64, name: &str) -> f64 {
        nominal * (1.0 + tolerance * self.deviates(Site::default().then_text(name)).even)
    }

    /// The site of a call at `span`, within the calls that led to `outer`.
    /// It goes by line and column, since offsets in a file differ with its line endings.
    pub(super) fn call_site(&self, outer: Site, span: Span) -> Site {
        if self.settings.draw.is_none() {
            return outer;
        }
        outer.then(self.deck.sources().position(span).map(|number| number as u64))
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
        let mut random = SplitMix64(site.then_text(&self.frame().prefix).then([draw.seed, draw.run]).0);
        let even = 2.0 * random.uniform() - 1.0;
        // Box and Muller.
        let normal = (-2.0 * (1.0 - random.uniform()).ln()).sqrt() * (TAU * random.uniform()).cos();
        Deviates { even, normal }
    }
}

/// Both are zero in a nominal run.
struct Deviates {
    /// From -1 to 1.
    even: f64,
    normal: f64,
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_generator_gives_splitmix64s_known_outputs() {
        let mut random = super::SplitMix64(0);
        let wanted = [0xe220_a839_7b1d_cdaf, 0x6e78_9e6a_a1b9_65f4, 0x06c4_5d18_8009_454f];
        assert_eq!([(); 3].map(|()| random.next()), wanted);
    }
}

//! Shares a sweep out among models.
//!
//! A *zone* is what one factorisation serves, and a *band* what one basis serves. A model's cost
//! goes as the cube of its size, so a board with many resonances is cheaper in several bands.

use std::f64::consts::PI;

use num_complex::Complex64;
use rayon::prelude::*;

use super::basis::WITNESSES;
use super::excitation::Excitation;
use super::growth::{Accept, Account, Grower, Zone};
use super::model::Model;
use super::network::Network;
use super::seed::{ConstraintModes, Seed};

/// The ratio of the ends of a zone with no resonance in it.
const ZONE_RATIO: f64 = 10.0;
/// How far right of the imaginary axis a zone's point lies, as a share of the zone's width.
const DAMPING: f64 = 0.15;
/// The memory that a basis may take, unless the factors take more.
pub const BASIS_BYTES: usize = 640 << 20;
/// The corrections in a step that is wide enough for products to run at full speed.
const WIDE_STEP: usize = 16;
/// The zones that the resonances of one band make.
const ZONES_A_BAND: f64 = 6.0;

/// The frequencies of a sweep.
#[derive(Clone, Copy)]
pub struct Frequencies<'a> {
    /// Rising, and above zero.
    pub hertz: &'a [f64],
    /// Roughly, the resonances below a frequency over its square. It only steers the work.
    pub crowding: f64,
}

/// The frequencies that one basis would serve.
pub struct BandSize {
    pub points: usize,
    pub zones: usize,
    pub resonances: f64,
}

impl Frequencies<'_> {
    /// As [`Network::sweep`] would cut them, for an excitation with so many drives.
    pub fn band_sizes(self, drives: usize) -> Vec<BandSize> {
        let division = Division::new(self, drives);
        let size = |band: &Vec<usize>| BandSize {
            points: band.len(),
            zones: division.zones(band).len(),
            resonances: self.crowding
                * (self.hertz[band[band.len() - 1]].powi(2) - self.hertz[band[0]].powi(2)),
        };
        division.bands().iter().map(size).collect()
    }
}

impl Network {
    /// Gives `accept` the frequencies that models solve. A band is given up once it has cost as much as
    /// direct solutions would.
    pub fn sweep<E: Send>(&self, frequencies: Frequencies, accept: &Accept<E>) -> Result<Account, E> {
        let Some(seed) = Seed::new(self, ConstraintModes::Omitted) else { return Ok(Account::default()) };
        let plan = Plan::new(self, frequencies, Excitation::EveryPort, seed);
        let most_patterns = self.most_patterns();
        let solve_band = |band: &Vec<usize>| {
            let budget = band.len() as f64 * self.direct_cost();
            let zones = plan.division.zones(band);
            if plan.drives == 0 || most_patterns == 0 {
                return Ok(Account::default());
            }
            let mut grower = Grower { may_restart: true, ..plan.grower(most_patterns) };
            plan.cover(&mut grower, zones, accept, |grower| grower.account.operations < budget)?;
            Ok(grower.account)
        };
        let bands = plan.division.bands();
        let accounts: Result<Vec<_>, E> = match self.factors_at_once() < 2 * WIDE_STEP {
            true => bands.iter().map(solve_band).collect(),
            false => bands.par_iter().with_max_len(1).map(solve_band).collect(),
        };
        Ok(accounts?.into_iter().fold(Account::default(), Account::join))
    }

    /// One model for all the frequencies, which is also exact at DC; `None` if it would need more than `most_patterns`.
    pub fn model<E: Send>(
        &self,
        frequencies: Frequencies,
        excitation: Excitation,
        most_patterns: usize,
        accept: &Accept<E>,
    ) -> Result<Option<(Model<'_>, Account)>, E> {
        let Some(seed) = Seed::new(self, ConstraintModes::Included) else { return Ok(None) };
        let plan = Plan::new(self, frequencies, excitation, seed);
        let mut grower = plan.grower(most_patterns.min(self.patterns_in_memory()));
        let all: Vec<_> = (0..frequencies.hertz.len()).collect();
        let is_whole =
            plan.cover(&mut grower, plan.division.zones(&all), accept, |grower| !grower.is_full())?;
        Ok(is_whole.then_some((grower.model, grower.account)))
    }

    /// This and the other costs are in floating-point operations at the speed of a large product.
    pub(super) fn direct_cost(&self) -> f64 {
        10.0 * self.pattern.multiplications() + 300.0 * self.pattern.stored() as f64
    }

    pub(super) fn trial_cost(&self, patterns: usize) -> f64 {
        let (size, border) = ((patterns + self.unknowns.hidden) as f64, self.unknowns.border() as f64);
        let terms: usize = self.families.iter().map(|family| family.width * (family.width + 1) / 2).sum();
        size * size * (2.0 * size + 20.0 * border + 8.0 * terms as f64 + 200.0)
    }

    pub(super) fn step_cost(&self, patterns: usize, sides: usize) -> f64 {
        let projected: usize = self.families.iter().map(|family| family.rows.rows() * family.width).sum();
        let columns = patterns + WITNESSES + self.unknowns.all() - self.unknowns.plain;
        let for_each_side = 30 * self.pattern.stored() + columns * (6 * projected + 30 * self.unknowns.all());
        ((sides + 2) * for_each_side) as f64
    }

    pub(super) fn patterns_in_memory(&self) -> usize {
        let bytes = BASIS_BYTES.max(self.pattern.stored() * size_of::<Complex64>());
        bytes / (self.unknowns.all() * size_of::<f64>())
    }

    /// The size at which a model is no longer much cheaper to solve than the network.
    fn most_patterns(&self) -> usize {
        let most = self.direct_cost() / 2.0;
        let pays = |&patterns: &usize| self.trial_cost(patterns) < most;
        (1..self.patterns_in_memory()).take_while(pays).count()
    }
}

/// How a sweep is cut into bands and zones.
struct Division<'a> {
    hertz: &'a [f64],
    crowding: f64,
    /// In one band: about as many as the patterns that a new basis needs besides.
    resonances: f64,
}

impl<'a> Division<'a> {
    fn new(Frequencies { hertz, crowding }: Frequencies<'a>, drives: usize) -> Self {
        Self { hertz, crowding, resonances: 48.0 + 6.0 * drives as f64 }
    }

    /// The resonances below a frequency, in bands.
    fn crowded(&self, index: usize) -> f64 {
        self.crowding * self.hertz[index].powi(2) / self.resonances
    }

    /// Where a frequency lies, in zones.
    fn position(&self, index: usize) -> f64 {
        self.hertz[index].log(ZONE_RATIO) + ZONES_A_BAND * self.crowded(index)
    }

    fn bands(&self) -> Vec<Vec<usize>> {
        let all: Vec<_> = (0..self.hertz.len()).collect();
        split(&all, |index| self.crowded(index), f64::ceil)
    }

    fn zones(&self, band: &[usize]) -> Vec<Vec<usize>> {
        split(band, |index| self.position(index), f64::round)
    }
}

struct Plan<'a, 'b> {
    network: &'a Network,
    division: Division<'b>,
    excitation: Excitation<'b>,
    drives: usize,
    seed: Seed,
}

impl<'a, 'b> Plan<'a, 'b> {
    fn new(
        network: &'a Network,
        frequencies: Frequencies<'b>,
        excitation: Excitation<'b>,
        seed: Seed,
    ) -> Self {
        let drives = excitation.count(network.unknowns);
        Self { network, division: Division::new(frequencies, drives), excitation, drives, seed }
    }

    fn grower(&self, most_patterns: usize) -> Grower<'a, '_> {
        let (network, hertz) = (self.network, self.division.hertz);
        Grower {
            network,
            hertz,
            excitation: self.excitation,
            seed: &self.seed,
            model: Model::new(network, most_patterns, &self.seed),
            most_patterns,
            may_restart: false,
            account: Account::default(),
        }
    }

    /// Attempts each zone, and the halves of what an attempt leaves, for as long as `goes_on` says.
    /// Returns whether every frequency passed.
    fn cover<E: Send>(
        &self,
        grower: &mut Grower<'a, '_>,
        mut waiting: Vec<Vec<usize>>,
        accept: &Accept<E>,
        goes_on: impl Fn(&Grower) -> bool,
    ) -> Result<bool, E> {
        let together = (WIDE_STEP / self.drives.max(1)).min(self.network.factors_at_once()).max(1);
        while !waiting.is_empty() {
            if !goes_on(grower) {
                return Ok(false);
            }
            let taken = waiting.split_off(waiting.len().saturating_sub(together));
            let mut zones: Vec<_> =
                taken.iter().map(|zone| Zone::new(zone.clone(), self.point(zone))).collect();
            grower.attempt(&mut zones, accept)?;
            for (before, zone) in taken.iter().zip(zones).filter(|(_, zone)| !zone.pending.is_empty()) {
                if self.division.position(before[0]) == self.division.position(before[before.len() - 1]) {
                    return Ok(false);
                }
                waiting.extend(split(&zone.pending, |index| self.division.position(index), |_| 2.0));
            }
        }
        Ok(true)
    }

    /// Beside the middle of a zone. To the right of the axis, no pivot can vanish.
    fn point(&self, zone: &[usize]) -> Complex64 {
        let (first, last) = (zone[0], zone[zone.len() - 1]);
        let middle = (self.division.position(first) + self.division.position(last)) / 2.0;
        let centre =
            zone[zone.partition_point(|&index| self.division.position(index) < middle).min(zone.len() - 1)];
        let hertz = self.division.hertz;
        let width = (hertz[last] - hertz[first]).clamp(1e-4 * hertz[centre], hertz[centre]);
        2.0 * PI * Complex64::new(DAMPING * width, hertz[centre])
    }
}

/// Cuts `indices` into equal spans of a rising `measure`, as many as `count` says for the whole span.
fn split(indices: &[usize], measure: impl Fn(usize) -> f64, count: impl Fn(f64) -> f64) -> Vec<Vec<usize>> {
    let (Some(&first), Some(&last)) = (indices.first(), indices.last()) else { return Vec::new() };
    let span = measure(last) - measure(first);
    let parts = count(span).max(1.0);
    let part = |index| ((measure(index) - measure(first)) / span * parts).min(parts - 1.0) as usize;
    indices.chunk_by(|&a, &b| part(a) == part(b)).map(<[usize]>::to_vec).collect()
}

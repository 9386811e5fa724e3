//! Shares a sweep out among models.
//!
//! A *sub-band* is what one factorisation serves, and a *band* what one basis serves. A model's cost
//! goes as the cube of its size, so a board with many resonances is cheaper in several bands.

use std::f64::consts::PI;

use num_complex::Complex64;
use rayon::prelude::*;

use super::basis::RESIDUAL_PROBES;
use super::excitation::Excitation;
use super::greedy::{Accept, GreedyBasisBuilder, ReductionStats, SubBand};
use super::model::ReducedModel;
use super::seed::{ConstraintModes, Seed};
use super::system::AffineSystem;

/// The ratio of the ends of a sub-band with no resonance in it.
const SUB_BAND_RATIO: f64 = 10.0;
/// How far right of the imaginary axis a sub-band's point lies, as a share of the sub-band's width.
const DAMPING: f64 = 0.15;
/// The memory that a basis may take, unless the factors take more.
pub const BASIS_BYTES: usize = 640 << 20;
/// The corrections in a step that is wide enough for products to run at full speed.
const WIDE_STEP: usize = 16;
/// The sub-bands that the resonances of one band make.
const SUB_BANDS_A_BAND: f64 = 6.0;

/// The frequencies of a sweep.
#[derive(Clone, Copy)]
pub struct Frequencies<'a> {
    /// Rising, and above zero.
    pub hertz: &'a [f64],
    /// Roughly, the resonances below a frequency over its square. It only steers the work.
    pub modal_density: f64,
}

/// The frequencies that one basis would serve.
pub struct BandSize {
    pub points: usize,
    pub sub_bands: usize,
    pub resonances: f64,
}

impl Frequencies<'_> {
    /// As [`AffineSystem::sweep`] would cut them, for an excitation with so many drives.
    pub fn band_sizes(self, drives: usize) -> Vec<BandSize> {
        let division = Division::new(self, drives);
        let size = |band: &Vec<usize>| BandSize {
            points: band.len(),
            sub_bands: division.sub_bands(band).len(),
            resonances: self.modal_density
                * (self.hertz[band[band.len() - 1]].powi(2) - self.hertz[band[0]].powi(2)),
        };
        division.bands().iter().map(size).collect()
    }
}

impl AffineSystem {
    /// Gives `accept` the frequencies that models solve. A band is given up once it has cost as much as
    /// direct solutions would.
    pub fn sweep<E: Send>(&self, frequencies: Frequencies, accept: &Accept<E>) -> Result<ReductionStats, E> {
        let Some(seed) = Seed::new(self, ConstraintModes::Omitted) else {
            return Ok(ReductionStats::default());
        };
        let plan = Schedule::new(self, frequencies, Excitation::EveryPort, seed);
        let max_order = self.max_order();
        let solve_band = |band: &Vec<usize>| {
            let budget = band.len() as f64 * self.direct_cost();
            let sub_bands = plan.division.sub_bands(band);
            if plan.drives == 0 || max_order == 0 {
                return Ok(ReductionStats::default());
            }
            let mut builder = GreedyBasisBuilder { may_restart: true, ..plan.builder(max_order) };
            plan.cover(&mut builder, sub_bands, accept, |builder| builder.stats.operations < budget)?;
            Ok(builder.stats)
        };
        let bands = plan.division.bands();
        let accounts: Result<Vec<_>, E> = match self.factors_at_once() < 2 * WIDE_STEP {
            true => bands.iter().map(solve_band).collect(),
            false => bands.par_iter().with_max_len(1).map(solve_band).collect(),
        };
        Ok(accounts?.into_iter().fold(ReductionStats::default(), ReductionStats::join))
    }

    /// One model for all the frequencies, which is also exact at DC; `None` if it would need more than `max_order`.
    pub fn model<E: Send>(
        &self,
        frequencies: Frequencies,
        excitation: Excitation,
        max_order: usize,
        accept: &Accept<E>,
    ) -> Result<Option<(ReducedModel<'_>, ReductionStats)>, E> {
        let Some(seed) = Seed::new(self, ConstraintModes::Included) else { return Ok(None) };
        let plan = Schedule::new(self, frequencies, excitation, seed);
        let mut builder = plan.builder(max_order.min(self.max_order_in_memory()));
        let all: Vec<_> = (0..frequencies.hertz.len()).collect();
        let is_whole =
            plan.cover(&mut builder, plan.division.sub_bands(&all), accept, |builder| !builder.is_full())?;
        Ok(is_whole.then_some((builder.model, builder.stats)))
    }

    /// This and the other costs are in floating-point operations at the speed of a large product.
    pub(super) fn direct_cost(&self) -> f64 {
        10.0 * self.pattern.multiplications() + 300.0 * self.pattern.stored() as f64
    }

    pub(super) fn trial_cost(&self, basis_vectors: usize) -> f64 {
        let (size, border) = ((basis_vectors + self.unknowns.hidden) as f64, self.unknowns.border() as f64);
        let terms: usize =
            self.affine_terms.iter().map(|affine_term| affine_term.width * (affine_term.width + 1) / 2).sum();
        size * size * (2.0 * size + 20.0 * border + 8.0 * terms as f64 + 200.0)
    }

    pub(super) fn step_cost(&self, basis_vectors: usize, sides: usize) -> f64 {
        let projected: usize =
            self.affine_terms.iter().map(|affine_term| affine_term.rows.rows() * affine_term.width).sum();
        let columns = basis_vectors + RESIDUAL_PROBES + self.unknowns.all() - self.unknowns.plain;
        let for_each_side = 30 * self.pattern.stored() + columns * (6 * projected + 30 * self.unknowns.all());
        ((sides + 2) * for_each_side) as f64
    }

    pub(super) fn max_order_in_memory(&self) -> usize {
        let bytes = BASIS_BYTES.max(self.pattern.stored() * size_of::<Complex64>());
        bytes / (self.unknowns.all() * size_of::<f64>())
    }

    /// The size at which a model is no longer much cheaper to solve than the network.
    fn max_order(&self) -> usize {
        let most = self.direct_cost() / 2.0;
        let pays = |&basis_vectors: &usize| self.trial_cost(basis_vectors) < most;
        (1..self.max_order_in_memory()).take_while(pays).count()
    }
}

/// How a sweep is cut into bands and sub-bands.
struct Division<'a> {
    hertz: &'a [f64],
    modal_density: f64,
    /// In one band: about as many as the basis vectors that a new basis needs besides.
    resonances: f64,
}

impl<'a> Division<'a> {
    fn new(Frequencies { hertz, modal_density }: Frequencies<'a>, drives: usize) -> Self {
        Self { hertz, modal_density, resonances: 48.0 + 6.0 * drives as f64 }
    }

    /// The resonances below a frequency, in bands.
    fn crowded(&self, index: usize) -> f64 {
        self.modal_density * self.hertz[index].powi(2) / self.resonances
    }

    /// Where a frequency lies, in sub-bands.
    fn position(&self, index: usize) -> f64 {
        self.hertz[index].log(SUB_BAND_RATIO) + SUB_BANDS_A_BAND * self.crowded(index)
    }

    fn bands(&self) -> Vec<Vec<usize>> {
        let all: Vec<_> = (0..self.hertz.len()).collect();
        split(&all, |index| self.crowded(index), f64::ceil)
    }

    fn sub_bands(&self, band: &[usize]) -> Vec<Vec<usize>> {
        split(band, |index| self.position(index), f64::round)
    }
}

struct Schedule<'a, 'b> {
    network: &'a AffineSystem,
    division: Division<'b>,
    excitation: Excitation<'b>,
    drives: usize,
    seed: Seed,
}

impl<'a, 'b> Schedule<'a, 'b> {
    fn new(
        network: &'a AffineSystem,
        frequencies: Frequencies<'b>,
        excitation: Excitation<'b>,
        seed: Seed,
    ) -> Self {
        let drives = excitation.count(network.unknowns);
        Self { network, division: Division::new(frequencies, drives), excitation, drives, seed }
    }

    fn builder(&self, max_order: usize) -> GreedyBasisBuilder<'a, '_> {
        let (network, hertz) = (self.network, self.division.hertz);
        GreedyBasisBuilder {
            network,
            hertz,
            excitation: self.excitation,
            seed: &self.seed,
            model: ReducedModel::new(network, max_order, &self.seed),
            max_order,
            may_restart: false,
            stats: ReductionStats::default(),
        }
    }

    /// Attempts each sub-band, and the halves of what an attempt leaves, for as long as `goes_on` says.
    /// Returns whether every frequency passed.
    fn cover<E: Send>(
        &self,
        builder: &mut GreedyBasisBuilder<'a, '_>,
        mut waiting: Vec<Vec<usize>>,
        accept: &Accept<E>,
        goes_on: impl Fn(&GreedyBasisBuilder) -> bool,
    ) -> Result<bool, E> {
        let together = (WIDE_STEP / self.drives.max(1)).min(self.network.factors_at_once()).max(1);
        while !waiting.is_empty() {
            if !goes_on(builder) {
                return Ok(false);
            }
            let taken = waiting.split_off(waiting.len().saturating_sub(together));
            let mut sub_bands: Vec<_> =
                taken.iter().map(|sub_band| SubBand::new(sub_band.clone(), self.point(sub_band))).collect();
            builder.attempt(&mut sub_bands, accept)?;
            for (before, sub_band) in
                taken.iter().zip(sub_bands).filter(|(_, sub_band)| !sub_band.pending.is_empty())
            {
                if self.division.position(before[0]) == self.division.position(before[before.len() - 1]) {
                    return Ok(false);
                }
                waiting.extend(split(&sub_band.pending, |index| self.division.position(index), |_| 2.0));
            }
        }
        Ok(true)
    }

    /// Beside the middle of a sub-band. To the right of the axis, no pivot can vanish.
    fn point(&self, sub_band: &[usize]) -> Complex64 {
        let (first, last) = (sub_band[0], sub_band[sub_band.len() - 1]);
        let middle = (self.division.position(first) + self.division.position(last)) / 2.0;
        let centre = sub_band[sub_band
            .partition_point(|&index| self.division.position(index) < middle)
            .min(sub_band.len() - 1)];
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

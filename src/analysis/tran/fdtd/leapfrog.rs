//! The five-point leapfrog stencil in SIMD, for a uniform rectangle with no loss:
//!
//! ```text
//! j += along (v← + v→ − 2 v) + across (v↓ + v↑ − 2 v),   and then   v += j · volts_per_amp
//! ```
//!
//! `j` is the current into a node, and `v` its voltage. The loop is bound by memory loads, so two rows are
//! updated together to reuse them.

use pulp::{Simd, WithSimd};

#[derive(Clone, Copy)]
pub struct Stencil {
    /// The length of a row, which is a whole number of the widest vectors.
    pub stride: usize,
    /// Along a row, and across rows.
    pub curvatures: [f64; 2],
    pub volts_per_amp: f64,
}

/// One step of an even number of rows, compiled once for each width of vector that a CPU may have.
/// Their border, which is one node wide, is only there to be read, and is left with no meaning.
pub struct LeapfrogKernel<'a> {
    pub rule: Stencil,
    pub volts: &'a mut [f64],
    pub inflows: &'a mut [f64],
}

impl WithSimd for LeapfrogKernel<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { rule, volts, inflows } = self;
        let last = volts.len() - 2 * rule.stride;
        for first in (0..last).step_by(2 * rule.stride) {
            rule.advance_pair(simd, &mut volts[first..], &mut inflows[first..]);
        }
        for (volts, inflow) in volts[last..][..rule.stride].iter_mut().zip(&inflows[last..]) {
            *volts += rule.volts_per_amp * inflow;
        }
    }
}

impl Stencil {
    /// Of four rows, the middle two get their inflows and the lower two their voltages.
    #[inline(always)]
    fn advance_pair<S: Simd>(self, simd: S, volts: &mut [f64], inflows: &mut [f64]) {
        let Self { stride, curvatures: [along, across], volts_per_amp } = self;
        let curvatures = [simd.splat_f64s(along), simd.splat_f64s(across)];
        let (gain, count) = (simd.splat_f64s(volts_per_amp), stride / S::F64_LANES);
        let load = |volts: &[f64], first: usize| S::as_simd_f64s(&volts[first..][..S::F64_LANES]).0[0];
        let inflows = S::as_mut_simd_f64s(inflows).0;
        let (inflows_below, inflows) = inflows.split_at_mut(count);
        let (inflows_low, inflows_high) = inflows[..2 * count].split_at_mut(count);
        let mut left = load(volts, stride - 1);
        let (volts_below, volts) = volts.split_at_mut(stride);
        let volts_below = &mut S::as_mut_simd_f64s(volts_below).0[..count];

        for index in 0..count {
            let (node, below) = (index * S::F64_LANES, volts_below[index]);
            let window = &mut volts[node..][..2 * stride + S::F64_LANES];
            let (low, high, above) = (load(window, 0), load(window, stride), load(window, 2 * stride));
            let around = [[left, load(window, 1)], [below, high]];
            let inflow_low = gained(simd, inflows_low[index], low, around, curvatures);
            let around = [[load(window, stride - 1), load(window, stride + 1)], [low, above]];
            let inflow_high = gained(simd, inflows_high[index], high, around, curvatures);
            // Fetched a turn early, before the node on its left is written.
            left = load(window, S::F64_LANES - 1);
            volts_below[index] = simd.mul_add_e_f64s(gain, inflows_below[index], below);
            S::as_mut_simd_f64s(window).0[0] = simd.mul_add_e_f64s(gain, inflow_low, low);
            (inflows_low[index], inflows_high[index]) = (inflow_low, inflow_high);
        }
    }
}

/// `inflow`, with what the neighbours on each axis add to it.
#[inline(always)]
fn gained<S: Simd>(
    simd: S,
    mut inflow: S::f64s,
    here: S::f64s,
    around: [[S::f64s; 2]; 2],
    curvatures: [S::f64s; 2],
) -> S::f64s {
    let minus_two = simd.splat_f64s(-2.0);
    for ([one, other], curvature) in around.into_iter().zip(curvatures) {
        let bend = simd.mul_add_e_f64s(minus_two, here, simd.add_f64s(one, other));
        inflow = simd.mul_add_e_f64s(curvature, bend, inflow);
    }
    inflow
}

//! Factor, solve, reduce. The only place that names faer.

pub mod banded;
pub mod barycentric;
mod definite;
pub mod dense;
pub mod fit;
mod ldlt;
pub mod lu;
mod merge;
pub mod null_space;
pub mod pattern;
pub mod pole_residue;
pub mod poles;
pub mod real;
pub mod reciprocal;
pub mod reduce;
mod scalar;
pub mod sets;
pub mod sparse;
pub mod symmetric;
pub mod thiele;

/// Runs `work` with the widest vectors that the CPU has. Only what is inlined into it gains, so mark
/// the closure and its loops `#[inline(always)]`. The bound keeps a shim from coming in between.
#[inline(always)]
pub fn vectorised<R>(work: impl FnOnce() -> R) -> R {
    pulp::Arch::new().dispatch(work)
}

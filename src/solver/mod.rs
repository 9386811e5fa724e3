//! Factor, solve, reduce. The only place that names faer.

pub mod banded;
pub mod barycentric;
pub mod beyn;
pub mod complex_symmetric;
#[cfg(test)]
mod conformance;
pub mod dense;
pub mod fit;
mod ldlt;
pub mod lu;
pub mod mor;
pub mod multifrontal;
pub mod null_space;
pub mod pattern;
pub mod pole_residue;
mod quasi_definite;
pub mod real;
mod scalar;
mod source_elimination;
pub mod sparse;
pub mod thiele;
pub mod union_find;

/// Runs `work` with the widest vectors that the CPU has. Only what is inlined into it gains, so mark
/// the closure and its loops `#[inline(always)]`. The bound keeps a shim from coming in between.
#[inline(always)]
pub fn vectorised<R>(work: impl FnOnce() -> R) -> R {
    pulp::Arch::new().dispatch(work)
}

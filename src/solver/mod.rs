//! Factor, solve, reduce. The only place that names faer.

pub mod dense;
pub mod fit;
pub mod null_space;
pub mod reduce;
pub mod symmetric;

//! Signals made from what an analysis solves for, and numbers read off them.

mod evaluator;
mod meter;
mod rule;
mod signal;

pub use evaluator::{MeasureEvaluator, conclude};
pub use rule::{Count, Crossing, Edge, Measurement, Point, Rule, Statistic, Window};
pub use signal::{Output, Parameter, Part, Quantity, Sample, Signal};

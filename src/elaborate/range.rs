//! The evenly or logarithmically spaced values of `.step`, `.dc` and `.ac`.

use crate::netlist::{Diagnostic, Result, Span};

pub(super) const MAX_POINTS: usize = 1_000_000;
/// A range reaches its end if it falls short by this part of a step.
pub(super) const ROUNDING: f64 = 1e-6;

/// Values are worked out when asked for: each run of a study needs only one of them.
#[derive(Clone, Copy, Debug)]
pub(super) struct Range {
    start: f64,
    stride: Stride,
    pub count: usize,
}

#[derive(Clone, Copy, Debug)]
enum Stride {
    Sum(f64),
    /// The natural logarithm of the ratio.
    Product(f64),
}

impl Range {
    /// From `start` towards `stop`, whatever the sign of `step`.
    pub fn linear(span: Span, start: f64, stop: f64, step: f64) -> Result<Self> {
        if step == 0.0 && start != stop {
            return Err(Diagnostic::error(
                span,
                "a step of zero never reaches the end",
                "give a start, a stop and a step",
            ));
        }
        let step = step.copysign(stop - start);
        let count = point_count(span, if start == stop { 0.0 } else { (stop - start) / step })?;
        Ok(Self { start, stride: Stride::Sum(step), count })
    }

    /// From `start` towards `stop`, with `density` points to each factor of e.
    pub fn geometric(span: Span, start: f64, stop: f64, density: f64) -> Result<Self> {
        if start == 0.0 || stop / start <= 0.0 || density <= 0.0 {
            let hint = "its ends must have one sign and not be zero, and it needs at least one point";
            return Err(Diagnostic::error(span, "this logarithmic range is empty", hint));
        }
        let width = (stop / start).ln();
        let count = point_count(span, width.abs() * density)?;
        Ok(Self { start, stride: Stride::Product(density.recip().copysign(width)), count })
    }

    pub fn value(self, index: usize) -> f64 {
        match self.stride {
            _ if index == 0 => self.start,
            Stride::Sum(step) => {
                let travel = index as f64 * step;
                tidy(self.start + travel, self.start.abs().max(travel.abs()))
            }
            Stride::Product(step) => {
                let value = self.start * (index as f64 * step).exp();
                tidy(value, value.abs())
            }
        }
    }

    pub fn values(self) -> Vec<f64> {
        (0..self.count).map(|index| self.value(index)).collect()
    }
}

pub(super) fn point_count(span: Span, intervals: f64) -> Result<usize> {
    if intervals < MAX_POINTS as f64 {
        return Ok((intervals + ROUNDING) as usize + 1);
    }
    let cause = format!("{intervals:.3e} points are past the limit of {MAX_POINTS}");
    Err(Diagnostic::error(span, cause, "take a larger step, or fewer points"))
}

/// The short decimal that `value` is within rounding of, if there is one: 0.3 and not 0.30000000000000004.
/// `size` is that of the numbers that it was made from.
pub(super) fn tidy(value: f64, size: f64) -> f64 {
    let short = format!("{value:.9e}").parse().unwrap_or(value);
    [0.0, short].into_iter().find(|near| (near - value).abs() <= 32.0 * f64::EPSILON * size).unwrap_or(value)
}

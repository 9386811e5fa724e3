//! An axis with its range found and its ticks at round numbers.

use std::ops::Range;

use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};

use super::{Axis, Scale};
use crate::results::Unit;

/// A null deeper than this below the highest peak would only flatten the rest.
const MAX_DECADES: f64 = 10.0;
/// A signal that changes by less than this part of its size is flat, and its rounding is not shown.
const FLAT: f64 = 1e-9;
const LABEL_DIGITS: usize = 11;

#[derive(Clone, Debug)]
pub struct Ruler {
    scale: Scale,
    unit: Unit,
    /// Of the values, or of their logarithms.
    ends: [f64; 2],
    max_labels: usize,
}

impl Scale {
    /// Where a value stands; not finite if it cannot be shown.
    pub(super) fn position(self, value: f64) -> f64 {
        if self == Self::Logarithmic { value.log10() } else { value }
    }

    fn value(self, position: f64) -> f64 {
        if self == Self::Logarithmic { 10_f64.powf(position) } else { position }
    }
}

impl Ruler {
    /// Covers `values`, and `margin` of their span beyond each end.
    pub fn new(axis: &Axis, values: impl Iterator<Item = f64>, margin: f64, max_labels: usize) -> Self {
        let shown = values.filter(|&value| value.is_finite() && (axis.scale == Scale::Linear || value > 0.0));
        let ends = shown.map(|value| [value; 2]).reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])]);
        let [mut low, high] =
            ends.unwrap_or([1.0; 2]).map(|end| axis.scale.position(end).clamp(-1e300, 1e300));
        if axis.scale == Scale::Logarithmic && margin > 0.0 {
            low = low.max(high - MAX_DECADES);
        }
        let room = match axis.scale {
            Scale::Logarithmic if high - low <= FLAT => 0.5,
            Scale::Linear if high.abs().max(low.abs()) < 1e-300 => 1.0,
            Scale::Linear if high - low <= FLAT * high.abs() => 0.05 * high.abs(),
            _ => margin * (high - low),
        };
        Self { scale: axis.scale, unit: axis.unit, ends: [low - room, high + room], max_labels }
    }

    /// How far along it a value is, from 0 to 1.
    pub fn fraction(&self, value: f64) -> f64 {
        (self.scale.position(value) - self.ends[0]) / (self.ends[1] - self.ends[0])
    }

    fn labelled(&self) -> Vec<f64> {
        let decades = self.ends[1] - self.ends[0];
        match self.scale {
            Scale::Logarithmic if 3.0 * decades > self.max_labels as f64 => {
                let stride = (decades / self.max_labels as f64).ceil();
                multiples(self.ends, stride).map(|exponent| 10_f64.powf(exponent)).collect()
            }
            Scale::Logarithmic if decades >= 1.0 => self.in_each_decade(&[1.0, 2.0, 5.0]),
            _ => {
                let Range { start, end } = self.range();
                multiples([start, end], self.round_step((end - start) / self.max_labels as f64)).collect()
            }
        }
    }

    fn unlabelled(&self) -> Vec<f64> {
        let is_ruled =
            self.scale == Scale::Logarithmic && (1.0..=12.0).contains(&(self.ends[1] - self.ends[0]));
        if is_ruled {
            self.in_each_decade(&[1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0, 9.0])
        } else {
            Vec::new()
        }
    }

    fn in_each_decade(&self, digits: &[f64]) -> Vec<f64> {
        let decades = multiples([self.ends[0] - 1.0, self.ends[1]], 1.0);
        let all = decades.flat_map(|exponent| digits.iter().map(move |digit| digit * 10_f64.powf(exponent)));
        all.filter(|&value| (-FLAT..=1.0 + FLAT).contains(&self.fraction(value))).collect()
    }

    /// The first round number from `least` up.
    fn round_step(&self, least: f64) -> f64 {
        let decade = 10_f64.powf(least.log10().floor());
        let steps = match self.unit {
            Unit::Degree if (10.0..=180.0).contains(&least) => [15.0, 30.0, 45.0, 90.0, 180.0],
            _ => [1.0, 2.0, 5.0, 10.0, 20.0].map(|digit| digit * decade),
        };
        steps.into_iter().find(|&step| step >= least).unwrap_or(least)
    }
}

fn multiples([low, high]: [f64; 2], step: f64) -> impl Iterator<Item = f64> {
    ((low / step - FLAT).ceil() as i64..=(high / step + FLAT).floor() as i64)
        .map(move |count| count as f64 * step)
}

impl Ranged for Ruler {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, (first, last): (i32, i32)) -> i32 {
        first + (self.fraction(*value).clamp(0.0, 1.0) * f64::from(last - first)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        if hint.weight().allow_light_points() { self.unlabelled() } else { self.labelled() }
    }

    fn range(&self) -> Range<f64> {
        self.scale.value(self.ends[0])..self.scale.value(self.ends[1])
    }
}

impl ValueFormatter<f64> for Ruler {
    fn format_ext(&self, value: &f64) -> String {
        self.unit.format_to(*value, LABEL_DIGITS)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(unit: Unit, scale: Scale, values: [f64; 2]) -> Vec<String> {
        let ruler = Ruler::new(&Axis::new("", unit, scale), values.into_iter(), 0.0, 5);
        ruler.labelled().iter().map(|value| ruler.format_ext(value)).collect()
    }

    #[test]
    fn ticks_stand_at_round_numbers() {
        assert_eq!(
            labels(Unit::Hertz, Scale::Logarithmic, [1e6, 1e9]),
            ["1 MHz", "10 MHz", "100 MHz", "1 GHz"]
        );
        assert_eq!(
            labels(Unit::Volt, Scale::Linear, [1.1999, 1.2002]),
            ["1.1999 V", "1.2 V", "1.2001 V", "1.2002 V"]
        );
        assert_eq!(labels(Unit::Degree, Scale::Linear, [-91.0, 91.0]), ["-90°", "-45°", "0°", "45°", "90°"]);
        assert!(labels(Unit::Volt, Scale::Linear, [2.0, 2.0]).contains(&"2 V".to_owned()));
    }
}

//! `.step`, and the ranges that it shares with `.dc` and `.ac`.

use std::cell::Cell;

use super::Scope;
use super::parameters::Quantity;
use crate::netlist::{Card, Diagnostic, Result, Span, Word, Words};

const MAX_STEPS: usize = 100_000;
pub(super) const MAX_POINTS: usize = 1_000_000;
/// A range reaches its end if it falls short by this part of a step.
pub(super) const ROUNDING: f64 = 1e-6;

/// The sets of values that a deck is run with. The first `.step` changes fastest.
#[derive(Clone, Debug, Default)]
pub struct Steps {
    axes: Vec<Axis>,
}

#[derive(Clone, Debug)]
struct Axis {
    name: String,
    span: Span,
    values: Vec<Quantity>,
}

impl Steps {
    /// One, if nothing is stepped.
    pub fn count(&self) -> usize {
        self.axes.iter().map(|axis| axis.values.len()).product()
    }

    pub fn names(&self) -> Vec<&str> {
        self.axes.iter().map(|axis| axis.name.as_str()).collect()
    }

    /// The value of each of [`Self::names`] in one step.
    pub fn values(&self, index: usize) -> Vec<f64> {
        self.point(index).map(|(_, quantity)| quantity.value).collect()
    }

    fn point(&self, mut index: usize) -> impl Iterator<Item = (&String, &Quantity)> {
        self.axes.iter().map(move |axis| {
            let place = index % axis.values.len();
            index /= axis.values.len();
            (&axis.name, &axis.values[place])
        })
    }

    pub(super) fn span_of(&self, name: &str) -> Option<Span> {
        self.axes.iter().find(|axis| axis.name == name).map(|axis| axis.span)
    }
}

impl<'a> Scope<'a> {
    /// `.step [lin|dec|oct] [param] NAME (list VALUE... | START STOP STEP)`
    pub(super) fn read_step(&mut self, card: Card<'a>) -> Result<()> {
        let mut words = card.words();
        let mut base = spacing(&mut words);
        words.eat("param");
        let name = words.expect("the name to step")?;
        words.eat("=");
        base = base.or_else(|| spacing(&mut words));
        let is_list = words.eat("list");
        let numbers =
            words.rest().items().into_iter().map(|word| self.quantity(word)).collect::<Result<Vec<_>>>()?;
        let values = match (&numbers[..], base) {
            ([_, ..], _) if is_list => numbers,
            ([start, stop, step], base) => {
                let values = match base.flatten() {
                    None => linear(card.span, start.value, stop.value, step.value)?,
                    Some(base) => geometric(card.span, start.value, stop.value, step.value / f64::ln(base))?,
                };
                let misleading = numbers.iter().find_map(|number| number.misleading.clone());
                values.into_iter().map(|value| Quantity { value, misleading: misleading.clone() }).collect()
            }
            _ => {
                return Err(card.error(
                    "`.step` needs a list or a range",
                    "write `list 1k 2k`, or a start, a stop and a step",
                ));
            }
        };
        self.add_axis(name, values)
    }

    fn add_axis(&mut self, name: Word, values: Vec<Quantity>) -> Result<()> {
        if let Some(first) = self.steps.span_of(name.text) {
            return Err(name
                .error(format!("`{name}` is stepped twice"), "join the two lists")
                .related(first, "first stepped here"));
        }
        if self.steps.count() * values.len() > MAX_STEPS {
            return Err(name.error(
                format!("the steps multiply past the limit of {MAX_STEPS} runs"),
                "take fewer values",
            ));
        }
        if self.overrides.contains_key(name.text) {
            self.warn(
                name.span,
                format!("`{name}` is set from outside, so it is not stepped"),
                "drop `--set` to step it",
            );
        } else {
            self.steps.axes.push(Axis { name: name.text.to_owned(), span: name.span, values });
        }
        Ok(())
    }

    /// Gives the stepped names their values for the step being elaborated.
    pub(super) fn apply_step(&mut self) {
        for (name, quantity) in self.steps.point(self.settings.step) {
            self.overrides.insert(name.clone(), (quantity.clone(), Cell::new(false)));
        }
    }
}

/// Takes `lin`, `dec` or `oct`, and gives the base of a logarithmic one.
fn spacing(words: &mut Words) -> Option<Option<f64>> {
    [("lin", None), ("dec", Some(10.0)), ("oct", Some(2.0))]
        .into_iter()
        .find(|(name, _)| words.eat(name))
        .map(|(_, base)| base)
}

/// From `start` towards `stop`, whatever the sign of `step`.
pub(super) fn linear(span: Span, start: f64, stop: f64, step: f64) -> Result<Vec<f64>> {
    if step == 0.0 && start != stop {
        return Err(Diagnostic::error(
            span,
            "a step of zero never reaches the end",
            "give a start, a stop and a step",
        ));
    }
    let step = step.copysign(stop - start);
    let count = point_count(span, if start == stop { 0.0 } else { (stop - start) / step })?;
    let size = start.abs().max(stop.abs());
    Ok((0..count).map(|index| tidy(start + index as f64 * step, size)).collect())
}

/// From `start` towards `stop`, with `density` points to each factor of e.
pub(super) fn geometric(span: Span, start: f64, stop: f64, density: f64) -> Result<Vec<f64>> {
    if start == 0.0 || stop / start <= 0.0 || density <= 0.0 {
        let hint = "its ends must have one sign and not be zero, and it needs at least one point";
        return Err(Diagnostic::error(span, "this logarithmic range is empty", hint));
    }
    let width = (stop / start).ln();
    let count = point_count(span, width.abs() * density)?;
    let values = (0..count).map(|index| start * (index as f64 / density).copysign(width).exp());
    Ok(values.map(|value| tidy(value, value.abs())).collect())
}

pub(super) fn point_count(span: Span, intervals: f64) -> Result<usize> {
    if intervals < MAX_POINTS as f64 {
        return Ok((intervals + ROUNDING) as usize + 1);
    }
    let cause = format!("{intervals:.3e} points are past the limit of {MAX_POINTS}");
    Err(Diagnostic::error(span, cause, "take a larger step, or fewer points"))
}

/// The short decimal that `value` is within rounding of, if there is one: 0.3 and not 0.30000000000000004.
pub(super) fn tidy(value: f64, size: f64) -> f64 {
    let short = format!("{value:.9e}").parse().unwrap_or(value);
    [0.0, short].into_iter().find(|near| (near - value).abs() <= 32.0 * f64::EPSILON * size).unwrap_or(value)
}

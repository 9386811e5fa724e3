//! `.step`.

use std::cell::Cell;

use super::Scope;
use super::parameters::Quantity;
use super::range::Range;
use crate::netlist::{Card, Result, Span, Word, Words};

const MAX_STEPS: usize = 100_000;

/// The sets of values that a deck is run with. The first `.step` changes fastest.
#[derive(Clone, Debug, Default)]
pub struct Steps {
    axes: Vec<Axis>,
}

#[derive(Clone, Debug)]
struct Axis {
    name: String,
    span: Span,
    values: Values,
}

#[derive(Clone, Debug)]
enum Values {
    List(Vec<Quantity>),
    /// With the number among its three that is unfit to be a length, if one is.
    Range(Range, Option<String>),
}

impl Values {
    fn count(&self) -> usize {
        match self {
            Self::List(list) => list.len(),
            Self::Range(range, _) => range.count,
        }
    }

    fn get(&self, index: usize) -> Quantity {
        match self {
            Self::List(list) => list[index].clone(),
            Self::Range(range, misleading) => {
                Quantity { value: range.value(index), misleading: misleading.clone() }
            }
        }
    }
}

impl Steps {
    /// One, if nothing is stepped.
    pub fn count(&self) -> usize {
        self.axes.iter().map(|axis| axis.values.count()).product()
    }

    pub fn names(&self) -> Vec<&str> {
        self.axes.iter().map(|axis| axis.name.as_str()).collect()
    }

    /// The value of each of [`Self::names`] in one step.
    pub fn values(&self, index: usize) -> Vec<f64> {
        self.point(index).map(|(_, quantity)| quantity.value).collect()
    }

    fn point(&self, mut index: usize) -> impl Iterator<Item = (&String, Quantity)> {
        self.axes.iter().map(move |axis| {
            let place = index % axis.values.count();
            index /= axis.values.count();
            (&axis.name, axis.values.get(place))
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
            ([_, ..], _) if is_list => Values::List(numbers),
            ([start, stop, step], base) => {
                let range = match base.flatten() {
                    None => Range::linear(card.span, start.value, stop.value, step.value)?,
                    Some(base) => {
                        Range::geometric(card.span, start.value, stop.value, step.value / f64::ln(base))?
                    }
                };
                Values::Range(range, numbers.iter().find_map(|number| number.misleading.clone()))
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

    fn add_axis(&mut self, name: Word, values: Values) -> Result<()> {
        if let Some(first) = self.steps.span_of(name.text) {
            return Err(name
                .error(format!("`{name}` is stepped twice"), "join the two lists")
                .related(first, "first stepped here"));
        }
        if self.steps.count() * values.count() > MAX_STEPS {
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
            self.overrides.insert(name.clone(), (quantity, Cell::new(false)));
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

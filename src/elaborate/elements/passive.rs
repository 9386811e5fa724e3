//! R, C, L and K.

use crate::circuit::device::{CapacitorLaw, Device, Drive};
use crate::circuit::formula::{Formula, Operation};
use crate::circuit::{Pair, Probe};
use crate::elaborate::Scope;
use crate::elaborate::models::{Model, PassiveModel};
use crate::elaborate::names::Role;
use crate::netlist::number::Literal;
use crate::netlist::{Card, Fields, Result, Word};

const RESISTOR_OPTIONS: [&str; 13] =
    ["r", "m", "tol", "scale", "tc", "tc1", "tc2", "temp", "dtemp", "noisy", "pwr", "mfg", "pn"];
const CAPACITOR_OPTIONS: [&str; 21] = [
    "c", "q", "ic", "rser", "lser", "rpar", "cpar", "rlshunt", "m", "tol", "scale", "tc", "tc1", "tc2",
    "temp", "dtemp", "v", "irms", "mfg", "pn", "type",
];
const INDUCTOR_OPTIONS: [&str; 19] = [
    "l", "flux", "ic", "rser", "lser", "rpar", "cpar", "m", "tol", "scale", "tc", "tc1", "tc2", "temp",
    "dtemp", "ipk", "mfg", "pn", "type",
];
/// What LTspice notes about a part; it has no effect there either.
const NOTES: [&str; 8] = ["noisy", "pwr", "v", "irms", "ipk", "mfg", "pn", "type"];

enum Value {
    Fixed(f64),
    Varying(Formula),
}

impl Value {
    fn scaled(self, factor: f64) -> Self {
        match self {
            Self::Fixed(value) => Self::Fixed(value * factor),
            Self::Varying(formula) => Self::Varying(formula.scaled(factor)),
        }
    }
}

impl<'a> Scope<'a> {
    pub(super) fn resistor(&mut self, card: Card<'a>) -> Result<Device> {
        let mut words = card.words();
        let nodes = self.terminals(&mut words)?;
        let mut fields = words.fields(&RESISTOR_OPTIONS)?;
        let copies = self.copies(&mut fields)?;
        let value = self.passive_value(card, "r", &mut fields)?.scaled(1.0 / copies);
        finish(card, &mut fields, &value)?;
        Ok(match value {
            Value::Fixed(ohms) => Device::Resistor { nodes, ohms },
            Value::Varying(ohms) => {
                let amps = Formula::input(Probe::Voltage(nodes)).with(Operation::Divide, ohms);
                Device::Behavioural { nodes, drives: Drive::Current, formula: Box::new(amps) }
            }
        })
    }

    pub(super) fn capacitor(&mut self, card: Card<'a>) -> Result<Device> {
        let mut words = card.words();
        let mut nodes = self.terminals(&mut words)?;
        let mut fields = words.fields(&CAPACITOR_OPTIONS)?;
        // LTspice's way of leaving a capacitor off the board.
        if fields.optional("m", |word| self.number(word))? == Some(0.0) {
            return Ok(Device::Capacitor { nodes, farads: 0.0, initial_volts: None });
        }
        let copies = self.copies(&mut fields)?;
        self.add_parasitics(card, &mut fields, &mut nodes, copies)?;
        let (law, value) = match fields.option("q") {
            Some(charge) => {
                let formula = self.behaviour(card, charge, Some(Formula::input(Probe::Voltage(nodes))))?;
                (
                    CapacitorLaw::Charge,
                    Value::Varying(formula.scaled(self.drift(card, &mut fields, PassiveModel::default())?)),
                )
            }
            None => (CapacitorLaw::Capacitance, self.passive_value(card, "c", &mut fields)?),
        };
        let value = value.scaled(copies);
        let initial_volts = fields.optional("ic", |word| self.number(word))?;
        finish(card, &mut fields, &value)?;
        Ok(match value {
            Value::Fixed(farads) => Device::Capacitor { nodes, farads, initial_volts },
            Value::Varying(formula) => {
                Device::VariableCapacitor { nodes, law, formula: Box::new(formula), initial_volts }
            }
        })
    }

    pub(super) fn inductor(&mut self, card: Card<'a>) -> Result<Device> {
        let mut words = card.words();
        let mut nodes = self.terminals(&mut words)?;
        let mut fields = words.fields(&INDUCTOR_OPTIONS)?;
        let copies = self.copies(&mut fields)?;
        self.add_parasitics(card, &mut fields, &mut nodes, copies)?;
        let own_current = |scope: &mut Self| {
            Formula::input(Probe::Current(scope.refer_to_element(card.keyword, Role::Current)))
                .scaled(1.0 / copies)
        };
        let volts = if let Some(flux) = fields.option("flux") {
            let amps = own_current(self);
            let webers = self.behaviour(card, flux, Some(amps))?;
            self.rate_of(card, webers)
        } else {
            match self.passive_value(card, "l", &mut fields)? {
                Value::Fixed(each) => {
                    let initial_amps =
                        fields.optional("ic", |word| self.number(word))?.map(|amps| amps * copies);
                    finish(card, &mut fields, &Value::Fixed(each / copies))?;
                    return Ok(Device::Inductor { nodes, henries: each / copies, initial_amps });
                }
                Value::Varying(henries) => {
                    let amps = own_current(self);
                    henries.with(Operation::Multiply, self.rate_of(card, amps))
                }
            }
        };
        finish(card, &mut fields, &Value::Varying(volts.clone()))?;
        Ok(Device::Behavioural { nodes, drives: Drive::Voltage, formula: Box::new(volts) })
    }

    /// `Kname L1 L2 [L3...] FACTOR`: every pair is coupled alike.
    pub(super) fn coupling(&mut self, card: Card<'a>) -> Result<Device> {
        let mut fields = card.fields(&["k"])?;
        let mut names: Vec<Word> = std::iter::from_fn(|| fields.next_word()).collect();
        let factor = fields.option("k").or_else(|| names.pop());
        let names: Vec<Word> = names.into_iter().flat_map(|list| list.items()).collect();
        const MAX_INDUCTORS: usize = 100;
        let (Some(factor), 2..=MAX_INDUCTORS) = (factor, names.len()) else {
            return Err(card.error(
                format!("a coupling needs from 2 to {MAX_INDUCTORS} inductors and a factor"),
                "write `K1 L1 L2 0.9`",
            ));
        };
        let factor = self.number_that(factor, |factor| factor.abs() <= 1.0, "between -1 and 1")?;
        let ids: Vec<_> = names.iter().map(|&name| self.refer_to_element(name, Role::Inductor)).collect();
        for (second, first) in (1..ids.len()).flat_map(|second| (0..second).map(move |first| (second, first)))
        {
            if ids[first] == ids[second] {
                return Err(names[second]
                    .error("an inductor cannot be coupled to itself", "name two different inductors"));
            }
            if second > 1 {
                self.add_part(
                    card,
                    &format!("{first}_{second}"),
                    Device::Coupling { inductors: [ids[first], ids[second]], factor },
                );
            }
        }
        Ok(Device::Coupling { inductors: [ids[0], ids[1]], factor })
    }

    /// The value of one copy, from `[MODEL] VALUE [MODEL]` or `LETTER=VALUE`.
    fn passive_value(&mut self, card: Card<'a>, letter: &str, fields: &mut Fields<'a>) -> Result<Value> {
        fields.flag("noiseless");
        let is_model = |word: Word| self.has_model(word.text);
        let model = match fields.take_if(is_model) {
            Some(name) => self.model(name, letter, |model| match model {
                Model::Passive(model) if letter.starts_with(model.letter) => Some(model),
                _ => None,
            })?,
            None => PassiveModel::default(),
        };
        let written = fields.option(letter).or_else(|| fields.next_word());
        let value = match (self.value_from_outside(card), written, model.value) {
            (Some(value), ..) | (None, None, Some(value)) => Value::Fixed(value),
            (None, Some(word), _) => self.fixed_or_varying(card, word)?,
            (None, None, None) => {
                return Err(card.error(
                    format!("`{}` has no value", card.keyword),
                    "give two nodes, and then the value",
                ));
            }
        };
        Ok(value.scaled(self.drift(card, fields, model)?))
    }

    fn fixed_or_varying(&mut self, card: Card<'a>, word: Word<'a>) -> Result<Value> {
        if let Some(literal) = Literal::parse(word.text) {
            if literal.suffix == "m"
                && card.keyword.text.starts_with('r')
                && self.spelling(word).contains('M')
            {
                self.warn_of_milli(word);
            }
            return Ok(Value::Fixed(self.literal(literal, word)));
        }
        self.number(word).map(Value::Fixed).or_else(|_| Ok(Value::Varying(self.behaviour(card, word, None)?)))
    }

    /// What temperature, `scale=` and tolerance multiply a value by.
    fn drift(&self, card: Card, fields: &mut Fields<'a>, model: PassiveModel) -> Result<f64> {
        let mut tc = model.tc;
        if let Some(list) = fields.option("tc") {
            tc = match self.numbers(list)?[..] {
                [first] => [first, 0.0],
                [first, second] => [first, second],
                _ => return Err(list.error("`tc` takes one or two coefficients", "write `tc=FIRST,SECOND`")),
            };
        }
        let mut number = |name, default| {
            fields.optional(name, |word| self.number(word)).map(|value| value.unwrap_or(default))
        };
        let (first, second, scale) = (number("tc1", tc[0])?, number("tc2", tc[1])?, number("scale", 1.0)?);
        let rise =
            self.device_celsius(fields)? - model.nominal_celsius.unwrap_or(self.conditions.nominal_celsius);
        let factor = model.factor.unwrap_or(1.0) * scale * (1.0 + rise * (first + rise * second));
        let tolerance = fields.optional("tol", |word| self.tolerance(word))?;
        Ok(tolerance.map_or(factor, |tolerance| self.vary(factor, tolerance, card.keyword.text)))
    }

    /// Adds `rpar` and `cpar` across the terminals and `rser` and `lser` in series, and moves `nodes` inside
    /// them. As in LTspice, zero means none.
    pub(super) fn add_parasitics(
        &mut self,
        card: Card,
        fields: &mut Fields<'a>,
        nodes: &mut Pair,
        copies: f64,
    ) -> Result<()> {
        let mut given = |scope: &Self, name| -> Result<Option<f64>> {
            Ok(fields.optional(name, |word| scope.non_negative(word))?.filter(|&value| value > 0.0))
        };
        if let Some(ohms) = given(self, "rpar")? {
            self.add_part(card, "rpar", Device::Resistor { nodes: *nodes, ohms: ohms / copies });
        }
        if let Some(farads) = given(self, "cpar")? {
            self.add_part(
                card,
                "cpar",
                Device::Capacitor { nodes: *nodes, farads: farads * copies, initial_volts: None },
            );
        }
        if let Some(ohms) = given(self, "rser")? {
            self.add_in_series(card, "rser", nodes, |nodes| Device::Resistor { nodes, ohms: ohms / copies });
        }
        let shunt = given(self, "rlshunt")?;
        if let Some(henries) = given(self, "lser")? {
            let inductor = |nodes| Device::Inductor { nodes, henries: henries / copies, initial_amps: None };
            let nodes = self.add_in_series(card, "lser", nodes, inductor);
            if let Some(ohms) = shunt {
                self.add_part(card, "rlshunt", Device::Resistor { nodes, ohms: ohms / copies });
            }
        }
        Ok(())
    }
}

fn finish(card: Card, fields: &mut Fields, value: &Value) -> Result<()> {
    fields.pass_over(&NOTES);
    fields.finish()?;
    match value {
        Value::Fixed(value) if !value.is_finite() => {
            Err(card.error("the value overflows", "check `m=` and `scale=`"))
        }
        _ => Ok(()),
    }
}

//! `.model`. A model is read when it is first used, so a library may hold kinds that we lack.

mod values;

use std::cell::OnceCell;

use super::scope::Frame;
use super::{Instance, Scope};
use crate::circuit::diode::DiodeModel;
use crate::circuit::mosfet::{Channel, MosfetModel};
use crate::netlist::{Card, Result, Span, Word, suggest};
use values::Values;

const KINDS: [&str; 14] =
    ["d", "nmos", "pmos", "sw", "vswitch", "csw", "iswitch", "ltra", "r", "res", "c", "cap", "l", "ind"];

pub(super) struct ModelCard<'a> {
    card: Card<'a>,
    /// A later card of the same name.
    again: Option<Span>,
    model: OnceCell<Result<Model>>,
}

#[derive(Clone, Copy)]
pub(super) enum Model {
    /// With the place of a temperature coefficient that we lack, which confines it to `tnom`.
    Diode(DiodeModel, Option<Span>),
    /// With its default `l` and `w`.
    Mosfet(MosfetModel, [Option<f64>; 2]),
    Switch(SwitchModel),
    Line(LineModel),
    Passive(PassiveModel),
}

#[derive(Clone, Copy)]
pub(super) struct SwitchModel {
    /// `s` or `w`.
    pub letter: char,
    pub threshold: f64,
    pub hysteresis: f64,
    pub on_ohms: f64,
    pub off_ohms: f64,
}

/// For the whole length.
#[derive(Clone, Copy)]
pub(super) struct LineModel {
    pub ohms: f64,
    pub henries: f64,
    pub siemens: f64,
    pub farads: f64,
}

#[derive(Clone, Copy, Default)]
pub(super) struct PassiveModel {
    /// `r`, `l` or `c`.
    pub letter: char,
    /// For an element that gives none.
    pub value: Option<f64>,
    /// PSpice's multiplier.
    pub factor: Option<f64>,
    pub tc: [f64; 2],
    pub nominal_celsius: Option<f64>,
}

impl<'a> Scope<'a> {
    pub(super) fn read_model(&mut self, card: Card<'a>) -> Result<()> {
        let name = card.words().expect("the model's name")?;
        let new = ModelCard { card, again: None, model: OnceCell::new() };
        let first = self.frame_mut().models.entry(name.text).or_insert(new);
        if !first.card.words().map(|word| word.text).eq(card.words().map(|word| word.text)) {
            first.again = Some(card.span);
        }
        Ok(())
    }

    /// Each model that can be used here: those of the definitions that this one is written inside.
    fn model_frames(&self) -> impl Iterator<Item = (Instance, &Frame<'a>)> {
        let mut wanted = Some(self.frame().definition);
        self.outwards().filter(move |(_, frame)| {
            let is_home = wanted.is_some_and(|definition| definition.id() == frame.definition.id());
            wanted = if is_home { frame.definition.parent() } else { wanted };
            is_home
        })
    }

    pub(super) fn has_model(&self, name: &str) -> bool {
        self.model_frames().any(|(_, frame)| frame.models.contains_key(name))
    }

    /// The model `name`, as `pick` takes it; `kind` names the kind that `pick` takes.
    pub(super) fn model<T>(
        &self,
        name: Word<'a>,
        kind: &str,
        pick: impl FnOnce(Model) -> Option<T>,
    ) -> Result<T> {
        let found =
            self.model_frames().find_map(|(instance, frame)| Some((instance, frame.models.get(name.text)?)));
        let Some((home, entry)) = found else {
            let known = self.model_frames().flat_map(|(_, frame)| frame.models.keys().copied());
            let hint = suggest(
                name.text,
                known,
                "no models are built in: add its `.model` card, or `.include` the file that has it",
            );
            return Err(name.error(format!("there is no model `{name}`"), hint));
        };
        if let Some(again) = entry.again {
            self.warn(
                again,
                format!("`{name}` is defined again, and its first definition is used"),
                "rename or remove one",
            );
        }
        let model =
            entry.model.get_or_init(|| self.seen_from(home, || self.evaluate_model(entry.card))).clone()?;
        pick(model).ok_or_else(|| {
            name.error(
                format!("`{name}` is not a model for this element"),
                format!("it needs one of type {kind}"),
            )
            .related(entry.card.span, "defined here")
        })
    }

    fn evaluate_model(&self, card: Card<'a>) -> Result<Model> {
        let mut words = card.words();
        words.next();
        let rest = words.rest();
        let kind = rest
            .slice(0..rest.text.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(rest.text.len()));
        if !KINDS.contains(&kind.text) {
            let hint = format!("the types are {}", KINDS.join(", "));
            return Err(card.error(format!("a model of type `{kind}` is not supported"), hint));
        }
        let mut values = Values::read(self, rest.slice(kind.text.len()..rest.text.len()))?;
        let model = match kind.text {
            "d" => values.diode()?,
            "nmos" => values.mosfet(Channel::N)?,
            "pmos" => values.mosfet(Channel::P)?,
            "sw" | "vswitch" => values.switch('s', ["vt", "vh", "von", "voff"], kind)?,
            "csw" | "iswitch" => values.switch('w', ["it", "ih", "ion", "ioff"], kind)?,
            "ltra" => values.line(kind)?,
            _ => values.passive(kind)?,
        };
        values.finish(kind).map(|()| model)
    }
}

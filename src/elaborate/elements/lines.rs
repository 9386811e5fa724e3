//! Transmission lines: T and O.

use crate::circuit::device::{Device, Line, LossyLine};
use crate::elaborate::Scope;
use crate::elaborate::models::Model;
use crate::netlist::{Card, Result};

impl<'a> Scope<'a> {
    pub(super) fn line(&mut self, card: Card<'a>) -> Result<Device> {
        let mut words = card.words();
        let ends = [self.terminals(&mut words)?, self.terminals(&mut words)?];
        let mut fields = words.fields(&["z0", "zo", "td", "f", "nl", "m", "rel", "abs"])?;
        let impedance = fields.option("zo").map_or_else(|| fields.required("z0"), Ok)?;
        let ohms = self.positive(impedance)? / self.copies(&mut fields)?;
        let delay = match fields.option("f") {
            Some(hertz) => {
                fields.optional("nl", |word| self.positive(word))?.unwrap_or(0.25) / self.positive(hertz)?
            }
            None => self.positive(fields.required("td")?)?,
        };
        // These only steer ngspice's time step.
        fields.pass_over(&["rel", "abs"]);
        fields.finish().map(|()| Device::Line(Line { ends, ohms, delay }))
    }

    pub(super) fn lossy_line(&mut self, card: Card<'a>) -> Result<Device> {
        let mut words = card.words();
        let ends = [self.terminals(&mut words)?, self.terminals(&mut words)?];
        let mut fields = words.fields(&["m"])?;
        let model = self.model(fields.word("the model's name")?, "ltra", |model| match model {
            Model::Line(model) => Some(model),
            _ => None,
        })?;
        let copies = self.copies(&mut fields)?;
        fields.finish()?;
        Ok(Device::LossyLine(Box::new(LossyLine {
            ends,
            ohms: model.ohms / copies,
            henries: model.henries / copies,
            siemens: model.siemens * copies,
            farads: model.farads * copies,
        })))
    }
}

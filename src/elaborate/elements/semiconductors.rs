//! D and M.

use crate::circuit::device::Device;
use crate::circuit::diode::{Diode, DiodeModel};
use crate::circuit::mosfet::Mosfet;
use crate::elaborate::Scope;
use crate::elaborate::models::Model;
use crate::netlist::{Card, Diagnostic, Result};

impl<'a> Scope<'a> {
    pub(super) fn diode(&mut self, card: Card<'a>) -> Result<Device> {
        let mut words = card.words();
        let nodes = self.terminals(&mut words)?;
        let mut fields = words.fields(&["area", "m", "temp", "dtemp"])?;
        let (model, drift) = self.model(fields.word("the model's name")?, "d", |model| match model {
            Model::Diode(model, drift) => Some((model, drift)),
            _ => None,
        })?;
        // `off` is a first guess for Newton's method, and no more.
        fields.flag("off");
        let area = fields
            .option("area")
            .or_else(|| fields.next_word())
            .map_or(Ok(1.0), |word| self.positive(word))?;
        // As in ngspice, `ibv` is that of the whole diode, whatever its area.
        let model = DiodeModel { ibv: model.ibv / area, ..model };
        let diode = Diode {
            nodes,
            model,
            area: area * self.copies(&mut fields)?,
            celsius: self.device_celsius(&mut fields)?,
        };
        fields.finish()?;
        if let Some(span) = drift.filter(|_| diode.celsius != model.tnom) {
            let hint = format!("the model is right at {} \u{b0}C only", model.tnom);
            self.report(Diagnostic::warning(
                span,
                "this temperature coefficient is not supported, and is ignored",
                hint,
            ));
        }
        Ok(Device::Diode(Box::new(diode)))
    }

    pub(super) fn mosfet(&mut self, card: Card<'a>) -> Result<Device> {
        let mut words = card.words();
        let [drain, gate, source] = ["the drain", "the gate", "the source"]
            .map(|what| words.expect(what).map(|name| self.node(name)));
        let (drain, gate, source) = (drain?, gate?, source?);
        let mut fields =
            words.fields(&["l", "w", "ad", "as", "pd", "ps", "nrd", "nrs", "m", "temp", "dtemp"])?;
        fields.flag("off");
        let fourth = fields.word("the bulk")?;
        let name = fields.next_word();
        // A power MOSFET has three nodes; reading its model first says that we lack that kind.
        let (model, [length, width]) =
            self.model(name.unwrap_or(fourth), "nmos or pmos", |model| match model {
                Model::Mosfet(model, sizes) => Some((model, sizes)),
                _ => None,
            })?;
        if name.is_none() {
            return Err(card.error(
                "a MOSFET has four nodes",
                "give the drain, gate, source and bulk, and then the model",
            ));
        }
        let (scale, [l, w, ad, r#as]) = (self.conditions.scale, self.conditions.mosfet_sizes);
        let mut size = |name, factor: f64, default| {
            fields
                .optional(name, |word| self.non_negative(word))
                .map(|given| given.map_or(default, |size| size * factor))
        };
        let (l, w) = (size("l", scale, length.unwrap_or(l))?, size("w", scale, width.unwrap_or(w))?);
        let (ad, r#as) = (size("ad", scale * scale, ad)?, size("as", scale * scale, r#as)?);
        let (pd, ps, nrd, nrs) = (
            size("pd", scale, 0.0)?,
            size("ps", scale, 0.0)?,
            size("nrd", 1.0, 1.0)?,
            size("nrs", 1.0, 1.0)?,
        );
        if w == 0.0 || l <= 2.0 * model.ld || l == 0.0 {
            return Err(card.error(
                "the channel has no width or no length",
                "`w` must be above zero, and `l` above twice the model's `ld`",
            ));
        }
        let (m, celsius) = (self.copies(&mut fields)?, self.device_celsius(&mut fields)?);
        fields.finish()?;
        let bulk = self.node(fourth);
        Ok(Device::Mosfet(Box::new(Mosfet {
            drain,
            gate,
            source,
            bulk,
            model,
            w,
            l,
            ad,
            r#as,
            pd,
            ps,
            nrd,
            nrs,
            m,
            celsius,
        })))
    }
}

//! The copper layers and what lies between them.

use super::sexpr::List;
use crate::import::pcb::{Foil, Layer, Slab, Stackup};
use crate::import::{ImportError, Notes};

/// KiCad's own limit.
const MAX_LAYERS: usize = 32;
const USUAL_COPPER: f64 = 0.035;
const USUAL_BOARD: f64 = 1.6;
const FR4: Slab = Slab { height: 0.0, permittivity: 4.5, loss_tangent: 0.02 };

const WHERE_TO_SET: &str = "set it in KiCad under File > Board Setup > Physical Stackup";

impl Stackup {
    pub(super) fn from_kicad(root: &List, notes: &mut Notes) -> Result<Self, ImportError> {
        let listed = root.require("layers")?;
        let count = listed.children.iter().filter(|layer| layer.word(0).ends_with(".Cu")).count();
        if !(2..=MAX_LAYERS).contains(&count) {
            return Err(listed.damaged(&format!("lists {count} copper layers, not 2 to {MAX_LAYERS}")));
        }
        let inner = (1..count - 1).map(|number| format!("In{number}.Cu"));
        let names = ["F.Cu".to_owned()].into_iter().chain(inner).chain(["B.Cu".to_owned()]);
        let layers = names.map(|name| Foil { name, thickness: USUAL_COPPER, below: Vec::new() }).collect();
        let mut stackup = Self { layers };
        match root.find("setup").and_then(|setup| setup.find("stackup")) {
            Some(list) => stackup.fill_in(list, notes)?,
            None => stackup.guess(root, notes)?,
        }
        Ok(stackup)
    }

    fn fill_in(&mut self, list: &List, notes: &mut Notes) -> Result<(), ImportError> {
        let mut above = None;
        for entry in list.all("layer") {
            if let Some(layer) = self.find(entry.word(0)) {
                self.layers[layer].thickness = entry.number_of("thickness")?.unwrap_or(0.0);
                above = Some(layer).filter(|&layer| layer < self.bottom());
            } else if let Some(layer) = above {
                self.layers[layer].below.extend(slabs(entry, notes)?);
            }
        }
        let is_flat = |layer: &Layer| {
            self.layers[*layer].thickness <= 0.0
                || (*layer < self.bottom() && self.layers[*layer].below.is_empty())
        };
        (0..self.layers.len()).find(is_flat).map_or(Ok(()), |layer| {
            let name = &self.layers[layer].name;
            let cause = format!("the stack-up gives no thickness for {name} or for the dielectric under it");
            Err(ImportError::new(cause, WHERE_TO_SET).at(list.line))
        })
    }

    fn guess(&mut self, root: &List, notes: &mut Notes) -> Result<(), ImportError> {
        let stated =
            root.find("general").map(|general| general.number_of("thickness")).transpose()?.flatten();
        let copper = USUAL_COPPER * self.layers.len() as f64;
        let thickness = stated.filter(|&thickness| thickness > copper).unwrap_or(USUAL_BOARD);
        let (gaps, height) = (self.bottom(), (thickness - copper) / self.bottom() as f64);
        self.layers[..gaps].iter_mut().for_each(|foil| foil.below.push(Slab { height, ..FR4 }));
        notes.warn(format!(
            "the board has no stack-up, so its layers are spaced evenly in {thickness} mm of FR-4, and every \
             inductance depends on that: {WHERE_TO_SET}, and import again"
        ));
        Ok(())
    }
}

/// A dielectric has sublayers, each of which starts with its thickness.
fn slabs(entry: &List, notes: &mut Notes) -> Result<Vec<Slab>, ImportError> {
    let mut slabs = Vec::new();
    for sublayer in entry.children.chunk_by(|_, next| next.name != "thickness") {
        let number = |name| sublayer.iter().find(|field| field.name == name).map(|f| f.number(0)).transpose();
        let Some(height) = number("thickness")?.filter(|&height| height > 0.0) else { continue };
        let permittivity = number("epsilon_r")?.filter(|&permittivity| permittivity >= 1.0);
        let loss_tangent = number("loss_tangent")?.filter(|&tangent| tangent >= 0.0);
        if permittivity.and(loss_tangent).is_none() {
            let name = entry.text(0);
            notes.guess(format!(
                "{name} lacks its permittivity or its loss, and has that of FR-4: {WHERE_TO_SET}"
            ));
        }
        slabs.push(Slab {
            height,
            permittivity: permittivity.unwrap_or(FR4.permittivity),
            loss_tangent: loss_tangent.unwrap_or(FR4.loss_tangent),
        });
    }
    Ok(slabs)
}

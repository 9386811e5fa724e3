//! A uniform run of trace, with its loss.
//!
//! The loss is the boards' own: a few real poles for the dielectric and for the skin effect, so that
//! it is causal and the same in time and frequency. A lossless line carries all that acts at once, and
//! the poles, which are small beside it, are lumped in the middle of short sections.

use std::f64::consts::TAU;

use super::wiring::Piece;
use crate::board::material::{Band, CavityDielectric, EPSILON_0, Sheet};
use crate::board::{CrossSection, Dielectric, Metal};
use crate::elaborate::boards::stackups::Foil;
use crate::netlist::{Diagnostic, Result, Span};

/// At the highest frequency.
const SECTIONS_PER_WAVELENGTH: f64 = 6.0;

const MAX_SECTIONS: f64 = 2000.0;

/// The highest frequency of the fits over their lowest. Further down a trace is too short to lose much.
const FIT_SPAN: f64 = 1e3;

pub struct Uniform {
    /// Without the loss, as is `delay`.
    pub ohms: f64,
    pub delay: f64,
    pub(super) dielectric: Dielectric,
    /// A foil and a count of its squares, which have the run's resistance at DC and under the skin effect.
    pub(super) copper: Option<(Foil, f64)>,
}

impl Uniform {
    pub fn new(section: &CrossSection, width: f64, foil: Option<Foil>, length: f64) -> Self {
        let metre = section.at_width(width);
        let copper = foil.map(|foil| {
            let face = section.skin_width(width);
            (Foil { thickness: foil.thickness * width / face, ..foil }, length / face)
        });
        Self {
            ohms: metre.ohms,
            delay: metre.seconds * length,
            dielectric: section.dielectric(width),
            copper,
        }
    }

    pub fn pieces(&self, highest_hertz: Option<f64>, span: Span) -> Result<Vec<Piece>> {
        if self.copper.is_none() && self.dielectric.loss_tangent == 0.0 {
            return Ok(vec![Piece::Line { ohms: self.ohms, delay: self.delay }]);
        }
        let hertz = highest_hertz.unwrap_or(1.0 / self.delay);
        let sections = (SECTIONS_PER_WAVELENGTH * hertz * self.delay).ceil();
        if sections > MAX_SECTIONS {
            let cause = format!("this trace would take {sections} sections, and the limit is {MAX_SECTIONS}");
            return Err(Diagnostic::error(
                span,
                cause,
                "lower the highest frequency, or slow the fastest edge",
            ));
        }
        let band = Band { lowest: TAU * hertz / FIT_SPAN, highest: TAU * hertz };
        let mut loss = Vec::new();
        let henries = self.ohms * self.delay / sections + self.add_skin(sections, band, &mut loss);
        let farads = self.add_relaxations(self.delay / self.ohms / sections, band, &mut loss);

        let line = |share: f64| Piece::Line {
            ohms: (henries / farads).sqrt(),
            delay: share * (henries * farads).sqrt(),
        };
        let mut pieces = vec![line(0.5)];
        for left in (0..sections as usize).rev() {
            pieces.extend(&loss);
            pieces.push(line(if left == 0 { 0.5 } else { 1.0 }));
        }
        Ok(pieces)
    }

    /// For one section. Returns the inductance that the fit leaves to the line.
    fn add_skin(&self, sections: f64, band: Band, loss: &mut Vec<Piece>) -> f64 {
        let Some((foil, squares)) = self.copper else { return 0.0 };
        let (fit, squares) =
            (Sheet::new(vec![foil.into(), Metal::Perfect], vec![0.0]).fit(band), squares / sections);
        loss.push(Piece::Resistor(fit.resistance[0] * squares));
        loss.extend(fit.poles.iter().map(|pole| {
            let ohms = pole.weights[0].powi(2) * squares;
            Piece::Skin { ohms, henries: ohms / pole.rate }
        }));
        fit.inductance[0] * squares
    }

    /// For one section of capacitance `farads`. Returns what the fit leaves to the line.
    fn add_relaxations(&self, farads: f64, band: Band, loss: &mut Vec<Piece>) -> f64 {
        let fit = CavityDielectric::new(vec![self.dielectric]).fit(band);
        let area = farads * self.dielectric.height / (EPSILON_0 * self.dielectric.permittivity);
        loss.extend(fit.poles.iter().map(|pole| {
            let farads = pole.strength * area;
            Piece::Relaxation { ohms: 1.0 / (pole.rate * farads), farads }
        }));
        fit.instant * area
    }
}

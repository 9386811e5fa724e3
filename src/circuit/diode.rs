//! The junction diode.

use super::Pair;

/// A diode from `plus` (anode) to `minus`.
#[derive(Clone, Debug)]
pub struct Diode {
    pub nodes: Pair,
    pub model: DiodeModel,
    /// Area factor times the count in parallel.
    pub area: f64,
    pub celsius: f64,
}

/// Parameters under their SPICE names, in SI units and at `tnom` °C.
#[derive(Clone, Copy, Debug)]
pub struct DiodeModel {
    pub is: f64,
    pub n: f64,
    pub rs: f64,
    pub isr: f64,
    pub nr: f64,
    pub ikf: Option<f64>,
    pub bv: Option<f64>,
    pub ibv: f64,
    pub nbv: Option<f64>,
    pub cjo: f64,
    pub vj: f64,
    pub m: f64,
    pub fc: f64,
    pub tt: f64,
    pub eg: f64,
    pub xti: f64,
    pub tnom: f64,
}

impl Default for DiodeModel {
    fn default() -> Self {
        Self {
            is: 1e-14,
            n: 1.0,
            rs: 0.0,
            isr: 0.0,
            nr: 2.0,
            ikf: None,
            bv: None,
            ibv: 1e-3,
            nbv: None,
            cjo: 0.0,
            vj: 1.0,
            m: 0.5,
            fc: 0.5,
            tt: 0.0,
            eg: 1.11,
            xti: 3.0,
            tnom: 27.0,
        }
    }
}

//! A capacitor's package, and the ESR and ESL that are typical of it.

use std::fmt;

use crate::import::figure::{distance, least};
use crate::import::pcb::Footprint;

/// A size of ceramic chip.
#[derive(Debug, PartialEq)]
pub struct Size {
    /// In hundredths of an inch.
    code: &'static str,
    /// Between the centres of its usual pads, in mm, for the sizes that this tells apart.
    pitch: Option<f64>,
    henries: f64,
}

const fn size(code: &'static str, pitch: Option<f64>, nanohenries: f64) -> Size {
    Size { code, pitch, henries: nanohenries * 1e-9 }
}

const SIZES: [Size; 13] = [
    size("01005", Some(0.45), 0.2),
    size("0201", Some(0.65), 0.25),
    size("0402", Some(1.0), 0.35),
    size("0603", Some(1.55), 0.45),
    size("0805", Some(1.95), 0.55),
    size("1206", Some(3.0), 0.8),
    size("1210", None, 0.7),
    size("1812", Some(4.1), 0.9),
    size("2220", Some(5.1), 1.0),
    size("0204", None, 0.12),
    size("0306", None, 0.15),
    size("0508", None, 0.18),
    size("0612", None, 0.2),
];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Package {
    Chip(&'static Size),
    Tantalum,
    /// Aluminium electrolytic, for surface mounting.
    Can,
    /// Aluminium electrolytic, with leads.
    Radial,
    /// Ceramic or film, with leads.
    Leaded,
}

impl Package {
    /// From the footprint's name or, failing that, from how far apart its pads are.
    pub fn of(footprint: &Footprint) -> Self {
        let pitch = pitch(footprint);
        let name = footprint.library_name.rsplit(':').next().unwrap_or_default().to_lowercase();
        let has = |words: &[&str]| words.iter().any(|word| name.contains(word));
        let is_polar = name.starts_with("cp") || has(&["pol", "tant", "elec"]);
        if footprint.pads.iter().any(|pad| pad.barrel.is_some()) {
            return if is_polar { Self::Radial } else { Self::Leaded };
        }
        if is_polar {
            return if has(&["elec", "radial"]) { Self::Can } else { Self::Tantalum };
        }
        // `0603Metric` is an 0201, so a name counts only where the pads bear it out.
        let is_named = |size: &&Size| {
            name.split(|c: char| !c.is_ascii_digit()).any(|digits| digits == size.code)
                && size.pitch.is_none_or(|usual| pitch > 0.6 * usual)
        };
        let nearest = least(SIZES.iter().filter_map(|size| Some(((size.pitch? - pitch).abs(), size))));
        SIZES.iter().find(is_named).or(nearest).map_or(Self::Leaded, Self::Chip)
    }

    /// ESR falls as a power of the capacitance within each family, down to a floor.
    pub fn ohms(self, farads: f64) -> f64 {
        let law = |ohms: f64, at_farads: f64, power: f64| ohms * (at_farads / farads).powf(power);
        match self {
            Self::Chip(_) | Self::Leaded => law(0.03, 100e-9, 0.43).clamp(0.002, 0.3),
            Self::Tantalum => law(1.5, 10e-6, 0.5).clamp(0.1, 10.0),
            Self::Can | Self::Radial => law(0.4, 100e-6, 0.6).clamp(0.02, 10.0),
        }
    }

    pub fn henries(self) -> f64 {
        match self {
            Self::Chip(size) => size.henries,
            Self::Tantalum => 2e-9,
            Self::Can => 3e-9,
            Self::Leaded => 4e-9,
            Self::Radial => 5e-9,
        }
    }
}

/// How far apart the first and the last pad are.
pub fn pitch(footprint: &Footprint) -> f64 {
    footprint.pads.first().zip(footprint.pads.last()).map_or(0.0, |(a, b)| distance(a.at, b.at))
}

impl fmt::Display for Package {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Self::Chip(size) => size.code,
            Self::Tantalum => "tantalum",
            Self::Can => "can",
            Self::Radial => "radial",
            Self::Leaded => "leaded",
        })
    }
}

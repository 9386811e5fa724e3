//! Units, and numbers as an engineer writes them.

use serde::{Deserialize, Serialize};

/// What a number measures. Values are always in the unit itself, never in a multiple of it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Unit {
    /// A pure number, or one whose unit is not known.
    #[default]
    None,
    /// V.
    Volt,
    /// A.
    Ampere,
    /// Ω.
    Ohm,
    /// S.
    Siemens,
    /// F.
    Farad,
    /// H.
    Henry,
    /// s.
    Second,
    /// Hz.
    Hertz,
    /// m.
    Metre,
    /// A/m².
    AmperePerSquareMetre,
    /// Of memory or a file.
    Byte,
    /// 20 log₁₀ of a magnitude.
    Decibel,
    /// Of angle.
    Degree,
    /// Of angle.
    Radian,
    /// A part of one, which is shown in per cent.
    Share,
}

const PREFIXES: [&str; 11] = ["a", "f", "p", "n", "µ", "m", "", "k", "M", "G", "T"];
/// The power of a thousand that the first prefix stands for.
const FIRST_PREFIX: i32 = -6;

impl Unit {
    /// The symbol: `Ω`, `dB`.
    pub fn symbol(self) -> &'static str {
        match self {
            Self::None => "",
            Self::Volt => "V",
            Self::Ampere => "A",
            Self::Ohm => "Ω",
            Self::Siemens => "S",
            Self::Farad => "F",
            Self::Henry => "H",
            Self::Second => "s",
            Self::Hertz => "Hz",
            Self::Metre => "m",
            Self::AmperePerSquareMetre => "A/m²",
            Self::Byte => "B",
            Self::Decibel => "dB",
            Self::Degree => "°",
            Self::Radian => "rad",
            Self::Share => "%",
        }
    }

    /// Whether people write multiples of it with a prefix.
    pub(crate) fn takes_prefix(self) -> bool {
        !matches!(self, Self::Decibel | Self::Degree | Self::Radian | Self::Share)
    }

    /// The value to four digits, with a prefix and the symbol: `12.5 mΩ`.
    pub fn format(self, value: f64) -> String {
        self.format_to(value, 4)
    }

    /// The same to `digits` significant digits, without trailing zeros.
    pub(crate) fn format_to(self, value: f64, digits: usize) -> String {
        let rounded = |value: f64| format!("{value:.*e}", digits.max(1) - 1).parse().unwrap_or(value);
        let value: f64 = rounded(if self == Self::Share { 100.0 * value } else { value }) + 0.0;
        let is_plain = !self.takes_prefix() || (self == Self::None && (0.01..1.0).contains(&value.abs()));
        let thousands =
            if value.is_normal() { (value.abs().log10() / 3.0 + 1e-12).floor() as i32 } else { 0 };
        let number = match PREFIXES.get((thousands - FIRST_PREFIX) as usize) {
            Some(_) if is_plain && thousands.abs() < 2 => (value.to_string(), ""),
            Some(&prefix) if !is_plain => (rounded(value / 1e3_f64.powi(thousands)).to_string(), prefix),
            _ => (format!("{value:e}"), ""),
        };
        let gap = if matches!(self, Self::None | Self::Degree) { "" } else { " " };
        format!("{}{gap}{}{}", number.0, number.1, self.symbol())
    }
}

/// `1 step`, `2 steps`.
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

#[cfg(test)]
mod tests {
    use super::Unit;

    #[test]
    fn numbers_read_as_an_engineer_writes_them() {
        for (unit, value, text) in [
            (Unit::Ohm, 0.012_504, "12.5 mΩ"),
            (Unit::Hertz, 999.96e6, "1 GHz"),
            (Unit::Second, 1e-6, "1 µs"),
            (Unit::Volt, -0.0, "0 V"),
            (Unit::Volt, -3e-25, "-3e-25 V"),
            (Unit::Decibel, -0.25, "-0.25 dB"),
            (Unit::Decibel, f64::NEG_INFINITY, "-inf dB"),
            (Unit::Degree, 90.0, "90°"),
            (Unit::None, 4700.0, "4.7k"),
            (Unit::None, 0.5, "0.5"),
        ] {
            assert_eq!(unit.format(value), text);
        }
    }
}

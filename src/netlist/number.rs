//! Numbers with SPICE's scale factors, and lengths with their units.

use nom::branch::alt;
use nom::bytes::complete::take_while;
use nom::character::complete::{char, digit0, digit1, one_of};
use nom::combinator::{opt, recognize};
use nom::{IResult, Parser};

/// One ounce of copper to the square foot, as board makers round it.
const OUNCE_METRES: f64 = 35e-6;

/// Longer spellings come first.
const SCALES: [(&str, i32); 12] = [
    ("meg", 6),
    ("t", 12),
    ("g", 9),
    ("k", 3),
    ("m", -3),
    ("u", -6),
    ("\u{b5}", -6),
    ("\u{3bc}", -6),
    ("n", -9),
    ("p", -12),
    ("f", -15),
    ("r", 0),
];

/// What the letters after a number say about its use as a length.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unit {
    /// No letters, or a scale factor alone that cannot be misread.
    Bare,
    Length,
    Ounces,
    /// `0.5m` or `2ft`: SPICE reads a scale factor where a person means a length.
    Misleading,
    /// Such as `1kHz`.
    Other,
}

/// A number as it was written.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Literal<'a> {
    pub value: f64,
    /// The letters after the digits.
    pub suffix: &'a str,
}

impl<'a> Literal<'a> {
    /// Reads the whole of `text`, which is in lower case.
    pub fn parse(text: &'a str) -> Option<Self> {
        let (sign, digits) =
            text.strip_prefix('-').map_or((1.0, text.strip_prefix('+').unwrap_or(text)), |rest| (-1.0, rest));
        let (rest, literal) = unsigned(digits)?;
        match rest {
            "" => Some(Self { value: sign * literal.value, ..literal }),
            "%" if literal.suffix.is_empty() => {
                Some(Self { value: sign * literal.value / 100.0, suffix: rest })
            }
            _ => None,
        }
    }

    pub fn unit(self) -> Unit {
        match self.suffix {
            "" | "u" | "\u{b5}" | "\u{3bc}" | "n" | "k" => Unit::Bare,
            "nm" | "um" | "\u{b5}m" | "\u{3bc}m" | "mm" | "cm" | "mil" | "mils" => Unit::Length,
            "in" | "inch" | "inches" => Unit::Length,
            "oz" => Unit::Ounces,
            "m" | "dm" | "ft" | "feet" | "foot" | "thou" | "micron" | "microns" => Unit::Misleading,
            suffix if suffix.starts_with("met") => Unit::Misleading,
            _ => Unit::Other,
        }
    }
}

/// A SPICE number in any letter case, such as `4k7`, `100nF` or `2mil`.
pub fn parse_number(text: &str) -> Option<f64> {
    Literal::parse(&text.to_ascii_lowercase()).map(|literal| literal.value)
}

/// The finite number that `text` starts with, after what follows it.
pub(super) fn unsigned(text: &str) -> Option<(&str, Literal<'_>)> {
    let (rest, (digits, exponent, suffix, fraction)) = parts(text).ok()?;
    let plain = text[..text.len() - rest.len()].parse();
    let value = if let Ok(value) = plain {
        value
    } else {
        let (power, factor) = scale(suffix);
        // In `4k7` a scale factor stands for the point.
        let takes_fraction =
            exponent.is_none() && !digits.contains('.') && SCALES.iter().any(|&(name, _)| name == suffix);
        if !fraction.is_empty() && !takes_fraction {
            return None;
        }
        let power = power.checked_add(exponent.map_or(Ok(0), str::parse).ok()?)?;
        factor * rounded_once(digits, fraction, power)?
    };
    value.is_finite().then_some((rest, Literal { value, suffix }))
}

/// Digits, exponent (Fortran's `d` too), letters, and digits after the letters.
fn parts(text: &str) -> IResult<&str, (&str, Option<&str>, &str, &str), ()> {
    let digits = alt((recognize((digit1, opt((char('.'), digit0)))), recognize((char('.'), digit1))));
    let exponent = (one_of("ed"), recognize((opt(one_of("+-")), digit1))).map(|(_, power)| power);
    let is_letter =
        |c: char| c.is_ascii_alphabetic() || matches!(c, '\u{b5}' | '\u{3bc}' | '\u{3c9}' | '\u{2126}');
    (digits, opt(exponent), take_while(is_letter), digit0).parse(text)
}

/// The power of ten and the factor that a suffix stands for.
fn scale(suffix: &str) -> (i32, f64) {
    match suffix {
        "cm" => (-2, 1.0),
        "in" | "inch" | "inches" => (0, 0.0254),
        "oz" => (0, OUNCE_METRES),
        _ if suffix.starts_with("mil") && !suffix.starts_with("milli") => (0, 25.4e-6),
        _ => (SCALES.iter().find(|(name, _)| suffix.starts_with(name)).map_or(0, |&(_, power)| power), 1.0),
    }
}

/// So that `4.7n` is the very same number as `4.7e-9`.
fn rounded_once(digits: &str, fraction: &str, power: i32) -> Option<f64> {
    let point = if fraction.is_empty() { "" } else { "." };
    format!("{digits}{point}{fraction}e{power}").parse().ok()
}

//! Words become numbers, lengths and paths.

use std::path::PathBuf;

use super::Scope;
use crate::netlist::number::{Literal, Unit};
use crate::netlist::{Diagnostic, Result, Word, find_file};

const LENGTH_UNITS: &str = "a length is in metres, or carries um, mm, cm, mil or in";

impl<'a> Scope<'a> {
    /// A finite number, or an expression that gives one.
    pub fn number(&self, word: Word<'a>) -> Result<f64> {
        match Literal::parse(word.text) {
            Some(literal) => Ok(self.literal(literal, word)),
            None => Ok(self.quantity(word)?.value),
        }
    }

    pub fn positive(&self, word: Word<'a>) -> Result<f64> {
        self.number_that(word, |value| value > 0.0, "above zero")
    }

    pub fn non_negative(&self, word: Word<'a>) -> Result<f64> {
        self.number_that(word, |value| value >= 0.0, "zero or more")
    }

    /// A whole number, zero or more.
    pub fn count(&self, word: Word<'a>) -> Result<usize> {
        let is_whole = |value: f64| value >= 0.0 && (value - value.round()).abs() <= 1e-9;
        Ok(self.number_that(word, is_whole, "a whole number")?.round() as usize)
    }

    /// A whole number from 1 to `most`.
    pub fn count_up_to(&self, word: Word<'a>, most: usize) -> Result<usize> {
        let is_fit = |count: f64| count.fract() == 0.0 && (1.0..=most as f64).contains(&count);
        Ok(self.number_that(word, is_fit, &format!("a whole number from 1 to {most}"))? as usize)
    }

    /// A number that `holds`; `what` completes "it must be".
    pub fn number_that(&self, word: Word<'a>, holds: impl Fn(f64) -> bool, what: &str) -> Result<f64> {
        let value = self.number(word)?;
        if holds(value) {
            return Ok(value);
        }
        let hint = if Literal::parse(word.text).is_some() {
            "correct the value".to_owned()
        } else {
            format!("it comes to {value:e}")
        };
        Err(word.error(format!("`{word}` must be {what}"), hint))
    }

    /// In metres.
    pub fn length(&self, word: Word<'a>) -> Result<f64> {
        if Literal::parse(word.text).is_some_and(|literal| literal.unit() == Unit::Ounces) {
            return Err(word.error("only copper's thickness can be given in ounces", LENGTH_UNITS));
        }
        self.thickness(word)
    }

    /// A length, or ounces of copper.
    pub fn thickness(&self, word: Word<'a>) -> Result<f64> {
        if Literal::parse(word.text).is_some_and(|literal| literal.unit() == Unit::Other) {
            return Err(word.error(format!("`{word}` is not a length"), LENGTH_UNITS));
        }
        let quantity = self.quantity(word)?;
        quantity.misleading.map_or(Ok(quantity.value), |written| Err(misleading_length(word, &written)))
    }

    pub fn numbers(&self, list: Word<'a>) -> Result<Vec<f64>> {
        list.items().into_iter().map(|word| self.number(word)).collect()
    }

    pub fn lengths(&self, list: Word<'a>) -> Result<Vec<f64>> {
        list.items().into_iter().map(|word| self.length(word)).collect()
    }

    /// Two lengths.
    pub fn point(&self, list: Word<'a>) -> Result<[f64; 2]> {
        self.lengths(list)?.try_into().map_err(|lengths: Vec<f64>| {
            let cause = format!("expected two lengths, but `{list}` has {}", lengths.len());
            list.error(cause, "write them like `10mm,2.5mm`, with a point and not a comma in a fraction")
        })
    }

    /// A file that exists.
    pub fn path(&self, word: Word<'a>) -> Result<PathBuf> {
        let path = find_file(self.deck.sources(), word)?;
        let mut files = self.files.borrow_mut();
        if files.iter().all(|(span, _)| *span != word.span) {
            files.push((word.span, path.clone()));
        }
        Ok(path)
    }

    /// The word in the letter case that it was typed in.
    pub fn spelling(&self, word: Word) -> &'a str {
        self.deck.sources().text(word.span)
    }

    /// The value of a number, with a warning if SPICE reads milli where mega was surely meant.
    pub(super) fn literal(&self, literal: Literal, word: Word) -> f64 {
        let is_mega = match literal.suffix {
            "mhz" => true,
            "mohm" | "mohms" | "m\u{3c9}" | "m\u{2126}" => {
                self.spelling(word).rfind('M').is_some_and(|at| at + literal.suffix.len() == word.text.len())
            }
            _ => false,
        };
        if is_mega {
            self.warn_of_milli(word);
        }
        literal.value
    }

    pub(super) fn warn_of_milli(&self, word: Word) {
        let cause = format!("in `{}`, SPICE reads M as milli", self.spelling(word));
        self.warn(word.span, cause, "write `meg` for a million");
    }
}

fn misleading_length(word: Word, written: &str) -> Diagnostic {
    let hint = match written.strip_suffix('m').filter(|digits| digits.ends_with(|c: char| !c.is_alphabetic()))
    {
        Some(digits) => {
            format!("SPICE reads m as milli: write `{digits}` for metres, or `{digits}mm` for millimetres")
        }
        None => LENGTH_UNITS.to_owned(),
    };
    word.error(format!("`{written}` could be misread as a length"), hint)
}

//! The user's choice of vendors' models.

use std::path::PathBuf;
use std::str::FromStr;

use super::package::Package;
use super::value;
use crate::import::pcb::Footprint;

/// A vendor's model, and the capacitors that it stands for: `KEY=FILE.s2p` or `KEY=FILE:SUBCKT`.
#[derive(Clone, Debug, PartialEq)]
pub struct ModelChoice {
    pub(in crate::import) key: String,
    /// As the deck will name it.
    pub file: PathBuf,
    pub(in crate::import) subcircuit: Option<String>,
}

/// What a key matched, from the most particular to the least.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Match {
    Reference,
    PartNumber,
    ValueAndPackage,
    Value,
}

impl FromStr for ModelChoice {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let usage = || "write KEY=FILE.s2p or KEY=FILE:SUBCKT, as in 100n@0402=murata.lib:GRM155".to_owned();
        let (key, model) =
            text.split_once('=').filter(|(key, _)| !key.trim().is_empty()).ok_or_else(usage)?;
        let is_name = |name: &str| !name.is_empty() && !name.contains(['/', '\\', ' ']);
        let (file, subcircuit) = match model.rsplit_once(':') {
            _ if model.contains(|c: char| c == '"' || c.is_control()) => return Err(usage()),
            _ if [".s2p", ".ts"].iter().any(|ending| model.to_lowercase().ends_with(ending)) => (model, None),
            Some((file, name)) if is_name(name) => (file, Some(name.to_owned())),
            _ => return Err(usage()),
        };
        Ok(Self { key: key.trim().to_owned(), file: file.into(), subcircuit })
    }
}

impl ModelChoice {
    fn matches(&self, footprint: &Footprint, farads: Option<f64>, package: Package) -> Option<Match> {
        let is_value = |text| farads.is_some() && value::farads(text) == farads;
        let is_key = |text: &str| text.eq_ignore_ascii_case(&self.key);
        match self.key.split_once('@') {
            _ if is_key(&footprint.reference) => Some(Match::Reference),
            Some((value, size)) => (is_value(value) && size.eq_ignore_ascii_case(&package.to_string()))
                .then_some(Match::ValueAndPackage),
            None if is_value(&self.key) => Some(Match::Value),
            None => footprint.properties.iter().any(|(_, text)| is_key(text)).then_some(Match::PartNumber),
        }
    }
}

/// The choice that fits a capacitor most closely.
pub fn choose<'a>(
    choices: &'a [ModelChoice],
    footprint: &Footprint,
    farads: Option<f64>,
    package: Package,
) -> Option<&'a ModelChoice> {
    let matched =
        choices.iter().filter_map(|choice| Some((choice.matches(footprint, farads, package)?, choice)));
    matched.min_by(|a, b| a.0.cmp(&b.0)).map(|(_, choice)| choice)
}

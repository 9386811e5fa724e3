//! Values that commands take. Those that parse do so as the command line's options do.

use std::path::PathBuf;
use std::str::FromStr;

use super::Error;
use crate::design::study;
use crate::elaborate;
use crate::import::ModelChoice;

/// A result folder. Only files that quietplane wrote there are ever replaced.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Output {
    /// It is made if need be.
    pub folder: PathBuf,
    /// Whether to draw the plots, the maps and `report.html`.
    pub with_pictures: bool,
}

impl Output {
    /// With pictures.
    pub fn new(folder: impl Into<PathBuf>) -> Self {
        Self { folder: folder.into(), with_pictures: true }
    }
}

/// A value for a `.param`, parsed from `NAME=VALUE` with SPICE's suffixes: `cell=1mm`.
#[derive(Clone, Debug)]
pub struct Assignment(pub(super) elaborate::Assignment);

/// One part of a study's runs, parsed from `I/N`.
#[derive(Clone, Copy, Debug)]
pub struct Shard(pub(super) study::Shard);

/// A vendor's model for some capacitors of an imported board, parsed from `KEY=FILE.s2p` or `KEY=FILE:SUBCKT`.
#[derive(Clone, Debug)]
pub struct VendorModel(pub(super) ModelChoice);

impl Shard {
    /// `I`, from 1.
    pub fn number(self) -> usize {
        self.0.number()
    }
}

impl FromStr for Assignment {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        text.parse().map(Self).map_err(|error| Error::new(error.cause, error.hint))
    }
}

impl FromStr for Shard {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        text.parse().map(Self).map_err(|cause| Error::new(cause, ""))
    }
}

impl FromStr for VendorModel {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        text.parse().map(Self).map_err(|cause| Error::new(cause, ""))
    }
}

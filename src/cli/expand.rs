//! `expand`: a deck as plain SPICE.

use super::arguments::{Expand, Solving};
use super::disk::{self, Inputs};
use super::terminal::Terminal;
use super::{Result, Status, run};
use crate::design::expansion::Expansion;

pub fn run(arguments: &Expand, terminal: &Terminal) -> Result<Status> {
    let deck = run::read(&arguments.input.deck)?;
    let study = run::prepare(&deck, run::plan(&arguments.input, Solving::default()), terminal)?;
    let plain = Expansion::new(study.job(), arguments.subckt.as_deref());
    let plain = plain.map_err(|error| terminal.refuse(deck.sources(), &[error]))?;
    terminal.diagnose(deck.sources(), &plain.warnings());
    match &arguments.out {
        None => terminal.stream(|mut out| plain.write(&mut out))?,
        Some(path) => {
            Inputs::new(study.inputs()).protect(path)?;
            disk::replace(path, terminal.interrupt(), |out| plain.write(out))?;
        }
    }
    Ok(Status::Done)
}

//! `expand`: a deck as plain SPICE.

use super::arguments::Expand;
use super::terminal::Terminal;
use super::{Result, Status};

pub fn run(_arguments: &Expand, _terminal: &Terminal) -> Result<Status> {
    todo!()
}

//! `optimize`: the capacitors that meet the targets.

use super::arguments::Optimize;
use super::terminal::Terminal;
use super::{Result, Status};

pub fn run(_arguments: &Optimize, _terminal: &Terminal) -> Result<Status> {
    todo!()
}

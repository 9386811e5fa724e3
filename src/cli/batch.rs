//! ngspice's batch flags: `-b -r FILE DECK`.

use super::arguments::{Batch, Showing};
use super::terminal::Terminal;
use crate::{Diagnostics, Error, Observer, Run};

/// Chooses among dialects in ngspice. We read them all, so scripts that set it lose nothing.
const DIALECT_VARIABLE: &str = "ngbehavior";

pub fn run(arguments: &Batch, terminal: &Terminal) -> Result<Vec<Run>, Error> {
    let Batch { input, rawfile, output, define, solving, .. } = arguments;
    let deck = input.read(*solving)?;
    if let Some(log) = output {
        terminal.copy_to(deck.create_log(log)?);
    }
    let unknown = define.iter().filter(|variable| !variable.starts_with(DIALECT_VARIABLE));
    let unused = |variable| format!("`-D {variable}` has no effect; `--set` gives a parameter a value");
    terminal.warn(&Diagnostics::warnings(unknown.map(unused)));
    match rawfile {
        Some(path) => deck.run_to_rawfile(path, terminal),
        None => deck.run_into(&Showing { no_plots: true, quiet: false }.output(input.folder(None)), terminal),
    }
}

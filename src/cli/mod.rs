//! Arguments, printing and exit status. All the work is done by the public functions of the library.

mod allocator;
mod arguments;
mod batch;
mod interrupt;
mod terminal;

use std::io::Write;
use std::process::ExitCode;

pub use allocator::HugePages;
use arguments::{Command, Invocation};
use terminal::Terminal;

use crate::{Error, Import, Optimization, Run, Task};

/// As much as a main thread has on most systems.
const STACK_BYTES: usize = 8 << 20;

/// How the program ends. Wrong usage, 2, never gets this far.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Status {
    Done = 0,
    Failed = 1,
    TargetMissed = 3,
    /// What shells report for a program that Ctrl-C ended.
    Interrupted = 130,
}

impl Status {
    fn of(runs: Vec<Run>) -> Self {
        if runs.iter().all(Run::meets_targets) { Self::Done } else { Self::TargetMissed }
    }
}

/// Does what the program's arguments ask.
pub fn main() -> ExitCode {
    let invocation = Invocation::from_arguments();
    let terminal = Terminal::new(invocation.is_quiet());
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(invocation.threads().unwrap_or(0))
        .stack_size(STACK_BYTES);
    let outcome = match pool.build() {
        Ok(pool) => pool.install(|| dispatch(invocation, &terminal)),
        Err(error) => {
            Err(Error::new(format!("threads cannot be started: {error}"), "ask for fewer with `--threads`"))
        }
    };
    let status = outcome.and_then(|status| terminal.check().map(|()| status));
    ExitCode::from(status.unwrap_or_else(|error| terminal.fail(&error)) as u8)
}

fn dispatch(invocation: Invocation, terminal: &Terminal) -> Result<Status, Error> {
    let command = match invocation {
        Invocation::Batch(arguments) => return batch::run(&arguments, terminal).map(Status::of),
        Invocation::Command(command) => command,
    };
    let done = |()| Status::Done;
    match command {
        Command::Run(arguments::Run { input, out, shard, solving, showing }) => {
            let (deck, mut output) = (input.read(solving)?, showing.output(input.folder(out.as_deref())));
            let Some(shard) = shard else { return deck.run_into(&output, terminal).map(Status::of) };
            output.folder.extend(out.is_none().then(|| format!("shard-{}", shard.number())));
            deck.run_shard(shard, &output, terminal).map(Status::of)
        }
        Command::Check(arguments::Check { input, out, showing }) => {
            let pictures = (!showing.no_plots).then(|| input.folder(out.as_deref()));
            input.read(Default::default())?.check(pictures.as_deref(), terminal).map(done)
        }
        Command::Expand(arguments::Expand { input, out, subckt }) => {
            let (deck, board) = (input.read(Default::default())?, subckt.as_deref());
            match out {
                Some(path) => deck.expand_to_file(board, &path, terminal).map(done),
                None => deck.expand(board, &mut terminal.stdout(), terminal).map(done),
            }
        }
        Command::Optimize(arguments::Optimize {
            input,
            out,
            prune,
            rank,
            max_rise,
            seed,
            solving,
            showing,
        }) => {
            let task = match (prune, rank) {
                (true, _) => Task::Prune,
                (_, true) => Task::Rank,
                _ => Task::Choose,
            };
            let optimization = Optimization { task, seed, max_rise_db: max_rise };
            let output = showing.output(input.folder(out.as_deref()));
            input.read(solving)?.optimize(&optimization, &output, terminal).map(Status::of)
        }
        Command::Import(arguments::Import {
            board,
            power,
            ground,
            source,
            cell,
            model,
            out,
            force,
            showing,
        }) => {
            let (models, with_pictures) = (model, !showing.no_plots);
            let import =
                Import { board, power, ground, source, cell, models, deck: out, force, with_pictures };
            import.write(terminal).map(|_| Status::Done)
        }
        Command::Merge(arguments::Merge { shards, out, showing }) => {
            crate::merge(&shards, &showing.output(out), terminal).map(Status::of)
        }
        Command::Completions { shell } => {
            let written = terminal.stdout().write_all(&arguments::completions(shell));
            written.map(done).map_err(|error| Error::new(error, ""))
        }
    }
}

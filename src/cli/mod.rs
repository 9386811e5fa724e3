//! Arguments, progress and exit status.

mod allocator;
mod arguments;
mod batch;
mod check;
mod disk;
mod expand;
mod folder;
mod import;
mod interrupt;
mod machine;
mod merge;
mod optimize;
mod publish;
mod run;
mod terminal;

use std::process::ExitCode;

pub use allocator::HugePages;
use arguments::{Command, Invocation};
use terminal::Terminal;

use crate::netlist::{Diagnostic, Sources};
use crate::report::canvas::DrawError;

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

/// Why a command gave up.
#[derive(Debug)]
enum Failure {
    /// An error that points at no line.
    Plain(Diagnostic),
    /// The errors have been shown already.
    Shown,
    Interrupted,
}

impl Failure {
    fn new(cause: impl ToString, hint: impl Into<String>) -> Self {
        Self::Plain(Diagnostic::error(None, cause.to_string(), hint))
    }
}

impl From<DrawError> for Failure {
    fn from(error: DrawError) -> Self {
        Self::new(error, "`--no-plots` gives the tables without pictures")
    }
}

type Result<T> = std::result::Result<T, Failure>;

/// Does what the program's arguments ask.
pub fn main() -> ExitCode {
    let invocation = Invocation::from_arguments();
    let terminal = Terminal::new(invocation.is_quiet());
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(invocation.threads().unwrap_or(0))
        .stack_size(STACK_BYTES);
    let outcome = match pool.build() {
        Ok(pool) => pool.install(|| dispatch(&invocation, &terminal)),
        Err(error) => {
            Err(Failure::new(format!("threads cannot be started: {error}"), "ask for fewer with `--threads`"))
        }
    };
    let status = outcome.unwrap_or_else(|failure| match failure {
        Failure::Plain(error) => {
            terminal.diagnose(&Sources::default(), &[error]);
            Status::Failed
        }
        Failure::Shown => Status::Failed,
        Failure::Interrupted => terminal.interrupt().leave(),
    });
    ExitCode::from(status as u8)
}

fn dispatch(invocation: &Invocation, terminal: &Terminal) -> Result<Status> {
    let command = match invocation {
        Invocation::Batch(arguments) => return batch::run(arguments, terminal),
        Invocation::Command(command) => command,
    };
    match command {
        Command::Run(arguments) => run::run(arguments, terminal),
        Command::Check(arguments) => check::run(arguments, terminal),
        Command::Expand(arguments) => expand::run(arguments, terminal),
        Command::Optimize(arguments) => optimize::run(arguments, terminal),
        Command::Import(arguments) => import::run(arguments, terminal),
        Command::Merge(arguments) => merge::run(arguments, terminal),
        Command::Completions { shell } => {
            terminal.stream(|out| out.write_all(&arguments::completions(*shell))).map(|()| Status::Done)
        }
    }
}

//! The command line, and its help.

use std::path::{Path, PathBuf};

use clap::builder::RangedU64ValueParser;
use clap::error::ErrorKind;
use clap::{Args, CommandFactory, Parser, Subcommand, ValueEnum};
use clap_complete::Shell;

use crate::netlist::number::{Literal, Unit};
use crate::{Assignment, Deck, Engine, Error, Optimization, Output, Shard, Task, VendorModel};

const MAX_THREADS: u64 = 1024;
const DEFAULTS: Optimization = Optimization::new(Task::Choose);
const BATCH_FLAGS: [&str; 5] = ["-b", "--batch", "-r", "--rawfile", "-br"];

const EXAMPLES: &str = "\
Examples:
  quietplane run board.cir                  results, plots and report.html in board.out/
  quietplane check board.cir                every problem, the grid and the size of the job
  quietplane optimize board.cir             the cheapest capacitors that meet the targets
  quietplane import pcb.kicad_pcb --power +3V3 --ground GND
  quietplane -b -r out.raw deck.cir         as ngspice in batch mode: writes a rawfile

Exit status: 0 done, 1 the input or the simulation failed, 2 wrong usage, 3 a target was missed.";

/// What the program was asked to do.
pub enum Invocation {
    Command(Command),
    Batch(Batch),
}

/// A SPICE-style circuit simulator that understands power and ground planes
#[derive(Parser)]
#[command(name = "quietplane", version, after_help = EXAMPLES)]
struct Program {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Run every analysis in a deck, and write the result folder
    #[command(after_help = "Examples:
  quietplane run board.cir
  quietplane run board.cir --set cell=1mm --out fine --no-plots
  quietplane run study.cir --shard 2/8")]
    Run(Run),
    /// Report every problem, the grid and the size of the job, and draw the boards; solve nothing
    #[command(after_help = "Example:\n  quietplane check board.cir --set cell=1mm")]
    Check(Check),
    /// Write a deck as plain SPICE that ngspice runs
    #[command(after_help = "Examples:
  quietplane expand board.cir --out plain.cir
  quietplane expand board.cir --subckt pcb --out pcb.lib")]
    Expand(Expand),
    /// Choose the cheapest capacitors that meet a deck's targets
    #[command(after_help = "Examples:
  quietplane optimize board.cir
  quietplane optimize board.cir --prune --out fewer")]
    Optimize(Optimize),
    /// Turn one rail of a KiCad board into a deck
    #[command(after_help = "Examples:
  quietplane import pcb.kicad_pcb --power +3V3 --ground GND
  quietplane import pcb.kicad_pcb --power VCC --ground GND --source U5 --model 100n=grm155.s2p")]
    Import(Import),
    /// Join the shards of a study into the result of one run
    #[command(after_help = "Example:\n  quietplane merge study.out/shard-* --out study.out")]
    Merge(Merge),
    /// Print the completions for a shell
    #[command(
        after_help = "Example:\n  quietplane completions bash > ~/.local/share/bash-completion/completions/quietplane"
    )]
    Completions {
        /// The shell
        shell: Shell,
    },
}

#[derive(Args, Clone)]
pub struct Input {
    /// A SPICE deck, which may hold planes and boards
    pub deck: PathBuf,
    /// Give a `.param` this value instead of the deck's
    #[arg(long, value_name = "NAME=VALUE")]
    pub set: Vec<Assignment>,
}

#[derive(Args, Clone, Copy, Default)]
pub struct Solving {
    /// How many threads to use [default: one for each core]
    #[arg(long, value_name = "N", value_parser = RangedU64ValueParser::<usize>::new().range(1..=MAX_THREADS))]
    pub threads: Option<usize>,
    /// Which solvers may be used [default: as the deck's options say, or auto]
    #[arg(long, value_enum)]
    pub engine: Option<EngineName>,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum EngineName {
    /// The fastest that fits the job
    Auto,
    /// The same, but never a reduced model
    Direct,
    /// Boards as ordinary branches of the circuit's equations
    General,
}

#[derive(Args, Clone, Copy)]
pub struct Showing {
    /// Write no pictures and no report.html
    #[arg(long)]
    pub no_plots: bool,
    /// Print only warnings and errors
    #[arg(long, short)]
    pub quiet: bool,
}

#[derive(Args)]
pub struct Run {
    #[command(flatten)]
    pub input: Input,
    /// The result folder [default: <deck name>.out]
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// Solve only part I of N of a stepped or Monte Carlo study, by default into <deck name>.out/shard-I
    #[arg(long, value_name = "I/N")]
    pub shard: Option<Shard>,
    #[command(flatten)]
    pub solving: Solving,
    #[command(flatten)]
    pub showing: Showing,
}

#[derive(Args)]
pub struct Check {
    #[command(flatten)]
    pub input: Input,
    /// The folder for the boards' pictures [default: <deck name>.out]
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    #[command(flatten)]
    pub showing: Showing,
}

#[derive(Args)]
pub struct Expand {
    #[command(flatten)]
    pub input: Input,
    /// The file to write [default: standard output]
    #[arg(long, value_name = "FILE")]
    pub out: Option<PathBuf>,
    /// Write only this plane or board, as a subcircuit
    #[arg(long, value_name = "BOARD")]
    pub subckt: Option<String>,
}

#[derive(Args)]
pub struct Optimize {
    #[command(flatten)]
    pub input: Input,
    /// The result folder [default: <deck name>.out]
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// Only remove capacitors that the deck has fitted
    #[arg(long)]
    pub prune: bool,
    /// Change nothing: only rank the fitted capacitors by what each contributes
    #[arg(long, conflicts_with = "prune")]
    pub rank: bool,
    /// How many dB pruning may add to the impedance of a port that has no target; `inf` for any
    #[arg(long, value_name = "DB", default_value_t = DEFAULTS.max_rise_db, value_parser = decibels, conflicts_with = "rank")]
    pub max_rise: f64,
    /// The same seed gives the same choice
    #[arg(long, value_name = "N", default_value_t = DEFAULTS.seed)]
    pub seed: u64,
    #[command(flatten)]
    pub solving: Solving,
    #[command(flatten)]
    pub showing: Showing,
}

fn decibels(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|&db| db >= 0.0).ok_or("write a number of dB that is not negative, or `inf`")
}

/// Metres, from a length with its unit.
fn length(text: &str) -> Result<f64, String> {
    let text = text.trim().to_lowercase();
    let literal =
        Literal::parse(&text).filter(|literal| literal.value > 0.0 && literal.unit() == Unit::Length);
    literal
        .map(|literal| literal.value)
        .ok_or_else(|| "write a length with its unit: 0.5mm, 500um or 20mil".to_owned())
}

#[derive(Args)]
pub struct Import {
    /// A board of KiCad 6 to 9
    #[arg(value_name = "BOARD.kicad_pcb")]
    pub board: PathBuf,
    /// The rail's net
    #[arg(long, value_name = "NET", allow_hyphen_values = true)]
    pub power: String,
    /// The net that it returns by
    #[arg(long, value_name = "NET", allow_hyphen_values = true)]
    pub ground: String,
    /// The part that feeds the rail [default: a stated guess]
    #[arg(long, value_name = "REFERENCE")]
    pub source: Option<String>,
    /// The side of a grid cell, as in 0.5mm [default: from the planes' area]
    #[arg(long, value_name = "LENGTH", value_parser = length)]
    pub cell: Option<f64>,
    /// A vendor's model (FILE.s2p or FILE.lib:SUBCKT) for a reference, part number, value or value@package
    #[arg(long, value_name = "KEY=FILE")]
    pub model: Vec<VendorModel>,
    /// The deck to write; the geometry goes beside it [default: <board name>.cir]
    #[arg(long, value_name = "FILE")]
    pub out: Option<PathBuf>,
    /// Replace the deck and its geometry even if they have been edited
    #[arg(long)]
    pub force: bool,
    #[command(flatten)]
    pub showing: Showing,
}

#[derive(Args)]
pub struct Merge {
    /// The result folder of each shard
    #[arg(value_name = "DIR", required = true)]
    pub shards: Vec<PathBuf>,
    /// The result folder of the whole
    #[arg(long, value_name = "DIR")]
    pub out: PathBuf,
    #[command(flatten)]
    pub showing: Showing,
}

/// Run a deck as ngspice does in batch mode
#[derive(Parser)]
#[command(name = "quietplane", version, after_help = "Example:\n  quietplane -b -r out.raw deck.cir")]
pub struct Batch {
    #[command(flatten)]
    pub input: Input,
    /// Batch mode
    #[arg(short, long)]
    pub batch: bool,
    /// The rawfile to write; without it, the result folder is written
    #[arg(short, long, value_name = "FILE")]
    pub rawfile: Option<PathBuf>,
    /// Copy all that is printed to this file
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// A variable of ngspice, which has no effect here
    #[arg(short = 'D', long, value_name = "NAME=VALUE")]
    pub define: Vec<String>,
    #[command(flatten)]
    pub solving: Solving,
}

impl Invocation {
    /// Reads the program's arguments. On wrong usage, or after help, the program ends here.
    pub fn from_arguments() -> Self {
        let words: Vec<_> = std::env::args_os().skip(1).collect();
        let has_batch_flag = words.iter().any(|word| BATCH_FLAGS.iter().any(|flag| word == flag));
        if has_batch_flag && Program::command().find_subcommand(&words[0]).is_none() {
            Self::Batch(Batch::parse())
        } else if let [deck] = &words[..]
            && Path::new(deck).is_file()
            && Program::command().find_subcommand(deck).is_none()
        {
            let tip =
                format!("a command is missing; to run the deck, write `quietplane run {}`", deck.display());
            Program::command().error(ErrorKind::MissingSubcommand, tip).exit()
        } else {
            Self::Command(Program::parse().command)
        }
    }

    pub fn threads(&self) -> Option<usize> {
        match self {
            Self::Command(
                Command::Run(Run { solving, .. }) | Command::Optimize(Optimize { solving, .. }),
            )
            | Self::Batch(Batch { solving, .. }) => solving.threads,
            Self::Command(_) => None,
        }
    }

    pub fn is_quiet(&self) -> bool {
        match self {
            Self::Command(
                Command::Run(Run { showing, .. })
                | Command::Check(Check { showing, .. })
                | Command::Optimize(Optimize { showing, .. })
                | Command::Import(Import { showing, .. })
                | Command::Merge(Merge { showing, .. }),
            ) => showing.quiet,
            _ => false,
        }
    }
}

impl Showing {
    pub fn output(self, folder: PathBuf) -> Output {
        Output { folder, with_pictures: !self.no_plots }
    }
}

impl Input {
    pub fn read(&self, solving: Solving) -> Result<Deck, Error> {
        let mut deck = Deck::read(&self.deck)?;
        for assignment in &self.set {
            deck.assign(assignment);
        }
        if let Some(engine) = solving.engine {
            deck.engine(engine.into());
        }
        Ok(deck)
    }

    /// The folder that `--out` names, or `<deck name>.out` in the current one.
    pub fn folder(&self, out: Option<&Path>) -> PathBuf {
        out.map_or_else(
            || Path::new(self.deck.file_stem().unwrap_or_default()).with_added_extension("out"),
            Path::to_owned,
        )
    }
}

impl From<EngineName> for Engine {
    fn from(name: EngineName) -> Self {
        match name {
            EngineName::Auto => Self::Auto,
            EngineName::Direct => Self::Direct,
            EngineName::General => Self::General,
        }
    }
}

pub fn completions(shell: Shell) -> Vec<u8> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Program::command(), "quietplane", &mut script);
    script
}

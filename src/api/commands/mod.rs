//! One file for each command.

mod check;
mod expand;
mod import;
mod merge;
mod optimize;
mod rawfile;
mod run;

pub use import::Import;
pub use merge::merge;

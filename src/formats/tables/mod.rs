//! Result tables as CSV and as rawfiles.

pub mod csv;
pub mod maps;
pub mod rawfile;
pub mod summary;

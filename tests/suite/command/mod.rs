//! Commands, result files and measures.

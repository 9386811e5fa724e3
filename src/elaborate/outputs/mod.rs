//! The cards that ask for signals and measures.

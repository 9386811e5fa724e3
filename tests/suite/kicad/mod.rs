//! Imported boards.

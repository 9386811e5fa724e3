//! The cards that ask for maps and modes.

//! Quantities over the surface of a board, and its modes.

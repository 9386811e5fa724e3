//! Touchstone network data.

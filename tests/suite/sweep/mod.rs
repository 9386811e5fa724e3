//! Sweeps, maps and modes.

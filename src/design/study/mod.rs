//! Runs a deck: every analysis, at every step.

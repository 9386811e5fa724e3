//! The cards for parts, blocks, sites and targets.

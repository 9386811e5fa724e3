//! Projection of a large system on a few of its solutions.

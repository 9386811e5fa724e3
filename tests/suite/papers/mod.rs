//! Plane cards, traces, and the studies from the literature.

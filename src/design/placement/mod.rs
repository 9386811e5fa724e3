//! Where a sensitive chip may stand.

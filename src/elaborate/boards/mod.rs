//! The cards that describe planes, boards and what touches them.

//! Runs the program on a deck and reads its results.

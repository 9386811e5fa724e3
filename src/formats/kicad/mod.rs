//! KiCad boards.

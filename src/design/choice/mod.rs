//! Impedance targets, and the capacitors that meet them.

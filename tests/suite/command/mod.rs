//! From a job to what the user sees.

mod commands;
mod folder;
mod library;
mod measures;
mod pictures;
mod signals;
mod studies;

/// A step of 1 V into an R-C with a time constant of 1 µs, and a corner at 159 kHz.
const RC: &str = "An R-C\n.param r=1k\nV1 in 0 AC 1 PWL(0 0 1p 1)\nR1 in out {r}\nC1 out 0 1n\n";

/// A T of resistors between two ports: z11 = 40, z22 = 50, z12 = 30.
const TEE: &str = "A tee\nR1 a m 10\nR2 b m 20\nR3 m 0 30\n.port a a 0\n.port b b 0\n";

//! Writes a network in the syntax of version 1, which every tool reads.

use std::io::{self, Write};

use num_complex::Complex64;

use crate::circuit::block::Network;

/// The most values that the specification allows on a line.
const VALUES_PER_LINE: usize = 4;

/// Writes every digit, as a milliohm lies in the fifth place of a 50 Ω reflection.
pub fn write(out: &mut impl Write, network: &Network, port_names: &[&str]) -> io::Result<()> {
    writeln!(out, "! Written by quietplane {}", env!("CARGO_PKG_VERSION"))?;
    for (index, name) in port_names.iter().enumerate() {
        writeln!(out, "! Port[{}] = {}", index + 1, name.escape_debug())?;
    }
    write!(out, "# Hz S RI R")?;
    let mut references = network.reference_ohms.as_slice();
    if references.windows(2).all(|pair| pair[0] == pair[1]) {
        references = &references[..references.len().min(1)];
    }
    references.iter().try_for_each(|ohms| write!(out, " {ohms}"))?;
    writeln!(out)?;

    let mut previous = None;
    for (hertz, matrix) in network.hertz.iter().zip(&network.scattering) {
        // The format has no room for a frequency that a sweep repeats.
        if previous.replace(hertz) != Some(hertz) {
            write!(out, "{hertz}")?;
            write_matrix(out, matrix, network.ports())?;
        }
    }
    Ok(())
}

fn write_matrix(out: &mut impl Write, matrix: &[Complex64], ports: usize) -> io::Result<()> {
    if let &[s11, s12, s21, s22] = matrix {
        return write_line(out, &[s11, s21, s12, s22]);
    }
    matrix
        .chunks(ports)
        .flat_map(|row| row.chunks(VALUES_PER_LINE))
        .try_for_each(|line| write_line(out, line))
}

fn write_line(out: &mut impl Write, values: &[Complex64]) -> io::Result<()> {
    let mut digits = ryu::Buffer::new();
    for part in values.iter().flat_map(|value| [value.re, value.im]) {
        out.write_all(b" ")?;
        out.write_all(digits.format(part).as_bytes())?;
    }
    writeln!(out)
}

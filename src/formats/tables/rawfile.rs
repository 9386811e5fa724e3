//! ngspice's binary rawfile: one plot for each analysis of each run.
//!
//! A plot is a header of text lines, then its rows as little-endian doubles. In a complex plot every
//! value is a pair, the frequency too.

use std::io::{self, Write};

use crate::results::{Results, Run, Table, TableKind, Unit};

pub fn write(out: &mut impl Write, results: &Results) -> io::Result<()> {
    for run in &results.runs {
        // Readers refuse a plot that holds nothing.
        for table in run.tables.iter().filter(|table| table.rows() > 0 && table.columns().next().is_some()) {
            write_header(out, &results.title, run, table)?;
            write_rows(out, table)?;
        }
    }
    Ok(())
}

fn write_header(out: &mut impl Write, title: &str, run: &Run, table: &Table) -> io::Result<()> {
    let marks = [run.label(), if table.partial { "partial" } else { "" }.to_owned()];
    let marks: String =
        marks.iter().filter(|mark| !mark.is_empty()).map(|mark| format!(" [{mark}]")).collect();
    writeln!(out, "Title: {}{marks}", title.replace(char::is_control, " "))?;
    // No date, so that the same deck gives the same file.
    writeln!(out, "Date: none")?;
    writeln!(out, "Plotname: {}", plot_name(table.kind))?;
    // Readers learn the layout of the numbers from the word `ngspice` here. ngspice itself runs the line as a
    // command of the plot, so it follows the plot's name and is a comment.
    writeln!(out, "Command: * quietplane {}, in the layout of ngspice", env!("CARGO_PKG_VERSION"))?;
    writeln!(out, "Flags: {}", if is_complex(table) { "complex" } else { "real" })?;
    writeln!(out, "No. Variables: {}", table.columns().count())?;
    writeln!(out, "No. Points: {}", table.rows())?;
    writeln!(out, "Variables:")?;
    for (index, column) in table.columns().enumerate() {
        let name = match (table.kind, index, column.unit) {
            (TableKind::Dc, 0, Unit::Volt) => "v(v-sweep)",
            (TableKind::Dc, 0, Unit::Ampere) => "i(i-sweep)",
            _ => &column.name,
        };
        writeln!(out, "\t{index}\t{name}\t{}", type_name(column.unit))?;
    }
    writeln!(out, "Binary:")
}

fn write_rows(out: &mut impl Write, table: &Table) -> io::Result<()> {
    for row in 0..table.rows() {
        for column in table.columns() {
            let value = column.values.at(row);
            out.write_all(&value.re.to_le_bytes())?;
            if is_complex(table) {
                out.write_all(&value.im.to_le_bytes())?;
            }
        }
    }
    Ok(())
}

fn is_complex(table: &Table) -> bool {
    matches!(table.kind, TableKind::Ac | TableKind::Spectrum)
}

fn plot_name(kind: TableKind) -> &'static str {
    match kind {
        TableKind::Op => "Operating Point",
        TableKind::Dc => "DC transfer characteristic",
        TableKind::Ac => "AC Analysis",
        TableKind::Tran => "Transient Analysis",
        TableKind::Periodic => "Periodic Steady State",
        TableKind::Spectrum => "Spectrum",
    }
}

fn type_name(unit: Unit) -> &'static str {
    match unit {
        Unit::Second => "time",
        Unit::Hertz => "frequency",
        Unit::Volt => "voltage",
        Unit::Ampere => "current",
        Unit::Ohm => "impedance",
        Unit::Siemens => "admittance",
        Unit::Decibel => "decibel",
        Unit::Radian | Unit::Degree => "phase",
        _ => "notype",
    }
}

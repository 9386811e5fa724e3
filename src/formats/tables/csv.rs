//! RFC 4180 tables, with the fewest digits that read back exactly.

use std::borrow::Cow;
use std::io::{self, Write};

use rayon::prelude::*;
use serde::Serialize;
use serde_json::Value;

use crate::results::{Run, Table, Values};

const LINE_END: &[u8] = b"\r\n";
/// About how many numbers one thread turns to text at a time.
const NUMBERS_PER_BLOCK: usize = 50_000;

/// Appends the shortest text that reads back as `value`.
pub fn number(line: &mut Vec<u8>, value: f64) {
    let mut digits = ryu::Buffer::new();
    let digits = digits.format(value);
    line.extend_from_slice(digits.strip_suffix(".0").unwrap_or(digits).as_bytes());
}

/// A user's text, marked as text if a spreadsheet would take it for a formula.
pub fn text(field: &str) -> Cow<'_, str> {
    if field.starts_with(['=', '+', '-', '@', '\t', '\r']) {
        format!("'{field}").into()
    } else {
        field.into()
    }
}

/// A writer of records in our dialect, for tables that hold text.
pub fn writer<W: Write>(out: W) -> csv::Writer<W> {
    csv::WriterBuilder::new().terminator(csv::Terminator::CRLF).from_writer(out)
}

/// A table of structs whose fields are numbers and users' text, in the order of `header`.
pub fn records(header: &[&str], rows: &[impl Serialize]) -> io::Result<Vec<u8>> {
    let mut table = writer(Vec::new());
    table.write_record(header)?;
    for row in rows {
        let row = serde_json::to_value(row)?;
        table.write_record(header.iter().map(|&name| match &row[name] {
            Value::String(field) => text(field).into_owned(),
            Value::Null => String::new(),
            number => number.to_string(),
        }))?;
    }
    table.into_inner().map_err(|error| error.into_error())
}

/// Writes one table of each run, one run below another, under one header.
pub fn write(out: &mut impl Write, parts: &[(&Run, &Table)]) -> io::Result<()> {
    let Some(&(run, table)) = parts.first() else { return Ok(()) };
    write_header(out, run, table)?;
    let rows_per_block = NUMBERS_PER_BLOCK.div_ceil(table.columns().count().max(1));
    let blocks: Vec<_> = parts
        .iter()
        .flat_map(|&(run, table)| {
            let starts = (0..table.rows()).step_by(rows_per_block);
            starts.map(move |start| (run, table, start..table.rows().min(start + rows_per_block)))
        })
        .collect();
    for batch in blocks.chunks(4 * rayon::current_num_threads()) {
        let texts: Vec<_> =
            batch.par_iter().map(|(run, table, rows)| lines(run, table, rows.clone())).collect();
        texts.iter().try_for_each(|text| out.write_all(text))?;
    }
    Ok(())
}

fn write_header(out: &mut impl Write, run: &Run, table: &Table) -> io::Result<()> {
    let mut header = writer(out);
    for (name, _) in run.coordinates() {
        header.write_field(text(name).as_bytes())?;
    }
    for column in table.columns() {
        match column.values {
            Values::Real(_) => header.write_field(text(&column.name).as_bytes())?,
            Values::Complex(_) => {
                header.write_field(format!("re({})", column.name))?;
                header.write_field(format!("im({})", column.name))?;
            }
        }
    }
    header.write_record(None::<&[u8]>)?;
    header.flush()
}

fn lines(run: &Run, table: &Table, rows: std::ops::Range<usize>) -> Vec<u8> {
    fn field(text: &mut Vec<u8>, value: f64) {
        number(text, value);
        text.push(b',');
    }
    let mut lead = Vec::new();
    run.coordinates().for_each(|(_, value)| field(&mut lead, value));
    let mut text = Vec::new();
    for row in rows {
        text.extend_from_slice(&lead);
        for column in table.columns() {
            match &column.values {
                Values::Real(values) => field(&mut text, values[row]),
                Values::Complex(values) => {
                    field(&mut text, values[row].re);
                    field(&mut text, values[row].im);
                }
            }
        }
        text.pop();
        text.extend_from_slice(LINE_END);
    }
    text
}

#[cfg(test)]
mod tests {
    #[test]
    fn every_number_reads_back_exactly() {
        let mut random = fastrand::Rng::with_seed(1);
        let edges = [0.0, 1e21, 1000.0, 5e-324, f64::MAX, f64::NEG_INFINITY];
        let any = (0..10_000).map(|_| f64::from_bits(random.u64(..)));
        for value in edges.into_iter().chain(any).filter(|value| !value.is_nan()) {
            let mut line = Vec::new();
            super::number(&mut line, value);
            assert_eq!(String::from_utf8(line).unwrap().parse(), Ok(value));
        }
    }
}

//! Maps and modes as CSV.

use super::csv::{number, text, writer};
use crate::results::surface::{Field, Map, Mode, Style, Surfaces};

/// The name and bytes of a table for each map, and for each list of modes a second one of their shapes.
pub fn files(surfaces: &Surfaces) -> Vec<(String, Vec<u8>)> {
    let files = |map: &Map| {
        let file = |ending, bytes| (format!("{}{ending}.csv", map.name), bytes);
        match &map.style {
            Style::Modes(modes) => vec![file("", list(modes)), file(".shapes", points(map))],
            _ => vec![file("", points(map))],
        }
    };
    surfaces.maps.iter().flat_map(files).collect()
}

/// A row for each point that has any value.
fn points(map: &Map) -> Vec<u8> {
    let fields: Vec<&Field> = map.panels.iter().map(|panel| &panel.field).chain(&map.extras).collect();
    let header = ["x", "y"].into_iter().chain(fields.iter().map(|field| field.column.as_str()));
    let has_value = |&point: &usize| fields.iter().any(|field| !field.values[point].is_nan());
    let row = |point: usize| {
        let values =
            map.raster.position(point).into_iter().chain(fields.iter().map(|field| field.values[point]));
        values.map(digits).collect()
    };
    table(header, (0..map.raster.points()).filter(has_value).map(row))
}

fn list(modes: &[Mode]) -> Vec<u8> {
    let row = |(mode, number): (&Mode, u32)| {
        let values = [number.into(), mode.frequency, mode.q.unwrap_or(f64::INFINITY)].map(digits);
        values.into_iter().chain(mode.between.iter().map(|layer| text(layer).as_bytes().to_vec())).collect()
    };
    table(["mode", "frequency", "q", "plus", "minus"], modes.iter().zip(1..).map(row))
}

fn digits(value: f64) -> Vec<u8> {
    let mut digits = Vec::new();
    number(&mut digits, value);
    digits
}

fn table<'a>(header: impl IntoIterator<Item = &'a str>, rows: impl Iterator<Item = Vec<Vec<u8>>>) -> Vec<u8> {
    let header = header.into_iter().map(|name| name.to_lowercase().into_bytes()).collect();
    let mut table = writer(Vec::new());
    for row in [header].into_iter().chain(rows) {
        table.write_record(row).expect("rows of one length are written to memory");
    }
    table.into_inner().expect("memory takes every byte")
}

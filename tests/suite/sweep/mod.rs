//! Sweeps, maps and modes.

mod interpolated;
mod maps;
mod modes;
mod pictures;
mod reduced;
mod refusals;

use crate::support::Table;

/// A lossy pair of 21 by 13 nodes, 4 mm apart.
const PAIR: &str = ".plane pp size=80mm,48mm h=0.2mm er=4 tand=0.02 t=35um cell=4mm";

/// Two cavities that a slot couples.
const SLOTTED: &str = ".board pcb size=40mm,40mm cell=2.5mm
    .layer p1 t=18um
    .dielectric h=0.1mm er=4.3 tand=0.02
    .layer gnd t=18um
    .dielectric h=0.1mm er=4.3 tand=0.02
    .layer p2 t=18um
    .endboard
    .cutout on=pcb layer=gnd rect=(27.25mm 15mm 27.75mm 25mm)";

/// The row of a map's table for the point at these millimetres.
#[track_caller]
fn row_at(map: &Table, x: f64, y: f64) -> usize {
    let is_there = |row: &Vec<f64>| (row[0] * 1e3 - x).hypot(row[1] * 1e3 - y) < 1e-5;
    map.rows.iter().position(is_there).expect("the map has that point")
}

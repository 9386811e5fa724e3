//! Recognises a plane that was written out as `T` elements (a TLM mesh), and steps it by FDTD.
//!
//! Lossless lines of one delay between nodes and ground are a mesh like any `tline` pair's,
//! whatever their impedances and however they are joined.

use foldhash::HashMap;
use num_complex::Complex64;
use sprs::TriMatI;

use super::fdtd::{CflStep, FdtdBoard};
use super::lines::delay_key;
use super::timing::Timing;
use crate::analysis::plan::transient::ladder_sections;
use crate::board::material::{CavityDielectric, Sheet};
use crate::board::mesh::{Cell, Mesh, Propagation, SeriesBranches};
use crate::board::{Dielectric, Metal};
use crate::circuit::mna::{Difference, MnaSystem, PlacedLine, Unknown};

/// Fewer lines are quick enough as they are, and keep every corner of their waves.
const MIN_LINES: usize = 200;

/// Takes the largest such mesh out of the equations' lines. `read` must stay solved for.
pub fn extract(
    equations: &mut MnaSystem,
    initial: &[f64],
    read: &[Difference],
    timing: &Timing,
) -> Option<FdtdBoard> {
    let mut counts: HashMap<u64, usize> = HashMap::default();
    equations.lines.iter().filter_map(mesh_key).for_each(|key| *counts.entry(key).or_default() += 1);
    let (key, _) = counts
        .into_iter()
        .filter(|&(_, count)| count >= MIN_LINES)
        .max_by_key(|&(key, count)| (count, key))?;
    let delay = f64::from_bits(key);
    if ladder_sections(delay, timing) == Some(1.0) {
        return None;
    }
    let lines: Vec<PlacedLine> = equations.lines.extract_if(.., |line| mesh_key(line) == Some(key)).collect();
    let (mesh, nodes) = mesh_of(&lines, delay);
    let is_touched = touched(equations, read);
    let (contacts, hidden): (Vec<_>, Vec<_>) =
        nodes.into_iter().enumerate().partition(|(_, node)| is_touched[node.index()]);
    hidden.into_iter().for_each(|(_, node)| equations.g.add(node, node, 1.0));
    Some(FdtdBoard::new(&mesh, &CflStep::new(&mesh, timing), &contacts, &[], equations, initial))
}

fn mesh_key(line: &PlacedLine) -> Option<u64> {
    let is_to_ground =
        line.ends.iter().all(|end| end.minus == Unknown::GROUND && end.plus != Unknown::GROUND);
    let fits = is_to_ground && line.ends[0] != line.ends[1] && line.ohms == 0.0 && line.siemens == 0.0;
    fits.then(|| delay_key((line.henries * line.farads).sqrt()))
}

/// The mesh, and the node of each of its cells. Any lossless materials will do to state it in.
fn mesh_of(lines: &[PlacedLine], delay: f64) -> (Mesh, Vec<Unknown>) {
    let (sheet, filling) = (
        Sheet::new(vec![Metal::Perfect; 2], vec![1.0]),
        CavityDielectric::new(vec![Dielectric::lossless(1.0, 1.0)]),
    );
    let (per_square, per_area) = (sheet.impedance(Complex64::ONE)[0].re, filling.settled());
    let mut nodes: Vec<Unknown> = lines.iter().flat_map(|line| line.ends.map(|end| end.plus)).collect();
    nodes.sort_unstable_by_key(|node| node.index());
    nodes.dedup();
    let mut cells = vec![Cell { area: 0.0, filling: 0 }; nodes.len()];
    let mut rows = TriMatI::new((lines.len(), nodes.len()));
    for (link, line) in lines.iter().enumerate() {
        for (end, sign) in line.ends.iter().zip([1.0, -1.0]) {
            let cell = nodes.partition_point(|node| node.index() < end.plus.index());
            cells[cell].area += 0.5 * delay * delay / (line.henries * per_area);
            rows.add_triplet(link, cell, sign);
        }
    }
    let squares = lines.iter().map(|line| per_square / line.henries).collect();
    let mesh = Mesh {
        unknowns: cells.len(),
        cells,
        fillings: vec![filling],
        edges: vec![SeriesBranches { sheet, squares, rows: rows.to_csr() }],
        via_branches: Vec::new(),
        shunts: Vec::new(),
        taps: Vec::new(),
        propagation: Propagation::Lines { delay },
        lattice: None,
    };
    (mesh, nodes)
}

/// For each unknown, whether anything still in the equations drives it or reads it.
fn touched(equations: &MnaSystem, read: &[Difference]) -> Vec<bool> {
    let mut touched = vec![false; equations.size()];
    for &(row, column, _) in equations.g.entries.iter().chain(&equations.c.entries) {
        (touched[row as usize], touched[column as usize]) = (true, true);
    }
    let wiring = &equations.wiring;
    let of_devices =
        [read, &wiring.conducting, &wiring.driven, &wiring.sensed].into_iter().flatten().copied();
    let of_sources = equations.excitations.iter().map(|excitation| excitation.rows);
    let of_states = equations.state_variables.iter().map(|store| store.reading);
    for across in
        of_devices.chain(of_sources).chain(of_states).chain(equations.lines.iter().flat_map(|line| line.ends))
    {
        (touched[across.plus.index()], touched[across.minus.index()]) = (true, true);
    }
    touched
}

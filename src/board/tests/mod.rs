//! Boards against closed forms and physical laws, by a plain nodal solve. Lengths are in millimetres.

mod random;
mod shapes;
mod vias;

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::material::{COPPER, EPSILON_0, MU_0};
use super::mesh::Mesh;
use super::*;
use crate::solver::dense::Matrix;
use crate::solver::multifrontal::Pattern;

const MM: f64 = 1e-3;
const FOIL: Metal = Metal::Foil { thickness: 35e-6, conductivity: COPPER };
const OHMS_A_SQUARE: f64 = 1.0 / (35e-6 * COPPER);
const HEIGHT: f64 = 0.2 * MM;
const HENRIES_A_SQUARE: f64 = MU_0 * HEIGHT;
const FARADS_A_SQUARE_MM: f64 = 4.0 * EPSILON_0 * MM * MM / HEIGHT;

fn point([x, y]: [f64; 2]) -> Point {
    [x * MM, y * MM]
}

fn rectangle([left, bottom, right, top]: [f64; 4]) -> Shape {
    Shape::Rectangle([point([left, bottom]), point([right, top])])
}

fn polygon(corners: &[[f64; 2]]) -> Shape {
    Shape::Polygon(corners.iter().copied().map(point).collect())
}

fn circle(centre: [f64; 2], radius: f64) -> Shape {
    Shape::Circle { centre: point(centre), radius: radius * MM }
}

fn patch(layer: usize, shape: Shape) -> Patch {
    Patch { layer: LayerId(layer), shape }
}

/// Evenly spaced planes with no fringing.
fn layout(outline: Shape, planes: usize, metal: Metal, cell: f64) -> Layout {
    let layers =
        (0..planes).map(|plane| Layer { name: format!("p{plane}"), role: Role::Plane(metal) }).collect();
    let stack = Stack { layers, gaps: vec![vec![Dielectric::lossless(HEIGHT, 4.0)]; planes - 1] };
    Layout { cell: Some(cell * MM), fringe: false, ..Layout::new("test".to_owned(), outline, stack) }
}

fn place(at: [f64; 2], radius: f64, between: [usize; 2]) -> Place {
    Place::new(point(at), (radius > 0.0).then_some(radius * MM), between.map(LayerId))
}

fn via(at: [f64; 2], radius: f64, joins: &[usize]) -> Via {
    let joins = joins.iter().copied().map(LayerId).collect();
    Via { name: String::new(), at: point(at), radius: radius * MM, joins, henries: 0.0 }
}

fn build(layout: Layout, taps: &[Place], vias: &[Via]) -> Board {
    let mut builder = Builder::new(layout).unwrap();
    for &place in taps {
        builder.add_tap(Tap { name: String::new(), place }).unwrap();
    }
    vias.iter().for_each(|via| builder.add_via(via.clone()).unwrap());
    builder.build(None).unwrap()
}

/// The lower triangle of the nodal admittance, with repeats.
fn admittance(mesh: &Mesh, s: Complex64) -> Vec<((u32, u32), Complex64)> {
    let cells = mesh.cells.iter().zip(0..);
    let mut entries: Vec<_> = cells
        .map(|(cell, k)| ((k, k), s * cell.area * mesh.fillings[cell.filling as usize].capacitance(s)))
        .collect();
    let mut add = |a: sprs::CsVecViewI<f64, u32>, b: sprs::CsVecViewI<f64, u32>, siemens: Complex64| {
        for (row, left) in a.iter() {
            let lower = b.iter().filter(|&(column, _)| column <= row);
            entries
                .extend(lower.map(|(column, right)| ((row as u32, column as u32), siemens * left * right)));
        }
    };
    for links in mesh.links() {
        let cavities = links.sheet.cavities();
        let sheet = Matrix::new(cavities, cavities, links.sheet.impedance(s)).inverse().unwrap();
        for (link, squares) in links.squares.iter().enumerate() {
            let row = |cavity: usize| links.rows.outer_view(link * cavities + cavity).unwrap();
            for (entry, siemens) in sheet.values().iter().enumerate() {
                add(row(entry / cavities), row(entry % cavities), siemens * squares);
            }
        }
    }
    mesh.shunts.iter().for_each(|shunt| add(shunt.row.view(), shunt.row.view(), shunt.branch.admittance(s)));
    entries
}

/// Between the taps.
fn impedances(board: &Board, hertz: f64) -> Matrix<Complex64> {
    let mesh = &board.mesh;
    let (places, values): (Vec<_>, Vec<_>) =
        admittance(mesh, Complex64::new(0.0, TAU * hertz)).into_iter().unzip();
    let pattern = Pattern::analyse(mesh.unknowns, 0, &places).unwrap();
    let factors = pattern.factor(|filler| values.iter().for_each(|&value| filler.push(value))).unwrap();
    let weight = |unknown: usize, tap: usize| mesh.taps[tap].get(unknown).copied().unwrap_or(0.0).into();
    let taps = Matrix::from_fn(mesh.unknowns, mesh.taps.len(), weight);
    let mut voltages = taps.clone();
    factors.solve(&mut voltages);
    taps.transposed_times(&voltages)
}

/// At the first tap, as an area of one cavity in mm².
fn area_seen(board: &Board) -> f64 {
    -1.0 / (TAU * 1e6 * impedances(board, 1e6)[(0, 0)].im * FARADS_A_SQUARE_MM)
}

/// At the first tap, in squares of one cavity.
fn inductance(board: &Board) -> f64 {
    impedances(board, 1e6)[(0, 0)].im / (TAU * 1e6 * HENRIES_A_SQUARE)
}

/// At the first tap, in squares of one foil.
fn resistance(board: &Board) -> f64 {
    impedances(board, 100.0)[(0, 0)].re / OHMS_A_SQUARE
}

#[track_caller]
fn assert_near(got: f64, wanted: f64, share: f64) {
    assert!((got / wanted - 1.0).abs() <= share, "{got} is not within {share} of {wanted}");
}

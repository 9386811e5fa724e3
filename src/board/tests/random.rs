//! What holds for the mesh of any board.

use fastrand::Rng;

use super::*;
use crate::solver::null_space::NullSpace;

/// Half of all coordinates are round, so that edges fall on walls, on nodes and on each other.
fn spot(rng: &mut Rng) -> [f64; 2] {
    [(); 2].map(|()| if rng.bool() { 0.5 * f64::from(rng.u8(1..20)) } else { 0.5 + 9.0 * rng.f64() })
}

fn shape(rng: &mut Rng) -> Shape {
    let [a, b, c] = [(); 3].map(|()| spot(rng));
    match rng.u8(0..4) {
        0 => rectangle([a[0], a[1], b[0] + 0.02, b[1] + 0.25]),
        1 => circle(a, 0.05 + 2.0 * rng.f64().powi(2)),
        2 => polygon(&[a, [b[0] + 0.25, b[1]], [c[0] + 0.013, c[1] + 0.031]]),
        _ => Shape::Track { path: [a, b, c].map(point).to_vec(), width: (0.05 + 0.3 * rng.f64()) * MM },
    }
}

/// The first plane is whole, so every other has one to face.
fn random_layout(rng: &mut Rng) -> Layout {
    let planes = rng.usize(2..5);
    let mut layout =
        layout(rectangle([0.0, 0.0, 10.0, 10.0]), planes, FOIL, [1.0, 1.7, 2.5][rng.usize(0..3)]);
    layout.stack.gaps.iter_mut().for_each(|slabs| slabs[0].height *= 0.5 + 4.0 * rng.f64());
    for plane in 1..planes {
        let (copper, cutouts) = (3 * rng.usize(0..3), rng.usize(0..5));
        layout.copper.extend((0..copper).map(|_| patch(plane, shape(rng))));
        layout.cutouts.extend((0..cutouts).map(|_| patch(plane, shape(rng))));
    }
    layout
}

fn random_board(seed: u64) -> Board {
    let rng = &mut Rng::with_seed(seed);
    let mut builder = Builder::new(Layout { fringe: seed.is_multiple_of(2), ..random_layout(rng) }).unwrap();
    let planes = builder.layout().stack.layers.len();
    for _ in 0..8 {
        let (at, radius, layers) =
            (spot(rng), 0.05 + rng.f64().powi(3), [rng.usize(0..planes), rng.usize(0..planes)]);
        let place = place(at, radius, layers);
        if builder.check(&place).is_ok() && builder.check(&Place { radius: None, ..place }).is_ok() {
            match rng.u8(0..3) {
                0 => builder.add_via(via(at, radius, &layers)).unwrap(),
                _ => drop(builder.add_tap(Tap { name: String::new(), place }).unwrap()),
            }
        }
    }
    builder.build(None).unwrap()
}

#[test]
fn every_layer_keeps_its_area() {
    for seed in 0..4 {
        let Board { dof_map, .. } = random_board(seed);
        for (layer, copper) in dof_map.copper.iter().enumerate() {
            let cells: f32 = dof_map.coverage(LayerId(layer)).iter().sum();
            assert_near(
                f64::from(cells) * dof_map.grid.pitch[0] * dof_map.grid.pitch[1],
                copper.area(),
                1e-4,
            );
        }
    }
}

#[test]
fn there_is_one_static_pattern_for_each_island_but_the_first() {
    for seed in 4..12 {
        let layout = random_layout(&mut Rng::with_seed(seed));
        let Board { mesh, dof_map, .. } =
            build(Layout { fringe: seed.is_multiple_of(2), ..layout }, &[], &[]);
        let mut space = NullSpace::new(mesh.unknowns);
        for row in mesh.edges.iter().flat_map(|links| links.rows.outer_iterator()) {
            space.constrain(row.iter().map(|(unknown, &weight)| (unknown, weight)));
        }
        let mut edges = mesh
            .edges
            .iter()
            .enumerate()
            .flat_map(|(group, links)| (0..links.squares.len()).map(move |link| (group, link)));
        let is_surrounded = edges
            .any(|(group, link)| dof_map.edge_layers(group, link).contains(&LayerId(dof_map.copper.len())));
        let islands: usize = dof_map.copper.iter().map(|copper| copper.islands.len()).sum();
        assert_eq!(space.free().len(), islands + usize::from(is_surrounded) - 1, "seed {seed}");
    }
}

#[test]
fn every_branch_is_passive_and_no_sliver_halves_the_time_step() {
    for seed in 12..16 {
        let Board { mut mesh, dof_map, .. } = random_board(seed);
        assert!(mesh.cells.iter().all(|cell| cell.area > 0.0));
        assert!(
            mesh.edges
                .iter()
                .chain(&mesh.via_branches)
                .flat_map(|links| &links.squares)
                .all(|&squares| squares > 0.0 && squares.is_finite())
        );

        // Gershgorin's bound on the fastest mode, over that of whole cells with the same dielectric.
        mesh.via_branches.clear();
        let (omega, cells) = (1e12, std::mem::take(&mut mesh.cells));
        let mut sums = vec![0.0; cells.len()];
        for ((row, column), siemens) in admittance(&mesh, Complex64::new(0.0, omega)) {
            sums[row as usize] += omega * siemens.norm();
            sums[column as usize] += if row == column { 0.0 } else { omega * siemens.norm() };
        }
        for (cell, sum) in cells.iter().zip(sums) {
            let whole =
                8.0 / dof_map.grid.cell().powi(2) / (MU_0 * mesh.fillings[cell.filling as usize].height());
            assert!(sum / cell.area < 3.01 * whole, "seed {seed}");
        }
    }
}

#[test]
fn a_crowd_of_unlike_vias_ties_only_the_planes_that_it_joins() {
    for seed in 0..6 {
        let rng = &mut Rng::with_seed(seed);
        let kinds = [[1, 0], [1, 2], [3, 2], [3, 0]];
        let taps: Vec<_> = (0..30).map(|_| place(spot(rng), 0.1, kinds[rng.usize(0..4)])).collect();
        let vias: Vec<_> = (0..30).map(|_| via(spot(rng), 0.15, &[0, 2])).collect();
        let cutouts =
            vec![patch(3, rectangle([-1.0, 9.8, 11.0, 11.0])), patch(0, rectangle([9.8, -1.0, 11.0, 11.0]))];
        let Board { mesh, .. } = build(
            Layout { cutouts, ..layout(rectangle([0.0, 0.0, 10.0, 10.0]), 4, FOIL, 0.7) },
            &taps,
            &vias,
        );
        let mut space = NullSpace::new(mesh.unknowns);
        for row in mesh.links().flat_map(|links| links.rows.outer_iterator()) {
            space.constrain(row.iter().map(|(unknown, &weight)| (unknown, weight)));
        }
        assert_eq!(space.free().len(), 2, "seed {seed}");
        for tap in &mesh.taps {
            let pattern = space.resolve(tap.iter().map(|(unknown, &weight)| (unknown, weight)));
            assert!(pattern.iter().all(|term| (term.1.abs() - 1.0).abs() < 1e-13), "seed {seed}");
        }
    }
}

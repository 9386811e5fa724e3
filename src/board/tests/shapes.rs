//! Outlines, splits, holes and tracks.

use super::*;

const CELLS: [f64; 3] = [2.0, 1.3, 0.5];

fn square(planes: usize, metal: Metal, cell: f64) -> Layout {
    layout(rectangle([0.0, 0.0, 12.0, 12.0]), planes, metal, cell)
}

fn field_of_holes() -> Vec<Patch> {
    let hole =
        |index: u8| circle([1.45 + 1.01 * f64::from(index % 10), 1.4 + 1.01 * f64::from(index / 10)], 0.3);
    (0..100).map(|index| patch(1, hole(index))).collect()
}

#[test]
fn cut_cells_give_a_rectangle_the_lattices_impedance() {
    let corners = polygon(&[[0.0, 0.0], [10.0, 0.0], [10.0, 6.3], [0.0, 6.3]]);
    let taps = [place([0.0, 2.7], 0.0, [0, 1]), place([7.2, 4.1], 0.2, [1, 0])];
    let [lattice, cut] = [rectangle([0.0, 0.0, 10.0, 6.3]), corners]
        .map(|outline| build(layout(outline, 2, FOIL, 1.0), &taps, &[]));
    assert!(lattice.mesh.lattice.is_some() && cut.mesh.lattice.is_none());
    for (got, wanted) in impedances(&cut, 3e9).values().iter().zip(impedances(&lattice, 3e9).values()) {
        assert!((got / wanted - 1.0).norm() < 1e-5);
    }
}

#[test]
fn a_disc_has_its_area_and_the_inductance_of_its_centre() {
    for cell in CELLS {
        let board = build(
            layout(circle([0.0, 0.0], 6.0), 2, Metal::Perfect, cell),
            &[place([0.0, 0.0], 0.2, [0, 1])],
            &[],
        );
        assert_near(area_seen(&board), 36.0 * TAU / 2.0, 1e-5);
        let rising = |hertz: f64| impedances(&board, hertz)[(0, 0)].im * hertz / TAU;
        let henries = (rising(2e8) - rising(1e8)) / 3e16;
        assert_near(
            henries / HENRIES_A_SQUARE,
            (f64::ln(6.0 / 0.2) - 0.75) / TAU,
            0.004 * cell * cell + 0.001,
        );
    }
}

#[test]
fn a_split_far_thinner_than_a_cell_separates_two_rails() {
    let slanted = polygon(&[[3.2, 0.0], [3.3, 0.0], [7.3, 12.0], [7.2, 12.0]]);
    for (cell, split) in CELLS
        .into_iter()
        .flat_map(|cell| [(cell, rectangle([5.2, -1.0, 5.3, 13.0])), (cell, slanted.clone())])
    {
        let split = Layout { cutouts: vec![patch(1, split)], ..square(3, Metal::Perfect, cell) };
        for (x, width) in [(5.19, 5.2), (5.31, 6.7)] {
            let board =
                build(split.clone(), &[place([x, 6.0], 0.0, [1, 0])], &[via([2.0, 2.0], 0.2, &[0, 2])]);
            assert_near(area_seen(&board), 2.0 * 12.0 * width, 1e-4);
        }
    }
}

#[test]
fn small_holes_take_their_area_from_one_cavity_and_give_it_to_another() {
    let (holes, copper) = (9.0 * TAU / 2.0, 144.0 - 9.0 * TAU / 2.0);
    for cell in CELLS {
        let pierced = Layout { cutouts: field_of_holes(), ..square(3, Metal::Perfect, cell) };
        let shielded =
            build(pierced.clone(), &[place([0.6, 6.0], 0.2, [1, 0])], &[via([11.4, 6.0], 0.2, &[0, 2])]);
        assert_near(area_seen(&shielded), 2.0 * copper, 1e-3);
        let through = build(pierced, &[place([0.6, 6.0], 0.2, [0, 2])], &[]);
        assert_near(area_seen(&through), (copper + holes) / 2.0, 1e-3);
    }
}

#[test]
fn fringing_in_a_field_of_holes_does_not_depend_on_the_cell() {
    let areas = [2.0, 1.0, 0.5].map(|cell| {
        let pierced = Layout { cutouts: field_of_holes(), fringe: true, ..square(3, Metal::Perfect, cell) };
        area_seen(&build(pierced, &[place([0.6, 6.0], 0.2, [1, 0])], &[via([11.4, 6.0], 0.2, &[0, 2])]))
    });
    areas.iter().for_each(|&area| assert_near(area, areas[2], 0.015));
}

#[test]
fn a_thin_slanted_track_has_the_resistance_and_inductance_of_a_microstrip() {
    let track = Shape::Track { path: vec![point([1.2, 2.1]), point([9.2, 8.1])], width: 0.2 * MM };
    for (cell, fringe) in [(1.3, false), (1.0, true), (0.5, true)] {
        let ends = |metal| {
            let layout = Layout { copper: vec![patch(0, track.clone())], fringe, ..square(2, metal, cell) };
            build(layout, &[place([1.2, 2.1], 0.1, [0, 1])], &[via([9.2, 8.1], 0.1, &[0, 1])])
        };
        assert_near(resistance(&ends(FOIL)), 51.5, 0.04);
        assert_near(
            inductance(&ends(Metal::Perfect)),
            50.0 / if fringe { microstrip_squares(1.0) } else { 1.0 },
            0.04,
        );
    }
}

#[test]
fn fringing_lowers_a_strips_inductance_and_not_its_resistance() {
    let strip = |length: f64, fringe: bool, metal: Metal| {
        let layout = Layout { fringe, ..layout(rectangle([0.0, 0.0, length, 2.0]), 2, metal, 0.5) };
        build(layout, &[place([1.0, 1.0], 0.2, [0, 1])], &[via([length - 1.0, 1.0], 0.2, &[0, 1])])
    };
    assert_near(resistance(&strip(40.0, true, FOIL)), resistance(&strip(40.0, false, FOIL)), 1e-3);
    let added =
        inductance(&strip(60.0, true, Metal::Perfect)) - inductance(&strip(40.0, true, Metal::Perfect));
    assert_near(added, 20.0 / 0.2 / (microstrip_squares(20.0) / 2.0), 0.01);
}

#[test]
fn a_thin_slot_turns_the_current_aside_and_couples_the_cavities() {
    let taps = [place([2.0, 6.0], 0.2, [1, 0]), place([4.0, 6.0], 0.2, [1, 2])];
    let slotted = |cell: f64, cutouts: Vec<Patch>| {
        build(
            Layout { cutouts, ..square(3, Metal::Perfect, cell) },
            &taps,
            &[via([10.0, 6.0], 0.2, &[0, 1, 2])],
        )
    };
    let slot = || vec![patch(1, rectangle([5.2, 2.2, 5.3, 9.7]))];
    let coupling = |board: &Board| impedances(board, 1e6)[(0, 1)].im / (TAU * 1e6 * HENRIES_A_SQUARE);
    let (whole, coarse, fine) = (slotted(1.0, Vec::new()), slotted(1.0, slot()), slotted(0.25, slot()));
    assert!(
        coupling(&whole).abs() < 1e-9
            && coupling(&fine) > 0.1
            && inductance(&fine) > 1.1 * inductance(&whole)
    );
    assert_near(inductance(&coarse), inductance(&fine), 0.02);
    assert_near(coupling(&coarse), coupling(&fine), 0.1);
}

#[test]
fn copper_with_no_plane_under_it_still_conducts_and_is_reported() {
    let bridge = |gap: f64| {
        let copper = vec![patch(0, rectangle([1.0, 5.7, 11.0, 6.7]))];
        let cutouts = vec![patch(1, rectangle([5.0, 2.0, 5.0 + gap, 13.0]))];
        build(
            Layout { copper, cutouts, ..square(2, FOIL, 0.5) },
            &[place([2.0, 6.2], 0.2, [0, 1])],
            &[via([10.0, 6.2], 0.2, &[0, 1])],
        )
    };
    let (narrow, wide) = (bridge(1.0), bridge(2.0));
    assert!(
        matches!(&wide.cautions[..], [BoardWarning::LoneCopper { at, .. }] if (4e-3..8e-3).contains(&at[0]))
    );
    // The return current has one more millimetre to go through a neck that is two wide.
    assert_near(resistance(&wide) - resistance(&narrow), 0.5, 0.1);
}

#[test]
fn copper_wholly_inside_a_cutout_is_an_island() {
    let copper =
        vec![patch(0, rectangle([-1.0, -1.0, 13.0, 13.0])), patch(0, rectangle([4.0, 4.0, 8.0, 8.0]))];
    let cutouts = vec![patch(0, rectangle([3.0, 3.0, 9.0, 9.0])), patch(0, rectangle([5.0, 5.0, 6.0, 6.0]))];
    let board = build(
        Layout { copper, cutouts, ..square(2, Metal::Perfect, 1.3) },
        &[place([7.0, 7.0], 0.0, [0, 1])],
        &[],
    );
    assert_near(area_seen(&board), 15.0, 1e-5);
    let conductors = board.dof_map.conductors(LayerId(0), &[]);
    let at = |spot| conductors[board.dof_map.grid.nearest(point(spot))];
    assert!(
        at([7.0, 7.0]).is_some() && at([7.0, 7.0]) != at([1.0, 1.0]) && at([1.0, 1.0]) == at([11.0, 11.0])
    );
}

#[test]
fn a_short_neck_has_its_squares_whether_it_lies_on_a_wall_or_between_two() {
    let looped = |cell: f64, cutouts: Vec<Patch>| {
        let layout = Layout { cutouts, ..layout(rectangle([0.0, 0.0, 20.0, 4.0]), 2, FOIL, cell) };
        resistance(&build(layout, &[place([1.0, 2.0], 0.2, [0, 1])], &[via([19.0, 2.0], 0.2, &[0, 1])]))
    };
    for (cell, from, to) in [(2.0, 9.1, 10.1), (1.0, 9.2, 9.3), (1.0, 9.45, 9.55), (2.0, 9.7, 10.2)] {
        let split = [[from, -1.0, to, 1.9], [from, 2.1, to, 5.0]].map(|corners| patch(0, rectangle(corners)));
        // Its own squares, and those of the crowding on both sides, by conformal mapping.
        let added = (to - from) * (1.0 / 0.2 - 1.0 / 4.0) + 4.0 / TAU * (f64::ln(4.0 / (4.0 * 0.2)) + 1.0);
        assert_near(looped(cell, split.to_vec()) - looped(cell, Vec::new()), added, 0.3);
    }
}

//! Vias of a stated radius.

use super::*;

const CELLS: [f64; 3] = [2.0, 1.3, 0.4];

fn square(planes: usize, metal: Metal, cell: f64) -> Layout {
    layout(rectangle([0.0, 0.0, 12.0, 12.0]), planes, metal, cell)
}

#[test]
fn a_loop_of_two_vias_has_the_logarithm_however_close_they_are() {
    for (cell, apart) in CELLS.into_iter().flat_map(|cell| [(cell, 0.35), (cell, 0.9)]) {
        let far = [6.3 + 0.8 * apart, 6.1 + 0.6 * apart];
        let board = build(
            square(2, Metal::Perfect, cell),
            &[place([6.3, 6.1], 0.15, [0, 1])],
            &[via(far, 0.15, &[0, 1])],
        );
        assert_near(inductance(&board), 2.0 * f64::ln(apart / 0.15) / TAU, 0.012);
    }
}

#[test]
fn a_via_does_not_depend_on_the_cell_be_it_thin_wide_or_at_an_edge() {
    for (at, radius) in [([3.3, 4.1], 0.02), ([3.3, 4.1], 1.5), ([0.0, 0.0], 0.15), ([0.4, 5.3], 0.15)] {
        let looped = |cell| {
            build(
                square(2, Metal::Perfect, cell),
                &[place(at, radius, [0, 1])],
                &[via([8.7, 7.9], 0.2, &[0, 1])],
            )
        };
        let squares = CELLS.map(|cell| inductance(&looped(cell)));
        squares.iter().for_each(|&got| assert_near(got, squares[2], 0.008));
    }
}

#[test]
fn a_field_of_vias_does_not_depend_on_the_cell() {
    let spot = |index: u8| [4.1 + 0.8 * f64::from(index % 5), 4.3 + 0.8 * f64::from(index / 5)];
    let vias: Vec<_> =
        (0..25).filter(|&index| index != 12).map(|index| via(spot(index), 0.15, &[0, 1])).collect();
    let squares = CELLS.map(|cell| {
        inductance(&build(square(2, Metal::Perfect, cell), &[place(spot(12), 0.15, [0, 1])], &vias))
    });
    squares.iter().for_each(|&got| assert_near(got, squares[2], 0.01));
}

#[test]
fn two_taps_on_one_spot_share_a_barrel() {
    let taps = [place([3.3, 4.1], 0.1, [0, 1]), place([3.3, 4.1], 0.1, [1, 0])];
    let z = impedances(&build(square(2, FOIL, 2.0), &taps, &[]), 1e9);
    assert!((z[(0, 0)] + z[(0, 1)]).norm() < 1e-12 * z[(0, 0)].norm());
}

#[test]
fn a_via_passes_through_a_plane_without_its_resistance() {
    let across = |planes: usize| {
        let ends = [0, planes - 1];
        build(square(planes, FOIL, 2.0), &[place([3.3, 4.1], 0.1, ends)], &[via([8.7, 7.9], 0.1, &ends)])
    };
    assert_near(resistance(&across(3)), resistance(&across(2)), 1e-4);
}

#[test]
fn a_short_via_beside_a_long_one_couples_in_the_cavity_that_they_share() {
    let loops = CELLS.map(|cell| {
        inductance(&build(
            square(4, Metal::Perfect, cell),
            &[place([6.3, 6.1], 0.15, [1, 2])],
            &[via([6.8, 6.1], 0.15, &[0, 1, 2, 3])],
        ))
    });
    loops.iter().for_each(|&got| assert_near(got, 2.0 * f64::ln(0.5 / 0.15) / TAU, 0.01));
}

#[test]
fn a_vias_own_inductance_adds_to_that_of_the_planes() {
    let looped = |henries| {
        build(
            square(2, Metal::Perfect, 2.0),
            &[place([3.3, 4.1], 0.2, [0, 1])],
            &[Via { henries, ..via([8.7, 7.9], 0.2, &[0, 1]) }],
        )
    };
    assert_near((inductance(&looped(1e-9)) - inductance(&looped(0.0))) * HENRIES_A_SQUARE, 1e-9, 1e-5);
}

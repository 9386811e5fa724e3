//! What DC leaves open, and what it cannot have.

use crate::support::{assert_close, run};

#[test]
fn a_loop_of_inductors_shares_its_current_by_inductance() {
    let op =
        run("t\nI1 0 a 4\nL1 a b 1n\nL2 a b 3n\nR1 b 0 1m\n.op\n.print op i(l1) i(l2) v(a)").ok().table("op");
    assert_close(op.value("i(l1)"), 3.0, 1e-7);
    assert_close(op.value("i(l2)"), 1.0, 1e-7);
    assert_close(op.value("v(a)"), 4e-3, 1e-14);
}

#[test]
fn a_loop_of_lines_has_an_operating_point() {
    let deck = "t\nV1 s 0 2\nR1 s a 50\nT1 a 0 b 0 z0=50 td=1n\nT2 b 0 c 0 z0=70 td=2n\nT3 c 0 a 0 z0=30 td=1n\nR2 c 0 150\n.op";
    assert_close(run(deck).ok().table("op").value("v(b)"), 1.5, 1e-12);
}

#[test]
fn an_island_between_capacitors_holds_no_charge() {
    let op = run("t\nV1 in 0 3\nC1 in a 1p\nR1 a b 1m\nC2 b 0 2p\n.op").ok().table("op");
    assert_close(op.value("v(b)"), 1.0, 1e-9);
}

#[test]
fn two_regulators_on_a_perfect_plane_share_the_load_by_distance() {
    let deck = "t\n.plane pp size=100mm,10mm h=0.1mm er=4 cell=10mm\n.tap a 0 on=pp at=0,0\n.tap b 0 on=pp at=100mm,0\n\
                .tap load 0 on=pp at=20mm,0\nVa a 0 1\nVb b 0 1\nI1 load 0 1\n.op";
    let op = run(deck).ok().table("op");
    assert_close(op.value("i(va)") + op.value("i(vb)"), -1.0, 1e-9);
    assert_close(op.value("i(va)"), -0.78, 0.03);
}

#[test]
fn wires_side_by_side_are_no_loop_of_sources() {
    assert_close(
        run("t\nV1 a 0 1\nR1 a b 0\nR2 a b 0\nR3 b 0 2\n.op").ok().table("op").value("i(v1)"),
        -0.5,
        1e-12,
    );
}

#[test]
fn singular_circuits_are_refused_by_name() {
    run("t\nVa a 0 1\nVb b a 1\nVc b 0 2\nVfine d b 1\nR1 d 0 1\n.op").refused(&["va, vb and vc", "loop"]);
    run("t\nV1 a 0 1\nR1 a 0 1\nR2 left right 1\n.op").refused(&["left", "right", "not connected"]);
    run("t\nI1 0 island 1m\nC1 island 0 1u\n.op").refused(&["island", "1 mA"]);
    run("t\nVs a 0 1\nLshort a 0 1u\n.op").refused(&["vs", "lshort", "loop"]);
    run("t\nI1 0 a 1\nR1 a 0 1\nR2 a 0 -1\n.op").refused(&["singular", "node a"]);
}

#[test]
fn feedback_holds_a_node_that_has_only_a_capacitor() {
    let deck = "t\nV1 in 0 2\nG1 0 out in out 1m\nC1 out 0 1n\n.op";
    assert_close(run(deck).ok().table("op").value("v(out)"), 2.0, 1e-12);
}

#[test]
fn a_large_grid_with_sources_in_it_drops_what_its_ladder_would() {
    let mut deck = String::from("t\n.op\n");
    for row in 0..20 {
        deck += &format!("Vs{row} n{row}_0 0 1\nI{row} n{row}_30 0 1m\n");
        for column in 0..30 {
            let next = column + 1;
            deck += &format!(
                "R{row}_{column} n{row}_{column} m{row}_{column} 2\nV{row}_{column} m{row}_{column} n{row}_{next} 0\n"
            );
            deck += &format!("Rx{row}_{column} n{row}_{next} n{}_{next} 5\n", (row + 1) % 20);
        }
    }
    let op = run(&deck).ok().table("op");
    assert_close(op.value("v(n7_30)"), 0.94, 1e-12);
    assert_close(op.value("i(v7_11)"), 1e-3, 1e-12);
}

#[test]
fn two_sources_are_swept_with_the_first_fastest() {
    let dc = run("t\nV1 a 0 0\nI1 0 b 0\nR1 a b 1\nR2 b 0 1\n.dc V1 0 2 1 I1 0 4 4").ok().table("dc");
    for (got, wanted) in dc.real("v(b)").into_iter().zip([0.0, 0.5, 1.0, 2.0, 2.5, 3.0]) {
        assert_close(got, wanted, 1e-12);
    }
}

//! Subcircuits, conditions and scopes.

use super::assert_op;
use crate::support::{assert_close, run};

#[test]
fn parameters_pass_down_and_defaults_see_each_other() {
    let cards = ".param w=5
        .subckt inner n params: w={2*w} r={w+1}
        I1 0 n 1
        R1 n mid {r}
        R2 mid 0 {extra}
        .ends
        .subckt outer a b w=1
        .param extra=100
        X1 a inner
        X2 b inner params: w={w + 2}
        .ends
        X1 a b outer w={w*2}";
    assert_op(cards, &[("v(a)", 121.0), ("v(b)", 113.0), ("v(x1.x2.mid)", 100.0)]);
}

#[test]
fn a_local_model_or_subcircuit_is_seen_only_inside_its_definition() {
    let cards = ".model load r r=1
        .subckt leaf n
        R1 n 0 load
        .ends
        .subckt host a b
        .model load r r=2
        .subckt own n
        R1 n 0 load
        .ends
        X1 a leaf
        X2 b own
        .ends
        X1 a b host
        I1 0 a 1
        I2 0 b 1";
    assert_op(cards, &[("v(a)", 1.0), ("v(b)", 2.0)]);
}

#[test]
fn a_global_node_reaches_inside() {
    assert_op(".subckt s y\nE1 y GND vdd 0 2\n.ends\nX1 a s\nV1 vdd 0 3\n.global vdd", &[("v(a)", 6.0)]);
}

#[test]
fn conditions_choose_for_each_instance() {
    let cards = ".subckt s n k=0
        .if(k == 1)
        .param v=10
        .elseif (k = 2)
        .if (k > 5)
        Q1 never read
        .endif
        .param v=20
        .else
        .param v=30
        .endif
        V1 n 0 {v}
        .ends
        X1 a s k=1
        X2 b s k=2
        X3 c s";
    assert_op(cards, &[("v(a)", 10.0), ("v(b)", 20.0), ("v(c)", 30.0)]);
}

#[test]
fn a_multiplied_instance_is_its_copies_in_parallel() {
    let part = ".model d d\n.model w csw it=0.7m ron=300 roff=9k
        .subckt part p
        Vs p a 0
        R1 a b 1k
        L1 b c 1m Rser=10
        L2 e 0 2m
        K1 L1 L2 0.5
        Re e 0 1k
        C1 a 0 10n Rpar=20k
        D1 c 0 d
        F1 a 0 Vs 0.1
        H1 h 0 Vs 100
        G1 a 0 h 0 1m
        B1 a 0 I=20*i(Vs)*i(Vs)
        W1 a 0 Vs w
        I1 a 0 10u AC 10u
        T1 a 0 t 0 Z0=1k TD=1u
        Rt t 0 50k
        .ends
        V1 in 0 1 AC 1\n.op\n.ac lin 1 100k 100k\n.save i(v1)";
    let [multiplied, written_out] = ["X1 in part m=3", "X1 in part\nX2 in part\nX3 in part"]
        .map(|uses| run(&format!("title\n{part}\n{uses}")).ok());
    assert_close(multiplied.table("op").value("i(v1)"), written_out.table("op").value("i(v1)"), 1e-8);
    assert_close(
        multiplied.table("ac").complex("i(v1)")[0],
        written_out.table("ac").complex("i(v1)")[0],
        1e-7,
    );
}

#[test]
fn a_plane_in_a_subcircuit_takes_the_instance_s_parameters() {
    let deck = "title
        .subckt pair p side=1in
        .plane pp size={side},{side} h=1mm er=4 cell=0.5in
        .tap p 0 on=pp at=0,0
        .ends
        X1 a pair
        X2 b pair side=2in
        I1 0 a AC 1
        I2 0 b AC 1
        .ac lin 1 1meg 1meg";
    let table = run(deck).ok().table("ac");
    assert_close(table.complex("v(a)")[0] / table.complex("v(b)")[0], 4.0.into(), 1e-3);
}

#[test]
fn every_kind_of_card_runs_in_one_deck() {
    let outcome = run(include_str!("decks/everything.cir")).ok();
    assert_eq!(outcome.stderr, "");
    assert_eq!(outcome.summary()["measures"]["top"].as_array().unwrap().len(), 2);
    assert_eq!(["op", "dc", "ac", "tran"].map(|name| outcome.table(name).rows.len()), [2, 8, 14, 42]);
}

//! The Rust interface.

use quietplane::{Circuit, Decap, Deck, Node, PlanePair, Source};

use crate::support::assert_close;

fn pair() -> PlanePair {
    PlanePair::new([0.03, 0.02], 1e-4, 4.3).cell(5e-3).copper(35e-6).loss_tangent(0.02, 1e9)
}

#[test]
fn a_circuit_built_in_code_gives_what_its_deck_does() {
    let mut circuit = Circuit::new();
    let plane = circuit.plane(pair()).unwrap();
    let cpu = circuit.port("CPU", plane.at(0.022, 0.01).via(2e-4)).unwrap();
    let [supply, middle, vrm] = ["s", "m", "vrm"].map(|name| circuit.node(name));
    circuit.tap([vrm, Node::GROUND], plane.at(0.0, 0.0)).unwrap();
    circuit.decap(plane.at(0.01, 0.01), Decap::new(1e-8, 0.05, 1e-9)).unwrap();
    circuit.voltage_source([supply, Node::GROUND], Source::steady(1.0)).unwrap();
    circuit.resistor([supply, middle], 0.1).unwrap();
    circuit.inductor([middle, vrm], 2e-9).unwrap();
    circuit.capacitor([cpu, Node::GROUND], 1e-10).unwrap();
    circuit.current_source([cpu, Node::GROUND], Source::piecewise(&[(0.0, 1.0), (1e-9, 2.0)])).unwrap();
    let deck = Deck::parse(
        "t\n.plane pp size=30mm,20mm h=0.1mm er=4.3 cell=5mm t=35um tand=0.02\n.port cpu on=pp at=22mm,10mm radius=0.2mm\n\
         .tap vrm 0 on=pp at=0,0\n.decap c on=pp at=10mm,10mm c=10n esr=0.05 esl=1n\nV1 s 0 1\nR1 s m 0.1\nL1 m vrm 2n\n\
         C1 cpu 0 100p\nI1 cpu 0 PWL(0 1 1n 2)\n.op\n.ac lin 1 100meg 100meg\n.tran 50p 1n\n",
    );
    let run = &deck.run().unwrap()[0];
    let last = |table: &quietplane::Table| *table.values("v(cpu)").unwrap().last().unwrap();
    assert_close(last(&circuit.operating_point().unwrap()), last(run.table("op").unwrap()), 1e-9);
    assert_close(last(&circuit.transient(50e-12, 1e-9).unwrap()), last(run.table("tran").unwrap()), 1e-6);
    let impedance = |table: &quietplane::Table| table.impedance("cpu", "cpu").unwrap()[0];
    assert_close(impedance(&circuit.sweep(&[1e8]).unwrap()), impedance(run.table("ac").unwrap()), 1e-9);
}

#[test]
fn bad_values_are_errors() {
    let mut circuit = Circuit::new();
    assert!(circuit.plane(PlanePair::new([0.03, f64::NAN], 1e-4, 4.3)).is_err());
    let plane = circuit.plane(pair()).unwrap();
    assert!(circuit.port("a", plane.at(1.0, 0.0)).unwrap_err().to_string().contains("outside"));
    assert!(circuit.sweep(&[1e6]).is_err());
    let node = circuit.port("a", plane.at(0.0, 0.0)).unwrap();
    assert!(circuit.resistor([node, Node::GROUND], f64::NAN).is_err());
    assert!(circuit.current_source([node, Node::GROUND], Source::piecewise(&[])).is_err());
    assert!(circuit.sweep(&[2e6, 1e6]).is_err());
    assert!(circuit.transient(1e-15, 1.0).is_err());
    assert!(Deck::parse("t\nR1 a 0 oops\n.op\n").run().unwrap_err().to_string().contains("deck:2"));
}

#[test]
fn nodes_and_planes_of_another_circuit_are_refused() {
    let build = || {
        let mut circuit = Circuit::new();
        let (node, plane) = (circuit.node("a"), circuit.plane(pair()).unwrap());
        (circuit, node, plane.at(0.0, 0.0))
    };
    let ((mut circuit, own, place), (_, foreign, foreign_place)) = (build(), build());
    let refuses =
        |result: Result<(), quietplane::Error>| result.unwrap_err().to_string().contains("another circuit");
    assert!(refuses(circuit.resistor([foreign, Node::GROUND], 1.0)));
    assert!(refuses(circuit.tap([own, foreign], place)));
    assert!(refuses(circuit.tap([own, Node::GROUND], foreign_place)));
    assert!(refuses(Circuit::new().resistor([own, Node::GROUND], 1.0)));

    let mut copy = circuit.clone();
    let (later, _) = (circuit.node("b"), copy.node("c"));
    copy.tap([own, Node::GROUND], place).unwrap();
    assert!(refuses(copy.resistor([own, later], 1.0)));
}

#[test]
fn a_stepped_deck_gives_a_run_for_each_step() {
    let deck = Deck::parse(
        "t\n.param r=1\nI1 0 a 1\nR1 a 0 {r}\n.step param r list 2 3\n.tran 1 2\n.meas tran top MAX v(a)\n",
    );
    let runs = deck.run().unwrap();
    assert_eq!(
        runs.iter().map(|run| (run.parameter("r"), run.measure("top"))).collect::<Vec<_>>(),
        [(Some(2.0), Some(2.0)), (Some(3.0), Some(3.0))]
    );
}

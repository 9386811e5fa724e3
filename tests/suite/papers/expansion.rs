//! What `expand` writes, run again by ourselves. `tests/peers/expand.py` gives the same decks to ngspice.

use super::mismatch;
use crate::support::{Outcome, Sandbox, run};

fn expand(deck: &str, arguments: &[&str]) -> Outcome {
    Sandbox::new().write("deck.cir", deck).quietplane(&[&["expand", "deck.cir"], arguments].concat())
}

/// `signal` comes out the same in the deck and its expansion, in frequency and in time.
#[track_caller]
fn assert_same(deck: &str, signal: &str, [in_frequency, in_time]: [f64; 2]) {
    let (ours, plain) = (run(deck).ok(), run(&expand(deck, &[]).ok().stdout).ok());
    let error = mismatch(&plain.table("ac").complex(signal), &ours.table("ac").complex(signal));
    assert!(error < in_frequency, "ac: {error}");
    let swing = |outcome: &Outcome| {
        let values = outcome.table("tran").real(signal);
        values.iter().map(|value| value - values[0]).collect::<Vec<_>>()
    };
    let error = mismatch(&swing(&plain), &swing(&ours));
    assert!(error < in_time, "tran: {error}");
}

#[test]
fn a_grid_of_lines() {
    assert_same(include_str!("expand/bare.cir"), "v(far)", [1e-6, 0.02]);
    assert_same(include_str!("expand/fringe.cir"), "v(far)", [1e-6, 0.02]);
}

#[test]
fn a_ladder_with_parts_and_floating_taps() {
    assert_same(include_str!("expand/supply.cir"), "v(cpu)", [1e-4, 0.02]);
}

#[test]
fn a_lossy_pair() {
    assert_same(include_str!("expand/lossy.cir"), "v(vrm)", [0.02, 0.03]);
}

#[test]
fn a_stack_up() {
    assert_same(include_str!("expand/multilayer.cir"), "v(vrm)", [0.02, 0.03]);
}

#[test]
fn a_trace() {
    assert_same(include_str!("expand/trace.cir"), "v(b)", [0.02, 0.03]);
}

#[test]
fn lumped_devices() {
    for signal in ["v(q)", "v(m)", "v(t3)"] {
        assert_same(include_str!("expand/devices.cir"), signal, [1e-6, 0.01]);
    }
}

const PORTS: &str = "ports
.plane pp size=9in,4in h=2mil er=4.7 cell=0.5in
.port a on=pp at=0,0
.port b on=pp at=4.5in,2in
.ac lin 3 100meg 300meg
";

#[test]
fn novaks_pair_is_the_familiar_grid() {
    let text = expand(PORTS, &[]).ok().stdout;
    let lines = |ohms: &str| text.lines().filter(|line| line.starts_with('T') && line.contains(ohms)).count();
    assert_eq!((lines("z0=0.983"), lines("z0=1.966"), lines("td=6.49")), (262, 52, 314));
    assert!(!text.lines().any(|line| line.starts_with(['E', 'F', 'V'])), "{text}");
}

#[test]
fn ports_stay_usable() {
    let wanted = run(PORTS).ok().table("ac").complex("z(b,a)");
    let plain = run(&expand(PORTS, &[]).ok().stdout).ok().table("ac");
    assert!(mismatch(&plain.complex("v(b)"), &wanted) < 1e-6);
    assert!(mismatch(&plain.complex("z(b,a)"), &wanted) < 1e-6);
}

#[test]
fn a_subcircuit_holds_the_board_and_what_is_fitted_to_it() {
    let board = "
.plane pp size=40mm,30mm h=0.2mm er=4.3 cell=10mm
.subckt maker top bottom
L1 top inner 1n
C1 inner bottom 10n
.ends
.part vendor model=maker
.decap c1 on=pp at=10mm,10mm part=vendor
.decap c2 on=pp at=20mm,10mm c=1n esr=0.1
.tap a 0 on=pp at=0,0 l=1n c=20p
.tap b 0 on=pp at=33mm,21mm radius=0.2mm
";
    let bench = "I1 0 a AC 1\nR1 b 0 1\n.ac dec 4 1meg 1g\n.print ac v(b)\n";
    let deck = format!("whole{board}{bench}");
    let subcircuit = expand(&deck, &["--subckt", "PP"]).ok().stdout;
    assert!(subcircuit.contains(".subckt pp a b ref\n"), "{subcircuit}");
    let used = run(&format!("used\n{subcircuit}X1 a b 0 pp\n{bench}")).ok();
    assert!(mismatch(&used.table("ac").complex("v(b)"), &run(&deck).ok().table("ac").complex("v(b)")) < 1e-6);
    expand(&deck, &["--subckt", "p"]).refused(&["no board called `p`"]);
}

#[test]
fn what_is_left_behind_is_said() {
    let deck = format!("{}.param x=1\n.step param x list 1 2\n", PORTS.replace("cell", "model=cavity cell"));
    expand(&deck, &[]).ok().says(&["only the first step", "ladder"]);
}

#[test]
fn initial_voltages_that_plain_spice_would_lose_under_uic_get_a_warning() {
    let plane = ".plane pp size=20mm,20mm h=0.1mm er=4 cell=10mm\n.tap a 0 on=pp at=5mm,5mm";
    let warns = |cards: &str, start: &str, uic: &str| {
        let deck = format!("t\n{cards}\nR1 a 0 1k\n{start}\n.tran 1n 10n {uic}\n");
        expand(&deck, &[]).ok().stderr.contains("under `uic`, plain SPICE starts")
    };
    for cards in [plane, ".decap c1 a 0 c=1u esr=10m esl=1n"] {
        assert!(warns(cards, ".ic v(a)=1", "uic"), "{cards}");
        assert!(!warns(cards, ".ic v(a)=1", "") && !warns(cards, "", "uic"), "{cards}");
    }
    assert!(!warns("C1 a 0 1u", ".ic v(a)=1", "uic"));
}

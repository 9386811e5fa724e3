//! Damages good decks at random. Each must give a job or an error that can be shown, and never a panic.
//!
//! `QUIETPLANE_FUZZ_ROUNDS=1000000 cargo test --lib fuzz` searches for longer.

use std::panic::{AssertUnwindSafe, catch_unwind};

use fastrand::Rng;

use super::{Draw, Settings, elaborate};
use crate::circuit::device::Device;
use crate::netlist::{Colour, Deck, decode};

const DECKS: [&str; 2] = [
    include_str!("../../tests/suite/reader/decks/everything.cir"),
    include_str!("../../tests/suite/reader/decks/vendors.cir"),
];

const PIECES: [&str; 48] = [
    "(",
    ")",
    "{",
    "}",
    "'",
    "\"",
    "=",
    ",",
    " ",
    "\n",
    "\n+",
    "\\\\\n",
    ";",
    "$",
    "*",
    "-",
    "/",
    "?",
    ":",
    "%",
    "()",
    "0",
    "-1",
    "1e308",
    "1e-320",
    "1e9",
    "1e99999999999",
    "0.5m",
    "\u{b5}",
    "\u{a0}",
    "\u{130}",
    "\u{1f50c}",
    "\t",
    "\u{b}",
    ".",
    "\n.ends\n",
    "\n.subckt s a\n",
    "\n.if 1\n",
    "\n.endif\n",
    "\n.control\n",
    "\n.lib a\n",
    "\n.endl\n",
    " m=",
    " params: ",
    " repeat forever ",
    " r=",
    "v(",
    "\n.step dec param p 1 10 2\n",
];

fn damaged(random: &mut Rng) -> Vec<u8> {
    let deck = DECKS[random.usize(..DECKS.len())];
    let words: Vec<&str> = deck.split_whitespace().collect();
    let mut bytes = deck.as_bytes().to_vec();
    for _ in 0..random.usize(1..6) {
        let at = random.usize(..=bytes.len());
        let until = |ends: &[u8]| at + bytes[at..].iter().take_while(|byte| !ends.contains(byte)).count();
        let end = match random.u8(..4) {
            0 => at,
            1 => until(b"\n"),
            2 => until(b" \n,()"),
            _ => (at + random.usize(..4)).min(bytes.len()),
        };
        let byte = [random.u8(1..)];
        let piece = match random.u8(..8) {
            0 => &byte,
            1 | 2 => &[][..],
            3 | 4 => words[random.usize(..words.len())].as_bytes(),
            _ => PIECES[random.usize(..PIECES.len())].as_bytes(),
        };
        bytes.splice(at..end, piece.iter().copied());
    }
    bytes
}

/// Whether the deck gave a job.
fn read(text: &str, run: u64) -> bool {
    let deck = Deck::parse("fuzz.cir", text);
    let settings =
        Settings { draw: run.is_multiple_of(2).then_some(Draw { seed: 1, run }), ..Settings::default() };
    match elaborate(&deck, &settings) {
        Ok(job) => {
            deck.sources().render(&job.warnings, Colour::Plain);
            job.circuit.elements.iter().for_each(|element| exercise(&element.device));
            true
        }
        Err(faults) => {
            assert!(faults[0].is_error() && deck.sources().render(&faults, Colour::Plain).contains("error"));
            false
        }
    }
}

fn exercise(device: &Device) {
    match device {
        Device::Source { signal, .. } => {
            for (waveform, time) in
                signal.waveform.iter().flat_map(|waveform| [(waveform, 0.0), (waveform, 7e-9)])
            {
                waveform.at(time);
                assert!(waveform.next_corner(time).is_none_or(|corner| corner > time));
                assert!(waveform.fastest_edge().is_none_or(|edge| edge >= 0.0));
            }
        }
        Device::Behavioural { formula, .. } | Device::VariableCapacitor { formula, .. } => {
            let mut slopes = vec![0.0; formula.inputs().len()];
            let value = formula.evaluate(&slopes.clone(), 0.0, &mut slopes);
            assert!(value.is_finite() && slopes.iter().all(|slope| slope.is_finite()));
        }
        _ => {}
    }
}

#[test]
fn damaged_decks_never_panic() {
    let rounds = std::env::var("QUIETPLANE_FUZZ_ROUNDS").map_or(400, |rounds| rounds.parse().unwrap());
    let mut jobs = 0;
    for round in 0..rounds {
        let Ok(text) = decode(damaged(&mut Rng::with_seed(round))) else { continue };
        let outcome = catch_unwind(AssertUnwindSafe(|| read(&text, round)));
        jobs += u64::from(outcome.unwrap_or_else(|_| panic!("round {round} panicked on:\n{text}")));
    }
    assert!(
        jobs > rounds / 50 && jobs < rounds / 2,
        "{jobs} of {rounds} gave a job: the damage is badly sized"
    );
}

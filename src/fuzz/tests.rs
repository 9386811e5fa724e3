//! Damages good files at random. `QUIETPLANE_FUZZ_ROUNDS=10000 cargo test --lib fuzz` searches for longer.

use std::panic::catch_unwind;

use fastrand::Rng;

use super::{Reached, try_file};

/// Values at the edges of what a card or a file may hold.
const NUMBERS: [&str; 12] =
    ["0", "-1", "1", "2", "0.5", "7", "150", "1e-3", "1e-30", "1e30", "1e-300", "1e300"];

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

/// Changes a few bytes, words or lines, which mostly tries the reader.
fn with_damaged_text(seed: &str, random: &mut Rng) -> Vec<u8> {
    let words: Vec<&str> = seed.split_whitespace().collect();
    let mut bytes = seed.as_bytes().to_vec();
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

/// Changes a few numbers and keeps their units, which mostly tries what comes after the reader.
fn with_other_numbers(seed: &str, random: &mut Rng) -> Vec<u8> {
    let is_numeric = |c: char| c.is_ascii_digit() || matches!(c, '.' | '-');
    let mut words: Vec<String> =
        seed.split_inclusive([' ', '\n', '=', ',', '(']).map(str::to_owned).collect();
    let is_number = |word: &str| word.trim_start_matches('-').starts_with(|c: char| c.is_ascii_digit());
    let numbers: Vec<usize> = (0..words.len()).filter(|&index| is_number(&words[index])).collect();
    for _ in 0..random.usize(1..4) {
        let word = &mut words[numbers[random.usize(..numbers.len())]];
        *word = NUMBERS[random.usize(..NUMBERS.len())].to_owned() + word.trim_start_matches(is_numeric);
    }
    words.concat().into_bytes()
}

/// Some of the damaged files must be refused and some must get as far as `goal`, or the test shows little.
fn fuzz(seeds: &[&str], usual_rounds: u64, goal: Reached) {
    let rounds =
        std::env::var("QUIETPLANE_FUZZ_ROUNDS").map_or(usual_rounds, |rounds| rounds.parse().unwrap());
    assert!(seeds.iter().all(|seed| try_file(seed.as_bytes()) != Reached::Refusal), "a seed is faulty");
    let try_round = |round: u64| {
        let mut random = Rng::with_seed(round);
        let seed = seeds[random.usize(..seeds.len())];
        let bytes = [with_damaged_text, with_other_numbers][round as usize % 2](seed, &mut random);
        catch_unwind(|| try_file(&bytes))
            .unwrap_or_else(|_| panic!("round {round} panicked on:\n{}", String::from_utf8_lossy(&bytes)))
    };
    let outcomes: Vec<Reached> = (0..rounds).map(try_round).collect();
    for wanted in [Reached::Refusal, goal] {
        let count = outcomes.iter().filter(|&&outcome| outcome == wanted).count();
        assert!(20 * count > outcomes.len(), "only {count} of {rounds} reached {wanted:?}");
    }
}

#[test]
fn damaged_decks_of_every_dialect_are_read_or_refused() {
    let seeds = [
        include_str!("../../tests/suite/reader/decks/everything.cir"),
        include_str!("../../tests/suite/reader/decks/vendors.cir"),
    ];
    fuzz(&seeds, 200, Reached::Circuit);
}

#[test]
fn damaged_circuits_are_solved_or_refused() {
    fuzz(&[include_str!("../../fuzz/seeds/circuit.cir")], 100, Reached::Results);
}

#[test]
fn damaged_planes_and_boards_are_solved_or_refused() {
    let seeds = [include_str!("../../fuzz/seeds/plane.cir"), include_str!("../../fuzz/seeds/board.cir")];
    fuzz(&seeds, 60, Reached::Results);
}

#[test]
fn damaged_touchstone_files_are_solved_or_refused() {
    let seeds = [include_str!("../../fuzz/seeds/filter.s2p"), include_str!("../../fuzz/seeds/filter.ts")];
    fuzz(&seeds, 30, Reached::Results);
}

#[test]
fn damaged_kicad_boards_are_solved_or_refused() {
    fuzz(&[include_str!("../../netlists/kicad/sensor.kicad_pcb")], 30, Reached::Results);
}

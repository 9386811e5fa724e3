//! Bad input. `decks/faults.txt` holds decks whose comments say what each line must be told.

use std::fmt::Write;

use crate::support::{Outcome, Sandbox};

fn check(sandbox: &Sandbox, deck: &str) -> Outcome {
    sandbox.write("deck.cir", deck).quietplane(&["check", "deck.cir"])
}

/// The line and the whole text of each diagnostic that points into the deck.
fn diagnostics(stderr: &str) -> Vec<(usize, String)> {
    let parts = stderr.split("\n\n").filter_map(|text| {
        let line = text.split_once("--> deck.cir:")?.1.split(':').next()?.parse().ok()?;
        // The quoted source holds the expectation itself, so it is left out.
        let own_words = text
            .lines()
            .filter(|line| !line.trim_start_matches(|c: char| c == ' ' || c.is_numeric()).starts_with('|'));
        Some((line, own_words.collect()))
    });
    parts.collect()
}

#[test]
fn each_fault_is_reported_on_its_line_and_nothing_else_is() {
    for deck in include_str!("decks/faults.txt").split("=== ").skip(1) {
        let sandbox = Sandbox::new();
        let outcome = check(&sandbox, deck);
        let mut said = diagnostics(&outcome.stderr);
        for (line, text) in (1..).zip(deck.lines()) {
            let Some((severity, phrase)) = text.split_once(" ; ").and_then(|(_, note)| note.split_once(": "))
            else {
                continue;
            };
            let place = said
                .iter()
                .position(|(at, text)| *at == line && text.starts_with(severity) && text.contains(phrase));
            said.remove(place.unwrap_or_else(|| panic!("nothing answers `{text}` in:\n{}", outcome.stderr)));
        }
        assert_eq!(said, [], "in {deck}");
        assert_eq!(outcome.status, i32::from(deck.contains("; error")), "{}", outcome.stderr);
        assert!(!sandbox.path("ran").exists());
    }
}

/// A deck of `first`, and then `line(n)` for each n from 1 to `count`.
fn generated(first: &str, count: usize, line: impl Fn(usize) -> String) -> String {
    (1..=count).fold(format!("title\n.op\n{first}\n"), |mut deck, n| {
        writeln!(deck, "{}", line(n)).unwrap();
        deck
    })
}

#[test]
fn what_would_never_end_is_refused_at_its_limit() {
    let twice = |n: usize| format!(".subckt s{n} a\nX1 a s{0}\nX2 a s{0}\n.ends", n - 1);
    let once = |n: usize| format!(".subckt s{n} a\nX1 a s{}\n.ends", n - 1);
    let leaf = ".subckt s0 a\nR1 a 0 1\n.ends";
    let decks = [
        generated(&format!("{leaf}\nX1 a s40"), 40, twice),
        generated(&format!("{leaf}\nX1 a s21\nX2 a s21\nX3 a s21\nX4 a s21"), 21, twice),
        generated(&format!("{leaf}\nX1 a s500"), 500, once),
        generated(".func f0(x) {x}\nR1 a 0 {f60(1)}", 60, |n| {
            format!(".func f{n}(x) {{f{0}(x)+f{0}(x)}}", n - 1)
        }),
        generated(".func f0(x) {x}\nB1 a 0 V=f60(v(a))", 60, |n| {
            format!(".func f{n}(x) {{f{}(x*x)}}", n - 1)
        }),
        generated(".param p5001=1", 5000, |n| format!(".param p{n}={{p{}}}", n + 1)),
        generated("", 5000, |_| ".if 1".to_owned()),
        generated(&format!("R1 a 0 {{{}1{}}}", "(".repeat(5000), ")".repeat(5000)), 0, |_| String::new()),
        generated(&format!("R1 a 0 {{{}1}}", "-".repeat(5000)), 0, |_| String::new()),
        generated("V1 a 0 PWL REPEAT FOR 1e12 (0 0 1 1) ENDREPEAT", 0, |_| String::new()),
        generated("", 6, |n| format!(".step param p{n} 1 10 1")),
    ];
    for deck in decks {
        check(&Sandbox::new(), &deck).refused(&["limit"]);
    }
}

#[test]
fn includes_that_multiply_are_refused() {
    let sandbox = Sandbox::new();
    for n in 0..30 {
        sandbox.write(&format!("{n}.inc"), format!(".include {0}.inc\n.include {0}.inc\n", n + 1));
    }
    check(sandbox.write("30.inc", ".param a=1"), "title\n.include 0.inc").refused(&["limit"]);
}

#[test]
fn a_flood_of_errors_is_cut_short() {
    let outcome = check(&Sandbox::new(), &generated("", 5000, |n| format!("Q{n} a b c npn")));
    outcome.refused(&["more are not shown"]);
    assert_eq!(diagnostics(&outcome.stderr).len(), 50);
}

#[test]
fn an_element_lost_to_the_title_is_noticed() {
    for (first, is_card) in
        [("R1 a 0 1k", true), ("Vdd a 0 1", true), (".param a=1", true), ("Case of 3 loads", false)]
    {
        let outcome = check(&Sandbox::new(), &format!("{first}\nR2 a 0 1\n.op")).ok();
        assert_eq!(outcome.stderr.contains("first line"), is_card, "{first}");
    }
}

//! Holds docs/tutorial.md to the product.

use std::fs;
use std::path::Path;

use crate::support::{Outcome, Sandbox};

const PAGE: &str = include_str!("../../../docs/tutorial.md");

/// The text of each fenced block of this kind.
fn blocks(kind: &str) -> impl Iterator<Item = &'static str> {
    PAGE.split("```").skip(1).step_by(2).filter_map(move |block| block.strip_prefix(kind)?.strip_prefix('\n'))
}

/// Each file's path from the project's root, and its text.
fn decks() -> Vec<(String, String)> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("netlists/tutorial");
    let files =
        fs::read_dir(folder).unwrap().map(|entry| entry.unwrap()).filter(|entry| entry.path().is_file());
    let read = |entry: fs::DirEntry| {
        (
            format!("netlists/tutorial/{}", entry.file_name().display()),
            fs::read_to_string(entry.path()).unwrap(),
        )
    };
    files.map(read).collect()
}

#[test]
fn the_cards_that_it_shows_are_in_its_decks() {
    let decks = decks();
    assert!(blocks("spice").count() >= 4);
    for cards in blocks("spice") {
        assert!(decks.iter().any(|(_, text)| text.contains(cards)), "{cards}");
    }
}

#[test]
fn its_commands_print_what_it_shows() {
    let sandbox = Sandbox::new();
    for (name, text) in decks() {
        sandbox.write(&name, text);
    }
    let mut outcomes: Vec<Outcome> = Vec::new();
    let mut printed = String::new();
    for line in blocks("console").flat_map(str::lines) {
        match line.split_whitespace().collect::<Vec<_>>()[..] {
            ["$", "quietplane", ref arguments @ ..] => {
                outcomes.push(sandbox.quietplane(arguments));
                printed =
                    outcomes[outcomes.len() - 1].stdout.split_whitespace().collect::<Vec<_>>().join(" ");
            }
            ["$", "echo", "$?"] => printed = outcomes[outcomes.len() - 1].status.to_string(),
            ref words => assert!(printed.contains(&words.join(" ")), "`{line}` is not in:\n{printed}"),
        }
    }
    assert_eq!([outcomes[0].status, outcomes[outcomes.len() - 1].status], [3, 0]);
}

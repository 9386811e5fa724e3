//! A `.control` block gives up its analyses and measures. Nothing in it is ever run.

use super::include::Texts;
use super::{Diagnostic, Span};

/// The directive that does what a command does, if we take that command.
pub(super) fn directive(command: &str) -> Option<&'static str> {
    let command = if command == "measure" { "meas" } else { command };
    [".op", ".dc", ".ac", ".tran", ".meas"].into_iter().find(|directive| directive[1..] == *command)
}

/// Sorts the commands of all of a deck's blocks into those taken and those skipped.
#[derive(Default)]
pub(super) struct Script {
    open_blocks: usize,
    first_skipped: Option<Span>,
    skipped: Vec<String>,
}

impl Script {
    /// Whether the command is to be read as a card.
    pub fn takes(&mut self, texts: &Texts, span: Span) -> bool {
        let command = texts.card(span).keyword.text;
        match command {
            "run" | "quit" | "exit" => return false,
            "foreach" | "while" | "dowhile" | "repeat" | "if" => self.open_blocks += 1,
            "end" => self.open_blocks = self.open_blocks.saturating_sub(1),
            _ if directive(command).is_some() && self.open_blocks == 0 && !uses_variable(texts, span) => {
                return true;
            }
            _ => {}
        }
        self.first_skipped.get_or_insert(span);
        const MAX_NAMED: usize = 20;
        if command != "end"
            && self.skipped.len() < MAX_NAMED
            && !self.skipped.iter().any(|name| name == command)
        {
            self.skipped.push(command.to_owned());
        }
        false
    }

    pub fn warning(&self) -> Option<Diagnostic> {
        Some(Diagnostic::warning(
            self.first_skipped?,
            format!("these commands of `.control` are not run: {}", self.skipped.join(", ")),
            "only analyses and measures outside loops are taken; `.step` and `--set` do the work of `alter`",
        ))
    }
}

/// `$name` is a comment elsewhere, so the card stops short of it.
fn uses_variable(texts: &Texts, span: Span) -> bool {
    let line = texts.sources.file_text(span)[span.range().start..].lines().next().unwrap_or_default();
    line.as_bytes().windows(2).any(|pair| pair[0] == b'$' && !pair[1].is_ascii_whitespace())
}

//! Lines become cards.
//!
//! A file is copied byte for byte into lower case, with its comments and continuation marks turned to
//! spaces. A card is then one slice of that copy, and an offset means the same place in both.

use std::ops::Range;

use super::{Diagnostic, Result, Span};

/// Makes a directive a comment to every other simulator.
const OWN_CARD_MARK: &str = "*quietplane ";

/// How the makers' tools mark a library that only they can read.
const ENCRYPTION_MARKS: [&str; 6] = [
    "* ltspice encrypted file",
    "<binary file>",
    "**$encrypted_lib",
    "$cdnencstart",
    "?@@--start encryption",
    ".prot freelib",
];

/// A file's cards, and the copy of its text that they are read from.
pub(super) struct Lines {
    pub folded: String,
    pub cards: Vec<Span>,
}

/// Splits `text`, which `whole` spans, into the cards that start at or after byte `from`.
pub(super) fn split(text: &str, whole: Span, from: usize) -> Result<Lines> {
    let mut lower = String::new();
    let mut folded = String::with_capacity(text.len());
    let mut cards: Vec<Span> = Vec::new();
    let mut is_joined = false;
    let mut line_start = 0;
    for typed in text.split_inclusive('\n') {
        let line = lower_case(typed, &mut lower);
        let span = whole.slice(line_start..line_start + line.len());
        let is_wanted = line_start >= from;
        line_start += line.len();
        refuse_encryption(line, span)?;
        let mut code = code_of(line, is_joined);
        if code.is_empty() || !is_wanted {
            continue;
        }
        let has_plus = line[code.clone()].starts_with('+') && !cards.is_empty();
        let joins_next = line[code.clone()].ends_with("\\\\");
        code.start += usize::from(has_plus);
        code.end -= if joins_next { 2 } else { 0 };
        let code_span = span.slice(code.clone());
        folded.extend(std::iter::repeat_n(' ', code_span.range().start - folded.len()));
        folded.push_str(&line[code]);
        match cards.last_mut() {
            Some(card) if has_plus || is_joined => *card = card.to(code_span),
            _ => cards.push(code_span),
        }
        is_joined = joins_next;
    }
    Ok(Lines { folded, cards })
}

/// Lower case with plain spaces, in which every character keeps its offset.
fn lower_case<'a>(text: &str, lower: &'a mut String) -> &'a str {
    lower.clear();
    if text.is_ascii() {
        lower.push_str(text);
        lower.make_ascii_lowercase();
        return lower;
    }
    for character in text.chars() {
        let is_invisible = matches!(character, '\u{feff}' | '\u{200b}'..='\u{200f}' | '\u{2060}');
        if !character.is_ascii() && (character.is_whitespace() || is_invisible) {
            lower.extend(std::iter::repeat_n(' ', character.len_utf8()));
        } else {
            // A Greek capital mu looks like M, and must not turn into micro.
            let small = character.to_lowercase().next().filter(|_| character != '\u{39c}');
            lower.push(small.filter(|small| small.len_utf8() == character.len_utf8()).unwrap_or(character));
        }
    }
    lower
}

fn refuse_encryption(line: &str, span: Span) -> Result<()> {
    let line = line.trim_ascii_start();
    if line.starts_with(|first: char| first.is_ascii_punctuation())
        && ENCRYPTION_MARKS.iter().any(|mark| line.starts_with(mark))
    {
        let hint = "only its maker's simulator can read it: ask for the plain SPICE or Touchstone model";
        return Err(Diagnostic::error(span, "this library is encrypted", hint));
    }
    Ok(())
}

/// The part of a line that is neither comment nor the space around it. A joined line may start with a product's `*`.
fn code_of(line: &str, is_joined: bool) -> Range<usize> {
    let code = line.trim_ascii_start();
    let code = code.strip_prefix(OWN_CARD_MARK).filter(|card| card.starts_with(['.', '+'])).unwrap_or(code);
    if code.starts_with(['*', '#']) && !is_joined {
        return 0..0;
    }
    let start = line.len() - code.len();
    start..start + code[..comment_start(code)].trim_ascii_end().len()
}

fn comment_start(code: &str) -> usize {
    let bytes = code.as_bytes();
    let mut is_quoted = false;
    // Without a branch, this test takes many bytes at a time; and most lines end with it.
    if !bytes.iter().fold(false, |found, byte| found | matches!(byte, b';' | b'$' | b'/')) {
        return code.len();
    }
    for (at, &byte) in bytes.iter().enumerate() {
        let starts_word = || at == 0 || bytes[at - 1].is_ascii_whitespace();
        match byte {
            b'"' => is_quoted = !is_quoted,
            b';' if !is_quoted => return at,
            // PSpice has nodes such as `$n_0001` and `$g_vdd`.
            b'$' if !is_quoted && starts_word() && bytes.get(at + 2) != Some(&b'_') => return at,
            b'/' if !is_quoted && starts_word() && bytes.get(at + 1) == Some(&b'/') => return at,
            _ => {}
        }
    }
    code.len()
}

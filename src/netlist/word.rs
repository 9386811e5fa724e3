//! The words of a card.

use std::ops::Range;

use super::{Diagnostic, Fields, Result, Span, suggest};

/// A piece of a card, in lower case.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Word<'a> {
    pub text: &'a str,
    pub span: Span,
}

impl std::fmt::Display for Word<'_> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str(self.text)
    }
}

impl<'a> Word<'a> {
    pub fn error(self, cause: impl Into<String>, hint: impl Into<String>) -> Diagnostic {
        Diagnostic::error(self.span, cause, hint)
    }

    pub fn slice(self, part: Range<usize>) -> Self {
        Self { text: &self.text[part.clone()], span: self.span.slice(part) }
    }

    /// The words that it is made of.
    pub fn words(self) -> Words<'a> {
        Words { whole: self, at: 0 }
    }

    /// The members of a list, `1,2` or `(1 2)`.
    pub fn items(self) -> Vec<Self> {
        self.unwrapped().words().collect()
    }

    /// What is inside its round brackets, if it is one pair of them; otherwise itself.
    pub fn unwrapped(self) -> Self {
        self.call().filter(|(name, _)| name.text.is_empty()).map_or(self, |(_, inside)| inside)
    }

    /// The words in `(0 0)(1 2)` or `((0 0) (1 2))`. Anything else, such as `(1+2)*3`, is itself.
    pub fn without_brackets(self) -> Vec<Self> {
        self.grouped_words().into_iter().flat_map(Self::grouped_words).collect()
    }

    fn grouped_words(self) -> Vec<Self> {
        let (mut words, mut at) = (Vec::new(), 0);
        while at < self.text.len() {
            let end = self.text[at..].starts_with('(').then(|| group_end(self.text.as_bytes(), at)).flatten();
            let Some(end) = end else { return vec![self] };
            words.extend(self.slice(at + 1..end - 1).words());
            at = end;
        }
        words
    }

    /// The two parts of `name(inside)`.
    pub fn call(self) -> Option<(Self, Self)> {
        let open = self.text.find('(')?;
        let end = group_end(self.text.as_bytes(), open)?;
        let is_call = end == self.text.len() && self.text.ends_with(')');
        is_call.then(|| (self.slice(0..open), self.slice(open + 1..end - 1)))
    }

    /// Without the quotes around it.
    pub fn unquoted(self) -> Self {
        match self.text.as_bytes() {
            [b'"', .., b'"'] | [b'\'', .., b'\''] => self.slice(1..self.text.len() - 1),
            _ => self,
        }
    }

    /// The meaning that `choices` give it.
    pub fn choice<T: Copy>(self, choices: &[(&str, T)]) -> Result<T> {
        let chosen = choices.iter().find(|(name, _)| *name == self.text);
        chosen.map(|&(_, meaning)| meaning).ok_or_else(|| {
            let names: Vec<&str> = choices.iter().map(|&(name, _)| name).collect();
            let hint = suggest(self.text, names.iter().copied(), format!("choose from {}", names.join(", ")));
            self.error(format!("`{self}` is not a choice here"), hint)
        })
    }

    /// `on` or `off`.
    pub fn switch(self) -> Result<bool> {
        match self.text {
            "1" | "true" | "yes" => Ok(true),
            "0" | "false" | "no" => Ok(false),
            _ => self.choice(&[("on", true), ("off", false)]),
        }
    }

    /// The first bracket or quote in it that nothing closes.
    pub fn unclosed_bracket(self) -> Option<Self> {
        let bytes = self.text.as_bytes();
        let mut at = 0;
        while at < bytes.len() {
            match opens_group(bytes, at).then(|| group_end(bytes, at)) {
                Some(None) => return Some(self.slice(at..at + 1)),
                Some(Some(end)) => at = end,
                None => at += 1,
            }
        }
        None
    }
}

fn is_separator(byte: u8) -> bool {
    byte <= b' ' || byte == b','
}

/// A quote within a name, as in the node `a'`, opens nothing.
fn opens_group(bytes: &[u8], at: usize) -> bool {
    match bytes[at] {
        b'(' | b'{' => true,
        b'"' | b'\'' => at == 0 || is_separator(bytes[at - 1]) || bytes[at - 1] == b'=',
        _ => false,
    }
}

/// The offset past whatever closes the bracket or quote at `open`.
pub(super) fn group_end(bytes: &[u8], open: usize) -> Option<usize> {
    let mut following = bytes[open + 1..].iter();
    let mut depth = 1_usize;
    let length = match bytes[open] {
        quote @ (b'"' | b'\'') => following.position(|&byte| byte == quote),
        _ => following.position(|byte| {
            depth =
                depth + usize::from(matches!(byte, b'(' | b'{')) - usize::from(matches!(byte, b')' | b'}'));
            depth == 0
        }),
    };
    Some(open + length? + 2)
}

/// Words in turn. Spaces and commas part them, `=` is a word of its own, and brackets and quotes
/// hold theirs together.
#[derive(Clone, Debug)]
pub struct Words<'a> {
    whole: Word<'a>,
    at: usize,
}

impl<'a> Iterator for Words<'a> {
    type Item = Word<'a>;

    fn next(&mut self) -> Option<Word<'a>> {
        let bytes = self.whole.text.as_bytes();
        let start = self.next_start()?;
        let mut end = start;
        while end < bytes.len() && !is_separator(bytes[end]) && bytes[end] != b'=' {
            end =
                if opens_group(bytes, end) { group_end(bytes, end).unwrap_or(bytes.len()) } else { end + 1 };
        }
        self.at = end.max(start + 1);
        Some(self.whole.slice(start..self.at))
    }
}

impl<'a> Words<'a> {
    pub fn peek(&self) -> Option<Word<'a>> {
        self.clone().next()
    }

    /// Takes the next word if it is `text`.
    pub fn eat(&mut self, text: &str) -> bool {
        let is_next = self.next_start().is_some_and(|start| self.whole.text[start..].starts_with(text));
        is_next && self.peek().is_some_and(|word| word.text == text) && self.next().is_some()
    }

    /// The next word, which must be there; `what` names it, as in "a node".
    pub fn expect(&mut self, what: &str) -> Result<Word<'a>> {
        match self.next() {
            Some(word) if word.text != "=" => Ok(word),
            Some(word) => {
                Err(word.error(format!("expected {what}, but found `=`"), "a word is missing before it"))
            }
            None => Err(missing(self.whole.span, what)),
        }
    }

    /// Fails if a word is left.
    pub fn finish(mut self) -> Result<()> {
        self.next().map_or(Ok(()), |word| Err(unexpected(word)))
    }

    /// All that is left, as one word.
    pub fn rest(&self) -> Word<'a> {
        let end = self.whole.text.len();
        self.whole.slice(self.next_start().unwrap_or(end)..end)
    }

    /// What is left, as positional words and the options in `known`.
    pub fn fields(self, known: &[&str]) -> Result<Fields<'a>> {
        Fields::read(self, known)
    }

    /// Whether `name =` comes next.
    pub fn is_at_option(&self) -> bool {
        let mut ahead = self.clone();
        ahead.next().is_some() && ahead.is_at_equals()
    }

    /// The next word with those that commas join to it, as in `1, 2`.
    pub fn next_list(&mut self) -> Option<Word<'a>> {
        self.next_run(Self::is_at_comma)
    }

    /// The value of an option: a list, or an expression with spaces on both sides of its operators.
    pub(super) fn next_value(&mut self) -> Option<Word<'a>> {
        let is_operator = |text: &str| !text.is_empty() && text.bytes().all(|byte| b"+-*/^".contains(&byte));
        self.next_run(|words| {
            let last = || words.whole.text[..words.at].rsplit(|c: char| c.is_ascii_whitespace()).next();
            words.is_at_comma()
                || last().is_some_and(is_operator)
                || words.peek().is_some_and(|word| is_operator(word.text))
        })
    }

    /// The words up to the next `name =`, as one: an expression may hold spaces.
    pub fn next_expression(&mut self) -> Option<Word<'a>> {
        self.next_run(|_| true)
    }

    /// Takes `name = expression`, if any word is left.
    pub fn next_assignment(&mut self) -> Result<Option<(Word<'a>, Word<'a>)>> {
        let Some(name) = self.next() else { return Ok(None) };
        let has_equals = self.eat("=") && !self.is_at_option();
        match self.next_expression() {
            Some(value) if has_equals => Ok(Some((name, value))),
            _ => Err(name.error(format!("`{name}` is given no value"), "write `name=value`")),
        }
    }

    /// The pins of a `.subckt` or `X` card: all before `params:` or the first `name=`, without brackets.
    pub fn until_parameters(&mut self) -> Vec<Word<'a>> {
        let mut names = Vec::new();
        loop {
            let rest = self.rest();
            if let Some(mark) =
                ["params:", "param:", "params :"].iter().find(|&mark| rest.text.starts_with(mark))
            {
                self.at = self.whole.text.len() - rest.text.len() + mark.len();
                return names;
            }
            match self.peek() {
                Some(word) if word.text.starts_with('(') && !word.text.contains('=') => {
                    names.extend(word.items())
                }
                Some(word) if !word.text.starts_with('(') && !self.is_at_option() => names.push(word),
                _ => return names,
            }
            self.next();
        }
    }

    pub(super) fn span(&self) -> Span {
        self.whole.span
    }

    fn next_start(&self) -> Option<usize> {
        Some(self.at + self.whole.text.as_bytes()[self.at..].iter().position(|&byte| !is_separator(byte))?)
    }

    fn is_at_comma(&self) -> bool {
        self.whole.text[self.at..].trim_ascii_start().starts_with(',')
    }

    fn is_at_equals(&self) -> bool {
        self.next_start().is_some_and(|start| {
            let rest = &self.whole.text[start..];
            let is_comparison =
                rest.starts_with("==") || self.whole.text[..start].ends_with(['<', '>', '!', '=']);
            rest.starts_with('=') && !is_comparison
        })
    }

    fn next_run(&mut self, goes_on: impl Fn(&Self) -> bool) -> Option<Word<'a>> {
        let start = self.next_start()?;
        self.next();
        while goes_on(self) && !self.is_at_option() && self.next().is_some() {}
        Some(self.whole.slice(start..self.at))
    }
}

pub(super) fn missing(card: Span, what: &str) -> Diagnostic {
    Diagnostic::error(
        card,
        format!("{what} is missing"),
        "add it; a card goes on to a next line that starts with `+`",
    )
}

pub(super) fn unexpected(word: Word) -> Diagnostic {
    word.error(
        format!("`{word}` is not expected here"),
        "a number has no space before its unit, an option is `name=value`, and a comment starts with `;`",
    )
}

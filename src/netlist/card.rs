//! One statement of a deck, and its `name=value` options.

use smallvec::SmallVec;

use super::word::{missing, unexpected};
use super::{Diagnostic, Result, Span, Word, Words, suggest};

/// A line with its continuations.
#[derive(Clone, Copy, Debug)]
pub struct Card<'a> {
    /// An element's name, or a directive with its dot.
    pub keyword: Word<'a>,
    pub span: Span,
    rest: Word<'a>,
}

impl<'a> Card<'a> {
    pub(super) fn new(whole: Word<'a>) -> Self {
        let ends_keyword =
            |&byte: &u8| byte <= b' ' || byte == b',' || (byte == b'(' && whole.text.starts_with('.'));
        let length = whole.text.as_bytes().iter().position(ends_keyword).unwrap_or(whole.text.len());
        Self {
            keyword: whole.slice(0..length),
            span: whole.span,
            rest: whole.slice(length..whole.text.len()),
        }
    }

    pub fn error(self, cause: impl Into<String>, hint: impl Into<String>) -> Diagnostic {
        Diagnostic::error(self.span, cause, hint)
    }

    /// The words after the keyword.
    pub fn words(self) -> Words<'a> {
        self.rest.words()
    }

    /// Its positional words and options; an option that is not in `known` is an error.
    pub fn fields(self, known: &[&str]) -> Result<Fields<'a>> {
        self.words().fields(known)
    }
}

#[derive(Clone, Copy, Debug)]
struct Setting<'a> {
    name: Word<'a>,
    value: Word<'a>,
    is_taken: bool,
}

/// Positional words and options, each to be taken by whoever reads the card.
#[derive(Clone, Debug)]
pub struct Fields<'a> {
    span: Span,
    /// Last first.
    positional: SmallVec<[Word<'a>; 4]>,
    settings: Vec<Setting<'a>>,
}

impl<'a> Fields<'a> {
    pub(super) fn read(mut words: Words<'a>, known: &[&str]) -> Result<Self> {
        let mut fields = Self { span: words.span(), positional: SmallVec::new(), settings: Vec::new() };
        while let Some(word) = words.next_list() {
            if words.eat("=") {
                fields.add(word, &mut words, known)?;
            } else {
                fields.positional.push(word);
            }
        }
        fields.positional.reverse();
        Ok(fields)
    }

    /// Adds the option `name`, whose value comes next in `words`.
    pub fn add(&mut self, name: Word<'a>, words: &mut Words<'a>, known: &[&str]) -> Result<()> {
        self.check_name(name, known)?;
        let value = if words.is_at_option() { None } else { words.next_value() };
        let value =
            value.ok_or_else(|| name.error(format!("`{name}` is given no value"), "write `name=value`"))?;
        self.settings.push(Setting { name, value, is_taken: false });
        Ok(())
    }

    fn check_name(&self, name: Word, known: &[&str]) -> Result<()> {
        if !known.contains(&name.text) {
            let all = match known {
                [] => "this card takes no options".to_owned(),
                _ => format!("the options are {}", known.join(", ")),
            };
            return Err(name
                .error(format!("unknown option `{name}`"), suggest(name.text, known.iter().copied(), all)));
        }
        match self.settings.iter().find(|setting| setting.name.text == name.text) {
            Some(_) => Err(name.error(format!("`{name}` is given twice"), "keep one of them")),
            None => Ok(()),
        }
    }

    /// The next positional word, which must be there; `what` names it, as in "a name".
    pub fn word(&mut self, what: &str) -> Result<Word<'a>> {
        self.next_word().ok_or_else(|| missing(self.span, what))
    }

    pub fn next_word(&mut self) -> Option<Word<'a>> {
        self.positional.pop()
    }

    /// Takes the bare word `name`, wherever it stands.
    pub fn flag(&mut self, name: &str) -> bool {
        self.take_if(|word| word.text == name).is_some()
    }

    /// Takes the last positional word that `is_wanted`.
    pub fn take_if(&mut self, is_wanted: impl Fn(Word<'a>) -> bool) -> Option<Word<'a>> {
        let place = self.positional.iter().position(|&word| is_wanted(word));
        place.map(|place| self.positional.remove(place))
    }

    /// Whether the option is given. This does not take it.
    pub fn has(&self, name: &str) -> bool {
        self.settings.iter().any(|setting| setting.name.text == name)
    }

    pub fn option(&mut self, name: &str) -> Option<Word<'a>> {
        let setting = self.settings.iter_mut().find(|setting| setting.name.text == name)?;
        setting.is_taken = true;
        Some(setting.value)
    }

    /// Takes options that have no bearing on any result.
    pub fn pass_over(&mut self, names: &[&str]) {
        for setting in &mut self.settings {
            setting.is_taken |= names.contains(&setting.name.text);
        }
    }

    pub fn required(&mut self, name: &str) -> Result<Word<'a>> {
        self.option(name).ok_or_else(|| missing(self.span, &format!("`{name}=`")))
    }

    /// What `read` makes of the option, if it is given.
    pub fn optional<T>(&mut self, name: &str, read: impl FnOnce(Word<'a>) -> Result<T>) -> Result<Option<T>> {
        self.option(name).map(read).transpose()
    }

    /// Fails if a word or an option was never taken, so that none is ignored.
    pub fn finish(&self) -> Result<()> {
        if let Some(&word) = self.positional.last() {
            return Err(unexpected(word));
        }
        match self.settings.iter().find(|setting| !setting.is_taken) {
            Some(Setting { name, .. }) => Err(name.error(
                format!("`{name}` would have no effect here"),
                "it does not go with the card's other options: remove it, or them",
            )),
            None => Ok(()),
        }
    }
}

//! `.include` and `.lib`: many files become one run of cards.

use std::path::{Path, PathBuf};
use std::rc::Rc;

use foldhash::HashMap;

use super::{Card, Diagnostic, Result, Sources, Span, Word, find_file, lines, read_text, suggest};

const MAX_NESTING: usize = 50;
const MAX_INCLUDES: usize = 10_000;
const MAX_CARDS: usize = 20_000_000;

/// Every file as it was typed, and as cards are read from it.
#[derive(Debug, Default)]
pub(super) struct Texts {
    pub sources: Sources,
    folded: Vec<String>,
}

impl Texts {
    pub fn word(&self, span: Span) -> Word<'_> {
        Word { text: &self.folded[span.file()][span.range()], span }
    }

    pub fn card(&self, span: Span) -> Card<'_> {
        Card::new(self.word(span))
    }

    /// The card, if it starts with a dot. Most do not, and need no closer look.
    pub fn directive(&self, span: Span) -> Option<Card<'_>> {
        self.word(span).text.starts_with('.').then(|| self.card(span))
    }

    /// Adds a file, and returns its span and its cards from byte `from` on.
    fn add(&mut self, path: &Path, text: String, from: usize) -> Result<(Span, Vec<Span>)> {
        let whole = self.sources.add(path, text);
        let lines = lines::split(self.sources.text(whole), whole, from);
        let (folded, cards) =
            lines.map_or_else(|fault| (String::new(), Err(fault)), |lines| (lines.folded, Ok(lines.cards)));
        self.folded.push(folded);
        Ok((whole, cards?))
    }
}

/// An `.include` or `.lib` card that names a file.
#[derive(Clone, Debug)]
pub struct Include {
    pub card: Span,
    pub name: Span,
    pub path: PathBuf,
    /// All of the file, unless only a section of it was taken.
    pub text: Option<Span>,
}

/// A file's cards, sorted into its `.lib` sections and the rest.
struct Library {
    whole: Span,
    loose: Vec<Span>,
    sections: Vec<(String, Vec<Span>)>,
}

/// The cards of a deck and of all that it includes, in order.
#[derive(Default)]
pub(super) struct Gathering {
    pub texts: Texts,
    pub cards: Vec<Span>,
    pub diagnostics: Vec<Diagnostic>,
    pub files: Vec<Include>,
    libraries: HashMap<PathBuf, Rc<Library>>,
    /// The files and sections being read, outermost first.
    open: Vec<(PathBuf, Option<String>)>,
    includes: usize,
}

impl Gathering {
    /// Gathers from the main file, whose cards start at byte `from`.
    pub fn of(path: &Path, text: String, from: usize) -> Self {
        let mut gathering = Self::default();
        match gathering.texts.add(path, text, from) {
            Ok((whole, mut cards)) => {
                gathering.cut_at_end(&mut cards);
                let library = Rc::new(gathering.sort(whole, cards));
                gathering.libraries.insert(identity(path), library.clone());
                gathering.open.push((identity(path), None));
                gathering.gather(&library.loose);
            }
            Err(fault) => gathering.diagnostics.push(fault),
        }
        gathering
    }

    fn keyword(&self, span: Span) -> &str {
        self.texts.directive(span).map_or("", |card| card.keyword.text)
    }

    fn cut_at_end(&mut self, cards: &mut Vec<Span>) {
        let Some(end) = cards.iter().position(|&span| self.keyword(span) == ".end") else { return };
        if let Some(&ignored) = cards[end..].iter().find(|&&span| self.keyword(span) != ".end") {
            let hint = "move `.end` to the last line if they are meant to count";
            self.diagnostics.push(Diagnostic::warning(ignored, "the lines after `.end` are ignored", hint));
        }
        cards.truncate(end);
    }

    /// `.lib NAME` opens a section if `.endl` closes it; otherwise it names a file.
    fn sort(&mut self, whole: Span, cards: Vec<Span>) -> Library {
        let mut library = Library { whole, loose: Vec::with_capacity(cards.len()), sections: Vec::new() };
        let mut opening = None;
        for span in cards {
            match self.keyword(span) {
                ".lib" if self.texts.card(span).words().count() == 1 && !self.names_file(span) => {
                    opening = Some(library.loose.len());
                    library.loose.push(span);
                }
                ".endl" => match opening.take() {
                    Some(start) => {
                        let cards = library.loose.drain(start + 1..).collect();
                        let name = library
                            .loose
                            .pop()
                            .map(|header| self.texts.card(header).words().rest().unquoted());
                        library.sections.extend(name.map(|name| (name.text.to_owned(), cards)));
                    }
                    None => self.diagnostics.push(Diagnostic::error(
                        span,
                        "`.endl` closes nothing",
                        "open the section with `.lib NAME`",
                    )),
                },
                _ => library.loose.push(span),
            }
        }
        library
    }

    fn names_file(&self, span: Span) -> bool {
        let name = self.texts.card(span).words().rest();
        name.text.contains(['.', '/', '\\']) && find_file(&self.texts.sources, name).is_ok()
    }

    fn gather(&mut self, cards: &[Span]) {
        for &span in cards {
            match self.keyword(span) {
                ".include" | ".inc" | ".incl" | ".lib" if self.includes > MAX_INCLUDES => {}
                ".include" | ".inc" | ".incl" | ".lib" => {
                    if let Err(fault) = self.include(span) {
                        self.diagnostics.push(self.excused(span).unwrap_or(fault));
                    }
                }
                // Makers end their libraries with it, and the deck goes on.
                ".end" => {}
                _ => self.cards.push(span),
            }
        }
    }

    /// LTspice names its own tables of models in every netlist that it writes. If one that is
    /// missing is needed, the model will be missed by name.
    fn excused(&self, span: Span) -> Option<Diagnostic> {
        let name = self.texts.card(span).words().rest();
        let file = name.unquoted().text.rsplit(['/', '\\']).next()?;
        let is_standard = matches!(file, "standard.dio" | "standard.mos" | "standard.bjt" | "standard.jft");
        (is_standard && find_file(&self.texts.sources, name).is_err()).then(|| {
            let hint = "copy it beside the deck if a model in it is needed";
            Diagnostic::warning(name.span, format!("LTspice's `{file}` is not on this machine"), hint)
        })
    }

    fn include(&mut self, span: Span) -> Result<()> {
        let (name, path, section) = self.target(self.texts.card(span))?;
        let entry = (identity(&path), section);
        self.check_limits(&entry, span)?;
        let library = self.load(&path, span)?;
        let cards = match &entry.1 {
            None => &library.loose,
            Some(name) => library.section(name, span)?,
        };
        self.files.push(Include { card: span, name, path, text: entry.1.is_none().then_some(library.whole) });
        self.open.push(entry);
        self.gather(cards);
        self.open.pop();
        Ok(())
    }

    /// Where a card names a file, that file, and the section of it.
    fn target(&self, card: Card) -> Result<(Span, PathBuf, Option<String>)> {
        let mut words = card.words();
        let whole = find_file(&self.texts.sources, words.rest());
        let first = words.expect("a file name")?;
        match (words.next(), words.next()) {
            (Some(section), None) if card.keyword.text == ".lib" && whole.is_err() => Ok((
                first.span,
                find_file(&self.texts.sources, first)?,
                Some(section.unquoted().text.to_owned()),
            )),
            _ => Ok((card.words().rest().span, whole?, None)),
        }
    }

    fn check_limits(&mut self, entry: &(PathBuf, Option<String>), span: Span) -> Result<()> {
        self.includes += 1;
        let cause = if self.includes > MAX_INCLUDES || self.cards.len() > MAX_CARDS {
            self.includes = MAX_INCLUDES + 1;
            format!("the deck is past the limit of {MAX_INCLUDES} includes or {MAX_CARDS} cards")
        } else if self.open.contains(entry) {
            format!("`{}` includes itself", entry.0.display())
        } else if self.open.len() > MAX_NESTING {
            format!("includes are nested past the limit of {MAX_NESTING} levels")
        } else {
            return Ok(());
        };
        Err(Diagnostic::error(span, cause, "include each file once, from the main deck"))
    }

    fn load(&mut self, path: &Path, span: Span) -> Result<Rc<Library>> {
        if let Some(library) = self.libraries.get(&identity(path)) {
            return Ok(library.clone());
        }
        let text = read_text(path)
            .map_err(|error| Diagnostic::error(span, error.to_string(), "name a SPICE file in plain text"))?;
        let (whole, cards) =
            self.texts.add(path, text, 0).map_err(|fault| fault.related(span, "included here"))?;
        let library = Rc::new(self.sort(whole, cards));
        self.libraries.insert(identity(path), library.clone());
        Ok(library)
    }
}

impl Library {
    fn section(&self, name: &str, span: Span) -> Result<&Vec<Span>> {
        let section = self.sections.iter().find(|(own, _)| own == name);
        section.map(|(_, cards)| cards).ok_or_else(|| {
            let names = self.sections.iter().map(|(own, _)| own.as_str());
            let hint = suggest(name, names, "a section runs from `.lib NAME` to `.endl`");
            Diagnostic::error(span, format!("the library has no section `{name}`"), hint)
        })
    }
}

/// The same for every way of naming one file.
fn identity(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.to_owned())
}

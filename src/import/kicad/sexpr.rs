//! KiCad's s-expressions: `(name atom "string" (child ...))`.

use nom::branch::alt;
use nom::bytes::complete::{is_not, take_till1, take_while};
use nom::character::complete::{anychar, char};
use nom::combinator::{recognize, value};
use nom::multi::many0_count;
use nom::sequence::{delimited, preceded};
use nom::{IResult, Parser};

use super::ImportError;

/// KiCad nests about eight deep.
const MAX_DEPTH: usize = 64;
/// A board of 100 MB has about ten million.
const MAX_TOKENS: usize = 60_000_000;
/// No length in millimetres, angle or material constant in a board is larger.
const LARGEST_NUMBER: f64 = 10_000.0;

const DAMAGED: &str = "the file is damaged: open it in KiCad and save it again";

/// A bracketed list. The order of atoms among children is not kept, as KiCad gives it no meaning.
#[derive(Debug, Default)]
pub struct List<'a> {
    pub name: &'a str,
    pub line: usize,
    atoms: Vec<&'a str>,
    pub children: Vec<List<'a>>,
}

impl<'a> List<'a> {
    pub fn all(&self, name: &'static str) -> impl Iterator<Item = &List<'a>> {
        self.children.iter().filter(move |child| child.name == name)
    }

    pub fn find(&self, name: &'static str) -> Option<&List<'a>> {
        self.all(name).next()
    }

    pub fn require(&self, name: &'static str) -> Result<&List<'a>, ImportError> {
        self.find(name).ok_or_else(|| self.damaged(&format!("has no ({name} ...)")))
    }

    /// An atom as written; empty if there is none.
    pub fn word(&self, index: usize) -> &'a str {
        self.atoms.get(index).copied().unwrap_or_default()
    }

    pub fn words(&self) -> &[&'a str] {
        &self.atoms
    }

    /// The first atom of a child; empty if there is none.
    pub fn word_of(&self, name: &'static str) -> &'a str {
        self.find(name).map_or("", |child| child.word(0))
    }

    /// An atom as one line of text, so that it cannot break out of a comment in the deck.
    pub fn text(&self, index: usize) -> String {
        let mut characters = self.word(index).chars();
        let unescaped = std::iter::from_fn(|| match characters.next()? {
            '\\' => characters.next().map(|c| if "nrt".contains(c) { ' ' } else { c }),
            c => Some(c),
        });
        crate::import::one_line(&unescaped.collect::<String>()).replace("{slash}", "/")
    }

    pub fn number(&self, index: usize) -> Result<f64, ImportError> {
        match self.word(index).parse::<f64>() {
            Ok(number) if number.abs() <= LARGEST_NUMBER => Ok(number),
            _ => Err(self.damaged(&format!(
                "has `{}` where a number up to {LARGEST_NUMBER} belongs",
                self.text(index)
            ))),
        }
    }

    /// The first atom of a child that may be absent.
    pub fn number_of(&self, name: &'static str) -> Result<Option<f64>, ImportError> {
        self.find(name).map(|child| child.number(0)).transpose()
    }

    pub fn damaged(&self, fault: &str) -> ImportError {
        ImportError::new(format!("({} ...) {fault}", crate::import::one_line(self.name)), DAMAGED)
            .at(self.line)
    }
}

#[derive(Clone, Copy)]
enum Token<'a> {
    Open,
    Close,
    Atom(&'a str),
}

fn token(input: &str) -> IResult<&str, Token<'_>> {
    let escape = recognize(preceded(char('\\'), anychar));
    let string = delimited(char('"'), recognize(many0_count(alt((is_not("\"\\"), escape)))), char('"'));
    let bare = take_till1(|c: char| c.is_whitespace() || matches!(c, '(' | ')' | '"'));
    let brackets = alt((value(Token::Open, char('(')), value(Token::Close, char(')'))));
    preceded(take_while(char::is_whitespace), alt((brackets, alt((string, bare)).map(Token::Atom))))
        .parse(input)
}

/// Reads a text that holds one list.
pub fn parse(text: &str) -> Result<List<'_>, ImportError> {
    let mut open: Vec<List> = Vec::new();
    let (mut rest, mut line) = (text, 1);
    let fault = |cause: &str, line| ImportError::new(cause, DAMAGED).at(line);
    for _ in 0..MAX_TOKENS {
        let Ok((after, token)) = token(rest) else {
            let start = open.last().map_or(line, |list| list.line);
            return Err(fault("the file ends before this list is closed", start));
        };
        line += rest[..rest.len() - after.len()].bytes().filter(|&byte| byte == b'\n').count();
        rest = after;
        match (token, open.as_mut_slice()) {
            (Token::Open, lists) if lists.len() == MAX_DEPTH => {
                return Err(fault(&format!("lists nest more than {MAX_DEPTH} deep"), line));
            }
            (Token::Open, _) => open.push(List { line, ..List::default() }),
            (Token::Atom(name), [.., list]) if list.name.is_empty() => list.name = name,
            (Token::Atom(atom), [.., list]) => list.atoms.push(atom),
            (Token::Close, [.., parent, list]) => {
                parent.children.push(std::mem::take(list));
                open.pop();
            }
            (Token::Close, [board]) if rest.trim().is_empty() => return Ok(std::mem::take(board)),
            (Token::Close, [_]) => {
                return Err(fault("this bracket closes the board, but more follows", line));
            }
            (_, []) => return Err(fault("text stands outside every list", line)),
        }
    }
    Err(ImportError::new(
        format!("the board has more than {MAX_TOKENS} words and brackets"),
        "delete artwork from a copy of it, or import one board of the panel",
    ))
}

//! An expression's text becomes its terms in postfix order, so that no reader of it need recurse.

use nom::branch::alt;
use nom::bytes::complete::{tag, take_while};
use nom::character::complete::satisfy;
use nom::combinator::recognize;
use nom::{IResult, Parser};

use super::number::{self, Literal};
use super::word::group_end;
use super::{Diagnostic, Result, Word};

const MAX_NESTING: usize = 100;

/// One step of an expression. Operands come before what is applied to them.
#[derive(Clone, Debug)]
pub enum Term<'a> {
    Number(Literal<'a>, Word<'a>),
    Leaf(Leaf<'a>),
    /// `-` or `!` on one operand, an operator on two, `?` on three, or a function by its name.
    Apply {
        name: Word<'a>,
        operands: usize,
    },
}

/// A name such as `vdd`, or a call such as `v(a,b)` whose arguments are not arithmetic.
#[derive(Clone, Debug)]
pub struct Leaf<'a> {
    pub name: Word<'a>,
    pub arguments: Vec<Word<'a>>,
    pub whole: Word<'a>,
}

/// Parses all of `word`. A call of anything that `is_function` denies is a [`Leaf`].
pub fn parse<'a>(word: Word<'a>, is_function: &dyn Fn(&str) -> bool) -> Result<Vec<Term<'a>>> {
    let mut reader = Reader { word, at: 0, depth: 0, terms: Vec::new(), is_function };
    reader.expression()?;
    match reader.rest().chars().next() {
        None => Ok(reader.terms),
        Some(_) => Err(reader.expected("an operator")),
    }
}

/// Whether `text` can name a parameter or a function.
pub fn is_name(text: &str) -> bool {
    name(text).is_ok_and(|(rest, _)| rest.is_empty())
}

fn name(text: &str) -> IResult<&str, &str, ()> {
    let first = satisfy(|c| c.is_alphabetic() || c == '_');
    recognize((first, take_while(|c: char| c.is_alphanumeric() || "_#$@.[]".contains(c)))).parse(text)
}

/// An operator between two operands, and how tightly it binds.
fn operator(text: &str) -> IResult<&str, u8, ()> {
    alt((
        alt((tag("**"), tag("^"))).map(|_| POWER),
        alt((tag("*"), tag("/"), tag("%"), tag("\\"))).map(|_| 6),
        alt((tag("+"), tag("-"))).map(|_| 5),
        alt((tag("=="), tag("!="), tag("<>"), tag("="))).map(|_| 3),
        alt((tag("<="), tag(">="), tag("<"), tag(">"))).map(|_| 4),
        alt((tag("&&"), tag("&"))).map(|_| 2),
        alt((tag("||"), tag("|"))).map(|_| 1),
    ))
    .parse(text)
}

/// Binds tighter than a sign: `-2^2` is -4.
const POWER: u8 = 7;

struct Reader<'a, 'f> {
    word: Word<'a>,
    at: usize,
    depth: usize,
    terms: Vec<Term<'a>>,
    is_function: &'f dyn Fn(&str) -> bool,
}

impl<'a> Reader<'a, '_> {
    fn rest(&mut self) -> &'a str {
        let rest = self.word.text[self.at..].trim_ascii_start();
        self.at = self.word.text.len() - rest.len();
        rest
    }

    /// Takes all that comes before `rest`.
    fn take_until(&mut self, rest: &str) -> Word<'a> {
        let start = std::mem::replace(&mut self.at, self.word.text.len() - rest.len());
        self.word.slice(start..self.at)
    }

    fn take(&mut self, symbol: char) -> Option<Word<'a>> {
        let rest = self.rest().strip_prefix(symbol)?;
        Some(self.take_until(rest))
    }

    fn close(&mut self, symbol: char) -> Result<()> {
        self.take(symbol).map(drop).ok_or_else(|| self.expected(&format!("`{symbol}`")))
    }

    fn expected(&mut self, what: &str) -> Diagnostic {
        let Some(found) = self.rest().chars().next() else {
            return self.word.error(format!("the expression ends where {what} is expected"), "complete it");
        };
        let hint = match found {
            ',' => "a decimal comma must be a point",
            '\u{2010}'..='\u{201f}' | '\u{2212}' => "a word processor's dashes and quotes must be plain ones",
            _ => "write a number such as 4.7k, or an expression such as {2*r}",
        };
        let place = self.word.slice(self.at..self.at + found.len_utf8());
        place.error(format!("expected {what}, but found `{found}`"), hint)
    }

    fn nested(&mut self, read: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        if self.depth == MAX_NESTING {
            let cause = format!("the expression is nested past the limit of {MAX_NESTING} levels");
            return Err(self.word.error(cause, "give its parts names with .param or .func"));
        }
        self.depth += 1;
        read(self)?;
        self.depth -= 1;
        Ok(())
    }

    fn expression(&mut self) -> Result<()> {
        self.nested(|reader| {
            reader.chain(0)?;
            if let Some(name) = reader.take('?') {
                reader.expression()?;
                reader.close(':')?;
                reader.expression()?;
                reader.terms.push(Term::Apply { name, operands: 3 });
            }
            Ok(())
        })
    }

    /// Operands joined, from the left, by operators that bind at least as tightly as `weakest`.
    fn chain(&mut self, weakest: u8) -> Result<()> {
        self.operand()?;
        while let Ok((rest, strength)) = operator(self.rest())
            && strength >= weakest
        {
            let name = self.take_until(rest);
            self.chain(strength + 1)?;
            self.terms.push(Term::Apply { name, operands: 2 });
        }
        Ok(())
    }

    fn operand(&mut self) -> Result<()> {
        if let Some(name) = ['-', '+', '!', '~'].into_iter().find_map(|sign| self.take(sign)) {
            self.nested(|reader| reader.chain(POWER))?;
            self.terms.extend((name.text != "+").then_some(Term::Apply { name, operands: 1 }));
            return Ok(());
        }
        for (open, close) in [('(', ')'), ('{', '}'), ('\'', '\''), ('"', '"')] {
            if self.take(open).is_some() {
                self.expression()?;
                return self.close(close);
            }
        }
        let text = self.rest();
        if let Some((rest, literal)) = number::unsigned(text) {
            let word = self.take_until(rest);
            self.terms.push(Term::Number(literal, word));
            return Ok(());
        }
        match name(text) {
            Ok((rest, _)) => self.named(rest),
            Err(_) if text.starts_with(|first: char| first.is_ascii_digit()) => Err(self.bad_number(text)),
            Err(_) => Err(self.expected("a number or a name")),
        }
    }

    fn bad_number(&mut self, text: &str) -> Diagnostic {
        let word = self.take_until(text.trim_start_matches(|c: char| c.is_alphanumeric() || c == '.'));
        word.error(format!("`{word}` is not a number"), "write it as 4700, 4.7e3, 4.7k or 4k7, below 1e308")
    }

    /// The name that ends where `rest` starts, with its arguments if it is a call.
    fn named(&mut self, rest: &str) -> Result<()> {
        let start = self.at;
        let name = self.take_until(rest);
        if !self.rest().starts_with('(') {
            self.terms.push(Term::Leaf(Leaf { name, arguments: Vec::new(), whole: name }));
        } else if (self.is_function)(name.text) {
            let operands = self.arguments()?;
            self.terms.push(Term::Apply { name, operands });
        } else {
            let end = group_end(self.word.text.as_bytes(), self.at);
            let end = end.ok_or_else(|| name.error(format!("`{name}(` is never closed"), "add the `)`"))?;
            let arguments = self.word.slice(self.at + 1..end - 1).words().collect();
            self.terms.push(Term::Leaf(Leaf { name, arguments, whole: self.word.slice(start..end) }));
            self.at = end;
        }
        Ok(())
    }

    fn arguments(&mut self) -> Result<usize> {
        self.close('(')?;
        let mut count = 0;
        while self.take(')').is_none() {
            if count > 0 && self.take(',').is_none() {
                return Err(self.expected("`,` or `)`"));
            }
            self.expression()?;
            count += 1;
        }
        Ok(count)
    }
}

//! Bytes become cards with source spans; numbers and expressions are parsed.

mod card;
mod control;
mod deck;
mod decode;
mod diagnostic;
pub mod expression;
mod include;
mod lines;
pub mod number;
mod path;
mod source;
mod word;

pub use card::{Card, Fields};
pub use deck::{Branch, Deck, Definition, Item};
pub use decode::{ReadError, decode, read_text};
pub use diagnostic::{Colour, Diagnostic, Result, nearest, suggest};
pub use number::parse_number;
pub use path::{find_file, quoted_path};
pub use source::{Sources, Span};
pub use word::{Word, Words};

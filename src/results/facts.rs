//! What was chosen or found on the user's behalf: a grid, a termination's values, a fit's error.

use serde::{Deserialize, Serialize};

use super::Unit;

/// What a group of facts is about, which is its section in `summary.json`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Topic {
    /// The grid of a plane or board.
    Grids,
    /// An edge termination.
    Terminations,
    /// The sections of a trace.
    Traces,
    /// The model fitted to a Touchstone file.
    Fits,
}

/// One thing that is known.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Fact {
    /// A finite value.
    Quantity(f64, Unit),
    /// A whole number.
    Count(usize),
    /// A word or two.
    Text(String),
}

/// What is known of one named thing.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Facts {
    /// The kind of thing.
    pub topic: Topic,
    /// Its name in the deck.
    pub name: String,
    /// Under `snake_case` keys, in the order in which they are shown.
    pub entries: Vec<(String, Fact)>,
}

impl Facts {
    pub(crate) fn new(topic: Topic, name: &str) -> Self {
        Self { topic, name: name.to_owned(), entries: Vec::new() }
    }

    pub(crate) fn quantity(self, key: &str, value: f64, unit: Unit) -> Self {
        self.with(key, Fact::Quantity(value, unit))
    }

    pub(crate) fn count(self, key: &str, count: usize) -> Self {
        self.with(key, Fact::Count(count))
    }

    pub(crate) fn text(self, key: &str, text: impl ToString) -> Self {
        self.with(key, Fact::Text(text.to_string()))
    }

    fn with(mut self, key: &str, fact: Fact) -> Self {
        self.entries.push((key.to_owned(), fact));
        self
    }

    /// What it is and its name: `grid pp`.
    pub(crate) fn subject(&self) -> String {
        let noun = match self.topic {
            Topic::Grids => "grid",
            Topic::Terminations => "det",
            Topic::Traces => "trace",
            Topic::Fits => "fit",
        };
        format!("{noun} {}", self.name)
    }
}

/// The entries on one line: `cell 5 mm, unknowns 11040`.
impl std::fmt::Display for Facts {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        let entries = self.entries.iter().map(|(key, fact)| {
            let value = match fact {
                Fact::Quantity(value, unit) => unit.format(*value),
                Fact::Count(count) => count.to_string(),
                Fact::Text(text) => text.clone(),
            };
            format!("{} {value}", key.replace('_', " "))
        });
        formatter.write_str(&entries.collect::<Vec<_>>().join(", "))
    }
}

//! A study split over machines, and joined again.
//!
//! Shard `I` of `N` takes the runs `I`, `I + N`, `I + 2N` and so on, so that each gets its share of
//! the slow ones. A run depends on nothing but its own number, so the whole is the same however it is cut.

use std::collections::BTreeMap;
use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::Study;
use crate::elaborate::GENERATOR;
use crate::netlist::Diagnostic;
use crate::results::Results;

const MAX_SHARDS: usize = 100_000;
const MAX_NAMED: usize = 20;

/// One of several parts of a study.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub struct Shard {
    /// From 1.
    number: usize,
    count: usize,
}

impl Shard {
    pub const WHOLE: Self = Self { number: 1, count: 1 };

    pub fn number(self) -> usize {
        self.number
    }

    /// Its own among `total` runs, counted from zero.
    pub fn runs(self, total: usize) -> impl ExactSizeIterator<Item = usize> {
        (self.number - 1..total).step_by(self.count)
    }
}

impl FromStr for Shard {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let parts =
            text.split_once('/').and_then(|(number, count)| number.parse().ok().zip(count.parse().ok()));
        match parts {
            Some((number, count)) if 1 <= number && number <= count && count <= MAX_SHARDS => {
                Ok(Self { number, count })
            }
            _ => Err(format!("write I/N, as in 2/8, with I from 1 to N and N at most {MAX_SHARDS}")),
        }
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "{}/{}", self.number, self.count)
    }
}

impl From<Shard> for String {
    fn from(shard: Shard) -> Self {
        shard.to_string()
    }
}

impl TryFrom<String> for Shard {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

/// What all the shards of one study have in common.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Identity {
    /// Of the program, and in a Monte Carlo study of its draws. Every release compares it.
    version: String,
    /// Of the text of the deck and of the files that it reads.
    checksum: u32,
    options: String,
    runs: usize,
}

/// One shard's results, with what is needed to join them to the others'.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ShardResults {
    shard: Shard,
    identity: Identity,
    seal: u32,
    /// The text of the main file, for the page.
    pub deck: String,
    pub results: Results,
}

/// The checksum of results, which travel between machines.
fn seal(runs: &[impl Serialize]) -> u32 {
    let mut checksum = crc32fast::Hasher::new();
    runs.iter().for_each(|run| checksum.update(&serde_json::to_vec(run).unwrap_or_default()));
    checksum.finalize()
}

impl Study<'_> {
    /// Labels the results of this plan's shard.
    pub fn part(&self, results: Results) -> ShardResults {
        let mut checksum = crc32fast::Hasher::new();
        self.deck.sources().files().for_each(|(_, text)| checksum.update(text.as_bytes()));
        self.job.files.iter().for_each(|path| checksum.update(&std::fs::read(path).unwrap_or_default()));
        // Of two values for one name, the later counts.
        let set: BTreeMap<_, _> =
            self.plan.settings.set.iter().map(|given| (given.name(), given.value())).collect();
        let draws = self.job.outputs.monte_carlo.map(|_| format!(" with {GENERATOR} draws"));
        let identity = Identity {
            version: env!("CARGO_PKG_VERSION").to_owned() + &draws.unwrap_or_default(),
            checksum: checksum.finalize(),
            options: format!("{:?} {set:?}", self.plan.settings.engine),
            runs: self.runs(),
        };
        ShardResults {
            shard: self.plan.shard.unwrap_or(Shard::WHOLE),
            identity,
            seal: seal(&results.runs),
            deck: self.deck.text().to_owned(),
            results,
        }
    }
}

impl ShardResults {
    /// From the text of its file, if that is as it was written.
    pub fn parse(text: &str) -> Result<Self, String> {
        let json: serde_json::Value = serde_json::from_str(text).map_err(|error| error.to_string())?;
        // Taken of the runs as they are stored, so that it holds when a later release adds fields.
        let checksum = json["results"]["runs"].as_array().map(|runs| seal(runs));
        let part: Self = serde_json::from_value(json).map_err(|error| error.to_string())?;
        if checksum == Some(part.seal) { Ok(part) } else { Err("its checksum is wrong".to_owned()) }
    }

    /// How it differs from a part of the study that `other` is of.
    fn difference(&self, other: &Self) -> Option<String> {
        let (ours, theirs) = (&self.identity, &other.identity);
        Some(if ours.version != theirs.version {
            format!("quietplane {} wrote it, not {}", ours.version, theirs.version)
        } else if ours.checksum != theirs.checksum || ours.runs != theirs.runs {
            "the deck, or a file that it reads, was different".to_owned()
        } else if ours.options != theirs.options {
            "`--set` or `--engine` was different".to_owned()
        } else if self.shard.count != other.shard.count {
            format!("the study was cut in {}, not {}", self.shard.count, other.shard.count)
        } else {
            return None;
        })
    }
}

/// Joins parts, each with the name of its folder, into the one that a single run would have given.
pub fn merge(mut parts: Vec<(String, ShardResults)>) -> Result<ShardResults, Vec<Diagnostic>> {
    parts.sort_by_key(|(_, part)| part.shard.number);
    let errors = problems(&parts);
    let Some((_, first)) = parts.first().filter(|_| errors.is_empty()) else { return Err(errors) };
    let results = Results { title: first.results.title.clone(), runs: Vec::new() };
    let mut whole = ShardResults {
        shard: Shard::WHOLE,
        identity: first.identity.clone(),
        seal: 0,
        deck: first.deck.clone(),
        results,
    };
    let mut runs: Vec<_> = parts.into_iter().map(|(_, part)| part.results.runs.into_iter()).collect();
    let shards = (0..runs.len()).cycle().take(whole.identity.runs);
    whole.results.runs = shards.filter_map(|shard| runs[shard].next()).collect();
    Ok(whole)
}

/// What keeps parts, sorted by number, from making a whole.
fn problems(parts: &[(String, ShardResults)]) -> Vec<Diagnostic> {
    let error = |cause: String, hint: &str| Diagnostic::error(None, cause, hint);
    // The odd one out is found by comparing with the most usual of a few.
    let likes = |(_, part): &&(String, ShardResults)| {
        parts.iter().filter(|(_, other)| other.difference(part).is_none()).count()
    };
    let Some((usual_name, usual)) = parts.iter().take(MAX_NAMED).rev().max_by_key(likes) else {
        return vec![error("there is no shard to merge".to_owned(), "name the result folder of each")];
    };
    let mut errors = Vec::new();
    let mut holders = vec![None; usual.shard.count];
    for (name, part) in parts {
        let shard = part.shard;
        if let Some(difference) = part.difference(usual) {
            let cause =
                format!("shard {shard} in `{name}` does not match the one in `{usual_name}`: {difference}");
            errors.push(error(cause, "run it again as the others were run"));
        } else if let Some(holder) = holders[shard.number - 1].replace(name) {
            errors.push(error(
                format!("shard {shard} is given twice, in `{holder}` and `{name}`"),
                "leave one out",
            ));
        } else if part.results.runs.len() != shard.runs(part.identity.runs).len() {
            errors
                .push(error(format!("shard {shard} in `{name}` does not hold all its runs"), "run it again"));
        }
    }
    let missing: Vec<Shard> = (1..)
        .zip(&holders)
        .filter(|(_, holder)| holder.is_none())
        .map(|(number, _)| Shard { number, ..usual.shard })
        .collect();
    let named = missing.iter().take(MAX_NAMED).map(Shard::to_string).collect::<Vec<_>>().join(", ");
    let hint = "run what is missing with `--shard`, and name its folder too";
    errors.extend(match missing.len() {
        0 => None,
        1 => Some(error(format!("shard {named} is missing"), hint)),
        2..=MAX_NAMED => Some(error(format!("shards {named} are missing"), hint)),
        count => Some(error(format!("shards {named} and {} more are missing", count - MAX_NAMED), hint)),
    });
    errors
}

//! `summary.json`: what a script wants to know of a run, apart from its tables.
//!
//! It holds no date, time or path, so the same study gives the same file however it was run.

use std::io::{self, Write};

use serde_json::{Map, Value, json};

use crate::results::{Fact, Facts, Results, Run};

/// Goes up when a key changes its meaning or goes away; new keys may come without it.
const FORMAT: u32 = 1;

pub fn write(out: &mut impl Write, results: &Results) -> io::Result<()> {
    let is_stepped = results.runs.first().is_some_and(|run| run.coordinates().next().is_some());
    let mut summary = json!({
        "format": FORMAT,
        "quietplane": env!("CARGO_PKG_VERSION"),
        "title": results.title,
        "partial": results.is_partial(),
        "measures": measures(results, is_stepped),
        "targets": results.runs.iter().flat_map(targets).collect::<Vec<_>>(),
        "warnings": results.warnings(),
    });
    if let Some(fraction) = results.yield_fraction() {
        summary["yield"] = fraction.into();
    }
    for (key, value) in results.runs.first().map(details).unwrap_or_default() {
        summary[key] = value;
    }
    if is_stepped {
        summary["runs"] = results.runs.iter().map(listing).collect();
    }
    serde_json::to_writer_pretty(&mut *out, &summary)?;
    writeln!(out)
}

fn measures(results: &Results, is_stepped: bool) -> Map<String, Value> {
    let first = results.runs.iter().take(1).flat_map(|run| &run.measures);
    let value = |name: &str| results.runs.iter().map(|run| run.measure(name)).collect();
    first
        .map(|measure| {
            (measure.name.clone(), if is_stepped { value(&measure.name) } else { measure.value.into() })
        })
        .collect()
}

fn coordinates(run: &Run) -> Map<String, Value> {
    let steps = run.parameters.iter().map(|(name, value)| (name.clone(), json!(value)));
    steps.chain(run.trial.map(|trial| ("trial".to_owned(), json!(trial)))).collect()
}

fn targets(run: &Run) -> impl Iterator<Item = Value> {
    run.verdicts.iter().map(|verdict| {
        let mut target = json!(verdict);
        if run.coordinates().next().is_some() {
            target["run"] = coordinates(run).into();
        }
        target
    })
}

/// One entry of `runs`.
fn listing(run: &Run) -> Map<String, Value> {
    let details = if run.is_first_trial() { details(run) } else { Map::new() };
    std::iter::once(("run".to_owned(), coordinates(run).into())).chain(details).collect()
}

/// What was chosen for a run, and what solving it took.
fn details(run: &Run) -> Map<String, Value> {
    let analyses = run.analyses().map(|table| {
        let mut work = json!(table.work);
        work["error_bound"] = table.work.error_bound().into();
        work["rows"] = table.rows().into();
        (table.name.clone(), work)
    });
    let mut details = Map::new();
    details.insert("analyses".to_owned(), analyses.collect());
    details.insert("grids".to_owned(), json!({}));
    for facts in &run.facts {
        let section = details.entry(json!(facts.topic).as_str().unwrap_or_default()).or_insert(json!({}));
        section[&facts.name] = entries(facts);
    }
    details.extend(run.surfaces.summary());
    details
}

fn entries(facts: &Facts) -> Value {
    let value = |fact: &Fact| match fact {
        Fact::Quantity(value, _) => json!(value),
        Fact::Count(count) => json!(count),
        Fact::Text(text) => json!(text),
    };
    facts.entries.iter().map(|(key, fact)| (key.clone(), value(fact))).collect()
}

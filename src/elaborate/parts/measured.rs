//! Touchstone files in a deck: `.block`, and the `file=` of a part.

use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};

use foldhash::HashMap;

use super::swept_band;
use crate::analysis::Analysis;
use crate::circuit::block::{Block, DcOrigin, Entry, Fixture, Measure, Network, Passivity, Quality};
use crate::circuit::device::Device;
use crate::elaborate::Scope;
use crate::formats::touchstone;
use crate::netlist::{Card, Diagnostic, Result, Word, read_text};
use crate::results::{Facts, Topic, Unit};

const MAX_PORTS: usize = 32;
/// A fit whose worst error is above this gets a warning.
const DOUBTFUL: f64 = 0.02;

/// What is made of a file's data before they are fitted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Reading {
    AsWritten,
    /// A one-path two-port, completed by reciprocity and symmetry.
    Mirrored,
    /// The part that stood in this fixture.
    Part(Fixture),
}

type Key = (PathBuf, Reading);
type Fit = (Arc<Block>, Quality);

/// The models fitted so far. Clones share them, so that a study's later runs fit nothing again.
#[derive(Clone, Debug, Default)]
pub struct Fits(Arc<Mutex<HashMap<Key, Fit>>>);

impl Fits {
    fn of(&self, key: &Key, network: &Network) -> Fit {
        let known = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        // The lock is not held over a fit, whose thread may take up another run while it waits.
        let found = known().get(key).cloned();
        found.unwrap_or_else(|| {
            let (model, quality) = Block::fit(network);
            known().entry(key.clone()).or_insert((Arc::new(model), quality)).clone()
        })
    }
}

/// The models of a deck, each reported once however many cards name its file.
#[derive(Default)]
pub struct Files {
    models: HashMap<Key, Arc<Block>>,
    pub facts: Vec<Facts>,
}

pub fn block<'a>(card: Card<'a>, files: &mut Files, scope: &mut Scope<'a>) -> Result<()> {
    let mut fields = card.fields(&["file", "complete"])?;
    let name = scope.qualify(fields.word("a name")?.text);
    let nodes: Vec<Word> = std::iter::from_fn(|| fields.next_word()).collect();
    let ports: Vec<_> = nodes.chunks_exact(2).map(|pair| scope.pair(pair[0], pair[1])).collect();
    let file = fields.required("file")?;
    let (path, mut network) = load(file, scope)?;
    if nodes.len() != 2 * network.ports() {
        let cause =
            format!("this file's ports need {} nodes, but {} are given", 2 * network.ports(), nodes.len());
        return Err(card.error(cause, "give a plus and a minus node for each port, in the file's order"));
    }
    let reading = complete(&mut network, file, fields.option("complete"), scope)?;
    let model = files.model((path, reading), &network, &name, file, scope)?;
    scope.add(name, Device::Block { ports, model }, card.span);
    Ok(())
}

impl Files {
    /// A part as a one-port. `stated` is the word after `fixture=`.
    pub fn part<'a>(
        &mut self,
        name: &str,
        file: Word<'a>,
        stated: Option<Word<'a>>,
        scope: &Scope<'a>,
    ) -> Result<Arc<Block>> {
        let (path, mut network) = load(file, scope)?;
        match (network.ports(), stated) {
            (1, None) => self.model((path, Reading::AsWritten), &network, name, file, scope),
            (1, Some(word)) => Err(word.error("a one-port file has no fixture", "leave `fixture=` out")),
            (2, _) => {
                // A part has two terminals, so the direction that was measured tells all.
                if let Some(port) = network.undriven_port() {
                    network.mirror(port);
                }
                let fixture = fixture(&network, file, stated, scope)?;
                self.model((path, Reading::Part(fixture)), &fixture.remove(&network), name, file, scope)
            }
            (ports, _) => Err(file.error(
                format!("a part's file has one or two ports, but this one has {ports}"),
                "connect it with `.block`",
            )),
        }
    }

    fn model<'a>(
        &mut self,
        key: Key,
        network: &Network,
        name: &str,
        file: Word<'a>,
        scope: &Scope<'a>,
    ) -> Result<Arc<Block>> {
        if let Some(model) = self.models.get(&key) {
            return Ok(model.clone());
        }
        let (model, quality) = scope.settings().fits.of(&key, network);
        let label = scope.spelling(file.unquoted());
        if !quality.is_usable {
            let cause = format!("no good model of `{label}` was found: the best is {}", errors(&quality));
            return Err(file.error(cause, "the data may be noisy, not causal, or too sparse; export fewer ports, a narrower band or more points"));
        }
        for (cause, hint) in doubts(network, &quality, scope) {
            scope.report(Diagnostic::warning(file.span, format!("`{label}`: {cause}"), hint));
        }
        self.facts.push(facts(name, key.1, &quality));
        Ok(self.models.entry(key).or_insert(model).clone())
    }
}

fn load<'a>(file: Word<'a>, scope: &Scope<'a>) -> Result<(PathBuf, Network)> {
    let path = scope.path(file)?;
    let text = read_text(&path).map_err(|error| file.error(error.to_string(), "name a Touchstone file"))?;
    let network = touchstone::read(&text, &path.to_string_lossy()).map_err(|error| {
        file.error(format!("{}:{}: {}", path.display(), error.line, error.cause), error.hint)
    })?;
    if network.ports() > MAX_PORTS {
        let cause = format!("this file has {} ports, past the limit of {MAX_PORTS}", network.ports());
        return Err(file.error(cause, "export only the ports that the circuit connects to"));
    }
    Ok((path, network))
}

/// Completes a one-path file if the card asks for it. `stated` is the word after `complete=`.
fn complete(network: &mut Network, file: Word, stated: Option<Word>, scope: &Scope) -> Result<Reading> {
    let (ports, undriven) = (network.ports(), network.undriven_port());
    let Some(word) = stated else {
        if let Some(port) = undriven {
            let [first, last] = [0, ports - 1].map(|row| Entry::Port(row, port));
            let cause = format!(
                "`{}`: {first} {} {last} hold only zeros, as a one-path analyser leaves them; they are \
                 taken as written, so the block is wrong as seen from port {} and wherever that port is not matched",
                scope.spelling(file.unquoted()),
                if ports == 2 { "and" } else { "to" },
                port + 1
            );
            let hint = "measure it from every port; or, for a passive two-port that is the same from both ends, \
                        add `complete=symmetric`";
            scope.report(Diagnostic::warning(file.span, cause, hint));
        }
        return Ok(Reading::AsWritten);
    };
    let reading = word.choice(&[("symmetric", Reading::Mirrored)])?;
    let Some(port) = undriven.filter(|_| ports == 2) else {
        let cause = "only a two-port that was driven from one end can be completed, and this file is none";
        return Err(word.error(cause, "leave `complete=` out"));
    };
    if (0..2).any(|row| network.is_blank(row, 1 - port)) {
        let cause =
            "completing this file needs both a reflection and a transmission, and one of them is blank";
        return Err(word.error(cause, "measure and export both"));
    }
    if network.reference_ohms[0] != network.reference_ohms[1] {
        let cause =
            "the two ports have different references, so a symmetric network has different reflections";
        return Err(word.error(cause, "measure it from both ends"));
    }
    network.mirror(port);
    Ok(reading)
}

fn fixture<'a>(
    network: &Network,
    file: Word<'a>,
    stated: Option<Word<'a>>,
    scope: &Scope<'a>,
) -> Result<Fixture> {
    let inferred = Fixture::of(network);
    let Some(word) = stated else {
        let cause = "the data do not show whether this part was measured in series or in shunt";
        return inferred.ok_or_else(|| file.error(cause, "add `fixture=series` or `fixture=shunt`"));
    };
    let stated = word.choice(&[Fixture::Series, Fixture::Shunt].map(|fixture| (fixture.name(), fixture)))?;
    if let Some(other) = inferred.filter(|&inferred| inferred != stated) {
        let cause = format!("the reflections in this file are those of a {} fixture", other.name());
        scope.report(Diagnostic::warning(
            word.span,
            cause,
            "check the maker's note, or leave `fixture=` out",
        ));
    }
    Ok(stated)
}

fn errors(quality: &Quality) -> String {
    let [rms, worst] = [quality.rms_error, quality.worst_error].map(|share| Unit::Share.format_to(share, 3));
    let hertz = Unit::Hertz.format(quality.worst_hertz);
    format!("off by {rms} rms, and by {worst} in {} at {hertz}", quality.worst_entry)
}

/// Causes and hints.
fn doubts(network: &Network, quality: &Quality, scope: &Scope) -> Vec<(String, &'static str)> {
    let hertz = |hertz| Unit::Hertz.format(hertz);
    let mut doubts = Vec::new();
    if quality.worst_error > DOUBTFUL {
        doubts.push((
            format!("its model is {}", errors(quality)),
            "the data may be noisy, not causal, or not passive",
        ));
    }
    if let Some((entry, band)) = quality.noisy {
        let [lowest, highest] = band.map(|end| Unit::Hertz.format_to(end, 3));
        doubts.push((
            format!("between {lowest} and {highest}, {entry} is not clear of the noise in the data"),
            "there the model is only as good as that noise; average more, or export more digits or points",
        ));
    }
    doubts.extend(doubt_below_band(network, quality, scope));
    if quality.measure == Measure::Scattering {
        let cause = "only its S-parameters could be fitted, not its smallest and largest impedances";
        doubts.push((
            cause.to_owned(),
            "do not trust impedances far from the reference; for one capacitor, use `.part`",
        ));
    }
    if let Passivity::Active { gain, hertz: at } = quality.passivity {
        let cause = format!(
            "it is not passive, with a gain of {gain:.3} at {}, and its model keeps that gain",
            hertz(at)
        );
        doubts.push((cause, "a transient may grow without bound"));
    }
    let (first, last) = (network.hertz[0], network.hertz[network.hertz.len() - 1]);
    // Files round their frequencies, often to four digits.
    let leaves = |&(lowest, highest): &(f64, f64)| lowest < 0.999 * first || highest > 1.001 * last;
    if let Some((lowest, highest)) = swept_band(scope).filter(leaves) {
        let [lowest, highest, first, last] = [lowest, highest, first, last].map(hertz);
        let cause = format!("the sweep, {lowest} to {highest}, leaves the file's band, {first} to {last}");
        doubts.push((cause, "outside its band the model is extrapolated"));
    }
    // A file with only a row at 0 Hz has its own warning.
    if let Some(highest) = highest_in_time(scope).filter(|&highest| last > 0.0 && leaves(&(first, highest))) {
        let [highest, first, last] = [highest, first, last].map(|value| Unit::Hertz.format_to(value, 4));
        let cause = format!(
            "the sources' fastest edge reaches {highest}, and so leaves the file's band, {first} to {last}"
        );
        doubts.push((
            cause,
            "outside its band the model is extrapolated; slow the edge, or export a wider band",
        ));
    }
    doubts
}

/// The top of the sources' band in the deck's `.tran` and `.periodic` cards.
fn highest_in_time(scope: &Scope) -> Option<f64> {
    let analyses = scope.analyses().iter().map(|request| &request.analysis);
    analyses
        .filter(|analysis| matches!(analysis, Analysis::Tran(_) | Analysis::Periodic(_)))
        .filter_map(|analysis| analysis.highest_hertz(scope.circuit()))
        .reduce(f64::max)
}

/// A warning, if an analysis needs what the file leaves open between DC and its band.
fn doubt_below_band(network: &Network, quality: &Quality, scope: &Scope) -> Option<(String, &'static str)> {
    let first = network.hertz.get(network.band_start()).copied().unwrap_or(f64::INFINITY);
    let has_row = quality.dc.origin == DcOrigin::File;
    let is_needed = |analysis: &Analysis| match analysis {
        Analysis::Op | Analysis::Dc(_) => !has_row,
        Analysis::Ac(sweep) => {
            has_row && sweep.hertz.iter().any(|&hertz| hertz > 0.0 && hertz < 0.999 * first)
        }
        Analysis::Tran(_) | Analysis::Periodic(_) => true,
    };
    if quality.dc.is_settled || !scope.analyses().iter().any(|request| is_needed(&request.analysis)) {
        return None;
    }
    let (band, hint) = match (has_row, first.is_finite()) {
        (true, false) => {
            return Some((
                "it has only a row at 0 Hz, which is used at every frequency".into(),
                "export a sweep",
            ));
        }
        (true, true) => {
            ("between there and 0 Hz", "export more low frequencies, as a logarithmic sweep does")
        }
        (false, _) => ("at DC", "export it with a row at 0 Hz, or from a lower frequency"),
    };
    Some((
        format!("its data have not settled by {}, so its model {band} is a guess", Unit::Hertz.format(first)),
        hint,
    ))
}

fn facts(name: &str, reading: Reading, quality: &Quality) -> Facts {
    let mut facts = Facts::new(Topic::Fits, name);
    match reading {
        Reading::AsWritten => {}
        Reading::Mirrored => facts = facts.text("completed", "symmetric"),
        Reading::Part(fixture) => facts = facts.text("fixture", fixture.name()),
    }
    let dc = match quality.dc.origin {
        DcOrigin::File => "file",
        DcOrigin::Extrapolated => "extrapolated",
    };
    let measure = match quality.measure {
        Measure::Impedance => "impedance",
        Measure::Scattering => "scattering",
    };
    let passive = match quality.passivity {
        Passivity::Held => "yes",
        Passivity::Enforced => "enforced",
        Passivity::Active { .. } => "no",
    };
    facts
        .count("poles", quality.poles)
        .text("passive", passive)
        .text("error_in", measure)
        .quantity("rms_error", quality.rms_error, Unit::Share)
        .quantity("worst_error", quality.worst_error, Unit::Share)
        .text("worst_entry", quality.worst_entry)
        .text("dc", dc)
}

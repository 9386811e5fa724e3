//! The `.meas` card, in the spellings of ngspice and LTspice.

use super::signals::Signals;
use super::{analysis_word, kind_of, warn_if_absent};
use crate::analysis::Analysis;
use crate::analysis::measure::{
    Count, Crossing, Edge, Measurement, Part, Point, Rule, Signal, Statistic, Window,
};
use crate::elaborate::Scope;
use crate::netlist::{Card, Diagnostic, Result, Word, Words};
use crate::results::{TableKind, Unit};

#[derive(Clone, Copy)]
enum Form {
    When,
    Find,
    Slope,
    Between,
    Over(Statistic),
    Derived,
}

const FORMS: [(&str, Form); 15] = [
    ("when", Form::When),
    ("find", Form::Find),
    ("deriv", Form::Slope),
    ("derivative", Form::Slope),
    ("trig", Form::Between),
    ("avg", Form::Over(Statistic::Mean)),
    ("rms", Form::Over(Statistic::RootMeanSquare)),
    ("integ", Form::Over(Statistic::Integral)),
    ("integral", Form::Over(Statistic::Integral)),
    ("min", Form::Over(Statistic::Least)),
    ("max", Form::Over(Statistic::Greatest)),
    ("min_at", Form::Over(Statistic::PlaceOfLeast)),
    ("max_at", Form::Over(Statistic::PlaceOfGreatest)),
    ("pp", Form::Over(Statistic::PeakToPeak)),
    ("param", Form::Derived),
];

const EDGES: [(&str, Edge); 3] = [("rise", Edge::Rise), ("fall", Edge::Fall), ("cross", Edge::Either)];

/// The words that end an expression, which may hold spaces.
const STOPS: [&str; 13] =
    ["=", "when", "trig", "targ", "at", "val", "td", "from", "to", "rise", "fall", "cross", "last"];

/// Adds the card's measure to `measures`, after any that it needs for its window.
pub fn read<'a>(card: Card<'a>, scope: &Scope<'a>, measures: &mut Vec<Measurement>) -> Result<()> {
    let mut words = card.words();
    let stated = analysis_word(&mut words)?;
    let word = words.expect("the measure's name")?;
    let name = scope.qualify(word.text);
    if measures.iter().any(|measure| measure.name.as_ref() == Some(&name)) {
        return Err(
            word.error(format!("there is already a measure called `{word}`"), "give each its own name")
        );
    }
    let kind = stated.map_or_else(|| only_kind(card, scope), Ok)?;
    warn_if_absent(card, stated, scope);
    let analysis = analysis_before(card, kind, scope);
    let axis = analysis.map_or(Unit::None, |index| axis_unit(&scope.analyses()[index].analysis, scope));

    let mut reader = Reader { words, scope, kind, earlier: measures, bounds: Vec::new() };
    let rule = reader.rule().and_then(|rule| reader.words.clone().finish().map(|()| rule));
    let unnamed = |rule: Rule| Measurement { name: None, analysis, unit: unit(&rule, axis), rule };
    let bounds = reader.bounds;
    measures.extend(bounds.into_iter().map(|point| unnamed(Rule::Find(Signal::Axis, point))));
    // One that is wrong keeps its name, so that those that use it add no errors of their own.
    let kept = rule.clone().unwrap_or(Rule::Derived(Signal::Constant(f64::NAN)));
    measures.push(Measurement { name: Some(name), ..unnamed(kept) });
    rule.map(drop)
}

/// LTspice lets a measure leave out its analysis.
fn only_kind(card: Card, scope: &Scope) -> Result<TableKind> {
    let mut kinds = scope
        .analyses()
        .iter()
        .map(|request| kind_of(&request.analysis))
        .filter(|&kind| kind != TableKind::Op);
    let first = kinds.next().unwrap_or(TableKind::Op);
    if kinds.all(|kind| kind == first) {
        return Ok(first);
    }
    Err(card.error(
        "the measure does not say which analysis it reads",
        "write `.meas tran`, `.meas ac` or `.meas dc`",
    ))
}

/// The last analysis of this kind above the card, or else the first below it.
fn analysis_before(card: Card, kind: TableKind, scope: &Scope) -> Option<usize> {
    let requests = scope.analyses();
    let mut places = (0..requests.len()).filter(|&place| kind_of(&requests[place].analysis) == kind);
    places.clone().rfind(|&place| requests[place].span < card.span).or_else(|| places.next())
}

fn axis_unit(analysis: &Analysis, scope: &Scope) -> Unit {
    match analysis {
        Analysis::Op => Unit::None,
        Analysis::Dc(sweep) => super::source_unit(scope.circuit(), sweep.inner.source),
        Analysis::Ac(_) => Unit::Hertz,
        Analysis::Tran(_) | Analysis::Periodic(_) => Unit::Second,
    }
}

fn unit(rule: &Rule, axis: Unit) -> Unit {
    match rule {
        Rule::Find(Signal::Axis, _)
        | Rule::Between(_)
        | Rule::Over(Statistic::PlaceOfLeast | Statistic::PlaceOfGreatest, ..) => axis,
        Rule::Slope(..) | Rule::Over(Statistic::Integral, ..) | Rule::Derived(_) => Unit::None,
        Rule::Find(signal, _) | Rule::Over(_, signal, _) => signal.unit(),
    }
}

struct Reader<'s, 'a> {
    words: Words<'a>,
    scope: &'s Scope<'a>,
    kind: TableKind,
    earlier: &'s [Measurement],
    /// The points between which a statistic is taken, each to become a measure of its own.
    bounds: Vec<Point>,
}

impl<'s, 'a> Reader<'s, 'a> {
    fn rule(&mut self) -> Result<Rule> {
        Ok(match self.words.expect("what to measure")?.choice(&FORMS)? {
            Form::When => Rule::Find(Signal::Axis, self.crossing()?),
            Form::Find => Rule::Find(self.subject()?, self.place()?),
            Form::Slope => Rule::Slope(self.subject()?, self.place()?),
            Form::Between => Rule::Between(self.trigger_and_target()?),
            Form::Over(statistic) => Rule::Over(statistic, self.subject()?, self.range()?),
            Form::Derived => {
                self.words.eat("=");
                let all = self.words.rest();
                self.words.by_ref().for_each(drop);
                Rule::Derived(self.fixed(all)?)
            }
        })
    }

    /// `AT=x` or `WHEN crossing`.
    fn place(&mut self) -> Result<Point> {
        if self.words.eat("at") {
            Ok(Point::At(self.amount()?))
        } else if self.words.eat("when") {
            self.crossing()
        } else if self.kind == TableKind::Op {
            Ok(Point::At(Signal::Constant(0.0)))
        } else {
            Err(self.lacks("`AT=` or `WHEN`", "write FIND v(out) AT=1n, or FIND v(out) WHEN v(in)=0.5"))
        }
    }

    fn trigger_and_target(&mut self) -> Result<[Point; 2]> {
        let trigger = self.event()?;
        if !self.words.eat("targ") {
            return Err(self.lacks("`TARG`", "write TRIG v(in) VAL=0.5 RISE=1 TARG v(out) VAL=0.5 RISE=1"));
        }
        Ok([trigger, self.event()?])
    }

    fn event(&mut self) -> Result<Point> {
        if self.words.eat("at") { Ok(Point::At(self.amount()?)) } else { self.crossing() }
    }

    fn range(&mut self) -> Result<Window> {
        let mut window = Window::default();
        if self.words.eat("trig") {
            self.bounds = self.trigger_and_target()?.into();
            [window.from, window.to] = [0, 1].map(|end| Some(Signal::Measure(self.earlier.len() + end)));
        }
        while self.bound(&mut window)? {}
        Ok(window)
    }

    /// Takes a `TD`, `FROM` or `TO`, if one is next.
    fn bound(&mut self, window: &mut Window) -> Result<bool> {
        let Some(word) = self.words.peek() else { return Ok(false) };
        let bound = match word.text {
            "td" => &mut window.delay,
            "from" => &mut window.from,
            "to" => &mut window.to,
            _ => return Ok(false),
        };
        self.words.next();
        match bound.replace(self.amount()?) {
            Some(_) => Err(word.error(format!("`{word}` is given twice"), "keep one of them")),
            None => Ok(true),
        }
    }

    /// `signal=level` or `signal VAL=level`, with its options in any order.
    fn crossing(&mut self) -> Result<Point> {
        let signal = self.subject()?;
        let mut level = if self.words.eat("=") { Some(self.level()?) } else { None };
        let (mut window, mut choice) = (Window::default(), None);
        loop {
            if level.is_none() && self.words.eat("val") {
                self.words.eat("=");
                level = Some(self.level()?);
            } else if choice.is_none()
                && let Some(chosen) = self.edge()?
            {
                choice = Some(chosen);
            } else if !self.bound(&mut window)? {
                break;
            }
        }
        let level =
            level.ok_or_else(|| self.lacks("the level to cross", "write v(out)=0.5 or v(out) VAL=0.5"))?;
        let (edge, count) = choice.unwrap_or((Edge::Either, Count::Nth(1)));
        Ok(Point::Crossing(Crossing { signal, level, edge, count, window }))
    }

    /// Takes a `RISE`, `FALL` or `CROSS` with its count, or a bare `LAST`.
    fn edge(&mut self) -> Result<Option<(Edge, Count)>> {
        if self.words.eat("last") {
            return Ok(Some((Edge::Either, Count::Last)));
        }
        let Some(&(_, edge)) = EDGES.iter().find(|(name, _)| self.words.eat(name)) else { return Ok(None) };
        self.words.eat("=");
        let word = self.words.expect("a count or `LAST`")?;
        match word.text {
            "last" => Ok(Some((edge, Count::Last))),
            _ => match self.scope.count(word)? {
                0 => Err(word.error("crossings are counted from 1", "write RISE=1 for the first")),
                count => Ok(Some((edge, Count::Nth(count)))),
            },
        }
    }

    fn subject(&mut self) -> Result<Signal> {
        let word = self.phrase("a signal")?;
        Ok(self.real(word, self.signals().subject(word)?))
    }

    fn level(&mut self) -> Result<Signal> {
        let word = self.phrase("a level")?;
        Ok(self.real(word, self.signals().expression(word)?))
    }

    fn amount(&mut self) -> Result<Signal> {
        self.words.eat("=");
        let word = self.phrase("a number")?;
        self.fixed(word)
    }

    fn fixed(&self, word: Word<'a>) -> Result<Signal> {
        let signal = self.signals().expression(word)?;
        if signal.varies() {
            let hint = "use numbers, parameters and earlier measures here; FIND reads a signal at one point";
            return Err(word.error(format!("`{word}` changes during the analysis"), hint));
        }
        Ok(signal)
    }

    /// A complex signal is measured by its magnitude.
    fn real(&self, word: Word, signal: Signal) -> Signal {
        if !signal.is_complex(self.kind) {
            return signal;
        }
        if !signal.reads_ports() && word.text.starts_with(['v', 'i']) {
            let cause = format!("`{word}` is complex, so its magnitude is measured");
            let hint = "ngspice takes its real part; write mag(...) or re(...) to say which";
            self.scope.report(Diagnostic::warning(word.span, cause, hint));
        }
        Signal::Part(Part::Magnitude, Box::new(signal))
    }

    /// The next word, with those after it up to a keyword or an option.
    fn phrase(&mut self, what: &str) -> Result<Word<'a>> {
        let rest = self.words.rest();
        let mut last = self.words.expect(what)?;
        let is_operator = |letter: char| "+-*/^<>?:&|".contains(letter);
        while let Some(next) = self.words.peek()
            && !STOPS.contains(&next.text)
            && (last.text.ends_with(is_operator) || next.text.starts_with(is_operator))
        {
            last = next;
            self.words.next();
        }
        Ok(rest.slice(0..last.span.range().end - rest.span.range().start))
    }

    fn signals(&self) -> Signals<'s, 'a> {
        Signals::new(self.scope, Some(self.kind), self.earlier)
    }

    fn lacks(&self, what: &str, hint: &str) -> Diagnostic {
        self.words.peek().unwrap_or(self.words.rest()).error(format!("expected {what}"), hint)
    }
}

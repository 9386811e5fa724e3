//! V and I.

use std::iter::Peekable;

use num_complex::Complex64;

use crate::circuit::device::{Device, Drive, Signal};
use crate::circuit::waveform::{Edge, Exponential, Modulated, Pulse, Sine, Waveform};
use crate::elaborate::Scope;
use crate::netlist::{Card, Diagnostic, Fields, Result, Word, Words, nearest, suggest};

const SHAPES: [&str; 7] = ["pulse", "sinsq", "sin", "sine", "exp", "sffm", "pwl"];
const OTHER_KEYWORDS: [&str; 4] = ["dc", "ac", "distof1", "distof2"];
const UNSUPPORTED: [&str; 6] = ["am", "trnoise", "trrandom", "wavefile", "external", "portnum"];
const VOLTAGE_OPTIONS: [&str; 3] = ["m", "rser", "cpar"];

/// A source's words with their brackets dropped, since dialects put those anywhere.
type Tokens<'a> = Peekable<std::vec::IntoIter<Word<'a>>>;

/// The numbers of one waveform, each optional after the first two.
struct Arguments(Vec<f64>);

impl Arguments {
    fn or_zero(&self, index: usize) -> f64 {
        self.0.get(index).copied().unwrap_or(0.0)
    }

    /// SPICE takes zero to mean the default.
    fn given(&self, index: usize) -> Option<f64> {
        Some(self.or_zero(index)).filter(|&value| value != 0.0)
    }
}

impl<'a> Scope<'a> {
    pub(super) fn source(&mut self, card: Card<'a>, drives: Drive) -> Result<Device> {
        let mut words = card.words();
        let mut nodes = self.terminals(&mut words)?;
        let (tokens, mut fields) =
            split(words, if drives == Drive::Voltage { &VOLTAGE_OPTIONS } else { &["m"] })?;
        let copies = self.copies(&mut fields)?;
        self.add_parasitics(card, &mut fields, &mut nodes, copies)?;
        fields.finish()?;
        let factor = if drives == Drive::Current { copies } else { 1.0 };
        let mut signal = self.signal(tokens, factor)?;
        signal.dc = self.value_from_outside(card).or(signal.dc).map(|value| value * factor);
        Ok(Device::Source { nodes, drives, signal: Box::new(signal) })
    }

    /// With all but its DC value multiplied by `factor`.
    fn signal(&self, mut tokens: Tokens<'a>, factor: f64) -> Result<Signal> {
        let (mut dc, mut ac, mut waveform) = (None, None, None);
        while let Some(&first) = tokens.peek() {
            let keyword = tokens.next_if(|word| is_keyword(word.text)).map_or("dc", |word| word.text);
            tokens.next_if(|word| word.text == "=");
            let values: Vec<Word> =
                std::iter::from_fn(|| tokens.next_if(|word| !is_keyword(word.text))).collect();
            let is_repeated = match (keyword, &values[..]) {
                ("dc", []) | ("distof1" | "distof2", _) => false,
                ("dc", &[value]) => dc
                    .replace(self.number(value).map_err(|fault| misspelt_shape(value).unwrap_or(fault))?)
                    .is_some(),
                ("ac", [] | [_] | [_, _]) => {
                    let part = |index: usize, default| {
                        values.get(index).map_or(Ok(default), |&word| self.number(word))
                    };
                    self.doubt_commas(&values);
                    ac.replace(Complex64::from_polar(factor * part(0, 1.0)?, part(1, 0.0)?.to_radians()))
                        .is_some()
                }
                ("dc" | "ac", _) => return Err(too_many(keyword, &values)),
                ("pwl", _) => waveform.replace(self.piecewise(first, &values, factor)?).is_some(),
                _ if SHAPES.contains(&keyword) => {
                    waveform.replace(self.shape(first, &values, factor)?).is_some()
                }
                _ => {
                    return Err(first.error(
                        format!("a `{first}` source is not supported"),
                        "a PWL file or a B source can do the same",
                    ));
                }
            };
            if is_repeated {
                return Err(first.error(
                    "the source is given two values of one kind",
                    "give it at most one DC value, one AC value and one waveform",
                ));
            }
        }
        Ok(Signal { dc, ac: ac.unwrap_or_default(), waveform })
    }

    /// Commas part arguments, but `0 3,3 1n` was surely meant to hold 3.3.
    fn doubt_commas(&self, values: &[Word]) {
        let between = |pair: &[Word]| self.deck.sources().text(pair[0].span.to(pair[1].span)).contains(',');
        let is_mixed = values.len() == 2 || !values.windows(2).all(between);
        if let Some(pair) =
            values.windows(2).find(|pair| is_mixed && between(pair) && is_decimal_comma(pair[0], pair[1]))
        {
            self.warn(
                pair[0].span.to(pair[1].span),
                "this comma parts two numbers",
                "a decimal comma must be a point",
            );
        }
    }

    fn shape(&self, keyword: Word, values: &[Word<'a>], factor: f64) -> Result<Waveform> {
        // The most arguments, and which of them are durations or rates.
        let (most, unsigned): (usize, &[usize]) = match keyword.text {
            "pulse" | "sinsq" => (8, &[3, 4, 5, 6, 7]),
            "exp" => (6, &[3, 5]),
            "sffm" => (7, &[2, 4]),
            _ => (7, &[2, 6]),
        };
        if !(2..=most).contains(&values.len()) {
            let cause = format!("`{keyword}` takes from 2 to {most} numbers, not {}", values.len());
            return Err(
                keyword.error(cause, "a number has no space before its unit, and a point for its fraction")
            );
        }
        self.doubt_commas(values);
        let read = |(index, &word)| {
            if unsigned.contains(&index) { self.non_negative(word) } else { self.number(word) }
        };
        let mut numbers = Arguments(values.iter().enumerate().map(read).collect::<Result<_>>()?);
        numbers.0[..2].iter_mut().for_each(|level| *level *= factor);
        // With no transient the defaults matter only in that they are valid.
        let (step, stop) =
            self.first_transient().map_or((0.0, 1.0), |transient| (transient.step, transient.stop));
        Ok(match keyword.text {
            "pulse" | "sinsq" => Waveform::Pulse(self.pulse(keyword, &numbers, step)),
            "exp" => Waveform::Exponential(exponential(keyword, &numbers, step.max(f64::MIN_POSITIVE))?),
            "sffm" => Waveform::Modulated(modulated(&numbers, stop)),
            _ => Waveform::Sine(sine(&numbers, stop)),
        })
    }

    fn pulse(&self, keyword: Word, numbers: &Arguments, step: f64) -> Pulse {
        let pulse = Pulse {
            initial: numbers.or_zero(0),
            pulsed: numbers.or_zero(1),
            delay: numbers.or_zero(2),
            rise: numbers.given(3).unwrap_or(step),
            fall: numbers.given(4).unwrap_or(step),
            width: numbers.0.get(5).copied().unwrap_or(f64::INFINITY),
            period: numbers.given(6),
            count: numbers.given(7).map(f64::ceil),
            edge: if keyword.text == "pulse" { Edge::Straight } else { Edge::SquaredSine },
        };
        // With no width, period or falling edge, all that is left is a step.
        if pulse.width == 0.0 && pulse.period.is_none() && numbers.given(4).is_none() {
            return Pulse { width: f64::INFINITY, ..pulse };
        }
        if pulse.period.is_some_and(|period| pulse.rise + pulse.width + pulse.fall > period * (1.0 + 1e-9)) {
            self.warn(
                keyword.span,
                "the pulse is longer than its period, and is cut short",
                "the order is V1 V2 DELAY RISE FALL WIDTH PERIOD",
            );
        }
        pulse
    }
}

fn sine(numbers: &Arguments, stop: f64) -> Sine {
    Sine {
        offset: numbers.or_zero(0),
        amplitude: numbers.or_zero(1),
        hertz: numbers.given(2).unwrap_or(1.0 / stop),
        delay: numbers.or_zero(3),
        damping: numbers.or_zero(4),
        radians: numbers.or_zero(5).to_radians(),
        cycles: numbers.given(6),
    }
}

fn exponential(keyword: Word, numbers: &Arguments, step: f64) -> Result<Exponential> {
    let rise_delay = numbers.or_zero(2);
    let fall_delay = numbers.given(4).unwrap_or(rise_delay + step);
    if fall_delay < rise_delay {
        return Err(keyword.error(
            "the fall starts before the rise",
            "the order is V1 V2 RISE_DELAY RISE_TAU FALL_DELAY FALL_TAU",
        ));
    }
    Ok(Exponential {
        initial: numbers.or_zero(0),
        pulsed: numbers.or_zero(1),
        rise_delay,
        rise_constant: numbers.given(3).unwrap_or(step),
        fall_delay,
        fall_constant: numbers.given(5).unwrap_or(step),
    })
}

fn modulated(numbers: &Arguments, stop: f64) -> Modulated {
    Modulated {
        offset: numbers.or_zero(0),
        amplitude: numbers.or_zero(1),
        carrier_hertz: numbers.given(2).unwrap_or(1.0 / stop),
        index: numbers.or_zero(3),
        signal_hertz: numbers.given(4).unwrap_or(1.0 / stop),
        carrier_radians: numbers.or_zero(5).to_radians(),
        signal_radians: numbers.or_zero(6).to_radians(),
    }
}

fn is_keyword(text: &str) -> bool {
    text.starts_with(char::is_alphabetic)
        && [&SHAPES[..], &OTHER_KEYWORDS, &UNSUPPORTED].iter().any(|set| set.contains(&text))
}

fn is_decimal_comma(whole: Word, fraction: Word) -> bool {
    whole.span.range().end + 1 == fraction.span.range().start
        && whole.text.trim_start_matches('-').bytes().all(|byte| byte.is_ascii_digit())
        && fraction.text.starts_with(|first: char| first.is_ascii_digit())
}

fn misspelt_shape(word: Word) -> Option<Diagnostic> {
    let (name, _) = word.call()?;
    let shape = nearest(name.text, SHAPES)?;
    Some(name.error(format!("unknown waveform `{name}`"), format!("did you mean `{shape}`?")))
}

fn too_many(keyword: &str, values: &[Word]) -> Diagnostic {
    let stray = values
        .iter()
        .find(|word| word.text.starts_with(char::is_alphabetic))
        .unwrap_or(&values[values.len() - 1]);
    let name = stray.call().map_or(*stray, |(name, _)| name);
    let known = SHAPES.into_iter().chain(VOLTAGE_OPTIONS);
    let hint = suggest(
        name.text,
        known,
        "a number has no space before its unit, and a decimal comma must be a point",
    );
    stray.error(format!("`{stray}` is not expected after the {keyword} value"), hint)
}

/// A source's signal, and its `options`, which may stand before or after it.
fn split<'a>(mut words: Words<'a>, options: &[&str]) -> Result<(Tokens<'a>, Fields<'a>)> {
    let mut tokens = Vec::new();
    let mut fields = words.rest().slice(0..0).words().fields(options)?;
    while let Some(word) = words.next() {
        if options.contains(&word.text) && words.eat("=") {
            fields.add(word, &mut words, options)?;
            continue;
        }
        match word.text.find('(').map(|open| (word.slice(0..open), word.slice(open..word.text.len()))) {
            Some((name, groups)) if is_keyword(name.text) => {
                tokens.push(name);
                tokens.extend(groups.without_brackets());
            }
            _ => tokens.extend(word.without_brackets()),
        }
    }
    Ok((tokens.into_iter().peekable(), fields))
}

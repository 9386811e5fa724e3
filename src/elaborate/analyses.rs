//! `.op`, `.dc`, `.ac`, `.tran` and `.periodic`.

use std::f64::consts::{LN_2, LN_10};

use super::Scope;
use super::names::Role;
use super::range::{MAX_POINTS, ROUNDING, Range, point_count, tidy};
use crate::analysis::Analysis;
use crate::analysis::ac::AcSweep;
use crate::analysis::dc::{DcSweep, SourceSweep};
use crate::analysis::periodic::Periodic;
use crate::analysis::tran::{Start, Transient};
use crate::netlist::{Card, Fields, Result, Span, Words};

const MAX_ROWS: f64 = 1e8;
/// The rows of a `.tran` that gives no step.
const DEFAULT_ROWS: f64 = 1000.0;

/// An analysis that the deck asks for.
#[derive(Clone, Debug)]
pub struct Request {
    pub analysis: Analysis,
    pub span: Span,
    /// Its card in plain numbers, as ngspice reads it; empty if ngspice has no such analysis.
    pub spice: String,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Spacing {
    Linear,
    Decade,
    Octave,
    List,
}

impl<'a> Scope<'a> {
    pub(super) fn read_analysis(&mut self, card: Card<'a>) -> Result<()> {
        let (analysis, spice) = match card.keyword.text {
            ".dc" => self.dc(card)?,
            ".ac" => self.ac(card)?,
            ".tran" => self.tran(card)?,
            ".periodic" => (self.periodic(card)?, String::new()),
            _ => card.words().finish().map(|()| (Analysis::Op, ".op".to_owned()))?,
        };
        self.analyses.push(Request { analysis, span: card.span, spice });
        Ok(())
    }

    /// The first transient, whose times are the defaults of sources.
    pub(super) fn first_transient(&self) -> Option<Transient> {
        self.analyses.iter().find_map(|request| match request.analysis {
            Analysis::Tran(transient) => Some(transient),
            _ => None,
        })
    }

    /// `.periodic [period=T] [harmonics=N]`
    fn periodic(&self, card: Card<'a>) -> Result<Analysis> {
        let mut fields = card.fields(&["period", "harmonics"])?;
        let period = fields.optional("period", |word| self.positive(word))?;
        let harmonics = fields.optional("harmonics", |word| self.count(word))?;
        fields.finish().map(|()| Analysis::Periodic(Periodic { period, harmonics }))
    }

    fn dc(&mut self, card: Card<'a>) -> Result<(Analysis, String)> {
        let mut words = card.words();
        let mut spice = ".dc".to_owned();
        let mut sweep = |words: &mut Words<'a>| {
            words.eat("lin");
            let name = words.expect("the source to sweep")?;
            if !name.text.starts_with(['v', 'i']) {
                let hint = format!("write `.step {name} START STOP STEP` and `.op`");
                return Err(
                    name.error(format!("`.dc` sweeps V and I sources, and `{name}` is neither"), hint)
                );
            }
            let start = self.number(words.expect("the first value")?)?;
            let stop = self.number(words.expect("the last value")?)?;
            let step = self.number(words.expect("the step")?)?;
            spice += &format!(" {name} {start:e} {stop:e} {:e}", step.copysign(stop - start));
            Ok(SourceSweep {
                values: Range::linear(card.span, start, stop, step)?.values(),
                source: self.refer_to_element(name, Role::Source),
            })
        };
        let inner = sweep(&mut words)?;
        let outer = words.peek().map(|_| sweep(&mut words)).transpose()?;
        words.finish()?;
        if let Some(outer) = &outer {
            point_count(card.span, (inner.values.len() * outer.values.len() - 1) as f64)?;
            if outer.source == inner.source {
                return Err(card.error("both sweeps are of one source", "name two different sources"));
            }
        }
        Ok((Analysis::Dc(DcSweep { inner, outer }), spice))
    }

    fn ac(&self, card: Card<'a>) -> Result<(Analysis, String)> {
        let mut fields = card.fields(&[])?;
        let kind = fields.word("`dec`, `oct` or `lin`")?;
        let spacings = [
            ("lin", Spacing::Linear),
            ("dec", Spacing::Decade),
            ("oct", Spacing::Octave),
            ("list", Spacing::List),
        ];
        let spacing = kind.choice(&spacings)?;
        if spacing == Spacing::List {
            return self.ac_list(fields);
        }
        let points = fields.word("the number of points")?;
        let count = self.number_that(
            points,
            |count| count >= 1.0 && count.fract() == 0.0,
            "a whole number above zero",
        )?;
        let (first, last) = (fields.word("the first frequency")?, fields.word("the last frequency")?);
        fields.finish()?;
        let start =
            if spacing == Spacing::Linear { self.non_negative(first)? } else { self.positive(first)? };
        let stop = self.number(last)?;
        if stop < start {
            return Err(last.error(
                "the last frequency is below the first",
                "SPICE reads M as milli: write `meg` for a million",
            ));
        }
        let hertz = match spacing {
            _ if start == stop => vec![start],
            Spacing::Decade => {
                // As ngspice does, stretch the spacing so that the sweep ends on its last frequency.
                let width = (stop / start).ln();
                let intervals = (width / LN_10 * count + ROUNDING).floor().max(1.0);
                Range::geometric(card.span, start, stop, intervals / width)?.values()
            }
            Spacing::Octave => Range::geometric(card.span, start, stop, count / LN_2)?.values(),
            _ if count == 1.0 => vec![start],
            _ => Range::linear(card.span, start, stop, (stop - start) / (count - 1.0))?.values(),
        };
        Ok((Analysis::Ac(AcSweep { hertz }), format!(".ac {kind} {count} {start:e} {stop:e}")))
    }

    fn ac_list(&self, mut fields: Fields<'a>) -> Result<(Analysis, String)> {
        let first = fields.word("a frequency")?;
        let words = std::iter::successors(Some(first), |_| fields.next_word()).flat_map(|list| list.items());
        let mut hertz =
            words.take(MAX_POINTS + 1).map(|word| self.non_negative(word)).collect::<Result<Vec<_>>>()?;
        point_count(first.span, hertz.len() as f64 - 1.0)?;
        if hertz.is_empty() {
            return Err(first.error("the list is empty", "give at least one frequency"));
        }
        hertz.sort_by(f64::total_cmp);
        hertz.dedup();
        let cards: Vec<String> = hertz.iter().map(|hertz| format!(".ac lin 1 {hertz:e} {hertz:e}")).collect();
        Ok((Analysis::Ac(AcSweep { hertz }), cards.join("\n")))
    }

    fn tran(&self, card: Card<'a>) -> Result<(Analysis, String)> {
        let mut fields = card.fields(&[])?;
        let start = if fields.flag("uic") { Start::InitialConditions } else { Start::OperatingPoint };
        if let Some(modifier) = ["startup", "steady", "nodiscard"].into_iter().find(|name| fields.flag(name))
        {
            return Err(card.error(
                format!("LTspice's `{modifier}` is not supported"),
                "ramp the supplies with PWL, or use `uic`",
            ));
        }
        let words = std::iter::from_fn(|| fields.next_word());
        let times = words.map(|word| self.non_negative(word)).collect::<Result<Vec<_>>>()?;
        let (step, stop, first_row, longest) = match times[..] {
            [stop] => (0.0, stop, 0.0, 0.0),
            [step, stop] => (step, stop, 0.0, 0.0),
            [step, stop, first_row] => (step, stop, first_row, 0.0),
            [step, stop, first_row, longest] => (step, stop, first_row, longest),
            _ => {
                return Err(card.error(
                    "`.tran` takes one to four times",
                    "write `.tran STEP STOP [START [LONGEST]] [uic]`",
                ));
            }
        };
        if stop <= first_row || stop < step {
            return Err(card.error(
                "the transient stops before its first step",
                "write `.tran STEP STOP [START [LONGEST]]`",
            ));
        }
        let longest_step = (longest > 0.0).then_some(longest);
        let default_step = ((stop - first_row) / DEFAULT_ROWS).min(longest_step.unwrap_or(stop));
        let step = if step > 0.0 { step } else { tidy(default_step, default_step) };
        let rows = ((stop - first_row) / step).max(stop / longest_step.unwrap_or(stop));
        if rows > MAX_ROWS || stop / step > MAX_ROWS * MAX_ROWS / DEFAULT_ROWS {
            let cause =
                format!("{:.1e} time points are past the limit of {MAX_ROWS:.0e}", rows.max(stop / step));
            return Err(card
                .error(cause, "take a longer step: it spaces the rows, and accuracy does not depend on it"));
        }
        let mut spice = format!(".tran {step:e} {stop:e} {first_row:e}");
        spice.extend(longest_step.map(|longest| format!(" {longest:e}")));
        spice.extend((start == Start::InitialConditions).then_some(" uic"));
        Ok((Analysis::Tran(Transient { step, stop, first_row, longest_step, start }), spice))
    }
}

//! The `.map` and `.modes` cards.

use super::Scope;
use super::boards::Drafts;

use crate::analysis::surfaces::{MapOptions, ModeSearch, Quantity, Request, Subject};
use crate::analysis::tran::Transient;
use crate::board::{LayerId, Metal};
use crate::circuit::BoardId;
use crate::netlist::{Card, Diagnostic, Fields, Result, Span, Word};

pub const KEYWORDS: &[&str] = &[".map", ".modes"];

const DEFAULT_FRAMES: usize = 60;
const MAX_FRAMES: usize = 500;
const DEFAULT_SPOTS: usize = 5;
const MAX_SPOTS: usize = 100;
/// Close enough to catch the peak of a resonance with a Q of 50 to within 3 %.
const DEFAULT_POINTS_A_DECADE: usize = 500;
const MAX_POINTS: usize = 100_000;
const DEFAULT_LEAST_Q: f64 = 2.0;
/// Without `from=`, modes are sought down to this share of `to=`.
const DEFAULT_MODE_BAND: f64 = 0.01;
const MAX_DECADES: f64 = 12.0;
const MAX_NAME_LETTERS: usize = 40;

/// The deck's maps, each with its card.
#[derive(Clone, Debug, Default)]
pub struct Surfaces {
    pub cards: Vec<(Request, Span)>,
}

impl Surfaces {
    pub fn is_empty(&self) -> bool {
        self.cards.is_empty()
    }

    pub fn requests(&self) -> impl Iterator<Item = &Request> {
        self.cards.iter().map(|card| &card.0)
    }

    /// The stem of a card's files: from `name=`, or else `usual` with a number if that is taken.
    fn name(&self, given: Option<Word>, prefix: &str, usual: &str) -> Result<String> {
        let owner = |name: &str| self.cards.iter().find(|card| card.0.name == name);
        let Some(word) = given else {
            let names =
                (1..).map(|number| if number == 1 { usual.to_owned() } else { format!("{usual}{number}") });
            return Ok(names.into_iter().find(|name| owner(name).is_none()).unwrap_or_default());
        };
        let is_plain =
            word.text.chars().all(|letter| letter.is_ascii_alphanumeric() || "+-_".contains(letter));
        if !is_plain || word.text.len() > MAX_NAME_LETTERS {
            let hint = format!("use at most {MAX_NAME_LETTERS} letters, digits, `+`, `-` and `_`");
            return Err(word.error("this name cannot be part of a file's name", hint));
        }
        let name = format!("{prefix}_{}", word.text);
        match owner(&name) {
            Some(first) => Err(word
                .error(format!("`{name}` is already taken"), "rename one")
                .related(first.1, "first used here")),
            None => Ok(name),
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    SelfImpedance,
    Transfer,
    Coupling,
    Peak,
    Bounce,
    Drop,
    Current,
    Modes,
}

const MAP_KINDS: [(&str, Kind); 7] = [
    ("self", Kind::SelfImpedance),
    ("transfer", Kind::Transfer),
    ("coupling", Kind::Coupling),
    ("peak", Kind::Peak),
    ("bounce", Kind::Bounce),
    ("drop", Kind::Drop),
    ("current", Kind::Current),
];

impl Kind {
    fn options(self) -> Vec<&'static str> {
        let own: &[&str] = match self {
            Self::SelfImpedance => &["between", "freq"],
            Self::Transfer => &["between", "freq", "source"],
            Self::Coupling => {
                &["between", "source", "from", "to", "dec", "limit", "noise", "step", "spots", "size"]
            }
            Self::Peak => &["between", "from", "to"],
            Self::Bounce => &["between", "from", "to", "frames"],
            Self::Drop => &["between"],
            Self::Current => &["layer"],
            Self::Modes => &["from", "to", "minq"],
        };
        [&["on", "name"], own].concat()
    }
}

pub fn read(scope: &mut Scope, drafts: &mut Drafts) -> Surfaces {
    let mut surfaces = Surfaces::default();
    scope.read_cards(KEYWORDS, |card, scope| {
        let mut words = card.words();
        let (kind, prefix, usual) = if card.keyword.text == ".modes" {
            (Kind::Modes, "modes", "modes".to_owned())
        } else {
            let word = words.expect("what to map, such as `self`, `transfer`, `peak` or `drop`")?;
            (word.choice(&MAP_KINDS)?, "map", format!("map_{}", word.text))
        };
        let mut fields = words.fields(&kind.options())?;
        let name = surfaces.name(fields.option("name"), prefix, &usual)?;
        let board = drafts.board(fields.required("on")?, scope)?;
        let subject = Reader { card, fields: &mut fields, scope, drafts, board }.subject(kind)?;
        fields.finish()?;
        surfaces.cards.push((Request { name, board, subject }, card.span));
        Ok(())
    });
    surfaces
}

struct Reader<'a, 'b> {
    card: Card<'a>,
    fields: &'b mut Fields<'a>,
    scope: &'b Scope<'a>,
    drafts: &'b mut Drafts,
    board: BoardId,
}

impl<'a> Reader<'a, '_> {
    fn subject(mut self, kind: Kind) -> Result<Subject> {
        let quantity = match kind {
            Kind::SelfImpedance => Quantity::SelfImpedance { hertz: self.highest("freq")? },
            Kind::Transfer => {
                Quantity::Transfer { hertz: self.highest("freq")?, port: self.transfer_source()? }
            }
            Kind::Coupling => self.coupling()?,
            Kind::Peak => Quantity::Peak { window: self.window()? },
            Kind::Bounce => Quantity::Bounce {
                window: self.window()?,
                frames: self.count("frames", DEFAULT_FRAMES, MAX_FRAMES)?,
            },
            Kind::Drop => self.resistive_planes().map(|_| Quantity::Drop)?,
            Kind::Current => return self.current(),
            Kind::Modes => return self.modes(),
        };
        Ok(Subject::Across(self.drafts.between(self.fields, self.board)?, quantity))
    }

    fn coupling(&mut self) -> Result<Quantity> {
        let (source, from) = (self.fields.required("source")?, self.fields.required("from")?);
        let [low, high] = self.band(Some(from))?;
        let steps =
            (self.count("dec", DEFAULT_POINTS_A_DECADE, MAX_POINTS)? as f64 * (high / low).log10()).ceil();
        if steps > MAX_POINTS as f64 {
            return Err(self
                .card
                .error(format!("this band has more than {MAX_POINTS} frequencies"), "lower `dec=`"));
        }
        let hertz = (0..=steps as u32).map(|step| low * (high / low).powf(f64::from(step) / steps)).collect();
        let stack = &self.drafts.layout(self.board).stack;
        if stack.is_lossless() {
            let cause = "unless something damps these lossless planes, their peaks depend on where the frequencies fall";
            self.scope.report(Diagnostic::warning(self.card.span, cause, "give the board its `tand=`"));
        }
        let side = |word| match self.scope.length(word)? {
            side if side >= 0.0 => Ok(side),
            _ => Err(word.error(
                "a part's size cannot be negative",
                "give the side of the square that its pins cover",
            )),
        };
        let size = self.fields.optional("size", side)?.unwrap_or(0.0);
        let wishes =
            MapOptions { limit: self.limit()?, spots: self.count("spots", DEFAULT_SPOTS, MAX_SPOTS)?, size };
        Ok(Quantity::Coupling { hertz, port: self.scope.find_port(source)?, wishes })
    }

    fn limit(&mut self) -> Result<Option<f64>> {
        let mut positive = |name| self.fields.optional(name, |word| self.scope.positive(word));
        match (positive("limit")?, positive("noise")?, positive("step")?) {
            (limit, None, None) => Ok(limit),
            (None, Some(volts), Some(amps)) => Ok(Some(volts / amps)),
            _ => Err(self
                .card
                .error("the limit is not clear", "write `limit=OHMS`, or else `noise=VOLTS step=AMPS`")),
        }
    }

    fn current(&mut self) -> Result<Subject> {
        let planes = self.resistive_planes()?;
        let Some(list) = self.fields.option("layer") else { return Ok(Subject::Current(planes)) };
        let plane = |word| match self.drafts.layer(self.board, word)? {
            layer if planes.contains(&layer) => Ok(layer),
            _ => Err(word.error(format!("`{}` is not a plane of real copper", word.text), "name a plane")),
        };
        let layers: Vec<_> = list.items().into_iter().map(plane).collect::<Result<_>>()?;
        Ok(Subject::Current(if layers.is_empty() { planes } else { layers }))
    }

    fn modes(&mut self) -> Result<Subject> {
        let from = self.fields.option("from");
        let min_q =
            self.fields.optional("minq", |word| self.scope.number_that(word, |q| q >= 1.0, "1 or more"))?;
        Ok(Subject::Modes(ModeSearch { band: self.band(from)?, min_q: min_q.unwrap_or(DEFAULT_LEAST_Q) }))
    }

    /// A frequency that the grid must be fine enough for.
    fn highest(&mut self, option: &str) -> Result<f64> {
        let hertz = self.scope.positive(self.fields.required(option)?)?;
        self.drafts.resolve(hertz);
        Ok(hertz)
    }

    fn band(&mut self, from: Option<Word<'a>>) -> Result<[f64; 2]> {
        let high = self.highest("to")?;
        let Some(from) = from else { return Ok([DEFAULT_MODE_BAND * high, high]) };
        let is_in_range = |low: f64| low < high && (high / low).log10() <= MAX_DECADES;
        Ok([
            self.scope.number_that(
                from,
                is_in_range,
                &format!("below `to=`, by at most {MAX_DECADES} decades"),
            )?,
            high,
        ])
    }

    /// The part of the deck's first transient that `from=` and `to=` pick.
    fn window(&mut self) -> Result<[f64; 2]> {
        let transient = self.scope.first_transient().ok_or_else(|| {
            self.card.error("this map is taken from a transient, and the deck has none", "add a `.tran`")
        })?;
        let Transient { first_row, stop, step, .. } = transient;
        let mut time = |name, [earliest, latest]: [f64; 2]| {
            let is_inside = |time| (earliest - 1e-6 * step..=latest + 1e-6 * step).contains(&time);
            let what = "within the `.tran`, with a step or more between `from=` and `to=`";
            self.fields.optional(name, |word| self.scope.number_that(word, is_inside, what))
        };
        let start = time("from", [first_row, stop - step])?.unwrap_or(first_row);
        Ok([start, time("to", [start + step, stop])?.unwrap_or(stop)])
    }

    fn count(&mut self, option: &str, usual: usize, most: usize) -> Result<usize> {
        Ok(self.fields.optional(option, |word| self.scope.count_up_to(word, most))?.unwrap_or(usual))
    }

    fn transfer_source(&mut self) -> Result<Option<usize>> {
        if let Some(word) = self.fields.option("source") {
            return self.scope.find_port(word).map(Some);
        }
        let mut signals = self.scope.circuit().elements.iter().filter_map(|element| element.device.signal());
        match signals.any(|signal| signal.ac.norm() > 0.0) {
            true => Ok(None),
            false => Err(self
                .card
                .error("nothing drives this map", "name a port in `source=`, or give a source an AC value")),
        }
    }

    /// The planes with resistance, of which there must be one.
    fn resistive_planes(&self) -> Result<Vec<LayerId>> {
        let layout = self.drafts.layout(self.board);
        let planes: Vec<_> = layout
            .stack
            .planes()
            .filter(|&plane| layout.stack.metal(plane) != Some(Metal::Perfect))
            .collect();
        match planes.is_empty() {
            true => Err(self.card.error(
                format!("the copper of `{}` is perfect", layout.name),
                "give it a thickness, as in `t=35um`",
            )),
            false => Ok(planes),
        }
    }
}

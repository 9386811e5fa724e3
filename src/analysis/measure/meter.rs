//! Reads one measure from samples as they come, keeping only the last.
//!
//! A signal runs straight between samples. Over a piece of length `w` from value `a` to value `b`,
//!
//! ```text
//! ∫ y dx = w (a + b) / 2        ∫ y² dx = w (a² + a b + b²) / 3
//! ```

use num_complex::Complex64;

use super::{Count, Crossing, Edge, Point, Rule, Sample, Signal, Statistic, Window};

/// How far, relative to its size, a place may miss the end of a sweep and still be at it.
const SLACK: f64 = 1e-9;

/// Why a measure has no value.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Miss {
    #[error("{0:e} is outside the analysis")]
    Outside(f64),
    #[error("its window holds nothing of the analysis")]
    EmptyWindow,
    #[error("its signal never {}", verb(*.0))]
    NoCrossing(Edge),
    #[error("its signal {} only {seen} of the {wanted} times asked for", verb(*edge))]
    FewCrossings { edge: Edge, seen: usize, wanted: usize },
    #[error("its value is not a finite number")]
    NotFinite,
    #[error("a measure or crossing that it needs has failed")]
    Dependent,
    #[error("the analysis that it reads was not run to its end")]
    NoAnalysis,
}

fn verb(edge: Edge) -> &'static str {
    match edge {
        Edge::Rise => "rises to the level",
        Edge::Fall => "falls to the level",
        Edge::Either => "crosses the level",
    }
}

/// The value of a signal that does not vary.
pub fn fixed(signal: &Signal, measures: &[Option<f64>]) -> f64 {
    signal.at(Sample { x: 0.0, read: &|_| Complex64::default(), measures }).re
}

/// What a meter is told before the first sample.
#[derive(Clone, Copy)]
pub struct MeterSetup<'a> {
    /// Nothing before this place is looked at.
    pub earliest: f64,
    pub measures: &'a [Option<f64>],
}

impl MeterSetup<'_> {
    fn bounds(self, window: &Window) -> [f64; 2] {
        let value =
            |bound: &Option<Signal>, open| bound.as_ref().map_or(open, |bound| fixed(bound, self.measures));
        let (from, to) = (value(&window.from, f64::NEG_INFINITY), value(&window.to, f64::INFINITY));
        // A source may be swept downwards.
        [from.min(to).max(value(&window.delay, self.earliest)).max(self.earliest), from.max(to)]
    }
}

#[derive(Clone)]
pub enum Meter<'a> {
    Find(Finder<'a>),
    Between([Finder<'a>; 2]),
    Over(Tally<'a>),
}

impl<'a> Meter<'a> {
    /// `None` for a rule that needs no samples.
    pub fn new(rule: &'a Rule, setting: MeterSetup) -> Option<Self> {
        let finder = |signal, point, taken| Finder::new(signal, point, taken, setting);
        Some(match rule {
            Rule::Find(signal, point) => Self::Find(finder(signal, point, Taken::Value)),
            Rule::Slope(signal, point) => Self::Find(finder(signal, point, Taken::Slope)),
            Rule::Between(points) => {
                Self::Between(points.each_ref().map(|point| finder(&Signal::Axis, point, Taken::Value)))
            }
            Rule::Over(statistic, signal, window) => {
                Self::Over(Tally::new(*statistic, signal, setting.bounds(window)))
            }
            Rule::Derived(_) => return None,
        })
    }

    /// Takes the next sample, which is `joined` to the one before unless it starts a curve.
    pub fn feed(&mut self, sample: Sample, joined: bool) {
        match self {
            Self::Find(finder) => finder.feed(sample, joined),
            Self::Between(finders) => finders.iter_mut().for_each(|finder| finder.feed(sample, joined)),
            Self::Over(tally) => tally.feed(sample, joined),
        }
    }

    pub fn reading(&self) -> Result<f64, Miss> {
        match self {
            Self::Find(finder) => finder.reading(),
            Self::Between([first, second]) => Ok(-first.reading()? + second.reading()?),
            Self::Over(tally) => tally.reading(),
        }
    }

    /// The part of its window that the analysis covered, if that was not all of it.
    pub fn shortened_window(&self) -> Option<[f64; 2]> {
        let Self::Over(Tally { bounds, covered, .. }) = self else { return None };
        let is_missed = |end: usize| bounds[end].is_finite() && !is_near(bounds[end], covered[end]);
        (is_missed(0) || is_missed(1)).then_some(*covered)
    }
}

fn is_near(a: f64, b: f64) -> bool {
    (a - b).abs() <= SLACK * a.abs().min(b.abs())
}

/// A straight piece of a signal. The first sample of a curve makes one of no length.
#[derive(Clone, Copy)]
struct Piece {
    x: [f64; 2],
    y: [f64; 2],
}

impl Piece {
    const NONE: Self = Self { x: [0.0; 2], y: [0.0; 2] };

    fn advance(&mut self, x: f64, y: f64, joined: bool) {
        let start = if joined { (self.x[1], self.y[1]) } else { (x, y) };
        *self = Self { x: [start.0, x], y: [start.1, y] };
    }

    /// The part of it within `bounds`.
    fn overlap(self, bounds: [f64; 2]) -> Option<[f64; 2]> {
        let (low, high) = (self.x[0].min(self.x[1]), self.x[0].max(self.x[1]));
        let (start, end) = (bounds[0].max(low), bounds[1].min(high));
        (start <= end || is_near(start, end)).then_some([start.min(high), end.max(low)])
    }

    fn at(self, x: f64) -> f64 {
        match self.x.iter().position(|&end| end == x) {
            Some(end) => self.y[end],
            None => self.y[0] + (x - self.x[0]) * self.slope(),
        }
    }

    fn slope(self) -> f64 {
        (self.y[1] - self.y[0]) / (self.x[1] - self.x[0])
    }

    /// Where it reaches zero on an edge of this kind.
    fn zero(self, edge: Edge) -> Option<f64> {
        let [before, after] = self.y;
        let rises = before < 0.0 && after >= 0.0 && edge != Edge::Fall;
        let falls = before > 0.0 && after <= 0.0 && edge != Edge::Rise;
        (rises || falls).then(|| self.x[1] - after / self.slope())
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Taken {
    Value,
    Slope,
}

/// Waits for a point, and reads a signal there.
#[derive(Clone)]
pub struct Finder<'a> {
    signal: &'a Signal,
    point: &'a Point,
    taken: Taken,
    bounds: [f64; 2],
    piece: Piece,
    /// Of the crossing's signal less its level.
    gap: Piece,
    seen: usize,
    found: Option<f64>,
}

impl<'a> Finder<'a> {
    fn new(signal: &'a Signal, point: &'a Point, taken: Taken, setting: MeterSetup) -> Self {
        let bounds = match point {
            Point::At(x) => [fixed(x, setting.measures).max(setting.earliest), fixed(x, setting.measures)],
            Point::Crossing(crossing) => setting.bounds(&crossing.window),
        };
        Self { signal, point, taken, bounds, piece: Piece::NONE, gap: Piece::NONE, seen: 0, found: None }
    }

    fn count(&self) -> Count {
        match self.point {
            Point::At(_) => Count::Nth(1),
            Point::Crossing(crossing) => crossing.count,
        }
    }

    fn feed(&mut self, sample: Sample, joined: bool) {
        if self.count() == Count::Nth(self.seen) {
            return;
        }
        self.piece.advance(sample.x, self.signal.at(sample).re, joined);
        let place = match self.point {
            Point::At(_) if self.taken == Taken::Slope && !joined => None,
            Point::At(_) => self.piece.overlap(self.bounds).map(|[x, _]| x),
            Point::Crossing(Crossing { signal, level, edge, .. }) => {
                self.gap.advance(sample.x, (signal.at(sample) - level.at(sample)).re, joined);
                self.gap.zero(*edge).filter(|x| (self.bounds[0]..=self.bounds[1]).contains(x))
            }
        };
        if let Some(x) = place {
            self.seen += 1;
            self.found = Some(if self.taken == Taken::Slope { self.piece.slope() } else { self.piece.at(x) });
        }
    }

    fn reading(&self) -> Result<f64, Miss> {
        match (self.found, self.point) {
            (None, Point::At(_)) => Err(Miss::Outside(self.bounds[1])),
            (None, Point::Crossing(crossing)) => Err(Miss::NoCrossing(crossing.edge)),
            (_, &Point::Crossing(Crossing { edge, count: Count::Nth(wanted), .. })) if self.seen < wanted => {
                Err(Miss::FewCrossings { edge, seen: self.seen, wanted })
            }
            (Some(value), _) => Ok(value),
        }
    }
}

/// Sums a signal over a window, and keeps its extremes.
#[derive(Clone)]
pub struct Tally<'a> {
    statistic: Statistic,
    signal: &'a Signal,
    bounds: [f64; 2],
    piece: Piece,
    covered: [f64; 2],
    length: f64,
    integral: f64,
    integral_of_square: f64,
    /// The least and the greatest, each as `(x, y)`.
    extremes: Option<[(f64, f64); 2]>,
}

impl<'a> Tally<'a> {
    fn new(statistic: Statistic, signal: &'a Signal, bounds: [f64; 2]) -> Self {
        Self {
            statistic,
            signal,
            bounds,
            piece: Piece::NONE,
            covered: [f64::INFINITY, f64::NEG_INFINITY],
            length: 0.0,
            integral: 0.0,
            integral_of_square: 0.0,
            extremes: None,
        }
    }

    fn feed(&mut self, sample: Sample, joined: bool) {
        self.piece.advance(sample.x, self.signal.at(sample).re, joined);
        let Some([start, end]) = self.piece.overlap(self.bounds) else { return };
        let (a, b, width) = (self.piece.at(start), self.piece.at(end), end - start);
        self.covered = [self.covered[0].min(start), self.covered[1].max(end)];
        self.length += width;
        self.integral += width * (a + b) / 2.0;
        self.integral_of_square += width * (a * a + a * b + b * b) / 3.0;
        let [least, greatest] = self.extremes.get_or_insert([(start, a); 2]);
        for point in [(start, a), (end, b)] {
            if point.1 < least.1 || point.1.is_nan() {
                *least = point;
            }
            if point.1 > greatest.1 || point.1.is_nan() {
                *greatest = point;
            }
        }
    }

    fn reading(&self) -> Result<f64, Miss> {
        let [least, greatest] = self.extremes.ok_or(Miss::EmptyWindow)?;
        Ok(match self.statistic {
            _ if least.1.is_nan() => return Err(Miss::NotFinite),
            Statistic::Mean | Statistic::RootMeanSquare if self.length == 0.0 => {
                return Err(Miss::EmptyWindow);
            }
            Statistic::Mean => self.integral / self.length,
            Statistic::RootMeanSquare => (self.integral_of_square / self.length).sqrt(),
            Statistic::Integral => self.integral,
            Statistic::Least => least.1,
            Statistic::Greatest => greatest.1,
            Statistic::PlaceOfLeast => least.0,
            Statistic::PlaceOfGreatest => greatest.0,
            Statistic::PeakToPeak => greatest.1 - least.1,
        })
    }
}

//! What a `.meas` card asks for. Every signal here is real.

use super::Signal;
use crate::results::Unit;

#[derive(Clone, Debug)]
pub struct Measurement {
    /// `None` for one that only serves another, as the start of its window.
    pub name: Option<String>,
    /// The place among the deck's analyses of the one that it reads, if the deck has it.
    pub analysis: Option<usize>,
    pub rule: Rule,
    pub unit: Unit,
}

#[derive(Clone, Debug)]
pub enum Rule {
    /// A signal's value at a point; for `WHEN` the signal is the axis.
    Find(Signal, Point),
    Slope(Signal, Point),
    /// How far the second point is beyond the first.
    Between([Point; 2]),
    Over(Statistic, Signal, Window),
    /// An expression of parameters and earlier measures.
    Derived(Signal),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Statistic {
    Mean,
    RootMeanSquare,
    Integral,
    Least,
    Greatest,
    PlaceOfLeast,
    PlaceOfGreatest,
    PeakToPeak,
}

/// A place on the axis.
#[derive(Clone, Debug)]
pub enum Point {
    At(Signal),
    Crossing(Crossing),
}

/// Where a signal reaches a level, which may be another signal.
#[derive(Clone, Debug)]
pub struct Crossing {
    pub signal: Signal,
    pub level: Signal,
    pub edge: Edge,
    pub count: Count,
    pub window: Window,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Edge {
    Rise,
    Fall,
    Either,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Count {
    /// From 1.
    Nth(usize),
    Last,
}

/// The part of the axis that is looked at.
#[derive(Clone, Debug, Default)]
pub struct Window {
    pub delay: Option<Signal>,
    pub from: Option<Signal>,
    pub to: Option<Signal>,
}

impl Window {
    fn signals(&self) -> impl Iterator<Item = &Signal> {
        [&self.delay, &self.from, &self.to].into_iter().flatten()
    }
}

impl Point {
    fn signals(&self) -> Vec<&Signal> {
        match self {
            Self::At(x) => vec![x],
            Self::Crossing(Crossing { signal, level, window, .. }) => {
                window.signals().chain([signal, level]).collect()
            }
        }
    }
}

impl Rule {
    pub fn signals(&self) -> Vec<&Signal> {
        match self {
            Self::Find(signal, point) | Self::Slope(signal, point) => {
                [vec![signal], point.signals()].concat()
            }
            Self::Between(points) => points.iter().flat_map(Point::signals).collect(),
            Self::Over(_, signal, window) => window.signals().chain([signal]).collect(),
            Self::Derived(signal) => vec![signal],
        }
    }

    /// The earlier measures that it uses.
    pub fn needs(&self) -> impl Iterator<Item = usize> {
        self.signals().into_iter().flat_map(Signal::leaves).filter_map(|leaf| match leaf {
            Signal::Measure(index) => Some(*index),
            _ => None,
        })
    }
}

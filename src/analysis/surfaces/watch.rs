//! Maps from a transient: the peak of the noise at each spot, and frames of the bounce.

use super::sampler::VoltageSampler;
use super::{Quantity, Request, Subject, keep};
use crate::analysis::tran::SurfaceWatcher;
use crate::circuit::{BoardId, Circuit};
use crate::results::Unit;
use crate::results::surface::{Map, Panel, Style, Surfaces};

/// The most points along a side of a frame.
const FRAME_POINTS: usize = 160;

/// The watchers that a deck's maps need.
pub struct Watch<'a> {
    watchers: Vec<Watcher<'a>>,
}

struct Watcher<'a> {
    request: &'a Request,
    sampler: VoltageSampler,
    window: [f64; 2],
    /// Of an animation.
    frames: Option<usize>,
    record: Record,
}

enum Record {
    /// The lowest and highest reading of each row, once there has been one.
    Peak(Vec<[f64; 2]>),
    /// The frames so far, and the times of those to come, the latest first.
    Bounce(Vec<Panel>, Vec<f64>),
}

impl Record {
    fn new([start, end]: [f64; 2], frames: Option<usize>) -> Self {
        let Some(frames) = frames else { return Self::Peak(Vec::new()) };
        let time = |frame: usize| start + (end - start) * (frame as f64 + 0.5) / frames as f64;
        Self::Bounce(Vec::new(), (0..frames).rev().map(time).collect())
    }
}

impl<'a> Watch<'a> {
    pub fn new(circuit: &Circuit, requests: impl IntoIterator<Item = &'a Request>) -> Self {
        let watcher = |request: &'a Request| {
            let Subject::Across(between, quantity) = &request.subject else { return None };
            let (window, frames) = match *quantity {
                Quantity::Peak { window } => (window, None),
                Quantity::Bounce { window, frames } => (window, Some(frames)),
                _ => return None,
            };
            let max_points = if frames.is_some() { FRAME_POINTS } else { usize::MAX };
            Some(Watcher {
                request,
                sampler: VoltageSampler::new(&circuit.boards[request.board.0], *between, max_points),
                window,
                frames,
                record: Record::new(window, frames),
            })
        };
        Self { watchers: requests.into_iter().filter_map(watcher).collect() }
    }

    pub fn watchers(&mut self) -> Vec<&mut dyn SurfaceWatcher> {
        self.watchers.iter_mut().map(|watcher| watcher as &mut dyn SurfaceWatcher).collect()
    }

    /// Adds the maps of what was seen.
    pub fn finish(self, circuit: &Circuit, surfaces: &mut Surfaces) {
        self.watchers.into_iter().for_each(|watcher| keep(circuit, watcher.into_map(), surfaces));
    }
}

impl SurfaceWatcher for Watcher<'_> {
    fn board(&self) -> BoardId {
        self.request.board
    }

    fn restart(&mut self) {
        self.record = Record::new(self.window, self.frames);
    }

    fn wants(&self, time: f64) -> bool {
        let [start, end] = self.window;
        match &self.record {
            Record::Peak(_) => (start - self.rounding()..=end + self.rounding()).contains(&time),
            Record::Bounce(_, due) => due.last().is_some_and(|&due| due <= time + self.rounding()),
        }
    }

    fn observe(&mut self, time: f64, cells: &[f64]) {
        let (sampler, rounding) = (&self.sampler, self.rounding());
        let readings = sampler
            .rows
            .outer_iterator()
            .map(|row| row.iter().map(|(cell, weight)| weight * cells[cell]).sum::<f64>());
        match &mut self.record {
            Record::Peak(ranges) => {
                ranges.resize(sampler.rows.rows(), [f64::INFINITY, f64::NEG_INFINITY]);
                ranges
                    .iter_mut()
                    .zip(readings)
                    .for_each(|(range, volts)| *range = [range[0].min(volts), range[1].max(volts)]);
            }
            Record::Bounce(frames, due) => {
                due.retain(|&due| due > time + rounding);
                frames.push(
                    sampler
                        .panel(Unit::Second.format(time), sampler.field(format!("v({time:.6e})"), readings)),
                );
            }
        }
    }
}

impl Watcher<'_> {
    /// Two times this close are one.
    fn rounding(&self) -> f64 {
        1e-9 * self.window[1]
    }

    fn into_map(self) -> Map {
        let (sampler, [start, end]) = (&self.sampler, self.window.map(|time| Unit::Second.format(time)));
        match self.record {
            Record::Peak(ranges) => {
                let fields = vec![
                    sampler.field("peak", ranges.iter().map(|[low, high]| high.max(-low))),
                    sampler.field("lowest", ranges.iter().map(|range| range[0])),
                    sampler.field("highest", ranges.iter().map(|range| range[1])),
                ];
                sampler.map(
                    self.request,
                    format!("Peak noise, {start} to {end}"),
                    Style::Logarithmic,
                    Unit::Volt,
                    fields,
                )
            }
            Record::Bounce(frames, _) => self.request.map(
                format!("Bounce between {}", sampler.label),
                sampler.raster,
                Style::Animation,
                Unit::Volt,
                frames,
            ),
        }
    }
}

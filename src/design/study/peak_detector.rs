//! The least and greatest value of a transient's signals in each of many short spans of time.
//!
//! As in an oscilloscope's peak detect mode, no spike is lost, and memory does not grow with the steps.

use super::readings::{Probes, plain_probe};
use crate::analysis::measure::{Output, Quantity, Sample};
use crate::analysis::tran::Transient;
use crate::circuit::Probe;
use crate::results::{Column, Extremes};

/// Spans in one run: more than a plot has pixels across.
const MAX_SPANS: usize = 2048;
const MIN_SPANS: usize = 4;
/// A study of many runs shares out this many.
const MAX_SPANS_IN_A_STUDY: usize = 64 * MAX_SPANS;
/// A signal that keeps this near to the line between two rows, as a share of its range, is drawn as that line.
const VISIBLE: f64 = 1e-3;

/// `(time, value)`.
type Point = (f64, f64);

#[derive(Clone)]
pub struct PeakDetector<'a> {
    outputs: &'a [Output],
    probes: Probes,
    window: [f64; 2],
    spans: usize,
    /// For each span, the lowest and the highest point of each output.
    peaks: Vec<[Point; 2]>,
}

impl<'a> PeakDetector<'a> {
    /// For the first of `outputs`, in one of so many `runs`.
    pub fn new(outputs: &'a [Output], transient: &Transient, runs: usize) -> Self {
        let outputs = &outputs[..outputs.len().min(Extremes::MAX_SIGNALS)];
        let spans = (MAX_SPANS_IN_A_STUDY / runs).clamp(MIN_SPANS, MAX_SPANS);
        Self {
            outputs,
            probes: Probes::new(outputs, &[]),
            window: [transient.first_row, transient.stop],
            spans,
            peaks: vec![[(0.0, f64::INFINITY), (0.0, f64::NEG_INFINITY)]; spans * outputs.len()],
        }
    }

    /// What [`Self::observe`] must be told.
    pub fn probes(&self) -> &[Probe] {
        &self.probes.list
    }

    pub fn observe(&mut self, time: f64, values: &[f64]) {
        let [start, stop] = self.window;
        if time < start {
            return;
        }
        let span = (((time - start) / (stop - start) * self.spans as f64) as usize).min(self.spans - 1);
        let read = |quantity: Quantity| {
            quantity.probe().map_or(f64::NAN, |probe| values[self.probes.place(probe)]).into()
        };
        let mut plain = values.iter();
        for (output, [low, high]) in self.outputs.iter().zip(&mut self.peaks[span * self.outputs.len()..]) {
            let value = match plain_probe(output).and_then(|_| plain.next()) {
                Some(&value) => value,
                None => output.signal.at(Sample { x: time, read: &read, measures: &[] }).re,
            };
            if value < low.1 {
                *low = (time, value);
            }
            if value > high.1 {
                *high = (time, value);
            }
        }
    }

    pub fn finish(self) -> Peaks {
        let of_output = |index: usize| {
            let all = self.peaks.iter().skip(index).step_by(self.outputs.len()).flatten();
            let mut points: Vec<Point> = all.copied().filter(|point| point.1.is_finite()).collect();
            points.sort_by(|a, b| a.0.total_cmp(&b.0));
            points.dedup();
            points
        };
        Peaks((0..self.outputs.len()).map(of_output).collect())
    }
}

/// The peaks of each output, in order of time.
#[derive(Default)]
pub struct Peaks(Vec<Vec<Point>>);

impl Peaks {
    /// What they add to a table with rows at `times`.
    pub fn beyond(self, times: &[f64], signals: &[Column]) -> Vec<Extremes> {
        let rows = signals.iter().map(|signal| signal.values.real().unwrap_or_default());
        self.0.iter().zip(rows).map(|(points, rows)| extremes(points, times, rows)).collect()
    }
}

fn extremes(points: &[Point], times: &[f64], rows: &[f64]) -> Extremes {
    let values = || points.iter().map(|point| point.1);
    let range: Vec<f64> = values().reduce(f64::min).into_iter().chain(values().reduce(f64::max)).collect();
    let visible = if let [least, greatest] = range[..] { VISIBLE * (greatest - least) } else { 0.0 };
    let next_row = |point: &Point| times.partition_point(|&time| time < point.0);
    let is_off_line = |point: &Point| match next_row(point) {
        next if next == 0 || next >= rows.len() => times.get(next) != Some(&point.0),
        next => {
            let share = (point.0 - times[next - 1]) / (times[next] - times[next - 1]);
            (rows[next - 1] + share * (rows[next] - rows[next - 1]) - point.1).abs() > visible
        }
    };
    // All or none between two rows: without the level points beside it, a spike would be drawn wide.
    let gaps = points.chunk_by(|a, b| next_row(a) == next_row(b));
    let (times, values) = gaps.filter(|gap| gap.iter().any(is_off_line)).flatten().copied().unzip();
    Extremes { range, times, values }
}

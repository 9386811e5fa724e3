//! One signal over many runs: a curve for each, or the envelope of them all.

use std::borrow::Cow;

use crate::report::chart::{PALETTE, Series, Stroke, thin};
use crate::results::{Results, Run};

/// An envelope follows the points between rows in this many stretches.
const MAX_STRETCHES: usize = 1024;

/// A signal in one run.
pub struct Curve<'a> {
    pub x: &'a [f64],
    pub y: Cow<'a, [f64]>,
    /// More points `(x, y)` than the rows of its table.
    pub between: Vec<(f64, f64)>,
}

/// All the points of a curve, in order.
struct Line<'a> {
    x: Cow<'a, [f64]>,
    y: Cow<'a, [f64]>,
}

/// The runs of a study, in the groups that share a colour.
pub struct Family<'a> {
    groups: Vec<(String, Vec<&'a Run>)>,
}

impl<'a> Family<'a> {
    /// A group for each step, with its trials. With more steps than colours, one for all.
    pub fn new(results: &'a Results) -> Self {
        let steps = results.runs.chunk_by(|a, b| a.step == b.step);
        let groups = if steps.clone().count() > PALETTE.len() {
            vec![(String::new(), results.runs.iter().collect())]
        } else {
            steps.map(|runs| (runs[0].step_label(), runs.iter().collect())).collect()
        };
        Self { groups }
    }

    /// How many colours one signal takes.
    pub fn colours(&self) -> usize {
        self.groups.len().max(1)
    }

    /// The curves of the signal that is `place`th on its chart, each of at most about `max_points`.
    pub fn series(
        &self,
        name: &str,
        place: usize,
        max_points: usize,
        curve: impl Fn(&'a Run) -> Option<Curve<'a>>,
    ) -> Vec<Series> {
        let mut all = Vec::new();
        for (index, (step, runs)) in self.groups.iter().enumerate() {
            let label =
                if name.is_empty() || step.is_empty() { name.to_owned() } else { format!("{name}, {step}") };
            let colour = place * self.colours() + index;
            let curves: Vec<Curve> = runs.iter().filter_map(|&run| curve(run)).collect();
            if curves.len() > 1 {
                all.extend(envelope(&label, colour, curves, max_points));
            } else if let Some(only) = curves.into_iter().next() {
                all.push(thinned(label, colour, &only.into_line(), max_points));
            }
        }
        all
    }
}

/// The rows of `y` that draw the same picture, no more than `most` of them.
fn kept_rows(y: &[f64], most: usize) -> Vec<usize> {
    let stretch = (4 * y.len()).div_ceil(most);
    if y.len() <= most { (0..y.len()).collect() } else { thin::extremes(y, |row| (row / stretch) as i64) }
}

fn thinned(label: String, colour: usize, curve: &Line, max_points: usize) -> Series {
    let points = kept_rows(&curve.y, max_points).into_iter().map(|row| (curve.x[row], curve.y[row]));
    Series::new(label, colour, Stroke::Solid, points)
}

/// The rows of the longest curve, and of the points between rows the lowest and highest in each stretch.
fn envelope_places(curves: &[Curve]) -> Vec<f64> {
    let mut between: Vec<_> = curves.iter().flat_map(|curve| curve.between.iter().copied()).collect();
    between.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (x, y): (Vec<f64>, Vec<f64>) = between.into_iter().unzip();
    let stretch = x.len().div_ceil(MAX_STRETCHES);
    let mut places = curves.iter().map(|curve| curve.x).max_by_key(|x| x.len()).unwrap_or_default().to_vec();
    if !x.is_empty() {
        places.extend(thin::extremes(&y, |index| (index / stretch) as i64).into_iter().map(|index| x[index]));
        places.sort_by(f64::total_cmp);
        places.dedup();
    }
    places
}

/// The band from the least to the greatest, and the median.
fn envelope(label: &str, colour: usize, curves: Vec<Curve>, max_points: usize) -> [Series; 2] {
    let x = envelope_places(&curves);
    let curves: Vec<Line> = curves.into_iter().map(Curve::into_line).collect();
    let [mut lower, mut median, mut upper] = [const { Vec::new() }; 3];
    for (row, &place) in x.iter().enumerate() {
        let mut values: Vec<f64> =
            curves.iter().map(|curve| curve.at(row, place)).filter(|value| !value.is_nan()).collect();
        values.sort_unstable_by(f64::total_cmp);
        lower.push(values.first().copied().unwrap_or(f64::NAN));
        median.push(values.get(values.len() / 2).copied().unwrap_or(f64::NAN));
        upper.push(values.last().copied().unwrap_or(f64::NAN));
    }
    let mut rows = [&lower, &upper].map(|edge| kept_rows(edge, max_points / 2)).concat();
    rows.sort_unstable();
    rows.dedup();
    let labelled = |what: String| if label.is_empty() { String::new() } else { format!("{label}, {what}") };
    let band = Stroke::Band(rows.iter().map(|&row| upper[row]).collect());
    [
        Series::new(
            labelled(format!("{} runs", curves.len())),
            colour,
            band,
            rows.iter().map(|&row| (x[row], lower[row])),
        ),
        thinned(
            labelled("median".to_owned()),
            colour,
            &Line { x: (&x).into(), y: median.into() },
            max_points,
        ),
    ]
}

impl<'a> Curve<'a> {
    fn into_line(self) -> Line<'a> {
        if self.between.is_empty() {
            return Line { x: self.x.into(), y: self.y };
        }
        let mut points: Vec<_> =
            self.x.iter().copied().zip(self.y.iter().copied()).chain(self.between).collect();
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        points.dedup_by_key(|point| point.0);
        let (x, y): (Vec<f64>, Vec<f64>) = points.into_iter().unzip();
        Line { x: x.into(), y: y.into() }
    }
}

impl Line<'_> {
    /// Its value at `x`, which is most often its own `row`th place; NaN beyond its ends.
    fn at(&self, row: usize, x: f64) -> f64 {
        if self.x.get(row) == Some(&x) {
            return self.y[row];
        }
        match self.x.partition_point(|&place| place < x) {
            next if self.x.get(next) == Some(&x) => self.y[next],
            next if next == 0 || next == self.x.len() => f64::NAN,
            next => {
                let share = (x - self.x[next - 1]) / (self.x[next] - self.x[next - 1]);
                self.y[next - 1] + share * (self.y[next] - self.y[next - 1])
            }
        }
    }
}

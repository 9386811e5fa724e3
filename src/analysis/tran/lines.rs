//! Transmission lines in time, by the method of characteristics.
//!
//! Each end is a resistance in series with the wave `e` that left the other end one delay ago:
//! `v = (Z + R) i + e`, and the wave that leaves is `2 Z i + e`. All are changes from the starting
//! point. A lossy line is a chain of short lines, each with its resistance split between its ends.
//!
//! F. H. Branin, "Transient analysis of lossless transmission lines", 1967.

use std::collections::{BTreeMap, VecDeque};

use super::bandwidth::{BandMonitor, mixed};
use super::timing::{SECTIONS_ON_AN_EDGE, Timing};
use crate::analysis::plan::transient::ladder_sections;
use crate::circuit::mna::{Difference, MnaSystem, PlacedLine, StateKind};

/// The most loss in one link of a chain, as a part of the line's impedance.
const LOSS_PER_LINK: f64 = 0.01;

/// A line that needs more links passes no edge at all, and becomes a ladder of this many sections.
const MAX_LINKS: f64 = 1000.0;
const DIFFUSIVE_SECTIONS: usize = 200;

struct End {
    across: Difference,
    ohms: f64,
    /// Of the impedance and the series resistance together.
    siemens: f64,
    resting_volts: f64,
}

/// The waves that left the far ends at one time, in the order of the ends that they will reach.
struct Departure {
    time: f64,
    waves: Vec<f64>,
}

/// Lines of one delay. The two ends of each are neighbours.
struct Bundle {
    delay: f64,
    ends: Vec<End>,
    history: VecDeque<Departure>,
    arriving: Vec<f64>,
    /// The memory of departures that have arrived, for new ones.
    spare: Vec<Vec<f64>>,
}

pub struct Lines {
    bundles: Vec<Bundle>,
    highest_wave: f64,
    min_break: f64,
}

impl Lines {
    /// Stamps the equations' lines. `initial` holds the starting voltages of their ends. Any that become
    /// ladders get a monitor of the edges on them.
    pub fn new(equations: &mut MnaSystem, initial: &[f64], timing: &Timing) -> (Self, Option<BandMonitor>) {
        let mut by_delay: BTreeMap<u64, Vec<End>> = BTreeMap::new();
        let (mut laddered, mut longest_section) = (Vec::new(), 0.0_f64);
        for line in std::mem::take(&mut equations.lines) {
            let (ohms, delay) = ((line.henries / line.farads).sqrt(), (line.henries * line.farads).sqrt());
            let links = ((line.ohms / ohms + line.siemens * ohms) / LOSS_PER_LINK).ceil().max(1.0);
            if delay == 0.0 || links > MAX_LINKS {
                ladder(equations, &line, DIFFUSIVE_SECTIONS);
            } else if let Some(sections) = ladder_sections(delay / links, timing) {
                ladder(equations, &line, (links * sections) as usize);
                laddered.extend(line.ends);
                longest_section = longest_section.max(delay / (links * sections));
            } else {
                let joints = joints(equations, &line, links as usize);
                let siemens = 1.0 / (ohms + 0.5 * line.ohms / links);
                for &across in joints.windows(2).flatten() {
                    equations.g.add(across, across, siemens + 0.5 * line.siemens / links);
                    let resting = |unknown: usize| initial.get(unknown).copied().unwrap_or(0.0);
                    let resting_volts = resting(across.plus.index()) - resting(across.minus.index());
                    by_delay.entry(delay_key(delay / links)).or_default().push(End {
                        across,
                        ohms,
                        siemens,
                        resting_volts,
                    });
                }
            }
        }
        let bundles =
            by_delay.into_iter().map(|(delay, ends)| Bundle::new(f64::from_bits(delay), ends)).collect();
        let monitor = (!laddered.is_empty())
            .then(|| BandMonitor::new(mixed(laddered), SECTIONS_ON_AN_EDGE * longest_section));
        (Self { bundles, highest_wave: 0.0, min_break: timing.min_break }, monitor)
    }

    /// No step may be longer, or it would need waves that have not left yet.
    pub fn shortest_delay(&self) -> f64 {
        self.bundles.first().map_or(f64::INFINITY, |bundle| bundle.delay)
    }

    pub fn load(&mut self, time: f64, b: &mut [f64]) {
        for bundle in &mut self.bundles {
            bundle.arrive(time);
            bundle
                .ends
                .iter()
                .zip(&bundle.arriving)
                .for_each(|(end, wave)| end.across.add_to(b, end.siemens * wave));
        }
    }

    /// Records the waves that leave at `time`, which was the last time loaded.
    pub fn accept(&mut self, time: f64, x: &[f64]) {
        for bundle in &mut self.bundles {
            self.highest_wave = bundle
                .depart(time, x)
                .iter()
                .fold(self.highest_wave, |highest, wave| highest.max(wave.abs()));
        }
    }

    /// The end of a step from `from`, at most `to`, over which every arriving wave is straight to
    /// within `part` of the highest plus `volts`. Steps thus land on the corners that matter.
    pub fn straight_until(&mut self, from: f64, to: f64, part: f64, volts: f64) -> f64 {
        let tolerance = part * self.highest_wave + volts;
        self.bundles.iter_mut().fold(to, |mut to, bundle| {
            while let Some(corner) = bundle.sharpest_corner(from, to, tolerance, self.min_break) {
                to = corner;
            }
            to
        })
    }
}

impl Bundle {
    fn new(delay: f64, ends: Vec<End>) -> Self {
        let arriving = vec![0.0; ends.len()];
        let history = [-2.0 * delay, 0.0].map(|time| Departure { time, waves: arriving.clone() }).into();
        Self { delay, ends, history, arriving, spare: Vec::new() }
    }

    /// The index of the first departure that arrives after `time`, or else of the last.
    fn next_arrival(&self, time: f64) -> usize {
        self.history
            .partition_point(|departure| departure.time + self.delay <= time)
            .clamp(1, self.history.len() - 1)
    }

    /// Interpolates with the milder of the curvatures on either side, which is none at a corner.
    fn arrive(&mut self, time: f64) {
        let next = self.next_arrival(time);
        let (left, right, time) = (&self.history[next - 1], &self.history[next], time - self.delay);
        let span = right.time - left.time;
        let along = ((time - left.time) / span).min(1.0);
        for (wave, (left, right)) in self.arriving.iter_mut().zip(left.waves.iter().zip(&right.waves)) {
            *wave = left + along * (right - left);
        }
        let (Some(before), Some(after)) =
            (self.history.get(next.wrapping_sub(2)), self.history.get(next + 1))
        else {
            return;
        };
        let bend = (time - left.time) * (time - right.time);
        let rates = [left.time - before.time, span, after.time - right.time].map(f64::recip);
        let bends = [bend / (right.time - before.time), bend / (after.time - left.time)];
        for (index, wave) in self.arriving.iter_mut().enumerate() {
            let [a, b, c, d] = [before, left, right, after].map(|departure| departure.waves[index]);
            let slope = (c - b) * rates[1];
            let (early, late) =
                ((slope - (b - a) * rates[0]) * bends[0], ((d - c) * rates[2] - slope) * bends[1]);
            *wave += early.min(late).max(0.0) + early.max(late).min(0.0);
        }
    }

    fn depart(&mut self, time: f64, x: &[f64]) -> &[f64] {
        while self.history.get(2).is_some_and(|third| third.time + self.delay <= time) {
            self.spare.extend(self.history.pop_front().map(|oldest| oldest.waves));
        }
        let mut waves = self.spare.pop().unwrap_or_default();
        waves.resize(self.ends.len(), 0.0);
        for (index, (end, arriving)) in self.ends.iter().zip(&self.arriving).enumerate() {
            let amps = end.siemens * (end.across.read(x) - end.resting_volts - arriving);
            waves[index ^ 1] = 2.0 * end.ohms * amps + arriving;
        }
        self.history.push_back(Departure { time, waves });
        &self.history[self.history.len() - 1].waves
    }

    /// When the arriving waves are furthest from their chords, if that is beyond `tolerance`.
    fn sharpest_corner(&self, from: f64, to: f64, tolerance: f64, min_break: f64) -> Option<f64> {
        let (first, last) = (self.next_arrival(from + min_break), self.next_arrival(to - min_break));
        let between = |next: usize, time: f64| {
            let (left, right) = (&self.history[next - 1], &self.history[next]);
            let along = (time - self.delay - left.time) / (right.time - left.time);
            left.waves.iter().zip(&right.waves).map(move |(left, right)| left + along * (right - left))
        };
        let mut sharpest = (None, tolerance);
        for departure in self.history.range(first..last.max(first)) {
            let arrival = departure.time + self.delay;
            let along = (arrival - from) / (to - from);
            let chords =
                between(first, from).zip(between(last, to)).map(|(start, end)| start + along * (end - start));
            let distance = chords
                .zip(&departure.waves)
                .fold(0.0, |worst: f64, (chord, wave)| worst.max((wave - chord).abs()));
            if distance > sharpest.1 {
                sharpest = (Some(arrival), distance);
            }
        }
        sharpest.0
    }
}

/// The two ends of `line` with new nodes between them, which cut it into `parts`.
fn joints(equations: &mut MnaSystem, line: &PlacedLine, parts: usize) -> Vec<Difference> {
    let inner = (1..parts).map(|_| equations.add_unknown(line.inner_node).alone());
    [line.ends[0]].into_iter().chain(inner).chain([line.ends[1]]).collect()
}

fn ladder(equations: &mut MnaSystem, line: &PlacedLine, sections: usize) {
    let share = 1.0 / sections as f64;
    for ends in joints(equations, line, sections).windows(2) {
        let current = equations.add_unknown(line.current);
        equations.g.add_mirrored(ends[0], current, 1.0);
        equations.g.add_mirrored(ends[1], current, -1.0);
        equations.g.add(current, current, -share * line.ohms);
        equations.c.add(current, current, -share * line.henries);
        for &end in ends {
            equations.g.add(end, end, 0.5 * share * line.siemens);
            equations.c.add(end, end, 0.5 * share * line.farads);
        }
        if line.henries > 0.0 {
            equations.add_state(current.alone(), StateKind::Current);
        }
        if line.farads > 0.0 {
            equations.add_state(ends[1], StateKind::Voltage);
        }
    }
}

/// The bits of a delay, rounded so that delays which differ only by rounding are equal.
pub fn delay_key(delay: f64) -> u64 {
    (delay.to_bits() + 0x8000) & !0xffff
}

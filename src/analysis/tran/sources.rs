//! The independent sources in time, and the breakpoints on which steps must land.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::timing::Timing;
use crate::circuit::Circuit;
use crate::circuit::device::Signal;
use crate::circuit::mna::{Difference, MnaSystem, StateKind};
use crate::circuit::waveform::Waveform;

/// A waveform's swing is judged from this many of its breakpoints, and as many times between them.
const SWING_SAMPLES: usize = 8;

/// A source with a waveform.
struct Moving<'a> {
    rows: Difference,
    waveform: &'a Waveform,
    kind: StateKind,
    swing: f64,
}

/// A straight waveform between two breakpoints.
#[derive(Clone, Copy)]
struct Ramp {
    rows: Difference,
    time: f64,
    value: f64,
    slope: f64,
}

pub struct Sources<'a> {
    steady: Vec<(Difference, f64)>,
    /// The straight ones first, each with its entry in `ramps`.
    moving: Vec<Moving<'a>>,
    ramps: Vec<Ramp>,
    /// Each moving source's next breakpoint. Times are positive, so their bits sort as they do.
    corners: BinaryHeap<Reverse<(u64, usize)>>,
    timing: Timing,
}

impl<'a> Sources<'a> {
    pub fn new(circuit: &'a Circuit, equations: &MnaSystem, timing: &Timing) -> Self {
        let (mut steady, mut moving) = (Vec::new(), Vec::new());
        for excitation in &equations.excitations {
            let rows = excitation.rows;
            match circuit.element(excitation.source).device.signal() {
                Some(Signal { waveform: Some(waveform), .. }) => {
                    // A current source drives the rows of nodes; a voltage source, that of its current.
                    let kind = if equations.kinds[rows.plus.index()].is_voltage() {
                        StateKind::Current
                    } else {
                        StateKind::Voltage
                    };
                    moving.push(Moving { rows, waveform, kind, swing: swing(waveform, timing.stop) });
                }
                signal => steady
                    .extend(signal.and_then(|signal| signal.dc).filter(|&dc| dc != 0.0).map(|dc| (rows, dc))),
            }
        }
        moving.sort_by_key(|source| !source.waveform.is_straight());
        let straight = moving.iter().take_while(|source| source.waveform.is_straight());
        let ramps =
            straight.map(|source| Ramp { rows: source.rows, time: 0.0, value: 0.0, slope: 0.0 }).collect();
        let mut sources = Self { steady, moving, ramps, corners: BinaryHeap::new(), timing: *timing };
        (0..sources.moving.len()).for_each(|index| sources.turn(index, 0.0));
        sources
    }

    pub fn are_straight(&self) -> bool {
        self.ramps.len() == self.moving.len()
    }

    /// The widest swing of any source of this kind.
    pub fn widest_swing(&self, kind: StateKind) -> f64 {
        self.moving.iter().filter(|source| source.kind == kind).map(|source| source.swing).fold(0.0, f64::max)
    }

    /// Adds the values at `time`, which is not past the next breakpoint.
    pub fn load(&self, time: f64, b: &mut [f64]) {
        self.steady.iter().for_each(|&(rows, value)| rows.add_to(b, value));
        self.ramps.iter().for_each(|ramp| ramp.rows.add_to(b, ramp.value + ramp.slope * (time - ramp.time)));
        self.curved().for_each(|source| source.rows.add_to(b, source.waveform.at(time)));
    }

    /// How far any source is from a straight line at `along` of the way, as a part of its swing.
    pub fn interpolation_error(&self, from: f64, to: f64, along: f64) -> f64 {
        let interpolation_error = |source: &Moving| {
            let at = |along: f64| {
                source
                    .waveform
                    .at(from + self.timing.min_break + along * (to - from - 2.0 * self.timing.min_break))
            };
            (at(along) - (1.0 - along) * at(0.0) - along * at(1.0)).abs() / source.swing
        };
        self.curved().filter(|source| source.swing > 0.0).map(interpolation_error).fold(0.0, f64::max)
    }

    pub fn next_breakpoint(&self) -> f64 {
        self.corners.peek().map_or(f64::INFINITY, |corner| f64::from_bits(corner.0.0))
    }

    /// Moves past the breakpoints at `time`. Returns whether there were any.
    pub fn pass(&mut self, time: f64) -> bool {
        let mut turned = false;
        while self.next_breakpoint() <= time + self.timing.min_break
            && let Some(Reverse((_, index))) = self.corners.pop()
        {
            self.turn(index, time);
            turned = true;
        }
        turned
    }

    fn curved(&self) -> impl Iterator<Item = &Moving<'a>> {
        self.moving[self.ramps.len()..].iter()
    }

    fn turn(&mut self, index: usize, time: f64) {
        let (waveform, after) = (self.moving[index].waveform, time + self.timing.min_break);
        let corner = waveform.next_breakpoint(after).filter(|&corner| corner > after);
        self.corners.extend(corner.map(|corner| Reverse((corner.to_bits(), index))));
        if let Some(ramp) = self.ramps.get_mut(index) {
            // Two inner points, because at a breakpoint itself the waveform may jump.
            let end = corner.unwrap_or(after + self.timing.stop);
            let [early, late] = [0.25, 0.75].map(|along| after + along * (end - after));
            let (value, rise) = (waveform.at(early), waveform.at(late) - waveform.at(early));
            *ramp = Ramp {
                time: early,
                value,
                slope: if rise == 0.0 { 0.0 } else { rise / (late - early) },
                ..*ramp
            };
        }
    }
}

fn swing(waveform: &Waveform, stop: f64) -> f64 {
    let corners = std::iter::successors(Some(0.0), |&time| waveform.next_breakpoint(time))
        .take(SWING_SAMPLES)
        .filter(|&time| time < stop);
    // Multiples of the golden ratio keep step with no period.
    let scattered = (1..=SWING_SAMPLES).map(|index| (index as f64 * 0.618_033_988_749_895).fract() * stop);
    let edge = waveform.fastest_edge().filter(|_| !waveform.is_straight()).unwrap_or(0.0);
    let times = corners.flat_map(|corner| [corner, corner + edge]).chain(scattered);
    let start = waveform.at(0.0);
    times.map(|time| (waveform.at(time) - start).abs()).fold(0.0, f64::max)
}

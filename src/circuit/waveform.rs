//! What a source does in time.
//!
//! A repeating waveform has breakpoints at `start + k period + offset`. That one expression both reports a
//! breakpoint and decides which side of it a time is on, so that rounding cannot make the two disagree.

use std::f64::consts::{FRAC_PI_2, TAU};

use super::edges::piecewise_edge;

#[derive(Clone, Debug, PartialEq)]
pub enum Waveform {
    /// Straight lines between points `(time, value)`, of which there is at least one. After the last,
    /// all from the time `repeat_from` on comes round again.
    Piecewise {
        points: Vec<(f64, f64)>,
        repeat_from: Option<f64>,
    },
    Pulse(Pulse),
    Sine(Sine),
    Exponential(Exponential),
    Modulated(Modulated),
}

/// The shape of a pulse's edges.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Edge {
    Straight,
    /// `sin²(π t / 2T)` over an edge of duration `T`.
    SquaredSine,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Pulse {
    pub initial: f64,
    pub pulsed: f64,
    pub delay: f64,
    pub rise: f64,
    pub fall: f64,
    /// Infinite for a step.
    pub width: f64,
    pub period: Option<f64>,
    /// How many pulses there are, if they end.
    pub count: Option<f64>,
    pub edge: Edge,
}

/// `offset + amplitude exp(-damping t) sin(2π hertz t + radians)`, with `t` from `delay` and held outside its cycles.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Sine {
    pub offset: f64,
    pub amplitude: f64,
    pub hertz: f64,
    pub delay: f64,
    pub damping: f64,
    pub radians: f64,
    pub cycles: Option<f64>,
}

/// Heads for `pulsed` from `rise_delay` on, and back from `fall_delay` on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Exponential {
    pub initial: f64,
    pub pulsed: f64,
    pub rise_delay: f64,
    pub rise_constant: f64,
    pub fall_delay: f64,
    pub fall_constant: f64,
}

/// `offset + amplitude sin(2π carrier t + carrier_radians + index sin(2π signal t + signal_radians))`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Modulated {
    pub offset: f64,
    pub amplitude: f64,
    pub carrier_hertz: f64,
    pub index: f64,
    pub signal_hertz: f64,
    pub carrier_radians: f64,
    pub signal_radians: f64,
}

impl Waveform {
    /// The value at `time`. At a jump, the value just before it.
    pub fn at(&self, time: f64) -> f64 {
        match self {
            Self::Piecewise { points, repeat_from } => Outline::of_points(points, *repeat_from).at(time),
            Self::Pulse(pulse) => pulse.outline(&pulse.corners()).at(time),
            Self::Sine(sine) => {
                let elapsed = (time.min(sine.end()) - sine.delay).max(0.0);
                let envelope = sine.amplitude * (-sine.damping * elapsed).exp();
                sine.offset + envelope * (TAU * sine.hertz * elapsed + sine.radians).sin()
            }
            Self::Exponential(shape) => {
                let settled = |delay: f64, constant: f64| -(-(time - delay).max(0.0) / constant).exp_m1();
                let part = settled(shape.rise_delay, shape.rise_constant)
                    - settled(shape.fall_delay, shape.fall_constant);
                shape.initial + (shape.pulsed - shape.initial) * part
            }
            Self::Modulated(shape) => {
                let deviation = shape.index * (TAU * shape.signal_hertz * time + shape.signal_radians).sin();
                shape.offset
                    + shape.amplitude
                        * (TAU * shape.carrier_hertz * time + shape.carrier_radians + deviation).sin()
            }
        }
    }

    /// The first time after `time` at which the value or its slope jumps.
    pub fn next_breakpoint(&self, time: f64) -> Option<f64> {
        let first_of =
            |corners: [f64; 2]| corners.into_iter().filter(|&corner| corner > time).reduce(f64::min);
        let corner = match self {
            Self::Piecewise { points, repeat_from } => {
                Outline::of_points(points, *repeat_from).next_breakpoint(time)
            }
            Self::Pulse(pulse) => pulse.outline(&pulse.corners()).next_breakpoint(time),
            Self::Sine(sine) => first_of([sine.delay, sine.end()]),
            Self::Exponential(shape) => first_of([shape.rise_delay, shape.fall_delay]),
            Self::Modulated(_) => None,
        };
        corner.filter(|corner| corner.is_finite())
    }

    /// Whether it runs straight from each breakpoint to the next.
    pub fn is_straight(&self) -> bool {
        matches!(self, Self::Piecewise { .. } | Self::Pulse(Pulse { edge: Edge::Straight, .. }))
    }

    /// The time that its swing would take at its steepest slope, or that of a quicker feature on the way.
    /// `None` if it never changes, and zero if it jumps.
    pub fn fastest_edge(&self) -> Option<f64> {
        let (swing, edge) = match self {
            Self::Piecewise { points, .. } => {
                return piecewise_edge(points);
            }
            Self::Pulse(pulse) => {
                let edge = if pulse.width.is_finite() { pulse.rise.min(pulse.fall) } else { pulse.rise };
                (
                    pulse.pulsed - pulse.initial,
                    if pulse.edge == Edge::Straight { edge } else { edge / FRAC_PI_2 },
                )
            }
            Self::Sine(sine) => (sine.amplitude, 2.0 / (TAU * sine.hertz).hypot(sine.damping)),
            Self::Exponential(shape) => {
                (shape.pulsed - shape.initial, shape.rise_constant.min(shape.fall_constant))
            }
            Self::Modulated(shape) => (
                shape.amplitude,
                2.0 / (TAU * (shape.carrier_hertz + shape.index.abs() * shape.signal_hertz)),
            ),
        };
        (swing != 0.0 && edge.is_finite()).then_some(edge)
    }

    /// About how many breakpoints or cycles it has up to `stop`.
    pub fn features(&self, stop: f64) -> f64 {
        let cycles = |period: Option<f64>| period.map_or(1.0, |period| (stop / period).max(1.0));
        match self {
            Self::Piecewise { points, .. } => {
                points.partition_point(|point| point.0 <= stop) as f64 * cycles(self.period())
            }
            Self::Pulse(pulse) => 4.0 * cycles(pulse.period).min(pulse.count.unwrap_or(f64::INFINITY)),
            Self::Sine(sine) => (stop * sine.hertz).min(sine.cycles.unwrap_or(f64::INFINITY)),
            Self::Exponential(_) => 2.0,
            Self::Modulated(shape) => stop * shape.carrier_hertz,
        }
    }

    /// The time after which it repeats, once started.
    pub fn period(&self) -> Option<f64> {
        match self {
            Self::Piecewise { points, repeat_from } => {
                repeat_from.map(|from| points[points.len() - 1].0 - from)
            }
            Self::Pulse(pulse) => pulse.period.filter(|_| pulse.count.is_none()),
            Self::Sine(sine) => {
                (sine.damping == 0.0 && sine.cycles.is_none() && sine.hertz > 0.0).then(|| 1.0 / sine.hertz)
            }
            Self::Exponential(_) => None,
            Self::Modulated(shape) => {
                let ratio = shape.carrier_hertz / shape.signal_hertz;
                ((ratio - ratio.round()).abs() < 1e-9).then(|| 1.0 / shape.signal_hertz)
            }
        }
    }
}

impl Sine {
    fn end(&self) -> f64 {
        self.cycles.map_or(f64::INFINITY, |cycles| self.delay + cycles / self.hertz)
    }
}

impl Pulse {
    fn corners(&self) -> [(f64, f64); 4] {
        let top = self.delay + self.rise;
        let bottom = top + self.width + self.fall;
        [
            (self.delay, self.initial),
            (top, self.pulsed),
            (top + self.width, self.pulsed),
            (bottom, self.initial),
        ]
    }

    fn outline<'a>(&self, points: &'a [(f64, f64)]) -> Outline<'a> {
        let last = self.count.map_or(f64::INFINITY, |count| count - 1.0);
        let repeat = self.period.map(|period| Repeat { from: self.delay, period, last });
        Outline { points, repeat, edge: self.edge }
    }
}

/// Breakpoints joined by edges: a piecewise waveform or a pulse.
struct Outline<'a> {
    points: &'a [(f64, f64)],
    repeat: Option<Repeat>,
    edge: Edge,
}

#[derive(Clone, Copy)]
struct Repeat {
    from: f64,
    period: f64,
    /// The number of the last cycle, the first being 0.
    last: f64,
}

impl Repeat {
    fn start(self, cycle: f64) -> f64 {
        self.from + cycle * self.period
    }

    /// The cycle that `time` is in; the very start of one belongs to the one before.
    fn cycle(self, time: f64) -> f64 {
        let nearest = ((time - self.from) / self.period).round();
        (nearest - f64::from(time <= self.start(nearest))).min(self.last).max(0.0)
    }
}

impl<'a> Outline<'a> {
    fn of_points(points: &'a [(f64, f64)], repeat_from: Option<f64>) -> Self {
        let end = points[points.len() - 1].0;
        let repeat = repeat_from.map(|from| Repeat { from, period: end - from, last: f64::INFINITY });
        Self { points, repeat, edge: Edge::Straight }
    }

    fn at(&self, time: f64) -> f64 {
        let shift = self.repeat.map_or(0.0, |repeat| repeat.cycle(time) * repeat.period);
        let after = self.points.partition_point(|point| point.0 + shift < time);
        let (t0, v0) = self.points[after.saturating_sub(1)];
        let Some(&(t1, v1)) = self.points.get(after).filter(|point| point.1 != v0) else { return v0 };
        let part = (time - (t0 + shift)) / ((t1 + shift) - (t0 + shift));
        v0 + (v1 - v0) * if self.edge == Edge::Straight { part } else { (FRAC_PI_2 * part).sin().powi(2) }
    }

    fn next_breakpoint(&self, time: f64) -> Option<f64> {
        let shifted_by = |shift: f64| {
            let after = self.points.partition_point(|point| point.0 + shift <= time);
            self.points.get(after).map(|point| point.0 + shift)
        };
        let Some(repeat) = self.repeat else { return shifted_by(0.0) };
        let mut cycle = repeat.cycle(time);
        if cycle < repeat.last && time >= repeat.start(cycle + 1.0) {
            cycle += 1.0;
        }
        let end = if cycle < repeat.last { repeat.start(cycle + 1.0) } else { f64::INFINITY };
        // A breakpoint that ends its cycle is the next one's start, whatever rounding made of the two.
        let own =
            shifted_by(cycle * repeat.period).filter(|&corner| corner < end * (1.0 - 8.0 * f64::EPSILON));
        Some(own.unwrap_or(end)).filter(|&corner| corner > time)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const CLOCK: Pulse = Pulse {
        initial: 0.0,
        pulsed: 2.0,
        delay: 0.3e-9,
        rise: 0.1e-9,
        fall: 0.2e-9,
        width: 0.4e-9,
        period: Some(1.1e-9),
        count: None,
        edge: Edge::Straight,
    };

    fn corners(waveform: &Waveform) -> impl Iterator<Item = f64> {
        std::iter::successors(waveform.next_breakpoint(0.0), |&time| waveform.next_breakpoint(time))
    }

    #[test]
    fn a_jump_keeps_its_earlier_value_in_every_cycle() {
        let square = Waveform::Pulse(Pulse { rise: 0.0, fall: 0.0, ..CLOCK });
        for (index, time) in corners(&square).take(20_000).enumerate() {
            let before = 2.0 * (index % 2) as f64;
            assert_eq!(
                (square.at(time), square.at(time.next_up())),
                (before, 2.0 - before),
                "corner {index}"
            );
        }
    }

    #[test]
    fn a_counted_pulse_stops() {
        let burst = Waveform::Pulse(Pulse { count: Some(3.0), ..CLOCK });
        assert_eq!(corners(&burst).count(), 12);
        assert_eq!([2.7e-9, 3.8e-9].map(|time| burst.at(time)), [2.0, 0.0]);
        assert_eq!(burst.period(), None);
    }

    #[test]
    fn a_repeating_outline_reports_each_breakpoint_once() {
        let points = vec![(0.0, 5.0), (0.1, 0.0), (0.3, 1.0), (0.7, 0.0)];
        let triangle = Waveform::Piecewise { points, repeat_from: Some(0.1) };
        for (index, time) in corners(&triangle).take(2_000).enumerate() {
            let expected = 0.1 + 0.6 * (index / 2) as f64 + 0.2 * (index % 2) as f64;
            assert!((time - expected).abs() < 1e-9 && (triangle.at(time) - (index % 2) as f64).abs() < 1e-9);
        }
    }

    #[test]
    fn the_fastest_edge_is_the_swing_over_the_steepest_slope() {
        let sine = Sine {
            offset: 1.0,
            amplitude: 1.0,
            hertz: 1e9,
            delay: 0.0,
            damping: 0.0,
            radians: 0.0,
            cycles: None,
        };
        let ramp =
            Waveform::Piecewise { points: vec![(0.0, 0.0), (1e-9, 0.5), (1.5e-9, 2.0)], repeat_from: None };
        let smooth = Waveform::Pulse(Pulse { edge: Edge::SquaredSine, ..CLOCK });
        for waveform in [Waveform::Pulse(CLOCK), smooth, Waveform::Sine(sine), ramp] {
            let change =
                |step: u32| waveform.at(f64::from(step + 1) * 1e-13) - waveform.at(f64::from(step) * 1e-13);
            assert!((0..20_000).all(|step| change(step).is_finite()));
            let steepest = (0..20_000).map(|step| change(step).abs() / 1e-13).fold(0.0, f64::max);
            assert!((waveform.fastest_edge().unwrap() * steepest / 2.0 - 1.0).abs() < 1e-4, "{waveform:?}");
        }
    }
}

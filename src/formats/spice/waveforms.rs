//! A source's waveform in SPICE's own words, or as points where ngspice has none for it.

use std::io::{Error, Result};

use super::cards::Number;
use crate::circuit::waveform::{Edge, Exponential, Modulated, Pulse, Sine, Waveform};

/// On the fastest edge of a curve. Straight lines between them stray by under 0.03 % of its swing.
const POINTS_PER_EDGE: f64 = 48.0;

const MAX_POINTS: usize = 10_000_000;

/// Points are written up to `stop`.
pub fn text(waveform: &Waveform, stop: f64) -> Result<String> {
    Ok(match *waveform {
        // In SPICE a time of zero stands for a default.
        Waveform::Pulse(Pulse {
            initial,
            pulsed,
            delay,
            rise,
            fall,
            width,
            period: Some(period),
            count: None,
            edge: Edge::Straight,
        }) if delay >= 0.0 && rise.min(fall).min(width) > 0.0 && width.is_finite() => {
            call("pulse", &[initial, pulsed, delay, rise, fall, width, period])
        }
        Waveform::Sine(Sine { offset, amplitude, hertz, delay, damping, radians, cycles: None }) => {
            call("sin", &[offset, amplitude, hertz, delay, damping, radians.to_degrees()])
        }
        Waveform::Exponential(Exponential {
            initial,
            pulsed,
            rise_delay,
            rise_constant,
            fall_delay,
            fall_constant,
        }) => {
            // No fall within the run, and no rise that SPICE would put off by a step.
            let (rise_delay, fall_delay) = (rise_delay.max(1e-30), fall_delay.min(1e30));
            call("exp", &[initial, pulsed, rise_delay, rise_constant, fall_delay, fall_constant])
        }
        Waveform::Modulated(Modulated {
            offset,
            amplitude,
            carrier_hertz,
            index,
            signal_hertz,
            carrier_radians,
            signal_radians,
        }) => {
            let phases = [carrier_radians.to_degrees(), signal_radians.to_degrees()];
            call("sffm", &[&[offset, amplitude, carrier_hertz, index, signal_hertz], &phases[..]].concat())
        }
        _ => call("pwl", points(waveform, stop)?.as_flattened()),
    })
}

fn call(name: &str, values: &[f64]) -> String {
    let line =
        |values: &[f64]| values.iter().map(|&value| Number(value).to_string()).collect::<Vec<_>>().join(" ");
    format!("{name}({})", values.chunks(8).map(line).collect::<Vec<_>>().join("\n+ "))
}

/// Times and values, from zero to the first corner at or past `stop`.
fn points(waveform: &Waveform, stop: f64) -> Result<Vec<[f64; 2]>> {
    let point = |time: f64| [time, waveform.at(time)];
    let mut points = vec![point(0.0)];
    let mut from = 0.0;
    let curve =
        if waveform.is_straight() { None } else { waveform.fastest_edge().filter(|&edge| edge > 0.0) };
    while from < stop
        && let Some(corner) = waveform.next_breakpoint(from)
    {
        let to = if waveform.is_straight() { corner } else { corner.min(stop) };
        let [before, after, inside, end] =
            [from, from.next_up(), from + 0.381 * (to - from), to].map(|t| waveform.at(t));
        if (after - before).abs() > 1e-6 * before.abs().max(end.abs()).max(inside.abs()) {
            // SPICE wants times that rise, so a jump becomes a very short ramp.
            points.push(point(from + 1e-6 * (to - from).min(stop)));
        }
        let edge = curve.filter(|_| inside != end);
        let steps = edge.map_or(1.0, |edge| (POINTS_PER_EDGE * (to - from) / edge).ceil());
        if points.len() as f64 + steps > MAX_POINTS as f64 {
            return Err(Error::other(format!(
                "a source would take over {MAX_POINTS} points; shorten `.tran`"
            )));
        }
        points.extend((1..steps as u32).map(|step| point(from + (to - from) * f64::from(step) / steps)));
        points.push(point(to));
        from = to;
    }
    if points.len() == 1 {
        points.push(point(stop.max(1e-12)));
    }
    Ok(points)
}

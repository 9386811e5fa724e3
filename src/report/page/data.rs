//! Charts as the page's script reads them.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use serde_json::{Value, json};

use crate::report::chart::{Axis, Chart, Panel, Scale, Series, Stroke};
use crate::results::exact;

/// Shorter lists are not worth saving bytes on.
const LONG: usize = 10_000;

pub fn charts(charts: &[Chart]) -> Value {
    let panel = |panel: &Panel| json!({ "y": axis(&panel.y), "series": panel.series.iter().map(|one| series(one, &panel.y)).collect::<Value>() });
    let chart = |chart: &Chart| json!({ "title": chart.title, "x": axis(&chart.x), "panels": chart.panels.iter().map(panel).collect::<Value>() });
    charts.iter().map(chart).collect()
}

fn axis(axis: &Axis) -> Value {
    json!({
        "label": axis.label,
        "unit": axis.unit.symbol(),
        "prefixed": axis.unit.takes_prefix(),
        "log": axis.scale == Scale::Logarithmic,
    })
}

fn series(series: &Series, y: &Axis) -> Value {
    let stroke = match series.stroke {
        Stroke::Solid => "solid",
        Stroke::Dots => "dots",
        Stroke::Limit => "limit",
        Stroke::Band(_) => "band",
    };
    json!({
        "label": series.label,
        "colour": format!("#{:06x}", series.rgb()),
        "stroke": stroke,
        "x": places(&series.x),
        "y": values(&series.y, y.scale),
        "upper": values(series.upper(), y.scale),
    })
}

/// A start and a step if they are evenly spaced, and otherwise every digit.
fn places(x: &[f64]) -> Value {
    if let [start, .., end] = *x {
        let step = (end - start) / (x.len() - 1) as f64;
        if x.iter()
            .enumerate()
            .all(|(row, place)| (start + row as f64 * step - place).abs() <= 1e-6 * step.abs())
        {
            return json!({ "start": start, "step": step, "count": x.len() });
        }
    }
    doubles(x)
}

/// A long list in single precision, from its first value so that a ripple on a rail keeps its digits.
fn values(y: &[f64], scale: Scale) -> Value {
    if y.len() < LONG {
        return doubles(y);
    }
    let offset = if scale == Scale::Linear && y[0].is_finite() { y[0] } else { 0.0 };
    let bytes: Vec<u8> = y.iter().flat_map(|value| ((value - offset) as f32).to_le_bytes()).collect();
    json!({ "offset": offset, "singles": BASE64_STANDARD.encode(bytes) })
}

fn doubles(values: &[f64]) -> Value {
    json!({ "doubles": exact::encode(values.iter().copied()) })
}

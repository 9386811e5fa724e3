//! The charts that results deserve.

mod family;
mod numbers;
mod signals;

use super::chart::{Axis, Chart, Scale, Series, Stroke};
use crate::results::{Results, Unit};

/// More would make a picture too tall to use.
pub const MAX_PANELS: usize = 8;

/// The charts of every table, then those of the measures.
pub fn charts(results: &Results) -> Vec<Chart> {
    let tables = results.runs.iter().take(1).flat_map(|run| &run.tables);
    tables.flat_map(|table| signals::charts(results, table)).chain(numbers::charts(results)).collect()
}

/// An axis for frequencies: logarithmic, unless they lie close together.
pub fn frequency_axis(hertz: &[f64]) -> Axis {
    let lowest = hertz.iter().copied().find(|&hertz| hertz > 0.0);
    let is_wide = lowest.zip(hertz.last()).is_some_and(|(lowest, &highest)| highest >= 4.0 * lowest);
    Axis::new("Frequency", Unit::Hertz, if is_wide { Scale::Logarithmic } else { Scale::Linear })
}

pub fn impedance_axis() -> Axis {
    Axis::new("Impedance", Unit::Ohm, Scale::Logarithmic)
}

/// A target from its corners, which are joined by straight lines on log-log axes.
pub fn target(port: &str, mask: &[(f64, f64)]) -> Series {
    const PIECES: u8 = 24;
    let between = |pair: &[(f64, f64)]| {
        let (a, b) = (pair[0], pair[1]);
        let shares = (0..PIECES).map(|piece| f64::from(piece) / f64::from(PIECES));
        shares.map(move |share| (a.0 * (b.0 / a.0).powf(share), a.1 * (b.1 / a.1).powf(share)))
    };
    Series::new(
        format!("target {port}"),
        0,
        Stroke::Limit,
        mask.windows(2).flat_map(between).chain(mask.last().copied()),
    )
}

/// The deck's title, after what the chart shows.
fn title(subject: &str, results: &Results) -> String {
    if results.title.is_empty() { subject.to_owned() } else { format!("{subject}: {}", results.title) }
}

/// What an axis in this unit shows.
fn quantity_name(unit: Unit) -> &'static str {
    match unit {
        Unit::Volt => "Voltage",
        Unit::Ampere => "Current",
        Unit::Ohm => "Impedance",
        Unit::Siemens => "Admittance",
        Unit::Second => "Time",
        Unit::Hertz => "Frequency",
        Unit::Decibel => "Level",
        Unit::Degree | Unit::Radian => "Phase",
        _ => "Value",
    }
}

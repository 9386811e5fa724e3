//! Operating points over the values of one or two sources.

use super::op::{Bias, Levels};
use super::{Context, SimulationError, SolverStats};
use crate::circuit::{Circuit, ElementId, Probe};

/// The values of one independent source.
#[derive(Clone, Debug)]
pub struct SourceSweep {
    pub source: ElementId,
    pub values: Vec<f64>,
}

#[derive(Clone, Debug)]
pub struct DcSweep {
    pub inner: SourceSweep,
    pub outer: Option<SourceSweep>,
}

#[derive(Clone, Debug)]
pub struct DcResult {
    /// One for each probe; the inner source changes fastest.
    pub columns: Vec<Vec<f64>>,
    pub work: SolverStats,
}

pub fn run(
    circuit: &Circuit,
    sweep: &DcSweep,
    probes: &[Probe],
    context: &Context,
) -> Result<DcResult, SimulationError> {
    let (equations, mut devices) = super::checked_equations(circuit, probes.iter().copied())?;
    let readings = equations.readings(probes);
    let mut levels = Levels::steady(circuit, &equations);
    let level_of = |sweep: &SourceSweep| {
        equations.excitations.iter().position(|excitation| excitation.source == sweep.source).ok_or_else(
            || {
                let cause = format!("{} is not an independent source", circuit.element(sweep.source).name);
                SimulationError::blaming(vec![sweep.source], cause, "sweep a V or I source, or use .step")
            },
        )
    };
    let inner = level_of(&sweep.inner)?;
    let (outer, outer_values) = match &sweep.outer {
        Some(outer) => (level_of(outer)?, &outer.values[..]),
        None => (inner, &[0.0][..]),
    };
    levels.0[outer] = outer_values.first().copied().unwrap_or_default();
    levels.0[inner] = sweep.inner.values.first().copied().unwrap_or_default();
    let mut bias = Bias::new(circuit, equations, &mut devices, &[], &levels, context.options)?;
    let points = outer_values.len() * sweep.inner.values.len();
    let mut columns = vec![Vec::with_capacity(points); probes.len()];
    let pairs =
        outer_values.iter().flat_map(|outer| sweep.inner.values.iter().map(move |inner| (*outer, *inner)));
    for (point, (outer_value, inner_value)) in pairs.enumerate() {
        context.advance("dc", point as f64 / points as f64)?;
        levels.0[outer] = outer_value;
        levels.0[inner] = inner_value;
        bias.find(
            &mut devices,
            &levels,
            &format!("with {} at {inner_value}", circuit.element(sweep.inner.source).name),
        )?;
        columns.iter_mut().zip(&readings).for_each(|(column, reading)| column.push(reading.read(&bias.x)));
    }
    Ok(DcResult { columns, work: bias.work() })
}

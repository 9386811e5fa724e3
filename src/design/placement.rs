//! Where to put a part that must stay quiet, after Lee et al.
//!
//! Noise couples through the planes' standing waves, so a part on the nulls of all those in a band
//! hears little. The map of the worst coupling finds such spots on a board of any shape.

use crate::analysis::surfaces::{self, MapOptions, Quantity, Subject};
use crate::analysis::{Context, SimulationError};
use crate::elaborate::Job;
use crate::netlist::Span;
use crate::results::Run;
use crate::results::surface::{Field, Map, Placement, Raster, Spot, Style};

/// The best spots lie at least this share of the board's longer side apart.
const APART: f64 = 0.1;

/// Adds to `run` every map of the job that does not come from a transient.
pub fn survey(job: &Job, context: &Context, run: &mut Run) -> Result<(), (SimulationError, Option<Span>)> {
    for (request, span) in &job.surfaces.cards {
        let solved = surfaces::solve(&job.circuit, request, context).map_err(|error| (error, Some(*span)))?;
        let Some(mut map) = solved else { continue };
        if let Subject::Across(_, Quantity::Coupling { wishes, .. }) = request.subject {
            run.warnings.extend(place(&mut map, wishes));
        }
        surfaces::keep(&job.circuit, map, &mut run.surfaces);
    }
    Ok(())
}

/// Marks the best spots and the keep-out zone on a map of coupling. Returns a warning if no spot will do.
fn place(map: &mut Map, wishes: MapOptions) -> Option<String> {
    let coupling = &map.panels[0].field;
    let best = quietest(map.raster, &under_part(map.raster, coupling, wishes.size), wishes);
    if let Some(limit) = wishes.limit {
        let is_out = |ohms: &f64| if ohms.is_nan() { f64::NAN } else { f64::from(*ohms > limit) };
        map.extras.push(Field::new("keep_out", coupling.values.iter().map(is_out).collect()));
    }
    let warning = match (best.first(), wishes.limit) {
        (None, _) => Some(format!("`{}`: a part of that size lies wholly on copper nowhere", map.name)),
        (Some(spot), Some(limit)) if spot.value > limit => {
            Some(format!("`{}`: no spot is as quiet as the limit", map.name))
        }
        _ => None,
    };
    map.style = Style::Placement(Placement { best, limit: wishes.limit });
    warning
}

/// The worst value under a square of side `size` at each point; not a number unless all of it is on copper.
fn under_part(raster: Raster, field: &Field, size: f64) -> Field {
    let mut values = field.values.clone();
    for (axis, count, stride) in [(0, raster.columns, 1), (1, raster.rows, raster.columns)] {
        let reach = (size / 2.0 / raster.pitch[axis]).round().min(count as f64) as usize;
        let worst = |point: usize| {
            let step = point / stride % count;
            if step < reach || step + reach >= count {
                return f64::NAN;
            }
            let covered = values[point - reach * stride..=point + reach * stride].iter().step_by(stride);
            covered
                .fold(0.0, |worst: f64, &value| if value > worst || value.is_nan() { value } else { worst })
        };
        values = (0..raster.points()).map(worst).collect();
    }
    Field::new(&field.column, values)
}

fn quietest(raster: Raster, field: &Field, wishes: MapOptions) -> Vec<Spot> {
    let longer_side = (raster.columns as f64 * raster.pitch[0]).max(raster.rows as f64 * raster.pitch[1]);
    let apart = (APART * longer_side).max(wishes.size);
    let mut candidates: Vec<_> = field.known().map(|(point, value)| raster.spot(point, value)).collect();
    let mut best = Vec::new();
    while best.len() < wishes.spots.max(1)
        && let Some(&spot) = candidates.iter().min_by(|a, b| a.value.total_cmp(&b.value))
    {
        candidates.retain(|other| (other.x - spot.x).hypot(other.y - spot.y) >= apart);
        best.push(spot);
    }
    best
}

//! How a board's resonances crowd a band, and the frequencies that will find them all.

use std::f64::consts::PI;

use super::Band;
use crate::analysis::ac::NEARLY_DC;
use crate::board::mesh::Mesh;
use crate::solver::mor::Frequencies;

const SAMPLES_A_DECADE: f64 = 10.0;
const SAMPLES_A_RESONANCE: f64 = 4.0;

/// Weyl's estimate of the resonances below a frequency: `π area / wavelength²`.
pub fn resonances(mesh: &Mesh, hertz: f64) -> f64 {
    let wavelengths: Vec<_> = mesh.fillings.iter().map(|filling| filling.speed() / hertz).collect();
    mesh.cells.iter().map(|cell| PI * cell.area / wavelengths[cell.filling as usize].powi(2)).sum()
}

pub fn frequencies<'a>(mesh: &Mesh, hertz: &'a [f64]) -> Frequencies<'a> {
    Frequencies { hertz, modal_density: resonances(mesh, 1.0) }
}

/// What an interpolant must span for a sweep. DC is left to a direct solution. `None` if no span is left.
pub fn band_of(mesh: &Mesh, hertz: &[f64]) -> Option<Band> {
    let (lowest, highest) = (*hertz.iter().find(|&&hertz| hertz > NEARLY_DC)?, *hertz.last()?);
    (highest > lowest).then(|| Band { lowest, highest, modal_density: resonances(mesh, 1.0) })
}

/// Rising frequencies over a band: some even in their logarithm, and some in the count of resonances.
pub fn samples(mesh: &Mesh, [lowest, highest]: [f64; 2]) -> Vec<f64> {
    let by_ratio = (0..).map(|step| highest / 10f64.powf(f64::from(step) / SAMPLES_A_DECADE));
    let count = (SAMPLES_A_RESONANCE * resonances(mesh, highest)) as u32;
    let by_resonance = (1..count).map(|step| highest * (f64::from(step) / f64::from(count)).sqrt());
    let is_inside = |hertz: &f64| *hertz > lowest;
    let mut hertz: Vec<_> = by_ratio.take_while(is_inside).chain(by_resonance.filter(is_inside)).collect();
    hertz.push(lowest);
    hertz.sort_by(f64::total_cmp);
    hertz
}

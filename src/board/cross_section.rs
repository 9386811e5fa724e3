//! The impedance and speed of a trace, from its capacitance with and without the dielectrics.
//!
//! One method serves strip lines off the centre, microstrips, buried microstrips and mixed
//! dielectrics. The charge on a thin strip of width `w` is a sum of Chebyshev terms with the right
//! singularity at its edges. With `u = βw/2` for a wavenumber `β` across the trace, Galerkin's method gives
//!
//! ```text
//! C = π ε₀ (P⁻¹)₀₀        Pₘₙ = ∫ J₂ₘ(u) J₂ₙ(u) / (u (Y↑ + Y↓)) du
//! ```
//!
//! `Y` is the permittivity seen looking up or down. It is infinite at a plane and 1 in air, and a
//! slab turns it into `ε (Y + ε tanh βh) / (ε + Y tanh βh)`. Thickness counts as width, by Wheeler's rule.

use std::f64::consts::{E, PI};
use std::sync::LazyLock;

use num_complex::Complex64;

use super::material::{EPSILON_0, LIGHT_SPEED};
use super::{Dielectric, LayerId, References, Stack};

/// The widths that the two terms of charge serve, over the distance to the nearest plane.
const WIDTHS: [f64; 2] = [0.01, 50.0];

/// The integral runs in steps of `STEP` to `STEP * STEPS`, and beyond by the Bessel functions' mean square.
const STEP: f64 = PI / 8.0;
const STEPS: usize = 400;

/// A trace with what lies over and under it.
#[derive(Clone, Debug)]
pub struct CrossSection {
    sides: [Side; 2],
    thickness: f64,
}

#[derive(Clone, Debug)]
struct Side {
    /// From the far end towards the trace.
    slabs: Vec<Dielectric>,
    ends_on_plane: bool,
}

/// A lossless line, for each metre of its length.
#[derive(Clone, Copy, Debug)]
pub struct Propagation {
    pub ohms: f64,
    pub seconds: f64,
}

impl CrossSection {
    pub fn new(stack: &Stack, references: References, thickness: f64) -> Self {
        let References { signal: LayerId(signal), above, below } = references;
        let over = stack.gaps[above.map_or(0, |plane| plane.0)..signal].concat();
        let mut under = stack.gaps[signal..below.map_or(stack.gaps.len(), |plane| plane.0)].concat();
        under.reverse();
        let side = |slabs, plane: Option<LayerId>| Side { slabs, ends_on_plane: plane.is_some() };
        Self { sides: [side(over, above), side(under, below)], thickness }
    }

    /// The narrowest and the widest trace that can be solved.
    pub fn widths(&self) -> [f64; 2] {
        WIDTHS.map(|ratio| ratio * self.height())
    }

    pub fn at_width(&self, width: f64) -> Propagation {
        let filled = self.capacitance(width, |slab| slab.permittivity);
        let seconds = (filled / self.capacitance(width, |_| 1.0)).sqrt() / LIGHT_SPEED;
        Propagation { ohms: seconds / filled, seconds }
    }

    /// The width that gives this impedance, or comes nearest to it.
    pub fn width_for(&self, ohms: f64) -> f64 {
        let [mut narrow, mut wide] = self.widths();
        while wide > 1.001 * narrow {
            let middle = (narrow * wide).sqrt();
            *(if self.at_width(middle).ohms > ohms { &mut narrow } else { &mut wide }) = middle;
        }
        narrow
    }

    /// One dielectric, a metre high, that would give the trace its speed and its loss.
    pub fn dielectric(&self, width: f64) -> Dielectric {
        const NUDGE: f64 = 1e-4;
        let filled = self.capacitance(width, |slab| slab.permittivity);
        let nudged = self.capacitance(width, |slab| slab.permittivity * (1.0 + NUDGE * slab.loss_tangent));
        let mut whole = Dielectric::lossless(1.0, filled / self.capacitance(width, |_| 1.0));
        let slabs = self.sides.iter().flat_map(|side| &side.slabs);
        if let Some(lossiest) = slabs.max_by(|a, b| a.loss_tangent.total_cmp(&b.loss_tangent)) {
            whole.loss_tangent = ((nudged / filled - 1.0) / NUDGE).max(0.0);
            whole.reference_hertz = lossiest.reference_hertz;
        }
        whole
    }

    /// The width of one face that has the skin resistance of the trace and its planes. By Wheeler's
    /// rule, that follows from how the inductance grows as every surface recedes.
    pub fn skin_width(&self, width: f64) -> f64 {
        let depth = 1e-3 * self.thickness.min(width);
        let mut receded = Self { thickness: self.thickness - 2.0 * depth, ..self.clone() };
        for side in &mut receded.sides {
            side.slabs.push(Dielectric::lossless(2.0 * depth, 1.0));
        }
        let squares = |section: &Self, width| EPSILON_0 / section.capacitance(width, |_| 1.0);
        depth / (squares(&receded, width - 2.0 * depth) - squares(self, width))
    }

    /// To the nearest plane.
    fn height(&self) -> f64 {
        let heights = self.sides.iter().filter(|side| side.ends_on_plane).map(|side| side.slabs.iter());
        heights.map(|slabs| slabs.map(|slab| slab.height).sum()).fold(f64::INFINITY, f64::min)
    }

    fn widening(&self, width: f64) -> f64 {
        let t = self.thickness;
        let nearness = (t / self.height()).hypot(t / (PI * (width + 1.1 * t)));
        if t > 0.0 { t / PI * (4.0 * E / nearness).ln().max(0.0) } else { 0.0 }
    }

    /// In F/m. What the thickness adds lies in the weaker of the two dielectrics that touch the trace.
    fn capacitance(&self, width: f64, permittivity: impl Fn(&Dielectric) -> f64) -> f64 {
        let in_air = |width| self.thin_capacitance(width, |_| 1.0);
        let beside = self.sides.iter().map(|side| side.slabs.last().map_or(1.0, &permittivity));
        let sides = beside.fold(f64::MAX, f64::min) * (in_air(width + self.widening(width)) - in_air(width));
        self.thin_capacitance(width, permittivity) + sides
    }

    fn thin_capacitance(&self, width: f64, permittivity: impl Fn(&Dielectric) -> f64) -> f64 {
        let softness = |u: f64| {
            let seen = self.sides.iter().map(|side| side.permittivity_seen(2.0 * u / width, &permittivity));
            1.0 / seen.sum::<f64>()
        };
        let end = STEP * STEPS as f64;
        // J₂ tends to -J₀.
        let tail = softness(2.0 * end) / (PI * end);
        let [mut p00, mut p01, mut p11] = [tail, -tail, tail];
        for &Sample { u, weight, j0, j2 } in SAMPLES.iter() {
            let share = weight * softness(u) / u;
            p00 += share * j0 * j0;
            p01 += share * j0 * j2;
            p11 += share * j2 * j2;
        }
        PI * EPSILON_0 / (p00 - p01 * p01 / p11)
    }
}

impl Side {
    fn permittivity_seen(&self, wavenumber: f64, permittivity: impl Fn(&Dielectric) -> f64) -> f64 {
        let beyond = if self.ends_on_plane { 0.0 } else { 1.0 };
        let through = |inverse: f64, slab: &Dielectric| {
            let (epsilon, tanh) = (permittivity(slab), (wavenumber * slab.height).tanh());
            (inverse + tanh / epsilon) / (1.0 + inverse * epsilon * tanh)
        };
        1.0 / self.slabs.iter().fold(beyond, through)
    }
}

struct Sample {
    u: f64,
    weight: f64,
    j0: f64,
    j2: f64,
}

/// Two Gauss points to a step. Near zero, where a narrow trace has all its detail, the steps shrink by halves.
static SAMPLES: LazyLock<Vec<Sample>> = LazyLock::new(|| {
    let fine = (1..=14).rev().map(|halvings| STEP / f64::from(1 << halvings));
    let bounds: Vec<f64> =
        [0.0].into_iter().chain(fine).chain((1..=STEPS).map(|n| n as f64 * STEP)).collect();
    let bessel = |order, u| complex_bessel::besselj(order, Complex64::from(u)).map_or(0.0, |j| j.re);
    let points = |step: &[f64]| {
        let (middle, half) = (step[0].midpoint(step[1]), (step[1] - step[0]) / 2.0);
        let sample = |u| Sample { u, weight: half, j0: bessel(0.0, u), j2: bessel(2.0, u) };
        [-1.0, 1.0].map(|side| sample(middle + side * half / 3f64.sqrt()))
    };
    bounds.windows(2).flat_map(points).collect()
});

#[cfg(test)]
mod tests {
    use super::*;

    fn section(over: Option<f64>, under: f64, permittivity: f64) -> CrossSection {
        let side = |height: Option<f64>| Side {
            slabs: height.map(|height| Dielectric::lossless(height, permittivity)).into_iter().collect(),
            ends_on_plane: height.is_some(),
        };
        CrossSection { sides: [side(over), side(Some(under))], thickness: 0.0 }
    }

    /// Cohn's conformal map, with the ratio of elliptic integrals as one of arithmetic-geometric means.
    fn cohn(width: f64, spacing: f64) -> f64 {
        let mean = |k: f64| (0..12).fold((1.0, k), |(a, b): (f64, f64), _| (a.midpoint(b), (a * b).sqrt())).0;
        let angle = PI * width / (2.0 * spacing);
        mean(1.0 / angle.cosh()) / mean(angle.tanh()) / (4.0 * EPSILON_0 * LIGHT_SPEED)
    }

    #[test]
    fn a_centred_strip_has_cohns_impedance() {
        for width in [0.01, 0.3, 2.0, 10.0, 50.0] {
            let line = section(Some(1.0), 1.0, 4.0).at_width(width);
            let error = line.ohms / (cohn(width, 2.0) / 2.0) - 1.0;
            assert!(error.abs() < if width < 20.0 { 0.005 } else { 0.02 }, "{width}: {error}");
            assert!((line.seconds * LIGHT_SPEED - 2.0).abs() < 1e-9);
        }
    }

    #[test]
    fn a_microstrip_agrees_with_hammerstad_and_jensen() {
        // Their formulas give 126.42 Ω in air for a width of one height, and 6.705 for a permittivity of 10.
        let microstrip = section(None, 1.0, 10.0);
        let ohms = 126.42 / 6.705f64.sqrt();
        assert!((microstrip.at_width(1.0).ohms / ohms - 1.0).abs() < 0.002);
        let effective = (microstrip.at_width(microstrip.width_for(ohms)).seconds * LIGHT_SPEED).powi(2);
        assert!((effective / 6.705 - 1.0).abs() < 0.003);
    }

    #[test]
    fn a_wide_strip_loses_as_four_parallel_faces() {
        // Each half of the current runs on one face of the strip and back on one plane.
        let strip = CrossSection { thickness: 0.5, ..section(Some(1.0), 1.0, 4.0) };
        assert!((strip.skin_width(40.0) / 40.0 - 1.0).abs() < 0.06);
    }
}

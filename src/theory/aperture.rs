//! Coupling through a small hole, after Lee et al., "Analysis and Suppression of SSN Noise Coupling
//! Between Power/Ground Plane Cavities Through Cutouts in Multilayer Packages and PCBs".
//!
//! The hole is filled in, and dipoles stand in for it. By reciprocity the paper's equations 1 to 10
//! come to this, where `v` and `K` are the voltage and sheet current at the hole for 1 A into a port:
//!
//! ```text
//! Z₂₁ = jω (ε₀ αe v₁ v₂ / h²  +  μ αmx K₁y K₂y  +  μ αmy K₁x K₂x)
//! ```
//!
//! Both ports are measured against the shared plane. The dipoles do not act back on their own drive,
//! so the peaks at resonances come out too high unless the hole is small.

use std::f64::consts::{PI, TAU};

use num_complex::Complex64;

use super::medium::{EPSILON_0, MU_0};
use super::{Cavity, PlanePair, Via};

/// A hole in the plane that two equal rectangular cavities share.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Aperture {
    centre: [f64; 2],
    electric: f64,
    magnetic: [f64; 2],
}

impl Aperture {
    /// A hole of known polarizabilities, in m³. `magnetic` is for fields along x and along y.
    pub fn new(centre: [f64; 2], electric: f64, magnetic: [f64; 2]) -> Self {
        Self { centre, electric, magnetic }
    }

    /// A slot of `size` along x and y, with the polarizabilities that the paper fitted to its
    /// measurements on 0.1 mm cavities (equation 4, whose `L` is taken as the narrow side).
    pub fn slot(centre: [f64; 2], size: [f64; 2]) -> Self {
        let per_length = PI * size[0] * size[1] / 16.0;
        Self::new(centre, 3.0 * per_length * size[0].min(size[1]), size.map(|side| per_length * side / 3.5))
    }

    /// At each of `hertz`, the voltage at `victim` in one cavity for 1 A into `source` in the other.
    /// Each cavity is `pair`, from the origin to `size`.
    pub fn transfer_impedances(
        &self,
        pair: &PlanePair,
        size: [f64; 2],
        source: Via,
        victim: Via,
        hertz: &[f64],
    ) -> Vec<Complex64> {
        self.perturbations(pair, size, [source, victim], hertz).map(|(_, transfer)| transfer).collect()
    }

    /// At each of `hertz`, the impedance at `port` with the wave that the hole scatters (equation 14).
    pub fn input_impedances(
        &self,
        pair: &PlanePair,
        size: [f64; 2],
        port: Via,
        hertz: &[f64],
    ) -> Vec<Complex64> {
        self.perturbations(pair, size, [port, port], hertz).map(|(input, _)| input).collect()
    }

    /// The impedance between `ports` if they are in one cavity, and if they are in different ones.
    fn perturbations(
        &self,
        pair: &PlanePair,
        size: [f64; 2],
        ports: [Via; 2],
        hertz: &[f64],
    ) -> impl Iterator<Item = (Complex64, Complex64)> {
        // Four points around the hole give its voltage as their mean and its current by differences.
        let (step, [x, y]) = (1e-3 * size[0].min(size[1]), self.centre);
        let around =
            [[x - step, y], [x + step, y], [x, y - step], [x, y + step]].map(|at| Via::new(at, step));
        let vias = [&ports[..], &around].concat();
        let cavity = Cavity::new(size, &vias);
        hertz.iter().map(move |&hertz| {
            let medium = pair.at(hertz);
            let z = cavity.impedances(medium);
            let [[v1, kx1, ky1], [v2, kx2, ky2]] = [0, 1].map(|port| {
                let near = &z[port * vias.len()..][ports.len()..vias.len()];
                let current =
                    |axis: usize| (near[2 * axis] - near[2 * axis + 1]) / (2.0 * step * medium.series);
                [near.iter().sum::<Complex64>() / 4.0, current(0), current(1)]
            });
            let s = Complex64::new(0.0, TAU * hertz);
            let electric = s * EPSILON_0 * self.electric * v1 * v2 / pair.height.powi(2);
            let magnetic = s * MU_0 * (self.magnetic[0] * ky1 * ky2 + self.magnetic[1] * kx1 * kx2);
            (z[1] + electric + magnetic, electric + magnetic)
        })
    }
}

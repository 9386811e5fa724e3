//! One square of a stack of planes, with a loop current in each cavity.
//!
//! A cavity of height `h` has the inductance `μ h`. A foil of thickness `t` lies between the loops
//! `a` above it and `b` below it, and with `y = √(s μ σ) t / 2` it adds to `iᵀ Z i`
//!
//! ```text
//! (y coth y (b - a)² + y tanh y (b + a)²) / (σ t)
//! ```
//!
//! At DC only its net current `b - a` counts. Under the skin effect its two faces are apart.

use num_complex::Complex64;

use super::poles::{self, Sample, Tail};
use super::{Band, MU_0};

/// What a plane is made of.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Metal {
    Perfect,
    /// In m and S/m.
    Foil {
        thickness: f64,
        conductivity: f64,
    },
}

/// The series impedance of one square of a stack of planes, with one loop for each cavity.
#[derive(Clone, Debug, PartialEq)]
pub struct Sheet {
    planes: Vec<Metal>,
    heights: Vec<f64>,
}

/// `Z(s) = resistance + s inductance + Σ weights weightsᵀ s / (s + rate)`: passive by its form.
///
/// Matrices are symmetric and row-major, with one row for each cavity.
#[derive(Clone, Debug, PartialEq)]
pub struct SheetFit {
    pub resistance: Vec<f64>,
    pub inductance: Vec<f64>,
    pub poles: Vec<SkinPole>,
}

/// One parallel R-L section of a [`SheetFit`].
#[derive(Clone, Debug, PartialEq)]
pub struct SkinPole {
    /// In 1/s.
    pub rate: f64,
    /// In √Ω, one for each cavity.
    pub weights: Vec<f64>,
}

#[derive(Clone, Copy)]
enum Flow {
    /// `b - a`.
    Net,
    /// `b + a`.
    Shear,
}

/// A mix of loop currents, and the copper that it alone flows in.
struct Mode {
    loops: Vec<f64>,
    copper: Vec<(Metal, Flow)>,
}

impl Metal {
    fn impedance(self, flow: Flow, s: Complex64) -> Complex64 {
        let Self::Foil { thickness, conductivity } = self else { return Complex64::ZERO };
        let y = (s * MU_0 * conductivity).sqrt() * thickness / 2.0;
        let tanh_over_y = if y.norm() < 1e-2 {
            1.0 - y * y / 3.0 * (1.0 - 0.4 * y * y)
        } else {
            let echo = (-2.0 * y).exp();
            (1.0 - echo) / ((1.0 + echo) * y)
        };
        let ratio = match flow {
            Flow::Net => tanh_over_y.inv(),
            Flow::Shear => y * y * tanh_over_y,
        };
        ratio / (conductivity * thickness)
    }
}

impl Mode {
    fn impedance(&self, s: Complex64) -> Complex64 {
        self.copper.iter().map(|&(metal, flow)| metal.impedance(flow, s)).sum()
    }

    fn add_to<T>(&self, matrix: &mut [T], value: T)
    where
        T: Copy + std::ops::AddAssign + std::ops::Mul<f64, Output = T>,
    {
        let products = self.loops.iter().flat_map(|a| self.loops.iter().map(move |b| a * b));
        matrix.iter_mut().zip(products).for_each(|(entry, product)| *entry += value * product);
    }
}

impl Sheet {
    /// Planes from the top, and the heights between them.
    pub fn new(planes: Vec<Metal>, heights: Vec<f64>) -> Self {
        debug_assert_eq!(planes.len(), heights.len() + 1);
        Self { planes, heights }
    }

    pub fn cavities(&self) -> usize {
        self.heights.len()
    }

    /// Whether the copper is perfect, so that the sheet is a pure inductance.
    pub fn is_lossless(&self) -> bool {
        self.planes.iter().all(|&metal| metal == Metal::Perfect)
    }

    /// Ohms per square, row-major, for any `s` in the closed right half plane, zero included.
    pub fn impedance(&self, s: Complex64) -> Vec<Complex64> {
        let mut matrix: Vec<_> = self.cavity_inductance().iter().map(|henries| s * henries).collect();
        for mode in self.modes() {
            mode.add_to(&mut matrix, mode.impedance(s));
        }
        matrix
    }

    /// Holds the error to a few per cent of the copper's own impedance.
    pub fn fit(&self, band: Band) -> SheetFit {
        let inductance = self.cavity_inductance();
        let mut fit = SheetFit { resistance: vec![0.0; inductance.len()], inductance, poles: Vec::new() };
        for mode in self.modes() {
            let settled = mode.impedance(Complex64::ZERO).re;
            let sections = poles::fit(band, Tail::Rising, |s| {
                let impedance = mode.impedance(s);
                Sample { value: impedance - settled, scale: impedance.norm() }
            });
            mode.add_to(&mut fit.resistance, settled);
            mode.add_to(&mut fit.inductance, sections.slope);
            fit.poles.extend(sections.poles.iter().map(|pole| SkinPole {
                rate: pole.rate,
                weights: mode.loops.iter().map(|share| share * pole.strength.sqrt()).collect(),
            }));
        }
        fit
    }

    fn cavity_inductance(&self) -> Vec<f64> {
        let mut matrix = vec![0.0; self.cavities().pow(2)];
        for (entry, height) in matrix.iter_mut().step_by(self.cavities() + 1).zip(&self.heights) {
            *entry = MU_0 * height;
        }
        matrix
    }

    /// Outer planes see one loop only, so they share its mode, and its poles.
    fn modes(&self) -> Vec<Mode> {
        let mut modes: Vec<Mode> = Vec::new();
        let foils = self.planes.iter().enumerate().filter(|(_, metal)| **metal != Metal::Perfect);
        for (plane, &metal) in foils {
            for (flow, sign) in [(Flow::Net, -1.0), (Flow::Shear, 1.0)] {
                let mut loops = vec![0.0; self.cavities()];
                let beside = plane.saturating_sub(1)..self.cavities().min(plane + 1);
                beside.zip([1.0, sign]).for_each(|(cavity, share)| loops[cavity] = share);
                match modes.iter_mut().find(|mode| mode.loops == loops) {
                    Some(mode) => mode.copper.push((metal, flow)),
                    None => modes.push(Mode { loops, copper: vec![(metal, flow)] }),
                }
            }
        }
        modes
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::board::material::COPPER;

    const FOIL: Metal = Metal::Foil { thickness: 35e-6, conductivity: COPPER };

    #[test]
    fn a_shared_plane_couples_its_cavities_by_the_cosecant() {
        let sheet = Sheet::new(vec![Metal::Perfect, FOIL, Metal::Perfect], vec![1e-4, 2e-4]);
        for omega in [1e2, 1e5, 1e7, 1e9] {
            let s = Complex64::new(0.0, omega);
            let g = (s * MU_0 * COPPER).sqrt();
            let (own, mutual) = (g / COPPER / (g * 35e-6).tanh(), -g / COPPER / (g * 35e-6).sinh());
            let exact = [own + s * MU_0 * 1e-4, mutual, mutual, own + s * MU_0 * 2e-4];
            for (got, exact) in sheet.impedance(s).iter().zip(exact) {
                assert!((got - exact).norm() < 1e-11 * own.norm(), "at {omega}");
            }
        }
    }

    #[test]
    fn a_fit_is_exact_at_dc_and_close_over_its_band() {
        for (cavities, lowest, highest, max_poles) in
            [(1, 1e9, 1e11, 3), (1, 1e3, 1e11, 6), (2, 1e6, 1e10, 18)]
        {
            let sheet = Sheet::new(vec![FOIL; cavities + 1], vec![0.0; cavities]);
            let fit = sheet.fit(Band { lowest, highest });
            assert!(fit.poles.len() <= max_poles, "{} poles from {lowest:e}", fit.poles.len());
            let inside =
                (0..=50).map(|step| (lowest * f64::powf(highest / lowest, f64::from(step) / 50.0), 0.05));
            for (omega, tolerance) in inside.chain([(0.0, 1e-14)]) {
                let s = Complex64::new(0.0, omega);
                let exact = sheet.impedance(s);
                for entry in 0..exact.len() {
                    let section = |pole: &SkinPole| {
                        pole.weights[entry / cavities] * pole.weights[entry % cavities] * s / (s + pole.rate)
                    };
                    let skin: Complex64 = fit.poles.iter().map(section).sum();
                    let fitted = fit.resistance[entry] + s * fit.inductance[entry] + skin;
                    assert!((fitted - exact[entry]).norm() <= tolerance * exact[0].norm(), "at {omega:e}");
                }
            }
        }
    }
}

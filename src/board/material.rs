//! Copper and dielectric: exact in frequency, and as a few real poles for time.

use num_complex::Complex64;

/// The angular frequencies, in rad/s, over which a fit must hold. Every fit is also exact at DC.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Band {
    pub lowest: f64,
    pub highest: f64,
}

/// In H/m.
pub const MU_0: f64 = 4e-7 * std::f64::consts::PI;
/// In m/s.
pub const LIGHT_SPEED: f64 = 299_792_458.0;
/// In F/m.
pub const EPSILON_0: f64 = 1.0 / (MU_0 * LIGHT_SPEED * LIGHT_SPEED);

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

/// One slab of insulator.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Dielectric {
    pub height: f64,
    /// Relative, at `reference_hertz`.
    pub permittivity: f64,
    /// At `reference_hertz`.
    pub loss_tangent: f64,
    pub reference_hertz: f64,
}

impl Dielectric {
    pub fn lossless(height: f64, permittivity: f64) -> Self {
        Self { height, permittivity, loss_tangent: 0.0, reference_hertz: 1e9 }
    }
}

/// The series impedance of one square of a stack of planes, with one loop for each cavity.
#[derive(Clone, Debug, PartialEq)]
pub struct Sheet {}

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

impl Sheet {
    pub fn cavities(&self) -> usize {
        todo!()
    }

    /// Whether the copper is perfect, so that the sheet is a pure inductance.
    pub fn is_lossless(&self) -> bool {
        todo!()
    }

    /// Ohms per square, row-major, for any `s` in the closed right half plane, zero included.
    pub fn impedance(&self, _s: Complex64) -> Vec<Complex64> {
        todo!()
    }

    pub fn fit(&self, _band: Band) -> SheetFit {
        todo!()
    }
}

/// What lies between two planes.
#[derive(Clone, Debug, PartialEq)]
pub struct Filling {
    slabs: Vec<Dielectric>,
}

/// `C(s) = instant + Σ strength rate / (s + rate)`, in F/m², every strength positive.
#[derive(Clone, Debug, PartialEq)]
pub struct FillingFit {
    pub instant: f64,
    pub poles: Vec<Relaxation>,
}

/// One series R-C branch of a [`FillingFit`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Relaxation {
    /// In 1/s.
    pub rate: f64,
    /// In F/m².
    pub strength: f64,
}

impl Filling {
    pub fn new(slabs: Vec<Dielectric>) -> Self {
        Self { slabs }
    }

    pub fn height(&self) -> f64 {
        self.slabs.iter().map(|slab| slab.height).sum()
    }

    /// The relative permittivity of one slab that would do for all, as stated for each.
    pub fn permittivity(&self) -> f64 {
        self.height() / self.slabs.iter().map(|slab| slab.height / slab.permittivity).sum::<f64>()
    }

    pub fn is_lossless(&self) -> bool {
        self.slabs.iter().all(|slab| slab.loss_tangent == 0.0)
    }

    /// F/m², for any `s` in the closed right half plane, zero included.
    pub fn capacitance(&self, _s: Complex64) -> Complex64 {
        todo!()
    }

    pub fn fit(&self, _band: Band) -> FillingFit {
        todo!()
    }
}

//! Copper and dielectric: exact in frequency, and as a few real poles for time.

mod filling;
mod poles;
mod sheet;

pub use filling::{CavityDielectric, DebyeFit, Dielectric, Relaxation};
pub use sheet::{Metal, Sheet, SheetFit};

/// In H/m.
pub const MU_0: f64 = 4e-7 * std::f64::consts::PI;
/// In m/s.
pub const LIGHT_SPEED: f64 = 299_792_458.0;
/// In F/m.
pub const EPSILON_0: f64 = 1.0 / (MU_0 * LIGHT_SPEED * LIGHT_SPEED);
/// The conductivity of copper, in S/m.
pub const COPPER: f64 = 58e6;

/// The angular frequencies, in rad/s, over which a fit must hold. Every fit is also exact at DC.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Band {
    pub lowest: f64,
    pub highest: f64,
}

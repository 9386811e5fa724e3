//! The physics that diodes and MOSFETs share: a p-n junction in silicon, at a temperature.

pub const ELECTRON_CHARGE: f64 = 1.602_176_634e-19;
const BOLTZMANN: f64 = 1.380_649e-23;

/// The temperature at which SPICE's silicon constants hold, and the band gap there.
const REFERENCE: Temperature = Temperature { kelvin: 300.15 };
const REFERENCE_GAP: f64 = 1.115_087_7;

/// Above this exponent a junction's current goes on in a straight line, so that it stays finite.
const LARGEST_EXPONENT: f64 = 200.0;

#[derive(Clone, Copy, Debug)]
pub struct Temperature {
    pub kelvin: f64,
}

impl Temperature {
    pub fn from_celsius(celsius: f64) -> Self {
        Self { kelvin: celsius + 273.15 }
    }

    /// kT/q.
    pub fn thermal_volts(self) -> f64 {
        BOLTZMANN * self.kelvin / ELECTRON_CHARGE
    }

    /// In eV.
    pub fn band_gap(self) -> f64 {
        1.16 - 7.02e-4 * self.kelvin * self.kelvin / (self.kelvin + 1108.0)
    }

    /// A built-in potential that is `volts` at this temperature, at `other`.
    pub fn carry_potential(self, volts: f64, other: Self) -> f64 {
        let offset = |at: Self| {
            let ratio = at.kelvin / REFERENCE.kelvin;
            at.band_gap() - REFERENCE_GAP * ratio - 3.0 * at.thermal_volts() * ratio.ln()
        };
        offset(other) + (volts - offset(self)) * other.kelvin / self.kelvin
    }
}

/// `saturation (exp(v / slope_volts) - 1)`.
#[derive(Clone, Copy, Debug)]
pub struct Injection {
    pub saturation: f64,
    pub slope_volts: f64,
}

impl Injection {
    /// The current and its slope.
    pub fn at(self, volts: f64) -> (f64, f64) {
        let exponent = volts / self.slope_volts;
        let growth = exponent.min(LARGEST_EXPONENT).exp();
        let beyond = (exponent - LARGEST_EXPONENT).max(0.0);
        (self.saturation * (growth * (1.0 + beyond) - 1.0), self.saturation * growth / self.slope_volts)
    }

    /// Where the curve bends most sharply: SPICE's `vcrit`.
    pub fn knee(self) -> f64 {
        self.slope_volts * (self.slope_volts / (std::f64::consts::SQRT_2 * self.saturation)).ln()
    }

    /// Junction limiting, as SPICE's `pnjlim`: above `vcrit`, goes only as far as the current that the last linearisation predicted.
    pub fn limit(self, volts: f64, last: f64) -> f64 {
        let from = last.max(0.0);
        if volts <= self.knee() || volts - from <= 2.0 * self.slope_volts {
            return volts;
        }
        (from + self.slope_volts * ((volts - from) / self.slope_volts).ln_1p()).max(self.knee())
    }
}

/// `C = farads (1 - v / potential)^-grading`, continued by its tangent above `straight_from` of the potential.
#[derive(Clone, Copy, Debug)]
pub struct Depletion {
    pub farads: f64,
    pub potential: f64,
    pub grading: f64,
    pub straight_from: f64,
}

impl Depletion {
    /// This capacitance, measured at `nominal`, at `actual`.
    pub fn carried(self, nominal: Temperature, actual: Temperature) -> Self {
        let reference = nominal.carry_potential(self.potential, REFERENCE);
        let potential = nominal.carry_potential(self.potential, actual);
        let factor = |at: Temperature, potential: f64| {
            1.0 + self.grading * (4e-4 * (at.kelvin - REFERENCE.kelvin) - (potential - reference) / reference)
        };
        Self {
            farads: self.farads * factor(actual, potential) / factor(nominal, self.potential),
            potential,
            ..self
        }
    }

    /// The charge and the capacitance.
    pub fn at(self, volts: f64) -> (f64, f64) {
        if self.farads == 0.0 {
            return (0.0, 0.0);
        }
        let curved = volts.min(self.straight_from * self.potential);
        let width = 1.0 - curved / self.potential;
        let power = width.powf(-self.grading);
        let integral =
            if self.grading == 1.0 { -width.ln() } else { (1.0 - width * power) / (1.0 - self.grading) };
        let (beyond, farads) = (volts - curved, self.farads * power);
        let rise = farads * self.grading * beyond / (width * self.potential);
        (self.farads * self.potential * integral + beyond * (farads + 0.5 * rise), farads + rise)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn depletion_capacitance_is_the_slope_of_its_charge() {
        for grading in [0.33, 0.5, 1.0] {
            let depletion = Depletion { farads: 1.0, potential: 0.8, grading, straight_from: 0.5 };
            for volts in [-5.0, 0.0, 0.39, 0.41, 1.5] {
                let slope = (depletion.at(volts + 1e-6).0 - depletion.at(volts - 1e-6).0) / 2e-6;
                assert!((slope - depletion.at(volts).1).abs() < 1e-7);
            }
        }
    }
}

//! A two-terminal part, from the two-port that it was measured as.
//!
//! ```text
//! series:  S21 = 2 √(R1 R2) / (R1 + R2 + Z)
//! shunt:   S21 = 2 √(R1 R2) / (R1 + R2 + R1 R2 / Z)
//! ```
//!
//! An analyser measures the transmission far better than the reflection, so it alone is used. But in
//! a computed file `1 - S21 = ±S11`, and the reflection has the digits that `1 - S21` loses.

use num_complex::Complex64;

use super::Network;

/// One fixture must explain the data this many times better than the other to be inferred.
const CLEARLY: f64 = 10.0;
/// Reflection and transmission that agree this well were computed from one impedance.
const ROUNDING: f64 = 2e-4;

/// How a part stood between two ports.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Fixture {
    /// From one port to the other.
    Series,
    /// Across both.
    Shunt,
}

impl Fixture {
    pub fn name(self) -> &'static str {
        match self {
            Self::Series => "series",
            Self::Shunt => "shunt",
        }
    }

    /// The fixture of a two-port, if its data leave no doubt: of its chain matrix, a part in series
    /// has no `C`, and a part in shunt no `B`.
    pub fn of(network: &Network) -> Option<Self> {
        let term = |sign: f64| -> f64 {
            let size = |s: &Vec<Complex64>| ((1.0 + sign * s[0]) * (1.0 + sign * s[3]) - s[1] * s[2]).norm();
            network.scattering.iter().map(size).sum()
        };
        match (term(1.0), term(-1.0)) {
            (b, c) if b > CLEARLY * c => Some(Self::Series),
            (b, c) if c > CLEARLY * b => Some(Self::Shunt),
            _ => None,
        }
    }

    /// The part in a two-port, as a one-port whose reference lies amid its own impedances.
    pub fn remove(self, network: &Network) -> Network {
        let (first, second) = (network.reference_ohms[0], network.reference_ohms[1]);
        let sign = if self == Self::Series { 1.0 } else { -1.0 };
        let is_exact = first == second
            && network.scattering.iter().all(|s| (s[2] + sign * s[0] - 1.0).norm() < ROUNDING);
        // Voltage and current apart, so that an open and a short are both finite.
        let state = |matrix: &Vec<Complex64>| {
            let lost = if is_exact {
                2.0 * first * sign * matrix[0]
            } else {
                2.0 * (first * second).sqrt() - (first + second) * matrix[2]
            };
            match self {
                Self::Series => (lost, matrix[2]),
                Self::Shunt => (first * second * matrix[2], lost),
            }
        };
        let states: Vec<_> = network.scattering.iter().map(state).collect();
        let logs = states
            .iter()
            .map(|(volts, amps)| (volts.norm() / amps.norm()).ln())
            .filter(|log| log.is_finite());
        let (sum, count) = logs.fold((first.ln(), 1.0), |(sum, count), log| (sum + log, count + 1.0));
        let ohms = f64::exp(sum / count);
        let scattering =
            states.iter().map(|(volts, amps)| vec![(volts - ohms * amps) / (volts + ohms * amps)]).collect();
        Network { hertz: network.hertz.clone(), reference_ohms: vec![ohms], scattering }
    }
}

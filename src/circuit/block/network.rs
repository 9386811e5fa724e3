//! A network as a table of scattering matrices.
//!
//! Every way of writing a network down names some states that it can be in. With one state in each
//! column of the port voltages `V` and currents `I`,
//!
//! ```text
//! S = R^-½ (V - R I) (V + R I)⁻¹ R^½
//! ```

use num_complex::Complex64;

use crate::solver::dense::Matrix;

/// A scattering parameter this small at every frequency, about -200 dB, was not measured.
const BLANK: f64 = 2e-10;

/// Scattering matrices at rising frequencies.
#[derive(Clone, Debug, PartialEq)]
pub struct Network {
    pub hertz: Vec<f64>,
    /// `R` of each port.
    pub reference_ohms: Vec<f64>,
    /// Row-major, one for each frequency.
    pub scattering: Vec<Vec<Complex64>>,
}

impl Network {
    /// From a row-major impedance matrix for each frequency. `None` if one of them cancels `ohms`,
    /// as only an active circuit can.
    pub fn from_impedances(hertz: Vec<f64>, impedances: &[Vec<Complex64>], ohms: f64) -> Option<Self> {
        let ports = impedances.first().map_or(0, |matrix| matrix.len().isqrt());
        let reference_ohms = vec![ohms; ports];
        let convert = |impedance: &Vec<Complex64>| {
            let volts = Matrix::new(ports, ports, impedance.clone());
            PortStates { volts, amps: Matrix::identity(ports) }.scattering(&reference_ohms)
        };
        let scattering = impedances.iter().map(convert).collect::<Option<_>>()?;
        Some(Self { hertz, reference_ohms, scattering })
    }

    pub fn ports(&self) -> usize {
        self.reference_ohms.len()
    }

    /// The first sample above 0 Hz.
    pub fn band_start(&self) -> usize {
        self.hertz.partition_point(|&hertz| hertz == 0.0)
    }

    /// Whether an entry holds only a placeholder: zero, or the 0 dB that zeros mean in decibels.
    pub fn is_blank(&self, row: usize, column: usize) -> bool {
        let values = || self.scattering.iter().map(|matrix| matrix[row * self.ports() + column]);
        values().all(|value| value.norm() <= BLANK) || values().all(|value| value == Complex64::ONE)
    }

    /// The last port whose column of the scattering matrix is one placeholder throughout, as a one-path analyser
    /// leaves those of the ports that it cannot drive.
    pub fn undriven_port(&self) -> Option<usize> {
        let (ports, first) = (self.ports(), &self.scattering[0]);
        let is_undriven = |&port: &usize| {
            let is_alike = |row: usize| (first[row * ports + port] - first[port]).norm() <= 2.0 * BLANK;
            (0..ports).all(|row| self.is_blank(row, port) && is_alike(row))
        };
        (0..ports).rev().find(is_undriven).filter(|_| ports > 1)
    }

    /// Fills in the column of a two-port's `undriven` port, as if both ends were alike and the network reciprocal.
    pub fn mirror(&mut self, undriven: usize) {
        let driven = 1 - undriven;
        for matrix in &mut self.scattering {
            matrix[2 * undriven + undriven] = matrix[2 * driven + driven];
            matrix[2 * driven + undriven] = matrix[2 * undriven + driven];
        }
    }
}

/// As many independent states as a network has ports, one in each column.
pub struct PortStates {
    volts: Matrix<Complex64>,
    amps: Matrix<Complex64>,
}

impl PortStates {
    /// From the voltage and current that `entry` gives for a port and a state.
    pub fn from_fn(ports: usize, entry: impl Fn(usize, usize) -> (Complex64, Complex64)) -> Self {
        Self {
            volts: Matrix::from_fn(ports, ports, |port, state| entry(port, state).0),
            amps: Matrix::from_fn(ports, ports, |port, state| entry(port, state).1),
        }
    }

    /// The row-major scattering matrix, if there is one.
    pub fn scattering(&self, reference_ohms: &[f64]) -> Option<Vec<Complex64>> {
        let ports = reference_ohms.len();
        let waves = |sign: f64| {
            Matrix::from_fn(ports, ports, |state, port| {
                let ohms = reference_ohms[port];
                (self.volts[(port, state)] + sign * ohms * self.amps[(port, state)]) / ohms.sqrt()
            })
        };
        let values = waves(1.0).solve(&waves(-1.0))?.transposed().into_values();
        values.iter().all(|value| value.is_finite()).then_some(values)
    }
}

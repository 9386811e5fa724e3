//! A file's numbers become scattering matrices with real references.
//!
//! Each kind of matrix `M` gives the voltages and currents of one state for each of its columns:
//!
//! ```text
//! Z:  v = M, i = 1        Y:  v = 1, i = M        H and G:  one row of each
//! S, power waves:       v = (z* + z M) / √Re z     i = (1 - M) / √Re z
//! S, travelling waves:  v = (1 + M) √z             i = v with -M, over z
//! ```
//!
//! Pseudo waves have `|z| / √Re z` in place of `√z`.

use num_complex::Complex64;

use super::header::{Header, Mode, Notation, Options, Parameter, Shape, Waves};
use super::{Line, Result, TouchstoneError};
use crate::circuit::block::{Network, PortStates};

/// The reference that takes the place of complex or varying ones.
const USUAL_OHMS: f64 = 50.0;

/// The numbers of one frequency, itself first.
#[derive(Clone, Debug)]
pub struct Record {
    pub line: Line,
    pub numbers: Vec<f64>,
    /// Real and imaginary parts, from a field solver's comment.
    pub port_impedances: Vec<f64>,
}

impl Record {
    pub fn miscounted(&self, wanted: usize) -> TouchstoneError {
        let cause = format!("this frequency needs {wanted} numbers, but has {}", self.numbers.len());
        self.line.error(cause, "check the count of ports, and that the file is whole")
    }
}

/// From whole records, of which there is at least one.
pub fn network(header: &Header, records: &[Record]) -> Result<Network> {
    let format = Format::new(header, records)?;
    let references = records.iter().map(|record| format.references(record)).collect::<Result<Vec<_>>>()?;
    let is_plain = references.iter().all(|these| *these == references[0])
        && references[0].iter().all(|ohms| ohms.im == 0.0 && ohms.re > 0.0);
    let reference_ohms: Vec<f64> =
        references[0].iter().map(|ohms| if is_plain { ohms.re } else { USUAL_OHMS }).collect();

    let convert = |(record, references): (&Record, &Vec<Complex64>)| {
        let matrix = format.matrix(record)?;
        if is_plain && format.options.parameter == Parameter::S && header.modes.is_none() {
            return Ok(matrix);
        }
        format.states(&matrix, references).scattering(&reference_ohms).ok_or_else(|| {
            let hint = "check these values, the reference impedances and any mixed-mode order";
            record.line.error("this frequency has no scattering matrix", hint)
        })
    };
    let scattering = records.iter().zip(&references).map(convert).collect::<Result<_>>()?;
    let hertz = records.iter().map(|record| record.numbers[0] * format.options.hertz).collect();
    Ok(Network { hertz, reference_ohms, scattering })
}

/// A header that is known to be complete.
struct Format<'a> {
    header: &'a Header,
    options: &'a Options,
    ports: usize,
    has_port_impedances: bool,
}

impl<'a> Format<'a> {
    fn new(header: &'a Header, records: &[Record]) -> Result<Self> {
        let line = records[0].line;
        let (options, ports) = (header.options(line)?, header.ports(line)?);
        if matches!(options.parameter, Parameter::H | Parameter::G) && ports != 2 {
            return Err(line.error("H and G parameters need two ports", "export S, Y or Z parameters"));
        }
        let has_port_impedances = options.parameter == Parameter::S
            && records.iter().any(|record| !record.port_impedances.is_empty());
        Ok(Self { header, options, ports, has_port_impedances })
    }

    /// The reference impedance of each port.
    fn references(&self, record: &Record) -> Result<Vec<Complex64>> {
        let ports = self.ports;
        if self.has_port_impedances {
            let parts = record.port_impedances.chunks_exact(2);
            // A whole matrix may be given, of which the diagonal counts.
            let stride = if parts.len() == ports * ports { ports + 1 } else { 1 };
            let values: Vec<_> = parts.step_by(stride).map(|pair| Complex64::new(pair[0], pair[1])).collect();
            let cause = "the `! Port Impedance` comment of this frequency has not one value for each port";
            let error = || record.line.error(cause, "export the file renormalised to 50 ohms");
            return (values.len() == ports).then_some(values).ok_or_else(error);
        }
        match self.header.references.as_ref().unwrap_or(&self.options.references).as_slice() {
            &[ohms] => Ok(vec![ohms; ports]),
            each if each.len() == ports => Ok(each.to_vec()),
            _ => Err(record
                .line
                .error("the references do not match the ports", "give one, or one for each port")),
        }
    }

    /// The whole matrix as it was written, row-major.
    fn matrix(&self, record: &Record) -> Result<Vec<Complex64>> {
        let value = |pair: &[f64]| match self.options.notation {
            Notation::RealImaginary => Complex64::new(pair[0], pair[1]),
            Notation::MagnitudeAngle => Complex64::from_polar(pair[0], pair[1].to_radians()),
            Notation::DecibelAngle => Complex64::from_polar(10f64.powf(pair[0] / 20.0), pair[1].to_radians()),
        };
        let values: Vec<_> = record.numbers[1..].chunks_exact(2).map(value).collect();
        if !values.iter().all(|value| value.norm_sqr().is_finite()) {
            return Err(record.line.error("a value of this frequency is not finite", "remove the frequency"));
        }
        let ports = self.ports;
        let place = |index: usize| {
            let (row, column) = (index / ports, index % ports);
            let (low, high) = (row.min(column), row.max(column));
            match self.header.shape {
                Shape::Lower => high * (high + 1) / 2 + low,
                Shape::Upper => low * ports + high - low * (low + 1) / 2,
                Shape::Full if ports == 2 && !self.header.two_port_by_rows => column * ports + row,
                Shape::Full => index,
            }
        };
        Ok((0..ports * ports).map(|index| values[place(index)]).collect())
    }

    /// The states of the single-ended ports.
    fn states(&self, matrix: &[Complex64], references: &[Complex64]) -> PortStates {
        let entry = |row: usize, state: usize, reference| {
            self.volts_and_amps(row, matrix[row * self.ports + state], f64::from(row == state), reference)
        };
        let Some(modes) = &self.header.modes else {
            return PortStates::from_fn(self.ports, |port, state| entry(port, state, references[port]));
        };
        PortStates::from_fn(self.ports, |port, state| {
            let add = |sum: (Complex64, Complex64), (row, mode): (usize, &Mode)| {
                let (shares, (volts, amps)) =
                    (mode.shares(port), entry(row, state, mode.reference(references)));
                (sum.0 + shares.0 * volts, sum.1 + shares.1 * amps)
            };
            modes.iter().enumerate().fold(Default::default(), add)
        })
    }

    /// From an entry of the file's matrix, and the same entry of the identity.
    fn volts_and_amps(
        &self,
        row: usize,
        value: Complex64,
        unit: f64,
        z: Complex64,
    ) -> (Complex64, Complex64) {
        // Version 1 divides every impedance by the reference.
        let root = if self.header.is_version_2 { Complex64::ONE } else { z.sqrt() };
        match (self.options.parameter, row) {
            (Parameter::Z, _) | (Parameter::H, 0) | (Parameter::G, 1) => (value * root, unit / root),
            (Parameter::Y | Parameter::H | Parameter::G, _) => (unit * root, value / root),
            (Parameter::S, _) => {
                let usual = if self.has_port_impedances { Waves::Travelling } else { Waves::Power };
                let (scale, turned) = match self.header.waves.unwrap_or(usual) {
                    Waves::Power => (z / z.re.sqrt(), z.conj() / z),
                    Waves::Pseudo => ((z.norm() / z.re.sqrt()).into(), Complex64::ONE),
                    Waves::Travelling => (z.sqrt(), Complex64::ONE),
                };
                (scale * (unit * turned + value), scale * (unit - value) / z)
            }
        }
    }
}

//! A uniform line in frequency, split into its odd and even modes.
//!
//! With `Z` and `Y` the line's whole series impedance and shunt admittance, `g² = Z Y`, and currents
//! flowing in at both ends:
//!
//! ```text
//! cosh(g/2) (v1 - v2) = Z sinh(g/2)/g (i1 - i2)
//! cosh(g/2) (i1 + i2) = Y sinh(g/2)/g (v1 + v2)
//! ```
//!
//! No coefficient has a pole, so neither DC nor half a wavelength is a special case. Away from those a
//! line also has an admittance matrix, which needs no currents and so keeps a large grid sparse.

use std::ops::Range;

use num_complex::Complex64;

use super::device::{Line, LossyLine};
use super::mna::{MnaSystem, PlacedLine, Stamps, Unknown};

impl From<Line> for LossyLine {
    fn from(Line { ends, ohms, delay }: Line) -> Self {
        Self { ends, ohms: 0.0, henries: ohms * delay, siemens: 0.0, farads: delay / ohms }
    }
}

/// The range of `|sinh g|` in which a line's admittances keep at least six digits of its charge.
const NODAL_RANGE: Range<f64> = 1e-5..1e8;

impl PlacedLine {
    /// `Z` and `Y`.
    fn at(&self, s: Complex64) -> (Complex64, Complex64) {
        (self.ohms + s * self.henries, self.siemens + s * self.farads)
    }

    pub fn has_admittances(&self, s: Complex64) -> bool {
        let (impedance, admittance) = self.at(s);
        NODAL_RANGE.contains(&(impedance * admittance).sqrt().sinh().norm())
    }

    /// The same for lines that differ only in their ends.
    pub fn kind(&self) -> [u64; 4] {
        [self.ohms, self.henries, self.siemens, self.farads].map(f64::to_bits)
    }

    /// Of an end to itself, and to the other.
    pub fn admittances(&self, s: Complex64) -> [Complex64; 2] {
        let (impedance, admittance) = self.at(s);
        let length = (impedance * admittance).sqrt();
        let across = length / (impedance * length.sinh());
        [across * length.cosh(), -across]
    }

    pub fn stamp_admittances(&self, [own, mutual]: [Complex64; 2], stamps: &mut Stamps<Complex64>) {
        self.ends.iter().for_each(|&end| stamps.add(end, end, own));
        stamps.add_mirrored(self.ends[0], self.ends[1], mutual);
    }
}

/// A line's place in the equations.
#[derive(Clone, Copy, Debug)]
pub struct LinePorts {
    pub line: PlacedLine,
    /// Half the difference of the currents, which runs along the line.
    pub through: Unknown,
    /// Half their sum, which charges it.
    charging: Unknown,
}

impl LinePorts {
    pub fn new(equations: &mut MnaSystem, line: PlacedLine) -> Self {
        let [through, charging] = [(); 2].map(|()| equations.add_unknown(line.current));
        Self { line, through, charging }
    }

    pub fn stamp(&self, s: Complex64, stamps: &mut Stamps<Complex64>) {
        let (impedance, admittance) = self.line.at(s);
        let half = 0.5 * (impedance * admittance).sqrt();
        // Both are scaled by exp(-g/2), which keeps a long lossy line in range.
        let decay = (-2.0 * half).exp();
        let cosh = 0.5 * (1.0 + decay);
        let sinh_ratio = if half.norm() < 1e-5 { cosh } else { 0.5 * (1.0 - decay) / half };
        for (end, sign) in self.line.ends.into_iter().zip([1.0, -1.0]) {
            stamps.add(end, self.through, sign.into());
            stamps.add(end, self.charging, 1.0.into());
            stamps.add(self.through, end, sign * cosh);
            stamps.add(self.charging, end, 0.25 * admittance * sinh_ratio);
        }
        stamps.add(self.through, self.through, -impedance * sinh_ratio);
        stamps.add(self.charging, self.charging, -cosh);
    }
}

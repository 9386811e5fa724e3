//! Plane noise on a trace, after the two papers by Kim et al. on noise coupling from a power
//! distribution network to signal traces.
//!
//! The field between the planes lifts a trace by a voltage `V(x)` that drives no current along it.
//! A wave `v` starts only where that voltage meets a termination or jumps:
//!
//! ```text
//! i(0) = -Y₀ (v(0) + V₀)      v(x⁺) = v(x⁻) - Z i(x) + Vₓ      i(l) = Y₁ (v(l) + V₁)
//! ```
//!
//! `Z` is the impedance of the broken return path. With one jump the answer is equation 17 of the
//! later paper, and without `Z` equation 15. With several, every `Z` is in place for every part.

use num_complex::Complex64;

/// A uniform line between noisy planes, at one frequency.
#[derive(Clone, Debug, PartialEq)]
pub struct Trace {
    impedance: Complex64,
    propagation: Complex64,
    length: f64,
    admittances: [Complex64; 2],
    impressed: [Complex64; 2],
    jumps: Vec<Jump>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
struct Jump {
    position: f64,
    voltage: Complex64,
    impedance: Complex64,
}

/// The voltage at one end of a [`Trace`], by its causes.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Noise {
    /// What the field between the planes impresses on that end.
    pub direct: Complex64,
    /// The wave that starts at the two terminations.
    pub terminations: Complex64,
    /// The wave that starts at each via or plane edge, in the order in which they were added.
    pub discontinuities: Vec<Complex64>,
}

impl Noise {
    /// The voltage that a probe sees.
    pub fn total(&self) -> Complex64 {
        self.direct + self.terminations + self.discontinuities.iter().sum::<Complex64>()
    }
}

/// Voltage, and current towards the far end.
type Wave = [Complex64; 2];

impl Trace {
    /// A quiet line with open ends, from its characteristic `impedance` and its `propagation` constant in 1/m.
    pub fn new(impedance: Complex64, propagation: Complex64, length: f64) -> Self {
        let none = [Complex64::ZERO; 2];
        Self { impedance, propagation, length, admittances: none, impressed: none, jumps: Vec::new() }
    }

    /// Loads the near and the far end with these `admittances` to the reference plane.
    pub fn with_terminations(self, admittances: [Complex64; 2]) -> Self {
        Self { admittances, ..self }
    }

    /// Sets the voltage that the field puts between the reference plane and the trace's height, at each end.
    pub fn with_impressed(self, impressed: [Complex64; 2]) -> Self {
        Self { impressed, ..self }
    }

    /// Adds a via or a plane edge, `position` from the near end. `voltage` is the impressed voltage
    /// before it less that after it, and `impedance` is in series with the line there.
    pub fn with_discontinuity(mut self, position: f64, voltage: Complex64, impedance: Complex64) -> Self {
        self.jumps.push(Jump { position, voltage, impedance });
        self
    }

    /// The noise at the near end and at the far end.
    pub fn noise(&self) -> [Noise; 2] {
        let [near, far] = [0, 1].map(|end| self.admittances[end] * self.impressed[end]);
        let terminations = self.respond(self.carry([Complex64::ZERO, -near], None), far);
        let from_jump = |jump| self.respond(self.carry([Complex64::ZERO; 2], Some(jump)), Complex64::ZERO);
        let jumps: Vec<_> = (0..self.jumps.len()).map(from_jump).collect();
        [0, 1].map(|end| Noise {
            direct: self.impressed[end],
            terminations: terminations[end],
            discontinuities: jumps.iter().map(|ends| ends[end]).collect(),
        })
    }

    /// The voltages at both ends, once enough of the free wave is added to `driven` to suit the far
    /// termination, which draws `far_current` besides its share of the wave.
    fn respond(&self, driven: Wave, far_current: Complex64) -> [Complex64; 2] {
        let free = self.carry([Complex64::ONE, -self.admittances[0]], None);
        let excess = |[v, i]: Wave| i - self.admittances[1] * v;
        let near = (far_current - excess(driven)) / excess(free);
        [near, driven[0] + near * free[0]]
    }

    /// A wave taken from the near end to the far one, with the voltage of one jump switched on.
    fn carry(&self, mut wave: Wave, live: Option<usize>) -> Wave {
        let mut jumps: Vec<_> = self.jumps.iter().enumerate().collect();
        jumps.sort_by(|a, b| a.1.position.total_cmp(&b.1.position));
        let mut position = 0.0;
        for (index, jump) in jumps {
            wave = self.travel(wave, jump.position - position);
            wave[0] -= jump.impedance * wave[1];
            if live == Some(index) {
                wave[0] += jump.voltage;
            }
            position = jump.position;
        }
        self.travel(wave, self.length - position)
    }

    fn travel(&self, [v, i]: Wave, distance: f64) -> Wave {
        let angle = self.propagation * distance;
        let (cosh, sinh) = (angle.cosh(), angle.sinh());
        [v * cosh - i * self.impedance * sinh, i * cosh - v / self.impedance * sinh]
    }
}

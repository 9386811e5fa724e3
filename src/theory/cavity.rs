//! The modal sum for a rectangle `a` by `b` with open edges, closed in one direction.
//!
//! ```text
//! Z = z Σₘ (εₘ / a) cos(kₘx) cos(kₘx') g(βₘ)       kₘ = mπ / a     βₘ² = kₘ² + γ²     ε = 1, 2, 2, ...
//!
//!        (1 + exp(-2βy)) exp(-β(y' - y)) (1 + exp(-2β(b - y')))
//! g(β) = ------------------------------------------------------      for y ≤ y'
//!                       2β (1 - exp(-2βb))
//! ```
//!
//! The terms fall only as `1/m`, but those with `kₘ ≫ |γ|` are nearly linear in `γ²`. So the value
//! and slope of that tail are found once, and a frequency costs a few dozen terms. The value is a
//! sum of logarithms of the distances to a via's images, and that is where its radius comes in.

use std::f64::consts::PI;

use num_complex::Complex64;

use super::Medium;

/// The shortest head of the sum; each further [`Tail`] starts twice as far out.
const MIN_MODES: usize = 16;

/// The count of tails. The slope's own terms fall as `1/m³`, and are spent at the last.
const TAILS: usize = 9;

/// How many times `|γ|` a tail's first wavenumber is. Its error is then near `1e-5 z`.
const TAIL_MARGIN: f64 = 8.0;

/// A round connection between the planes, much thinner than a wavelength.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Via {
    at: [f64; 2],
    radius: f64,
}

impl Via {
    /// A via with its centre `at` a point, measured from a corner. On an edge, half of it carries the current.
    pub fn new(at: [f64; 2], radius: f64) -> Self {
        Self { at, radius }
    }
}

/// A rectangular pair of planes with open edges, seen from its vias.
///
/// Making one does the work that all frequencies share.
#[derive(Clone, Debug)]
pub struct Cavity {
    /// The shorter side comes first, and the vias are turned to match.
    size: [f64; 2],
    /// With each one's place in the caller's list, in rising `y`.
    vias: Vec<(usize, Via)>,
    tails: Vec<Tail>,
}

/// The terms beyond mode `after`, as `value + γ² slope` for each pair of vias.
#[derive(Clone, Debug)]
struct Tail {
    after: usize,
    terms: Vec<(f64, f64)>,
}

impl Cavity {
    /// The rectangle from the origin to `size`, with `vias` on it.
    pub fn new(size: [f64; 2], vias: &[Via]) -> Self {
        let turn = |[x, y]: [f64; 2]| if size[0] <= size[1] { [x, y] } else { [y, x] };
        let mut vias: Vec<_> = vias.iter().map(|via| Via { at: turn(via.at), ..*via }).enumerate().collect();
        vias.sort_by(|a, b| a.1.at[1].total_cmp(&b.1.at[1]));
        let mut cavity = Self { size: turn(size), vias, tails: Vec::new() };
        cavity.tails = cavity.find_tails();
        cavity
    }

    /// The impedance matrix of the vias, row by row, in the order in which they were given.
    pub fn impedances(&self, medium: Medium) -> Vec<Complex64> {
        let plates = (medium.shunt * self.size[0] * self.size[1]).inv();
        self.spreading_impedances(medium).into_iter().map(|spreading| spreading + plates).collect()
    }

    /// [`impedances`](Self::impedances) without the capacitance of the plates, which is in series with
    /// every entry. What is left is finite at DC, and keeps its digits near it.
    pub fn spreading_impedances(&self, medium: Medium) -> Vec<Complex64> {
        let gamma_squared = medium.series * medium.shunt;
        let needed = TAIL_MARGIN * gamma_squared.norm().sqrt() * self.size[0] / PI;
        let tail =
            &self.tails[self.tails.partition_point(|tail| (tail.after as f64) < needed).min(TAILS - 1)];

        let mut sums: Vec<_> =
            tail.terms.iter().map(|&(value, slope)| value + gamma_squared * slope).collect();
        self.add_uniform_mode(gamma_squared, &mut sums);
        for mode in 1..=tail.after {
            self.add_mode(mode, gamma_squared, &mut sums);
        }

        let count = self.vias.len();
        let mut matrix = vec![Complex64::ZERO; count * count];
        for (((row, _), (column, _)), sum) in self.pairs().zip(sums) {
            matrix[row * count + column] = medium.series * sum;
            matrix[column * count + row] = medium.series * sum;
        }
        matrix
    }

    /// Each via with itself and with those above it: the order of every list of sums.
    fn pairs(&self) -> impl Iterator<Item = ((usize, Via), (usize, Via))> {
        let vias = &self.vias;
        (0..vias.len()).flat_map(move |low| vias[low..].iter().map(move |&high| (vias[low], high)))
    }

    fn find_tails(&self) -> Vec<Tail> {
        // At a tiny imaginary γ², a term's real part is its value and its imaginary part its slope.
        let step = 1e-8 / (self.size[0] * self.size[0]);
        let mut sums = vec![Complex64::ZERO; self.pairs().count()];
        let mut heads = Vec::new();
        for mode in 1..=MIN_MODES << (TAILS - 1) {
            self.add_mode(mode, Complex64::new(0.0, step), &mut sums);
            if mode >= MIN_MODES && mode.is_power_of_two() {
                heads.push((mode, sums.clone()));
            }
        }
        let values = self.pairs().map(|(low, high)| self.static_sum(low.1, high.1));
        let wholes: Vec<_> = values.zip(&sums).map(|(value, sum)| Complex64::new(value, sum.im)).collect();
        let tail = |(after, head): (usize, Vec<Complex64>)| {
            let rests = wholes.iter().zip(head).map(|(whole, head)| whole - head);
            Tail { after, terms: rests.map(|rest| (rest.re, rest.im / step)).collect() }
        };
        heads.into_iter().map(tail).collect()
    }

    /// All modes from 1 on, at `γ = 0`. No image counts as nearer than the radius.
    fn static_sum(&self, low: Via, high: Via) -> f64 {
        // Each further row of images is at least exp(-2π) weaker.
        const REFLECTIONS: u8 = 6;
        let [a, b] = self.size;
        let ([x, y], [x_high, y_high]) = (low.at, high.at);
        let nearest = (PI * low.radius.max(high.radius) / a).powi(2);
        let mut sum = 0.0;
        for gap in [y_high - y, y_high + y, 2.0 * b - y_high - y, 2.0 * b - y_high + y] {
            for reflection in 0..REFLECTIONS {
                let decay = (-PI * (gap + 2.0 * b * f64::from(reflection)) / a).exp();
                for offset in [x - x_high, x + x_high] {
                    let across = (PI * offset / (2.0 * a)).sin();
                    sum += ((1.0 - decay).powi(2) + 4.0 * decay * across * across).max(nearest).ln();
                }
            }
        }
        -sum / (4.0 * PI)
    }

    /// Mode 0, less the `1 / (γ² a b)` of the plates.
    fn add_uniform_mode(&self, gamma_squared: Complex64, sums: &mut [Complex64]) {
        let [a, b] = self.size;
        if gamma_squared.norm() * b * b > 1e-6 {
            self.add_mode(0, gamma_squared, sums);
            sums.iter_mut().for_each(|sum| *sum -= (gamma_squared * a * b).inv());
            return;
        }
        // The difference would be all rounding, so take its limit.
        for ((low, high), sum) in self.pairs().zip(sums) {
            let (y, y_high) = (low.1.at[1], high.1.at[1]);
            *sum += (b / 3.0 - y_high + (y * y + y_high * y_high) / (2.0 * b)) / a;
        }
    }

    /// `g` is a product of one factor for each via and each gap between them, so a pair costs no exponential.
    fn add_mode(&self, mode: usize, gamma_squared: Complex64, sums: &mut [Complex64]) {
        let [a, b] = self.size;
        let wavenumber = mode as f64 * PI / a;
        let beta = (gamma_squared + wavenumber * wavenumber).sqrt();
        let decay = |distance: f64| (-beta * distance).exp();
        let scale = if mode == 0 { 0.5 } else { 1.0 } / (a * beta * (1.0 - decay(2.0 * b)));

        let mut below = 0.0;
        let factors = self.vias.iter().map(|&(_, Via { at: [x, y], .. })| {
            let shape = (wavenumber * x).cos();
            let gap = y - std::mem::replace(&mut below, y);
            (shape * (1.0 + decay(2.0 * y)), decay(gap), shape * (1.0 + decay(2.0 * (b - y))))
        });
        let factors: Vec<_> = factors.collect();

        let mut rest = sums;
        for (low, &(as_lower, _, as_upper)) in factors.iter().enumerate() {
            let row;
            (row, rest) = rest.split_at_mut(factors.len() - low);
            let mut wave = scale * as_lower;
            row[0] += wave * as_upper;
            for (sum, &(_, across_gap, as_upper)) in row[1..].iter_mut().zip(&factors[low + 1..]) {
                wave *= across_gap;
                if wave.l1_norm() < 1e-30 {
                    break;
                }
                *sum += wave * as_upper;
            }
        }
    }
}

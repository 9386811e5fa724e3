//! The field that bulges past an edge of copper, from exact solutions of long straight edges.
//!
//! Each function gives squares: the capacitance of a length of edge over `ε`, which in one medium
//! is also `μ` over its inductance. An edge adds as much as `squares h` more width would.

use std::f64::consts::{LN_2, PI, TAU};

use super::shape::{Point, area, perimeter};

/// A whole strip over a wide plane, by its width over its height, after Hammerstad and Jensen.
pub fn microstrip_squares(aspect: f64) -> f64 {
    let shape = 6.0 + (TAU - 6.0) * (-(30.666 / aspect).powf(0.7528)).exp();
    TAU / (shape / aspect + (1.0 + 4.0 / aspect.powi(2)).sqrt()).ln()
}

/// One edge of a strip over a plane that goes on.
fn open(aspect: f64) -> f64 {
    // Their fit is good to 0.03 % of the whole, which swamps the edges' share of a wide strip.
    const WIDE: f64 = 10.0;
    let fitted = aspect.clamp(1e-6, WIDE);
    (microstrip_squares(fitted) - fitted) / 2.0 + ((aspect.max(WIDE) + 2.0) / (WIDE + 2.0)).ln() / PI
}

/// Where two planes end together: each is a strip over the plane of symmetry between them.
pub fn flush(width: f64, height: f64) -> f64 {
    open(2.0 * width / height) / 2.0
}

/// Towards a plane that goes on at `height`, with perhaps another at `behind` on the far side.
pub fn overhung(width: f64, height: f64, behind: Option<f64>) -> f64 {
    let between = |behind: f64| {
        let both = height + behind;
        (height * (both / height).ln() + behind * (both / behind).ln()) / (PI * height)
    };
    behind.map_or(f64::INFINITY, between).min(open(width / height))
}

/// What is left of a widening when copper begins again across a gap: Cohn's even mode, in which
/// two edges approach the middle of the gap and never pass it.
pub fn across_gap(widening: f64, gap: f64) -> f64 {
    widening * (1.0 + (gap * LN_2 / (2.0 * widening)).tanh()).log2()
}

/// The width of the long strip that fringes as this outline does. It is a strip's own width, and
/// for a disc it gives Kirchhoff's capacitance.
pub fn breadth(outline: &[Point]) -> f64 {
    2.0 * area(outline) / perimeter(outline)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_disc_has_kirchhoffs_capacitance() {
        for radius in [20.0, 200.0, 2000.0] {
            let kirchhoff = ((16.0 * PI * radius).ln() - 1.0) / TAU;
            assert!(
                (flush(radius, 1.0) / kirchhoff - 1.0).abs() < 0.03,
                "{}",
                flush(radius, 1.0) / kirchhoff
            );
        }
    }

    #[test]
    fn a_centred_strip_has_cohns_edge() {
        assert!((overhung(50.0, 1.0, Some(1.0)) - 2.0 * LN_2 / PI).abs() < 1e-12);
        let even_mode = 2.0 / PI * (1.0 + (PI * 0.7 / 4.0).tanh()).ln();
        assert!((across_gap(2.0 * LN_2 / PI, 0.7) - even_mode).abs() < 1e-12);
    }
}

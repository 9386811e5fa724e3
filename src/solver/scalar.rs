//! The numbers that the solvers work in.

use std::iter::Sum;
use std::ops::{Add, AddAssign, Div, Mul, MulAssign, Neg, Sub, SubAssign};

use num_complex::Complex64;

/// `f64` or `Complex64`.
pub trait Scalar:
    faer::traits::ComplexField<Canonical = Self>
    + Copy
    + Default
    + From<f64>
    + Sum
    + Neg<Output = Self>
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + AddAssign
    + SubAssign
    + MulAssign
    + 'static
{
    /// The square of the magnitude.
    fn power(self) -> f64;

    /// The product with a real number.
    fn scaled(self, factor: f64) -> Self;

    /// A magnitude that is quick to find.
    fn size(self) -> f64;

    fn conjugate(self) -> Self;
}

impl Scalar for f64 {
    #[inline(always)]
    fn power(self) -> f64 {
        self * self
    }

    #[inline(always)]
    fn scaled(self, factor: f64) -> Self {
        self * factor
    }

    #[inline(always)]
    fn size(self) -> f64 {
        self.abs()
    }

    #[inline(always)]
    fn conjugate(self) -> Self {
        self
    }
}

impl Scalar for Complex64 {
    #[inline(always)]
    fn power(self) -> f64 {
        self.re * self.re + self.im * self.im
    }

    #[inline(always)]
    fn scaled(self, factor: f64) -> Self {
        Self { re: self.re * factor, im: self.im * factor }
    }

    #[inline(always)]
    fn size(self) -> f64 {
        self.l1_norm()
    }

    #[inline(always)]
    fn conjugate(self) -> Self {
        self.conj()
    }
}

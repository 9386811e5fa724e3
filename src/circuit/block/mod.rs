//! A network known by its measured response.

mod dc;
mod fixture;
mod model;
mod network;
mod noise;
mod passivity;
#[cfg(test)]
mod tests;
mod view;

pub use dc::DcOrigin;
pub use fixture::Fixture;
pub use model::{Passivity, Quality};
pub use network::{Network, PortStates};
pub use view::{Entry, Measure};

/// `dx/dt = A x + B a` and `b = C x + D a`, between the waves at the ports:
/// `a = (v + R i) / (2 √R)` goes in and `b = (v - R i) / (2 √R)` comes out.
///
/// Each matrix is a list of `(row, column, value)`.
#[derive(Clone, Debug)]
pub struct Block {
    /// `R` of each port.
    pub reference_ohms: Vec<f64>,
    pub states: usize,
    pub a: Vec<(usize, usize, f64)>,
    pub b: Vec<(usize, usize, f64)>,
    pub c: Vec<(usize, usize, f64)>,
    pub d: Vec<(usize, usize, f64)>,
}

//! Closed forms from the literature on plane noise.
//!
//! They share nothing with the simulator's grids, which makes them independent checks on it, and
//! they are quick enough for a first estimate. Units are SI, and phasors go as `exp(jωt)`.
//!
//! | item | gives | after |
//! |---|---|---|
//! | [`Cavity`] | the impedances between vias in a rectangular pair | Novak, and Lee et al. |
//! | [`radial`] | the wave that leaves a via in a pair without edges | Rosser et al. |
//! | [`Aperture`] | the coupling of two cavities through a small hole | Lee et al. |
//! | [`Trace`] | the noise that a trace picks up, split into its parts | Kim et al. |
//!
//! ```
//! use quietplane::theory::{Cavity, PlanePair, Via};
//!
//! let pair = PlanePair::new(0.2e-3, 4.3).with_loss_tangent(0.02).with_conductivity(58e6);
//! let vias = [Via::new([0.014, 0.022], 0.15e-3), Via::new([0.088, 0.040], 0.15e-3)];
//! let z = Cavity::new([0.1, 0.06], &vias).impedances(pair.at(10e6));
//!
//! // Far below its first resonance the pair is a capacitor of 1.14 nF.
//! assert!((z[1].norm() - 13.9).abs() < 0.1);
//! ```

mod aperture;
mod cavity;
mod medium;
pub mod radial;
mod trace;

pub use aperture::Aperture;
pub use cavity::{Cavity, Via};
pub use medium::{Medium, PlanePair};
pub use num_complex::Complex64;
pub use trace::{Noise, Trace};

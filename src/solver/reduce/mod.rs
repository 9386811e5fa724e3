//! A large symmetric network as its ports see it: exactly at one frequency, or over many through a
//! small model.
//!
//! The matrix is a sum of fixed real parts, each times a function of `s`. Its last unknowns are the
//! border, and the answer sought is what is left there when the rest are eliminated:
//!
//! ```text
//! A(s) = Σ fₖ(s) Aₖ,        S(s) = A_bb − A_bi A_ii⁻¹ A_ib
//! ```

mod basis;
mod family;
mod growth;
mod model;
mod network;
mod sweep;

pub use family::{Family, RowList, Rows};
pub use growth::Account;
pub use model::{Model, Solution};
pub use network::{Network, Unknowns};
pub use sweep::Frequencies;

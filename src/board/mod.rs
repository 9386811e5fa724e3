//! Stack-ups, materials and shapes, and the grid that they become.
//!
//! A [`Layout`] goes into a [`Builder`], which takes what touches the planes and makes a [`Board`].

mod artwork;
mod assemble;
mod attachments;
mod builder;
mod cross_section;
mod cut;
mod dof_map;
mod error;
mod fringe;
mod grid;
mod lattice;
mod layout;
pub mod material;
pub mod mesh;
mod region;
pub mod shape;
mod stack;
mod termination;
mod terms;
#[cfg(test)]
mod tests;
mod vias;

pub use attachments::{Level, Part, Place, References, Stretch, Tap, Via};
pub use builder::Builder;
pub use cross_section::CrossSection;
pub use dof_map::DofMap;
pub use error::{BoardError, BoardWarning, Fault, Item};
pub use fringe::microstrip_squares;
pub use grid::{Axis, Grid, GridPlan};
pub use layout::{Layout, Model, Patch};
pub use material::{Dielectric, Metal};

pub use shape::{Point, Shape};
pub use stack::{Layer, LayerId, Role, Stack};
pub use termination::{Blocking, Spacing, Termination, TerminationDesign};

/// A plane pair or a stack-up, gridded and ready to solve.
#[derive(Clone, Debug)]
pub struct Board {
    pub name: String,
    pub mesh: mesh::Mesh,
    pub layout: Layout,
    pub plan: GridPlan,
    /// Where the mesh's unknowns and edges lie.
    pub dof_map: DofMap,
    /// One for each of the mesh's taps.
    pub taps: Vec<Tap>,
    /// One for each of the mesh's first shunts: those added, then the edge terminations' parts.
    /// The shunts after them are vias with an inductance of their own.
    pub parts: Vec<Part>,
    pub vias: Vec<Via>,
    pub terminations: Vec<TerminationDesign>,
    pub cautions: Vec<BoardWarning>,
}

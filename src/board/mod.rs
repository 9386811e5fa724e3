//! Stack-ups, materials and shapes, and the grid that they become.

pub mod material;
pub mod mesh;

/// A plane pair or a stack-up, gridded and ready to solve.
#[derive(Clone, Debug)]
pub struct Board {
    pub name: String,
    pub mesh: mesh::Mesh,
}

//! Meshes of quadrilaterals. A domain is made of patches, each the exact image of a square, and a mesh cuts all of them
//! alike. So a finer mesh follows a curved wall more closely.
//!
//! Internal to Slackwater: any release may change this crate's items.
#![doc(hidden)]

mod domain;
mod frames;
mod gmsh;
mod mesh;
mod patches;

pub use domain::{Domain, Points, SIDE_NAMES, Side};
pub use frames::{Frame, Sampler};
pub use gmsh::MeshFile;
pub use mesh::Quads;

#[cfg(test)]
mod tests;

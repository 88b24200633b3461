//! The discontinuous Galerkin scheme in space, for any degree and law.
//!
//! A state is held as its values at Gauss's nodes, at which the integrals over a cell are also taken. It has one row
//! for each node, a row holds all cells, and a cell's entry holds all variables.

mod boundary;
mod direct;
mod field;
mod functional;
mod in_cell;
mod initial;
mod layout;
mod linearised;
mod point;
mod probes;
mod ramps;
mod residual;
mod semidiscrete;
mod source;
mod traces;
mod troubles;
mod viscosity;
pub mod widths;

pub use initial::{Initial, front_widths};
pub use layout::Space;
pub use linearised::Linearised;
pub use point::Point;
pub use probes::Probes;
pub use residual::Residual;

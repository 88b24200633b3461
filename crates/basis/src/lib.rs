//! Polynomials on [−1, 1]: Legendre's, quadrature rules, and the step between modes and values at nodes.
//!
//! Internal to Slackwater: any release may change this crate's items.
#![doc(hidden)]

mod basis;
mod matrix;
mod polynomials;

pub use basis::{Basis, MAX_NODES};
pub use matrix::{Matrix, combine};
pub use polynomials::{Rule, lagrange, lagrange_slope, legendre, lobatto_nodes, radau_nodes};

#[cfg(test)]
mod tests;

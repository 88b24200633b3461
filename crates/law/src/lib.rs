//! Conservation laws u_t + f(u)_x = 0 and their numerical fluxes, one file each.
//!
//! Internal to Slackwater: any release may change this crate's items.
#![doc(hidden)]

mod burgers;
mod euler;
mod hll;
mod interface;
mod linear;
mod pointwise;
mod real;
mod scalar;
mod shallow_water;
mod turning;

pub use burgers::Burgers;
pub use euler::Euler;
pub use hll::Speeds;
pub use interface::{Balance, Condition, Edge, Input, Law, Site, Waves};
pub use linear::Linear;
pub use scalar::{Scalar, ScalarFlux};
pub use shallow_water::ShallowWater;

#[cfg(test)]
mod tests;

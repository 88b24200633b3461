//! Discontinuous Galerkin schemes of degree 0 and 1, with explicit and implicit steps.
//!
//! Internal to Slackwater: any release may change this crate's items.
#![doc(hidden)]

mod blocks;
mod constant;
mod faces;
mod geometry;
mod goal;
pub mod linear;
mod model;
mod newton;
mod replay;
mod side;
mod start;
mod stepper;

pub use blocks::Tridiagonal;
pub use constant::{Fluxes, conservative_update, share_steps};
pub use faces::Faces;
pub use geometry::Geometry;
pub use goal::{Goal, GoalSum};
pub use model::{Boundary, Data, Model};
pub use replay::{Replay, Stretch, stride};
pub use start::{longest_pseudo_step, pseudo_step};
pub use stepper::{Scheme, Stepper, Taken};

/// The greatest CFL number of a stable explicit step, for each degree.
pub const MAX_CFL: [f64; 2] = [1.0, 0.4];

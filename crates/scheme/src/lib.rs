//! The degree 0 scheme: u_j^n = u_j^(n−1) − (k/h_j) (F_(j+½)(U) − F_(j−½)(U)) + k S_j(U), with U = u^(n−1+θ).
//!
//! Internal to Slackwater: any release may change this crate's items.
#![doc(hidden)]

mod blocks;
mod euler_step;
mod faces;
mod fluxes;
mod geometry;
mod goal;
mod model;
mod replay;
mod side;
mod start;
mod stepper;

pub use blocks::Tridiagonal;
pub use fluxes::{Fluxes, conservative_update};
pub use geometry::Geometry;
pub use goal::{Goal, GoalSum};
pub use model::{Boundary, Data, Model};
pub use replay::Replay;
pub use start::{longest_pseudo_step, pseudo_step};
pub use stepper::{Stepper, Taken};

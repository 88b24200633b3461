//! The degree 0 scheme: u_j^n = u_j^(n−1) − (k/h_j) (F_(j+½)(U) − F_(j−½)(U)) + k S_j(U), with U = u^(n−1+θ).
//!
//! Internal to Slackwater: any release may change this crate's items.
#![doc(hidden)]

mod fluxes;
mod goal;
mod model;
mod replay;
mod stepper;
mod tridiagonal;

pub use fluxes::{Fluxes, conservative_update};
pub use goal::{Goal, GoalSum};
pub use model::{Boundary, Model};
pub use replay::Replay;
pub use stepper::{Stepper, Taken};
pub use tridiagonal::Tridiagonal;

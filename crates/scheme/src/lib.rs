//! The degree 0 scheme: u_j^n = u_j^(n−1) − (k/h_j) (F_(j+½)(U) − F_(j−½)(U)), with U = u^(n−1+θ).
//!
//! Internal to Slackwater: any release may change this crate's items.
#![doc(hidden)]

mod fluxes;
mod model;
mod stepper;
mod tridiagonal;

pub use fluxes::Fluxes;
pub use model::{Boundary, Model, goal_on_step};
pub use stepper::{Stepper, conservative_update};
pub use tridiagonal::Tridiagonal;

//! Discontinuous Galerkin schemes of degree 0 to 4, with explicit and implicit steps.
//!
//! Internal to Slackwater: any release may change this crate's items.
#![doc(hidden)]

mod blocks;
mod constant;
mod dispatch;
mod faces;
mod gauge;
mod geometry;
mod goal;
mod inflow;
mod interface;
pub mod linear;
mod method;
mod model;
mod named;
mod newton;
mod outlook;
mod outside;
mod pins;
mod relation;
mod replay;
mod shore;
mod side;
mod space;
mod speeds;
mod start;
mod stepper;
mod table;
mod time;
mod watch;

pub use blocks::Tridiagonal;
pub use constant::{Fluxes, conservative_update, share_steps};
pub use faces::Faces;
pub use gauge::Reading;
pub use geometry::Geometry;
pub use goal::{Gauge, Goal, GoalSum, GoalValue, Statistic};
pub use interface::Scheme;
pub use method::{MAX_DEGREE, Method, Shocks};
pub use model::{Boundary, Data, Model};
pub use named::{Further, Named, StateFormula};
pub use outlook::{Outlook, choose_shocks};
pub use outside::MAX_VALUES;
pub use relation::Relation;
pub use replay::{Replay, Stretch, stride};
pub use space::{Initial, Linearised, Point, Probes, Reach, Residual, Space, front_widths};
pub use speeds::slowest;
pub use start::{longest_pseudo_step, pseudo_step};
pub use stepper::{Stepper, Taken};
pub use time::{Integrator, Limits, Stage};
pub use watch::Watch;

/// The greatest CFL number of a stable explicit step, at degree 0 and with the limiter.
const MAX_CFL: [f64; 2] = [1.0, 0.4];

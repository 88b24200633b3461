//! Discontinuous Galerkin schemes of degree 0 to 4, with explicit and implicit steps.
//!
//! Internal to Slackwater: any release may change this crate's items.
#![doc(hidden)]

mod blocks;
mod constant;
pub mod edges;
mod faces;
mod flow;
mod gauge;
mod geometry;
mod goal;
mod inflow;
mod interface;
mod line;
pub mod linear;
mod method;
mod model;
mod named;
mod newton;
mod outlook;
mod outside;
mod pins;
mod plateau;
mod relation;
mod replay;
mod semidiscrete;
mod setup;
mod shore;
mod side;
mod space;
mod speeds;
mod start;
mod steady;
mod stepper;
mod table;
mod time;
pub mod trains;
mod transfer;
mod watch;

pub use blocks::Tridiagonal;
pub use constant::{Fluxes, conservative_update, share_steps};
pub use faces::Faces;
pub use flow::{Flow, Place, Probing, Watch};
pub use gauge::Reading;
pub use geometry::Geometry;
pub use goal::{Gauge, Goal, GoalSum, GoalTotal, GoalValue, Statistic};
pub use interface::{Attempt, Refusal, Scheme};
pub use method::{MAX_DEGREE, Method, Shocks};
pub use model::{Boundary, Data, Model};
pub use named::{Further, Named, StateFormula};
pub use outlook::{Outlook, choose_shocks};
pub use outside::MAX_VALUES;
pub use relation::{Relation, continued_curve, left_curve};
pub use replay::{Replay, Stretch, stride};
pub use semidiscrete::{Reach, Semidiscrete, Solver, Stages, Stiffness, Weights};
pub use setup::{Setup, while_waking};
pub use shore::is_emptied;
pub use space::{Initial, Linearised, Point, Probes, Residual, Space, front_widths, widths};
pub use speeds::slowest;
pub use steady::{flood, longest_pseudo_step, pseudo_step, settle};
pub use stepper::{Stepper, Taken};
pub use time::{Banded, Galerkin, Integrator, Limits, Stage, wave_surplus};
pub use transfer::{Ground, Transfer};

/// The greatest CFL number of a stable explicit step, at degree 0 and with the limiter.
const MAX_CFL: [f64; 2] = [1.0, 0.4];

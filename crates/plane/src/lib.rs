//! The discontinuous Galerkin scheme in space on quadrilaterals, for any degree and law. The steps in time, the backward
//! sweep and the error bar are those of a line.
//!
//! Internal to Slackwater: any release may change this crate's items.
#![doc(hidden)]

mod boundary;
mod by_parts;
mod datum;
mod edges;
mod faces;
mod factors;
mod field;
mod flow;
mod functional;
mod gmres;
mod initial;
mod krylov;
mod lines;
mod model;
mod mortar;
mod outlook;
mod packs;
mod pattern;
mod preconditioner;
mod probes;
mod pulses;
mod quadrature;
mod raise;
mod residual;
mod resolution;
mod semidiscrete;
mod source;
mod space;
mod speeds;
mod start;
mod survey;
mod viscosity;

pub use datum::{Datum, RASTER};
pub use edges::Edges;
pub use field::Field;
pub use initial::initial_state;
pub use model::{Boundary, Data, Demand, Goal, Model, Outflux, Traits, Value};
pub use outlook::{Outlook, choose_shocks};
pub use probes::Probes;
pub use raise::Raise;
pub use residual::Residual;
pub use space::Space;
pub use survey::Survey;

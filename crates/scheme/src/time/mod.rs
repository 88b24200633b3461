//! Steps of any order, each beside its transpose.

mod banded;
mod explicit;
mod galerkin;
mod implicit;
mod integrator;
mod tableau;

pub use banded::Banded;
pub use galerkin::Galerkin;
pub use integrator::{Integrator, Limits, Stage};
pub(crate) use tableau::Tableau;
pub use tableau::{Radau, wave_surplus};

//! Means of the user's formulas and tables over cells and steps.
//!
//! One step can span whole pulses, so no fixed quadrature rule will do. A [`Profile`] is therefore cut once
//! into panels on which Gauss's rule is accurate, and each mean is summed over the panels that it touches.
//!
//! Internal to Slackwater: any release may change this crate's items.
#![doc(hidden)]

mod axis;
mod chord;
mod coupled;
mod features;
mod field;
mod joint;
mod means;
mod panels;
mod parts;
mod places;
mod profile;
mod projected;
mod pyramid;
mod resolve;
mod table;

pub use axis::{Axis, STATE};
pub use features::Swing;
pub use field::Field;
pub use joint::Joint;
pub use means::{FieldMeans, NODES};
pub use panels::{GAUSS_3, GAUSS_4, Panels};
pub use parts::Part;
pub use places::Places;
pub use profile::{Profile, Summary};
pub use projected::{AtNodes, OnStep, projection_rule};
pub use table::{Interpolation, Table};

/// Of a state.
pub const MAX_VARIABLES: usize = 16;

#[derive(Debug, Clone, PartialEq, thiserror::Error)]
pub enum DataError {
    #[error("the formula is not finite at {} = {}", .0.name(), slackwater_error::brief(*.1))]
    NotFinite(Axis, f64),
    #[error("the formula varies too fast in {} to be integrated", .0.name())]
    TooFast(Axis),
}

impl DataError {
    /// The same error with the user's t, which is `origin` at the start of the run.
    #[must_use]
    pub fn seen_from(self, origin: f64) -> Self {
        match self {
            Self::NotFinite(Axis::T, elapsed) => Self::NotFinite(Axis::T, origin + elapsed),
            other => other,
        }
    }
}

#[cfg(test)]
mod tests;

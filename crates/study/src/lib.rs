//! A study: the stages, chained across levels by make.
//!
//! Internal to Slackwater: any release may change this crate's items.
#![doc(hidden)]

mod folder;
mod steer;

pub use folder::{Folder, STAGES};
pub use steer::Outcome;

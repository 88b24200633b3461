//! A study: the stages, chained across levels by make.
//!
//! Internal to Slackwater: any release may change this crate's items.
#![doc(hidden)]

mod bar;
mod folder;
mod start;
mod steer;

pub use folder::{Folder, STAGES};
pub use start::load;
pub use steer::Outcome;

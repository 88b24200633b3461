//! A study's folder: what lies where in it, what is still up to date, and what may be replaced or removed.
//!
//! Internal to Slackwater: any release may change this crate's items.
#![doc(hidden)]

mod held;
mod layout;
mod ledger;
mod level;
mod result;
mod stamps;

pub use held::Held;
pub use layout::{Folder, GAUGES, MAKEFILE, PROBLEM, REPORT, RESULT, plots_of};
pub use level::Level;

//! The error in the goal of a smooth scheme, at any degree, from what the backward sweep passes.
//!
//! η is the sum of a part in space, which includes that of the shocks' width, a part in time, and the defect of a
//! solution that does not satisfy the scheme. docs/method.md derives each.
//!
//! Internal to Slackwater: any release may change this crate's items.
#![doc(hidden)]

mod gradient;
mod in_space;
mod in_time;
mod localise;
mod next_mode;
mod observer;
mod overlap;
mod raise;
mod resolution;
mod sums;
mod tally;
mod weak_waves;

pub use gradient::Variation;
pub use observer::Observer;
pub use resolution::{cells_needed, obstacle};
pub use sums::{Derivative, Series, Sums, Totals};

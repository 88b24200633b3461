//! The error in the goal of a smooth scheme, at any degree, from what the backward sweep passes.
//!
//! η is the sum of a part in space, which includes that of the shocks' width, a part in time, and the defect of a
//! solution that does not satisfy the scheme. docs/method.md derives each.
//!
//! Internal to Slackwater: any release may change this crate's items.
#![doc(hidden)]

mod fronts;
mod gradient;
mod in_time;
mod line;
mod meeting;
mod observer;
mod plane;
mod richer;
mod samples;
mod spans;
mod spatial;
mod sums;
mod tally;

pub use gradient::Variation;
pub use line::{cells_needed, hidden_in_step};
pub use observer::Observer;
pub use spatial::Estimated;
pub use sums::{Derivative, Series, Span, Sums, Totals};
